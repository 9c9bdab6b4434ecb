"""A rough log |S| on a grid of rho: enough to see where a likelihood has its peaks."""

import numpy as np

from .._support.types import Array

BOUND = 0.9999
# Evenly spaced in atanh(rho), so that they crowd towards the bounds.
_STEPS = np.linspace(-1, 1, 641) * np.arctanh(BOUND)
GRID = np.r_[-BOUND, np.tanh(_STEPS[1:-1]), BOUND]
SCAN_NODES = GRID[::16]


def _integral() -> Array:
    """The matrix behind `log_dets`. (1 - rho^2) tr G has no poles, so that is interpolated."""
    tamed = [np.interp(_STEPS, _STEPS[::16], unit) for unit in np.diag(1 - SCAN_NODES**2)]
    heights = np.transpose(tamed)
    areas = (heights.cumsum(axis=0) - heights / 2) * (_STEPS[1] - _STEPS[0])
    return areas[len(GRID) // 2] - areas


_INTEGRAL = _integral()


def log_dets(traces: Array) -> Array:
    """log |S| at `GRID`, from tr G at `SCAN_NODES`."""
    return _INTEGRAL @ traces


def series_weights(rho: float | Array, terms: int) -> Array:
    """What tr W, tr W^2, ... each count for in tr G.

    Later terms change slowly, but may alternate, so the last two stand for them.
    """
    rho = np.asarray(rho)[..., None]
    weights: Array = rho ** np.arange(terms, dtype=float)
    weights[..., -2:] /= 1 - rho**2
    return weights
