"""Many small graphs as one sparse system, so that one call serves them all."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.types import Array
from .lu import factorise_pattern
from .operator import Block, SpatialOperator


class _Ordering(NamedTuple):
    """A stack's present cells in a fill-reducing order, and its matrix in that order."""

    layers: Array  # (present cells,): each one's layer
    cells: Array  # (present cells,): each one's position among all cells
    pattern: sp.csc_array  # I + iW


class Stack:
    """Layers of the same units, each with its own graph on some of them, or with none.

    A layer is typically a period. A cell is one unit in one layer, and cells are numbered layer by
    layer. A unit outside a layer's graph has no effect there, and gets 0.

    Parameters
    ----------
    blocks : sequence of Block or None
        Each layer's graph, on the units that are present in it.
    present : ndarray of bool, of shape (layers, units)
    """

    def __init__(self, blocks: Sequence[Block | None], present: Array) -> None:
        self.blocks = tuple(blocks)
        has_graph = np.array([block is not None for block in blocks])
        self.present = present & has_graph[:, None]
        self._matrix = _join_graphs(blocks, self.present)
        self._factors: dict[bytes, Any] = {}

    def lag(self, values: Array) -> Array:
        """Compute W @ values in each layer, for values of shape (layers, ..., units)."""
        n_layers, n_units = self.present.shape
        by_layer = values.reshape(n_layers, -1, n_units)
        by_cell = by_layer.swapaxes(1, 2).reshape(n_layers * n_units, -1)
        lagged = (self._matrix @ by_cell).reshape(n_layers, n_units, -1)
        return lagged.swapaxes(1, 2).reshape(values.shape)

    def _order_units(self) -> Array:
        """Put the units in a fill-reducing order.

        One region's graphs are alike, so the order of the largest suits each. The units that it
        lacks come first.
        """
        largest = int(self.present.sum(axis=1).argmax())
        block = self.blocks[largest]
        outside = np.flatnonzero(~self.present[largest])
        if block is None:
            return outside
        inside = np.flatnonzero(self.present[largest])
        return np.append(outside, inside[block.order])

    @cached_property
    def _ordering(self) -> _Ordering:
        unit_order = self._order_units()
        # With the layers interleaved, SuperLU finds no supernodes, which halves a small solve.
        unit_ranks, layers = np.nonzero(self.present[:, unit_order].T)
        cells = layers * self.present.shape[1] + unit_order[unit_ranks]
        diagonal = np.arange(len(cells), dtype=np.int32)
        rank_of_cell = np.zeros(self.present.size, dtype=np.int32)
        rank_of_cell[cells] = diagonal

        links = self._matrix.tocoo()
        rows = np.append(diagonal, rank_of_cell[links.row])
        columns = np.append(diagonal, rank_of_cell[links.col])
        values = np.append(np.ones(len(cells)), 1j * links.data)
        pattern = sp.csc_array((values, (rows, columns)), shape=(len(cells), len(cells)))
        return _Ordering(layers, cells, pattern)

    def _factorise(self, rho_by_layer: Array) -> Any:
        """Return the LU factors of I - rho W in all layers, for rho of shape (layers,)."""
        key = rho_by_layer.tobytes()
        if key not in self._factors:  # a candidate's serve its criterion and all of its paths
            layers, _cells, pattern = self._ordering
            rho_by_entry = rho_by_layer[layers[pattern.indices]]
            self._factors[key] = factorise_pattern(pattern, rho_by_entry)
        return self._factors[key]

    def make_solver(self, rhos: Array) -> Callable[[Array], Array]:
        """Make a function that applies (I - rho W)^-1, with a rho for each layer and candidate.

        Parameters
        ----------
        rhos : ndarray of shape (layers, candidates)

        Returns
        -------
        callable
            It takes and returns an array of shape (layers, candidates, columns, units).
        """
        n_layers, n_units = self.present.shape
        factors = [self._factorise(rho_by_layer) for rho_by_layer in rhos.T]
        cells = self._ordering.cells
        absent_cells = np.flatnonzero(~self.present)
        rank_of_cell = np.zeros(n_layers * n_units, dtype=np.intp)
        rank_of_cell[cells] = np.arange(len(cells))

        def solve(signals: Array) -> Array:
            by_candidate = signals.transpose(1, 2, 0, 3)  # (candidates, columns, layers, units)
            solutions = np.empty((len(factors), signals.shape[2], n_layers * n_units))
            for factor, signal, solution in zip(factors, by_candidate, solutions, strict=True):
                # With "clip", take checks no bounds, and is several times as fast as indexing.
                ordered = signal.reshape(solution.shape).take(cells, axis=1, mode="clip")
                ordered = factor.solve(ordered.T).T
                ordered.take(rank_of_cell, axis=1, out=solution, mode="clip")
            solutions[..., absent_cells] = 0
            return solutions.reshape(len(factors), -1, n_layers, n_units).transpose(2, 0, 1, 3)

        return solve


def _join_graphs(blocks: Sequence[Block | None], present: Array) -> sp.csr_array:
    """Join the layers' graphs in one (cells, cells) matrix, with empty rows for absent cells.

    `present` has shape (layers, units), and marks the rows of each layer's block.
    """
    graphs = [block for block in blocks if block is not None]
    links = SpatialOperator(graphs).to_sparse() if graphs else sp.csr_array((0, 0))
    cells = np.flatnonzero(present)
    row_lengths = np.zeros(present.size, dtype=np.intp)
    row_lengths[cells] = np.diff(links.indptr)
    row_starts = np.append(0, row_lengths.cumsum())
    return sp.csr_array(
        (links.data, cells[links.indices], row_starts), shape=(present.size, present.size)
    )
