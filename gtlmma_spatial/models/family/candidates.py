"""Predictions by the candidates of an average, for spatial models fitted to arrays.

A *candidate* is one set of estimates: the target's own, or a source's. Each predicts by the
*reduced form* (I - rho W)^-1 X beta, on the target's graph and covariates.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.types import Array
from ...data.estimates import Estimates
from ...spatial import Multiplier, SpatialOperator, compute_reduced_form
from ..arrays import ArrayFit, CandidatePool, Rows, stack_parameters

RegressorBuilder = Callable[[Array, SpatialOperator], Array]
"""Turns covariates of shape (rows, variables), and their graph, into X: (rows, regressors)."""


def stack_mean_params(
    candidates: Sequence[Estimates], names: Sequence[str], spatial_names: Sequence[str]
) -> Array:
    """Gather the parameters that enter each candidate's mean. lambda never does.

    Parameters
    ----------
    candidates : sequence of Estimates
    names : sequence of str
        All the model's parameters, in order.
    spatial_names : sequence of str
        The last of those: ``"rho"``, ``"lambda"``, both or neither.

    Returns
    -------
    ndarray of shape (regressors + 1, candidates)
        beta, then rho, which is 0 in a model without it.
    """
    if "lambda" in spatial_names:
        names = names[:-1]
    params = stack_parameters(candidates, names)
    if "rho" in spatial_names:
        return params
    return np.vstack([params, np.zeros(len(candidates))])


class ReducedForms(CandidatePool):
    """The candidates' reduced forms. Each keeps its factors of I - rho W between predictions.

    Parameters
    ----------
    build_regressors : callable
        Adds the intercept and any Durbin terms to covariates.
    training_rows : Rows
        The target's covariates and graph.
    params : ndarray of shape (regressors + 1, candidates)
        beta, then rho.
    """

    def __init__(
        self, build_regressors: RegressorBuilder, training_rows: Rows, params: Array
    ) -> None:
        self._build_regressors = build_regressors
        self._training_rows = training_rows
        self._params = params
        self._multipliers = [Multiplier(rho) for rho in params[-1].tolist()]

    def _compute_means(self, covariates: Array, operator: SpatialOperator) -> Array:
        """Turn covariates of shape (rows, variables) into means of shape (rows, candidates)."""
        regressors = self._build_regressors(covariates, operator)
        return compute_reduced_form(operator, regressors, self._params, self._multipliers)

    def predict_fitted_rows(self) -> Array:
        """Predict the training rows, in the shape (rows, candidates)."""
        return self.predict(self._training_rows)

    def predict(self, rows: Rows) -> Array:
        """Predict these rows on their own graph, in the shape (rows, candidates)."""
        return self._compute_means(rows.X, rows.graph)

    def predict_fitted_and_new(self, rows: Rows) -> tuple[Array, Array]:
        """Predict the training rows and `rows` in one pass. Each result is (rows, candidates)."""
        training = self._training_rows
        operator = SpatialOperator([*training.graph.blocks, *rows.graph.blocks])
        means = self._compute_means(np.vstack([training.X, rows.X]), operator)
        n_training = len(training.X)
        return means[:n_training], means[n_training:]

    def predict_average(self, rows: Rows, weights: Array) -> Array:
        """Average the predictions of `rows`, with weights of shape (candidates,), into (rows,)."""
        x_beta = self._build_regressors(rows.X, rows.graph) @ self._params[:-1]
        contributions = []
        for candidate in np.flatnonzero(weights):
            mean = self._multipliers[candidate].solve(rows.graph, x_beta[:, candidate])
            contributions.append(weights[candidate] * mean)
        return np.sum(contributions, axis=0)


@dataclass(frozen=True)
class SolvedSpatial(ArrayFit):
    """A spatial fit without its rows, small enough to send between processes.

    Attributes
    ----------
    build_regressors : callable
        Adds the intercept and any Durbin terms to covariates.
    spatial_names : tuple of str
        ``"rho"``, ``"lambda"``, both or neither.
    checks : mapping
        Further columns of diagnostics.csv, such as Moran's I.
    """

    build_regressors: RegressorBuilder
    spatial_names: tuple[str, ...]
    checks: Mapping[str, Any]

    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> CandidatePool:
        """Prepare `candidates`, the target's own first, to predict. `rows` are those fitted."""
        names = list(self.estimates.coefficients)
        params = stack_mean_params(candidates, names, self.spatial_names)
        return ReducedForms(self.build_regressors, rows, params)

    @property
    def diagnostics(self) -> dict[str, Any]:
        """This fit's row of diagnostics.csv."""
        spatial = {name: self.estimates.coefficients[name] for name in self.spatial_names}
        return {"n": self.estimates.n, **spatial, **super().diagnostics, **self.checks}
