"""What any spatial model's estimator hands back, as arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..._support.arrays import is_constant
from ..._support.notes import Note
from ..._support.types import Array
from ...errors import FitError, UnstableFitError
from ...spatial import Block, SpatialOperator
from ...spatial.scan import BOUND
from ..design import Design
from ..sandwich import Influence

# Past this, S^-1 multiplies an instrumented estimate's error twentyfold.
UNSTABLE_RHO = 0.95


def unexplained(y: Array, design: Design) -> Array:
    """The least-squares residuals of a response that leaves something to model."""
    if is_constant(y):
        raise FitError("The response is the same in every row. Check the data.")
    left = design.residuals(y)
    if left @ left <= 1e-24 * (y @ y):
        raise FitError(
            "The covariates explain the response exactly. Remove any that is made from it."
        )
    return left


class Estimated(ABC):
    """Estimates with their residuals e. `rho` and `lam` are 0 in a model without them."""

    params: Array
    rho = lam = 0.0
    at_bound = refitted = False
    first_stage_f = np.nan

    def __init__(
        self, design: Design, operator: SpatialOperator, residuals: Array, method: str, engine: str
    ) -> None:
        self.design, self.operator, self.residuals = design, operator, residuals
        self.method, self.engine, self.notes = method, engine, design.notes
        self.sigma2 = float(residuals @ residuals) / operator.n

    @property
    @abstractmethod
    def jacobian(self) -> Array:
        """d params / d y'."""

    @property
    @abstractmethod
    def penalty(self) -> float:
        """tr(d mu / d y' Omega)."""

    @abstractmethod
    def covariance(self) -> Array:
        """The usual covariance of `params`; NaN for what was not freely estimated."""

    def influence(self) -> Influence | None:
        """What the robust covariances are built from, if the estimator allows them."""
        return None

    def flag_bound(self, name: str, value: float) -> None:
        """Record that a spatial parameter stopped at its bound."""
        self.at_bound = True
        message = (
            f"{name} is at its bound of {value:g}: the region is small, or the model "
            "suits it badly."
        )
        self.notes.append(Note("rho-at-bound", message))

    def from_basis(self, values: Array) -> Array:
        """Turn the leading rows from coordinates in X's orthonormal basis into coefficients."""
        size = self.design.basis.shape[1]
        return np.concatenate([self.design.from_basis @ values[:size], values[size:]])

    def covariance_from_basis(self, inner: Array) -> Array:
        """The same for a covariance, with NaN for the covariates left out."""
        result = self.from_basis(self.from_basis(inner).T)
        omitted = np.flatnonzero(~self.design.kept)
        result[omitted] = result[:, omitted] = np.nan
        return result

    @property
    def details(self) -> dict[str, Any]:
        """How the fit went, for an estimates file."""
        return {
            "method": self.method,
            "engine": self.engine,
            "refitted": self.refitted,
            "at_bound": self.at_bound,
            "first_stage_f": None if np.isnan(self.first_stage_f) else self.first_stage_f,
            "omitted": self.design.omitted,
        }

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        log_det = sum(self.operator.total(Block.log_det, v) for v in (self.rho, self.lam) if v)
        return float(log_det - self.operator.n / 2 * (np.log(2 * np.pi * self.sigma2) + 1))

    @property
    def morans_i(self) -> float:
        """Moran's I of the residuals."""
        operator, centred = self.operator, self.residuals - self.residuals.mean()
        mean_weight = sum(block.matrix.data.sum() for block in operator.blocks) / len(centred)
        return float(centred @ operator.lag(centred) / (centred @ centred) / mean_weight)


Result = TypeVar("Result", bound=Estimated)


def stabilised(
    estimate: Callable[[str], Result], method: str, strength: float, on_unstable: str
) -> Result:
    """The fit by an instrumented `method` with this first-stage F, or as `on_unstable` says."""
    usable = None
    if np.isnan(strength):
        trouble = "the instruments cannot identify rho"
    else:
        solution = estimate(method)
        solution.first_stage_f = strength
        if abs(solution.rho) >= UNSTABLE_RHO:
            trouble = f"rho = {solution.rho:.3g}"
        elif solution.penalty < 0:
            trouble = "the penalty is negative"
        else:
            return solution
        usable = solution if abs(solution.rho) < BOUND else None
        trouble += f", first-stage F = {strength:.3g}"
    trouble = f"{method.upper()} is unstable ({trouble})"
    if on_unstable == "keep" and usable:
        usable.notes.append(Note("unstable-kept", f"{trouble}, and was kept as asked."))
        return usable
    if on_unstable != "mle":
        raise UnstableFitError(f"{trouble}. Use MLE, or let it be refitted with on_unstable='mle'.")
    solution = estimate("mle")
    solution.first_stage_f, solution.refitted = strength, True
    solution.notes.append(Note("refitted", f"{trouble}; refitted by MLE."))
    return solution
