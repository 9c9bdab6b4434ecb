"""Estimates as a normal distribution, whose covariance may be singular."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.types import Array
from ..data.estimates import Estimates

# A variance this small, as a share of what it was at first, is only rounding.
_NOTHING = 1e-12


@dataclass(frozen=True)
class Normal:
    """A mean and covariance, with zeros for what was not estimated.

    The whole covariance is never inverted: White's is singular if one row alone has a dummy.
    `errors` holds the standard errors before any condition was imposed.
    """

    mean: Array
    covariance: Array
    errors: Array

    @classmethod
    def of(cls, estimates: Estimates, names: list[str] | None = None) -> Self:
        """The named parameters; by default all, in their own order."""
        names = list(estimates.coefficients) if names is None else names
        matrix = np.zeros((len(names),) * 2)
        if estimates.covariance is not None:
            order = [estimates.covariance.names.index(name) for name in names]
            matrix = np.nan_to_num(estimates.covariance.matrix[np.ix_(order, order)])
        mean = np.array([estimates.coefficients[name] for name in names])
        return cls(mean, matrix, np.sqrt(np.maximum(np.diag(matrix), 0)))

    @property
    def free(self) -> Array:
        """Which parameters have a variance."""
        return np.diag(self.covariance) > _NOTHING * self.errors**2

    def marked(self) -> Array:
        """The covariance, with NaN for the parameters that have none."""
        return np.where(np.outer(self.free, self.free), self.covariance, np.nan)

    def _root(self, places: Array) -> Array:
        """R such that R'R is the pseudo-inverse of these parameters' covariance."""
        places = places & self.free
        errors = self.errors[places]
        block = self.covariance[np.ix_(places, places)] / np.outer(errors, errors)
        values, vectors = np.linalg.eigh(block)
        kept = values > _NOTHING
        root = np.zeros((kept.sum(), len(places)))
        root[:, places] = (vectors[:, kept] / np.sqrt(values[kept])).T / errors
        return root

    def wald(self, places: Array) -> float:
        """Wald's statistic for these parameters being 0; infinite if they cannot move."""
        root = self._root(places)
        return float(np.sum((root @ self.mean) ** 2)) if len(root) else np.inf

    def given(self, places: Array, values: Array | float = 0.0) -> Self:
        """The distribution once these parameters are held at `values`."""
        root = self._root(places)
        gain = self.covariance @ root.T
        mean = np.where(places, values, self.mean + gain @ (root @ (values - self.mean)))
        return type(self)(mean, self.covariance - gain @ gain.T, self.errors)
