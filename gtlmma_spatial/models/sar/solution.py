"""SAR estimates as arrays, with their derivatives and penalty: one code path for both engines.

In the formulas S = I - rho W, G = S^-1 W and P = (X'X)^-1 X'. The residuals are e = S y - X beta,
the mean is mu = S^-1 X beta, and r is the residual of W y on X. A `LagProblem` holds the data.
"""

from functools import cached_property, partial

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...spatial import Block, Multiplier
from ...spatial.scan import BOUND
from ..family.filters import apply_transposed_filter
from ..family.spatial_solution import UNSTABLE_RHO, SpatialSolution, estimate_with_fallback
from ..sandwich import Influence
from .problem import LagProblem
from .spreg_engine import estimate_rho_with_spreg

__all__ = ["UNSTABLE_RHO", "SARSolution", "estimate_sar"]


class SARSolution(SpatialSolution):
    """The estimates that follow from one rho.

    Parameters
    ----------
    problem : LagProblem
        The data.
    rho : float
    method : {"mle", "2sls"}
        How rho was estimated, which decides its derivatives and covariance.
    engine : {"spreg", "sparse"}
    """

    def __init__(self, problem: LagProblem, rho: float, method: str, engine: str) -> None:
        residuals = problem.compute_residuals(rho)
        super().__init__(problem.design, problem.operator, residuals, method, engine)
        self.problem = problem
        self.rho = rho
        self.multiplier = Multiplier(rho)  # solves with S
        self.beta = self.design.coefficients(problem.y - rho * problem.spatial_lag)
        self.params = np.append(self.beta, rho)
        if method == "mle" and abs(rho) >= BOUND:
            self.flag_bound("rho", rho)

    @cached_property
    def mean(self) -> Array:
        """mu, of shape (rows,)."""
        return self.multiplier.solve(self.operator, self.design.matrix @ self.beta)

    @property
    def _trace_at_peak(self) -> float:
        """tr G, without a factorisation: MLE inside the bounds solves n r'e = tr(G) e'e."""
        e = self.residuals
        return self.problem.n * (self.problem.lag_residuals @ e) / (e @ e)

    @cached_property
    def _trace_squared(self) -> float:
        """tr G G, the slope of tr G in rho."""
        return self.operator.sum_over_periods(Block.trace_squared, self.rho)

    @cached_property
    def _rho_gradient(self) -> Array:
        """d rho / d y, of shape (rows,)."""
        if self.method == "2sls":
            return self._differentiate_2sls_rho()
        if self.at_bound:
            return np.zeros(len(self.residuals))
        return self._differentiate_mle_rho()

    def _differentiate_2sls_rho(self) -> Array:
        """Compute d rho / d y, of shape (rows,), from h'e = 0, where h is r instrumented."""
        h = self.problem.instrumented_lag
        instruments = self.problem.instruments
        through_e = apply_transposed_filter(self.operator, h, self.rho)
        through_h = self.operator.lag_transposed(instruments @ (instruments.T @ self.residuals))
        return (through_e + through_h) / (h @ h)

    def _differentiate_mle_rho(self) -> Array:
        """Compute d rho / d y, of shape (rows,), from the condition n r'e - tr(G) e'e = 0."""
        n = self.problem.n
        r = self.problem.lag_residuals
        e = self.residuals
        trace = self._trace_at_peak
        through_r = n * self.operator.lag_transposed(e)
        through_e = apply_transposed_filter(self.operator, n * r - 2 * trace * e, self.rho)
        curvature = n * (r @ r) + self._trace_squared * (e @ e) - 2 * trace * (r @ e)
        return (through_r + through_e) / curvature

    @cached_property
    def jacobian(self) -> Array:
        """D = d(beta, rho)/dy', of shape (parameters, rows).

        Its rows for beta are P S - P W y (d rho/dy)'.
        """
        at_fixed_rho = apply_transposed_filter(self.operator, self.design.projector.T, self.rho).T
        lag_coefficients = self.design.coefficients(self.problem.spatial_lag)
        beta_rows = at_fixed_rho - np.outer(lag_coefficients, self._rho_gradient)
        jacobian = np.vstack([beta_rows, self._rho_gradient])
        jacobian.flags.writeable = False
        return jacobian

    @cached_property
    def penalty(self) -> float:
        """tr(U D Omega), with U = S^-1 [X, W mu], D the `jacobian` and Omega = sigma2 S^-1 S^-T.

        Written out, with Q an orthonormal basis of X and g = d rho/dy, that is
        sigma2 (|S^-1 Q|^2 + g' S^-1 S^-T S^-1 (W mu - X P W y)), which takes p + 3 solves.
        """
        operator = self.operator
        explained_lag = self.problem.spatial_lag - self.problem.lag_residuals  # X P W y
        columns = np.column_stack([self.design.basis, operator.lag(self.mean) - explained_lag])
        solved = self.multiplier.solve(operator, columns)
        solved_basis = solved[:, :-1]
        mean_slope = solved[:, -1]  # d mu / d rho, with beta following rho
        beta_part = np.einsum("ij,ij", solved_basis, solved_basis)

        pair = np.column_stack([self._rho_gradient, mean_slope])
        pair = self.multiplier.solve(operator, pair, transposed=True)
        rho_part = pair[:, 0] @ pair[:, 1]
        return self.sigma2 * float(beta_part + rho_part)

    def compute_influence(self) -> Influence | None:
        """Compute how each row's error moves the 2SLS estimates. MLE allows no robust errors."""
        if self.method == "mle":
            return None
        instrumented = self.problem.instrumented_lag
        rho_row = instrumented / (instrumented @ instrumented)
        lag_coefficients = self.design.coefficients(self.problem.spatial_lag)
        beta_rows = self.design.projector - np.outer(lag_coefficients, rho_row)
        return Influence(np.vstack([beta_rows, rho_row]), self.residuals, self.operator.n)

    def compute_covariance(self) -> Array:
        """Compute White's sandwich for 2SLS, or the inverse of the information matrix for MLE.

        The shape is (parameters, parameters). It is all NaN if rho is on its bound.
        """
        influence = self.compute_influence()
        if influence is not None:
            return influence.compute_white()
        if self.at_bound:
            return self.make_unknown_covariance()

        lagged_mean = self.operator.lag(self.mean)
        rho_information = np.sum(self.design.residuals(lagged_mean) ** 2) / self.sigma2
        rho_information += self._trace_squared + self.operator.trace_gram(self.rho)
        # sigma2 is concentrated out.
        rho_information -= 2 * self._trace_at_peak**2 / self.problem.n

        # In an orthonormal basis of X, beta's errors at the true rho are uncorrelated with one
        # another and with rho's. An error in rho then moves beta through W mu.
        basis = self.design.basis
        variances = np.append(np.full(basis.shape[1], self.sigma2), 1 / rho_information)
        mixing = np.eye(len(variances))
        mixing[:-1, -1] = -basis.T @ lagged_mean
        return self.convert_covariance_from_basis(mixing @ np.diag(variances) @ mixing.T)


def estimate_sar(problem: LagProblem, method: str, engine: str, on_unstable: str) -> SARSolution:
    """Estimate the model on one data set.

    Parameters
    ----------
    problem : LagProblem
    method : {"mle", "2sls"}
    engine : {"spreg", "sparse"}
    on_unstable : {"mle", "keep", "raise"}
        Whether an unstable 2SLS fit is refitted by MLE, kept or refused.
    """
    estimate = partial(_run_engine, problem, engine)
    if method == "mle":
        return estimate(method)
    return estimate_with_fallback(estimate, method, problem.first_stage_f, on_unstable)


def _run_engine(problem: LagProblem, engine: str, method: str) -> SARSolution:
    """Estimate by ``"mle"`` or ``"2sls"``. The sparse engine stands in if spreg cannot do it."""
    rho = None
    notes: list[Note] = []
    if engine == "spreg":
        rho, notes = estimate_rho_with_spreg(problem, method)
    if rho is None:
        engine = "sparse"
        rho = problem.estimate_rho_by_mle() if method == "mle" else problem.estimate_rho_by_2sls()
    solution = SARSolution(problem, rho, method, engine)
    solution.notes += notes
    return solution
