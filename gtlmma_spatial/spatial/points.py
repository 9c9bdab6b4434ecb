"""Points in a space where straight-line distance is meaningful, and their nearest neighbours."""

import re
from functools import cache
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._support.text import listing
from .._support.types import Array
from ..errors import InputError

# Distances this close are ties, so that rounding in a re-saved file cannot reorder a grid.
TIE = 1e-9


def looks_like_degrees(geometry: Any) -> bool:
    """Whether unlabelled coordinates could be degrees, at a latitude where that matters."""
    west, south, east, north = geometry.total_bounds
    in_range = max(-west, east) <= 180 and max(-south, north) <= 90
    return bool(in_range and (min(abs(south), abs(north)) > 15 or east < -30) and south * north > 0)


def lacks_crs(geometry: Any) -> bool:
    """Whether there is no CRS, or only a placeholder such as "Undefined Cartesian SRS"."""
    crs = geometry.crs
    if crs is None or not re.match("undefined|unknown|unnamed", crs.name, re.I):
        return crs is None
    if crs.is_geographic:  # GDAL has written "Undefined geographic SRS" for planar data too
        return crs.name.startswith("Undefined") and bool(np.abs(geometry.total_bounds).max() > 360)
    return bool(crs.is_engineering)


@cache
def _earth_centred() -> Any:
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def locate(geometry: Any) -> Array:
    """One point per shape: planar centroids, or earth-centred metres for a geographic CRS.

    Earth-centred coordinates need no choice of projection, so they hold in Alaska, across the
    antimeridian and for a whole country, and a unit's position does not depend on the others.
    """
    if lacks_crs(geometry) or not geometry.crs.is_geographic:
        return shapely.get_coordinates(shapely.centroid(geometry.to_numpy()))
    bounds = np.abs(shapely.bounds(geometry.to_numpy()))
    outside = (bounds > [360, 90, 360, 90]).any(axis=1)
    if outside.any():
        raise InputError(
            f"The coordinates of {listing(geometry.index[outside])} are not longitude and "
            "latitude, as their CRS says. Check that the two are not swapped, or set the right CRS."
        )
    parts, owner = shapely.get_parts(geometry.to_numpy(), return_index=True)
    # Longitude against the sine of latitude is an equal-area map.
    flat = shapely.transform(
        parts, lambda c: np.column_stack([c[:, 0], np.sin(np.radians(c[:, 1]))])
    )
    filled = ~shapely.is_empty(flat)
    flat, owner = flat[filled], owner[filled]
    longitude, sine = shapely.get_coordinates(shapely.centroid(flat)).T
    axes = _earth_centred().transform(longitude, np.degrees(np.arcsin(sine)), np.zeros(len(sine)))
    area = shapely.area(flat) + 1e-30  # points count equally
    share = area / np.bincount(owner, area)[owner]
    return np.column_stack([np.bincount(owner, share * axis) for axis in axes])


def is_clear(rows: Array, index: Array, distance: Array) -> Array:
    """Which lists of k + 2 start with their own row, and have no tie at the k-th neighbour."""
    return (index[:, 0] == rows) & (distance[:, -1] > distance[:, -2] * (1 + 2 * TIE))


def nearest(points: Array, k: int, rank: Array, rows: Array | None = None) -> Array:
    """The k nearest other points of each row. Among equally near ones the lowest rank wins."""
    rows = np.arange(len(points)) if rows is None else rows
    tree = KDTree(points)
    found = np.empty((len(rows), k), dtype=np.intp)
    pending, width = np.arange(len(rows)), k + 2
    while len(pending):
        width = min(width, len(points))
        distance, index = tree.query(points[rows[pending]], k=width)
        if len(pending) == len(rows) and width == k + 2:
            clear = is_clear(rows, index, distance)
            found[clear] = index[clear, 1:-1]
            pending, distance, index = pending[~clear], distance[~clear], index[~clear]
            if not len(pending):
                break
        farthest = distance[:, -1:].copy()
        distance[index == rows[pending, None]] = np.inf
        cut = np.sort(distance, axis=1)[:, k - 1 : k]
        distance = np.where(np.abs(distance - cut) <= TIE * cut, cut, distance)
        best = np.lexsort((rank[index], distance))[:, :k]
        found[pending] = np.take_along_axis(index, best, axis=1)
        # Search wider wherever the tie at the k-th place may go on past what was seen.
        pending = pending[(farthest <= cut * (1 + TIE))[:, 0] & (width < len(points))]
        width *= 2
    return found
