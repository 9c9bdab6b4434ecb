"""Maximum likelihood for a mixed model, with one q x q matrix per cluster and none of N x N.

Var(y) = sigma2 V with V = I + Z L L' Z', and psi is the lower triangle of L. A variance of zero
is an ordinary stationary point in psi, so the boundary needs no special case. Everything is
analytic in psi and y, which lets a complex step give exact second derivatives.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize

from ..._support.types import Array
from ...errors import ConvergenceError
from ...spatial.operator import COMPLEX_STEP


class Point(NamedTuple):
    """The fit at one psi, with the fixed effects and sigma2 profiled out."""

    deviance: float
    gradient: Array
    fixed: Array
    random: Array
    errors: Array
    sigma2: float
    hat_trace: float
    inverse: Array


class Likelihood:
    """The profiled likelihood for fixed-effect columns `x` and random-effect columns `z`."""

    def __init__(self, x: Array, z: Array, clusters: Array) -> None:
        self.x, (n, self.q) = x, z.shape
        places = clusters[:, None] * self.q + np.arange(self.q)
        self.z = sp.csr_array((z.ravel(), places.ravel(), np.arange(n + 1) * self.q))
        self.gram = self._by_cluster(z)
        self.lower = np.tril_indices(self.q)

    def _by_cluster(self, values: Array) -> Array:
        return (self.z.T @ values).reshape(-1, self.q, values.shape[1])

    def root(self, psi: Array) -> Array:
        """L."""
        root = np.zeros((self.q, self.q), psi.dtype)
        root[self.lower] = psi
        return root

    def at(self, psi: Array, y: Array) -> Point:
        """Evaluate everything at psi."""
        root, n, both = self.root(psi), len(y), np.column_stack([self.x, y])
        inner = np.eye(self.q) + root.T @ self.gram @ root
        shrink = root @ np.linalg.inv(inner) @ root.T  # V^-1 = I - Z shrink Z'
        effects = shrink @ self._by_cluster(both)
        whitened = both - self.z @ effects.reshape(-1, both.shape[1])
        cross = both.T @ whitened
        inverse = np.linalg.inv(cross[:-1, :-1])
        fixed = inverse @ cross[:-1, -1]
        mix = np.append(-fixed, 1)
        errors = whitened @ mix
        sigma2 = (both @ mix) @ errors / n
        pulls, absorbed = self._by_cluster(errors[:, None])[..., 0], self.gram @ shrink
        slope = (self.gram - absorbed @ self.gram).sum(axis=0) - pulls.T @ pulls / sigma2
        return Point(
            deviance=np.linalg.slogdet(inner.real)[1].sum() / n + np.log(sigma2.real),
            gradient=(2 * slope @ root)[self.lower] / n,
            fixed=fixed,
            random=effects @ mix,
            errors=errors,
            sigma2=sigma2,
            inverse=inverse,
            hat_trace=np.einsum("ijj->", absorbed)
            + np.sum(whitened[:, :-1] @ inverse * whitened[:, :-1]),
        )

    def _nudged(self, psi: Array, y: Array) -> list[Point]:
        return [self.at(psi + COMPLEX_STEP * 1j * unit, y) for unit in np.eye(len(psi))]

    def hessian(self, psi: Array, y: Array) -> Array:
        """The second derivatives of the deviance in psi."""
        rows = np.array([point.gradient.imag for point in self._nudged(psi, y)]) / COMPLEX_STEP
        return (rows + rows.T) / 2

    def maximise(self, y: Array) -> Array:
        """The maximum-likelihood psi."""
        psi = minimize(
            lambda psi: self.at(psi, y)[:2],
            np.eye(self.q)[self.lower],
            jac=True,
            hess=lambda psi: self.hessian(psi, y),
            method="trust-exact",
            options={"gtol": 1e-9, "maxiter": 300, "max_trust_radius": 1e6},
        ).x
        for _ in range(20):  # the deviance is too flat at its minimum to finish on its values
            step = np.linalg.pinv(self.hessian(psi, y), 1e-12) @ self.at(psi, y).gradient
            psi = psi - step
            if np.abs(step).max() <= 1e-6 * max(np.abs(psi).max(), 1):
                return psi
        raise ConvergenceError(
            "The variance components did not converge. Use fewer random slopes, and check that "
            "the response varies within clusters."
        )

    def degrees_of_freedom(self, psi: Array, y: Array) -> float:
        """tr(d mu/dy') for mu = X delta + Z theta: tr P, plus the path through psi."""
        moves = [-point.errors.imag / COMPLEX_STEP for point in self._nudged(psi, y)]  # d mu/d psi
        pushes = [self.at(psi, y + COMPLEX_STEP * 1j * move).gradient.imag for move in moves]
        chain = np.linalg.pinv(self.hessian(psi, y), 1e-12) @ np.transpose(pushes) / COMPLEX_STEP
        return float(self.at(psi, y).hat_trace - np.trace(chain))
