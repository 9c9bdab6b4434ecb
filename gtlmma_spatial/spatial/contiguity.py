"""Which polygons touch."""

import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp
import shapely

from .._support.text import listing
from ..errors import InputError

# A gap narrower than this share of the two polygons' size is a digitising error.
_GAP = 1e-6


def touching(geometry: Any, rook: bool) -> sp.csr_array:
    """The 0/1 matrix of polygons that share an edge (rook) or any point (queen)."""
    from libpysal.graph import Graph

    other = ~geometry.geom_type.isin(["Polygon", "MultiPolygon"])
    if other.any():
        raise InputError(
            f"Contiguity needs polygons, and {listing(geometry.index[other])} are not. "
            "Use a k-nearest-neighbour graph (--graph knn)."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        links = sp.csr_array(
            Graph.build_contiguity(geometry.reset_index(drop=True), rook=rook).sparse
        )

    # libpysal matches vertices, so it misses T-junctions and hairline gaps.
    shapes = shapely.make_valid(geometry.to_numpy())
    reach = _GAP * np.sqrt(shapely.area(shapes))
    left, right = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=reach)
    missed = (left != right) & (links[left, right] == 0)
    left, right = left[missed], right[missed]
    if rook:
        near = shapely.buffer(shapes[left], reach[left], quad_segs=2)
        shared = shapely.length(shapely.intersection(near, shapes[right]))
        edge = shared > 100 * reach[left]
        left, right = left[edge], right[edge]
    extra = sp.csr_array((np.ones(len(left)), (left, right)), shape=links.shape)
    return sp.csr_array((links + extra + extra.T) > 0, dtype=float)
