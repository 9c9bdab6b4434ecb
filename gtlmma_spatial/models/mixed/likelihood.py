"""Maximum likelihood for a mixed model, with one q x q matrix per cluster and none of n x n.

The model is y = X delta + Z theta + e, with p fixed effects delta, and q random effects in theta
for each cluster. Var(y) = sigma2 V with V = I + Z L L' Z', and psi is the lower triangle of L, as
a vector. A variance of zero is an ordinary stationary point in psi, so the boundary needs no
special case.

Everything is analytic in psi and y, so a *complex step* gives exact derivatives: for a tiny h,
the imaginary part of f(x + ih) is h f'(x).

Throughout, `psi` has the shape (q (q + 1) / 2,), and `y` the shape (rows,).
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize

from ..._support.types import Array
from ...errors import ConvergenceError
from ...spatial.operator import COMPLEX_STEP

_SEARCH_OPTIONS = {"gtol": 1e-9, "maxiter": 300, "max_trust_radius": 1e6}
_MOST_NEWTON_STEPS = 20
# Newton's method has converged when its step is this share of psi.
_NEWTON_TOLERANCE = 1e-6
# It may raise the deviance by this much, which is rounding where sigma2 is tiny.
_DEVIANCE_TOLERANCE = 1e-3
# Where a variance is 0 the deviance is flat in some directions: those that curve by less than
# this share of the most.
_FLAT_CURVATURE = 1e-12


class ProfileFit(NamedTuple):
    """The fit at one psi, with the fixed effects and sigma2 at their best values for it.

    Attributes
    ----------
    deviance : float
        -2 / n times the log-likelihood.
    gradient : ndarray of the shape of psi
        The deviance's.
    fixed_effects : ndarray of shape (p,)
    random_effects : ndarray of shape (clusters, q)
    residuals : ndarray of shape (rows,)
        y - X delta - Z theta.
    sigma2 : float
    hat_trace : float
        The trace of the derivatives of the fitted values in y, with psi held fixed.
    unscaled_covariance : ndarray of shape (p, p)
        (X' V^-1 X)^-1, which times sigma2 is the covariance of the fixed effects.
    """

    deviance: float
    gradient: Array
    fixed_effects: Array
    random_effects: Array
    residuals: Array
    sigma2: float
    hat_trace: float
    unscaled_covariance: Array


class ProfileLikelihood:
    """The likelihood as a function of psi alone.

    Parameters
    ----------
    x : ndarray of shape (rows, p)
        The columns with fixed effects.
    z : ndarray of shape (rows, q)
        The columns with random effects.
    clusters : ndarray of shape (rows,)
        Each row's cluster, numbered from 0.
    """

    def __init__(self, x: Array, z: Array, clusters: Array) -> None:
        self.x = x
        n, self.q = z.shape
        columns = clusters[:, None] * self.q + np.arange(self.q)
        row_starts = np.arange(n + 1) * self.q
        self.z = sp.csr_array((z.ravel(), columns.ravel(), row_starts))  # (rows, clusters * q)
        self.ztz = self._multiply_by_cluster(z)  # (clusters, q, q)
        self.lower_triangle = np.tril_indices(self.q)

    def _multiply_by_cluster(self, values: Array) -> Array:
        """Compute each cluster's Z' values, from (rows, columns) to (clusters, q, columns)."""
        return (self.z.T @ values).reshape(-1, self.q, values.shape[1])

    def unpack_factor(self, psi: Array) -> Array:
        """Build the lower triangular L, of shape (q, q), from its elements `psi`."""
        factor = np.zeros((self.q, self.q), psi.dtype)
        factor[self.lower_triangle] = psi
        return factor

    def evaluate(self, psi: Array, y: Array) -> ProfileFit:
        """Fit `y` by generalised least squares, with the covariance that `psi` gives."""
        n = len(y)
        factor = self.unpack_factor(psi)
        # By Woodbury's identity V^-1 = I - Z shrinkage Z', and det V = det inner.
        inner = np.eye(self.q) + factor.T @ self.ztz @ factor  # (clusters, q, q)
        shrinkage = factor @ np.linalg.inv(inner) @ factor.T

        # Each column of [X, y] less its own predicted random effects is V^-1 times that column.
        xy = np.column_stack([self.x, y])
        column_effects = shrinkage @ self._multiply_by_cluster(xy)  # (clusters, q, p + 1)
        weighted_xy = xy - self.z @ column_effects.reshape(-1, xy.shape[1])
        cross_products = xy.T @ weighted_xy
        unscaled_covariance = np.linalg.inv(cross_products[:-1, :-1])
        delta = unscaled_covariance @ cross_products[:-1, -1]

        contrast = np.append(-delta, 1)  # xy @ contrast = y - X delta
        residuals = weighted_xy @ contrast
        sigma2 = (xy @ contrast) @ residuals / n

        cluster_hats = self.ztz @ shrinkage
        zte = self._multiply_by_cluster(residuals[:, None])[..., 0]  # (clusters, q)
        # The derivative of n times the deviance in the matrix L L'.
        derivative = (self.ztz - cluster_hats @ self.ztz).sum(axis=0) - zte.T @ zte / sigma2
        weighted_x = weighted_xy[:, :-1]
        fixed_trace = np.sum(weighted_x @ unscaled_covariance * weighted_x)
        log_determinant = np.linalg.slogdet(inner.real)[1].sum()
        # The constants matter. Without them the deviance of a scaled y is exactly 0 at L = 0. The
        # search stops once its gains are lost in rounding, and next to 0 they never are.
        deviance = log_determinant / n + np.log(2 * np.pi * sigma2.real) + 1
        return ProfileFit(
            deviance=deviance,
            gradient=(2 * derivative @ factor)[self.lower_triangle] / n,
            fixed_effects=delta,
            random_effects=column_effects @ contrast,
            residuals=residuals,
            sigma2=sigma2,
            hat_trace=np.einsum("ijj->", cluster_hats) + fixed_trace,
            unscaled_covariance=unscaled_covariance,
        )

    def _evaluate_complex_steps(self, psi: Array, y: Array) -> list[ProfileFit]:
        """Evaluate the fit after a complex step in each element of `psi` in turn."""
        return [self.evaluate(psi + COMPLEX_STEP * 1j * axis, y) for axis in np.eye(len(psi))]

    def compute_hessian(self, psi: Array, y: Array) -> Array:
        """Compute the matrix of the deviance's second derivatives in `psi`."""
        fits = self._evaluate_complex_steps(psi, y)
        hessian = np.array([fit.gradient.imag for fit in fits]) / COMPLEX_STEP
        return (hessian + hessian.T) / 2

    def _invert_hessian(self, psi: Array, y: Array) -> Array:
        """Invert the deviance's Hessian in `psi`, ignoring directions in which it is flat."""
        return np.linalg.pinv(self.compute_hessian(psi, y), _FLAT_CURVATURE)

    def maximise(self, y: Array) -> Array:
        """Find the psi that maximises the likelihood of `y`, starting from L = I."""

        def compute_deviance_and_gradient(psi: Array) -> tuple[float, Array]:
            fit = self.evaluate(psi, y)
            return fit.deviance, fit.gradient

        search = minimize(
            compute_deviance_and_gradient,
            np.eye(self.q)[self.lower_triangle],
            jac=True,
            hess=lambda psi: self.compute_hessian(psi, y),
            method="trust-exact",
            options=_SEARCH_OPTIONS,
        )
        psi = search.x
        # The deviance is too flat at its minimum to finish on its values, so finish on its slope.
        for _ in range(_MOST_NEWTON_STEPS):
            step = self._invert_hessian(psi, y) @ self.evaluate(psi, y).gradient
            psi = psi - step
            if np.abs(step).max() <= _NEWTON_TOLERANCE * max(np.abs(psi).max(), 1):
                # From a search that ran away, Newton's method can fall back to a stationary point
                # that is no maximum, such as L = 0.
                if self.evaluate(psi, y).deviance <= search.fun + _DEVIANCE_TOLERANCE:
                    return psi
                break
        raise ConvergenceError(
            "The variance components did not converge. Use fewer random slopes, and check that "
            "the response varies within clusters."
        )

    def compute_degrees_of_freedom(self, psi: Array, y: Array) -> float:
        """Compute tr(d mu/dy') for mu = X delta + Z theta, at the maximum-likelihood `psi`.

        It is the trace with psi held fixed, plus tr(d psi/dy' d mu/d psi). By the implicit
        function theorem, d psi/dy' is minus the inverse Hessian times d gradient/dy'.
        """
        gradient_changes = []
        for fit in self._evaluate_complex_steps(psi, y):
            mu_derivative = -fit.residuals.imag / COMPLEX_STEP  # in one element of psi
            moved_y = y + COMPLEX_STEP * 1j * mu_derivative
            gradient_changes.append(self.evaluate(psi, moved_y).gradient.imag)
        through_psi = self._invert_hessian(psi, y) @ np.transpose(gradient_changes) / COMPLEX_STEP
        return float(self.evaluate(psi, y).hat_trace - np.trace(through_psi))
