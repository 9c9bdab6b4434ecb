"""What turns the units' independent shocks into deviations that neighbours share."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import scipy.sparse as sp

from ..._support.types import Array

# The mean and the scales depend on each other, and settle within so many rounds.
_ROUNDS = 5


@dataclass(frozen=True)
class SpatialFilter:
    """A linear map that mixes neighbours' shocks, takes off their mean, and scales what is left.

    The mean is taken off because what all the units share is their region's error.

    Attributes
    ----------
    mixing : sparse array of shape (units, shocks)
    mean : ndarray of shape (shocks,)
        A mean of its rows, such that the deviations add up to 0. It is 0 for a lone unit.
    factors : ndarray of shape (units,)
        They give every deviation a variance of 1.
    """

    mixing: sp.csr_array
    mean: Array
    factors: Array

    @classmethod
    def standardise(cls, mixing: sp.csr_array) -> Self:
        """Make the filter that mixes shocks by a square matrix."""
        factors = np.ones(mixing.shape[0])
        if len(factors) == 1:
            return cls(mixing, np.zeros(1), factors)
        squares = (mixing**2).sum(axis=1)
        for _ in range(_ROUNDS):
            mean = factors @ mixing / factors.sum()
            factors = (squares - 2 * (mixing @ mean) + mean @ mean) ** -0.5
        return cls(mixing, mean, factors)

    def apply(self, shocks: Array) -> Array:
        """Turn shocks into deviations. The last axis of both runs over the units."""
        flat = shocks.reshape(-1, shocks.shape[-1])
        centred = (self.mixing @ flat.T - flat @ self.mean).T
        return (centred * self.factors).reshape(shocks.shape)

    def trace_shocks(self, coefficients: Array) -> Array:
        """Find what each shock adds to sums of deviations: the transpose of `apply`."""
        flat = coefficients.reshape(-1, coefficients.shape[-1]) * self.factors
        effects = (self._transposed @ flat.T).T - np.outer(flat.sum(axis=1), self.mean)
        return effects.reshape(coefficients.shape)

    def covary_sums(self, sizes: sp.csr_array, coefficients: Array) -> Array:
        """Compute the covariances of several sums of the deviations within each group of units.

        Parameters
        ----------
        sizes : sparse array of shape (groups, units)
        coefficients : ndarray of shape (sums, units)
            A unit's deviation enters a sum by its coefficient times its size.

        Returns
        -------
        ndarray of shape (groups, sums, sums)
        """
        scaled = coefficients * self.factors
        covariances = []
        for start, end in pairwise(sizes.indptr):
            units = sizes.indices[start:end]
            rows = self.mixing[units]
            # Only the shocks that reach the group count, so the work does not grow with the region.
            shocks, columns = np.unique(rows.indices, return_inverse=True)
            responses = sp.csc_array((rows.data, columns, rows.indptr), (len(shocks), len(units)))
            weights = (sizes.data[start:end] * scaled[:, units]).T  # (units, sums)
            totals = weights.sum(axis=0)
            effects = responses @ weights - np.outer(self.mean[shocks], totals)  # (shocks, sums)
            # The other shocks enter through the mean alone.
            beyond = self.mean @ self.mean - self.mean[shocks] @ self.mean[shocks]
            covariances.append(effects.T @ effects + beyond * np.outer(totals, totals))
        return np.array(covariances)

    @cached_property
    def _transposed(self) -> sp.csc_array:
        return self.mixing.T
