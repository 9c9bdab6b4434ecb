"""One region's rows. Each period's are made from what was known before it, and never change."""

from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...models.arrays import Rows
from ...spatial import SpatialOperator
from .history import FilledHistory, padded
from .signals import Signals


class Period(NamedTuple):
    """The terms that explain one period, for the units that were alive before it."""

    alive: Array
    X: Array


class Periods:
    """The rows by period. They are far larger than the history, so are not kept with it.

    Attributes
    ----------
    fitted : ndarray
        The periods in which some growth was observed.
    """

    def __init__(self, history: FilledHistory, x_lag: int) -> None:
        self.history, self.terms, self.x_lag = history, history.terms, x_lag
        self.signals = Signals(history.series, history.x, history.terms)
        self.fitted = np.flatnonzero((~np.isnan(history.series)).any(axis=1))
        self._made: dict[int, Period] = {}

    def __getitem__(self, period: int) -> Period:
        if period not in self._made:
            history, origin = self.history, period - 1
            alive = history.alive(origin)
            block = history.linked(alive)
            slow = self.signals.columns(origin, period, period - self.x_lag)[alive]
            window = padded(history.windows(np.array([origin]))[0][:, alive].T, block).T
            matrix = self.terms.matrix(window, block, padded(slow, block))
            self._made[period] = Period(alive, matrix[: len(slow)])
        return self._made[period]

    def observed(self, period: int) -> tuple[Rows, Array, Array]:
        """The rows to fit in one period, on the graph of exactly those; their y; their units."""
        history, (alive, matrix) = self.history, self[period]
        used, operator = ~np.isnan(history.series[period]), None
        # Where most units have no shape, a graph is not worth the loss of their rows.
        if (block := history.graph(used)[0]) and 2 * block.n >= used.sum():
            used, operator = used & history.placed, SpatialOperator([block])
        rows = Rows(matrix[used[alive]], self.terms.names, history.response, operator)
        return rows, history.series[period, used], np.flatnonzero(used)

    def usable(self, origin: int) -> tuple[int, Array]:
        """The lags of a fit at this origin, which leave a third of a short history; its periods."""
        first = self.history.first
        order = min(2 * (origin - first) // 3, self.history.spans.lags)
        return order, self.fitted[(self.fitted > first + order) & (self.fitted <= origin)]
