"""A fitted spatial model: prediction, inference and impacts.

The model is y = rho W y + X beta + u, with u = lambda W u + e. Its mean, the *reduced form*, is
mu = (I - rho W)^-1 X beta. The *regressors* X hold any intercept, the covariates, and any *Durbin
terms*, which are covariates' spatial lags. *Sources* are sets of estimates, perhaps from other
regions, that are applied to this region's graph.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..._support.notes import silence_warnings
from ..._support.text import check_choice, check_level, format_list
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.region import Region
from ...errors import InputError
from ...spatial import SpatialOperator, compute_reduced_form
from ..inference import Inference, StandardErrors
from ..information import InformationCriteria
from ..penalty import charge_penalty
from ..sandwich import Influence
from . import sites
from .candidates import stack_mean_params
from .impacts import IMPACTS, compute_impact_multipliers
from .spatial_solution import SpatialSolution
from .terms import SpatialTerms


class SpatialFit(Inference, InformationCriteria):
    """A fitted spatial model, as the ``fit`` of `SAR`, `SEM`, `SARAR` or `SLX` returns it.

    Derivatives and inference are computed when first asked for.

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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD"], periods=1)
    >>> fit = gs.SEM(engine="sparse").fit(gs.cross_section(panel, "SD", transform="log"))
    >>> fit.method, fit.at_bound
    ('mle', False)
    >>> list(fit.impacts().columns[:3])
    ['direct', 'indirect', 'total']
    """

    def __init__(self, model: SpatialTerms, region: Region, solution: SpatialSolution) -> None:
        params = dict(zip(model.name_parameters(region.variables), solution.params, strict=True))
        super().__init__(
            model,
            region,
            params,
            solution.sigma2,
            solution.notes,
            graph=region.scheme,
            details=solution.details,
            covariance=solution.compute_covariance,
        )
        self._spatial_model = model  # with fixed effects, `model` becomes their wrapper
        self.solution = solution
        self.method = solution.method
        self.engine = solution.engine
        self.refitted = solution.refitted
        self.at_bound = solution.at_bound
        self.first_stage_f = solution.first_stage_f
        if "lambda" in model.spatial_parameters:
            _ = self.penalty  # cheap beside the search for lambda, so any warning comes now

    @property
    def _has_rho(self) -> bool:
        """Whether the model has a spatial lag of y."""
        return "rho" in self._spatial_model.spatial_parameters

    @property
    def jacobian(self) -> Array:
        """d params / d y, of shape (parameters, rows)."""
        return self.solution.jacobian

    @cached_property
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), where Omega is the model's covariance of y; at least 0."""
        return charge_penalty(self, self.solution.penalty)

    @property
    def residuals(self) -> pd.Series:
        """e = (I - lambda W)(y - rho W y - X beta)."""
        return pd.Series(self.solution.residuals, self.region.index, name="residual")

    @property
    def unweighed(self) -> tuple[str, ...]:
        """The parameters that an average takes from this fit alone: lambda, which is not in mu."""
        return ("lambda",) if "lambda" in self._spatial_model.spatial_parameters else ()

    def _stack_mean_params(self, sources: Sequence[Estimates]) -> Array:
        """Gather each source's beta, then its rho or 0, in the shape (regressors + 1, sources)."""
        names = list(self.estimates.coefficients)
        return stack_mean_params(sources, names, self._spatial_model.spatial_parameters)

    def _build_regressors(self, covariates: Array, operator: SpatialOperator) -> Array:
        """Turn covariates of shape (rows, variables) into X, of shape (rows, regressors)."""
        return self._spatial_model.build_regressors(covariates, operator, self.region.variables)

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Compute each source's reduced form on this region's graph.

        Parameters
        ----------
        sources : sequence of Estimates
        frame : DataFrame
            Covariates for each of the fitted units, indexed by id, in any order.

        Returns
        -------
        ndarray of shape (rows, sources)
            In the order of `frame`.
        """
        covariates = self.region.covariates(frame)
        order = _locate_fitted_units(self.region.index, frame.index)
        operator = self.region.operator
        regressors = self._build_regressors(covariates[order], operator)
        means = compute_reduced_form(operator, regressors, self._stack_mean_params(sources))
        return means[np.argsort(order)]

    def evaluate_new(
        self,
        sources: Sequence[Estimates],
        frame: pd.DataFrame,
        graph: Any,
        predictor: str,
        lam: float | None = None,
    ) -> Array:
        """Predict sites that have no response, with each source's estimates.

        `frame` holds the new sites' covariates, and `graph` links them and the fitted sites. The
        `predictor` "reduced" gives mu, and "blp" adds what the observed y say of the new sites'
        errors.

        Parameters
        ----------
        sources : sequence of Estimates
        frame, graph, predictor
            As for `predict_new`.
        lam : float, optional
            The lambda that all sources use; by default this fit's.

        Returns
        -------
        ndarray of shape (new sites, sources)
        """
        check_choice("predictor", predictor, ("blp", "reduced"))
        region = self.region
        covariates = np.vstack([region.X, region.covariates(frame)])
        block = sites.build_joint_graph(region.index, frame.index, graph)
        operator = SpatialOperator([block])
        params = self._stack_mean_params(sources)
        means = compute_reduced_form(operator, self._build_regressors(covariates, operator), params)
        fitted_means = means[: len(region)]
        predictions = means[len(region) :]
        if predictor == "reduced" or not len(frame):
            return predictions

        if lam is None:
            lam = self.solution.lam
        rhos = params[-1]
        for rho in np.unique(rhos):  # sources with the same rho share a factorisation
            same_rho = rhos == rho
            whitener = sites.build_whitener(block, rho, lam)
            deviations = region.y[:, None] - fitted_means[:, same_rho]
            predictions[:, same_rho] += sites.predict_deviations(whitener, deviations)
        return predictions

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The number of parameters in the mean."""
        rank = self.solution.design.basis.shape[1]
        return rank + 1 if self._has_rho else rank

    def _build_fitted_and_new_regressors(
        self, frame: pd.DataFrame, graph: Any
    ) -> tuple[Array, Array]:
        """Build the covariates and Durbin terms of the fitted sites, and of the new in `frame`.

        `graph` links both sets of sites. Each result has the shape (sites, columns).
        """
        region = self.region
        fitted, new = super()._build_fitted_and_new_regressors(frame, graph)
        lagged = self._spatial_model.find_lagged(region.variables)
        if not lagged:
            return fitted, new
        with silence_warnings():  # the prediction has reported on the graph
            weights = sites.build_joint_graph(region.index, frame.index, graph).matrix
        fitted_lags = region.operator.lag(fitted[:, lagged])
        new_lags = weights[len(fitted) :] @ np.vstack([fitted, new])[:, lagged]
        return np.hstack([fitted, fitted_lags]), np.hstack([new, new_lags])

    def _describe_new_errors(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        """Compute what prediction intervals for the new sites in `frame` need of the errors.

        Here `residuals` is y less the fitted mean mu, of shape (rows,), and not the filtered e of
        the property of that name. `graph` links the fitted and the new sites. `predictor` is "blp",
        which uses the observed y, or "reduced", which uses covariates alone.

        Return those residuals filtered to be independent, of shape (rows,), and each new site's
        error variance as a multiple of theirs, of shape (new sites,).
        """
        rho = self.solution.rho
        lam = self.solution.lam
        return sites.compute_prediction_noise(
            self.region, rho, lam, residuals, frame.index, graph, predictor
        )

    def _get_influence(self) -> Influence | None:
        """Compute what robust covariances are built from. None if the estimator allows none."""
        return self.solution.compute_influence()

    def _get_usual_kind(self) -> str:
        """Name the kind of standard error that is given unless another is asked for."""
        return "white" if self.method == "2sls" else "classical"

    def _suggest_alternative(self) -> str:
        """Tell the user why this fit has no robust errors, and which estimator does."""
        if self.refitted:
            remedy = "Linear(), SLX() or on_unstable='keep': MLE stood in for an unstable fit"
        elif "rho" in self.params:
            remedy = "SAR('2sls') (--model sar --method 2sls)"
        else:
            remedy = "Linear() or SLX()"
        return (
            f"{self.method.upper()} of this model takes the errors to be independent and of one "
            f"size. For White's, clustered or Conley's errors, use {remedy}."
        )

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        return self.solution.log_likelihood

    def _count_observations_and_parameters(self) -> tuple[int, float]:
        """Count the observations and the estimated parameters, for AIC and BIC.

        The second count is NaN if the estimates do not maximise the likelihood.
        """
        solution = self.solution
        if self.method not in ("mle", "ols"):
            return solution.operator.n, np.nan
        return solution.operator.n, len(self.params) - len(solution.design.omitted)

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
        """Compute each covariate's average direct, indirect and total impact.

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
        table, gradients = self.compute_source_impacts(self.estimates)
        std_errors = _apply_delta_method(gradients, covariance)
        quantile = stdtrit(degrees if kind else np.inf, (1 + level) / 2)
        for name, std_error in zip(IMPACTS, std_errors.T, strict=True):
            table[f"{name}_se"] = std_error
            table[f"{name}_lower"] = table[name] - quantile * std_error
            table[f"{name}_upper"] = table[name] + quantile * std_error
        return table

    def compute_source_impacts(self, source: Estimates) -> tuple[pd.DataFrame, Array]:
        """Compute the impacts that a source's estimates imply on this region's graph.

        Returns
        -------
        impacts : DataFrame
            A row for each covariate, and the columns direct, indirect and total.
        gradients : ndarray of shape (variables, 3, parameters)
            The impacts' derivatives in the parameters.
        """
        variables = self.region.variables
        params = self._stack_mean_params([source])[:, 0]
        beta = params[:-1]
        multipliers, derivatives = compute_impact_multipliers(self.region.operator, params[-1])

        lagged = self._spatial_model.find_lagged(variables)
        first_covariate = int(self._spatial_model.intercept)
        first_durbin = len(beta) - len(lagged)
        gradients = np.zeros((len(variables), len(IMPACTS), len(self.estimates.coefficients)))
        for variable, gradient in enumerate(gradients):
            positions = [first_covariate + variable]  # of this variable's coefficients in beta
            if variable in lagged:
                positions.append(first_durbin + lagged.index(variable))
            gradient[:, positions] = multipliers[:, : len(positions)]
            if self._has_rho:
                gradient[:, len(beta)] = derivatives[:, : len(positions)] @ beta[positions]
        impacts = gradients[..., : len(beta)] @ beta  # they are linear in beta
        return pd.DataFrame(impacts, variables, IMPACTS), gradients

    def _build_tables(self, errors: StandardErrors) -> list[Any]:
        """List the summary's tables: the estimates, and the impacts if there are spillovers."""
        variables = self.region.variables
        has_spillovers = self._has_rho or self._spatial_model.find_lagged(variables)
        if not (variables and has_spillovers):
            return super()._build_tables(errors)
        table, gradients = self.compute_source_impacts(self.estimates)
        std_errors = _apply_delta_method(gradients, errors.covariance)
        for impact, std_error in enumerate(std_errors.T):
            table.insert(2 * impact + 1, "std. error", std_error, allow_duplicates=True)
        heading = "Impacts of a covariate on its own unit (direct) and on the others (indirect):"
        return [*super()._build_tables(errors), heading, table]

    def _list_summary_parts(self) -> list[Any]:
        """Write the summary's line on the likelihood, Moran's I and any instruments."""
        line = f"{self._format_likelihood()}, residual Moran's I = {self.morans_i:.3f}"
        if not np.isnan(self.first_stage_f):
            line += f", first-stage F = {self.first_stage_f:.3g}"
        return [line]


def _locate_fitted_units(fitted_ids: pd.Index, frame_ids: pd.Index) -> Array:
    """Find each fitted unit's row in a frame, which must hold each once and no others."""
    if frame_ids.equals(fitted_ids):
        return np.arange(len(fitted_ids))
    unique = frame_ids.is_unique and fitted_ids.is_unique
    if not (unique and len(frame_ids) == len(fitted_ids) and frame_ids.isin(fitted_ids).all()):
        missing = fitted_ids[~fitted_ids.isin(frame_ids)]
        unknown = frame_ids[~frame_ids.isin(fitted_ids)]
        raise InputError(
            f"predict needs each of the {len(fitted_ids):,} fitted units once, indexed by id. "
            f"Missing: {format_list(missing)}. Unknown: {format_list(unknown)}. For other sites "
            "use predict_new."
        )
    return frame_ids.get_indexer(fitted_ids)


def _apply_delta_method(gradients: Array, covariance: Array) -> Array:
    """Compute the impacts' standard errors.

    Parameters
    ----------
    gradients : ndarray of shape (variables, impacts, parameters)
    covariance : ndarray of shape (parameters, parameters)
        With NaN for parameters that were not estimated.

    Returns
    -------
    ndarray of shape (variables, impacts)
        NaN for an impact that depends on such a parameter.
    """
    variances = np.einsum("vip,pq,viq->vi", gradients, np.nan_to_num(covariance), gradients)
    std_errors = np.sqrt(variances)
    not_estimated = np.isnan(np.diag(covariance))
    std_errors[(gradients[..., not_estimated] != 0).any(axis=2)] = np.nan
    return std_errors
