"""The pooled candidate as a fit, which predicts through the target's own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._support.notes import Note
from ..._support.text import listing
from ..._support.types import Array
from ...data.estimates import Estimates
from ...errors import InputError
from ...spatial import Block, SpatialOperator
from ..base import Fit, WorkingModel
from ..design import Design, with_intercept
from ..family import SpatialFit, SpatialModel, sites
from ..linear import Linear, LinearFit
from ..penalty import charged
from .posterior import Posterior
from .prior import Prior


def check_poolable(model: WorkingModel) -> None:
    """Refuse a model that has no pooled candidate."""
    if not isinstance(model, Linear | SpatialModel):
        raise InputError(
            f"pool serves Linear, SAR, SEM, SARAR and SLX, and not {type(model).__name__}. Leave "
            "pool (--pool) out, or use one of those."
        )


class PooledFit(Fit):
    """The target's own fit, drawn towards a prior.

    It also knows the errors' covariance better: a few rows give a wild lambda and too low a
    sigma2. So its covariance prices every penalty, and serves every prediction of new sites.
    """

    def __init__(self, own: Fit, prior: Prior) -> None:
        check_poolable(model := own.model)
        assert isinstance(own, LinearFit | SpatialFit) and isinstance(model, Linear | SpatialModel)
        region, names = own.region, list(own.estimates.coefficients)
        if isinstance(model, Linear):
            design = Design(with_intercept(region.X, model.intercept), names, model.intercept)
            operator, extra = (
                SpatialOperator([Block(sp.csr_array((len(region),) * 2))]),
                list[str](),
            )
        else:
            operator, extra = region.operator, list(model.extra)
            design = model.design(region.X, region.variables, operator)
        self.own, self.solution = own, Posterior(region.y, design, operator, extra, prior)
        params = dict(zip(names, self.solution.completed(self.solution.params), strict=True))
        taken = tuple(names[place] for place in self.solution.borrowed)
        message = (
            f"Its rows say nothing of {listing(taken)}, so it takes the sources' value in place "
            "of its own fit's 0."
        )
        notes = [Note("borrowed-effect", message, ids=taken)] * bool(taken)
        sigma2 = self.solution.variances.mean()
        super().__init__(model, region, params, sigma2, notes, graph=region.scheme)

    def _price(self, fit: Fit, jacobian: Array) -> float:
        robust = getattr(self.model, "robust", False)
        return self.solution.penalty(fit.params.to_numpy(), jacobian, robust)

    @cached_property
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), by this fit's Omega; at least 0."""
        return charged(self, self._price(self, self.solution.jacobian))

    @cached_property
    def own_penalty(self) -> float:
        """That of the target's own fit, by the same Omega."""
        return charged(self, self._price(self.own, self.own.jacobian))

    @cached_property
    def degrees_of_freedom(self) -> float:
        return self.solution.degrees + ("rho" in self.params)

    def completed(self, candidate: Estimates) -> Estimates:
        """The candidate with the sources' value of each coefficient that the rows cannot tell."""
        values = self.solution.completed(self.coefficients([candidate])[:, 0])
        return replace(candidate, coefficients=dict(zip(self.params.index, values, strict=True)))

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        return self.own.evaluate(sources, frame)

    def evaluate_new(
        self, sources: Sequence[Estimates], frame: pd.DataFrame, graph: Any, predictor: str
    ) -> Array:
        if isinstance(self.own, SpatialFit):
            return self.own.evaluate_new(sources, frame, graph, predictor, self.solution.lam)
        return self.evaluate(sources, frame)

    def _regressors(self, frame: pd.DataFrame, graph: Any) -> tuple[Array, Array]:
        return self.own._regressors(frame, graph)  # noqa: SLF001

    def _noise(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        if not self.model.spatial:
            return residuals, np.ones(len(frame))
        rho, lam = self.solution.rho, self.solution.lam
        return sites.noise(self.region, rho, lam, residuals, frame.index, graph, predictor)
