"""The two matrices whose inner product is the penalty of a spatial fit with fixed effects.

The penalty is tr(U D Omega). For the parameters theta of the mean mu, which are beta and any rho,
U is d mu / d theta' less the effects, and D is d theta / d y'. With y = mu + M e and
M = (I - rho W)^-1 (I - lambda W)^-1, the covariance of y is Omega = M cov(e) M'.
"""

import numpy as np

from ..._support.types import Array
from ...spatial import Multiplier, SpatialOperator
from ..family.spatial_solution import SpatialSolution
from .effects import Effects


def compute_penalty_factors(
    solution: SpatialSolution,
    regressors: Array,
    operator: SpatialOperator,
    effects: Effects,
    has_rho: bool,
) -> tuple[Array, Array]:
    """Compute M'U and M'D', each of shape (rows, parameters of the mean).

    Parameters
    ----------
    solution : SpatialSolution
        The estimates, and their derivatives in y.
    regressors : ndarray of shape (rows, regressors)
        X, with the effects still in it.
    operator : SpatialOperator
        W, in every period.
    effects : Effects
        The part of the mean that the target fits itself, and that is therefore not charged.
    has_rho : bool
        Whether the model has a spatial lag of y.
    """
    lag_multiplier = Multiplier(solution.rho)
    mean_slopes = lag_multiplier.solve(operator, regressors)
    if has_rho:
        beta = solution.params[: regressors.shape[1]]
        slope_in_rho = lag_multiplier.solve(operator, operator.lag(mean_slopes @ beta))
        mean_slopes = np.column_stack([mean_slopes, slope_in_rho])
    gradients = solution.jacobian[: mean_slopes.shape[1]].T

    factors = np.hstack([effects.remove_from(mean_slopes), gradients])
    factors = lag_multiplier.solve(operator, factors, transposed=True)
    factors = Multiplier(solution.lam).solve(operator, factors, transposed=True)
    slope_factor, gradient_factor = np.hsplit(factors, 2)
    return slope_factor, gradient_factor
