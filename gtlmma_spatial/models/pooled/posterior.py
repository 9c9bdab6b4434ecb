"""The target's estimates under a prior, with their exact derivatives in y.

With S = I - rho W and B = I - lambda W, the model is B S y = B X beta + e.

1. rho and lambda maximise the restricted likelihood (REML) times their prior.
2. sigma2 is the unbiased variance of the least-squares residuals there.
3. beta is the posterior mean, given those.

The slopes' prior has no part in the first two steps. Otherwise sources that are wrong would pass
their error off as the target's noise, and the criterion could not see it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...spatial import Block, Multiplier, SpatialOperator
from ...spatial.operator import COMPLEX_STEP
from ...spatial.scan import BOUND
from ..design import Design
from ..error_terms.filtered import solve_scaled
from ..family.estimated import unexplained
from ..peak import first_root
from .prior import Prior


class _Regression(NamedTuple):
    """Least squares of v = B S y on z = B Q, where Q is an orthonormal basis of X."""

    v: Array
    z: Array
    residuals: Array
    score: Array
    """The slope of the log posterior in rho and lambda, but for the log-determinants."""


class Posterior:
    """`params` holds beta, then those of rho and lambda that `extra` names.

    Attributes
    ----------
    borrowed : ndarray
        The places of the coefficients that the rows say nothing of, and the prior does.
    """

    def __init__(
        self,
        y: Array,
        design: Design,
        operator: SpatialOperator,
        extra: Sequence[str],
        prior: Prior,
    ) -> None:
        unexplained(y, design)
        self.y, self.design, self.operator, self.prior = y, design, operator, prior
        self.size, self.spare = len(design.kept), len(y) - design.basis.shape[1]
        # These 0s and 1s pick the model's own parameters from (rho, lambda).
        self._pick = np.eye(2)[[("rho", "lambda").index(name) for name in extra]]
        spatial = np.arange(len(prior.mean)) >= self.size
        self._spatial_precision = prior.precision(spatial)[self.size :, self.size :]
        self._precision = prior.precision(np.ones(len(spatial), dtype=bool))
        self._lags = operator.lag(y), operator.lag(operator.lag(y)), operator.lag(design.basis)

        self.borrowed = np.flatnonzero(~design.kept & prior.known[: self.size])
        alike = design.coefficients(design.matrix[:, self.borrowed])
        # Each column raises one of those by 1, and moves no fitted value.
        self._unseen = np.eye(len(spatial))[:, self.borrowed]
        self._unseen[: self.size] -= alike
        self._axes = np.hstack([design.from_basis, self._unseen[: self.size]])

        self._point = point = self._peak(np.clip(prior.mean[self.size :], -0.9, 0.9))
        self.rho, self.lam = map(float, point @ self._pick)
        self._least = self._regression(point)
        self.sigma2 = float(np.sum(self._least.residuals**2)) / self.spare
        self.params = np.append(self._beta(point, self._least)[0], point)

    def completed(self, params: Array) -> Array:
        """Parameters with the same fitted values, and the prior's mean for those `borrowed`."""
        return params + self._unseen @ (self.prior.mean - params)[self.borrowed]

    def _regression(self, point: Array) -> _Regression:
        """It is analytic in `point`, so that a complex step gives its derivatives."""
        (rho, lam), (wy, wwy, wq) = point @ self._pick, self._lags
        z, lag = self.design.basis - lam * wq, wy - lam * wwy
        v, bread = self.y - lam * wy - rho * lag, np.linalg.inv(z.T @ z)
        e = v - z @ (delta := bread @ (z.T @ v))
        score = self.spare * np.array([lag, wy - rho * wwy - wq @ delta]) @ e / (e @ e)
        score[1] += np.sum(bread * (wq.T @ z))
        drawn = self._spatial_precision @ (point - self.prior.mean[self.size :])
        return _Regression(v, z, e, self._pick @ score - drawn)

    def _peak(self, start: Array, held: Sequence[float] = ()) -> Array:
        """The peak uphill from `start`, by a search in each parameter within the last one's."""
        if (place := len(held)) == len(start):
            return np.array(held)

        def score(value: float) -> float:
            point = self._peak(start, [*held, value])
            return self._regression(point).score[place] - self.operator.total(Block.trace, value)

        return self._peak(start, [*held, first_root(score, start[place], BOUND)])

    def _beta(self, point: Array, least: _Regression) -> tuple[Array, Array]:
        """The posterior mean, and the matrix C such that sigma2 C is its covariance."""
        (v, z, e, _), axes, rank = least, self._axes, self.design.basis.shape[1]
        pull = (e @ e) / self.spare * axes.T @ self._precision[: self.size]
        matrix = pull[:, : self.size] @ axes
        matrix[:rank, :rank] += z.T @ z
        signal = pull @ (self.prior.mean - np.append(np.zeros(self.size), point))
        signal[:rank] += z.T @ v
        back = solve_scaled(matrix, axes.T).T
        return back @ signal, back @ axes.T

    def _pulled(self, point: Array, values: Array) -> Array:
        """(B S)' @ values."""
        for strength in point:
            values = values - strength * self.operator.lag_transposed(values)
        return values

    @cached_property
    def jacobian(self) -> Array:
        """d params / d y', through rho, lambda and sigma2 too."""
        point, e = self._point, self._least.residuals
        x, spread = self.design.matrix, self._beta(point, self._least)[1]
        drawn = spread @ self._precision[: self.size] @ (self.params - self.prior.mean)
        in_v = (x - self.lam * self.operator.lag(x)) @ spread - 2 / self.spare * np.outer(e, drawn)
        result = np.vstack([self._pulled(point, in_v).T, np.zeros((len(point), len(e)))])
        if not len(free := np.flatnonzero(np.abs(point) < BOUND)):
            return result
        curvature, in_y, in_point = [], [], []
        for step in np.eye(len(point))[free]:
            moved = self._regression(near := point + COMPLEX_STEP * 1j * step)
            trace = self.operator.total(Block.trace_squared, point @ step)
            curvature.append((trace * step - moved.score.imag / COMPLEX_STEP)[free])
            # The score's slope in y is that of the log posterior's slope in y, in this parameter.
            slope = self._pulled(near, moved.residuals) / (moved.residuals @ moved.residuals)
            in_y.append(-self.spare * slope.imag / COMPLEX_STEP)
            in_point.append(np.append(self._beta(near, moved)[0].imag / COMPLEX_STEP, step))
        return result + np.transpose(in_point) @ np.linalg.solve(curvature, in_y)

    @cached_property
    def degrees(self) -> float:
        """The effective number of coefficients."""
        z = self.design.matrix - self.lam * self.operator.lag(self.design.matrix)
        return float(np.sum(z @ self._beta(self._point, self._least)[1] * z))

    @cached_property
    def variances(self) -> Array:
        """Each row's estimate of the errors' variance, from this fit's residuals.

        Those have more degrees of freedom to spare than least squares leaves. But they also hold
        any error of the prior, so their mean may be at most twice `sigma2`.
        """
        signal = self.design.matrix @ self.params[: self.size]
        squares = (self._least.v - signal + self.lam * self.operator.lag(signal)) ** 2
        variance = min(squares.sum() / (len(squares) - self.degrees), 2 * self.sigma2)
        return squares * variance / squares.mean()

    def penalty(self, params: Array, jacobian: Array, robust: bool) -> float:
        """tr(d mu / d y' Omega) for any estimates of the model, by this fit's Omega.

        Omega is S^-1 B^-1 D B^-T S^-T, where D holds the mean of `variances`, or if `robust` each.
        """
        operator, x = self.operator, self.design.matrix
        own = Multiplier(float((params[self.size :] @ self._pick)[0]))
        lag = operator.lag(own.solve(operator, x @ params[: self.size]))
        in_params = own.solve(operator, np.hstack([x, np.outer(lag, self._pick[:, 0])]))
        both = np.hstack([in_params, jacobian.T])
        for strength in (self.rho, self.lam):
            both = Multiplier(strength).solve(operator, both, True)
        variances = self.variances if robust else self.variances.mean()
        left, right = np.hsplit(both, 2)
        return float(np.sum(variances * (left * right).T))
