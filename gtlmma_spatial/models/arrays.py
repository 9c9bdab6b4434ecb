"""The array layer beneath Region and Fit, through which every average reaches its model.

A forecast fits a model in every period, so it passes plain arrays and spares the DataFrames.
The *target* is the region to be predicted. A *candidate* is one set of estimates, the target's
own or another region's, with which to predict it.

A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega of y. An
average charges it to the target's own fit, for having seen y.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from ..data.estimates import Estimates
from ..spatial import SpatialOperator


@dataclass(frozen=True)
class Rows:
    """Covariates as arrays.

    Attributes
    ----------
    X : ndarray of shape (rows, covariates)
        Without a constant.
    names : tuple of str
        The covariates' names.
    response : str
        The name of what they explain.
    operator : SpatialOperator or None
        W, in the order of the rows.
    extra : mapping of str to ndarray of shape (rows,)
        Further columns that a model may look up, such as groups.
    """

    X: Array
    names: tuple[str, ...]
    response: str
    operator: SpatialOperator | None = None
    extra: Mapping[str, Array] = field(default_factory=dict)

    @property
    def graph(self) -> SpatialOperator:
        """The operator, for a model that cannot do without."""
        assert self.operator
        return self.operator

    def build_estimates(
        self,
        kind: str,
        params: Mapping[str, float],
        n: int,
        sigma2: float,
        details: Mapping[str, Any],
    ) -> Estimates:
        """Build the estimates of a fit to these rows, not yet labelled with a region or period.

        Parameters
        ----------
        kind : str
            The model's `kind`.
        params : mapping
            The parameters by name.
        n : int
            The number of observations.
        sigma2 : float
            The estimated error variance.
        details : mapping
            What else the model records, such as its method.
        """
        return Estimates(
            name=None,
            model=kind,
            response=self.response,
            variables=self.names,
            coefficients=params,
            n=n,
            sigma2=sigma2,
            details=details,
        )


class CandidatePool(ABC):
    """Candidates, ready to predict one target. The target's own comes first."""

    @abstractmethod
    def predict_fitted_rows(self) -> Array:
        """Compute the values that are compared with the target's y: (rows fitted, candidates)."""

    @abstractmethod
    def predict(self, rows: Rows) -> Array:
        """Predict further rows with each candidate: (rows, candidates)."""

    def predict_fitted_and_new(self, rows: Rows) -> tuple[Array, Array]:
        """Return `predict_fitted_rows()` and `predict(rows)`. Some models do both in one pass."""
        return self.predict_fitted_rows(), self.predict(rows)

    def predict_average(self, rows: Rows, weights: Array) -> Array:
        """Average the predictions with `weights` of shape (candidates,), giving shape (rows,)."""
        return self.predict(rows) @ weights


@dataclass(frozen=True)
class ArrayFit(ABC):
    """One region's fit, small enough to send between processes."""

    estimates: Estimates
    penalty: float
    notes: Sequence[Note]

    @abstractmethod
    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> CandidatePool:
        """Prepare `candidates`, this fit's estimates first, to predict the `rows` it was fit to."""

    @property
    def diagnostics(self) -> dict[str, Any]:
        """This fit's row of diagnostics.csv."""
        return {"n": self.estimates.n, "sigma2": self.estimates.sigma2, "penalty": self.penalty}


def stack_parameters(candidates: Sequence[Estimates], names: Sequence[str]) -> Array:
    """Stack the named parameters into an array of shape (names, candidates)."""
    values = np.empty((len(candidates), len(names)))
    for row, candidate in enumerate(candidates):
        values[row] = [candidate.coefficients[name] for name in names]
    return values.T
