"""Every tuned number of the standard recipe, with its reason.

They are read as `constants.NAME` when they are used, so that a benchmark can change one and
measure what it is worth. Those of the cleaning rule are beside it, in `cleaning/`, since panels
are checked without any forecast.
"""

import math
from typing import NamedTuple


class Span(NamedTuple):
    """A length of time. It has a floor in periods, since a few years of yearly data are few."""

    years: float
    fewest_periods: int
    most_periods: float = math.inf


# Spans of time

LAGS = Span(2, 3, 24)
"""Own lags. The second year lets a fit tell a season from a cycle."""
HISTORY_HALF_LIFE = Span(8, 20)
"""The age at which a period counts half in a fit: long enough to hold a whole housing cycle."""
NOISE_HALF_LIFE = Span(1, 4)
"""The same for estimates of noise, which changes faster than the dynamics."""
WEIGHING_WINDOW = Span(1, 8, 24)
"""The latest periods, on which the criterion weighs the candidates."""
MATURE_HISTORY = Span(2, 12, 24)
"""The periods of fit from which a region is no longer young."""
LONGEST_GAP = Span(0.5, 3)
"""A unit whose latest value is older than this gets no forecast."""
RECORD_LENGTH = Span(10, 30)
"""How far back a record of errors goes, so that it holds a turning point."""
RECORD_HORIZON = Span(2, 5)
"""The longest horizon in a record. Further ahead, too few errors are independent."""

# Terms and fits

SHORT_LAGS = 3
"""The lags of the short model, which neighbours and the region also get one by one."""
FITTED_TERMS = ("own", "neighbours", "region", "trend", "covariate", "covariate mean")
"""The kinds of term in a new fit. The other kinds serve older files and other models."""
WINDOW_LAGS = Span(1, 3, 12)
"""Own lags of a model that is fitted on a window, which has too few rows for two years'."""
NATIONAL_PRIOR_YEARS = 20
"""What the prior on a national covariate's slope is worth. Any slow series fits by luck."""
LOCAL_PRIOR_YEARS = 0.5
"""The same for a covariate that differs between units, whose slope those differences confirm."""
HALF_LOCAL_VARIATION = 0.01
"""A covariate counts as half local when this share of its variation lies between units."""

# Combining paths

FULL_SHARE_REGIONAL = 0.5
"""The full model's share in the region's first step. One path is little to learn 24 lags from."""
FULL_SHARE_LOCAL = 0.75
"""The full model's share in the units' deviations, which many rows inform."""

# Keeping paths from exploding

YEARLY_PERSISTENCE = 0.7
"""What may remain after a year of the gap between a region's growth and its long-run mean."""
NOTED_ROOT = 1.02
"""Seasons give roots near 1, so only a larger one draws a note."""
NOTED_DAMPING = 0.05
"""That note is kept only where damping moved the region's forecast by this much, in logs."""
GROWTH_CAP = 2
"""Growth is held to this multiple of the largest that the region has seen."""
CREDIBLE_YEARLY_GROWTH = 0.12
"""Growth of this much a year is never cut, however calm the few periods seen."""

# Borrowing

PULL = 30
"""The pull of the weights towards the candidates' trust, in multiples of the penalty."""
TOLERATED_PENALTIES = 16
"""A source loses trust once its squared error passes the best one's by this many penalties."""
REFUSED_LOSS = 30
"""A source whose squared error is this many times the best one's is absurd, and plays no part."""
HALF_TRUSTED_ROWS = 200
"""A fit to this many rows earns half of the trust that a large one does."""
SHORTLIST = 7
"""The sources that are weighed. More cost time, and gain nothing."""
PERSISTENCE_SCALE = 0.35
"""How far regions of one kind of series lie apart in persistence, as Fisher's z."""
NOISE_SCALE = 7
"""The same in log noise, after one period. It narrows as the target's noise becomes known."""
ROUGHER_DISTANCE = 0.25
"""A rougher source counts as only this far. It damps a path, where a smoother one runs wild."""
REGIONAL_VOTE_POWER = 4
"""A vote on the region's mean growth is likeness to this power, which halves the kernel's width."""
FULL_VOTE_WEIGHT = 0.005
"""A source has its whole vote from this weight on, and less as its weight goes to 0."""

# The seasonal level model. A pair runs from where it has no share to where it has all.

SWING_RAMP = (0.04, 0.06)
"""Half the difference between successive quarters' changes. Prices swing less, and counts more."""
TREND_RAMP = (0.85, 0.65)
"""A year's squared change over that of four equal quarters, which is 1 under a pure trend."""
UNIT_SEASON_PRIOR_YEARS = 4
"""A unit's own season is shrunk by this many years without one."""
REVERSION_PRIOR_ROWS = 30
"""The ridge on the slopes that draw a unit back to its means."""
MOMENTUM_PRIOR_PERIODS = 12
"""The ridge on the region's momentum, for each period ahead."""
YEARLY_DRIFT_SCALE = 0.03
"""A lasting trend is taken to be within about this much a year."""

# The error model

ERROR_DEGREES_OF_FREEDOM = 8
"""Errors are Student's t. Against their mean size, its quantiles hardly depend on this."""
SOURCE_RECORD_ORIGINS = 8
"""The origins that a source's record counts for, times its weight, beside the target's own."""
SOURCE_NOISE_PERIODS = 2
"""The same for its noise."""
UNKNOWN_YEARLY_MOVE = 0.1
"""With no growth seen anywhere, prices are taken to move by this much in a year."""
FLOOR_HALF_HORIZON = 2
"""The horizon at which half of an autoregression's implied error is a floor under the record."""
LONG_RUN_ERROR = 0.03
"""The mean error in a market's yearly growth beyond the first year. Decades differ by this much."""
YOUNG_RECORD_POWER = 3
"""An error enters a record by this power of its fit's maturity, as young fits err otherwise."""
LARGEST_ERROR_RATIO = 20
"""After a spell of no change, an error over the noise is held to this times horizon^1.5."""

# How errors move together

NATIONAL_SHARE_PRIOR = 0.7
"""The correlation of two regions' errors, before any is seen. It is highest when they are large."""
NATIONAL_PRIOR_SPANS = 10
"""The independent spans that this is worth. A decade may hold no turn that all regions share."""
NEIGHBOUR_CORRELATION_PRIOR = 0.25
"""The correlation of a unit's deviation with its neighbours' mean, before any is seen."""
NEIGHBOUR_PRIOR_ROWS = 100
"""The units and spans that this is worth."""
NEIGHBOUR_SPAN = Span(0.5, 1)
"""The changes on which that correlation is measured. One graph serves near and far horizons."""
LARGEST_MOVE = 6
"""For correlations, a move counts as at most this many typical ones. Typos and steps are larger."""
SPATIAL_ORDER = 3
"""The last power of W in the series for (I - rho W)^-1, which is cut short to stay sparse."""
MOST_LINKS = 200
"""The series also stops before it may link each unit to more others than this."""
LOADING_POWER = 0.5
"""A unit follows its region by this power of its own range. Much of a wide range is only noise."""
LARGEST_LOADING = 0.995
"""The most that a unit's error may correlate with its region's, so that some is its own."""
LARGEST_NOISE_SHARE = 0.75
"""The most of a region's variance put down to its units' noise, which one unit can swamp."""
SCENARIO_SHRINKAGE = 0.5
"""How far a scenario's betas go towards 1. Those from the ranges alone gain nothing on 1."""
WEAK_SCENARIO = 0.2
"""Covariates hardly matter if they move units by less than this share of their half-widths."""

# Work

BATCH_VALUES = 60_000
"""The values worked on at once: enough that calls cost little, yet they stay in the cache."""
