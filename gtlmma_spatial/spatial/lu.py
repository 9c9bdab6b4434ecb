"""Sparse LU factors of S = I - rho W.

The *pattern* of a graph is the complex matrix I + iW. Its real and imaginary parts hold I and W
on the same stored entries, so S for any rho is one subtraction of two vectors.
"""

import copy
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._support.types import Array

KEEP_ORDER = "NATURAL"
MINIMUM_DEGREE = "MMD_AT_PLUS_A"


def factorise(matrix: sp.csc_array, ordering: str, pivot_threshold: float = 0.0) -> Any:
    """Compute the LU factors of a sparse matrix, as a SuperLU object.

    Parameters
    ----------
    matrix : sparse array of shape (n, n)
    ordering : str
        `MINIMUM_DEGREE` to reorder the columns so that the factors stay sparse, or `KEEP_ORDER`.
    pivot_threshold : float
        From 0, no pivoting, which suits a diagonally dominant or positive definite matrix, to 1,
        partial pivoting.
    """
    # Neighbour graphs have supernodes too small for SuperLU's default blocking to pay.
    return splu(
        matrix,
        permc_spec=ordering,
        diag_pivot_thresh=pivot_threshold,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": pivot_threshold < 1},
    )


def factorise_pattern(pattern: sp.csc_array, rho: complex | Array) -> Any:
    """Compute the LU factors of I - rho W.

    Parameters
    ----------
    pattern : sparse array of shape (units, units)
        I + iW, already in a fill-reducing order.
    rho : number, or ndarray of shape (stored entries,)
    """
    # A shallow copy skips scipy's format checks, which cost as much as a small LU.
    system = copy.copy(pattern)
    system.data = pattern.data.real - rho * pattern.data.imag
    diagonally_dominant = np.abs(rho).max() < 1
    return factorise(system, KEEP_ORDER, pivot_threshold=0.0 if diagonally_dominant else 1.0)
