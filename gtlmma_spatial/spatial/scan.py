"""A rough log |S| on a grid of rho: enough to see where a likelihood has its peaks.

Here S = I - rho W and G = S^-1 W. The derivative of log |S| is -tr G, and log |S| is 0 at rho = 0.
So log |S| on the whole `GRID` follows by integration from tr G at the few `SCAN_NODES`.
"""

import numpy as np

from .._support.types import Array

BOUND = 0.9999
"""The largest size that an estimate of rho or lambda may have."""

# The grid is evenly spaced in atanh(rho), so that its points crowd towards the bounds.
_ATANH_GRID = np.linspace(-1, 1, 641) * np.arctanh(BOUND)
GRID = np.r_[-BOUND, np.tanh(_ATANH_GRID[1:-1]), BOUND]
_NODE_SPACING = 16
SCAN_NODES = GRID[::_NODE_SPACING]


def _build_integration_matrix() -> Array:
    """Build the (grid, nodes) matrix that takes tr G at the nodes to log |S| on the grid.

    In atanh(rho) the integrand is (1 - rho^2) tr G, which has no poles. It is interpolated
    linearly between the nodes, and integrated by the trapezoid rule.
    """
    atanh_nodes = _ATANH_GRID[::_NODE_SPACING]
    unit_integrands = np.diag(1 - SCAN_NODES**2)  # those of a trace of 1 at a single node
    heights = np.transpose([np.interp(_ATANH_GRID, atanh_nodes, row) for row in unit_integrands])
    step = _ATANH_GRID[1] - _ATANH_GRID[0]
    areas = (heights.cumsum(axis=0) - heights / 2) * step
    area_at_zero = areas[len(GRID) // 2]
    return area_at_zero - areas


_INTEGRATION = _build_integration_matrix()


def integrate_traces(traces: Array) -> Array:
    """Compute log |S| at `GRID`, of shape (grid,), from tr G at `SCAN_NODES`, of shape (nodes,)."""
    return _INTEGRATION @ traces


def compute_series_weights(rho: float | Array, terms: int) -> Array:
    """Compute the weights of the first terms of tr G = tr W + rho tr W^2 + rho^2 tr W^3 + ...

    Later traces change slowly but may alternate, so the last two stand for all that follow, and
    take their weights too.

    Returns
    -------
    ndarray of shape (..., terms)
        The leading axes are those of `rho`.
    """
    rho = np.asarray(rho)[..., None]
    weights: Array = rho ** np.arange(terms, dtype=float)
    weights[..., -2:] /= 1 - rho**2
    return weights
