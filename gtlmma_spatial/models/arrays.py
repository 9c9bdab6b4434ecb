"""The array layer beneath Region and Fit, through which every average reaches its model."""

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
    X : ndarray
        One column for each of `names`, without a constant.
    response : str
        The name of what they explain.
    operator : SpatialOperator or None
        W, in the order of the rows.
    extra : mapping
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

    def estimates(
        self,
        kind: str,
        params: Mapping[str, float],
        n: int,
        sigma2: float,
        details: Mapping[str, Any],
    ) -> Estimates:
        """A fit to these rows, not yet labelled with its region and period."""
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


class Pool(ABC):
    """Candidates bound to one target's training rows. Arrays have a column for each."""

    @abstractmethod
    def fitted(self) -> Array:
        """What the criterion compares with the target's y."""

    @abstractmethod
    def predict(self, rows: Rows) -> Array:
        """Predictions of further rows."""

    def fitted_and(self, rows: Rows) -> tuple[Array, Array]:
        """Both of those, for a model that can do them in one pass."""
        return self.fitted(), self.predict(rows)

    def mix(self, rows: Rows, weights: Array) -> Array:
        """The weighted sum of the predictions."""
        return self.predict(rows) @ weights


@dataclass(frozen=True)
class Solved(ABC):
    """One region's fit, small enough to send between processes."""

    estimates: Estimates
    penalty: float
    notes: Sequence[Note]

    @abstractmethod
    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> Pool:
        """These estimates, the target's own first, on the rows that were fitted."""

    @property
    def diagnostics(self) -> dict[str, Any]:
        """This fit's row of diagnostics.csv."""
        return {"n": self.estimates.n, "sigma2": self.estimates.sigma2, "penalty": self.penalty}


def stacked(candidates: Sequence[Estimates], names: Sequence[str]) -> Array:
    """The named parameters, one column per candidate."""
    values = [[one.coefficients[name] for name in names] for one in candidates]
    return np.array(values, dtype=float).reshape(len(candidates), len(names)).T
