"""One region's window at one origin."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.notes import Note
from ..._support.text import count, listing
from ..._support.types import Array
from ...data.transforms import Scale, moments
from ...errors import FitError
from ...models.arrays import Rows
from ...spatial import SpatialOperator
from ..design import Design
from ..history import History
from ..recipe import Recipe


class Window(Design):
    """The stacked periods that end at `origin`, and the regressors of the period after them.

    The origin's units are those that can also be predicted, so that training and prediction
    share a graph. Whether a unit's y is observed after the origin plays no part.

    Attributes
    ----------
    rows, y, ahead
        The training set, and the regressors of the next period.
    notes : list of Note
        What was left out.
    """

    def __init__(
        self,
        recipe: Recipe[Any, Any, Any],
        history: History,
        origin: int,
        horizon: int = 1,
        final: bool = False,
        predicting: bool = True,
    ) -> None:
        self.recipe, self.history, self.origin, self.final = recipe, history, origin, final
        self.origins, self.horizons = np.array([origin]), np.array([horizon])
        lags = (f"{history.response}_lag{n}" for n in range(1, recipe.lags + 1))
        self._names = (*recipe.covariates, *lags)
        # Further columns, such as a model's groups, lag as the covariates do.
        self._extra_lag = recipe.x_lag if recipe.covariates else 1
        regressors, usable = self._complete(origin)
        ahead = self._regressors(origin + 1)
        if predicting or not recipe.conditional:
            usable &= ~np.isnan(ahead.sum(axis=1)) & history.has_extra(origin + 1 - self._extra_lag)
        if not usable.any():
            self._refuse(regressors + ahead if predicting else regressors)
        self.units = usable[None]
        self._places = np.flatnonzero(usable)
        block, notes = history.graph(usable)
        self.notes = list(notes)
        if lost := history.named(~usable):
            message = f"Left out {count(len(lost), 'unit')} with missing values: {listing(lost)}."
            self.notes.append(Note("incomplete", message, ids=lost))

        parts = []
        for period in range(origin - recipe.window + 1, origin):
            earlier, complete = self._complete(period)
            try:
                parts.append((period, complete, earlier[complete], history.graph(complete)[0]))
            except FitError:
                continue
        if len(parts) < recipe.window - 1:
            message = "Some periods of the window have too few complete units, and were left out."
            self.notes.append(Note("short-window", message))
        periods, masks, xs, blocks = zip(
            *parts, (origin, usable, regressors[usable], block), strict=True
        )
        places, units = np.nonzero(masks)
        when = np.array(periods)[places]
        x, y = np.vstack(xs), history.series[when, units]

        self.scale, self._moments = Scale.fit(recipe.transform, y), None
        if recipe.transform == "zscore":
            self._moments = centre, spread = moments(x)
            own = slice(len(recipe.covariates), None)
            centre[own], spread[own] = self.scale.centre, self.scale.spread
        self.y = self.scale.standardise(y)
        self.rows = self._rows(x, blocks, when, units)
        self.ahead = self._rows(ahead[usable], [block], np.array(origin + 1), self._places)

    @property
    def latest(self) -> Array:
        return self.history.y[self.origins]

    def _regressors(self, period: int) -> Array:
        """What explains that period: lagged covariates, then lags of y, the latest first."""
        lags = self.history.series[period - self.recipe.lags : period][::-1]
        return np.hstack([self.history.covariates(period - self.recipe.x_lag), lags.T])

    def _complete(self, period: int) -> tuple[Array, Array]:
        """The period's regressors, and which units have all of them and y."""
        regressors = self._regressors(period)
        whole = ~np.isnan(regressors.sum(axis=1) + self.history.series[period])
        return regressors, whole & self.history.has_extra(period - self._extra_lag)

    def _refuse(self, regressors: Array) -> None:
        values = np.column_stack([self.history.series[self.origin], regressors])
        names = np.array([self.history.response, *self._names])
        lacking = names[np.isnan(values).all(axis=0)]
        cause = f"all lack {listing(lacking, 3)}" if len(lacking) else "each has a gap"
        raise FitError(
            f"No unit is complete: {cause}. Fill the gaps, or use fewer covariates or lags."
        )

    def _standardised(self, regressors: Array) -> Array:
        return (regressors - self._moments[0]) / self._moments[1] if self._moments else regressors

    def _rows(self, x: Array, blocks: Sequence[Any], periods: Array, units: Array) -> Rows:
        operator = SpatialOperator(blocks) if blocks[-1] else None
        extra = self.history.extra(periods - self._extra_lag, units)
        return Rows(self._standardised(x), self._names, self.history.response, operator, extra)

    def _knows_covariates(self, ahead: int) -> bool:
        return self.recipe.conditional or self.final or ahead <= self.recipe.x_lag

    def carried(self, origin: int) -> Array:
        known = filter(self._knows_covariates, range(2, self.horizons[0] + 1))
        periods = [origin + ahead - self.recipe.x_lag for ahead in known]
        return self.units[0] & self.history.lacks_covariates(periods)

    def advance(self, rows: Rows, predicted: Array, ahead: int) -> Rows:
        """The regressors for `ahead` periods on, from those and the prediction one period sooner.

        A covariate keeps its last value unless it is known at the origin, or given to a forecast.
        """
        history, recipe, lags = self.history, self.recipe, len(self.recipe.covariates)
        moved, extra = rows.X.copy(), rows.extra
        if recipe.lags:
            moved[:, lags:] = np.column_stack([predicted, rows.X[:, lags:-1]])
        if self._knows_covariates(ahead):
            x = history.covariates(self.origin + ahead - recipe.x_lag)[self._places]
            x = self._standardised(np.hstack([x, moved[:, lags:]]))[:, :lags]
            moved[:, :lags] = np.where(np.isnan(x), moved[:, :lags], x)
            extra = history.extra(np.array(self.origin + ahead - self._extra_lag), self._places)
        return replace(rows, X=moved, extra=extra)
