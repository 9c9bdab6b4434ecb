"""tr G as a smooth function of rho, from its values at fixed nodes.

A fit to many periods with different graphs then costs the same as a fit to one.
"""

import numpy as np
from numpy.polynomial import chebyshev

from .._support.types import Array

CURVE_BOUND = 0.99
_REACH = np.arctanh(CURVE_BOUND)
# In atanh(rho) the poles of tr G stay far from the axis, so these give it within 1e-7 a unit.
_POINTS = chebyshev.chebpts2(33)
_WEIGHTS = (-1.0) ** np.arange(len(_POINTS)) * np.r_[0.5, np.ones(len(_POINTS) - 2), 0.5]
CURVE_NODES = np.tanh(_REACH * _POINTS)


def trace_at(curve: Array, rho: float | Array) -> Array:
    """tr G, by barycentric interpolation of a sum of `Block.trace_curve`."""
    gaps = np.arctanh(rho)[..., None] / _REACH - _POINTS
    weights = _WEIGHTS / np.where(gaps == 0, 1e-30, gaps)
    return weights @ curve / weights.sum(axis=-1) / (1 - rho**2)
