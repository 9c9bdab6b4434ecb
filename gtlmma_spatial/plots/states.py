"""The outlines of US states, to draw behind a map of points."""

import math
from functools import cache
from typing import Any

import numpy as np

from ..datasets.bundled import load_us_states

_SAMPLE_SIZE = 50  # enough shapes to tell which country they are in


@cache
def _project_states(crs: Any) -> Any:
    return load_us_states().to_crs(crs)


def find_states_behind(shapes: Any) -> Any:
    """Return the 48 contiguous states in the CRS of a GeoSeries that mostly lies there, or None."""
    if shapes.crs is None or not (shapes.crs.is_geographic or shapes.crs.is_projected):
        return None
    states = _project_states(shapes.crs)
    if not np.isfinite(states.total_bounds).all():  # a projection for another part of the world
        return None
    sample = shapes.to_numpy()[:: math.ceil(len(shapes) / _SAMPLE_SIZE)]
    sample_positions, _ = states.sindex.query(sample, "intersects")
    inside_count = len(np.unique(sample_positions))
    return states if inside_count > len(sample) / 2 else None
