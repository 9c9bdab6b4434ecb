"""tr G as a smooth function of rho, from its values at fixed nodes.

Here G = (I - rho W)^-1 W. A graph's *curve* is (1 - rho^2) tr G at `CURVE_NODES`. Curves can be
added, so a fit to many periods with different graphs costs the same as a fit to one.
"""

import numpy as np
from numpy.polynomial import chebyshev

from .._support.types import Array

CURVE_BOUND = 0.99
"""The largest size of rho that a curve covers."""

# The nodes are Chebyshev points in atanh(rho). There the poles of tr G stay far from the axis,
# so 33 of them give it to within 1e-7 a unit.
_HALF_WIDTH = np.arctanh(CURVE_BOUND)
_POINTS = chebyshev.chebpts2(33)  # from -1 to 1
CURVE_NODES = np.tanh(_HALF_WIDTH * _POINTS)
# The barycentric weights of such points alternate in sign, and are halved at the two ends.
_WEIGHTS = (-1.0) ** np.arange(len(_POINTS))
_WEIGHTS[[0, -1]] /= 2


def interpolate_trace(curve: Array, rho: float | Array) -> Array:
    """Compute tr G from a curve, by barycentric interpolation.

    Parameters
    ----------
    curve : ndarray of shape (nodes,)
    rho : float, or ndarray of any shape
        Within `CURVE_BOUND`. The result has the same shape.
    """
    gaps = np.arctanh(rho)[..., None] / _HALF_WIDTH - _POINTS  # (..., nodes)
    weights = _WEIGHTS / np.where(gaps == 0, 1e-30, gaps)  # at a node, it gets all the weight
    return weights @ curve / weights.sum(axis=-1) / (1 - rho**2)
