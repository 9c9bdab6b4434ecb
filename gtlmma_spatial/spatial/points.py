"""Points in a space where straight-line distance is meaningful, and their nearest neighbours."""

import re
from functools import cache
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._support.text import format_list
from .._support.types import Array
from ..errors import InputError

# Distances this close are ties, so that rounding in a re-saved file cannot reorder a grid.
TIE = 1e-9


def looks_like_degrees(geometry: Any) -> bool:
    """Tell whether a GeoSeries' coordinates could be degrees, somewhere that this would matter."""
    west, south, east, north = geometry.total_bounds
    in_range = max(-west, east) <= 180 and max(-south, north) <= 90
    in_one_hemisphere = south * north > 0
    # Small planar coordinates lie near 0, 0, and there degrees are nearly square anyway.
    far_from_origin = min(abs(south), abs(north)) > 15 or east < -30
    return bool(in_range and in_one_hemisphere and far_from_origin)


def lacks_crs(geometry: Any) -> bool:
    """Tell whether a GeoSeries has no CRS, or a placeholder such as "Undefined Cartesian SRS"."""
    crs = geometry.crs
    if crs is None:
        return True
    if not re.match("undefined|unknown|unnamed", crs.name, re.IGNORECASE):
        return False
    if crs.is_geographic:  # GDAL has written "Undefined geographic SRS" for planar data too
        return crs.name.startswith("Undefined") and bool(np.abs(geometry.total_bounds).max() > 360)
    return bool(crs.is_engineering)


def locate(geometry: Any) -> Array:
    """Give each shape of a GeoSeries one point, its centroid.

    Returns
    -------
    ndarray of shape (units, 2) or (units, 3)
        Planar coordinates or, for a geographic CRS, metres from the earth's centre. Those need no
        choice of projection, so they hold in Alaska, across the antimeridian and for a whole
        country, and a unit's position does not depend on the others.
    """
    shapes = geometry.to_numpy()
    if lacks_crs(geometry) or not geometry.crs.is_geographic:
        return shapely.get_coordinates(shapely.centroid(shapes))
    off_the_globe = (np.abs(shapely.bounds(shapes)) > [360, 90, 360, 90]).any(axis=1)
    if off_the_globe.any():
        raise InputError(
            f"The coordinates of {format_list(geometry.index[off_the_globe])} are not longitude "
            "and latitude, as their CRS says. Check that the two are not swapped, or set the "
            "right CRS."
        )
    return _locate_on_globe(shapes)


def _locate_on_globe(shapes: Array) -> Array:
    """Compute earth-centred centroids, of shape (units, 3), for geometries in degrees.

    The parts of a shape are located one by one, and averaged by their areas.
    """
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts = shapely.transform(parts, _project_equal_area)
    not_empty = ~shapely.is_empty(parts)
    parts = parts[not_empty]
    owners = owners[not_empty]

    longitude, sine = shapely.get_coordinates(shapely.centroid(parts)).T
    latitude = np.degrees(np.arcsin(sine))
    xyz = _make_earth_centring().transform(longitude, latitude, np.zeros(len(parts)))

    areas = shapely.area(parts) + 1e-30  # so that points, which have none, count equally
    shares = areas / np.bincount(owners, areas)[owners]
    return np.column_stack([np.bincount(owners, shares * axis) for axis in xyz])


def _project_equal_area(degrees: Array) -> Array:
    """Map (points, 2) longitudes and latitudes to longitude and the sine of latitude."""
    return np.column_stack([degrees[:, 0], np.sin(np.radians(degrees[:, 1]))])


@cache
def _make_earth_centring() -> Any:
    """Make the transformer from longitude, latitude and height to earth-centred metres."""
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def is_untied(rows: Array, candidates: Array, distances: Array) -> Array:
    """Tell which points have k nearest neighbours that no tie puts in doubt.

    For such a point, the candidates are itself, its k neighbours, and a clearly farther runner-up.

    Parameters
    ----------
    rows : ndarray of shape (rows,)
        The points' positions.
    candidates, distances : ndarray of shape (rows, k + 2)
        The positions of the points nearest to each, nearest first, and how far away they are.

    Returns
    -------
    ndarray of bool, of shape (rows,)
    """
    starts_with_itself = candidates[:, 0] == rows
    runner_up_is_farther = distances[:, -1] > distances[:, -2] * (1 + 2 * TIE)
    return starts_with_itself & runner_up_is_farther


def find_nearest(points: Array, k: int, rank: Array, rows: Array) -> Array:
    """Find the k nearest other points of some of the points.

    Parameters
    ----------
    points : ndarray of shape (units, 2 or 3)
    k : int
    rank : ndarray of shape (units,)
        Among equally near points, the lowest rank wins.
    rows : ndarray of shape (rows,)
        The positions of the points whose neighbours are wanted.

    Returns
    -------
    ndarray of shape (rows, k)
        The neighbours' positions.
    """
    tree = KDTree(points)
    neighbours = np.empty((len(rows), k), dtype=np.intp)
    pending = np.arange(len(rows))
    n_candidates = k + 2
    if n_candidates <= len(points):
        distances, candidates = tree.query(points[rows], k=n_candidates)
        untied = is_untied(rows, candidates, distances)
        neighbours[untied] = candidates[untied, 1:-1]
        pending = pending[~untied]

    # Search ever wider, until the tie at the k-th place is seen to end.
    while len(pending):
        n_candidates = min(2 * n_candidates, len(points))
        distances, candidates = tree.query(points[rows[pending]], k=n_candidates)
        farthest = distances[:, -1].copy()
        distances[candidates == rows[pending, None]] = np.inf  # no point is its own neighbour
        kth_distance = np.sort(distances, axis=1)[:, [k - 1]]
        tied = np.abs(distances - kth_distance) <= TIE * kth_distance
        distances = np.where(tied, kth_distance, distances)
        best = np.lexsort((rank[candidates], distances))[:, :k]
        neighbours[pending] = np.take_along_axis(candidates, best, axis=1)
        if n_candidates == len(points):
            break
        pending = pending[farthest <= kth_distance[:, 0] * (1 + TIE)]
    return neighbours
