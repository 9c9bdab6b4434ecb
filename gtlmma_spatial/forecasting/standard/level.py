"""The level model, for a series that has a strong season or returns to a level.

Extrapolated growth suits prices. Counts such as inventory or sales do better with their season,
a level that holds, and each unit drawn back to its own means. Every value at a period depends
only on the data up to that period.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._support.arrays import pieces
from ..._support.types import Array
from .clean import CleanHistory
from .seasons import by_season, changes
from .signals import Signals
from .smoothing import running_mean, running_sum

# A season's value is spread over this many months on each side: the region's, and a unit's.
_BLUR = 0.45, 0.8
# Priors, as what they are worth: years of a unit's season, rows, and periods of the region's path.
_SEASONS, _ROWS, _PERIODS = 4, 30, 12
# A lasting trend is taken to be within about this much a year.
_DRIFT = 0.03


def _profile(year: int, blur: float) -> Array:
    """The map from a year's seasonal growth to the smoothed change since that year began."""
    apart = np.abs(np.arange(year) - np.arange(year)[:, None])
    kernel = np.exp(-((np.minimum(apart, year - apart) * 12 / year / blur) ** 2) / 2)
    levels = kernel / kernel.sum(axis=1) @ np.tri(year) @ (np.eye(year) - 1 / year)
    return levels - levels[-1]


def _mean(values: Array, weights: Array) -> Array:
    """Over the last axis, which is kept. A value may be NaN where it has no weight."""
    total = weights.sum(axis=-1, keepdims=True) + 1e-300
    return (np.nan_to_num(values) * weights).sum(axis=-1, keepdims=True) / total


class LevelModel:
    """One region's model at every period. A unit counts by the inverse of its noise."""

    def __init__(self, history: CleanHistory, signals: Signals) -> None:
        self._history, spans, growth = history, history.spans, history.series
        periods = np.arange(len(growth))
        alive = history.alive(periods)
        noise = signals.noise(periods, alive).units
        self._weights = alive / (noise / (_mean(noise, alive) + 1e-300) + 0.1)
        weights = self._weights * ~np.isnan(growth)
        common = np.where(weights.any(axis=1, keepdims=True), _mean(growth, weights), np.nan)
        self._seasons = (
            by_season(common, spans, 1e-9),
            by_season(growth - common, spans, _SEASONS),
        )
        self._usual = running_mean(history.cleaned.logs, spans.fading)
        # The mean year's change, as far as it stands out from the years' own spread.
        change = changes(common[:, 0], spans.year)
        mean, square = (running_mean(part, spans.discount) for part in (change, change**2))
        years = 1 + running_sum(~np.isnan(change), spans.discount) / spans.year
        self._drift = mean / spans.year / (1 + square / years / _DRIFT**2)

    def growth(self, starts: Array, size: int) -> Array:
        """By start, period after it and unit."""
        season, distances, momentum = self._terms(starts)
        (slopes, carry), steps = (part[starts] for part in self._fit), np.arange(size)
        # Beyond a year only the season and the drift go on.
        held, cycle = np.minimum(steps, season.shape[1] - 1), steps % season.shape[1]
        apart = season - _mean(season, self._weights[starts, None])
        change = (season + slopes[..., -1:] * apart)[:, cycle] + slopes[:, held, :-1] @ distances
        change += (carry[:, held] * momentum + self._drift[starts, None] * (steps + 1))[..., None]
        return np.diff(change, axis=1, prepend=0)

    def _terms(self, starts: Array) -> tuple[Array, Array, Array]:
        """By start: the season's change by period of the next year, distances and momentum.

        The distances are those of each unit, and of its neighbours, from its adjusted means over
        two periods, three, a year and about three years; less the region's. The momentum is the
        region's first.
        """
        history, year = self._history, self._history.spans.year
        last_year = starts[:, None] + np.arange(1, year + 1)
        common, apart = (part[last_year] for part in self._seasons)
        season = _profile(year, _BLUR[0]) @ common + _profile(year, _BLUR[1]) @ apart
        window, units = history.windows(starts), history.alive(starts)
        lags = np.arange(1, max(min(year, history.spans.lags), 3))
        before = -window[:, : len(lags)].cumsum(axis=1) - season[:, (-1 - lags) % year]
        means = [before[:, :k].sum(axis=1) / (k + 1) for k in (1, 2, len(lags))]
        usual = self._usual[starts] - history.latest(starts, window) - season.mean(axis=1)
        own = np.where(units[:, None], np.stack([*means, usual], axis=1), 0)
        weights = self._weights[starts, None]
        region = _mean(own, weights)
        own = np.pad(own - region, [(0, 0), (0, 0), (0, 1)])  # the hub is at the region's mean
        near = history.graphs(units).lag(own)[..., :-1]
        return season, np.hstack([own[..., :-1], near - _mean(near, weights)]), region[:, 0]

    @cached_property
    def _fit(self) -> tuple[Array, Array]:
        """By period and horizon, the slopes of a unit's change and that of the region's."""
        history, spans = self._history, self._history.spans
        ahead, seen = np.arange(1, spans.year + 1), np.flatnonzero((history.age == 0).any(axis=1))
        starts = seen[seen >= min(history.first + spans.year // 2, seen[-1])]
        tallies = [
            self._tallies(np.array(some)) for some in pieces(starts.tolist(), history.together())
        ]

        def summed(parts: Sequence[Array]) -> Array:
            # A period's cross-products are entered when its outcome becomes known.
            entered = np.zeros((len(history.y) + spans.year, *parts[0].shape[1:]))
            entered[starts[:, None] + ahead, ahead - 1] = np.concatenate(parts)
            return running_sum(entered[: len(history.y)], spans.discount)

        units, region = map(summed, zip(*tallies, strict=True))
        noise = units[..., -1, -1] / np.maximum(units[..., 0, 0], 1e-300)
        gram = units[..., 1:-1, 1:-1]
        gram = gram + (_ROWS * noise + 1e-12)[..., None, None] * np.eye(gram.shape[-1])
        slopes = np.linalg.solve(gram, units[..., 1:-1, -1:])[..., 0]
        doubt = 1 + _PERIODS * ahead / np.maximum(region[..., 0, 0], 1e-9)
        return slopes, region[..., 1, 2] / (region[..., 1, 1] * doubt + 1e-12)

    def _tallies(self, starts: Array) -> tuple[Array, Array]:
        """By start and horizon, the cross-products of 1, the terms and what followed."""
        history, (season, distances, momentum) = self._history, self._terms(starts)
        ahead = np.arange(1, season.shape[1] + 1)[:, None]
        now = history.cleaned.logs[starts] + history.cleaned.offset[starts]
        change = history.outcomes(starts, len(ahead)) - now[:, None] - season
        change -= self._drift[starts, None, None] * ahead
        weights = self._weights[starts, None] * ~np.isnan(change)
        common, seen = _mean(change, weights), weights.any(axis=2, keepdims=True)
        columns = np.ones(season.shape), *distances.swapaxes(0, 1)[:, :, None]
        columns += season - _mean(season, weights), np.nan_to_num(change - common)
        units = np.stack(np.broadcast_arrays(*columns), axis=2)
        units *= np.sqrt(weights)[:, :, None]
        region = np.stack([seen, seen * momentum[..., None], common], axis=2)
        return units @ units.swapaxes(2, 3), region @ region.swapaxes(2, 3)
