"""Which units lie within a distance of each other."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from ..errors import InputError
from .builders import build_band
from .points import lacks_crs, locate

_EARTH_RADIUS = 6_371_008.8
_DISTORTION = 0.003  # UTM and national grids stay within this; maps of the world do not
_MOST_LINKS = 50_000_000


def _true_to_scale(geometry: Any) -> bool:
    """Whether the CRS's units are degrees, or measure the ground where these shapes lie."""
    from pyproj import Transformer

    crs = geometry.crs
    unit = crs.axis_info[0].unit_conversion_factor
    if crs.is_geographic:
        return bool(np.isclose(unit, np.radians(1)))
    if crs.geodetic_crs is None:  # a site's own grid
        return True
    x, y = locate(geometry.iloc[:: len(geometry) // 200 + 1]).T
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    # A step of one metre on the map, in each of four directions.
    steps = np.exp(1j * np.pi * np.arange(4) / 4) / unit
    ends = (to_degrees(x + step.real, y + step.imag) for step in steps)
    ground = np.array([crs.get_geod().inv(*to_degrees(x, y), *end)[2] for end in ends])
    return not np.isfinite(ground).all() or bool(np.abs(ground - 1).max() <= _DISTORTION)


def _searchable(geometry: Any, radius: float, remedy: str) -> tuple[KDTree, float]:
    """The centroids, and the radius in their units."""
    reach, crs = radius, None if lacks_crs(geometry) else geometry.crs
    if crs and not _true_to_scale(geometry):
        geometry = geometry.to_crs(4326)
    if crs and geometry.crs.is_geographic:  # earth-centred points are a chord apart
        reach = 2 * _EARTH_RADIUS * np.sin(min(radius / _EARTH_RADIUS, np.pi) / 2)
    elif crs:
        reach = radius / crs.axis_info[0].unit_conversion_factor
    tree, reach = KDTree(locate(geometry)), reach * (1 + 1e-9)
    if tree.n**2 > _MOST_LINKS and (links := tree.count_neighbors(tree, reach)) > _MOST_LINKS:
        raise InputError(
            f"A radius of {radius:,.10g} makes about {links:,} links, too many to fit. Lower it, "
            f"or {remedy}."
        )
    return tree, reach


def bartlett(geometry: Any, radius: float) -> sp.csr_array:
    """1 - distance / radius between centroids, or 0 where that is negative."""
    tree, reach = _searchable(geometry, radius, "cluster the errors by area")
    pairs = tree.sparse_distance_matrix(tree, reach, output_type="ndarray")
    return sp.csr_array((1 - pairs["v"] / reach, (pairs["i"], pairs["j"])), shape=(tree.n,) * 2)


def within(geometry: Any, radius: float, by_libpysal: bool) -> sp.csr_array:
    """The 0/1 matrix of units whose centroids are at most `radius` metres apart."""
    tree, reach = _searchable(geometry, radius, "use a k-nearest-neighbour graph (--graph knn)")
    pairs = build_band(tree.data, reach) if by_libpysal else None
    if pairs is None:
        pairs = tree.query_pairs(reach, output_type="ndarray")
    if tree.n > 1 and not len(pairs):
        gap = tree.query(tree.data, 2)[0][:, 1].max() * radius / reach
        raise InputError(
            f"No two units lie within {radius:,.10g} of each other. The radius is in metres, or "
            f"the coordinates' units without a CRS; about {1.01 * gap:,.4g} gives each a neighbour."
        )
    upper = sp.csr_array((np.ones(len(pairs)), pairs.T), shape=(tree.n, tree.n))
    return sp.csr_array(upper + upper.T)
