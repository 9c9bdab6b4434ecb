"""Ordinary least squares and ridge regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import InputError
from .base import Fit, WorkingModel
from .design import Design, blaming, smoother_penalty, term_names, with_intercept


@dataclass(frozen=True)
class Linear(WorkingModel):
    """The linear model y = X beta + e.

    Parameters
    ----------
    ridge : float
        Minimise ``|y - X beta|^2 + ridge |beta|^2``, on the covariates as given. The intercept
        is not shrunk.
    robust : bool
        Let each row have its own error variance in the penalty.
    intercept : bool
    """

    kind: ClassVar[str] = "linear"
    spatial: ClassVar[bool] = False

    ridge: float = 0.0
    robust: bool = False
    intercept: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.ridge < np.inf:
            raise InputError(f"ridge must be a finite number, at least 0; got {self.ridge!r}.")

    def fit(self, region: Region) -> "LinearFit":
        """Estimate the model on one region."""
        with blaming(region):
            return LinearFit(self, region)


class LinearFit(Fit):
    """A fitted linear model. `jacobian` holds d params / d y."""

    model: Linear

    def __init__(self, model: Linear, region: Region) -> None:
        names, n = term_names(region.variables, model.intercept), len(region)
        matrix = with_intercept(region.X, model.intercept)
        if model.ridge:  # ridge is least squares with one more row per coefficient
            rows = np.sqrt(model.ridge) * np.eye(len(names))[model.intercept :]
            design = Design(np.vstack([matrix, rows]), names, intercept=False)
        else:
            design = Design(matrix, names, model.intercept)
        self.jacobian = design.projector[:, :n]
        beta = self.jacobian @ region.y
        errors = region.y - matrix @ beta
        self._penalty = smoother_penalty(
            np.sum(design.basis[:n] ** 2, axis=1), errors, model.robust
        )
        details = {"ridge": float(model.ridge), "omitted": design.omitted}
        params = dict(zip(names, beta, strict=True))
        super().__init__(model, region, params, np.mean(errors**2), design.notes, details=details)

    @property
    def penalty(self) -> float:
        """tr(H Omega), where H is the hat matrix."""
        return self._penalty

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """X beta for each source."""
        matrix = with_intercept(self.region.covariates(frame), self.model.intercept)
        return matrix @ self.coefficients(sources)
