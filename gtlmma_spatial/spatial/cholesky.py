"""Sparse Cholesky factors, for graphs that are a symmetric matrix with its rows rescaled."""

import threading
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support.types import Array

# A pencil's log-determinants share one workspace.
_LOCK = threading.Lock()


def symmetriser(matrix: sp.csr_array) -> Array | None:
    """d such that diag(d) W diag(1/d) is symmetric, if W is symmetric or has equal row weights."""
    degrees = np.diff(matrix.indptr)
    if not np.array_equal(degrees, np.bincount(matrix.indices, minlength=len(degrees))):
        return None
    for sums in (np.maximum(degrees, 1.0), np.ones(len(degrees))):
        links = sp.diags_array(sums) @ matrix
        if np.abs((links - links.T).data).max(initial=0) < 1e-14:
            return np.sqrt(sums)
    return None


class Pencil:
    """A + t B for symmetric A and B. A sum that is not positive definite is an ArithmeticError."""

    def __init__(self, base: sp.sparray, slope: sp.sparray) -> None:
        self._lower = sp.csc_array(sp.tril(base + 1j * slope))
        self._lower.sort_indices()
        self._system = self._workspace = None
        self._known: dict[float, float] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_system": None, "_workspace": None}  # CHOLMOD's cannot be pickled

    def _factorise(self, t: float, factor: Any) -> Any:
        from cvxopt import cholmod, matrix, spmatrix

        values = matrix(self._lower.data.real + t * self._lower.data.imag)
        system = self._system
        if system is None:
            places = [matrix(axis.astype(np.int64)) for axis in self._lower.tocoo().coords]
            system = self._system = spmatrix(values, *places, self._lower.shape)
        system.V = values
        factor = cholmod.symbolic(system) if factor is None else factor
        cholmod.numeric(system, factor)
        return factor

    def log_det(self, t: float) -> float:
        """log |A + t B|. The latest few are remembered, since differences share them."""
        from cvxopt import cholmod

        with _LOCK:
            if t not in self._known:
                self._workspace = self._factorise(t, self._workspace)
                value = 2 * float(np.log(np.asarray(cholmod.diag(self._workspace))).sum())
                self._known = dict([*self._known.items()][-15:]) | {t: value}
            return self._known[t]

    def slope(self, t: float, step: float) -> float:
        """The derivative of `log_det`, by a central difference."""
        low, high = t - step, t + step
        return (self.log_det(high) - self.log_det(low)) / (high - low)

    def factor(self, t: float) -> Any:
        """A factor of its own, for `solved`."""
        with _LOCK:
            return self._factorise(t, None)


def solved(factor: Any, values: Array) -> Array:
    """(A + t B)^-1 @ values."""
    from cvxopt import cholmod, matrix

    result = matrix(np.asfortranarray(values, dtype=float))
    cholmod.solve(factor, result)
    return np.array(result).reshape(values.shape)
