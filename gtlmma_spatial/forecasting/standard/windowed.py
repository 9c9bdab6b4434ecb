"""Models that have no running sums, and are fitted on a window of periods."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._support.types import Array
from ...errors import FitError
from ...models import WorkingModel
from ...models.arrays import Rows, Solved
from ..slate import Candidates
from .moment import Moment
from .offers import Offer
from .paths import iterate
from .stability import RAN_AWAY
from .weighing import criterion


def fit_window(model: WorkingModel, step: Moment) -> Solved:
    """The region's own fit."""
    rows, y = step.training()
    if model.spatial and rows.operator is None:
        raise FitError("That model needs two or more units with shapes. SAR can do without.")
    try:
        return model.solve(rows, y)
    except np.linalg.LinAlgError as error:
        raise FitError(
            f"The model's algebra failed ({error}). It may need a longer history."
        ) from None


class Windowed(Candidates):
    """Candidates of any other model, weighed on the window that it was fitted on."""

    def __init__(self, step: Moment, own: Solved, offers: Sequence[Offer]) -> None:
        self._step, self._offers, self._penalty = step, offers, own.penalty
        rows, self._y = step.training()
        self._pool = own.bind(
            rows, [own.estimates, *(o.estimates for o in offers[1:] if o.estimates)]
        )

    def weights(self) -> Array:
        if len(self._offers) == 1:
            return np.ones(1)
        residuals = self._y[:, None] - self._pool.fitted()
        return criterion(self._step, self._offers, residuals, self._penalty).weights(quick=True)

    def _rows(self, matrix: Array, ahead: int) -> Rows:
        step = self._step
        return step.simple_rows(
            matrix, step.operator, step.start + ahead, np.resize(step.units, len(matrix))
        )

    @cached_property
    def next(self) -> Array:
        step = self._step
        matrix = step.history.terms.matrix(step.window, step.block, step.slow(1))
        return self._pool.predict(self._rows(matrix, 1))[: len(step.units)]

    def levels(self, weights: Array, horizon: int) -> Array:
        # No root can be read off such a model, so growth is held to the range that was seen.
        step, shared, apart = self._step, 2 * np.sqrt(np.mean(self._y**2)), np.abs(self._y).max()

        def predict(matrix: Array, ahead: int) -> Array:
            growth = self._pool.mix(self._rows(matrix, ahead), weights)
            mean = growth.mean()
            if abs(mean) <= shared and np.abs(growth - mean).max() <= apart:
                return growth
            step.caveats.append(RAN_AWAY)
            return np.nan_to_num(
                np.clip(mean, -shared, shared) + np.clip(growth - mean, -apart, apart)
            )

        return step.levels(iterate(step, predict, horizon))
