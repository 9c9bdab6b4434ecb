"""A region's season, and whether its series swings more than it trends.

Every value at a period depends only on the data up to that period.

*Growth* is the change in the logarithm of y over one period. The *seasonal level* model forecasts
from the season and a return to past means; the *seasonal share*, from 0 to 1, is its part in a
forecast. *Spans* are the recipe's lengths of time, in periods.
"""

import numpy as np

from ..._support.smoothing import average_discounted, shift_forward
from ..._support.types import Array
from .. import constants
from ..spans import Spans

# Older years count for too little to be worth adding.
_MOST_YEARS = 40


def estimate_excess_by_season(growth: Array, year: int, discount: float) -> Array:
    """Estimate how far growth usually exceeds its trailing year's mean in each part of a year.

    Parameters
    ----------
    growth : ndarray of shape (periods,)
    year : int
        The periods in a year.
    discount : float
        What a period counts for, against the next.

    Returns
    -------
    ndarray of shape (periods, year)
        As known in each period. Period t falls in column t % year. Each row is shrunk towards 0
        by one year without a season, and sums to 0.
    """
    trailing_mean = np.convolve(growth, np.ones(year) / year)[: len(growth)]
    in_season = np.arange(len(growth))[:, None] % year == np.arange(year)
    excess = np.where(in_season, (growth - trailing_mean)[:, None], np.nan)
    usual = average_discounted(excess, discount, prior_periods=1)
    return usual - usual.mean(axis=1, keepdims=True)


def average_earlier_years(growth: Array, spans: Spans, prior_years: float) -> Array:
    """Average each series' growth over the same part of earlier years.

    Parameters
    ----------
    growth : ndarray of shape (periods, series)
    spans : Spans
    prior_years : float
        The mean is shrunk as if so many more years had no growth.

    Returns
    -------
    ndarray of shape (periods + year, series)
        It runs a year past the data, since a period's value needs only earlier years.
    """
    padded = np.pad(growth, [(0, spans.year), (0, 0)], constant_values=np.nan)
    values = np.nan_to_num(padded)
    is_observed = ~np.isnan(padded)
    sums = np.zeros(padded.shape)
    counts = np.zeros(padded.shape)
    # A year has 52.18 weeks, so a fixed lag of 52 would soon miss the holidays.
    year = max(spans.per_year, 1)
    for n_years in range(1, int(min(len(padded) / year, _MOST_YEARS)) + 1):
        lag = round(n_years * year)
        weight = spans.history_discount ** (lag - spans.year)
        sums[lag:] += weight * values[:-lag]
        counts[lag:] += weight * is_observed[:-lag]
    return sums / (counts + prior_years)


def sum_growth(growth: Array, n_periods: int) -> Array:
    """Sum one series' growth over the last so many periods; NaN until it has that many."""
    next_growth = np.append(growth[1:], growth[-1])
    begun = np.maximum.accumulate(~np.isnan(next_growth))
    logs = np.where(begun, np.nancumsum(growth), np.nan)
    return logs - shift_forward(logs, n_periods)


def choose_seasonal_share(growth: Array, spans: Spans) -> Array:
    """Choose the seasonal level model's share of a forecast from each period, between 0 and 1.

    The share is 1 where the region swings widely within a year, unless a trend outweighs that.

    Parameters
    ----------
    growth : ndarray of shape (periods,)
        The region's mean growth.
    spans : Spans
    """

    def mean_square(changes: Array) -> Array:
        return average_discounted(changes**2, spans.history_discount) + 1e-12

    quarterly = sum_growth(growth, spans.quarter)
    yearly = sum_growth(growth, spans.year)
    swing = np.sqrt(mean_square((quarterly - shift_forward(quarterly, spans.quarter)) / 2))
    trend_ratio = mean_square(yearly) / mean_square(quarterly) / (spans.year / spans.quarter) ** 2
    years_known = np.cumsum(~np.isnan(yearly)) / max(spans.year, 4)
    share = _ramp(swing, constants.SWING_RAMP) * _ramp(trend_ratio, constants.TREND_RAMP)
    return share * np.minimum(years_known, 1)


def _ramp(values: Array, ends: tuple[float, float]) -> Array:
    """Map values to 0 at the first end and 1 at the second, and hold them there beyond."""
    start, stop = ends
    return ((values - start) / (stop - start)).clip(0, 1)
