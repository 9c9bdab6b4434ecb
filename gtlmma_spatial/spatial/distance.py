"""Which units lie within a distance of each other."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from ..errors import InputError
from .points import lacks_crs, locate

_EARTH_RADIUS = 6_371_008.8
_MOST_LINKS = 50_000_000


def within(geometry: Any, radius: float) -> sp.csr_array:
    """The 0/1 matrix of units whose centroids are at most `radius` metres apart."""
    reach, crs = radius, None if lacks_crs(geometry) else geometry.crs
    method = getattr(getattr(crs, "coordinate_operation", None), "method_name", "")
    if crs and "Mercator" in method and "Transverse" not in method and "Oblique" not in method:
        geometry = geometry.to_crs(4326)  # a web map's metres are true only at the equator
    if crs and geometry.crs.is_geographic:  # earth-centred points are a chord apart
        reach = 2 * _EARTH_RADIUS * np.sin(min(radius / _EARTH_RADIUS, np.pi) / 2)
    elif crs:
        reach = radius / crs.axis_info[0].unit_conversion_factor
    tree, reach = KDTree(locate(geometry)), reach * (1 + 1e-9)
    if tree.n**2 > _MOST_LINKS and (links := tree.count_neighbors(tree, reach)) > _MOST_LINKS:
        raise InputError(
            f"A radius of {radius:,.10g} makes about {links:,} links, too many to fit. Lower it, "
            "or use a k-nearest-neighbour graph (--graph knn)."
        )
    pairs = tree.query_pairs(reach, output_type="ndarray")
    if tree.n > 1 and not len(pairs):
        gap = tree.query(tree.data, 2)[0][:, 1].max() * radius / reach
        raise InputError(
            f"No two units lie within {radius:,.10g} of each other. The radius is in metres, or "
            f"the coordinates' units without a CRS; about {1.01 * gap:,.4g} gives each a neighbour."
        )
    upper = sp.csr_array((np.ones(len(pairs)), pairs.T), shape=(tree.n, tree.n))
    return sp.csr_array(upper + upper.T)
