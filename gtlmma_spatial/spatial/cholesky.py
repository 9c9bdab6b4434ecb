"""Sparse Cholesky factors, for graphs that are a symmetric matrix with its rows rescaled."""

import threading
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support.types import Array

# A pencil's log-determinants share one workspace, so threads must take turns.
_LOCK = threading.Lock()
# Finite differences ask for the same log-determinants again, so the latest few are remembered.
_REMEMBERED = 16
SYMMETRY_TOLERANCE = 1e-14


def find_symmetrising_scale(matrix: sp.csr_array) -> Array | None:
    """Find d, of shape (units,), such that diag(d) W diag(1/d) is symmetric, or return None.

    Two cases are tried: W is a symmetric 0/1 matrix with its rows standardised, or is symmetric.
    """
    out_degrees = np.diff(matrix.indptr)
    in_degrees = np.bincount(matrix.indices, minlength=len(out_degrees))
    if not np.array_equal(out_degrees, in_degrees):
        return None
    for row_sums in (np.maximum(out_degrees, 1.0), np.ones(len(out_degrees))):
        links = sp.diags_array(row_sums) @ matrix
        asymmetry = np.abs((links - links.T).data).max(initial=0)
        if asymmetry < SYMMETRY_TOLERANCE:
            return np.sqrt(row_sums)
    return None


class Pencil:
    """The matrices A + t B, for sparse symmetric A and B and any number t.

    Factorising one that is not positive definite raises an ArithmeticError.

    Parameters
    ----------
    base, slope : sparse arrays of shape (n, n)
        A and B.
    """

    def __init__(self, base: sp.sparray, slope: sp.sparray) -> None:
        # As the real and imaginary parts of one matrix, A and B share a sparsity pattern.
        self._lower = sp.csc_array(sp.tril(base + 1j * slope))
        self._lower.sort_indices()
        self._system = None  # CHOLMOD's copy of that pattern
        self._workspace = None  # the factor that `log_det` overwrites
        self._log_dets: dict[float, float] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_system": None, "_workspace": None}  # CHOLMOD's cannot be pickled

    def _factorise_into(self, t: float, factor: Any) -> Any:
        """Return the Cholesky factor of A + t B, written over `factor` unless that is None."""
        from cvxopt import cholmod, matrix, spmatrix

        values = matrix(self._lower.data.real + t * self._lower.data.imag)
        system = self._system
        if system is None:
            rows, columns = (matrix(axis.astype(np.int64)) for axis in self._lower.tocoo().coords)
            system = self._system = spmatrix(values, rows, columns, self._lower.shape)
        system.V = values
        if factor is None:
            factor = cholmod.symbolic(system)
        cholmod.numeric(system, factor)
        return factor

    def log_det(self, t: float) -> float:
        """Compute log |A + t B|."""
        from cvxopt import cholmod

        with _LOCK:
            if t not in self._log_dets:
                self._workspace = self._factorise_into(t, self._workspace)
                diagonal = np.asarray(cholmod.diag(self._workspace))
                self._log_dets[t] = 2 * float(np.log(diagonal).sum())
                if len(self._log_dets) > _REMEMBERED:
                    oldest = next(iter(self._log_dets))
                    del self._log_dets[oldest]
            return self._log_dets[t]

    def differentiate_log_det(self, t: float, step: float) -> float:
        """Compute the derivative of log |A + t B| in t, by a central difference of this step."""
        low = t - step
        high = t + step
        return (self.log_det(high) - self.log_det(low)) / (high - low)

    def factorise(self, t: float) -> Any:
        """Return a new Cholesky factor of A + t B, for `solve_by_cholesky`."""
        with _LOCK:
            return self._factorise_into(t, None)


def solve_by_cholesky(factor: Any, values: Array) -> Array:
    """Compute (A + t B)^-1 @ values from its factor. `values` has shape (n,) or (n, columns)."""
    from cvxopt import cholmod, matrix

    solution = matrix(np.asfortranarray(values, dtype=float))
    cholmod.solve(factor, solution)  # in place
    return np.array(solution).reshape(values.shape)
