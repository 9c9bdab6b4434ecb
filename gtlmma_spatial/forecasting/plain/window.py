"""One region's window of stacked periods at one origin.

An *origin* is the last period whose y a forecast may use. A *horizon* counts periods from the
origin. The *transformed* scale is that of the model: log growth, logs, z-scores or y itself.
*Levels* are in y's own units.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ..._support.types import Array
from ...data.transforms import Scale, compute_moments
from ...errors import FitError
from ...models.arrays import Rows
from ...spatial import Block, SpatialOperator
from ..prepare.history import History
from ..prepare.snapshot import Snapshot
from ..recipe import Recipe


class _TrainingPeriod(NamedTuple):
    """One period of a window: which units are complete, their regressors, and their graph."""

    period: int
    units: Array
    regressors: Array
    graph: Block | None


class Window(Snapshot):
    """The stacked periods that end at an origin, and the regressors of the period after them.

    The origin's units are those that can also be predicted, so that training and prediction
    share a graph. Whether a unit's y is observed after the origin plays no part.

    Parameters
    ----------
    recipe : Recipe
    history : History
    origin, horizon : int
    is_forecast : bool
        Whether its path may use the covariates that are given for later periods.
    predicts : bool
        False for a fit that is only shared, which needs no covariates beyond its origin.

    Attributes
    ----------
    rows : Rows
        The training set.
    y : ndarray of shape (rows,)
    next_rows : Rows
        The regressors of the next period.
    notes : list of Note
        What was left out.
    """

    def __init__(
        self,
        recipe: Recipe[Any, Any],
        history: History,
        origin: int,
        horizon: int = 1,
        is_forecast: bool = False,
        predicts: bool = True,
    ) -> None:
        self.history = history
        self.origin = origin
        self.origins = np.array([origin])
        self.horizons = np.array([horizon])
        self._recipe = recipe
        self._is_forecast = is_forecast
        lag_names = [f"{history.response}_lag{lag}" for lag in range(1, recipe.lags + 1)]
        self._names = (*recipe.covariates, *lag_names)
        # Further columns, such as a model's groups, lag as the covariates do.
        self._extra_lag = recipe.x_lag if recipe.covariates else 1

        regressors = self._build_regressors(origin)
        next_regressors = self._build_regressors(origin + 1)
        usable = self._mark_complete(origin, regressors)
        if predicts or not recipe.conditional:
            usable &= ~np.isnan(next_regressors.sum(axis=1))
            usable &= history.extra_columns.mark_complete(origin + 1 - self._extra_lag)
        if not usable.any():
            self._refuse(regressors + next_regressors if predicts else regressors)
        self.units = usable[None]
        self._unit_numbers = np.flatnonzero(usable)

        graph, graph_notes = history.build_graph(usable)
        earlier = self._collect_earlier_periods()
        self.notes = [*graph_notes, *self._note_left_out(len(earlier))]
        self._stack([*earlier, _TrainingPeriod(origin, usable, regressors[usable], graph)])
        next_period = np.array(origin + 1)
        self.next_rows = self._make_rows(
            next_regressors[usable], [graph], next_period, self._unit_numbers
        )

    @property
    def latest(self) -> Array:
        return self.history.y[self.origins]

    def convert_to_levels(self, paths: Array) -> Array:
        """Convert the transformed y, of shape (1, horizons, usable units), to levels.

        The result has the shape (1, 1 + horizons, units). It starts with the levels at the origin,
        and is NaN after that for a unit that cannot be predicted.
        """
        usable = self.units[0]
        ahead = np.full((paths.shape[1], len(usable)), np.nan)
        ahead[:, usable] = self.scale.to_levels(paths[0], self.latest[0, usable])
        return np.vstack([self.latest, ahead])[None]

    def mark_carried_covariates(self, origin: int) -> Array:
        """Mark the usable units that lack a covariate which the path looks up: (units,)."""
        horizons = filter(self._knows_covariates, range(2, self.horizons[0] + 1))
        periods = [origin + horizon - self._recipe.x_lag for horizon in horizons]
        return self.units[0] & self.history.lacks_covariates(periods)

    def advance_rows(self, rows: Rows, predicted: Array, horizon: int) -> Rows:
        """Make the regressors for a horizon, from the `rows` and prediction of the one before.

        A covariate keeps its last value unless it is known at the origin, or given to a forecast.
        """
        recipe = self._recipe
        n_covariates = len(recipe.covariates)
        regressors = rows.X.copy()
        extra = rows.extra
        if recipe.lags:
            regressors[:, n_covariates:] = np.column_stack([predicted, rows.X[:, n_covariates:-1]])
        if self._knows_covariates(horizon):
            x = self.history.get_x(self.origin + horizon - recipe.x_lag)[self._unit_numbers]
            x = self._standardise(np.hstack([x, regressors[:, n_covariates:]]))[:, :n_covariates]
            regressors[:, :n_covariates] = np.where(np.isnan(x), regressors[:, :n_covariates], x)
            extra_period = np.array(self.origin + horizon - self._extra_lag)
            extra = self.history.extra_columns.look_up(extra_period, self._unit_numbers)
        return replace(rows, X=regressors, extra=extra)

    def _knows_covariates(self, horizon: int) -> bool:
        """Tell whether the path may look up the covariates that a horizon needs."""
        return self._recipe.conditional or self._is_forecast or horizon <= self._recipe.x_lag

    def _build_regressors(self, period: int) -> Array:
        """Build what explains a period, by unit: lagged covariates, then lags, the latest first."""
        lags = self.history.modelled[period - self._recipe.lags : period][::-1]
        return np.hstack([self.history.get_x(period - self._recipe.x_lag), lags.T])

    def _mark_complete(self, period: int, regressors: Array) -> Array:
        """Mark the units that have y, all these regressors and any further columns in a period."""
        complete = ~np.isnan(regressors.sum(axis=1) + self.history.modelled[period])
        return complete & self.history.extra_columns.mark_complete(period - self._extra_lag)

    def _collect_earlier_periods(self) -> list[_TrainingPeriod]:
        """Collect the window's periods before the origin that have enough units for a graph."""
        periods = []
        for period in range(self.origin - self._recipe.window + 1, self.origin):
            regressors = self._build_regressors(period)
            complete = self._mark_complete(period, regressors)
            try:
                graph, _ = self.history.build_graph(complete)
            except FitError:
                continue
            periods.append(_TrainingPeriod(period, complete, regressors[complete], graph))
        return periods

    def _note_left_out(self, n_earlier_periods: int) -> list[Note]:
        """Note the units and the periods that gaps kept out of the window."""
        notes = []
        if ids := self.history.get_ids(~self.units[0]):
            message = (
                f"Left out {format_count(len(ids), 'unit')} with missing values: "
                f"{format_list(ids)}."
            )
            notes.append(Note("incomplete", message, ids=ids))
        if n_earlier_periods < self._recipe.window - 1:
            message = "Some periods of the window have too few complete units, and were left out."
            notes.append(Note("short-window", message))
        return notes

    def _stack(self, periods: Sequence[_TrainingPeriod]) -> None:
        """Stack the periods as `rows` and `y`, and learn the `scale` from them."""
        indices, units = np.nonzero([period.units for period in periods])
        row_periods = np.array([period.period for period in periods])[indices]
        regressors = np.vstack([period.regressors for period in periods])
        y = self.history.modelled[row_periods, units]

        self.scale = Scale.fit(self._recipe.transform, y)
        self._moments = None
        if self._recipe.transform == "zscore":
            centre, spread = compute_moments(regressors)
            own_lags = slice(len(self._recipe.covariates), None)
            centre[own_lags] = self.scale.centre
            spread[own_lags] = self.scale.spread
            self._moments = centre, spread
        self.y = self.scale.standardise(y)
        graphs = [period.graph for period in periods]
        self.rows = self._make_rows(regressors, graphs, row_periods, units)

    def _standardise(self, regressors: Array) -> Array:
        """Standardise regressors by the training set's moments, if the transform does that."""
        if self._moments is None:
            return regressors
        centre, spread = self._moments
        return (regressors - centre) / spread

    def _make_rows(
        self, regressors: Array, graphs: Sequence[Any], periods: Array, units: Array
    ) -> Rows:
        """Label some regressors, and give them their graph and further columns.

        Parameters
        ----------
        regressors : ndarray of shape (rows, regressors)
        graphs : sequence of Block or None
            One for each period.
        periods, units : ndarray of shape (rows,)
        """
        operator = SpatialOperator(graphs) if graphs[-1] else None
        extra = self.history.extra_columns.look_up(periods - self._extra_lag, units)
        response = self.history.response
        return Rows(self._standardise(regressors), self._names, response, operator, extra)

    def _refuse(self, regressors: Array) -> NoReturn:
        """Say why no unit is complete, given its regressors with NaN where any is missing."""
        values = np.column_stack([self.history.modelled[self.origin], regressors])
        names = np.array([self.history.response, *self._names])
        lacking = names[np.isnan(values).all(axis=0)]
        cause = f"all lack {format_list(lacking, 3)}" if len(lacking) else "each has a gap"
        raise FitError(
            f"No unit is complete: {cause}. Fill the gaps, or use fewer covariates or lags."
        )
