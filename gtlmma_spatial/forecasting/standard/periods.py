"""One region's rows. Each period's are made from what was known before it, and never change."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import pieces
from ..._support.types import Array
from ...models.arrays import Rows
from ...models.running import Sample
from ...spatial import Block, SpatialOperator, Stack
from .history import FilledHistory
from .layers import Layers
from .signals import Signals


class Periods:
    """The rows by period. They are far larger than the history, so are not kept with it.

    Attributes
    ----------
    fitted : ndarray
        The periods in which some growth was observed. A place is a position among them.
    y : ndarray
        Growth by place and unit, as in `Layers`.
    """

    def __init__(self, history: FilledHistory, x_lag: int) -> None:
        self.history, self.x_lag = history, x_lag
        self.signals = Signals(history.series, history.x, history.terms)
        self.fitted = np.flatnonzero((~np.isnan(history.series)).any(axis=1))
        self.y = np.full((len(self.fitted), len(history.ids) + 1), np.nan)
        self.y[:, :-1] = history.series[self.fitted]
        self._terms = np.empty((len(self.y), len(history.terms.names), self.y.shape[1]))
        self._made, self._listed = np.zeros(len(self.y), dtype=bool), self.fitted.tolist()

    def until(self, period: int) -> int:
        """How many of the `fitted` periods there are up to this one."""
        return bisect_right(self._listed, period)

    def usable(self, origin: int) -> tuple[int, range]:
        """The lags of a fit at this origin, which leave a third of a short history; its places."""
        first = self.history.first
        order = min(2 * (origin - first) // 3, self.history.spans.lags)
        return order, range(self.until(first + order), self.until(origin))

    def terms(self, places: range) -> Array:
        """By place, term and unit. A unit that was not alive before gets the mean of the rest."""
        span = slice(places.start, places.stop)
        if not self._made[span].all():
            lacking = [place for place in places if not self._made[place]]
            for some in pieces(lacking, self.history.together()):
                periods = self.fitted[some]
                layers, now = Layers(self.history, periods - 1), periods[:, None]
                slow = self.signals.columns(layers.periods, now, now - self.x_lag)[:, 0]
                terms = layers.terms(layers.window, layers.padded(slow))
                np.copyto(terms, layers.mean(terms)[..., None], where=~layers.alive[:, None])
                self._terms[some], self._made[some] = terms, True
        return self._terms[span]

    def sample(self, place: int) -> tuple[Array, Block | None]:
        """Which units are fitted in one period, and the graph of exactly those."""
        history, used = self.history, ~np.isnan(self.y[place])
        # Where most units have no shape, a graph is not worth the loss of their rows.
        if not (block := history.graph(used[:-1])[0]) or 2 * block.n < used.sum():
            return used, None
        used[:-1] &= history.placed
        return used, block

    def stacked(self, places: Sequence[int | None]) -> Sample:
        """These periods' samples side by side. None stands for one without rows."""
        x = np.zeros((len(places), *self._terms.shape[1:]))
        y = np.full((len(places), self.y.shape[1]), np.nan)
        blocks: list[Block | None] = [None] * len(places)
        given = [place for place in places if place is not None]
        self.terms(range(min(given, default=0), max(given, default=-1) + 1))
        for layer, place in enumerate(places):
            if place is not None:
                used, blocks[layer] = self.sample(place)
                x[layer], y[layer, used] = self._terms[place], self.y[place, used]
        return Sample(x, y, Stack(blocks, ~np.isnan(y)))

    def observed(self, places: range) -> dict[int, tuple[Rows, Array, Array]]:
        """By period: its `sample` as rows, their y and their units."""
        names, parts = self.history.terms.names, {}
        for place, terms in zip(places, self.terms(places), strict=True):
            used, block = self.sample(place)
            operator = SpatialOperator([block]) if block else None
            rows = Rows(terms.T[used], names, self.history.response, operator)
            parts[self._listed[place]] = rows, self.y[place, used], np.flatnonzero(used)
        return parts
