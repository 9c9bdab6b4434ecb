"""A spatial model's terms: their names, and the columns that they multiply."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from ..._support.text import as_names, suggestion
from ..._support.types import Array
from ...errors import InputError
from ...spatial import SpatialOperator
from ..base import WorkingModel
from ..design import Design, term_names, with_intercept


def _is_part(variable: str, term: str) -> bool:
    """Whether a column is this term, or one of the dummies that a formula made of it."""
    return variable == term or (variable.startswith(f"{term}[") and ":" not in variable)


class SpatialTerms(WorkingModel):
    """A frozen dataclass with `intercept` and `durbin`: all that a fit needs of its model."""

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
