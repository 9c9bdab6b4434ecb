"""Estimates as a normal distribution, to test and impose restrictions without refitting.

A *mask* is a boolean array of shape (parameters,) that picks some of the parameters.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.types import Array
from ..data.estimates import Estimates

# A variance this small, as a share of what it was at first, is only rounding.
_NEGLIGIBLE_VARIANCE = 1e-12


@dataclass(frozen=True)
class Normal:
    """A multivariate normal distribution, whose covariance may be singular.

    The whole covariance is never inverted: White's is singular if one row alone has a dummy.

    Attributes
    ----------
    mean : ndarray of shape (parameters,)
    covariance : ndarray of shape (parameters, parameters)
        With zeros for what was not estimated, or is held fixed.
    initial_errors : ndarray of shape (parameters,)
        The standard errors before any condition was imposed.
    """

    mean: Array
    covariance: Array
    initial_errors: Array

    @classmethod
    def from_estimates(cls, estimates: Estimates) -> Self:
        """Build the sampling distribution of the coefficients, in their own order."""
        names = list(estimates.coefficients)
        if estimates.covariance is None:
            covariance = np.zeros((len(names), len(names)))
        else:
            covariance = np.nan_to_num(estimates.covariance.to_matrix(names))
        mean = np.array(list(estimates.coefficients.values()))
        return cls(mean, covariance, np.sqrt(np.maximum(np.diag(covariance), 0)))

    @property
    def has_variance(self) -> Array:
        """A mask of the parameters that were estimated and are not held fixed."""
        return np.diag(self.covariance) > _NEGLIGIBLE_VARIANCE * self.initial_errors**2

    @property
    def covariance_with_nan(self) -> Array:
        """The covariance, with NaN in the rows and columns of parameters without a variance."""
        return np.where(np.outer(self.has_variance, self.has_variance), self.covariance, np.nan)

    def _compute_whitening(self, mask: Array) -> Array:
        """Compute R such that R'R is the pseudo-inverse of the masked parameters' covariance.

        R has shape (rank, parameters), with zeros in the other parameters' columns.
        """
        mask = mask & self.has_variance
        errors = self.initial_errors[mask]
        standardised = self.covariance[np.ix_(mask, mask)] / np.outer(errors, errors)
        eigenvalues, eigenvectors = np.linalg.eigh(standardised)
        positive = eigenvalues > _NEGLIGIBLE_VARIANCE
        whitening = np.zeros((positive.sum(), len(mask)))
        whitening[:, mask] = (eigenvectors[:, positive] / np.sqrt(eigenvalues[positive])).T / errors
        return whitening

    def compute_wald(self, mask: Array) -> float:
        """Compute Wald's statistic for the masked parameters being 0; infinite if none can move."""
        whitening = self._compute_whitening(mask)
        if not len(whitening):
            return np.inf
        return float(np.sum((whitening @ self.mean) ** 2))

    def condition_on(self, mask: Array, values: Array | float = 0.0) -> Self:
        """Compute the conditional distribution, given that some parameters have certain values.

        Parameters
        ----------
        mask : ndarray of bool, of shape (parameters,)
            The parameters to hold fixed.
        values : float, or ndarray of shape (parameters,)
            Where to hold them. Entries outside the mask are ignored.
        """
        whitening = self._compute_whitening(mask)
        gain = self.covariance @ whitening.T  # (parameters, rank)
        shift = gain @ (whitening @ (values - self.mean))
        mean = np.where(mask, values, self.mean + shift)
        return type(self)(mean, self.covariance - gain @ gain.T, self.initial_errors)
