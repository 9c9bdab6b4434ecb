"""A target's candidates on one window, weighed by the paper's criterion."""

import numpy as np

from ..._support.types import Array
from ...averaging import Criterion
from ...data.estimates import Estimates
from ...models.arrays import Solved
from ..predict import Candidates, Notes
from ..share import Sources
from .design import Window


class PlainCandidates(Candidates):
    """The target's `own` fit, and the others' estimates."""

    def __init__(self, window: Window, own: Solved, sources: Sources[Estimates]) -> None:
        self._window, self._places = window, sources.candidates(window.history.name)
        others = [sources.by_place[place] for place in self._places[1:].tolist()]
        self._pool, shares = own.bind(window.rows, [own.estimates, *others]), np.ones(1)
        if others:
            fitted, self._next = self._pool.fitted_and(window.ahead)
            shares = Criterion(window.y[:, None] - fitted, own.penalty).weights(quick=True)
        else:
            self._next = self._pool.predict(window.ahead)
        self.weights = np.full((1, len(sources.names)), np.nan)
        self.weights[0, self._places] = shares

    def next(self) -> Array:
        values = np.full((*self._window.units.shape, self.weights.shape[1]), np.nan)
        values[0][np.ix_(self._window.units[0], self._places)] = self._next
        return values

    def paths(self, weights: Array) -> tuple[Array, Notes]:
        window, units, shares = self._window, self._window.units[0], weights[0, self._places]
        path, rows = [self._next[:, shares > 0] @ shares[shares > 0]], window.ahead
        for ahead in range(2, window.horizons[0] + 1):
            rows = window.advance(rows, path[-1], ahead)
            path.append(self._pool.mix(rows, shares))
        levels = np.full((len(path), len(units)), np.nan)
        levels[:, units] = window.scale.levels(np.array(path), window.latest[0, units])
        return np.vstack([window.latest, levels])[None], []
