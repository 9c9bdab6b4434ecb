"""Row-standardised graphs, aligned by id."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._support.notes import Note, warn
from .._support.text import check_choice, check_count, count, listing
from .._support.types import Array
from ..errors import DataWarning, FitError, InputError
from .builders import build_nearest
from .contiguity import touching
from .distance import within
from .operator import Block
from .points import lacks_crs, locate, looks_like_degrees, nearest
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


def knn_graph(shapes: Any, k: int = 5) -> "Graph":
    """Link each unit to its k nearest others.

    Parameters
    ----------
    shapes : GeoDataFrame or GeoSeries
        Points or polygons (taken by centroid), indexed by id. Longitude and latitude are
        converted to metres first; coordinates without a CRS are taken as planar.
    k : int
        The number of neighbours. Ties, as between coincident points, go to the lowest id.

    Returns
    -------
    libpysal.graph.Graph
        Row-standardised, with the index of `shapes` as its ids.
    """
    geometry = _checked_geometry(shapes)
    _warn_of_degrees(geometry)
    spec = GraphSpec("knn", k)
    return Neighbourhood(geometry.index, geometry, spec, by_libpysal=True).graph()[0]


def contiguity_graph(shapes: Any, rook: bool = False) -> "Graph":
    """Link polygons that touch. An island is linked to its nearest unit, with a warning.

    Parameters
    ----------
    shapes : GeoDataFrame or GeoSeries
        Polygons, indexed by id.
    rook : bool
        Require a shared edge. The default, queen contiguity, accepts a shared corner.

    Returns
    -------
    libpysal.graph.Graph
        Row-standardised, with the index of `shapes` as its ids.
    """
    geometry = _checked_geometry(shapes)
    spec = GraphSpec("rook" if rook else "queen")
    graph, notes = Neighbourhood(geometry.index, geometry, spec, by_libpysal=True).graph()
    warn(notes)
    return graph


def distance_graph(shapes: Any, radius: float) -> "Graph":
    """Link units within a distance. One with no such neighbour gets its nearest, with a warning.

    Parameters
    ----------
    shapes : GeoDataFrame or GeoSeries
        Points or polygons (taken by centroid), indexed by id.
    radius : float
        In metres, whatever the CRS; without a CRS, in the units of the coordinates.

    Returns
    -------
    libpysal.graph.Graph
        Row-standardised, with the index of `shapes` as its ids.
    """
    geometry = _checked_geometry(shapes)
    _warn_of_degrees(geometry)
    spec = GraphSpec("distance", radius=radius)
    graph, notes = Neighbourhood(geometry.index, geometry, spec, by_libpysal=True).graph()
    warn(notes)
    return graph


def _warn_of_degrees(geometry: Any) -> None:
    if lacks_crs(geometry) and looks_like_degrees(geometry):
        warnings.warn(
            "The shapes have no CRS, so distances are planar. If the coordinates are longitude "
            "and latitude, call shapes.set_crs(4326, allow_override=True) first.",
            DataWarning,
            stacklevel=3,
        )


def _checked_geometry(shapes: Any) -> Any:
    if not hasattr(shapes, "geom_type"):
        raise InputError(
            f"shapes must be a GeoDataFrame or GeoSeries; got {type(shapes).__name__}."
        )
    geometry = shapes.geometry
    _check_unique(geometry.index)
    blank = ~np.isfinite(geometry.bounds.to_numpy()).all(axis=1)
    if blank.any():
        raise InputError(
            f"These ids have no geometry: {listing(geometry.index[blank])}. Drop their rows, "
            "then build the graph."
        )
    return geometry


def _check_unique(ids: pd.Index) -> None:
    if not ids.is_unique:
        raise InputError(
            f"These ids repeat: {listing(ids[ids.duplicated()].unique())}. A graph needs one row "
            "per id: select one period, or dissolve the parts of each shape."
        )


def weight_matrix(graph: Any, ids: pd.Index) -> tuple[Block, str, list[Note]]:
    """A user's graph, checked and put in the order of `ids`, with its scheme and any caveats."""
    block = getattr(graph, "block", None)
    scheme = CUSTOM if block is None else graph.scheme
    if sp.issparse(graph):
        matrix = sp.csr_array(graph, dtype=float, copy=True)
        if matrix.shape != (len(ids), len(ids)):
            raise InputError(
                f"The graph has shape {matrix.shape} but the data have {len(ids)} rows. "
                "Build it on exactly those rows."
            )
    elif block is not None and ids.equals(graph.block_ids):
        matrix = block.matrix
    elif hasattr(graph, "unique_ids") or hasattr(graph, "id_order"):
        _check_unique(ids)
        own_ids = pd.Index(graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order)
        order = own_ids.get_indexer(ids)
        if (order < 0).any() or len(own_ids) != len(ids):
            raise InputError(
                f"The graph's ids differ from the frame's index. Only in the frame: "
                f"{listing(map(repr, ids[order < 0]))}. Only in the graph: "
                f"{listing(map(repr, own_ids[~own_ids.isin(ids)]))}. Index the frame by id and "
                "build the graph after dropping rows."
            )
        matrix = sp.csr_array(graph.sparse, dtype=float)[order][:, order]
    else:
        raise InputError(
            f"graph must be a libpysal Graph or W, or a scipy sparse matrix; got "
            f"{type(graph).__name__}. Try knn_graph(frame)."
        )
    notes = _check_weights(matrix, ids)
    return (block if block is not None and matrix is block.matrix else Block(matrix)), scheme, notes


def _check_weights(matrix: sp.csr_array, ids: pd.Index) -> list[Note]:
    if not (matrix.data >= 0).all():
        raise InputError("The graph has negative or missing weights. Rebuild it without them.")
    if (own := matrix.diagonal() != 0).any():
        raise InputError(f"{listing(ids[own])} are their own neighbours. Set the diagonal to zero.")
    sums = matrix.sum(axis=1)
    if (heavy := sums > 1 + 1e-6).any():
        raise InputError(
            f"The graph is not row-standardised (the weights of {listing(ids[heavy])} sum to more "
            "than 1), so rho would not be comparable between regions. Use graph.transform('r'), "
            "or w.transform = 'r'."
        )
    if not (light := sums < 1 - 1e-6).any():
        return []
    message = (
        f"The weights of {listing(ids[light])} sum to less than 1, which pulls their spatial lag "
        "towards 0. knn_graph and contiguity_graph leave no such islands."
    )
    return [Note("islands", message, ids=tuple(map(str, ids[light])))]
