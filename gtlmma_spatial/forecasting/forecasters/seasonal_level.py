"""The seasonal level model, for a series that has a strong season or returns to a level.

Extrapolated growth suits prices. Counts such as inventory or sales do better with their season, a
level that holds, and each unit drawn back to its own means. For each horizon up to a year,

    change = season + drift + a * the region's momentum + b' * the unit's distances from its means

where a and b come from regressions on the region's past. Every value at a period depends only on
the data up to that period.

*Growth* is the change in the logarithm of y over one period. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period. A *snapshot* is what
was known of one region at a batch of origins. The *nodes* are a region's units and, last, a *hub*
that stands for their mean. *Noise* is the mean absolute size of recent one-step errors, in logs. A
unit is *active* if its latest value is recent enough to forecast from.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.arrays import split_into_batches
from ..._support.smoothing import average_discounted, sum_discounted
from ..._support.types import Array
from .. import constants
from ..prepare.clean_history import CleanHistory
from ..prepare.growth_snapshot import GrowthSnapshot
from ..prepare.seasons import average_earlier_years, sum_growth
from ..prepare.statistics import RegionStatistics
from .base import Forecaster, Paths


class _Regressors(NamedTuple):
    """What the model knows at some starts.

    Attributes
    ----------
    season : ndarray of shape (starts, year, units)
        The usual change from the start to each period of the next year.
    distances : ndarray of shape (starts, 8, units)
        How far a unit's seasonally adjusted means over two periods, three, a year and about three
        years lie above its level, less the same for the region. Then those four of its neighbours.
    momentum : ndarray of shape (starts, 1)
        The region's own first distance.
    """

    season: Array
    distances: Array
    momentum: Array

    def mute(self, influences: frozenset[str]) -> "_Regressors":
        """Set to 0 any of the influences "season", "region", "own" and "neighbours"."""
        own, neighbours = np.split(self.distances, 2, axis=1)
        parts = {
            "season": self.season,
            "own": own,
            "neighbours": neighbours,
            "region": self.momentum,
        }
        parts |= {name: np.zeros(parts[name].shape) for name in influences}
        distances = np.hstack([parts["own"], parts["neighbours"]])
        return _Regressors(parts["season"], distances, parts["region"])


class SeasonalLevel(Forecaster):
    """One region's model at every period. Nothing is computed until it first predicts."""

    def __init__(self, history: CleanHistory, statistics: RegionStatistics) -> None:
        self._history = history
        self._statistics = statistics
        self._spans = history.spans.of_season

    def predict(self, snapshot: GrowthSnapshot) -> Paths:
        """Predict log growth in each step from the starts: (origins, steps, nodes)."""
        starts = snapshot.starts
        season, distances, momentum = self._build_regressors(starts).mute(snapshot.muted)
        unit_slopes, momentum_slopes = (slopes[starts] for slopes in self._slopes)
        # Beyond a year only the season and the drift go on.
        steps = np.arange(snapshot.n_steps)
        in_cycle = steps % self._spans.year
        in_first_year = np.minimum(steps, self._spans.year - 1)

        own_season = season - _average_weighted(season, self._unit_weights[starts, None])
        seasonal = (season + unit_slopes[..., -1:] * own_season)[:, in_cycle]
        reversion = unit_slopes[:, in_first_year, :-1] @ distances
        regional = momentum_slopes[:, in_first_year] * momentum
        regional += self._drift[starts, None] * (steps + 1)
        change = seasonal + reversion + regional[..., None]  # since the start
        return Paths(snapshot.append_hub(np.diff(change, axis=1, prepend=0)))

    @cached_property
    def _unit_weights(self) -> Array:
        """What each unit counts for, by period and unit: the inverse of its relative noise."""
        periods = np.arange(len(self._history.y))
        active = self._history.mark_active(periods)
        noise = self._statistics.estimate_noise(periods, active).units
        return active * _average_weighted(noise, active) / noise

    @cached_property
    def _regional_growth(self) -> Array:
        """The units' weighted mean growth, of shape (periods, 1)."""
        growth = self._history.modelled
        weights = self._unit_weights * ~np.isnan(growth)
        observed = weights.any(axis=1, keepdims=True)
        return np.where(observed, _average_weighted(growth, weights), np.nan)

    @cached_property
    def _seasonal_growth(self) -> Array:
        """By period and unit, the usual growth then: the region's, and a little of the unit's."""
        deviations = self._history.modelled - self._regional_growth
        regional = average_earlier_years(self._regional_growth, self._spans, prior_years=1e-9)
        local = average_earlier_years(deviations, self._spans, constants.UNIT_SEASON_PRIOR_YEARS)
        return regional + local

    @cached_property
    def _slow_mean(self) -> Array:
        """Each unit's mean log level over about three years, by period and unit."""
        return average_discounted(self._history.cleaned.logs, self._spans.noise_discount)

    @cached_property
    def _drift(self) -> Array:
        """By period, the region's mean growth, as far as it stands out from the years' spread."""
        year = self._spans.year
        discount = self._spans.history_discount
        yearly = sum_growth(self._regional_growth[:, 0], year)
        n_years = 1 + sum_discounted(~np.isnan(yearly), discount) / year
        sampling_variance = average_discounted(yearly**2, discount) / n_years
        shrinkage = 1 + sampling_variance / constants.YEARLY_DRIFT_SCALE**2
        return average_discounted(yearly, discount) / year / shrinkage

    def _build_regressors(self, starts: Array) -> _Regressors:
        """Build the regressors from what was known at each of these periods."""
        history = self._history
        year = self._spans.year
        next_year = starts[:, None] + np.arange(1, year + 1)
        growth = self._seasonal_growth[next_year]
        season = (growth - growth.mean(axis=1, keepdims=True)).cumsum(axis=1)

        # Earlier levels over the latest, net of the season.
        lags = history.get_lags(starts)
        n_earlier = max(min(year, self._spans.lags), 3) - 1
        earlier_season = season[:, (-2 - np.arange(n_earlier)) % year]
        earlier = -lags[:, :n_earlier].cumsum(axis=1) - earlier_season
        distances = [earlier[:, :n].sum(axis=1) / (n + 1) for n in (1, 2, n_earlier)]
        latest = history.estimate_logs(starts, lags)
        distances.append(self._slow_mean[starts] - latest - season.mean(axis=1))

        active = history.mark_active(starts)
        weights = self._unit_weights[starts, None]
        own = np.where(active[:, None], np.stack(distances, axis=1), 0)
        of_region = _average_weighted(own, weights)
        own -= of_region
        with_hub = np.pad(own, [(0, 0), (0, 0), (0, 1)])  # the hub is at the region's mean
        neighbours = history.stack_prediction_graphs(active).lag(with_hub)[..., :-1]
        neighbours -= _average_weighted(neighbours, weights)
        return _Regressors(season, np.hstack([own, neighbours]), of_region[:, 0])

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        """The regressions' slopes, as they were known in each period.

        Returns
        -------
        unit_slopes : ndarray of shape (periods, horizons, 9)
            On the distances, and last on the unit's own season.
        momentum_slopes : ndarray of shape (periods, horizons)
        """
        history = self._history
        observed = np.flatnonzero((history.age == 0).any(axis=1))
        starts = observed[
            observed >= min(history.first_period + self._spans.year // 2, observed[-1])
        ]
        batches = split_into_batches(starts.tolist(), history.choose_batch_size())
        by_batch = [self._compute_cross_products(np.array(batch)) for batch in batches]
        units, region = (self._accumulate(starts, parts) for parts in zip(*by_batch, strict=True))

        variance = units[..., -1, -1] / np.maximum(units[..., 0, 0], 1e-300)
        gram = units[..., 1:-1, 1:-1]
        ridge = constants.REVERSION_PRIOR_ROWS * variance + 1e-12
        gram = gram + ridge[..., None, None] * np.eye(gram.shape[-1])
        unit_slopes = np.linalg.solve(gram, units[..., 1:-1, -1:])[..., 0]

        horizons = np.arange(1, self._spans.year + 1)
        n_periods = np.maximum(region[..., 0, 0], 1e-9)
        shrinkage = 1 + constants.MOMENTUM_PRIOR_PERIODS * horizons / n_periods
        return unit_slopes, region[..., 1, 2] / (region[..., 1, 1] * shrinkage + 1e-12)

    def _compute_cross_products(self, starts: Array) -> tuple[Array, Array]:
        """Compute, for the units' regression and the region's, the Gram matrix of [1, X, change].

        Both have the shape (starts, horizons, columns, columns).
        """
        history = self._history
        season, distances, momentum = self._build_regressors(starts)
        horizons = np.arange(1, self._spans.year + 1)[:, None]
        latest = history.cleaned.logs[starts] + history.cleaned.offset[starts]
        change = history.get_outcomes(starts, len(horizons)) - latest[:, None] - season
        change -= self._drift[starts, None, None] * horizons  # (starts, horizons, units)
        weights = self._unit_weights[starts, None] * ~np.isnan(change)
        regional_change = _average_weighted(change, weights)

        columns = [
            np.ones(season.shape),
            *distances.swapaxes(0, 1)[:, :, None],
            season - _average_weighted(season, weights),
            np.nan_to_num(change - regional_change),
        ]
        units = np.stack(np.broadcast_arrays(*columns), axis=2) * np.sqrt(weights)[:, :, None]
        observed = weights.any(axis=2, keepdims=True)
        region = np.stack([observed, observed * momentum[..., None], regional_change], axis=2)
        return units @ units.swapaxes(2, 3), region @ region.swapaxes(2, 3)

    def _accumulate(self, starts: Array, batches: Sequence[Array]) -> Array:
        """Sum Gram matrices over time, each from the period in which its outcome became known.

        Parameters
        ----------
        starts : ndarray of shape (starts,)
        batches : sequence of ndarray of shape (some starts, horizons, columns, columns)

        Returns
        -------
        ndarray of shape (periods, horizons, columns, columns)
        """
        n_periods = len(self._history.y)
        horizons = np.arange(1, self._spans.year + 1)
        entered = np.zeros((n_periods + self._spans.year, *batches[0].shape[1:]))
        entered[starts[:, None] + horizons, horizons - 1] = np.concatenate(batches)
        return sum_discounted(entered[:n_periods], self._spans.history_discount)


def _average_weighted(values: Array, weights: Array) -> Array:
    """Average over units, keeping that axis.

    Parameters
    ----------
    values, weights : ndarray of shape (..., units)
        They broadcast. A value may be NaN where it has no weight.
    """
    total = weights.sum(axis=-1, keepdims=True) + 1e-300
    return (np.nan_to_num(values) * weights).sum(axis=-1, keepdims=True) / total
