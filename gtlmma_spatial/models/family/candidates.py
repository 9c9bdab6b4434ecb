"""Spatial models in the array layer: candidates that share their factors and their solves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.types import Array
from ...data.estimates import Estimates
from ...spatial import Multiplier, SpatialOperator, reduced_form
from ..arrays import Pool, Rows, Solved, stacked

Columns = Callable[[Array, SpatialOperator], Array]
"""From covariates to the columns that beta multiplies."""


def mean_params(
    candidates: Sequence[Estimates], names: Sequence[str], extra: Sequence[str]
) -> Array:
    """beta, then rho or 0, with a column for each candidate. lambda never enters a mean."""
    values = stacked(candidates, names[: len(names) - ("lambda" in extra)])
    return values if "rho" in extra else np.vstack([values, np.zeros(len(candidates))])


class ReducedForms(Pool):
    """S^-1 X beta for each column (beta, rho) of `params`."""

    def __init__(self, columns: Columns, rows: Rows, params: Array) -> None:
        self._columns, self._rows, self._params = columns, rows, params
        self._multipliers = [Multiplier(rho) for rho in params[-1].tolist()]

    def _means(self, x: Array, operator: SpatialOperator) -> Array:
        return reduced_form(operator, self._columns(x, operator), self._params, self._multipliers)

    def fitted(self) -> Array:
        return self.predict(self._rows)

    def predict(self, rows: Rows) -> Array:
        return self._means(rows.X, rows.graph)

    def fitted_and(self, rows: Rows) -> tuple[Array, Array]:
        operator = SpatialOperator([*self._rows.graph.blocks, *rows.graph.blocks])
        means, n = self._means(np.vstack([self._rows.X, rows.X]), operator), len(self._rows.X)
        return means[:n], means[n:]

    def mix(self, rows: Rows, weights: Array) -> Array:
        signals = self._columns(rows.X, rows.graph) @ self._params[:-1]
        used = np.flatnonzero(weights)
        return np.sum(
            [weights[k] * self._multipliers[k].solve(rows.graph, signals[:, k]) for k in used],
            axis=0,
        )


@dataclass(frozen=True)
class SolvedSpatial(Solved):
    """A spatial fit without its rows."""

    columns: Columns
    extra: tuple[str, ...]
    checks: Mapping[str, Any]

    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> Pool:
        params = mean_params(candidates, list(self.estimates.coefficients), self.extra)
        return ReducedForms(self.columns, rows, params)

    @property
    def diagnostics(self) -> dict[str, Any]:
        values = self.estimates.coefficients
        size = {"n": self.estimates.n} | {name: values[name] for name in self.extra}
        return size | super().diagnostics | dict(self.checks)
