"""What any spatial model's estimator hands back, and what is done if it is unstable.

A *solution* holds estimates as arrays, without names or a region. The model is
y = rho W y + X beta + u, with u = lambda W u + e. Its mean is mu = (I - rho W)^-1 X beta, and Omega
is the covariance of y. Estimators work in an orthonormal *basis* of X's columns, where the units
of the data cannot spoil an inverse.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..._support.arrays import find_constant_columns
from ..._support.notes import Note
from ..._support.types import Array
from ...errors import FitError, UnstableFitError
from ...spatial import Block, SpatialOperator
from ...spatial.scan import BOUND
from ..design import DesignMatrix
from ..sandwich import Influence

# Past this, (I - rho W)^-1 multiplies an instrumented estimate's error twentyfold.
UNSTABLE_RHO = 0.95
# A residual sum of squares below this share of y'y is only rounding.
EXACT_FIT = 1e-24


def compute_checked_residuals(y: Array, design: DesignMatrix) -> Array:
    """Regress y, of shape (rows,), on the design, and return the residuals.

    Raise `FitError` if y is constant or fitted exactly, since nothing is then left to model.
    """
    if find_constant_columns(y):
        raise FitError("The response is the same in every row. Check the data.")
    residuals = design.residuals(y)
    if residuals @ residuals <= EXACT_FIT * (y @ y):
        raise FitError(
            "The covariates explain the response exactly. Remove any that is made from it."
        )
    return residuals


class SpatialSolution(ABC):
    """A spatial model's estimates, with their residuals, derivatives and covariance.

    Parameters
    ----------
    design : DesignMatrix
        X, with any Durbin terms.
    operator : SpatialOperator
        W.
    residuals : ndarray of shape (rows,)
        e.
    method, engine : str
        What produced the estimates, such as ``"mle"`` and ``"sparse"``.

    Attributes
    ----------
    params : ndarray of shape (parameters,)
        beta, then rho and lambda if the model has them.
    rho, lam : float
        0 in a model without them.
    at_bound, refitted, first_stage_f
        As for `SpatialFit`.
    """

    params: Array
    rho = 0.0
    lam = 0.0
    at_bound = False
    refitted = False
    first_stage_f = np.nan

    def __init__(
        self,
        design: DesignMatrix,
        operator: SpatialOperator,
        residuals: Array,
        method: str,
        engine: str,
    ) -> None:
        self.design = design
        self.operator = operator
        self.residuals = residuals
        self.method = method
        self.engine = engine
        self.notes = design.notes
        self.sigma2 = float(residuals @ residuals) / operator.n

    @property
    @abstractmethod
    def jacobian(self) -> Array:
        """d params / d y', of shape (parameters, rows)."""

    @property
    @abstractmethod
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), which may be negative."""

    @abstractmethod
    def compute_covariance(self) -> Array:
        """Compute the usual covariance of `params`, with NaN for what was not freely estimated."""

    def compute_influence(self) -> Influence | None:
        """Compute what robust covariances are built from. None if the estimator allows none."""
        return None

    def flag_bound(self, name: str, value: float) -> None:
        """Record that the spatial parameter called `name` stopped at its bound, `value`."""
        self.at_bound = True
        message = (
            f"{name} is at its bound of {value:g}: the region is small, or the model "
            "suits it badly."
        )
        self.notes.append(Note("rho-at-bound", message))

    def convert_from_basis(self, values: Array) -> Array:
        """Turn coordinates in X's orthonormal basis into coefficients of X's own columns.

        Along its first axis `values` has those coordinates, then the spatial parameters, which
        pass through unchanged. The result's first axis is that of `params`.
        """
        rank = self.design.basis.shape[1]
        return np.concatenate([self.design.from_basis @ values[:rank], values[rank:]])

    def convert_covariance_from_basis(self, in_basis: Array) -> Array:
        """Turn a covariance of the basis coordinates and spatial parameters into that of `params`.

        The result has the shape (parameters, parameters), and NaN for the covariates left out.
        """
        covariance = self.convert_from_basis(self.convert_from_basis(in_basis).T)
        omitted = np.flatnonzero(~self.design.kept)
        covariance[omitted] = np.nan
        covariance[:, omitted] = np.nan
        return covariance

    def make_unknown_covariance(self) -> Array:
        """Make a covariance of NaN, of shape (parameters, parameters)."""
        return np.full((len(self.params), len(self.params)), np.nan)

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
        strengths = [strength for strength in (self.rho, self.lam) if strength]
        log_det = sum(
            self.operator.sum_over_periods(Block.log_det, strength) for strength in strengths
        )
        return float(log_det - self.operator.n / 2 * (np.log(2 * np.pi * self.sigma2) + 1))

    @property
    def morans_i(self) -> float:
        """Moran's I of the residuals."""
        centred = self.residuals - self.residuals.mean()
        total_weight = sum(block.matrix.data.sum() for block in self.operator.blocks)
        mean_row_sum = total_weight / len(centred)
        return float(centred @ self.operator.lag(centred) / (centred @ centred) / mean_row_sum)


SolutionType = TypeVar("SolutionType", bound=SpatialSolution)


def estimate_with_fallback(
    estimate: Callable[[str], SolutionType], method: str, first_stage_f: float, on_unstable: str
) -> SolutionType:
    """Estimate by an instrumented method. Refit, keep or refuse the result if it is unstable.

    Parameters
    ----------
    estimate : callable
        Takes a method's name, and returns the solution by that method.
    method : {"2sls", "gm"}
        The method to try first.
    first_stage_f : float
        The instruments' F statistic; NaN if they cannot identify rho.
    on_unstable : {"mle", "keep", "raise"}
        Refit by MLE; keep the solution if there is one with ``|rho| < 1``; or raise
        `UnstableFitError`.
    """
    solution = None
    if np.isnan(first_stage_f):
        cause = "the instruments cannot identify rho"
    else:
        solution = estimate(method)
        solution.first_stage_f = first_stage_f
        symptom = _describe_instability(solution)
        if symptom is None:
            return solution
        cause = f"{symptom}, first-stage F = {first_stage_f:.3g}"

    complaint = f"{method.upper()} is unstable ({cause})"
    if on_unstable == "keep" and solution is not None and abs(solution.rho) < BOUND:
        solution.notes.append(Note("unstable-kept", f"{complaint}, and was kept as asked."))
        return solution
    if on_unstable != "mle":
        raise UnstableFitError(
            f"{complaint}. Use MLE, or let it be refitted with on_unstable='mle'."
        )
    refit = estimate("mle")
    refit.first_stage_f = first_stage_f
    refit.refitted = True
    refit.notes.append(Note("refitted", f"{complaint}; refitted by MLE."))
    return refit


def _describe_instability(solution: SpatialSolution) -> str | None:
    """Say what shows an instrumented solution to be unstable. Return None if nothing does."""
    if abs(solution.rho) >= UNSTABLE_RHO:
        return f"rho = {solution.rho:.3g}"
    if solution.penalty < 0:
        return "the penalty is negative"
    return None
