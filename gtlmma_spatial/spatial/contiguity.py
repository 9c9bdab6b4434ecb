"""Which polygons touch."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely

from .._support.text import format_list
from .._support.types import Array
from ..errors import InputError
from .builders import build_contiguity

# A gap narrower than this share of the two polygons' size is a digitising error.
_GAP = 1e-6
# Across such a gap, a contact this many times longer than the gap is an edge and not a corner.
_SHORTEST_EDGE = 100


def link_touching(geometry: Any, rook: bool, by_libpysal: bool) -> sp.csr_array:
    """Build the symmetric 0/1 matrix, of shape (units, units), of polygons that touch.

    Parameters
    ----------
    geometry : GeoSeries of polygons
    rook : bool
        Whether they must share an edge. Otherwise any point will do.
    by_libpysal : bool
        Whether libpysal matches the vertices, if it can.
    """
    not_polygon = ~geometry.geom_type.isin(["Polygon", "MultiPolygon"])
    if not_polygon.any():
        raise InputError(
            f"Contiguity needs polygons, and {format_list(geometry.index[not_polygon])} are not. "
            "Use a k-nearest-neighbour graph (--graph knn)."
        )
    polygons = geometry.to_numpy()
    links = build_contiguity(polygons, rook) if by_libpysal else None
    if links is None:
        links = _link_by_vertices(polygons, rook)
    near_misses = _link_near_misses(polygons, links, rook)
    return sp.csr_array((links + near_misses + near_misses.T) > 0, dtype=float)


def _link_by_vertices(polygons: Array, rook: bool) -> sp.csr_array:
    """Count the vertices, or for `rook` the edges, that each two polygons have in common.

    `polygons` has shape (units,), and the result (units, units).
    """
    parts, polygon_of_part = shapely.get_parts(polygons, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    n_points = len(points)
    x_codes = _number_values(points[:, 0])
    y_codes = _number_values(points[:, 1])
    vertices = _number_values(x_codes * n_points + y_codes)
    owners = polygon_of_part[part_of_ring[ring_of_point]]

    if rook:
        # An edge joins two successive, distinct vertices of a ring, in either direction.
        is_edge = (ring_of_point[1:] == ring_of_point[:-1]) & (vertices[1:] != vertices[:-1])
        low_end, high_end = np.sort([vertices[:-1][is_edge], vertices[1:][is_edge]], axis=0)
        elements = _number_values(low_end * n_points + high_end)
        owners = owners[1:][is_edge]
    else:
        elements = vertices

    incidence = sp.csr_array(
        (np.ones(len(elements)), (owners, elements)), shape=(len(polygons), n_points)
    )
    upper = sp.triu(incidence @ incidence.T, 1)
    return sp.csr_array(upper + upper.T)


def _number_values(values: Array) -> Array:
    """Number the values from 0, giving equal ones the same number."""
    codes, _distinct = pd.factorize(values)
    return codes


def _link_near_misses(polygons: Array, links: sp.csr_array, rook: bool) -> sp.csr_array:
    """Link the polygons that meet at a T-junction or across a hairline gap, with no common vertex.

    Parameters
    ----------
    polygons : ndarray of shape (units,)
    links : sparse array of shape (units, units)
        The pairs that are linked already, and need no measuring.
    rook : bool
        Whether they must meet along an edge.

    Returns
    -------
    sparse array of shape (units, units)
        A pair may be marked in one direction only.
    """
    bounds = shapely.bounds(polygons)  # (units, 4): west, south, east, north
    diagonals = np.hypot(bounds[:, 2] - bounds[:, 0], bounds[:, 3] - bounds[:, 1])
    widened = bounds + _GAP * diagonals[:, None] * [-1, -1, 1, 1]
    pairs = shapely.STRtree(polygons).query(shapely.box(*widened.T))  # (2, pairs)
    left, right = pairs
    pairs = pairs[:, (left != right) & (links[left, right] == 0)]
    left, right = pairs

    polygons = polygons.copy()
    involved = np.union1d(left, right)
    polygons[involved] = shapely.make_valid(polygons[involved])
    tolerance = _GAP * np.sqrt(shapely.area(polygons))
    close = shapely.dwithin(polygons[left], polygons[right], tolerance[left])
    pairs = pairs[:, close]
    left, right = pairs

    if rook:
        distinct, position = np.unique(left, return_inverse=True)
        buffers = shapely.buffer(polygons[distinct], tolerance[distinct], quad_segs=2)
        contact = shapely.length(shapely.intersection(buffers[position], polygons[right]))
        left, right = pairs[:, contact > _SHORTEST_EDGE * tolerance[left]]
    return sp.csr_array((np.ones(len(left)), (left, right)), shape=links.shape)
