"""Row-standardised graphs on a region's units, or on any subset of them.

A *scheme* is the text that names how links were made, such as "knn-5" or "queen". An *island* is a
unit without a neighbour.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._support.notes import Note
from .._support.text import check_choice, check_count, format_count, format_list
from .._support.types import Array
from ..errors import FitError, InputError
from .builders import build_nearest
from .contiguity import link_touching
from .distance import link_within_radius
from .operator import Block
from .points import find_nearest, locate
from .subsets import SubsetNeighbours

if TYPE_CHECKING:
    from libpysal.graph import Graph

GRAPHS = ("knn", "queen", "rook", "distance")
CUSTOM = "custom"  # the scheme of links that the user brought


@dataclass(frozen=True)
class GraphSpec:
    """How to link the units of a region. It prints as its scheme.

    Attributes
    ----------
    kind : str
        One of `GRAPHS`.
    k : int
        The number of neighbours in a knn graph.
    radius : float or None
        How far the links of a distance graph reach, in metres.
    """

    kind: str = "knn"
    k: int = 5
    radius: float | None = None

    def __post_init__(self) -> None:
        check_choice("graph", self.kind, GRAPHS)
        check_count("k", self.k, 1)
        if self.kind != "distance":
            if self.radius is not None:
                raise InputError("Only a distance graph has a radius. Add --graph distance.")
        elif not (isinstance(self.radius, Real) and 0 < self.radius < np.inf):
            raise InputError(
                f"A distance graph needs a positive radius in metres (--radius); "
                f"got {self.radius!r}."
            )

    @classmethod
    def parse(cls, scheme: str) -> "GraphSpec":
        """Read a scheme, such as "knn-5". Custom links need no spec, and get the default."""
        kind, _, parameter = scheme.partition("-")
        if kind == CUSTOM:
            return cls()
        if kind == "distance":
            return cls(kind, radius=float(parameter))
        return cls(kind, k=int(parameter or cls.k))

    def __str__(self) -> str:
        if self.radius:
            return f"distance-{self.radius:.12g}"
        return f"knn-{self.k}" if self.kind == "knn" else self.kind


class Neighbourhood:
    """A region's geography, from which the graph of any subset of its units is built.

    Parameters
    ----------
    ids : Index
        The units, in the order of the data.
    geometry : GeoSeries or None
        Their shapes, in that order.
    spec : GraphSpec
        How to link them.
    links : sparse array or None
        Ready-made links in that order, used in place of `spec`.
    by_libpysal : bool
        Whether libpysal's builders find the links, wherever they can. Otherwise arrays find the
        same links, which is quicker where there is a graph for each period.
    """

    def __init__(
        self,
        ids: pd.Index,
        geometry: Any,
        spec: GraphSpec,
        links: sp.csr_array | None = None,
        *,
        by_libpysal: bool = False,
    ) -> None:
        self.ids = ids
        self.k = spec.k
        self.scheme = str(spec) if links is None else CUSTOM
        self._by_libpysal = by_libpysal
        self._points = None if geometry is None else locate(geometry)
        self._rank = _rank_ids(ids)
        if links is None and spec.radius:
            links = link_within_radius(geometry, spec.radius, by_libpysal)
        elif links is None and spec.kind != "knn":
            links = link_touching(geometry, rook=spec.kind == "rook", by_libpysal=by_libpysal)
        self._links = links  # None for a knn graph, whose links depend on the subset

    def build(self, units: Array, up_to_k: bool = False) -> tuple[Block, list[Note]]:
        """Build the row-standardised graph of some units, with notes on its islands and pieces.

        Parameters
        ----------
        units : ndarray of shape (members,)
            Their positions in `ids`. The graph's rows are in this order.
        up_to_k : bool
            If they are too few for k neighbours each, link them all rather than raise a FitError.
        """
        if self._links is None:
            k = min(self.k, max(len(units) - 1, 1)) if up_to_k else self.k
            return Block(self._link_nearest(units, k)), []
        if len(units) < 2:
            raise FitError("A graph needs at least two usable units. Merge small regions.")
        links = self._links[units][:, units]
        links.eliminate_zeros()
        links, notes = self._link_islands(units, links)
        n_pieces = connected_components(links, return_labels=False)
        if n_pieces > 1:
            notes.append(Note("components", f"The graph falls into {n_pieces} unconnected pieces."))
        row_sums = links.sum(axis=1)
        links.data = links.data / np.repeat(row_sums, np.diff(links.indptr))
        links.sort_indices()
        return Block(links), notes

    @cached_property
    def _subsets(self) -> SubsetNeighbours:
        assert self._points is not None
        return SubsetNeighbours(self._points, self._rank)

    def _link_nearest(self, units: Array, k: int) -> sp.csr_array:
        """Build the row-standardised knn matrix of the units at these positions."""
        n = len(units)
        if n <= k:
            raise FitError(
                f"{format_count(n, 'usable unit')} ({format_list(self.ids[units])}) cannot each "
                f"have {format_count(k, 'neighbour')}. Lower k (--k), or merge small regions."
            )
        assert self._points is not None
        neighbours = None  # (units, k)
        if self._by_libpysal:
            neighbours = build_nearest(self._points[units], k, self._rank[units])
        if neighbours is None:
            neighbours = self._subsets.find_nearest(units, k)
        weights = np.full(n * k, 1 / k)
        row_starts = np.arange(n + 1) * k
        return sp.csr_array((weights, np.sort(neighbours).ravel(), row_starts), shape=(n, n))

    def _link_islands(self, units: Array, links: sp.csr_array) -> tuple[sp.csr_array, list[Note]]:
        """Link each island to its nearest unit, both ways, if there are shapes. Note the islands.

        Parameters
        ----------
        units : ndarray of shape (members,)
            The positions in `ids` of the rows of `links`.
        links : sparse array of shape (members, members)
            Not yet row-standardised. A new link gets their mean weight.
        """
        islands = np.flatnonzero(np.diff(links.indptr) == 0)
        if not len(islands):
            return links, []
        if self._points is None:
            action = "their spatial lag is 0. Pass shapes as well, to link each to its nearest unit"
        else:
            action = "each was linked to its nearest unit"
            partners = find_nearest(self._points[units], 1, self._rank[units], islands)[:, 0]
            weights = np.full(len(islands), links.data.mean() if links.nnz else 1.0)
            bridges = sp.csr_array((weights, (islands, partners)), shape=links.shape)
            links = links + bridges.maximum(bridges.T)
        ids = tuple(map(str, self.ids[units[islands]]))
        message = (
            f"{format_count(len(ids), 'unit')} without a neighbour ({format_list(ids)}): {action}."
        )
        return links, [Note("islands", message, ids=ids)]

    def describe(self) -> dict[str, Any]:
        """List the "islands" and count the "components" of the graph on all the units."""
        try:
            block, notes = self.build(np.arange(len(self.ids)))
        except FitError:
            return {"islands": "", "components": "too small"}
        islands = next((note.ids for note in notes if note.kind == "islands"), ())
        n_pieces = connected_components(block.matrix, return_labels=False)
        return {"islands": format_list(islands), "components": n_pieces}

    def build_libpysal_graph(self) -> tuple["Graph", list[Note]]:
        """Build the libpysal Graph on all the units, with notes on its islands and pieces."""
        from .labelled import LabelledGraph

        block, notes = self.build(np.arange(len(self.ids)))
        return LabelledGraph(block, self.ids, self.scheme), notes


def _rank_ids(ids: pd.Index) -> Array:
    """Give each id its place in sorted order. Ids of mixed types are sorted as text."""
    try:
        return np.argsort(ids.argsort())
    except TypeError:
        return np.argsort(ids.map(str).argsort())
