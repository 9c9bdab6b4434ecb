"""Maximum-likelihood estimates of SEM and SARAR: their derivatives in y, and their covariance.

The model is y = Z delta + u, with e = B u and B = I - lambda W. Z is an orthonormal basis of X,
followed by W y if the model has rho, and S = I - rho W. For a spatial parameter a,
G(a) = (I - a W)^-1 W.

With J = -de/d(delta, lambda)' = [B Z, W u], the estimates solve J'e = sigma2 g. The vector g holds
0 for each of beta, then tr G at rho and at lambda.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lstsq

from ..._support.types import Array
from ...spatial import Block
from ...spatial.scan import BOUND
from ..family.filters import apply_filter, apply_transposed_filter
from .filtered import ErrorProblem, ErrorSolution, solve_scaled

# Closer than this, rho and lambda are too alike for a difference quotient between them.
_LEAST_GAP = 1e-4
# An information matrix, scaled to a unit diagonal, is singular if an eigenvalue is below this.
_LEAST_EIGENVALUE = 1e-12


class LikelihoodSolution(ErrorSolution):
    """The estimates that follow from the peak of the likelihood.

    Parameters
    ----------
    problem : ErrorProblem
        The data.
    lam, rho : float
        The peak. rho is 0 for SEM.
    engine : {"spreg", "sparse"}
    """

    def __init__(self, problem: ErrorProblem, lam: float, rho: float, engine: str) -> None:
        operator = problem.operator
        filtered_y = apply_filter(operator, apply_filter(operator, problem.y, rho), lam)
        filtered_x = apply_filter(operator, problem.design.basis, lam)
        beta = lstsq(filtered_x, filtered_y, lapack_driver="gelsy")[0]
        delta = np.append(beta, rho) if problem.has_rho else beta
        super().__init__(problem, delta, lam, "mle", engine)

        self._spatial_params = {"rho": rho, "lambda": lam} if problem.has_rho else {"lambda": lam}
        self._is_free = np.ones(len(delta) + 1, dtype=bool)  # False for a parameter on its bound
        for position, (name, value) in enumerate(self._spatial_params.items(), start=len(beta)):
            if abs(value) >= BOUND:
                self._is_free[position] = False
                self.flag_bound(name, value)

    @cached_property
    def _residual_slopes(self) -> Array:
        """J, of shape (rows, len(delta) + 1)."""
        return np.column_stack([self.problem.filter_z(self.lam), self.operator.lag(self.u)])

    @cached_property
    def _traces(self) -> Array:
        """g, of shape (len(delta) + 1,). At the peak J'e gives it, without a factorisation."""
        return self._residual_slopes.T @ self.residuals / self.sigma2

    @cached_property
    def _trace_slopes(self) -> Array:
        """The derivative of each entry of g in its own parameter: 0 for beta, then tr G G."""
        strengths = self._spatial_params.values()
        slopes = [
            self.operator.sum_over_periods(Block.trace_squared, strength) for strength in strengths
        ]
        return np.append(np.zeros(self.design.basis.shape[1]), slopes)

    def _compute_trace_curvature(self) -> Array:
        """Compute the log-likelihood's curvature from log |S|, log |B| and concentrating sigma2.

        The result has the shape (len(delta) + 1, len(delta) + 1).
        """
        traces = self._traces
        return np.diag(self._trace_slopes) - 2 / self.operator.n * np.outer(traces, traces)

    def _differentiate_estimates(self) -> Array:
        """Compute the derivatives of delta and lambda in y, of shape (rows, len(delta) + 1).

        This is implicit differentiation of J'e = sigma2 g. A parameter on its bound does not move.
        """
        operator = self.operator
        j = self._residual_slopes
        e = self.residuals

        # Minus the derivative of J'e - sigma2 g in the parameters.
        curvature = j.T @ j + self.sigma2 * self._compute_trace_curvature()
        between_delta_and_lambda = self.problem.lagged_z.T @ e
        curvature[-1, :-1] += between_delta_and_lambda
        curvature[:-1, -1] += between_delta_and_lambda

        # Its derivative in y: through e = B (S y - X beta), then through J's W u and B W y.
        in_e = j - 2 / operator.n * np.outer(e, self._traces)
        in_u = apply_transposed_filter(operator, in_e, self.lam)
        in_y = apply_transposed_filter(operator, in_u, self.rho)
        transposed_lag = operator.lag_transposed(e)
        in_y[:, -1] += apply_transposed_filter(operator, transposed_lag, self.rho)
        if self.problem.has_rho:
            in_y[:, -2] += apply_transposed_filter(operator, transposed_lag, self.lam)

        free = np.ix_(self._is_free, self._is_free)
        inverse = np.zeros(curvature.shape)
        inverse[free] = solve_scaled(curvature[free], np.eye(self._is_free.sum()))
        return in_y @ inverse.T

    def compute_covariance(self) -> Array:
        """Invert the expected information, into a covariance of shape (parameters, parameters).

        It is all NaN if a parameter is on its bound, or the information is singular. That happens
        with no covariate, when rho and lambda play the same part.
        """
        if self.at_bound:
            return self.make_unknown_covariance()
        information = self._compute_information()
        scale = np.sqrt(np.diag(information))
        if np.linalg.eigvalsh(information / np.outer(scale, scale))[0] < _LEAST_EIGENVALUE:
            return self.make_unknown_covariance()
        inverse = solve_scaled(information, np.eye(len(information)))
        return self.convert_covariance_from_basis(inverse)

    def _compute_information(self) -> Array:
        """Compute the expected information on delta and lambda, with sigma2 concentrated out.

        The result has the shape (len(delta) + 1, len(delta) + 1).
        """
        operator = self.operator
        information = self._compute_trace_curvature()
        filtered_z = apply_filter(operator, self.expected_z, self.lam)
        information[:-1, :-1] += filtered_z.T @ filtered_z / self.sigma2
        information[-1, -1] += operator.trace_gram(self.lam)  # tr G'G
        if self.problem.has_rho:
            information[-2, -2] += operator.trace_gram(self.rho)
            between = self._compute_product_trace() + operator.trace_gram(self.rho, self.lam)
            information[-1, -2] += between
            information[-2, -1] += between
        return information

    def _compute_product_trace(self) -> float:
        """Compute tr G(rho) G(lambda), which is (tr G(rho) - tr G(lambda)) / (rho - lambda)."""
        gap = self.rho - self.lam
        if abs(gap) > _LEAST_GAP:
            return float((self._traces[-2] - self._traces[-1]) / gap)
        return float(self._trace_slopes[-2:].mean())
