"""What MLE and GM share for spatial errors: the data, and the penalty of any estimates.

The model is written y = Z delta + u, with e = B u independent. B = I - lambda W is the *filter*.
Z is an orthonormal basis of X, followed by W y if the model has rho. So delta is beta in that
basis, followed by any rho. S = I - rho W, and the mean is mu = S^-1 X beta.

A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega of y. An
average charges it to the target's own fit, for having seen y.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ..._support.types import Array
from ...spatial import Multiplier, SpatialOperator
from ..design import DesignMatrix
from ..family.filters import apply_filter
from ..family.spatial_solution import SpatialSolution, compute_checked_residuals
from ..sar.problem import LagProblem


class ErrorProblem:
    """One data set for SEM or SARAR.

    Parameters
    ----------
    y : ndarray of shape (rows,)
    design : DesignMatrix
        X.
    operator : SpatialOperator
        W.
    has_rho : bool
        True for SARAR, and False for SEM.

    Attributes
    ----------
    y_residuals : ndarray of shape (rows,)
        The residuals of y on X.
    lag_problem : LagProblem or None
        For SARAR, W y and its instruments W X and W W X.
    z, lagged_z : ndarray of shape (rows, len(delta))
        Z and W Z.
    """

    def __init__(
        self, y: Array, design: DesignMatrix, operator: SpatialOperator, has_rho: bool
    ) -> None:
        self.y = y
        self.design = design
        self.operator = operator
        self.has_rho = has_rho
        self.y_residuals = compute_checked_residuals(y, design)
        self.lag_problem = None
        self.z = design.basis
        if has_rho:
            self.lag_problem = LagProblem(y, design, operator, highest_power=2)
            self.z = np.column_stack([design.basis, self.lag_problem.spatial_lag])
        self.lagged_z = operator.lag(self.z)

    def filter_z(self, lam: float) -> Array:
        """Compute B Z at this lambda, of shape (rows, len(delta))."""
        return self.z - lam * self.lagged_z


def solve_scaled(matrix: Array, values: Array) -> Array:
    """Compute matrix^-1 @ values, unharmed by parameters in very different units.

    Parameters
    ----------
    matrix : ndarray of shape (parameters, parameters)
        It is scaled to a unit diagonal for the solve.
    values : ndarray of shape (parameters,) or (parameters, columns)
    """
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scaled_matrix = matrix / np.outer(scale, scale)
    scaled_values = (values.T / scale).T
    scaled_solution = np.linalg.solve(scaled_matrix, scaled_values)
    return (scaled_solution.T / scale).T


class ErrorSolution(SpatialSolution):
    """Estimates of delta and lambda. Each estimator's subclass supplies their `gradients`.

    Parameters
    ----------
    problem : ErrorProblem
        The data.
    delta : ndarray of shape (columns of Z,)
    lam : float
    method, engine : str
        What produced the estimates.
    """

    def __init__(
        self, problem: ErrorProblem, delta: Array, lam: float, method: str, engine: str
    ) -> None:
        self.problem = problem
        self.delta = delta
        self.lam = lam
        self.u = problem.y - problem.z @ delta
        residuals = apply_filter(problem.operator, self.u, lam)
        super().__init__(problem.design, problem.operator, residuals, method, engine)
        self.rho = float(delta[-1]) if problem.has_rho else 0.0
        self.params = self.convert_from_basis(np.append(delta, lam))
        self.multiplier = Multiplier(self.rho)  # solves with S

    @cached_property
    def gradients(self) -> Array:
        """The derivatives of delta and lambda in y, of shape (rows, len(delta) + 1)."""
        return self._differentiate_estimates()

    @abstractmethod
    def _differentiate_estimates(self) -> Array:
        """Compute the derivatives of delta and lambda in y, of shape (rows, len(delta) + 1)."""

    @cached_property
    def jacobian(self) -> Array:
        """d params / d y', of shape (parameters, rows)."""
        jacobian = self.convert_from_basis(self.gradients.T)
        jacobian.flags.writeable = False
        return jacobian

    @cached_property
    def expected_z(self) -> Array:
        """Z with W mu in place of W y, of shape (rows, len(delta))."""
        basis = self.design.basis
        if not self.problem.has_rho:
            return basis
        mean = self.multiplier.solve(self.operator, basis @ self.delta[:-1])
        return np.column_stack([basis, self.operator.lag(mean)])

    @cached_property
    def penalty(self) -> float:
        """tr(U D Omega), with U = d mu / d delta', D = d delta / dy' and Omega = sigma2 M M'.

        M = S^-1 B^-1, so that is sigma2 times the inner product of M'U and M'D'.
        """
        error_multiplier = Multiplier(self.lam)  # solves with B

        def apply_m_transposed(values: Array) -> Array:
            values = self.multiplier.solve(self.operator, values, transposed=True)
            return error_multiplier.solve(self.operator, values, transposed=True)

        mean_slopes = self.multiplier.solve(self.operator, self.expected_z)  # U
        delta_gradients = self.gradients[:, :-1]  # D'
        product = np.vdot(apply_m_transposed(mean_slopes), apply_m_transposed(delta_gradients))
        return self.sigma2 * float(product)
