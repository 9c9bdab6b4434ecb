"""Which polygons touch."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely

from .._support.text import listing
from .._support.types import Array
from ..errors import InputError
from .builders import build_contiguity

# A gap narrower than this share of the two polygons' size is a digitising error.
_GAP = 1e-6


def _sharing(shapes: Array, rook: bool) -> sp.csr_array:
    """Which polygons have a vertex in common, or for `rook` two successive ones."""
    parts, shape_of = shapely.get_parts(shapes, return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    x, y = (pd.factorize(axis)[0] for axis in points.T)
    keys, owner = pd.factorize(x * len(points) + y)[0], shape_of[part_of[ring]]
    if rook:
        edge = (ring[1:] == ring[:-1]) & (keys[1:] != keys[:-1])
        low, high = np.sort([keys[:-1][edge], keys[1:][edge]], axis=0)
        keys, owner = pd.factorize(low * len(points) + high)[0], owner[1:][edge]
    holds = sp.csr_array((np.ones(len(keys)), (owner, keys)), shape=(len(shapes), len(points)))
    pairs = sp.triu(holds @ holds.T, 1)
    return sp.csr_array(pairs + pairs.T)


def touching(geometry: Any, rook: bool, by_libpysal: bool) -> sp.csr_array:
    """The 0/1 matrix of polygons that share an edge (rook) or any point (queen)."""
    other = ~geometry.geom_type.isin(["Polygon", "MultiPolygon"])
    if other.any():
        raise InputError(
            f"Contiguity needs polygons, and {listing(geometry.index[other])} are not. "
            "Use a k-nearest-neighbour graph (--graph knn)."
        )
    shapes = geometry.to_numpy().copy()
    links = build_contiguity(shapes, rook) if by_libpysal else None
    if links is None:
        links = _sharing(shapes, rook)

    # Matching vertices misses T-junctions and hairline gaps, so other close pairs are measured.
    bounds = shapely.bounds(shapes)
    margin = _GAP * np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T)[:, None] * [-1, -1, 1, 1]
    left, right = shapely.STRtree(shapes).query(shapely.box(*(bounds + margin).T))
    missed = (left != right) & (links[left, right] == 0)
    left, right = left[missed], right[missed]
    involved = np.union1d(left, right)
    shapes[involved] = shapely.make_valid(shapes[involved])
    reach = _GAP * np.sqrt(shapely.area(shapes))
    close = shapely.dwithin(shapes[left], shapes[right], reach[left])
    left, right = left[close], right[close]
    if rook:
        outlined, place = np.unique(left, return_inverse=True)
        near = shapely.buffer(shapes[outlined], reach[outlined], quad_segs=2)[place]
        shared = shapely.length(shapely.intersection(near, shapes[right]))
        edge = shared > 100 * reach[left]
        left, right = left[edge], right[edge]
    extra = sp.csr_array((np.ones(len(left)), (left, right)), shape=links.shape)
    return sp.csr_array((links + extra + extra.T) > 0, dtype=float)
