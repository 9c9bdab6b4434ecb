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

_WEEKS_IN_YEAR = 53


def estimate_excess_by_season(growth: Array, year: int, discount: float) -> Array:
    """Estimate how far growth usually exceeds its trailing year's mean in each part of a year.

    Parameters
    ----------
    growth : ndarray of shape (periods,)
    year : int
        The periods in a year.
    discount : float

    Returns
    -------
    ndarray of shape (periods, year)
        As known in each period. Period t falls in column t % year.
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
    ndarray of shape (at least periods + year, series)
        It runs a year past the data, since a period's value needs only earlier years.
    """
    n_periods, n_series = growth.shape
    padding = [(spans.year, -n_periods % spans.year), (0, 0)]
    by_year = np.pad(growth, padding, constant_values=np.nan).reshape(-1, spans.year, n_series)
    means = average_discounted(by_year, spans.history_discount**spans.year, prior_years)
    return means.reshape(-1, n_series)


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
    if spans.year > _WEEKS_IN_YEAR:  # daily data have their week in the lags
        return np.zeros(len(growth))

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
