"""The target's estimates under a prior, with their exact derivatives in y.

With S = I - rho W and B = I - lambda W, the model is B S y = B X beta + e.

1. rho and lambda maximise the restricted likelihood (REML) times their prior.
2. sigma2 is the unbiased variance of the least-squares residuals there.
3. beta is the posterior mean, given those.

The slopes' prior has no part in the first two steps. Otherwise sources that are wrong would pass
their error off as the target's noise, and the criterion could not see it.

`spatial` is the vector of those of rho and lambda that the model has, and `params` is beta followed
by `spatial`. A *term* is a column of X, and Q is an orthonormal basis of X. Functions of `spatial`
are analytic, so a *complex step* gives their exact derivatives: for a tiny h, the imaginary part
of f(x + ih) is h f'(x).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...spatial import Block, Multiplier, SpatialOperator
from ...spatial.operator import COMPLEX_STEP
from ...spatial.scan import BOUND
from ..design import DesignMatrix
from ..error_terms.filtered import solve_scaled
from ..family.spatial_solution import compute_checked_residuals
from ..peak import find_first_root
from .prior import Prior

# The search for rho and lambda starts at their prior mean, but no nearer than this to a bound.
_LARGEST_START = 0.9
# The variance of the posterior's residuals is capped at this multiple of least squares'.
_LARGEST_VARIANCE_RATIO = 2


class _FilteredRegression(NamedTuple):
    """Least squares of B S y on B Q, at one value of rho and lambda.

    Attributes
    ----------
    y : ndarray of shape (rows,)
        B S y.
    basis : ndarray of shape (rows, rank)
        B Q.
    residuals : ndarray of shape (rows,)
    score : ndarray of the shape of `spatial`
        The log posterior's gradient, but for the log-determinants of S and B.
    """

    y: Array
    basis: Array
    residuals: Array
    score: Array


class Posterior:
    """The estimates of a linear or spatial model under a prior.

    Parameters
    ----------
    y : ndarray of shape (rows,)
    design : DesignMatrix
        X.
    operator : SpatialOperator
        W.
    spatial_names : sequence of str
        Those of "rho" and "lambda" that the model has.
    prior : Prior
        For `params`.

    Attributes
    ----------
    params : ndarray of shape (parameters,)
    rho, lam : float
        0 if the model lacks it.
    sigma2 : float
    borrowed : ndarray of int
        The positions of the coefficients that the rows say nothing of, and the prior does.
    """

    def __init__(
        self,
        y: Array,
        design: DesignMatrix,
        operator: SpatialOperator,
        spatial_names: Sequence[str],
        prior: Prior,
    ) -> None:
        compute_checked_residuals(y, design)  # refuses a y that X fits exactly
        self.y = y
        self.design = design
        self.operator = operator
        self.prior = prior
        self.n_terms = len(design.kept)
        self.residual_degrees = len(y) - design.basis.shape[1]
        self._wy = operator.lag(y)
        self._wwy = operator.lag(self._wy)
        self._wq = operator.lag(design.basis)
        # spatial @ selector is (rho, lambda), with 0 for one that the model lacks.
        self._selector = np.eye(2)[[("rho", "lambda").index(name) for name in spatial_names]]

        n_params = len(prior.mean)
        is_spatial = np.arange(n_params) >= self.n_terms
        self._spatial_mean = prior.mean[is_spatial]
        self._spatial_precision = prior.compute_precision(is_spatial)[is_spatial][:, is_spatial]
        self._precision = prior.compute_precision(np.ones(n_params, dtype=bool))

        self.borrowed = np.flatnonzero(~design.kept & prior.has_prior[: self.n_terms])
        # Each null direction raises a borrowed coefficient by 1, and moves no fitted value.
        self._null_directions = np.eye(n_params)[:, self.borrowed]
        self._null_directions[: self.n_terms] -= design.coefficients(
            design.matrix[:, self.borrowed]
        )
        # beta is sought among the combinations of these: (terms, rank + borrowed).
        self._directions = np.hstack([design.from_basis, self._null_directions[: self.n_terms]])

        self._spatial = self._find_mode(
            np.clip(self._spatial_mean, -_LARGEST_START, _LARGEST_START)
        )
        self.rho, self.lam = map(float, self._spatial @ self._selector)
        self._regression = self._regress(self._spatial)
        self.sigma2 = float(np.sum(self._regression.residuals**2)) / self.residual_degrees
        beta, self._unscaled_covariance = self._estimate_beta(self._spatial, self._regression)
        self.params = np.append(beta, self._spatial)

    def fill_borrowed(self, params: Array) -> Array:
        """Set the `borrowed` coefficients to the prior's mean, without moving any fitted value."""
        return params + self._null_directions @ (self.prior.mean - params)[self.borrowed]

    def _regress(self, spatial: Array) -> _FilteredRegression:
        """Filter y and X with these values of rho and lambda, and fit least squares."""
        rho, lam = spatial @ self._selector
        basis = self.design.basis - lam * self._wq
        bwy = self._wy - lam * self._wwy
        y = self.y - lam * self._wy - rho * bwy
        gram_inverse = np.linalg.inv(basis.T @ basis)
        coordinates = gram_inverse @ (basis.T @ y)
        residuals = y - basis @ coordinates

        # The residuals fall by B W y for each unit of rho, and by W (S y - X beta) for lambda.
        lagged_errors = self._wy - rho * self._wwy - self._wq @ coordinates
        slopes = np.array([bwy, lagged_errors])
        score = self.residual_degrees * slopes @ residuals / (residuals @ residuals)
        score[1] += np.sum(gram_inverse * (self._wq.T @ basis))  # REML's log det(Q'B'BQ)
        prior_score = -self._spatial_precision @ (spatial - self._spatial_mean)
        return _FilteredRegression(y, basis, residuals, self._selector @ score + prior_score)

    def _find_mode(self, start: Array, fixed: Sequence[float] = ()) -> Array:
        """Find the posterior mode of `spatial` uphill from `start`, its first values being `fixed`.

        It searches in the next parameter, and for each value tried finds the mode of the rest.
        """
        position = len(fixed)
        if position == len(start):
            return np.array(fixed)

        def compute_score(value: float) -> float:
            spatial = self._find_mode(start, [*fixed, value])
            log_determinant_slope = -self.operator.sum_over_periods(Block.trace, value)
            return self._regress(spatial).score[position] + log_determinant_slope

        best = find_first_root(compute_score, start[position], BOUND)
        return self._find_mode(start, [*fixed, best])

    def _estimate_beta(
        self, spatial: Array, regression: _FilteredRegression
    ) -> tuple[Array, Array]:
        """Compute the posterior of beta, given `spatial` and the `regression` at that value.

        Returns
        -------
        mean : ndarray of shape (terms,)
        unscaled_covariance : ndarray of shape (terms, terms)
            Times sigma2, it is the covariance.
        """
        directions = self._directions
        rank = self.design.basis.shape[1]
        sigma2 = (regression.residuals @ regression.residuals) / self.residual_degrees
        # The normal equations in the directions' coordinates: the prior's part, then the rows'.
        prior_weights = sigma2 * directions.T @ self._precision[: self.n_terms]
        matrix = prior_weights[:, : self.n_terms] @ directions
        right_side = prior_weights @ (self.prior.mean - np.append(np.zeros(self.n_terms), spatial))
        matrix[:rank, :rank] += regression.basis.T @ regression.basis
        right_side[:rank] += regression.basis.T @ regression.y
        to_beta = solve_scaled(matrix, directions.T).T
        return to_beta @ right_side, to_beta @ directions.T

    def _filter_transposed(self, spatial: Array, values: Array) -> Array:
        """Multiply values by (B S)'.

        Parameters
        ----------
        spatial : ndarray of shape (spatial parameters,)
            Whichever of rho and lambda the model has.
        values : ndarray of shape (rows, ...)
        """
        for coefficient in spatial:
            values = values - coefficient * self.operator.lag_transposed(values)
        return values

    @cached_property
    def _filtered_x(self) -> Array:
        """B X, of shape (rows, terms)."""
        return self.design.matrix - self.lam * self.operator.lag(self.design.matrix)

    @cached_property
    def jacobian(self) -> Array:
        """d params / d y', through rho, lambda and sigma2 too: (parameters, rows)."""
        # With rho and lambda held, B S y moves beta directly, and through sigma2, which sets the
        # prior's weight.
        covariance = self._unscaled_covariance
        shrinkage = covariance @ self._precision[: self.n_terms] @ (self.params - self.prior.mean)
        through_sigma2 = 2 / self.residual_degrees * np.outer(self._regression.residuals, shrinkage)
        in_filtered_y = self._filtered_x @ covariance - through_sigma2  # (rows, terms)
        jacobian = np.zeros((len(self.params), len(self.y)))
        jacobian[: self.n_terms] = self._filter_transposed(self._spatial, in_filtered_y).T

        interior = np.flatnonzero(np.abs(self._spatial) < BOUND)  # one at its bound does not move
        if len(interior):
            jacobian += self._differentiate_through_spatial(interior)
        return jacobian

    def _differentiate_through_spatial(self, interior: Array) -> Array:
        """Compute the part of `jacobian`, of its shape, that passes through rho and lambda.

        `interior` holds the positions in `spatial` of those that are not at a bound. Their score
        stays 0 as y moves, so the implicit function theorem gives their derivatives.
        """
        curvature = []  # minus the log posterior's Hessian: (interior, interior)
        score_in_y = []  # (interior, rows)
        params_in_spatial = []  # (interior, parameters)
        for axis in np.eye(len(self._spatial))[interior]:
            stepped = self._spatial + COMPLEX_STEP * 1j * axis
            regression = self._regress(stepped)
            trace = self.operator.sum_over_periods(Block.trace_squared, self._spatial @ axis)
            curvature.append((trace * axis - regression.score.imag / COMPLEX_STEP)[interior])

            # Mixed derivatives commute: differentiate the log posterior in y first.
            residuals = regression.residuals
            slope_in_y = self._filter_transposed(stepped, residuals) / (residuals @ residuals)
            score_in_y.append(-self.residual_degrees * slope_in_y.imag / COMPLEX_STEP)

            beta, _ = self._estimate_beta(stepped, regression)
            params_in_spatial.append(np.append(beta.imag / COMPLEX_STEP, axis))
        return np.transpose(params_in_spatial) @ np.linalg.solve(curvature, score_in_y)

    @cached_property
    def degrees(self) -> float:
        """The effective number of coefficients in beta."""
        return float(np.sum(self._filtered_x @ self._unscaled_covariance * self._filtered_x))

    @cached_property
    def variances(self) -> Array:
        """Each row's estimate of the errors' variance, from this fit's residuals: (rows,).

        Those have more degrees of freedom to spare than least squares leaves. But they also hold
        any error of the prior, so their mean is capped.
        """
        x_beta = self.design.matrix @ self.params[: self.n_terms]
        squares = (self._regression.y - x_beta + self.lam * self.operator.lag(x_beta)) ** 2
        variance = squares.sum() / (len(squares) - self.degrees)
        variance = min(variance, _LARGEST_VARIANCE_RATIO * self.sigma2)
        return squares * variance / squares.mean()

    def compute_penalty(self, params: Array, jacobian: Array, robust: bool) -> float:
        """Compute tr(d mu / d y' Omega) for any estimates of the model, by this fit's Omega.

        mu = S^-1 X beta is their prediction. Omega = S^-1 B^-1 D B^-T S^-T is the covariance of y.

        Parameters
        ----------
        params : ndarray of shape (parameters,)
            The estimates.
        jacobian : ndarray of shape (parameters, rows)
            Their derivatives in y.
        robust : bool
            Whether the diagonal D holds each row's own of `variances`, or else their mean.
        """
        operator = self.operator
        x = self.design.matrix
        rho, _ = params[self.n_terms :] @ self._selector
        multiplier = Multiplier(float(rho))
        mu = multiplier.solve(operator, x @ params[: self.n_terms])
        # d mu / d params is S^-1 times: X for beta, W mu for rho, and 0 for lambda.
        spatial_columns = np.outer(operator.lag(mu), self._selector[:, 0])
        mu_in_params = multiplier.solve(operator, np.hstack([x, spatial_columns]))

        # The trace's two factors are both multiplied by (B S)^-T, in one pass.
        factors = np.hstack([mu_in_params, jacobian.T])
        for coefficient in (self.rho, self.lam):
            factors = Multiplier(coefficient).solve(operator, factors, True)
        left, right = np.hsplit(factors, 2)
        variances = self.variances if robust else self.variances.mean()
        return float(np.sum(variances * (left * right).T))
