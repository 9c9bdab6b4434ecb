"""The covariance of a set of estimates, and the smaller models that it implies.

The *precision* is the inverse of the covariance.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.arrays import solve_small_system
from .._support.types import Array

# Added to the diagonal of the correlations, so that a singular covariance has an inverse.
_RIDGE = 1e-14


class Covariance:
    """A covariance matrix by parameter name; NaN for a parameter that was not estimated.

    Parameters
    ----------
    names : list of str
    values : array-like of shape (parameters, parameters), or a function that returns one
        A function is called on first use: a large spatial fit pays more for its covariance than
        for its estimates.
    """

    def __init__(self, names: Sequence[str], values: Any | Callable[[], Any]) -> None:
        self.names = tuple(names)
        self._values = values

    @property
    def matrix(self) -> Array:
        """The values in the order of `names`, of shape (parameters, parameters)."""
        if callable(self._values):
            self._values = self._values()  # which also lets go of the fit's rows
        values = np.asarray(self._values, dtype=float)
        return (values + values.T) / 2

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the values, and never the function that would compute them."""
        return type(self), (self.names, self.matrix)

    def to_frame(self) -> pd.DataFrame:
        """Label the matrix's rows and columns with the parameters' names."""
        return pd.DataFrame(self.matrix, self.names, self.names)

    def to_matrix(self, names: Iterable[str]) -> Array:
        """Arrange the values in the order of these names, with shape (names, names)."""
        order = [self.names.index(name) for name in names]
        return self.matrix[np.ix_(order, order)]

    def with_names(self, names: Mapping[str, str]) -> Self:
        """Copy the covariance under other names, which `names` gives for every present one."""
        return type(self)([names[name] for name in self.names], lambda: self.matrix)

    @property
    def precision(self) -> Array:
        """The inverse, of shape (parameters, parameters), with zeros for what was not estimated."""
        matrix = self.matrix
        estimated = np.flatnonzero(np.diag(matrix) > 0)
        block = np.ix_(estimated, estimated)
        errors = np.sqrt(np.diag(matrix)[estimated])
        scales = np.outer(errors, errors)
        correlation = matrix[block] / scales
        precision = np.zeros(matrix.shape)
        precision[block] = np.linalg.inv(correlation + _RIDGE * np.eye(len(estimated))) / scales
        return precision


def restrict_estimates(values: Array, precision: Array, free: Array, dropped: Array) -> Array:
    """Set some estimates to 0, and move others to where a refit without them would put them.

    With H the precision, F the free parameters and D the dropped ones, the refit is
    ``b_F + H_FF^-1 H_FD b_D``. That is exact for least squares.

    Parameters
    ----------
    values : ndarray of shape (parameters,)
        The unrestricted estimates, b.
    precision : ndarray of shape (parameters, parameters)
    free, dropped : ndarray of bool, of shape (parameters,)
        Which parameters to refit, and which to set to 0. Any other keeps its value.

    Returns
    -------
    ndarray of shape (parameters,)
    """
    estimates = np.where(dropped, 0.0, values)
    refitted = np.flatnonzero(free & (precision.diagonal() > 0))
    if len(refitted):
        removed = values - estimates
        rows = precision.take(refitted, axis=0)
        estimates[refitted] += solve_small_system(rows.take(refitted, axis=1), rows @ removed)
    return estimates
