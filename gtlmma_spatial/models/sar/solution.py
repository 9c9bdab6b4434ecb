"""SAR estimates as arrays, with their derivatives and penalty: one code path for both engines."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...errors import UnstableFitError
from ...spatial import Block, Multiplier
from . import spreg_engine
from .problem import RHO_BOUND, Problem

# Past this, S^-1 multiplies a 2SLS estimate's error twentyfold.
UNSTABLE_RHO = 0.95


class Solution:
    """The estimates at one rho.

    In the formulas S = I - rho W, e = S y - X beta, r is the residual of W y on X,
    P = (X'X)^-1 X' and G = S^-1 W.
    """

    def __init__(self, problem: Problem, rho: float, method: str, engine: str) -> None:
        self.problem, self.rho, self.method, self.engine = problem, rho, method, engine
        self.beta = problem.design.coefficients(problem.y - rho * problem.spatial_lag)
        self.residuals = problem.residuals(rho)
        self.sigma2 = float(self.residuals @ self.residuals) / problem.n
        self.at_bound = method == "mle" and abs(rho) >= RHO_BOUND
        self.multiplier = Multiplier(rho)
        self.first_stage_f = np.nan
        self.refitted = False
        self.notes = problem.design.notes
        if self.at_bound:
            message = (
                f"rho is at its bound of {rho:g}: the region is small, or the model suits it badly."
            )
            self.notes.append(Note("rho-at-bound", message))

    @property
    def params(self) -> Array:
        """beta, then rho."""
        return np.append(self.beta, self.rho)

    @property
    def details(self) -> dict[str, Any]:
        """How the fit went, for an estimates file."""
        return {
            "method": self.method,
            "engine": self.engine,
            "refitted": self.refitted,
            "at_bound": self.at_bound,
            "first_stage_f": None if np.isnan(self.first_stage_f) else self.first_stage_f,
            "omitted": self.problem.design.omitted,
        }

    @cached_property
    def mean(self) -> Array:
        """mu = S^-1 X beta."""
        return self.multiplier.solve(self.problem.operator, self.problem.design.matrix @ self.beta)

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
            return np.zeros(n)
        # The estimate solves n r'e = tr(G) e'e, which gives tr G without a factorisation.
        g1, g2 = n * (r @ e) / (e @ e), operator.total(Block.trace_squared, self.rho)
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
        return self.sigma2 * float(np.sum(spread[:, :-1] ** 2) + pair[:, 0] @ pair[:, 1])


def solve(problem: Problem, method: str, engine: str, on_unstable: str) -> Solution:
    """Estimate by one method and engine, replacing or refusing an unstable 2SLS fit."""
    if method == "mle":
        return _estimate(problem, method, engine)
    strength = problem.first_stage_f
    if np.isnan(strength):
        trouble = "the instruments cannot identify rho"
    else:
        solution = _estimate(problem, method, engine)
        solution.first_stage_f = strength
        if abs(solution.rho) >= UNSTABLE_RHO:
            trouble = f"rho = {solution.rho:.3g}"
        elif solution.penalty < 0:
            trouble = "the penalty is negative"
        else:
            return solution
        trouble += f", first-stage F = {strength:.3g}"
    if on_unstable == "raise":
        raise UnstableFitError(
            f"2SLS is unstable ({trouble}). Use MLE, or let it be refitted with on_unstable='mle'."
        )
    solution = _estimate(problem, "mle", engine)
    solution.first_stage_f, solution.refitted = strength, True
    solution.notes.append(Note("refitted", f"2SLS is unstable ({trouble}); refitted by MLE."))
    return solution


def _estimate(problem: Problem, method: str, engine: str) -> Solution:
    obstacle = spreg_engine.obstacle(problem, method) if engine == "spreg" else None
    if engine == "spreg" and not obstacle:
        try:
            return Solution(problem, spreg_engine.estimate_rho(problem, method), method, engine)
        except Exception as error:  # spreg raises bare Exceptions
            obstacle = f"it failed with {str(error)!r}"
    rho = problem.maximum_likelihood_rho() if method == "mle" else problem.two_stage_rho()
    solution = Solution(problem, rho, method, "sparse")
    if obstacle:
        solution.notes.append(Note("engine", f"The sparse engine stood in for spreg: {obstacle}."))
    return solution
