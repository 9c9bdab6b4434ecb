"""Links from libpysal's builders, with the projection and repairs that they need.

Each function gives the same links as its counterpart on arrays, or None where libpysal cannot
build them, or would take more than a few seconds. Importing libpysal takes seconds too, so it
waits until a builder is called.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
import shapely
from scipy.spatial import KDTree

from .._support.types import Array
from .points import TIE, find_nearest

MOST_UNITS = 10_000
MOST_VERTICES = 500_000  # libpysal loops over them in Python, at up to 8 s a million
MOST_LINKS = 500_000  # a distance band takes it 3 s a million


def build_nearest(points: Array, k: int, rank: Array) -> Array | None:
    """Find each point's k nearest others with `Graph.build_knn`.

    Parameters
    ----------
    points : ndarray of shape (units, 2 or 3)
        Planar or earth-centred, as `locate` gives them.
    k : int
    rank : ndarray of shape (units,)
        Among equally near points, the lowest rank wins.

    Returns
    -------
    ndarray of shape (units, k), or None
        The neighbours' positions.
    """
    if not k + 1 < len(points) <= MOST_UNITS:
        return None
    plane = _project_to_plane(points)
    if _any_coincide(plane):
        return None
    from libpysal.graph import Graph

    # One neighbour more than is wanted shows whether the k-th is clearly nearer than the rest.
    _, linked = _list_links(Graph.build_knn(_as_geoseries(plane), k + 1))
    candidates = linked.reshape(len(points), k + 1)
    on_plane = np.linalg.norm(plane[candidates] - plane[:, None], axis=2)
    neighbours = np.take_along_axis(candidates, on_plane.argsort(axis=1)[:, :k], axis=1)

    # Projecting only shortens distances, so no other point is truly nearer than the runner-up is
    # on the plane. Where that settles nothing, there is a tie or the earth's curve may decide.
    runner_up = on_plane.max(axis=1)
    farthest = np.linalg.norm(points[neighbours] - points[:, None], axis=2).max(axis=1)
    tied = np.flatnonzero(runner_up <= farthest * (1 + 2 * TIE))
    if len(tied):
        neighbours[tied] = find_nearest(points, k, rank, tied)
    return neighbours


def build_band(points: Array, radius: float) -> Array | None:
    """Find the pairs of points at most `radius` apart with `Graph.build_distance_band`.

    Parameters
    ----------
    points : ndarray of shape (units, 2 or 3)
        Planar or earth-centred, as `locate` gives them.
    radius : float
        In the points' units.

    Returns
    -------
    ndarray of shape (pairs, 2), or None
        The positions of each pair, the lower first.
    """
    if not 1 < len(points) <= MOST_UNITS:
        return None
    plane = _project_to_plane(points)
    tree = KDTree(plane)
    links = tree.count_neighbors(tree, radius) - len(points)
    if links > MOST_LINKS or _any_coincide(plane):
        return None
    from libpysal.graph import Graph

    focal, neighbour = _list_links(Graph.build_distance_band(_as_geoseries(plane), radius))
    # Projecting only shortens distances, so no pair is missing, but a few may be too far apart.
    close = np.linalg.norm(points[focal] - points[neighbour], axis=1) <= radius
    return np.column_stack([focal, neighbour])[close & (focal < neighbour)]


def build_contiguity(polygons: Array, rook: bool) -> sp.csr_array | None:
    """Link polygons that share a vertex, or for `rook` an edge, with `Graph.build_contiguity`."""
    size = len(polygons)
    if not 1 < size <= MOST_UNITS or shapely.get_num_coordinates(polygons).sum() > MOST_VERTICES:
        return None
    from libpysal.graph import Graph

    # libpysal would take a repeated vertex for an edge, and also the step between two rings.
    outlines = shapely.remove_repeated_points(shapely.boundary(polygons))
    focal, neighbour = _list_links(Graph.build_contiguity(_as_geoseries(outlines), rook=rook))
    return sp.csr_array((np.ones(len(focal)), (focal, neighbour)), shape=(size, size))


def _project_to_plane(points: Array) -> Array:
    """Project earth-centred points on the plane that fits them best, as libpysal has two axes."""
    if points.shape[1] == 2:
        return points
    centred = points - points.mean(axis=0)
    _, axes = np.linalg.eigh(centred.T @ centred)  # in columns, by rising spread
    return centred @ axes[:, 1:]


def _any_coincide(points: Array) -> bool:
    return len(np.unique(points, axis=0)) < len(points)


def _as_geoseries(shapes: Array) -> Any:
    """Label geometries, or coordinates of shape (units, 2), by their positions."""
    import geopandas as gpd

    return gpd.GeoSeries(shapely.points(shapes) if shapes.ndim == 2 else shapes)


def _list_links(graph: Any) -> tuple[Array, Array]:
    """List the positions at the two ends of each link, in order of the first."""
    index = graph.adjacency.index
    focal = index.get_level_values("focal").to_numpy(np.intp)
    neighbour = index.get_level_values("neighbor").to_numpy(np.intp)
    real = focal != neighbour  # libpysal marks an island by a link to itself
    return focal[real], neighbour[real]
