"""A spatial model's terms: their names, and the columns that they multiply.

*Variables* are the names of a region's covariates. A *Durbin term* is a covariate's spatial lag,
W x. The *regressors* are the intercept, the covariates and the Durbin terms, in that order.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from ..._support.text import as_names, suggest_option
from ..._support.types import Array
from ...errors import InputError
from ...spatial import SpatialOperator
from ..base import WorkingModel
from ..design import DesignMatrix, add_intercept, name_terms


def _match_term(term: str, variables: Sequence[str]) -> list[int]:
    """Find the positions of the variables that are this term, or a formula's dummies for it."""
    positions = []
    for position, variable in enumerate(variables):
        is_dummy = variable.startswith(f"{term}[") and ":" not in variable
        if variable == term or is_dummy:
            positions.append(position)
    return positions


class SpatialTerms(WorkingModel):
    """The part of a spatial model that its fit needs: which regressors and parameters it has.

    Subclasses are frozen dataclasses with the fields `intercept` and `durbin`.
    """

    spatial: ClassVar[bool] = True
    spatial_parameters: ClassVar[tuple[str, ...]] = ()
    """The parameters after beta: rho, lambda or both."""

    intercept: bool
    durbin: bool | Sequence[str]

    def __post_init__(self) -> None:
        durbin: Any = self.durbin
        if isinstance(durbin, Iterable):
            object.__setattr__(self, "durbin", as_names(durbin))
        elif durbin not in (True, False, None):
            raise InputError(f"durbin must be True, False or a list of covariates; got {durbin!r}.")

    def find_lagged(self, variables: Sequence[str]) -> list[int]:
        """Find the positions, in ascending order, of the variables that have a Durbin term."""
        if not isinstance(self.durbin, Sequence):
            return list(range(len(variables))) if self.durbin else []
        positions: set[int] = set()
        for term in self.durbin:
            matches = _match_term(term, variables)
            if not matches:
                raise InputError(
                    f"durbin names {term!r}, which is not a covariate. "
                    f"{suggest_option(term, variables)}"
                )
            positions.update(matches)
        return sorted(positions)

    def keeping(self, variables: Sequence[str]) -> Self:
        """Copy the model, without the Durbin terms of covariates that are not in `variables`."""
        if not isinstance(self.durbin, Sequence):
            return self
        available = [term for term in self.durbin if _match_term(term, variables)]
        return replace(self, durbin=available)  # type: ignore[type-var]

    def name_parameters(self, variables: Sequence[str]) -> list[str]:
        """List the names of the regressors' coefficients, then of the spatial parameters."""
        durbin_names = [f"W_{variables[position]}" for position in self.find_lagged(variables)]
        return name_terms(variables, self.intercept, [*durbin_names, *self.spatial_parameters])

    def build_regressors(
        self, covariates: Array, operator: SpatialOperator, variables: Sequence[str]
    ) -> Array:
        """Add the model's intercept and Durbin terms to the covariates.

        Parameters
        ----------
        covariates : ndarray of shape (rows, variables)
        operator : SpatialOperator
            W, over those rows.
        variables : sequence of str
            The covariates' names.

        Returns
        -------
        ndarray of shape (rows, regressors)
        """
        lagged = self.find_lagged(variables)
        if lagged:
            covariates = np.hstack([covariates, operator.lag(covariates[:, lagged])])
        return add_intercept(covariates, self.intercept)

    def build_design(
        self, covariates: Array, variables: Sequence[str], operator: SpatialOperator
    ) -> DesignMatrix:
        """Build the regressors, and factorise them without any that are constant or collinear.

        The arguments are those of `build_regressors`.
        """
        regressors = self.build_regressors(covariates, operator, variables)
        names = self.name_parameters(variables)[: regressors.shape[1]]
        return DesignMatrix(regressors, names, self.intercept, extra=len(self.spatial_parameters))
