"""A region's season, and whether its series swings or returns more than it trends.

Every value at a period depends only on the data up to that period.
"""

import numpy as np

from ..._support.types import Array
from .settings import Spans
from .smoothing import running_mean

# Each pair runs from where the level model has no share to where it has all.
_SWING, _TREND, _SPREAD = (0.04, 0.06), (0.85, 0.65), (0.4, 0.25)


def seasons(common: Array, year: int, discount: float) -> Array:
    """By period, the region's usual excess growth in each of the `year` places of a year."""
    trailing = np.convolve(common, np.ones(year) / year)[: len(common)]
    places = np.arange(len(common))[:, None] % year == np.arange(year)
    usual = running_mean(np.where(places, (common - trailing)[:, None], np.nan), discount, doubt=1)
    return usual - usual.mean(axis=1, keepdims=True)


def by_season(growth: Array, spans: Spans, doubt: float) -> Array:
    """By period and unit, the mean growth in that place of earlier years. It runs a year on."""
    year, (periods, width) = spans.year, growth.shape
    years = np.pad(growth, [(year, -periods % year), (0, 0)], constant_values=np.nan)
    means = running_mean(years.reshape(-1, year, width), spans.discount**year, doubt)
    return means.reshape(-1, width)


def changes(common: Array, lag: int) -> Array:
    """How far a region's growth took it in so many periods; NaN before its first."""
    begun = np.maximum.accumulate(~np.isnan(np.append(common[1:], common[-1])))
    return _difference(np.where(begun, np.nancumsum(common), np.nan), lag)


def level_shares(common: Array, spans: Spans) -> Array:
    """By period, the level model's share in a forecast, from the region's mean growth.

    It is 1 where the region swings widely within a year, unless a trend outweighs that; and where
    two years take it hardly further than a quarter does, by the variance ratio.
    """
    if not spans.parts.level or spans.year > 53:  # daily data have their week in the lags
        return np.zeros(len(common))
    year, quarter = spans.year, spans.quarter
    moves = [changes(common, lag) for lag in (quarter, year, spans.reach)]
    moves.append(_difference(moves[0], quarter) / 2)
    near, yearly, far, swing = running_mean(np.square(moves).T, spans.discount).T + 1e-12
    years, longer = (np.cumsum(~np.isnan(moves[k])) / max(year, 4) for k in (1, 2))
    trending = _ramp(yearly / near / (year / quarter) ** 2, _TREND)
    seasonal = _ramp(np.sqrt(swing), _SWING) * trending * _ramp(years, (0, 1))
    returning = _ramp(far / near / (spans.reach / quarter), _SPREAD) * _ramp(longer, (1, 4))
    return np.maximum(seasonal, returning * (near > 2e-12))


def _difference(values: Array, lag: int) -> Array:
    return np.append(np.full(min(lag, len(values)), np.nan), values[lag:] - values[:-lag])


def _ramp(values: Array, ends: tuple[float, float]) -> Array:
    return ((values - ends[0]) / (ends[1] - ends[0])).clip(0, 1)
