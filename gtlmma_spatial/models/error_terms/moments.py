"""Kelejian and Prucha's generalised moments (GM) estimator, and its derivatives in y."""

from collections import Counter
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import Polynomial
from scipy.linalg import block_diag, solve_triangular

from ..._support.types import Array
from ...errors import FitError
from ...spatial import Multiplier
from ..design import RANK_TOLERANCE
from .filtered import Filtered, Sample

# The moments also have a minimum beyond 1, where B is singular. spreg stops here too.
GM_BOUND = 0.99


class Stage:
    """The regression of B y on B Z at one lambda, instrumented if Z holds W y."""

    def __init__(self, sample: Sample, lam: float) -> None:
        self.sample, self.lam = sample, lam
        self.fitted = self._instrumented(sample.z - lam * sample.z_lag)
        q, r = np.linalg.qr(self.fitted)
        root = solve_triangular(r, np.eye(len(r)))
        self.delta, self.bread = root @ (q.T @ sample.filtered(sample.y, lam)), root @ root.T
        self.u = sample.y - sample.z @ self.delta
        self.rho = float(self.delta[-1]) if sample.lag else 0.0

    def _instrumented(self, values: Array) -> Array:
        if not self.sample.lag:
            return values
        basis = np.hstack([self.sample.design.basis, self.sample.lag.instruments])
        return basis @ (basis.T @ values)

    def slopes(self) -> tuple[Array, Array]:
        """The derivatives of delta in y at fixed lambda, and in lambda."""
        sample, operator = self.sample, self.sample.operator
        errors = self._instrumented(sample.filtered(self.u, self.lam))
        moved = sample.pulled(self.fitted, self.lam, self.rho).copy()
        if sample.lag:
            moved[:, -1] += sample.pulled(operator.lag_transposed(errors), self.lam)
        in_lambda = sample.z_lag.T @ errors + self.fitted.T @ operator.lag(self.u)
        return moved @ self.bread, -self.bread @ in_lambda


class Moments:
    """m = (e'e, e'W'We, e'We) for e = B u, where u is the first stage's residual.

    Its mean is a multiple of (n, tr W'W, tr W). lambda minimises the distance from that line.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, self.first = sample, Stage(sample, 0.0)
        operator = sample.operator
        self._size = float(np.linalg.norm(self.first.u))
        self._u = self.first.u / self._size
        pair = np.column_stack([self._u, operator.lag(self._u)])
        if np.linalg.norm(pair[:, 1]) < RANK_TOLERANCE:
            raise FitError(
                "Every unit's neighbours have residuals that average 0, so lambda cannot be "
                "estimated. Check the graph."
            )
        lagged = operator.lag(pair)
        forms = np.array([pair.T @ pair, lagged.T @ lagged, pair.T @ lagged])
        powers = np.array([forms[:, 0, 0], -forms[:, 0, 1] - forms[:, 1, 0], forms[:, 1, 1]])
        line = np.array([operator.n, *operator.link_traces()])
        powers -= np.outer(powers @ line, line) / (line @ line)
        self._gaps = [Polynomial(column) for column in powers.T]
        self._loss = sum((gap**2 for gap in self._gaps), Polynomial([0]))

    def minima(self) -> list[float]:
        """The local minima inside the bounds, the lowest first."""
        roots = self._loss.deriv().roots()
        inside = roots.real[(roots.imag == 0) & (np.abs(roots) < GM_BOUND)]
        return sorted((float(v) for v in inside if self._loss.deriv(2)(v) > 0), key=self._loss)

    def best(self) -> float:
        """The lowest of those, or else the better bound."""
        return self.polished(found[0]) if (found := self.minima()) else self._better_bound()

    def _better_bound(self) -> float:
        return min(-GM_BOUND, GM_BOUND, key=self._loss)

    def polished(self, lam: float) -> float:
        """Newton's steps from near a minimum, since the derivatives assume an exact one."""
        slope, curvature = self._loss.deriv(), self._loss.deriv(2)
        for _ in range(4):
            lam -= float(slope(lam) / curvature(lam))
        return lam

    def _form(self, lam: float, order: int, values: Array) -> Array:
        """A @ values, where e'Ae is m weighted by this derivative of the gaps."""
        own, squared, cross = (gap.deriv(order)(lam) for gap in self._gaps)
        lagged = self.sample.operator.lag(values)
        pulled = self.sample.operator.lag_transposed(squared * lagged + cross / 2 * values)
        return own * values + cross / 2 * lagged + pulled

    def gradient(self, lam: float) -> Array:
        """d lambda / dy."""
        sample, first, lagged = self.sample, self.first, self.sample.operator.lag(self._u)
        e = self._u - lam * lagged
        in_u = sample.operator.lag_transposed(self._form(lam, 0, e))
        in_u += sample.pulled(self._form(lam, 0, lagged) - self._form(lam, 1, e), lam)
        in_u *= 4 / self._loss.deriv(2)(lam) / self._size
        return sample.pulled(in_u, first.rho) - first.slopes()[0] @ (sample.z.T @ in_u)

    def variance(self, lam: float) -> float:
        """lambda's variance given delta, for normal errors: var e'Ae = 2 sigma^4 tr A^2."""
        own, squared, cross = (gap.deriv()(lam) for gap in self._gaps)
        operator, e, trace = self.sample.operator, self.sample.filtered(self._u, lam), 0.0
        for block, periods in Counter(operator.blocks).items():
            w = block.matrix
            form = own * sp.eye_array(block.n) + squared * (w.T @ w) + cross / 2 * (w + w.T)
            trace += periods * (form.data @ form.data) * operator.n / len(e)
        return float(2 * (e @ e / operator.n) ** 2 * trace / self._steepness(lam) ** 2)

    def through_rho(self, lam: float) -> Array:
        """a such that the first stage's error moves lambda by a'e.

        W y is correlated with e, so an error in rho shifts the moments. One in beta alone does not.
        """
        sample, first = self.sample, self.first
        pull = self._form(lam, 1, sample.filtered(self._u, lam))
        in_rho = 2 * sample.filtered(sample.z[:, -1], lam) @ pull / self._steepness(lam)
        in_u = first.fitted @ first.bread[-1] * in_rho / self._size
        return Multiplier(lam).solve(sample.operator, in_u, True)

    def _steepness(self, lam: float) -> float:
        return float(sum(gap.deriv()(lam) ** 2 for gap in self._gaps))


class GeneralisedMoments(Filtered):
    """A first stage, lambda from its residuals, and a second stage on the filtered data."""

    def __init__(self, moments: Moments, lam: float, engine: str) -> None:
        self._moments, self._stage = moments, Stage(moments.sample, lam)
        super().__init__(moments.sample, self._stage.delta, lam, "gm", engine)
        if abs(lam) >= GM_BOUND:
            self.flag_bound("lambda", lam)

    @cached_property
    def slopes(self) -> Array:
        in_y, in_lambda = self._stage.slopes()
        gradient = np.zeros(len(in_y)) if self.at_bound else self._moments.gradient(self.lam)
        return np.column_stack([in_y + np.outer(gradient, in_lambda), gradient])

    def compute_covariance(self) -> Array:
        """delta's block follows R's spatialreg in its choice of the error variance."""
        n = self.operator.n
        if self.sample.lag:
            variance = self.sigma2 * n / (n - len(self.delta))
        else:
            variance = float(np.sum(self.sample.filtered(self._moments.first.u, self.lam) ** 2)) / n
        inner = block_diag(variance * self._stage.bread, self._moments.variance(self.lam))
        if self.sample.lag:
            moved = self._moments.through_rho(self.lam)
            inner[-1, :-1] = inner[:-1, -1] = (
                variance * self._stage.bread @ (self._stage.fitted.T @ moved)
            )
            inner[-1, -1] += variance * moved @ moved
        result = self.convert_covariance_from_basis(inner)
        if self.at_bound:
            result[-1] = result[:, -1] = np.nan
        return result
