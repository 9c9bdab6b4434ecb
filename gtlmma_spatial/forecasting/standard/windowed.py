"""Models that have no running sums, and are fitted on a window of periods."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._support.types import Array
from ...errors import FitError
from ...models import WorkingModel
from ...models.arrays import Rows, Solved
from ...spatial import SpatialOperator
from ..slate import Candidates
from .moment import Moment
from .moments import Moments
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
        self._moments = Moments([step])
        rows, self._y = step.training()
        self._pool = own.bind(
            rows, [own.estimates, *(o.estimates for o in offers[1:] if o.estimates)]
        )

    def weights(self) -> Array:
        if len(self._offers) == 1:
            return np.ones(1)
        residuals = self._y[:, None] - self._pool.fitted()
        return criterion(self._step, self._offers, residuals, self._penalty).weights(quick=True)

    def _rows(self, terms: Array, ahead: int) -> Rows:
        step, layers = self._step, self._moments.layers
        matrix, operator = terms[0].T[layers.graphs.present[0]], SpatialOperator(layers.blocks)
        units = np.resize(step.units, len(matrix))
        return step.simple_rows(matrix, operator, step.start + ahead, units)

    @cached_property
    def next(self) -> Array:
        layers, slow = self._moments.layers, self._moments.slow(np.ones(1, dtype=int))
        rows = self._rows(layers.terms(layers.window, slow[:, 0]), 1)
        return self._pool.predict(rows)[: len(self._step.units)]

    def levels(self, weights: Array, horizon: int) -> Array:
        # No root can be read off such a model, so growth is held to the range that was seen.
        shared, apart = 2 * np.sqrt(np.mean(self._y**2)), np.abs(self._y).max()
        moments, sizes = self._moments, self._moments.sizes([horizon])

        def predict(terms: Array, ahead: int) -> Array:
            growth = self._pool.mix(self._rows(terms, ahead), weights)
            mean, present = growth.mean(), moments.layers.graphs.present
            if not (abs(mean) <= shared and np.abs(growth - mean).max() <= apart):
                self._step.caveats.append(RAN_AWAY)
                growth = np.clip(mean, -shared, shared) + np.clip(growth - mean, -apart, apart)
            placed = np.zeros(present.shape)
            placed[present] = np.nan_to_num(growth)
            return placed

        return moments.levels(iterate(moments.layers, moments.slow(sizes), predict), sizes)[0]
