"""How large a forecast's errors are expected to be, for each unit and for its region.

A unit's error is its region's plus its own deviation. Each is a recent noise, times how far errors
at that horizon have exceeded the noise: in the region's own record, and in its sources'.

An *origin* is the last period whose y a forecast may use. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period. A *snapshot* is what
was known of one region at a batch of origins. *Noise* is the mean absolute size of recent one-step
errors, in logs. A *record* holds the mean absolute log errors of a region's earlier forecasts, by
horizon. A unit's *deviation* is its distance from the *regional* value, the mean over units. The
*seasonal level* model forecasts from the season and a return to past means; the *seasonal share*,
from 0 to 1, is its part in a forecast. A unit's *age* is the number of periods since its latest
value.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import beta, stdtrit

from ..._support.types import Array
from .. import constants
from ..prepare.growth_snapshot import GrowthSnapshot
from ..prepare.statistics import Noise
from .recent_shocks import recall_shocks
from .record import ROWS, ErrorRecord

# The half-width of a 90% interval in mean errors. Such an interval is to hold a shock's effect.
_NINETY_PERCENT = 2


class Evidence(NamedTuple):
    """The records behind one forecast: the target's own, and its sources' with their weights."""

    own: ErrorRecord
    sources: Sequence[tuple[float, ErrorRecord]] = ()


class ExpectedErrors(NamedTuple):
    """Mean absolute errors to expect, in logs.

    Attributes
    ----------
    units : ndarray of shape (origins, horizons, units)
    regional : ndarray of shape (origins, horizons)
        That of the mean over the units.
    """

    units: Array
    regional: Array


def compute_quantile(level: float) -> float:
    """Compute the half-width of an interval at this level, in mean absolute errors."""
    degrees = constants.ERROR_DEGREES_OF_FREEDOM
    mean_size = 2 * np.sqrt(degrees) / ((degrees - 1) * beta(0.5, degrees / 2))
    return stdtrit(degrees, (1 + level) / 2) / mean_size


def expect_errors(snapshot: GrowthSnapshot, evidence: Sequence[Evidence]) -> ExpectedErrors:
    """Estimate the size of the errors from each origin of a snapshot, given its evidence."""
    history = snapshot.history
    ages = history.age[snapshot.origins] * snapshot.units  # (origins, units)
    n_horizons = snapshot.horizons.max()
    noise = _estimate_noise(snapshot, evidence)
    regional, unit_ratio = _estimate_by_step(snapshot, evidence, noise, n_horizons + ages.max())

    # A region or a unit whose latest value is old looks that much further ahead.
    origins = np.arange(len(ages))[:, None]
    horizons = np.arange(n_horizons)
    regional = regional[origins, horizons + (snapshot.origins - snapshot.starts)[:, None]]
    unit_ratio = unit_ratio[origins[..., None], horizons[:, None] + ages[:, None]]
    deviations = unit_ratio * noise.units[:, None]

    # Growth that was admitted with doubt may be a step, whose error grows as one shock's does.
    shocks = recall_shocks(history.cleaned, snapshot.origins, snapshot.spans)
    one_shock = 1 / (_NINETY_PERCENT * np.sqrt(horizons + 1))
    regional = regional * np.hypot(1, shocks.regional_score[:, None] * one_shock)
    deviations *= np.hypot(1, shocks.unit_scores[:, None] * one_shock[:, None])

    # A young unit's mean growth is itself an estimate.
    n_growths = np.maximum(snapshot.origins[:, None] - ages - history.first_periods, 0)
    youth = np.sqrt(1 + np.where(n_growths < history.spans.lags, 1 / (n_growths + 1), 0))
    scale = youth * snapshot.statistics.unit_loading[snapshot.starts]
    units = scale[:, None] * np.hypot(regional[..., None], deviations)
    regional = snapshot.average_over_units(youth)[:, None] * regional

    # A shock that stays in the level may yet be undone, or go on.
    steps = shocks.steps / _NINETY_PERCENT
    return ExpectedErrors(
        units=np.hypot(units, steps[:, None]),
        regional=np.hypot(regional, snapshot.average_over_units(steps)[:, None]),
    )


def _estimate_noise(snapshot: GrowthSnapshot, evidence: Sequence[Evidence]) -> Noise:
    """Estimate the target's noise, leaning on its sources' by their weights.

    A record's `noise` is a pair: that of a typical unit's deviation, then that of the region's
    mean. The sums here keep that order on their last axis.
    """
    source_weight = np.zeros(len(evidence))
    source_noise = np.zeros((len(evidence), 2))
    for index, (_, sources) in enumerate(evidence):
        for weight, record in sources:
            source_weight[index] += weight
            source_noise[index] += weight * record.noise

    # With no growth of its own, the weight that no source has goes to a guess.
    no_growth = snapshot.statistics.n_periods[snapshot.origins] == 0
    guess_weight = np.where(no_growth, np.maximum(1 - source_weight, 0), 0)
    guess = constants.UNKNOWN_YEARLY_MOVE / snapshot.spans.per_year
    prior_sums = constants.SOURCE_NOISE_PERIODS * (source_noise + guess_weight[:, None] * guess)
    prior_periods = constants.SOURCE_NOISE_PERIODS * (source_weight + guess_weight)
    return snapshot.statistics.estimate_noise(
        snapshot.starts, snapshot.units, prior_sums, prior_periods
    )


def _estimate_by_step(
    snapshot: GrowthSnapshot, evidence: Sequence[Evidence], noise: Noise, n_steps: int
) -> tuple[Array, Array]:
    """Estimate, by origin and step, the region's error, and a unit's deviation over its noise."""
    sums = np.array([_pool_records(each, n_steps) for each in evidence])
    n_origins, error_sum, regional_ratio_sum, unit_ratio_sum = sums.swapaxes(0, 1)
    regional_noise = noise.regional[:, None]

    # What an autoregression implies counts as one more origin, so there is always an answer.
    implied_regional_ratio, implied_unit_ratio = _imply_ratios(snapshot, noise, n_steps)
    implied_error = implied_regional_ratio * regional_noise
    past_error = (error_sum + implied_error) / (n_origins + 1)
    regional_ratio = (regional_ratio_sum + implied_regional_ratio) / (n_origins + 1)
    unit_ratio = (unit_ratio_sum + implied_unit_ratio) / (n_origins + 1)

    # Calm years hide how far a region can turn, so its whole record counts as much as its noise.
    regional = np.sqrt(past_error * regional_ratio * regional_noise)
    # A record may hold no turn at all. The further ahead, the more the autoregression is a floor.
    steps = np.arange(1, n_steps + 1)
    regional = np.maximum(regional, implied_error * steps / (steps + constants.FLOOR_HALF_HORIZON))

    # Where the record ends, the error does not fall back to what an autoregression implies.
    last = snapshot.spans.record_horizon - 1
    for errors in (regional, unit_ratio):
        errors[:, last:] = np.maximum.accumulate(errors[:, last:], axis=1)
    # Years ahead, what matters most is the long-run mean, which no history pins down.
    years_beyond_first = np.maximum(steps / snapshot.spans.per_year - 1, 0)
    return np.hypot(regional, constants.LONG_RUN_ERROR * years_beyond_first), unit_ratio


def _pool_records(evidence: Evidence, n_steps: int) -> Array:
    """Sum records into shape (4, steps): their count of origins, then the other rows' totals."""
    sums = np.zeros((len(ROWS), n_steps))
    records = [(1.0, np.inf, evidence.own)]
    records += [(w, constants.SOURCE_RECORD_ORIGINS, record) for w, record in evidence.sources]
    for weight, most_origins, record in records:
        table = record.table[:, :n_steps]
        n_origins = weight * np.minimum(table[0], most_origins)
        sums[0, : len(n_origins)] += n_origins
        sums[1:, : len(n_origins)] += n_origins * table[1:]
    return sums


def _imply_ratios(snapshot: GrowthSnapshot, noise: Noise, n_steps: int) -> tuple[Array, Array]:
    """Compute a first-order autoregression's errors over those of its first step.

    Shocks pile up, and so does the error in a mean that was estimated from a short history.

    Returns
    -------
    regional, units : ndarray of shape (origins, steps)
        For the region's mean, and for the units' deviations.
    """
    statistics = snapshot.statistics
    share = snapshot.seasonal_share[:, None]
    n_periods = statistics.n_periods[snapshot.origins, None].clip(min=1)
    steps = np.arange(n_steps)

    def accumulate(responses: Array) -> Array:
        shocks = (responses**2).cumsum(axis=1)
        error_of_mean = responses.cumsum(axis=1) ** 2 / n_periods
        return np.sqrt(shocks + error_of_mean)

    # In the level model a unit's shocks fade. The region's stay, but build no momentum.
    persistence = statistics.unit_errors.persistence[snapshot.starts, None]
    fading = (1 - share / snapshot.spans.of_season.quarter) ** steps
    units = accumulate((persistence**steps).cumsum(axis=1) * fading)
    persistence = statistics.regional_errors.persistence[snapshot.starts, None] * (1 - share)
    regional = accumulate((persistence**steps).cumsum(axis=1))

    # Nor does that model carry on the part of the region's noise that is only its units'.
    variance_of_mean = snapshot.average_over_units(noise.units**2) / snapshot.units.sum(axis=1)
    passing = (variance_of_mean / noise.regional**2).clip(0, 1)[:, None]
    return np.sqrt(1 + (regional**2 - 1) * (1 - share * passing)), units
