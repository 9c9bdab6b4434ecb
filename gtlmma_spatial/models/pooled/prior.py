"""What the sources have in common: a random-effects meta-analysis of their estimates.

Source k reports b_k ~ N(theta_k, V_k), and the regions' true theta_k are N(m, T). EM estimates
m and T. The target is one more region, so its prior is N(m, T + var m).

The *target* is the region to be predicted, and the *sources* are the regions that it borrows from.
V_k is a source's *sampling* covariance, and T the covariance *between* regions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.estimates_file import SPATIAL_TERMS
from ...spatial.scan import BOUND
from ..arrays import stack_parameters

# One source cannot show how much regions differ. So an imaginary one says that they differ as
# estimates from this many rows do, which is more than real ones tend to.
_IMAGINARY_ROWS = 30
_MOST_STEPS = 200
# EM has converged when T moves by less than this share of its typical variance.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Prior:
    """A normal prior for the parameters that the sources estimated, and a flat one for the rest.

    Attributes
    ----------
    names : sequence of str
        The parameters' names.
    mean : ndarray of shape (parameters,)
    covariance : ndarray of shape (parameters, parameters)
    has_prior : ndarray of bool, of shape (parameters,)
        Which have a normal prior. The others have zeros in `mean` and `covariance`.
    """

    names: Sequence[str]
    mean: Array
    covariance: Array
    has_prior: Array

    @classmethod
    def from_sources(cls, sources: Sequence[Estimates], names: Sequence[str]) -> Self:
        """Estimate the prior of the named parameters, from sources that have covariances.

        The intercept gets none: the level is left to the target.
        """
        values = stack_parameters(sources, names).T  # (sources, parameters)
        sampling = np.array([_get_sampling_covariance(source, names) for source in sources])
        variances = np.diagonal(sampling, axis1=1, axis2=2)
        estimated = (variances > 0) & (np.array(names) != "intercept")  # (sources, parameters)
        has_prior = estimated.any(axis=0)
        mean = np.zeros(len(names))
        covariance = np.zeros((len(names), len(names)))
        if not has_prior.any():
            return cls(names, mean, covariance, has_prior)

        # Each parameter is scaled by the standard error that one row would give it.
        n_rows = np.array([source.n for source in sources])
        one_row_variances = np.where(estimated, variances, np.nan) * n_rows[:, None]
        scales = np.sqrt(np.nanmedian(one_row_variances[:, has_prior], axis=0))
        scale_products = np.outer(scales, scales)
        informative = estimated.any(axis=1)
        scaled_mean, scaled_covariance = _estimate_by_em(
            values[np.ix_(informative, has_prior)] / scales,
            sampling[np.ix_(informative, has_prior, has_prior)] / scale_products,
            estimated[np.ix_(informative, has_prior)],
        )
        mean[has_prior] = scaled_mean * scales
        covariance[np.ix_(has_prior, has_prior)] = scaled_covariance * scale_products
        return cls(names, mean, covariance, has_prior)

    def find_unestimated(self, source: Estimates) -> Array:
        """Mark the parameters that have a prior, and that this source could not estimate."""
        return self.has_prior & (np.diag(_get_sampling_covariance(source, self.names)) == 0)

    def shrink(self, source: Estimates) -> Estimates:
        """Move a source's estimates to their posterior mean: the noisier, the nearer the prior."""
        values = stack_parameters([source], self.names)[:, 0]
        sampling = _get_sampling_covariance(source, self.names)
        unestimated = self.find_unestimated(source)
        marginal_precision = _invert_block(
            self.covariance + sampling, self.has_prior & ~unestimated
        )
        weighted_deviation = marginal_precision @ (values - self.mean)
        # The intercept has no prior, and follows the slopes through its covariance with them.
        posterior_mean = np.where(
            unestimated,
            self.mean + self.covariance @ weighted_deviation,
            values - sampling @ weighted_deviation,
        )
        spatial = np.isin(self.names, SPATIAL_TERMS.get(source.model, ()))
        posterior_mean[spatial] = np.clip(posterior_mean[spatial], -BOUND, BOUND)
        coefficients = dict(zip(self.names, posterior_mean, strict=True))
        return replace(source, coefficients=coefficients, covariance=None)

    def compute_precision(self, chosen: Array) -> Array:
        """Invert the covariance of the parameters that the mask `chosen` picks.

        The result has the shape (parameters, parameters), with zeros for the other parameters,
        and for any with a flat prior.
        """
        return _invert_block(self.covariance, chosen & self.has_prior)


def _invert_block(covariance: Array, chosen: Array) -> Array:
    """Invert a block of a covariance matrix, and put zeros everywhere else.

    Parameters
    ----------
    covariance : ndarray of shape (parameters, parameters)
    chosen : ndarray of bool, of shape (parameters,)
        The block's rows and columns.
    """
    block = np.ix_(chosen, chosen)
    # Through the correlations, since the parameters' units may differ by many orders.
    deviations = np.sqrt(np.diag(covariance[block]))
    scale_products = np.outer(deviations, deviations)
    inverse = np.zeros(covariance.shape)
    inverse[block] = np.linalg.inv(covariance[block] / scale_products) / scale_products
    return inverse


def _get_sampling_covariance(source: Estimates, names: Sequence[str]) -> Array:
    """Return a source's covariance in the order of `names`, with 0 for what it did not estimate."""
    order = [source.covariance.names.index(name) for name in names]
    return np.nan_to_num(source.covariance.matrix[np.ix_(order, order)])


def _estimate_by_em(values: Array, sampling: Array, estimated: Array) -> tuple[Array, Array]:
    """Estimate the distribution of a new region's parameters, by expectation-maximisation.

    Parameters
    ----------
    values : ndarray of shape (sources, parameters)
        The sources' estimates, in units of the standard error that one row gives.
    sampling : ndarray of shape (sources, parameters, parameters)
        Their covariances.
    estimated : ndarray of bool, of shape (sources, parameters)
        Which values count.

    Returns
    -------
    mean : ndarray of shape (parameters,)
        m.
    covariance : ndarray of shape (parameters, parameters)
        T + var m.
    """
    n_sources, n_params = values.shape
    identity = np.eye(n_params)
    both_estimated = estimated[:, :, None] & estimated[:, None, :]
    between = identity / _IMAGINARY_ROWS
    for _ in range(_MOST_STEPS):
        # The mean, by generalised least squares.
        marginal = np.where(both_estimated, sampling + between, identity)
        weights = np.where(both_estimated, np.linalg.inv(marginal), 0)
        mean_covariance = np.linalg.inv(weights.sum(axis=0))
        mean = mean_covariance @ np.einsum("kij,kj->i", weights, values)

        # The E step: each region's true deviation from the mean, and its uncertainty.
        gains = between @ weights
        deviations = np.einsum("kij,kj->ki", gains, values - mean)
        uncertainty = between - gains @ between + gains @ mean_covariance @ gains.mT
        scatter = deviations.T @ deviations + uncertainty.sum(axis=0)

        # The M step. A few sources cannot fill a covariance matrix. So it is drawn towards one
        # variance for all parameters, with the weight of one source for each.
        common_variance = (np.trace(scatter) / n_params + 1 / _IMAGINARY_ROWS) / (n_sources + 1)
        previous = between
        between = (scatter + scatter.T) / 2 + n_params * common_variance * identity
        between /= n_sources + n_params
        if np.abs(between - previous).max() < _TOLERANCE * common_variance:
            break
    return mean, between + mean_covariance
