"""The outlines of US states, to draw behind a map of points."""

from functools import cache
from typing import Any

import numpy as np

from ..datasets.bundled import us_states


@cache
def _projected(crs: Any) -> Any:
    return us_states().to_crs(crs)


def states_behind(shapes: Any) -> Any:
    """The 48 contiguous states in the CRS of `shapes`, if those mostly lie there; or None."""
    if shapes.crs is None or not (shapes.crs.is_geographic or shapes.crs.is_projected):
        return None
    states, some = _projected(shapes.crs), shapes.to_numpy()[:: -(-len(shapes) // 50)]
    if not np.isfinite(states.total_bounds).all():
        return None
    inside = np.unique(states.sindex.query(some, "intersects")[0])
    return states if len(inside) > len(some) / 2 else None
