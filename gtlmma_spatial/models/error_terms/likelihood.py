"""Maximum likelihood estimates: their derivatives in y, and their information matrix."""

from functools import cached_property

import numpy as np
from scipy.linalg import lstsq

from ..._support.types import Array
from ...spatial import Block
from ...spatial.scan import BOUND
from .filtered import Filtered, Sample, solve_scaled


class MaximumLikelihood(Filtered):
    """With J = -de/d(delta, lambda)' = [B Z, W u], the estimates solve J'e = sigma2 g.

    g holds 0 for each of beta, then tr G at rho and at lambda.
    """

    def __init__(self, sample: Sample, lam: float, rho: float, engine: str) -> None:
        basis, signal = sample.design.basis, sample.filtered(sample.filtered(sample.y, rho), lam)
        delta = lstsq(sample.filtered(basis, lam), signal, lapack_driver="gelsy")[0]
        super().__init__(sample, np.append(delta, rho) if sample.lag else delta, lam, "mle", engine)
        self._spatial = {"rho": rho, "lambda": lam} if sample.lag else {"lambda": lam}
        self._free = np.ones(len(self.delta) + 1, dtype=bool)
        for place, (name, value) in enumerate(self._spatial.items(), len(delta)):
            if abs(value) >= BOUND:
                self._free[place] = False
                self.flag_bound(name, value)

    @cached_property
    def _j(self) -> Array:
        filtered = self.sample.z - self.lam * self.sample.z_lag
        return np.column_stack([filtered, self.operator.lag(self.u)])

    @cached_property
    def _traces(self) -> tuple[Array, Array]:
        """g, which the root gives without a factorisation, and its derivatives."""
        squared = [self.operator.total(Block.trace_squared, v) for v in self._spatial.values()]
        zeros = np.zeros(self.design.basis.shape[1])
        return self._j.T @ self.residuals / self.sigma2, np.append(zeros, squared)

    @cached_property
    def slopes(self) -> Array:
        """By implicit differentiation. A parameter on its bound does not move."""
        sample, j, e, n = self.sample, self._j, self.residuals, self.operator.n
        (g, g2), free = self._traces, self._free
        curvature = j.T @ j + self.sigma2 * (np.diag(g2) - 2 / n * np.outer(g, g))
        cross = sample.z_lag.T @ e
        curvature[-1, :-1] += cross
        curvature[:-1, -1] += cross
        moved = sample.pulled(j - 2 / n * np.outer(e, g), self.lam, self.rho)
        spread = self.operator.lag_transposed(e)
        moved[:, -1] += sample.pulled(spread, self.rho)
        if sample.lag:
            moved[:, -2] += sample.pulled(spread, self.lam)
        inverse, inside = np.zeros(curvature.shape), np.ix_(free, free)
        inverse[inside] = solve_scaled(curvature[inside], np.eye(free.sum()))
        return moved @ inverse.T

    def compute_covariance(self) -> Array:
        """The inverse of the expected information, with sigma2 concentrated out."""
        if self.at_bound:
            return np.full((len(self.params),) * 2, np.nan)
        gram, (g, g2), rho, lam = self.operator.trace_gram, self._traces, self.rho, self.lam
        information = np.diag(g2) - 2 / self.operator.n * np.outer(g, g)
        signal = self.sample.filtered(self.expected_z, lam)
        information[:-1, :-1] += signal.T @ signal / self.sigma2
        information[-1, -1] += gram(lam)
        if self.sample.lag:
            information[-2, -2] += gram(rho)
            # G(rho) - G(lambda) = (rho - lambda) G(rho) G(lambda).
            product = (g[-2] - g[-1]) / (rho - lam) if abs(rho - lam) > 1e-4 else g2[-2:].mean()
            information[[-1, -2], [-2, -1]] += product + gram(rho, lam)
        # With no covariate rho and lambda play the same part, and the information is singular.
        scale = np.sqrt(np.diag(information))
        if np.linalg.eigvalsh(information / np.outer(scale, scale))[0] < 1e-12:
            return np.full((len(self.params),) * 2, np.nan)
        return self.convert_covariance_from_basis(solve_scaled(information, np.eye(len(g))))
