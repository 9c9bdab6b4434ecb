"""Kelejian and Prucha's generalised moments (GM) estimator, and its derivatives in y.

The model is y = Z delta + u, with e = B u and B = I - lambda W. Z is an orthonormal basis of X,
followed by W y if the model has rho. A *first stage* estimates delta as if lambda were 0, lambda
comes from its residuals, and a *second stage* estimates delta again from B y and B Z.

The three *moments* (e'e, e'W'We, e'We) have the mean sigma2 (n, tr W'W, tr W). The *gaps* are the
moments less the best-fitting multiple of that vector. Each is a quadratic in lambda, and lambda
minimises the *loss*, which is their sum of squares.
"""

from collections import Counter
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import Polynomial
from scipy.linalg import block_diag, solve_triangular

from ..._support.types import Array
from ...errors import FitError
from ...spatial import Multiplier, SpatialOperator
from ..design import RANK_TOLERANCE
from ..family.filters import apply_filter, apply_transposed_filter
from .filtered import ErrorProblem, ErrorSolution

# The moments also have a minimum beyond 1, where B is singular. spreg stops here too.
GM_BOUND = 0.99
# Each step doubles the correct digits, so these take 0.01 down to rounding.
_NEWTON_STEPS = 4


class FilteredRegression:
    """The regression of B y on B Z at one lambda, instrumented if Z holds W y.

    Attributes
    ----------
    regressors : ndarray of shape (rows, len(delta))
        B Z, projected on any instruments.
    inverse_gram : ndarray of shape (len(delta), len(delta))
        The inverse of their cross-products.
    delta : ndarray of shape (columns of Z,)
    rho : float
        The last of delta, or 0 in a model without rho.
    u : ndarray of shape (rows,)
        y - Z delta.
    """

    def __init__(self, problem: ErrorProblem, lam: float) -> None:
        self.problem = problem
        self.lam = lam
        self.regressors = self._project_on_instruments(problem.filter_z(lam))
        q, r = np.linalg.qr(self.regressors)
        r_inverse = solve_triangular(r, np.eye(len(r)))
        self.inverse_gram = r_inverse @ r_inverse.T
        self.delta = r_inverse @ (q.T @ apply_filter(problem.operator, problem.y, lam))
        self.rho = float(self.delta[-1]) if problem.has_rho else 0.0
        self.u = problem.y - problem.z @ self.delta

    def _project_on_instruments(self, values: Array) -> Array:
        """Project values of shape (rows, ...) on X and its lags. Without rho, leave them be."""
        problem = self.problem
        if not problem.lag_problem:
            return values
        basis = np.hstack([problem.design.basis, problem.lag_problem.instruments])
        return basis @ (basis.T @ values)

    def differentiate_delta(self) -> tuple[Array, Array]:
        """Compute the partial derivatives of delta.

        Returns
        -------
        in_y : ndarray of shape (rows, len(delta))
            At fixed lambda.
        in_lambda : ndarray of shape (len(delta),)
            At fixed y.
        """
        operator = self.problem.operator
        errors = self._project_on_instruments(apply_filter(operator, self.u, self.lam))
        # delta solves regressors' e = 0, so differentiate the left side.
        in_u = apply_transposed_filter(operator, self.regressors, self.lam)
        in_y = apply_transposed_filter(operator, in_u, self.rho)
        if self.problem.has_rho:  # y also moves the regressor B W y
            transposed_lag = operator.lag_transposed(errors)
            in_y[:, -1] += apply_transposed_filter(operator, transposed_lag, self.lam)
        in_lambda = self.problem.lagged_z.T @ errors + self.regressors.T @ operator.lag(self.u)
        return in_y @ self.inverse_gram, -self.inverse_gram @ in_lambda


def _build_gaps(operator: SpatialOperator, u: Array) -> list[Polynomial]:
    """Write the three gaps as polynomials in lambda, for residuals u of shape (rows,), norm 1."""
    pair = np.column_stack([u, operator.lag(u)])  # e is pair @ [1, -lambda]
    if np.linalg.norm(pair[:, 1]) < RANK_TOLERANCE:
        raise FitError(
            "Every unit's neighbours have residuals that average 0, so lambda cannot be "
            "estimated. Check the graph."
        )
    lagged_pair = operator.lag(pair)
    # Each moment is a quadratic form in [1, -lambda]. The shape is (moments, 2, 2).
    forms = np.array([pair.T @ pair, lagged_pair.T @ lagged_pair, pair.T @ lagged_pair])
    constant = forms[:, 0, 0]
    linear = -forms[:, 0, 1] - forms[:, 1, 0]
    quadratic = forms[:, 1, 1]
    coefficients = np.array([constant, linear, quadratic])  # (powers of lambda, moments)
    expected = np.array([operator.n, *operator.link_traces()])
    coefficients -= np.outer(coefficients @ expected, expected) / (expected @ expected)
    return [Polynomial(column) for column in coefficients.T]


class MomentConditions:
    """The loss in lambda that one data set's first-stage residuals give."""

    def __init__(self, problem: ErrorProblem) -> None:
        self.problem = problem
        self.first_stage = FilteredRegression(problem, 0.0)
        self._operator = problem.operator
        # lambda does not depend on the residuals' scale, and the loss holds its fourth power.
        self._u_norm = float(np.linalg.norm(self.first_stage.u))
        self._scaled_u = self.first_stage.u / self._u_norm
        self._gaps = _build_gaps(problem.operator, self._scaled_u)
        self._loss = sum((gap**2 for gap in self._gaps), Polynomial([0]))

    def find_minima(self) -> list[float]:
        """List the lambdas of the loss's local minima inside the bounds, the lowest loss first."""
        roots = self._loss.deriv().roots()
        stationary = roots.real[(roots.imag == 0) & (np.abs(roots) < GM_BOUND)]
        curvature = self._loss.deriv(2)
        minima = [float(lam) for lam in stationary if curvature(lam) > 0]
        return sorted(minima, key=self._loss)

    def estimate_lambda(self) -> float:
        """Find the lowest minimum inside the bounds, or else the bound with the lower loss."""
        minima = self.find_minima()
        if minima:
            return self.refine_lambda(minima[0])
        return min(-GM_BOUND, GM_BOUND, key=self._loss)

    def refine_lambda(self, lam: float) -> float:
        """Take Newton's steps from near a minimum, since the derivatives assume an exact one."""
        slope = self._loss.deriv()
        curvature = self._loss.deriv(2)
        for _ in range(_NEWTON_STEPS):
            lam -= float(slope(lam) / curvature(lam))
        return lam

    def _evaluate_gaps(self, lam: float, order: int) -> list[float]:
        """Evaluate the three gaps at `lam` (order 0), or their slopes (order 1)."""
        return [gap.deriv(order)(lam) for gap in self._gaps]

    def _apply_moment_matrix(self, weights: list[float], values: Array) -> Array:
        """Compute A @ values, for the symmetric A whose e'Ae is a weighted sum of the moments.

        Parameters
        ----------
        weights : list of three floats
            Those of e'e, e'W'We and e'We.
        values : ndarray of shape (rows,)
        """
        own, squared, cross = weights
        lagged = self._operator.lag(values)
        transposed_part = self._operator.lag_transposed(squared * lagged + cross / 2 * values)
        return own * values + cross / 2 * lagged + transposed_part

    def differentiate_lambda(self, lam: float) -> Array:
        """Compute d lambda / dy, of shape (rows,), where `lam` is a minimum of the loss."""
        operator = self._operator
        lagged_u = operator.lag(self._scaled_u)
        e = self._scaled_u - lam * lagged_u
        gaps = self._evaluate_gaps(lam, order=0)
        gap_slopes = self._evaluate_gaps(lam, order=1)

        # The loss's slope is 0 at the minimum, so differentiate that in u.
        in_lagged_u = self._apply_moment_matrix(gaps, e)
        in_e = self._apply_moment_matrix(gaps, lagged_u) - self._apply_moment_matrix(gap_slopes, e)
        in_u = operator.lag_transposed(in_lagged_u) + apply_transposed_filter(operator, in_e, lam)
        in_u *= 4 / self._loss.deriv(2)(lam) / self._u_norm

        # u = y - Z delta moves with y directly, and through the first stage's delta.
        at_fixed_delta = apply_transposed_filter(operator, in_u, self.first_stage.rho)
        delta_in_y, _ = self.first_stage.differentiate_delta()
        return at_fixed_delta - delta_in_y @ (self.problem.z.T @ in_u)

    def compute_lambda_variance(self, lam: float) -> float:
        """Compute the variance of the estimate `lam`, for a known delta and normal errors.

        Its error is a quadratic form e'Ae over a constant, and var e'Ae = 2 sigma^4 tr A^2.
        """
        n = self._operator.n
        e = apply_filter(self._operator, self._scaled_u, lam)
        gap_slopes = self._evaluate_gaps(lam, order=1)
        own, squared, cross = gap_slopes
        trace = 0.0
        for block, periods in Counter(self._operator.blocks).items():
            w = block.matrix
            a = own * sp.eye_array(block.n) + squared * (w.T @ w) + cross / 2 * (w + w.T)
            trace += periods * (a.data @ a.data) * n / len(e)  # fixed effects make n < len(e)
        steepness = sum(slope**2 for slope in gap_slopes)
        return float(2 * (e @ e / n) ** 2 * trace / steepness**2)

    def compute_influence_through_rho(self, lam: float) -> Array:
        """Compute a, of shape (rows,), such that the first stage's error moves `lam` by a'e.

        W y is correlated with e, so an error in rho shifts the moments. One in beta alone does not.
        """
        operator = self._operator
        gap_slopes = self._evaluate_gaps(lam, order=1)
        steepness = sum(slope**2 for slope in gap_slopes)
        e = apply_filter(operator, self._scaled_u, lam)
        filtered_lag = apply_filter(operator, self.problem.z[:, -1], lam)  # B W y
        lambda_in_rho = 2 * filtered_lag @ self._apply_moment_matrix(gap_slopes, e) / steepness
        rho_in_u = self.first_stage.regressors @ self.first_stage.inverse_gram[-1]
        lambda_in_u = rho_in_u * lambda_in_rho / self._u_norm
        return Multiplier(lam).solve(operator, lambda_in_u, transposed=True)  # since u = B^-1 e


class MomentsSolution(ErrorSolution):
    """The GM estimates: a lambda, and the second stage's delta at that lambda.

    Parameters
    ----------
    conditions : MomentConditions
        The data and their first stage.
    lam : float
        The minimum of the loss, or a bound.
    engine : {"spreg", "sparse"}
    """

    def __init__(self, conditions: MomentConditions, lam: float, engine: str) -> None:
        self._conditions = conditions
        self._second_stage = FilteredRegression(conditions.problem, lam)
        super().__init__(conditions.problem, self._second_stage.delta, lam, "gm", engine)
        if abs(lam) >= GM_BOUND:
            self.flag_bound("lambda", lam)

    def _differentiate_estimates(self) -> Array:
        """Compute the derivatives of delta and lambda in y, of shape (rows, len(delta) + 1)."""
        delta_in_y, delta_in_lambda = self._second_stage.differentiate_delta()
        if self.at_bound:
            lambda_in_y = np.zeros(len(delta_in_y))
        else:
            lambda_in_y = self._conditions.differentiate_lambda(self.lam)
        return np.column_stack([delta_in_y + np.outer(lambda_in_y, delta_in_lambda), lambda_in_y])

    @cached_property
    def _error_variance(self) -> float:
        """The variance of e that R's spatialreg uses in the covariance of delta."""
        n = self.operator.n
        if self.problem.has_rho:
            return self.sigma2 * n / (n - len(self.delta))
        first_stage = self._conditions.first_stage
        errors = apply_filter(self.operator, first_stage.u, self.lam)
        return float(np.sum(errors**2)) / n

    def compute_covariance(self) -> Array:
        """Compute the covariance, of shape (parameters, parameters). A bound lambda's is NaN."""
        stage = self._second_stage
        delta_covariance = self._error_variance * stage.inverse_gram
        lambda_variance = self._conditions.compute_lambda_variance(self.lam)
        in_basis = block_diag(delta_covariance, lambda_variance)
        if self.problem.has_rho:
            influence = self._conditions.compute_influence_through_rho(self.lam)
            between = delta_covariance @ (stage.regressors.T @ influence)
            in_basis[-1, :-1] = between
            in_basis[:-1, -1] = between
            in_basis[-1, -1] += self._error_variance * influence @ influence
        covariance = self.convert_covariance_from_basis(in_basis)
        if self.at_bound:
            covariance[-1] = np.nan
            covariance[:, -1] = np.nan
        return covariance
