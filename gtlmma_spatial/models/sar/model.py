"""The public SAR model and its fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from scipy.special import ndtr, ndtri

from ..._support.notes import warn
from ..._support.text import check_choice, check_level, listing
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.region import Region
from ...errors import InputError
from ...spatial import SpatialOperator, reduced_form, weight_matrix
from ..arrays import Rows
from ..base import Fit, WorkingModel
from ..design import Design, blaming, term_names, with_intercept
from . import inference
from .arrays import SolvedSAR
from .problem import Problem
from .running import RunningSAR
from .solution import Solution, solve

# spreg inverts an n x n matrix.
SPREG_LIMIT = 1000
IMPACTS = ("direct", "indirect", "total")


@dataclass(frozen=True)
class SAR(WorkingModel):
    """The spatial autoregressive model y = rho W y + X beta + e.

    Parameters
    ----------
    method : {"mle", "2sls"}
        Maximum likelihood, or two-stage least squares with the instruments [X, W X].
    engine : {"auto", "spreg", "sparse"}
        ``"auto"`` uses spreg up to 1,000 units, if the model has an intercept.
    intercept : bool
    durbin : bool
        Add W X as covariates, named ``W_<variable>``. 2SLS then gains W W X as instruments.
    on_unstable : {"mle", "raise"}
        What to do when 2SLS gives |rho| >= 0.95 or a negative penalty, or has no usable
        instrument: refit by MLE with a warning, or raise `UnstableFitError`.
    """

    kind: ClassVar[str] = "sar"
    spatial: ClassVar[bool] = True

    method: str = "mle"
    engine: str = "auto"
    intercept: bool = True
    durbin: bool = False
    on_unstable: str = "mle"

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("mle", "2sls"))
        check_choice("engine", self.engine, ("auto", "spreg", "sparse"))
        check_choice("on_unstable", self.on_unstable, ("mle", "raise"))
        if self.engine == "spreg" and not self.intercept:
            raise InputError("spreg always fits an intercept. Use engine='sparse' or 'auto'.")

    def fit(self, region: Region) -> "SARFit":
        """Estimate the model on one region."""
        with blaming(region):
            problem = self.problem(region.y, region.X, region.variables, region.operator)
            return SARFit(self, region, self.estimate(problem))

    def solve(self, rows: Rows, y: Array) -> SolvedSAR:
        """Estimate the model on arrays. This is for loops, so ``"auto"`` means sparse."""
        engine = "sparse" if self.engine == "auto" else self.engine
        problem = self.problem(y, rows.X, rows.names, rows.graph)
        solution = solve(problem, self.method, engine, self.on_unstable)
        params = dict(zip(self.terms(rows.names), solution.params, strict=True))
        estimates = rows.estimates(self.kind, params, len(y), solution.sigma2, solution.details)
        checks = {
            "morans_i": inference.morans_i(solution),
            "first_stage_f": solution.first_stage_f,
            "refitted": solution.refitted,
            "at_bound": solution.at_bound,
        }
        return SolvedSAR(estimates, solution.penalty, solution.notes, self.matrix, checks)

    def running(self) -> RunningSAR | None:
        suits = self.intercept and not self.durbin and self.engine != "spreg"
        return RunningSAR(self.method, self.on_unstable) if suits else None

    def terms(self, variables: Sequence[str]) -> list[str]:
        """The parameters' names."""
        lagged = [f"W_{name}" for name in variables] if self.durbin else []
        return term_names(variables, self.intercept, [*lagged, "rho"])

    def matrix(self, covariates: Array, operator: SpatialOperator) -> Array:
        """The columns that beta multiplies."""
        if self.durbin:
            covariates = np.hstack([covariates, operator.lag(covariates)])
        return with_intercept(covariates, self.intercept)

    def problem(
        self, y: Array, covariates: Array, variables: Sequence[str], operator: SpatialOperator
    ) -> Problem:
        """The checked data."""
        matrix, names = self.matrix(covariates, operator), self.terms(variables)[:-1]
        return Problem(y, Design(matrix, names, self.intercept, extra=1), operator)

    def estimate(self, problem: Problem) -> Solution:
        """Solve it, with the engine that suits."""
        engine = self.engine
        if engine == "auto":
            suits = self.intercept and problem.n <= SPREG_LIMIT and problem.design.kept.sum() > 1
            engine = "spreg" if suits else "sparse"
        return solve(problem, self.method, engine, self.on_unstable)


class SARFit(Fit):
    """A fitted SAR model. Derivatives and inference are computed when first asked for.

    Attributes
    ----------
    method, engine : str
        What produced the estimates, which differs from what was asked after a refit.
    refitted : bool
        Whether an unstable 2SLS fit was replaced by MLE.
    at_bound : bool
        Whether rho stopped at +-0.9999.
    first_stage_f : float
        The instruments' F statistic, if 2SLS was asked for; otherwise NaN.
    """

    model: SAR

    def __init__(self, model: SAR, region: Region, solution: Solution) -> None:
        params = dict(zip(model.terms(region.variables), solution.params, strict=True))
        shared: dict[str, Any] = {"graph": region.scheme, "details": solution.details}
        shared["covariance"] = partial(inference.covariance, solution, robust=True)
        super().__init__(model, region, params, solution.sigma2, solution.notes, **shared)
        self.solution = solution
        self.method, self.engine = solution.method, solution.engine
        self.refitted, self.at_bound = solution.refitted, solution.at_bound
        self.first_stage_f = solution.first_stage_f

    @property
    def jacobian(self) -> Array:
        """d params / d y, of shape (len(params), n)."""
        return self.solution.jacobian

    @property
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), with Omega = sigma2 S^-1 S^-T."""
        return self.solution.penalty

    @property
    def residuals(self) -> pd.Series:
        """e = y - rho W y - X beta."""
        return pd.Series(self.solution.residuals, self.region.index, name="residual")

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """The reduced form S^-1 X beta of each source, on this region's graph."""
        covariates, ids = self.region.covariates(frame), self.region.index
        order = np.arange(len(ids))
        if not frame.index.equals(ids):
            unique = frame.index.is_unique and ids.is_unique
            if not (unique and len(frame) == len(ids) and frame.index.isin(ids).all()):
                raise InputError(
                    f"predict needs each of the {len(ids):,} fitted units once, indexed by id. "
                    f"Missing: {listing(ids[~ids.isin(frame.index)])}. Unknown: "
                    f"{listing(frame.index[~frame.index.isin(ids)])}. For other sites use "
                    "predict_new."
                )
            order = frame.index.get_indexer(ids)
        operator = self.region.operator
        matrix = self.model.matrix(covariates[order], operator)
        return reduced_form(operator, matrix, self.coefficients(sources))[np.argsort(order)]

    def predict_new(self, frame: pd.DataFrame, graph: Any, predictor: str = "blp") -> pd.Series:
        """Predict at sites that have no observed response.

        Parameters
        ----------
        frame : DataFrame
            The new sites' covariates, indexed by ids that the region does not have.
        graph : Graph, W or scipy sparse
            Links the fitted and the new sites together. A sparse matrix lists the fitted first.
        predictor : {"blp", "reduced"}
            The best linear predictor given the observed responses, or the reduced form
            S^-1 X beta, which uses covariates alone.
        """
        values = self.evaluate_new([self.estimates], frame, graph, predictor)[:, 0]
        return pd.Series(values, frame.index, name=self.region.response)

    def evaluate_new(
        self, sources: Sequence[Estimates], frame: pd.DataFrame, graph: Any, predictor: str
    ) -> Array:
        """`predict_new` for each set of estimates: one column per set."""
        check_choice("predictor", predictor, ("blp", "reduced"))
        region, n = self.region, len(self.region)
        covariates = np.vstack([region.X, region.covariates(frame)])
        if not sp.issparse(graph) and (known := frame.index.isin(region.index)).any():
            raise InputError(
                f"{listing(frame.index[known])} were fitted, so they are not new. Pass only the "
                "new sites, under ids of their own."
            )
        block, _, notes = weight_matrix(graph, region.index.append(frame.index))
        warn(notes)
        operator, params = SpatialOperator([block]), self.coefficients(sources)
        means = reduced_form(operator, self.model.matrix(covariates, operator), params)
        if predictor == "blp" and len(frame):
            for place, rho in enumerate(params[-1]):
                # The precision matrix is S'S, so the conditional mean needs one sparse solve.
                system = sp.csc_array(sp.eye_array(block.n) - rho * block.matrix)
                old, new = system[:, :n], system[:, n:]
                pull = new.T @ (old @ (region.y - means[:n, place]))
                means[n:, place] -= splu(sp.csc_array(new.T @ new)).solve(pull)
        return means[n:]

    def covariance(self, robust: bool = True) -> pd.DataFrame:
        """The covariance of `params`. `robust` applies to 2SLS, and allows heteroskedasticity."""
        names = self.params.index
        return pd.DataFrame(inference.covariance(self.solution, robust), names, names)

    @property
    def std_errors(self) -> pd.Series:
        """From the information matrix for MLE; heteroskedasticity-robust for 2SLS."""
        return pd.Series(np.sqrt(np.diag(self.covariance())), self.params.index, name="std_error")

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        return inference.log_likelihood(self.solution)

    @property
    def morans_i(self) -> float:
        """Moran's I of the residuals. Near 0, the model has captured the spatial dependence."""
        return inference.morans_i(self.solution)

    def impacts(self, level: float = 0.95) -> pd.DataFrame:
        """Each covariate's average direct, indirect and total impact.

        Every impact comes with ``_se``, ``_lower`` and ``_upper`` columns, by the delta method.
        """
        check_level(level)
        table, gradients = self.impacts_of(self.estimates)
        covariance, reach = self.covariance().to_numpy(), ndtri((1 + level) / 2)
        errors = np.sqrt(
            np.einsum("vip,pq,viq->vi", gradients, np.nan_to_num(covariance), gradients)
        )
        errors[(gradients[..., np.isnan(np.diag(covariance))] != 0).any(axis=2)] = np.nan
        for name, error in zip(IMPACTS, errors.T, strict=True):
            table[f"{name}_se"] = error
            table[f"{name}_lower"] = table[name] - reach * error
            table[f"{name}_upper"] = table[name] + reach * error
        return table

    def impacts_of(self, source: Estimates) -> tuple[pd.DataFrame, Array]:
        """Impacts on this region's graph, and their gradients by variable, impact and parameter."""
        params, variables = self.coefficients([source])[:, 0], self.region.variables
        values, slopes = inference.multipliers(self.region.operator, params[-1])
        terms = 1 + self.model.durbin
        gradients = np.zeros((len(variables), 3, len(params)))
        for place in range(len(variables)):
            own = self.model.intercept + place + len(variables) * np.arange(terms)
            gradients[place][:, own] = values[:, :terms]
            gradients[place][:, -1] = slopes[:, :terms] @ params[own]
        return pd.DataFrame(gradients[..., :-1] @ params[:-1], variables, IMPACTS), gradients

    def _summary_parts(self) -> list[Any]:
        table = pd.DataFrame({"estimate": self.params, "std. error": self.std_errors})
        table["z"] = table["estimate"] / table["std. error"]
        table["p"] = 2 * ndtr(-table["z"].abs())
        line = (
            f"log-likelihood = {self.log_likelihood:.7g}, residual Moran's I = {self.morans_i:.3f}"
        )
        if not np.isnan(self.first_stage_f):
            line += f", first-stage F = {self.first_stage_f:.3g}"
        return [line, table]
