"""The regression of B y on B Z, where B = I - lambda W, and the penalty that follows from it."""

from functools import cached_property

import numpy as np

from ..._support.types import Array
from ...spatial import Multiplier, SpatialOperator
from ..design import Design
from ..family.estimated import SpatialSolution, unexplained
from ..sar.problem import Problem


class Sample:
    """y = Z delta + u. Z is an orthonormal basis Q of X, followed by W y if the model has rho."""

    def __init__(self, y: Array, design: Design, operator: SpatialOperator, lag: bool) -> None:
        self.y, self.design, self.operator = y, design, operator
        self.y_left = unexplained(y, design)
        self.lag = Problem(y, design, operator, highest_power=2) if lag else None
        self.z = np.column_stack([design.basis, self.lag.spatial_lag]) if self.lag else design.basis
        self.z_lag = operator.lag(self.z)

    def filtered(self, values: Array, by: float) -> Array:
        """(I - by W) @ values."""
        return values - by * self.operator.lag(values)

    def pulled(self, values: Array, *by: float) -> Array:
        """(I - by W)' @ values, for each of `by` in turn."""
        for one in filter(None, by):
            values = values - one * self.operator.lag_transposed(values)
        return values


def solve_scaled(matrix: Array, values: Array) -> Array:
    """matrix^-1 @ values, unharmed by parameters in very different units."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    return (np.linalg.solve(matrix / np.outer(scale, scale), (values.T / scale).T).T / scale).T


class Filtered(SpatialSolution):
    """Estimates (delta, lambda), with S = I - rho W, u = y - Z delta and e = B u.

    Subclasses define `slopes`, the derivatives of (delta, lambda) in y, a column for each.
    """

    def __init__(self, sample: Sample, delta: Array, lam: float, method: str, engine: str) -> None:
        self.sample, self.delta, self.lam = sample, delta, lam
        self.u = sample.y - sample.z @ delta
        super().__init__(
            sample.design, sample.operator, sample.filtered(self.u, lam), method, engine
        )
        self.rho = float(delta[-1]) if sample.lag else 0.0
        self.params = self.convert_from_basis(np.append(delta, lam))
        self.multiplier = Multiplier(self.rho)

    @cached_property
    def slopes(self) -> Array:
        raise NotImplementedError

    @cached_property
    def jacobian(self) -> Array:
        jacobian = self.convert_from_basis(self.slopes.T)
        jacobian.flags.writeable = False
        return jacobian

    @cached_property
    def expected_z(self) -> Array:
        """Z with W mu in place of W y, where mu = S^-1 X beta."""
        basis = self.design.basis
        if not self.sample.lag:
            return basis
        mean = self.multiplier.solve(self.operator, basis @ self.delta[:-1])
        return np.column_stack([basis, self.operator.lag(mean)])

    @cached_property
    def penalty(self) -> float:
        """tr(U D Omega), with U = d mu / d delta', D = d delta / dy' and Omega = sigma2 M M'.

        M = S^-1 B^-1, so that is sigma2 times the inner product of M'U and M'D'.
        """
        operator, solve = self.operator, self.multiplier.solve
        unfilter = Multiplier(self.lam).solve
        left, right = (
            unfilter(operator, solve(operator, part, True), True)
            for part in (solve(operator, self.expected_z), self.slopes[:, :-1])
        )
        return self.sigma2 * float(np.vdot(left, right))
