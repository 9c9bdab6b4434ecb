"""Which units lie within a distance of each other."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from ..errors import InputError
from .builders import build_band
from .points import TIE, lacks_crs, locate

_EARTH_RADIUS = 6_371_008.8  # metres
_DISTORTION = 0.003  # UTM and national grids stay within this; maps of the world do not
_SCALE_SAMPLE = 200  # about so many shapes show whether a map is distorted
_MOST_LINKS = 50_000_000


def _is_true_to_scale(geometry: Any) -> bool:
    """Tell whether a GeoSeries' CRS is in degrees, or measures the ground where its shapes lie."""
    from pyproj import Transformer

    crs = geometry.crs
    unit = crs.axis_info[0].unit_conversion_factor  # in metres, or for angles in radians
    if crs.is_geographic:
        return bool(np.isclose(unit, np.radians(1)))
    if crs.geodetic_crs is None:  # a site's own grid
        return True

    # Take a step of one metre on the map in each of four directions, and measure it on the ground.
    x, y = locate(geometry.iloc[:: len(geometry) // _SCALE_SAMPLE + 1]).T
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    start = to_degrees(x, y)
    ground_lengths = []
    for angle in np.radians([0, 45, 90, 135]):
        end = to_degrees(x + np.cos(angle) / unit, y + np.sin(angle) / unit)
        _azimuth, _back_azimuth, metres = crs.get_geod().inv(*start, *end)
        ground_lengths.append(metres)
    distortion = np.abs(np.array(ground_lengths) - 1)
    if not np.isfinite(distortion).all():  # off the globe, where only the map can be used
        return True
    return bool(distortion.max() <= _DISTORTION)


def _prepare_search(geometry: Any, radius: float, remedy: str) -> tuple[KDTree, float]:
    """Return a tree of the shapes' centroids, and the radius in the units of that tree.

    Parameters
    ----------
    geometry : GeoSeries
    radius : float
        In metres on the ground or, without a CRS, in the coordinates' units.
    remedy : str
        What the error advises, if the radius takes in too many pairs.
    """
    crs = None if lacks_crs(geometry) else geometry.crs
    if crs and not _is_true_to_scale(geometry):
        geometry = geometry.to_crs(4326)
    if not crs:
        tree_radius = radius
    elif geometry.crs.is_geographic:  # earth-centred points are a chord apart
        angle = min(radius / _EARTH_RADIUS, np.pi)
        tree_radius = 2 * _EARTH_RADIUS * np.sin(angle / 2)
    else:
        tree_radius = radius / crs.axis_info[0].unit_conversion_factor
    tree_radius = tree_radius * (1 + TIE)  # rounding must not lose a pair at exactly the radius

    tree = KDTree(locate(geometry))
    if tree.n**2 > _MOST_LINKS:
        n_links = tree.count_neighbors(tree, tree_radius)
        if n_links > _MOST_LINKS:
            raise InputError(
                f"A radius of {radius:,.10g} makes about {n_links:,} links, too many to fit. "
                f"Lower it, or {remedy}."
            )
    return tree, tree_radius


def build_bartlett_kernel(geometry: Any, radius: float) -> sp.csr_array:
    """Build Bartlett's kernel, max(1 - distance / radius, 0), between a GeoSeries' centroids.

    The radius is in metres, and the result has shape (units, units).
    """
    tree, tree_radius = _prepare_search(geometry, radius, "cluster the errors by area")
    pairs = tree.sparse_distance_matrix(tree, tree_radius, output_type="ndarray")
    weights = 1 - pairs["v"] / tree_radius
    return sp.csr_array((weights, (pairs["i"], pairs["j"])), shape=(tree.n, tree.n))


def link_within_radius(geometry: Any, radius: float, by_libpysal: bool) -> sp.csr_array:
    """Build the 0/1 matrix, of shape (units, units), of centroids at most `radius` apart.

    Parameters
    ----------
    geometry : GeoSeries
    radius : float
        In metres or, without a CRS, in the coordinates' units.
    by_libpysal : bool
        Whether libpysal finds the pairs, if it can.
    """
    remedy = "use a k-nearest-neighbour graph (--graph knn)"
    tree, tree_radius = _prepare_search(geometry, radius, remedy)
    pairs = build_band(tree.data, tree_radius) if by_libpysal else None  # (pairs, 2)
    if pairs is None:
        pairs = tree.query_pairs(tree_radius, output_type="ndarray")
    if tree.n > 1 and not len(pairs):
        distances, _ = tree.query(tree.data, 2)  # to itself, and to its nearest
        widest_gap = distances[:, 1].max() * radius / tree_radius
        raise InputError(
            f"No two units lie within {radius:,.10g} of each other. The radius is in metres, or "
            f"the coordinates' units without a CRS; about {1.01 * widest_gap:,.4g} gives each a "
            "neighbour."
        )
    upper = sp.csr_array((np.ones(len(pairs)), pairs.T), shape=(tree.n, tree.n))
    return sp.csr_array(upper + upper.T)
