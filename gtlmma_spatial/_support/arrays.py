"""Small array helpers."""

import numpy as np

from .types import Array


def is_constant(matrix: Array) -> Array:
    """Which columns hold one value, up to rounding."""
    return np.ptp(matrix, axis=0) <= 1e-12 * np.abs(matrix).max(axis=0)
