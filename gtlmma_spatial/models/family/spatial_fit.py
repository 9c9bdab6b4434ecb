"""A fitted spatial model: prediction, inference and impacts."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..._support.notes import quietly
from ..._support.text import check_choice, check_level, listing
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.region import Region
from ...errors import InputError
from ...spatial import SpatialOperator, reduced_form
from ..inference import Errors, Inference
from ..information import Likelihood
from ..penalty import charged
from ..sandwich import Influence
from . import sites
from .candidates import mean_params
from .estimated import Estimated
from .impacts import IMPACTS, multipliers
from .terms import SpatialTerms


class SpatialFit(Inference, Likelihood):
    """A fitted spatial model. Derivatives and inference are computed when first asked for.

    Attributes
    ----------
    method, engine : str
        What produced the estimates, which differs from what was asked after a refit.
    refitted : bool
        Whether an unstable 2SLS or GM fit was replaced by MLE.
    at_bound : bool
        Whether rho or lambda stopped at its bound.
    first_stage_f : float
        The instruments' F statistic, if instruments were used; otherwise NaN.
    """

    def __init__(self, model: SpatialTerms, region: Region, solution: Estimated) -> None:
        params = dict(zip(model.terms(region.variables), solution.params, strict=True))
        shared: dict[str, Any] = {"graph": region.scheme, "details": solution.details}
        shared["covariance"] = solution.covariance
        super().__init__(model, region, params, solution.sigma2, solution.notes, **shared)
        self._terms, self.solution = model, solution
        self.method, self.engine = solution.method, solution.engine
        self.refitted, self.at_bound = solution.refitted, solution.at_bound
        self.first_stage_f = solution.first_stage_f
        if "lambda" in model.extra:
            _ = self.penalty  # cheap beside the search for lambda, so any warning comes now

    @property
    def jacobian(self) -> Array:
        """d params / d y, of shape (len(params), n)."""
        return self.solution.jacobian

    @cached_property
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), where Omega is the model's covariance of y; at least 0."""
        return charged(self, self.solution.penalty)

    @property
    def residuals(self) -> pd.Series:
        """e = (I - lambda W)(y - rho W y - X beta)."""
        return pd.Series(self.solution.residuals, self.region.index, name="residual")

    @property
    def unweighed(self) -> tuple[str, ...]:
        """lambda, which never enters a mean."""
        return ("lambda",) if "lambda" in self._terms.extra else ()

    def _mean_params(self, sources: Sequence[Estimates]) -> Array:
        return mean_params(sources, list(self.estimates.coefficients), self._terms.extra)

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
        matrix = self._terms.matrix(covariates[order], operator, self.region.variables)
        return reduced_form(operator, matrix, self._mean_params(sources))[np.argsort(order)]

    def evaluate_new(
        self,
        sources: Sequence[Estimates],
        frame: pd.DataFrame,
        graph: Any,
        predictor: str,
        lam: float | None = None,
    ) -> Array:
        """`predict_new` for each set of estimates. All take `lam`, by default this fit's."""
        check_choice("predictor", predictor, ("blp", "reduced"))
        region, n = self.region, len(self.region)
        covariates = np.vstack([region.X, region.covariates(frame)])
        block = sites.joint_graph(region.index, frame.index, graph)
        operator, params = SpatialOperator([block]), self._mean_params(sources)
        matrix = self._terms.matrix(covariates, operator, region.variables)
        means = reduced_form(operator, matrix, params)
        for rho in np.unique(params[-1]) if predictor == "blp" and len(frame) else ():
            system = sites.system(block, rho, self.solution.lam if lam is None else lam)
            alike = params[-1] == rho
            means[n:, alike] += sites.expected_errors(system, region.y[:, None] - means[:n, alike])
        return means[n:]

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The number of parameters in the mean."""
        return self.solution.design.basis.shape[1] + ("rho" in self._terms.extra)

    def _regressors(self, frame: pd.DataFrame, graph: Any) -> tuple[Array, Array]:
        region, (old, new) = self.region, super()._regressors(frame, graph)
        if not (lagged := self._terms.lagged(region.variables)):
            return old, new
        with quietly():  # the prediction has reported on the graph
            w = sites.joint_graph(region.index, frame.index, graph).matrix
        lags = region.operator.lag(old[:, lagged]), w[len(old) :] @ np.vstack([old, new])[:, lagged]
        return np.hstack([old, lags[0]]), np.hstack([new, lags[1]])

    def _noise(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        rho, lam = self.solution.rho, self.solution.lam
        return sites.noise(self.region, rho, lam, residuals, frame.index, graph, predictor)

    def _influence(self) -> Influence | None:
        return self.solution.influence()

    def _usual_kind(self) -> str:
        return "white" if self.method == "2sls" else "classical"

    def _alternative(self) -> str:
        lag = "rho" in self.params
        other = "SAR('2sls') (--model sar --method 2sls)" if lag else "Linear() or SLX()"
        if self.refitted:
            other = "Linear(), SLX() or on_unstable='keep': MLE stood in for an unstable fit"
        return (
            f"{self.method.upper()} of this model takes the errors to be independent and of one "
            f"size. For White's, clustered or Conley's errors, use {other}."
        )

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        return self.solution.log_likelihood

    def _sizes(self) -> tuple[int, float]:
        size = len(self.params) - len(self.solution.design.omitted)
        return self.solution.operator.n, size if self.method in ("mle", "ols") else np.nan

    @property
    def morans_i(self) -> float:
        """Moran's I of the residuals. Near 0, the model has captured the spatial dependence."""
        return self.solution.morans_i

    def impacts(
        self,
        level: float = 0.95,
        *,
        kind: str | None = None,
        by: Any = None,
        radius: float | None = None,
    ) -> pd.DataFrame:
        """Each covariate's average direct, indirect and total impact.

        A change in one unit's covariate moves its own response (direct) and its neighbours'
        (indirect), so with rho or Durbin terms a coefficient is not the effect.

        Parameters
        ----------
        level : float
            The intervals' confidence.
        kind, by, radius
            The kind of standard error, as for `covariance`.

        Returns
        -------
        DataFrame
            A row for each covariate. Every impact comes with ``_se``, ``_lower`` and ``_upper``
            columns, by the delta method.
        """
        check_level(level)
        covariance, _, degrees = self.errors(kind, by, radius)
        table, errors = self._impacts(covariance)
        reach = stdtrit(degrees if kind else np.inf, (1 + level) / 2)
        for name, error in zip(IMPACTS, errors.T, strict=True):
            table[f"{name}_se"] = error
            table[f"{name}_lower"] = table[name] - reach * error
            table[f"{name}_upper"] = table[name] + reach * error
        return table

    def _impacts(self, covariance: Array) -> tuple[pd.DataFrame, Array]:
        """The impacts, and their standard errors."""
        table, gradients = self.impacts_of(self.estimates)
        errors = np.sqrt(
            np.einsum("vip,pq,viq->vi", gradients, np.nan_to_num(covariance), gradients)
        )
        errors[(gradients[..., np.isnan(np.diag(covariance))] != 0).any(axis=2)] = np.nan
        return table, errors

    def impacts_of(self, source: Estimates) -> tuple[pd.DataFrame, Array]:
        """Impacts on this region's graph, and their gradients by variable, impact and parameter."""
        params, variables = self._mean_params([source])[:, 0], self.region.variables
        values, slopes = multipliers(self.region.operator, params[-1])
        lagged, size = self._terms.lagged(variables), len(params) - 1
        gradients = np.zeros((len(variables), 3, len(self.estimates.coefficients)))
        for place in range(len(variables)):
            own = [self._terms.intercept + place]
            if place in lagged:
                own.append(size - len(lagged) + lagged.index(place))
            gradients[place][:, own] = values[:, : len(own)]
            if "rho" in self._terms.extra:
                gradients[place][:, size] = slopes[:, : len(own)] @ params[own]
        return pd.DataFrame(gradients[..., :size] @ params[:-1], variables, IMPACTS), gradients

    def _tables(self, errors: Errors) -> list[Any]:
        variables = self.region.variables
        if not (variables and ("rho" in self._terms.extra or self._terms.lagged(variables))):
            return super()._tables(errors)
        table, spreads = self._impacts(errors.covariance)
        for place, spread in enumerate(spreads.T):
            table.insert(2 * place + 1, "std. error", spread, allow_duplicates=True)
        heading = "Impacts of a covariate on its own unit (direct) and on the others (indirect):"
        return [*super()._tables(errors), heading, table]

    def _summary_parts(self) -> list[Any]:
        line = f"{self._likelihood_line()}, residual Moran's I = {self.morans_i:.3f}"
        if not np.isnan(self.first_stage_f):
            line += f", first-stage F = {self.first_stage_f:.3g}"
        return [line]
