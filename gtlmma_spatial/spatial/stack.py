"""Many small graphs as one sparse system, so that one call serves them all."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support.types import Array
from .operator import Block, SpatialOperator, factorised


class Stack:
    """Layers of the same units, each with a graph on those that are `present`, or with none.

    Arrays have the layer as their first axis and the unit as their last. A unit outside a layer's
    graph has no effect there, and gets 0.
    """

    def __init__(self, blocks: Sequence[Block | None], present: Array) -> None:
        self.blocks = tuple(blocks)
        self.present = present & np.array([block is not None for block in blocks])[:, None]
        graphs, places = [block for block in blocks if block], np.flatnonzero(self.present)
        links = SpatialOperator(graphs).to_sparse() if graphs else sp.csr_array((0, 0))
        counts = np.zeros(present.size + 1, dtype=np.intp)
        counts[places + 1] = np.diff(links.indptr)
        parts = links.data, places[links.indices], counts.cumsum()
        self._matrix = sp.csr_array(parts, shape=(present.size,) * 2)
        self._factors: dict[bytes, Any] = {}

    def lag(self, values: Array) -> Array:
        """W @ values."""
        layers, width = self.present.shape
        columns = values.reshape(layers, -1, width).swapaxes(1, 2).reshape(layers * width, -1)
        lagged = (self._matrix @ columns).reshape(layers, width, -1)
        return lagged.swapaxes(1, 2).reshape(values.shape)

    @cached_property
    def _pattern(self) -> tuple[Array, Array, sp.csc_array]:
        """The layers and units in a fill-reducing order, and I + iW in that order."""
        width, links = self.present.shape[1], self._matrix.tocoo()
        # One region's graphs are alike, so the order of the largest suits each.
        largest = int(self.present.sum(axis=1).argmax())
        block, present = self.blocks[largest], self.present[largest]
        order = np.append(
            np.flatnonzero(~present), np.flatnonzero(present)[block.order if block else []]
        )
        # With the layers interleaved, SuperLU finds no supernodes, which halves a small solve.
        ranks, layers = np.nonzero(self.present[:, order].T)
        units, diagonal = order[ranks], np.arange(len(layers), dtype=np.int32)
        places = np.zeros(self.present.size, dtype=np.int32)
        places[layers * width + units] = diagonal
        cells = [np.append(diagonal, places[side]) for side in links.coords]
        values = np.append(np.ones(len(units)), 1j * links.data)
        return layers, units, sp.csc_array((values, cells), shape=(len(units),) * 2)

    def solver(self, rhos: Array) -> Callable[[Array], Array]:
        """S^-1, for `rhos` by layer and candidate. It takes [layer, candidate, column, unit]."""
        (layers, units, pattern), (count, width) = self._pattern, self.present.shape
        for each in rhos.T:  # a candidate's factors serve its criterion and all of its paths
            if each.tobytes() not in self._factors:
                self._factors[each.tobytes()] = factorised(pattern, each[layers[pattern.indices]])
        factors = [self._factors[each.tobytes()] for each in rhos.T]
        forth, absent = layers * width + units, np.flatnonzero(~self.present)
        back = np.zeros(count * width, dtype=np.intp)
        back[forth] = np.arange(len(forth))

        def solve(signals: Array) -> Array:
            solved = np.empty((len(factors), signals.shape[2], count * width))
            for own, given, out in zip(factors, signals.transpose(1, 2, 0, 3), solved, strict=True):
                # Unchecked takes are several times as fast as indexing.
                ordered = given.reshape(out.shape).take(forth, axis=1, mode="clip")
                own.solve(ordered.T).T.take(back, axis=1, out=out, mode="clip")
            solved[..., absent] = 0
            return solved.reshape(len(factors), -1, count, width).transpose(2, 0, 1, 3)

        return solve
