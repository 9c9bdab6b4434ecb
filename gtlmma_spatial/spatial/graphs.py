"""Row-standardised graphs, aligned by id."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._support.notes import Note
from .._support.text import check_choice, check_count, count, listing
from .._support.types import Array
from ..errors import FitError, InputError
from .builders import build_nearest
from .contiguity import touching
from .distance import within
from .operator import Block
from .points import locate, nearest
from .subsets import Subsets

if TYPE_CHECKING:
    from libpysal.graph import Graph

GRAPHS = ("knn", "queen", "rook", "distance")
CUSTOM = "custom"


@dataclass(frozen=True)
class GraphSpec:
    """How to link the units of a region."""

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
        """The spec that prints as `scheme`. Ready-made links need none, so get the default."""
        kind, _, k = scheme.partition("-")
        if kind == "distance":
            return cls(kind, radius=float(k))
        return cls() if kind == CUSTOM else cls(kind, int(k or cls.k))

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
        self.ids, self.k = ids, spec.k
        self._by_libpysal = by_libpysal
        self.scheme = str(spec) if links is None else CUSTOM
        self._points = None if geometry is None else locate(geometry)
        try:
            self._rank = np.argsort(ids.argsort())
        except TypeError:
            self._rank = np.argsort(ids.map(str).argsort())
        if links is None and spec.radius:
            links = within(geometry, spec.radius, by_libpysal)
        elif links is None and spec.kind != "knn":
            links = touching(geometry, rook=spec.kind == "rook", by_libpysal=by_libpysal)
        self._links = links

    def build(self, units: Array, up_to_k: bool = False) -> tuple[Block, list[Note]]:
        """The graph on exactly these positions, and what the reader should know about it.

        With `up_to_k`, too few units for k neighbours each are all linked.
        """
        if self._links is None:
            k = min(self.k, max(len(units) - 1, 1)) if up_to_k else self.k
            return Block(self._nearest_links(units, k)), []
        links, notes = self._without_islands(units, self._links[units][:, units])
        sums = links.sum(axis=1)
        links.data = links.data / np.repeat(sums, np.diff(links.indptr))
        links.sort_indices()
        return Block(links), notes

    @cached_property
    def _subsets(self) -> Subsets:
        assert self._points is not None
        return Subsets(self._points, self._rank)

    def _nearest_links(self, units: Array, k: int) -> sp.csr_array:
        n = len(units)
        if n <= k:
            raise FitError(
                f"{count(n, 'usable unit')} ({listing(self.ids[units])}) cannot each have "
                f"{count(k, 'neighbour')}. Lower k (--k), or merge small regions."
            )
        assert self._points is not None
        neighbours = None
        if self._by_libpysal:
            neighbours = build_nearest(self._points[units], k, self._rank[units])
        if neighbours is None:
            neighbours = self._subsets.nearest(units, k)
        return sp.csr_array(
            (np.full(n * k, 1 / k), np.sort(neighbours).ravel(), np.arange(n + 1) * k), shape=(n, n)
        )

    def _without_islands(
        self, units: Array, links: sp.csr_array
    ) -> tuple[sp.csr_array, list[Note]]:
        if len(units) < 2:
            raise FitError("A graph needs at least two usable units. Merge small regions.")
        links.eliminate_zeros()
        islands = np.flatnonzero(np.diff(links.indptr) == 0)
        notes = []
        if len(islands):
            ids = tuple(map(str, self.ids[units[islands]]))
            if self._points is None:
                action = (
                    "their spatial lag is 0. Pass shapes as well, to link each to its nearest unit"
                )
            else:
                action = "each was linked to its nearest unit"
                partner = nearest(self._points[units], 1, self._rank[units], islands)[:, 0]
                weight = np.full(len(islands), links.data.mean() if links.nnz else 1.0)
                added = sp.csr_array((weight, (islands, partner)), shape=links.shape)
                links = links + added.maximum(added.T)
            message = f"{count(len(ids), 'unit')} without a neighbour ({listing(ids)}): {action}."
            notes.append(Note("islands", message, ids=ids))
        if (pieces := connected_components(links, return_labels=False)) > 1:
            notes.append(Note("components", f"The graph falls into {pieces} unconnected pieces."))
        return links, notes

    def describe(self) -> dict[str, Any]:
        """The islands and connected components of the graph on all the units."""
        try:
            block, notes = self.build(np.arange(len(self.ids)))
        except FitError:
            return {"islands": "", "components": "too small"}
        islands = [unit for note in notes if note.kind == "islands" for unit in note.ids]
        return {"islands": listing(islands), "components": connected_components(block.matrix)[0]}

    def graph(self) -> tuple["Graph", list[Note]]:
        """The libpysal Graph on all the units."""
        from .labelled import LabelledGraph

        block, notes = self.build(np.arange(len(self.ids)))
        return LabelledGraph(block, self.ids, self.scheme), notes
