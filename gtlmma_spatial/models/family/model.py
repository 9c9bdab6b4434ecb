"""A spatial model's terms, and its way into the array layer."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from ..._support.text import as_names, suggestion
from ..._support.types import Array
from ...data.region import Region
from ...errors import InputError
from ...spatial import SpatialOperator
from ..arrays import Rows
from ..base import WorkingModel
from ..design import Design, blaming, term_names, with_intercept
from ..penalty import floored
from .estimated import Estimated
from .fit import SpatialFit
from .pool import SolvedSpatial


def _is_part(variable: str, term: str) -> bool:
    """Whether a column is this term, or one of the dummies that a formula made of it."""
    return variable == term or (variable.startswith(f"{term}[") and ":" not in variable)


class SpatialModel(WorkingModel):
    """A frozen dataclass with `intercept` and `durbin`, which defines `solution`."""

    spatial: ClassVar[bool] = True
    extra: ClassVar[tuple[str, ...]] = ()
    """The parameters after beta: rho, lambda or both."""

    intercept: bool
    durbin: bool | Sequence[str]

    def __post_init__(self) -> None:
        given: Any = self.durbin
        if isinstance(given, Iterable):
            object.__setattr__(self, "durbin", as_names(given))
        elif given not in (True, False, None):
            raise InputError(f"durbin must be True, False or a list of covariates; got {given!r}.")

    @abstractmethod
    def solution(
        self, y: Array, design: Design, operator: SpatialOperator, in_loop: bool
    ) -> Estimated:
        """The estimates from checked arrays."""

    def lagged(self, variables: Sequence[str]) -> list[int]:
        """The places of the variables that have a Durbin term."""
        if not isinstance(self.durbin, Sequence):
            return list(range(len(variables))) if self.durbin else []
        for term in self.durbin:
            if not any(_is_part(name, term) for name in variables):
                raise InputError(
                    f"durbin names {term!r}, which is not a covariate. "
                    f"{suggestion(term, variables)}"
                )
        return [
            place
            for place, name in enumerate(variables)
            if any(_is_part(name, term) for term in self.durbin)
        ]

    def keeping(self, variables: Sequence[str]) -> Self:
        """The same model for a region that has only these of its variables."""
        if not isinstance(self.durbin, Sequence):
            return self
        left = [term for term in self.durbin if any(_is_part(name, term) for name in variables)]
        return replace(self, durbin=left)  # type: ignore[type-var]

    def terms(self, variables: Sequence[str]) -> list[str]:
        """The parameters' names."""
        lagged = [f"W_{variables[place]}" for place in self.lagged(variables)]
        return term_names(variables, self.intercept, [*lagged, *self.extra])

    def matrix(
        self, covariates: Array, operator: SpatialOperator, variables: Sequence[str]
    ) -> Array:
        """The columns that beta multiplies."""
        if lagged := self.lagged(variables):
            covariates = np.hstack([covariates, operator.lag(covariates[:, lagged])])
        return with_intercept(covariates, self.intercept)

    def design(
        self, covariates: Array, variables: Sequence[str], operator: SpatialOperator
    ) -> Design:
        """Those columns, checked."""
        matrix = self.matrix(covariates, operator, variables)
        names = self.terms(variables)[: matrix.shape[1]]
        return Design(matrix, names, self.intercept, extra=len(self.extra))

    def solution_of(self, region: Region) -> Estimated:
        """The estimates from one region."""
        with blaming(region):
            design = self.design(region.X, region.variables, region.operator)
            return self.solution(region.y, design, region.operator, in_loop=False)

    def fit(self, region: Region) -> SpatialFit:
        """Estimate the model on one region."""
        return SpatialFit(self, region, self.solution_of(region))

    def solve(self, rows: Rows, y: Array) -> SolvedSpatial:
        """Estimate the model on arrays. This is for loops, so ``"auto"`` means sparse."""
        design = self.design(rows.X, rows.names, rows.graph)
        solution = self.solution(y, design, rows.graph, in_loop=True)
        params = dict(zip(self.terms(rows.names), solution.params, strict=True))
        estimates = rows.estimates(self.kind, params, len(y), solution.sigma2, solution.details)
        checks = {
            "morans_i": solution.morans_i,
            "first_stage_f": solution.first_stage_f,
            "refitted": solution.refitted,
            "at_bound": solution.at_bound,
        }
        columns = partial(self.matrix, variables=rows.names)
        penalty, notes = floored(solution.penalty)
        return SolvedSpatial(
            estimates, penalty, solution.notes + notes, columns, self.extra, checks
        )
