"""Ordinary least squares and ridge regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.arrays import is_constant
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import InputError
from .arrays import Pool, Rows, Solved, stacked
from .base import WorkingModel
from .design import Design, blaming, sandwich, smoother_penalty, term_names, with_intercept
from .inference import Inference
from .information import Likelihood
from .running import Running
from .sandwich import Influence


@dataclass(frozen=True)
class Linear(WorkingModel):
    """The linear model y = X beta + e.

    Parameters
    ----------
    ridge : float
        Minimise ``|y - X beta|^2 + ridge |beta|^2``, on the covariates as given. The intercept
        is not shrunk.
    robust : bool
        Let each row have its own error variance in the penalty.
    intercept : bool
    """

    kind: ClassVar[str] = "linear"
    spatial: ClassVar[bool] = False

    ridge: float = 0.0
    robust: bool = False
    intercept: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.ridge < np.inf:
            raise InputError(f"ridge must be a finite number, at least 0; got {self.ridge!r}.")

    def fit(self, region: Region) -> "LinearFit":
        """Estimate the model on one region."""
        with blaming(region):
            return LinearFit(self, region, LeastSquares(self, region.X, region.variables, region.y))

    def solve(self, rows: Rows, y: Array) -> Solved:
        """Estimate the model on arrays."""
        fit = LeastSquares(self, rows.X, rows.names, y)
        estimates = rows.estimates(self.kind, fit.params, len(y), fit.sigma2, fit.details)
        return SolvedLinear(estimates, fit.penalty, fit.notes, self.intercept)

    def running(self) -> Running | None:
        return Running() if self.intercept and not self.ridge else None


class LeastSquares:
    """The estimates from arrays. `n` is the number of observations, if fewer than the rows."""

    def __init__(
        self, model: Linear, x: Array, variables: Sequence[str], y: Array, n: int | None = None
    ) -> None:
        names, size = term_names(variables, model.intercept), len(y)
        self.model, self.n = model, n or size
        matrix = with_intercept(x, model.intercept)
        if model.ridge:  # ridge is least squares with one more row per coefficient
            rows = np.sqrt(model.ridge) * np.eye(len(names))[model.intercept :]
            design = Design(np.vstack([matrix, rows]), names, intercept=False)
        else:
            design = Design(matrix, names, model.intercept)
        self.jacobian = design.projector[:, :size]
        if model.ridge and model.intercept:  # it takes all of a constant column's part
            self.jacobian[1:][is_constant(x)] = 0
        self.jacobian[~matrix.any(axis=0)] = 0
        beta = self.jacobian @ y
        errors, leverage = y - matrix @ beta, np.sum(design.basis[:size] ** 2, axis=1)
        scaled = errors * np.sqrt(size / self.n)
        self.penalty = smoother_penalty(leverage, scaled, model.robust)
        self.params, self.sigma2 = dict(zip(names, beta, strict=True)), float(np.mean(scaled**2))
        self.influence = Influence(self.jacobian, errors, self.n - leverage.sum())
        self.details = {"ridge": float(model.ridge), "omitted": design.omitted}
        self.notes, self.covariance = (
            design.notes,
            partial(sandwich, self.jacobian, scaled, model.robust),
        )


@dataclass(frozen=True)
class SolvedLinear(Solved):
    """A linear fit without its rows."""

    intercept: bool

    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> Pool:
        return _Planes(rows, stacked(candidates, list(self.estimates.coefficients)), self.intercept)


@dataclass(frozen=True)
class _Planes(Pool):
    rows: Rows
    params: Array
    intercept: bool

    def fitted(self) -> Array:
        return self.predict(self.rows)

    def predict(self, rows: Rows) -> Array:
        return with_intercept(rows.X, self.intercept) @ self.params


class LinearFit(Inference, Likelihood):
    """A fitted linear model. `jacobian` holds d params / d y."""

    def __init__(self, model: Linear, region: Region, fit: LeastSquares) -> None:
        self.jacobian, self._solution = fit.jacobian, fit
        super().__init__(
            model,
            region,
            fit.params,
            fit.sigma2,
            fit.notes,
            details=fit.details,
            covariance=fit.covariance,
        )

    @property
    def penalty(self) -> float:
        """tr(H Omega), where H is the hat matrix."""
        return self._solution.penalty

    @property
    def residuals(self) -> pd.Series:
        """y less the prediction."""
        return pd.Series(self._solution.influence.residuals, self.region.index, name="residual")

    def _influence(self) -> Influence | None:
        return self._solution.influence

    def _usual_kind(self) -> str:
        return "white" if self._solution.model.robust else "classical"

    def _summary_parts(self) -> list[Any]:
        return [self._likelihood_line()]

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        return float(-self._solution.n / 2 * (np.log(2 * np.pi * self.sigma2) + 1))

    def _sizes(self) -> tuple[int, float]:
        size = len(self.params) - len(self.estimates.details["omitted"])
        return self._solution.n, np.nan if self._solution.model.ridge else size

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """X beta for each source."""
        matrix = with_intercept(self.region.covariates(frame), self._solution.model.intercept)
        return matrix @ self.coefficients(sources)
