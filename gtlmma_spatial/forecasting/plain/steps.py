"""One region's window at one origin, and the paths that start from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.notes import Note
from ..._support.text import count, listing
from ..._support.types import Array
from ...averaging import Criterion
from ...data.estimates import Estimates
from ...data.transforms import Scale, moments
from ...errors import FitError
from ...models.arrays import Rows, Solved
from ...spatial import SpatialOperator
from ..history import History
from ..recipe import Fitted, Step, Stretch
from ..shelf import Others
from ..slate import Candidates, OneByOne
from .protocol import Protocol


class Window(Step):
    """The stacked periods that end at `origin`, and the regressors of the period after them.

    The origin's units are those that can also be predicted, so that training and prediction
    share a graph. Whether a unit's y is observed after the origin plays no part.
    """

    def __init__(
        self, recipe: Protocol, history: History, origin: int, final: bool, predicting: bool = True
    ) -> None:
        self.recipe, self.history, self.origin, self.final = recipe, history, origin, final
        self.carried, self.caveats = set(), []
        regressors, usable = self._complete(origin)
        ahead = self._regressors(origin + 1)
        if predicting or not recipe.conditional:
            usable &= ~np.isnan(ahead.sum(axis=1)) & history.has_extra(
                origin + 1 - recipe.extra_lag
            )
        if not usable.any():
            self._refuse(regressors + ahead if predicting else regressors)
        self.units = np.flatnonzero(usable)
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
            lags = slice(len(recipe.covariates), None)
            centre[lags], spread[lags] = self.scale.centre, self.scale.spread
        self.y = self.scale.standardise(y)
        self.rows = self._rows(x, blocks, when, units)
        self.ahead = self._rows(ahead[usable], [block], np.array(origin + 1), self.units)

    def _regressors(self, period: int) -> Array:
        """What explains that period: lagged covariates, then lags of y, the latest first."""
        lags = self.history.series[period - self.recipe.lags : period][::-1]
        return np.hstack([self.history.covariates(period - self.recipe.x_lag), lags.T])

    def _complete(self, period: int) -> tuple[Array, Array]:
        """The period's regressors, and which units have all of them and y."""
        regressors = self._regressors(period)
        whole = ~np.isnan(regressors.sum(axis=1) + self.history.series[period])
        return regressors, whole & self.history.has_extra(period - self.recipe.extra_lag)

    def _refuse(self, regressors: Array) -> None:
        values = np.column_stack([self.history.series[self.origin], regressors])
        names = np.array([self.recipe.response, *self.recipe.variables])
        lacking = names[np.isnan(values).all(axis=0)]
        cause = f"all lack {listing(lacking, 3)}" if len(lacking) else "each has a gap"
        raise FitError(
            f"No unit is complete: {cause}. Fill the gaps, or use fewer covariates or lags."
        )

    def _standardised(self, regressors: Array) -> Array:
        return (regressors - self._moments[0]) / self._moments[1] if self._moments else regressors

    def _rows(self, x: Array, blocks: Sequence[Any], periods: Array, units: Array) -> Rows:
        recipe, operator = self.recipe, SpatialOperator(blocks) if blocks[-1] else None
        extra = self.history.extra(periods - recipe.extra_lag, units)
        return Rows(self._standardised(x), recipe.variables, recipe.response, operator, extra)

    def training(self) -> tuple[Rows, Array]:
        return self.rows, self.y

    def advance(self, rows: Rows, predicted: Array, ahead: int) -> Rows:
        """The regressors for `ahead` periods on, from those and the prediction one period sooner.

        A covariate keeps its last value unless it is known at the origin, or given to a forecast.
        """
        history, recipe, lags = self.history, self.recipe, len(self.recipe.covariates)
        moved, extra = rows.X.copy(), rows.extra
        if recipe.lags:
            moved[:, lags:] = np.column_stack([predicted, rows.X[:, lags:-1]])
        if recipe.conditional or self.final or ahead <= recipe.x_lag:
            x = history.covariates(self.origin + ahead - recipe.x_lag)[self.units]
            x = self._standardised(np.hstack([x, moved[:, lags:]]))[:, :lags]
            self.carried |= {*history.named(self.units[np.isnan(x).any(axis=1)])}
            moved[:, :lags] = np.where(np.isnan(x), moved[:, :lags], x)
            extra = history.extra(np.array(self.origin + ahead - recipe.extra_lag), self.units)
        return replace(rows, X=moved, extra=extra)


@dataclass(frozen=True)
class Windows(Stretch):
    """Windows side by side."""

    steps: Sequence[Window]

    def bind(self, own: Sequence[Fitted], others: Sequence[Others]) -> OneByOne:
        return OneByOne(list(map(_Candidates, self.steps, own, [one.offers for one in others])))


class _Candidates(Candidates):
    def __init__(self, step: Window, own: Fitted, others: Sequence[Estimates]) -> None:
        assert isinstance(own, Solved)
        self._step, self._penalty = step, own.penalty
        self._pool = own.bind(step.rows, [own.estimates, *others])
        self._alone = not others

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        return self._pool.fitted_and(self._step.ahead)

    def weights(self) -> Array:
        if self._alone:
            return np.ones(1)
        return Criterion(self._step.y[:, None] - self._means[0], self._penalty).weights(quick=True)

    @cached_property
    def next(self) -> Array:
        return self._pool.predict(self._step.ahead) if self._alone else self._means[1]

    def levels(self, weights: Array, horizon: int) -> Array:
        step, used = self._step, weights > 0
        path, rows = [self.next[:, used] @ weights[used]], step.ahead
        for ahead in range(2, horizon + 1):
            rows = step.advance(rows, path[-1], ahead)
            path.append(self._pool.mix(rows, weights))
        return step.scale.levels(np.array(path), step.recent(0)[0])
