"""Ordinary least squares and ridge regression.

The *target* is the region to be predicted. A *source* is a set of estimates, perhaps from another
region, that is applied to its rows. A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean
mu and the covariance Omega of y. An average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.arrays import find_constant_columns
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import InputError
from .arrays import ArrayFit, CandidatePool, Rows, stack_parameters
from .base import WorkingModel
from .design import (
    DesignMatrix,
    add_intercept,
    compute_covariance,
    compute_smoother_penalty,
    name_region_in_errors,
    name_terms,
)
from .inference import Inference
from .information import InformationCriteria
from .running import RunningEstimator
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
        Whether X has a column of ones.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> houses = gs.cross_section(gs.datasets.load_baltimore(), "City", graph=None)
    >>> fit = gs.Linear().fit(houses)
    >>> list(fit.params.index)
    ['intercept', 'nroom', 'nbath', 'sqft', 'lotsz', 'age']
    >>> fit.covariance(kind="white").attrs["kind"]
    'White'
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
        with name_region_in_errors(region):
            return LinearFit(self, region, LeastSquares(self, region.X, region.variables, region.y))

    def solve(self, rows: Rows, y: Array) -> ArrayFit:
        """Estimate the model on the covariates in `rows`, and `y` of shape (rows,)."""
        fit = LeastSquares(self, rows.X, rows.names, y)
        estimates = rows.build_estimates(self.kind, fit.params, len(y), fit.sigma2, fit.details)
        return SolvedLinear(estimates, fit.penalty, fit.notes, self.intercept)

    def running(self) -> RunningEstimator | None:
        """Return an estimator that works from cross-products; None with ridge or no intercept."""
        return RunningEstimator() if self.intercept and not self.ridge else None


class LeastSquares:
    """The linear model's estimates, computed from arrays.

    Parameters
    ----------
    model : Linear
    x : ndarray of shape (rows, variables)
        Without a constant.
    variables : sequence of str
        The names of its columns.
    y : ndarray of shape (rows,)
    n : int, optional
        The number of observations, if removing fixed effects has left fewer than the rows.

    Attributes
    ----------
    jacobian : ndarray of shape (parameters, rows)
        d params / d y.
    covariance : callable
        Computes the covariance of `params`, which most fits are never asked for.
    """

    def __init__(
        self, model: Linear, x: Array, variables: Sequence[str], y: Array, n: int | None = None
    ) -> None:
        n_rows = len(y)
        self.model = model
        self.n = n or n_rows
        names = name_terms(variables, model.intercept)
        matrix = add_intercept(x, model.intercept)
        design = _build_design(model, matrix, names)

        self.jacobian = design.projector[:, :n_rows]
        if model.ridge and model.intercept:  # the intercept takes all of a constant column's part
            self.jacobian[1:][find_constant_columns(x)] = 0
        self.jacobian[~matrix.any(axis=0)] = 0
        beta = self.jacobian @ y
        self.params = dict(zip(names, beta, strict=True))

        residuals = y - matrix @ beta
        scaled_residuals = residuals * np.sqrt(n_rows / self.n)  # their mean square is e'e / n
        leverage = np.sum(design.basis[:n_rows] ** 2, axis=1)
        self.sigma2 = float(np.mean(scaled_residuals**2))
        self.penalty = compute_smoother_penalty(leverage, scaled_residuals, model.robust)
        self.influence = Influence(self.jacobian, residuals, self.n - leverage.sum())
        self.covariance = partial(compute_covariance, self.jacobian, scaled_residuals, model.robust)
        self.details = {"ridge": float(model.ridge), "omitted": design.omitted}
        self.notes = design.notes


def _build_design(model: Linear, matrix: Array, names: Sequence[str]) -> DesignMatrix:
    """Build the design from `matrix` of shape (rows, terms), whose columns have these `names`.

    Ridge regression is least squares with one more row for each coefficient that it shrinks.
    """
    if not model.ridge:
        return DesignMatrix(matrix, names, model.intercept)
    ridge_rows = np.sqrt(model.ridge) * np.eye(len(names))
    if model.intercept:
        ridge_rows = ridge_rows[1:]
    return DesignMatrix(np.vstack([matrix, ridge_rows]), names, intercept=False)


@dataclass(frozen=True)
class SolvedLinear(ArrayFit):
    """A linear fit without its rows."""

    intercept: bool

    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> CandidatePool:
        params = stack_parameters(candidates, list(self.estimates.coefficients))
        return _LinearPool(rows, params, self.intercept)


@dataclass(frozen=True)
class _LinearPool(CandidatePool):
    """Linear candidates, with the target's `rows` and `params` of shape (terms, candidates)."""

    rows: Rows
    params: Array
    intercept: bool

    def predict_fitted_rows(self) -> Array:
        return self.predict(self.rows)

    def predict(self, rows: Rows) -> Array:
        return add_intercept(rows.X, self.intercept) @ self.params


class LinearFit(Inference, InformationCriteria):
    """A fitted linear model. `jacobian` holds d params / d y, of shape (parameters, rows)."""

    def __init__(self, model: Linear, region: Region, fit: LeastSquares) -> None:
        self.jacobian = fit.jacobian
        self._solution = fit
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

    def _get_influence(self) -> Influence | None:
        return self._solution.influence

    def _get_usual_kind(self) -> str:
        return "white" if self._solution.model.robust else "classical"

    def _list_summary_parts(self) -> list[Any]:
        return [self._format_likelihood()]

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        return float(-self._solution.n / 2 * (np.log(2 * np.pi * self.sigma2) + 1))

    def _count_observations_and_parameters(self) -> tuple[int, float]:
        """Count the observations and the coefficients; NaN for ridge, which is not ML."""
        if self._solution.model.ridge:
            return self._solution.n, np.nan
        return self._solution.n, len(self.params) - len(self.estimates.details["omitted"])

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Compute X beta for the rows of `frame`, with each source's beta: (rows, sources)."""
        matrix = add_intercept(self.region.covariates(frame), self._solution.model.intercept)
        return matrix @ self.coefficients(sources)
