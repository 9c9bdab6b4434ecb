"""The pooled candidate as a fit, which predicts through the target's own.

The *target* is the region to be predicted, and the *sources* are the regions that it borrows from.
The pooled candidate refits the target under a prior estimated from the sources. A *penalty* is
tr(d mu / d y' Omega), for the prediction mu and the covariance Omega of y.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._support.notes import Note
from ..._support.text import format_list
from ..._support.types import Array
from ...data.estimates import Estimates
from ...errors import InputError
from ...spatial import Block, SpatialOperator
from ..base import Fit, WorkingModel
from ..design import DesignMatrix, add_intercept
from ..family import SpatialFit, SpatialModel, sites
from ..linear import Linear, LinearFit
from ..penalty import charge_penalty
from .posterior import Posterior
from .prior import Prior


def check_poolable(model: WorkingModel) -> None:
    """Refuse a model that has no pooled candidate."""
    if not isinstance(model, Linear | SpatialModel):
        raise InputError(
            f"pool serves Linear, SAR, SEM, SARAR and SLX, and not {type(model).__name__}. Leave "
            "pool (--pool) out, or use one of those."
        )


def _build_posterior(own: LinearFit | SpatialFit, prior: Prior) -> Posterior:
    """Estimate the model of the target's `own` fit again, on the same rows, under the `prior`."""
    model = own.model
    region = own.region
    if isinstance(model, Linear):  # a spatial model with no links, and neither rho nor lambda
        names = list(own.estimates.coefficients)
        design = DesignMatrix(add_intercept(region.X, model.intercept), names, model.intercept)
        no_links = SpatialOperator([Block(sp.csr_array((len(region), len(region))))])
        return Posterior(region.y, design, no_links, [], prior)
    assert isinstance(model, SpatialModel)
    design = model.build_design(region.X, region.variables, region.operator)
    return Posterior(region.y, design, region.operator, list(model.spatial_parameters), prior)


class PooledFit(Fit):
    """The target's own fit, drawn towards a prior.

    It also knows the errors' covariance better: a few rows give a wild lambda and too low a
    sigma2. So its covariance prices every penalty, and serves every prediction of new sites.

    Parameters
    ----------
    own : Fit
        The target's fit to its own rows alone.
    prior : Prior
        For that fit's parameters, in their order.
    """

    def __init__(self, own: Fit, prior: Prior) -> None:
        check_poolable(own.model)
        assert isinstance(own, LinearFit | SpatialFit)
        self.own = own
        self.posterior = _build_posterior(own, prior)
        names = list(own.estimates.coefficients)
        values = self.posterior.fill_borrowed(self.posterior.params)
        params = dict(zip(names, values, strict=True))
        notes = []
        borrowed = tuple(names[position] for position in self.posterior.borrowed)
        if borrowed:
            message = (
                f"Its rows say nothing of {format_list(borrowed)}, so it takes the sources' value "
                "in place of its own fit's 0."
            )
            notes.append(Note("borrowed-effect", message, ids=borrowed))
        sigma2 = self.posterior.variances.mean()
        super().__init__(own.model, own.region, params, sigma2, notes, graph=own.region.scheme)

    def _compute_penalty(self, params: pd.Series, jacobian: Array) -> float:
        """Compute the penalty of `params`, whose derivatives in y are (parameters, rows)."""
        robust = getattr(self.model, "robust", False)
        return self.posterior.compute_penalty(params.to_numpy(), jacobian, robust)

    @cached_property
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), by this fit's Omega; at least 0."""
        return charge_penalty(self, self._compute_penalty(self.params, self.posterior.jacobian))

    @cached_property
    def own_penalty(self) -> float:
        """The penalty of the target's own fit, by this fit's Omega; at least 0."""
        return charge_penalty(self, self._compute_penalty(self.own.params, self.own.jacobian))

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The effective number of coefficients, and one more for rho."""
        if "rho" in self.params:
            return self.posterior.degrees + 1
        return self.posterior.degrees

    def fill_borrowed(self, candidate: Estimates) -> Estimates:
        """Give a candidate the prior's mean for each coefficient that the target's rows hide."""
        values = self.posterior.fill_borrowed(self.coefficients([candidate])[:, 0])
        return replace(candidate, coefficients=dict(zip(self.params.index, values, strict=True)))

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Predict the rows of `frame` as the target's own fit does: (rows, sources)."""
        return self.own.evaluate(sources, frame)

    def evaluate_new(
        self, sources: Sequence[Estimates], frame: pd.DataFrame, graph: Any, predictor: str
    ) -> Array:
        """Predict rows that have no response, with this fit's lambda: (rows, sources).

        `frame` holds their covariates. For a spatial model, `graph` links them and the fitted
        sites, and `predictor` is "blp", which uses the observed y, or "reduced", which uses
        covariates alone.
        """
        if isinstance(self.own, SpatialFit):
            return self.own.evaluate_new(sources, frame, graph, predictor, self.posterior.lam)
        return self.evaluate(sources, frame)

    def _build_fitted_and_new_regressors(
        self, frame: pd.DataFrame, graph: Any
    ) -> tuple[Array, Array]:
        """Build the regressors of the rows fitted and of `frame`, each (rows, regressors)."""
        return self.own._build_fitted_and_new_regressors(frame, graph)  # noqa: SLF001

    def _describe_new_errors(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        """Compute what intervals for the new rows need, with this fit's rho and lambda.

        `residuals` is y less the fitted mean, of shape (rows fitted,). Return them filtered to be
        independent, and each new row's error variance as a multiple of theirs, of shape (new
        rows,).
        """
        if not self.model.spatial:
            return residuals, np.ones(len(frame))
        rho = self.posterior.rho
        lam = self.posterior.lam
        return sites.compute_prediction_noise(
            self.region, rho, lam, residuals, frame.index, graph, predictor
        )
