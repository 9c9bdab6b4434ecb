"""What the standard recipe knew of a region at some origins: lags, slow terms and levels.

An *origin* is the last period whose y a forecast may use. *Growth* is the change in the logarithm
of y over one period. A *term* is a regressor, and a *slow* term is one that holds no lags. A unit
is *active* if its latest value is recent enough to forecast from. The *seasonal level* model
forecasts from the season and a return to past means; the *seasonal share*, from 0 to 1, is its part
in a forecast.

A *thin* period is one that few units have reported yet. The cleaning's `offset` turns its log
levels back into those that were published.
"""

from collections.abc import Collection
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...data.transforms import Scale
from ...spatial import Stack
from . import basis
from .clean_history import CleanHistory
from .slow_terms import compute_slow_terms
from .snapshot import Snapshot
from .statistics import RegionStatistics


class GrowthSnapshot(Snapshot):
    """All that a path of growth is predicted from.

    A path runs from its *start*, the region's last period with any value, in *steps* of one
    period. The *nodes* of an array are all the region's units, and then the graph's hub, which
    stands for their mean.

    Parameters
    ----------
    history : CleanHistory
    statistics : RegionStatistics
    origins : ndarray of shape (origins,)
    horizons : int, or ndarray of shape (origins,)
    forecast_origin : int, optional
        The origin whose path may use the covariates that are given for later periods.

    Attributes
    ----------
    starts, steps : ndarray of shape (origins,)
        Each path's start, and its length from there. `n_steps` is the longest.
    active_nodes : ndarray of shape (origins, nodes)
        `units`, with False for the hub.
    seasonal_share, long_run_growth : ndarray of shape (origins,)
        As in `RegionStatistics`.
    muted : frozenset of str
        The influences that forecasters are to leave out, so that a forecast can be explained.
    """

    history: CleanHistory
    muted: frozenset[str] = frozenset()

    def __init__(
        self,
        history: CleanHistory,
        statistics: RegionStatistics,
        origins: Array,
        horizons: Array | int = 1,
        forecast_origin: int | None = None,
    ) -> None:
        self.history = history
        self.statistics = statistics
        self.terms = history.terms
        self.spans = history.spans
        self.scale = Scale("growth")
        self.origins = origins
        self.horizons = np.broadcast_to(horizons, len(origins))
        self.forecast_origin = forecast_origin

        self.starts = history.find_starts(origins)
        self.steps = self.horizons + origins - self.starts
        self.n_steps = int(self.steps.max())
        self.units = history.mark_active(self.starts)
        self.active_nodes = np.column_stack([self.units, np.zeros(len(origins), dtype=bool)])
        self.seasonal_share = statistics.seasonal_share[self.starts]
        self.long_run_growth = statistics.long_run_growth[self.starts]
        self._unit_shares = (self.active_nodes / self.units.sum(axis=1, keepdims=True))[..., None]

    def average_over_units(self, values: Array) -> Array:
        """Average values of shape (origins, ..., units or nodes) over the active units."""
        width = values.shape[-1]
        means = values.reshape(len(values), -1, width) @ self._unit_shares[:, :width]
        return means.reshape(values.shape[:-1])

    def append_hub(self, values: Array) -> Array:
        """Extend values of shape (origins, ..., units) to the nodes, with the units' mean."""
        return np.concatenate([values, self.average_over_units(values)[..., None]], axis=-1)

    @cached_property
    def graphs(self) -> Stack:
        """The graph on the nodes at each origin."""
        return self.history.stack_prediction_graphs(self.units)

    @cached_property
    def lags(self) -> Array:
        """Growth up to each start, the latest first, of shape (origins, lags, nodes)."""
        return self.append_hub(self.history.get_lags(self.starts))

    @cached_property
    def neighbour_lags(self) -> Array:
        """W times the `lags`."""
        return self.graphs.lag(self.lags)

    @cached_property
    def slow_terms(self) -> Array:
        """The terms that hold no lags, of shape (origins, steps, slow terms, nodes)."""
        return self.append_hub(
            compute_slow_terms(
                self.terms, self.statistics, self.starts, self.units, self._x_periods
            )
        )

    def get_season(self, steps: Array) -> Array:
        """Get the usual excess of regional growth so many steps on, by origin and step."""
        excess = self.statistics.seasonal_excess
        starts = self.starts[:, None]
        season = excess[starts, (starts + steps) % excess.shape[1]]
        return np.zeros(season.shape) if "season" in self.muted else season

    def mute(self, influences: Collection[str], covariates: Collection[str]) -> Self:
        """Copy the snapshot, as if some things that move a forecast were absent.

        Parameters
        ----------
        influences : collection of str
            Any of "season"; "region", which puts the region's recent growth at its usual rate;
            "own", which does that for each unit's deviation; and "neighbours", which lets the
            region's mean stand in for them.
        covariates : collection of str
            Those to hold at each unit's usual value.
        """
        regional = self.lags[..., -1:]
        deviations = 0 if "own" in influences else self.lags - regional
        other = self.with_usual_covariates(names=covariates)
        other.muted = frozenset(influences)
        other.graphs = self.graphs  # with the factorisations made so far
        if "region" in influences:
            season = other.get_season(-np.arange(self.terms.n_lags))
            regional = (self.long_run_growth[:, None] + season)[..., None]
        other.lags = np.broadcast_to(regional + deviations, self.lags.shape)
        other.neighbour_lags = other.average_neighbours(other.lags)
        return other

    def average_neighbours(self, values: Array) -> Array:
        """Average values of shape (origins, ..., nodes) over each node's neighbours."""
        if "neighbours" in self.muted:
            return np.broadcast_to(self.average_over_units(values)[..., None], values.shape)
        return self.graphs.lag(values)

    def build_terms(self, lags: Array, step: int = 0) -> Array:
        """Build every term of one step, counted from 0.

        Parameters
        ----------
        lags : ndarray of shape (origins, lags, nodes)
            The growth before that step, the latest first.
        step : int

        Returns
        -------
        ndarray of shape (origins, terms, nodes)
        """
        grouped = self.terms.lag_weights[self.terms.kinds == "region"] @ lags
        neighbours = self.average_neighbours(grouped)
        regional = np.broadcast_to(self.average_over_units(grouped)[..., None], grouped.shape)
        return np.concatenate([lags, neighbours, regional, self.slow_terms[:, step]], axis=1)

    def _sees_future_covariates(self, origins: Array | int) -> Array:
        """Mark the origins whose paths use later covariates: a forecast's, or conditional ones."""
        return np.logical_or(origins == self.forecast_origin, self.terms.x_lag == 0)

    @property
    def _x_periods(self) -> Array:
        """The period whose covariates each step takes, of shape (origins, steps)."""
        origins = self.origins[:, None]
        wanted = self.starts[:, None] + np.arange(1, self.n_steps + 1) - self.terms.x_lag
        return np.where(self._sees_future_covariates(origins), wanted, np.minimum(wanted, origins))

    def mark_fresh_covariates(self) -> Array:
        """Mark the steps, by origin and step, whose covariates are not just carried forward."""
        periods = self._x_periods
        has_values = np.any(~np.isnan(self.history.x), axis=(1, 2))
        fresh = has_values.take(periods, mode="clip") & (periods < len(self.history.x))
        fresh[:, 1:] &= periods[:, 1:] > periods[:, :-1]
        return fresh

    def with_usual_covariates(
        self, steps: Array | bool = True, names: Collection[str] | None = None
    ) -> Self:
        """Copy the snapshot, with some covariates, or all, at each unit's mean.

        `steps` marks by origin and step where that is done; by default everywhere.
        """
        usual = self.slow_terms.copy()
        usual[:, :, self.terms.is_covariate[self.terms.is_slow]] = 0
        if self.terms.with_raw_covariates:
            means = np.nan_to_num(self.statistics.x_mean[self.starts]).swapaxes(1, 2)
            is_raw = self.terms.kinds[self.terms.is_slow] == "raw"
            usual[:, :, is_raw] = self.append_hub(means)[:, None]
        is_replaced = np.asarray(steps)[..., None, None]
        if names is not None:
            is_replaced = is_replaced & self.terms.mark_covariates(names)[self.terms.is_slow, None]
        other = copy(self)
        other.slow_terms = np.where(is_replaced, usual, self.slow_terms)
        return other

    def mark_carried_covariates(self, origin: int) -> Array:
        """Mark the active units that lack a covariate which one origin's path needs: (units,)."""
        index = self.origins.searchsorted(origin)
        last_needed = origin
        if self._sees_future_covariates(origin):
            last_needed += self.horizons[index] - self.terms.x_lag
        return self.units[index] & self.history.lacks_covariates(range(origin + 1, last_needed + 1))

    @property
    def is_behind(self) -> Array:
        """Marks the origins at which the region has no value, so that paths start earlier."""
        return self.starts < self.origins

    @cached_property
    def latest(self) -> Array:
        """The levels at each start, by origin and unit. A stale unit's moved on with its region."""
        logs = self.history.estimate_logs(self.starts, self.lags[..., :-1])
        return np.exp(logs + self.history.cleaned.offset[self.origins])

    def convert_to_levels(self, paths: Array) -> Array:
        """Convert log growth of shape (origins, steps, nodes) to levels in y's own units.

        The result has the shape (origins, 1 + horizons, units). Horizon 0 is the origin itself,
        which is a prediction too where the path starts before it.
        """
        change = np.zeros((len(paths), 1 + paths.shape[1], self.units.shape[1]))
        np.cumsum(paths[..., :-1], axis=1, out=change[:, 1:])
        with np.errstate(over="ignore", invalid="ignore"):
            levels = self.latest[:, None] * np.exp(change)  # (origins, 1 + steps, units)
        delay = self.origins - self.starts
        for index in np.flatnonzero(self.history.cleaned.thin[self.origins]).tolist():
            levels[index] *= self._measure_early_reports(index, levels[index, delay[index]])
        steps = delay[:, None] + np.arange(self.horizons.max() + 1)
        return levels[np.arange(len(levels))[:, None], steps.clip(max=self.n_steps)]

    def _measure_early_reports(self, index: int, expected: Array) -> Array:
        """Compute the factor by which a thin origin's few values move each unit's `expected` level.

        A unit that reported has its own surprise. The others get the mean over all units, with 0
        for each that did not.
        """
        origin = self.origins[index]
        y = self.history.y[origin]
        reported = self.units[index] & ~self.history.cleaned.outlier[origin] & (y > 0)
        surprise = np.log(np.where(reported, y / expected, 1))
        return np.exp(np.where(reported, surprise, surprise.sum() / self.units[index].sum()))

    def classify_units(self) -> Array:
        return basis.classify_units(self.history, self.origins)

    def note_weak_units(self) -> list[Note]:
        return basis.note_weak_units(self.history, int(self.origins[-1]), self.units[-1])
