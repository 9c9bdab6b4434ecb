"""Small array helpers."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import dgesv

from .types import Array

T = TypeVar("T")


def is_constant(matrix: Array) -> Array:
    """Which columns hold one value, up to rounding."""
    columns = np.asfortranarray(matrix)  # reducing across a few short rows is slow
    high, low = columns.max(axis=0), columns.min(axis=0)
    return high - low <= 1e-12 * np.maximum(high, -low)


def pieces(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """The items in order, in the fewest runs of at most that length, and of about the same."""
    count = -(-len(items) // most)
    return [items[k * len(items) // count : (k + 1) * len(items) // count] for k in range(count)]


def solved(matrix: Array, sides: Array) -> Array:
    """`np.linalg.solve` for one small system, in half the time."""
    *_, answer, failed = dgesv(matrix, sides)
    if failed:
        raise np.linalg.LinAlgError("Singular matrix")
    return answer
