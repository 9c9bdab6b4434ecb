"""SAR estimates as arrays, with their derivatives and penalty: one code path for both engines."""

from functools import cached_property, partial

import numpy as np

from ..._support.types import Array
from ...spatial import Block, Multiplier
from ...spatial.scan import BOUND
from ..family.estimated import UNSTABLE_RHO, SpatialSolution, estimate_with_fallback
from ..sandwich import Influence
from . import spreg_engine
from .problem import Problem

__all__ = ["UNSTABLE_RHO", "Solution", "solve"]


class Solution(SpatialSolution):
    """The estimates at one rho.

    In the formulas S = I - rho W, e = S y - X beta, r is the residual of W y on X,
    P = (X'X)^-1 X' and G = S^-1 W.
    """

    def __init__(self, problem: Problem, rho: float, method: str, engine: str) -> None:
        super().__init__(problem.design, problem.operator, problem.residuals(rho), method, engine)
        self.problem, self.rho, self.multiplier = problem, rho, Multiplier(rho)
        self.beta = problem.design.coefficients(problem.y - rho * problem.spatial_lag)
        self.params = np.append(self.beta, rho)
        if method == "mle" and abs(rho) >= BOUND:
            self.flag_bound("rho", rho)

    @cached_property
    def mean(self) -> Array:
        """mu = S^-1 X beta."""
        return self.multiplier.solve(self.problem.operator, self.problem.design.matrix @ self.beta)

    @cached_property
    def _trace_squared(self) -> float:
        return self.operator.total(Block.trace_squared, self.rho)

    def _filter_transposed(self, values: Array) -> Array:
        return values - self.rho * self.problem.operator.lag_transposed(values)

    @cached_property
    def _rho_gradient(self) -> Array:
        problem, e = self.problem, self.residuals
        operator, n, r = problem.operator, problem.n, problem.lag_left
        if self.method == "2sls":
            # With h the instrumented part of r, the estimate solves h'e = 0.
            h, basis = problem.instrumented_lag, problem.instruments
            moved = operator.lag_transposed(basis @ (basis.T @ e))
            return (self._filter_transposed(h) + moved) / (h @ h)
        if self.at_bound:
            return np.zeros(len(e))
        # The estimate solves n r'e = tr(G) e'e, which gives tr G without a factorisation.
        g1, g2 = n * (r @ e) / (e @ e), self._trace_squared
        top = n * operator.lag_transposed(e) + self._filter_transposed(n * r - 2 * g1 * e)
        return top / (n * (r @ r) + g2 * (e @ e) - 2 * g1 * (r @ e))

    @cached_property
    def jacobian(self) -> Array:
        """D = d(beta, rho)/dy', with d beta/dy' = P S - P W y (d rho/dy)'."""
        design, gradient = self.problem.design, self._rho_gradient
        beta = self._filter_transposed(design.projector.T).T
        beta -= np.outer(design.coefficients(self.problem.spatial_lag), gradient)
        jacobian = np.vstack([beta, gradient])
        jacobian.flags.writeable = False
        return jacobian

    @cached_property
    def penalty(self) -> float:
        """tr(U D Omega), with U = S^-1 [X, W mu] and Omega = sigma2 S^-1 S^-T.

        Written out, with Q an orthonormal basis of X and g = d rho/dy, that is
        sigma2 (|S^-1 Q|^2 + g' S^-1 S^-T S^-1 (W mu - X P W y)), which takes p + 3 solves.
        """
        problem, solve = self.problem, self.multiplier.solve
        operator, explained = problem.operator, problem.spatial_lag - problem.lag_left
        spread = solve(
            operator, np.column_stack([problem.design.basis, operator.lag(self.mean) - explained])
        )
        pair = solve(operator, np.column_stack([self._rho_gradient, spread[:, -1]]), True)
        squares = np.einsum("ij,ij", spread[:, :-1], spread[:, :-1])
        return self.sigma2 * float(squares + pair[:, 0] @ pair[:, 1])

    def compute_influence(self) -> Influence | None:
        if self.method == "mle":
            return None
        design, h = self.design, self.problem.instrumented_lag
        rho = h / (h @ h)
        beta = design.projector - np.outer(design.coefficients(self.problem.spatial_lag), rho)
        return Influence(np.vstack([beta, rho]), self.residuals, self.operator.n)

    def compute_covariance(self) -> Array:
        """White's sandwich for 2SLS, and the inverse of the information matrix for MLE."""
        if influence := self.compute_influence():
            return influence.white()
        problem, design, operator, e = self.problem, self.design, self.operator, self.residuals
        if self.at_bound:
            return np.full((len(self.params),) * 2, np.nan)
        # Work in the orthonormal basis of X, where the units of the data cannot spoil an inverse.
        lag, g1 = operator.lag(self.mean), problem.n * (problem.lag_left @ e) / (e @ e)
        information = np.sum(design.residuals(lag) ** 2) / self.sigma2
        information += self._trace_squared + operator.trace_gram(self.rho)
        information -= 2 * g1**2 / problem.n  # sigma2 is concentrated out
        inner = np.diag([*[self.sigma2] * design.basis.shape[1], 1 / information])
        back = np.eye(len(inner))
        back[:-1, -1] = -design.basis.T @ lag
        return self.convert_covariance_from_basis(back @ inner @ back.T)


def solve(problem: Problem, method: str, engine: str, on_unstable: str) -> Solution:
    """Estimate by one method and engine, replacing or refusing an unstable 2SLS fit."""
    estimate = partial(_estimate, problem, engine)
    if method == "mle":
        return estimate(method)
    return estimate_with_fallback(estimate, method, problem.first_stage_f, on_unstable)


def _estimate(problem: Problem, engine: str, method: str) -> Solution:
    rho, notes = spreg_engine.estimate(problem, method) if engine == "spreg" else (None, [])
    if rho is None:
        engine = "sparse"
        rho = problem.maximum_likelihood_rho() if method == "mle" else problem.two_stage_rho()
    solution = Solution(problem, rho, method, engine)
    solution.notes += notes
    return solution
