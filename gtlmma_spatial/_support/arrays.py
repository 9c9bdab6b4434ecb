"""Small array helpers."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import dgesv

from .types import Array

T = TypeVar("T")

# Values that differ by less than this share of their size differ only by rounding.
_ROUNDING = 1e-12


def find_constant_columns(matrix: Array) -> Array:
    """Tell, for each column of a (rows, columns) matrix, if it holds one value up to rounding."""
    columns = np.asfortranarray(matrix)  # reducing across a few short rows is slow
    highest = columns.max(axis=0)
    lowest = columns.min(axis=0)
    magnitude = np.maximum(highest, -lowest)
    return highest - lowest <= _ROUNDING * magnitude


def split_into_batches(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """Split items, in order, into the fewest batches of at most `most`, of about equal length."""
    n_items = len(items)
    n_batches = math.ceil(n_items / most)
    return [
        items[batch * n_items // n_batches : (batch + 1) * n_items // n_batches]
        for batch in range(n_batches)
    ]


def solve_small_system(matrix: Array, sides: Array) -> Array:
    """Solve one small linear system, as `np.linalg.solve` does but in half the time.

    Parameters
    ----------
    matrix : ndarray of shape (n, n)
    sides : ndarray of shape (n,) or (n, columns)
        The right-hand sides. The solution has the same shape.
    """
    _lu, _pivots, solution, status = dgesv(matrix, sides)
    if status != 0:
        raise np.linalg.LinAlgError("Singular matrix")
    return solution
