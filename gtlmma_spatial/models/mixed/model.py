"""The public mixed model and its fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._support.text import as_names, check_choice, count, listing
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.region import Region, column
from ...errors import FitError, InputError
from ..base import WorkingModel
from ..design import Design, blaming, term_names, with_intercept
from ..inference import Inference
from .likelihood import Likelihood


@dataclass(frozen=True)
class Mixed(WorkingModel):
    """The model y = X delta + Z theta + e with random effects by cluster, fitted by ML.

    Only the fixed effects delta transfer.

    Parameters
    ----------
    group : str
        The frame's column that names each row's cluster.
    random : list of str
        Columns with a random slope. There is always a random intercept, and all may correlate.
    penalty : {"corrected", "paper"}
        ``"paper"`` also charges the target for its random effects, although every candidate
        contains them. That biases the weights towards the sources.
    """

    kind: ClassVar[str] = "mixed"
    spatial: ClassVar[bool] = False

    group: str
    random: Sequence[str] = ()
    penalty: str = "corrected"

    def __post_init__(self) -> None:
        object.__setattr__(self, "random", as_names(self.random))
        check_choice("penalty", self.penalty, ("corrected", "paper"))

    def fit(self, region: Region) -> "MixedFit":
        """Estimate the model on one region."""
        with blaming(region):
            return MixedFit(self, region)


class MixedFit(Inference):
    """A fitted mixed model. Predictions add the random effects of known clusters, and 0 for new.

    Attributes
    ----------
    random_effects : DataFrame
        The predicted effects, one row per cluster.
    random_covariance : DataFrame
        Their estimated covariance.
    """

    model: Mixed

    def __init__(self, model: Mixed, region: Region) -> None:
        self.model, self.region = model, region
        names, terms = term_names(region.variables, True), term_names(model.random, True)
        codes, clusters = pd.factorize(self._clusters(region.frame))
        n = len(region)
        if len(clusters) < 2 or n <= len(clusters) * len(terms):
            raise FitError(
                f"It has {count(n, 'row')} in {count(len(clusters), 'cluster')} of "
                f"{model.group!r}. It needs two clusters, and more rows than random effects. Use "
                "a coarser group."
            )
        fixed = Design(with_intercept(region.X, True), names, intercept=True)
        random = Design(self._random_columns(region.frame), terms, intercept=True)

        # The fit is the same in any basis and scale, so choose well-conditioned ones.
        left = fixed.residuals(region.y)
        if (scale := np.sqrt(np.mean(left**2))) <= 1e-12 * np.abs(region.y).max():
            raise FitError("The covariates explain the response exactly. Check the data.")
        self._likelihood = Likelihood(fixed.basis, random.basis * np.sqrt(n), codes)
        self._y = left / scale
        self._psi = self._likelihood.maximise(self._y)
        point = self._likelihood.at(self._psi, self._y)

        delta = fixed.coefficients(region.y) + scale * fixed.from_basis @ point.fixed
        back = scale * np.sqrt(n) * random.from_basis
        root = back @ self._likelihood.root(self._psi)
        self.random_effects = pd.DataFrame(point.random @ back.T, clusters, terms)
        self.random_covariance = pd.DataFrame(point.sigma2 * root @ root.T, terms, terms)
        self._rank = fixed.basis.shape[1]
        details = {
            "method": "mle",
            "clusters": len(clusters),
            "random": list(model.random),
            "omitted": fixed.omitted,
        }
        params, notes = dict(zip(names, delta, strict=True)), fixed.notes + random.notes
        sigma2 = point.sigma2 * scale**2
        covariance = sigma2 * fixed.from_basis @ point.inverse @ fixed.from_basis.T
        covariance[~fixed.kept] = covariance[:, ~fixed.kept] = np.nan
        super().__init__(
            model, region, params, sigma2, notes, details=details, covariance=covariance
        )

    def _clusters(self, frame: pd.DataFrame) -> pd.Series:
        values = column(frame, self.model.group, self.region.label)
        if (blank := values.isna().to_numpy()).any():
            raise InputError(
                f"{self.region.label}: column {self.model.group!r} is missing at "
                f"{listing(frame.index[blank])}. Give those rows a cluster, or drop them."
            )
        return values

    def _random_columns(self, frame: pd.DataFrame) -> Array:
        return with_intercept(self.region.covariates(frame, self.model.random), True)

    @cached_property
    def penalty(self) -> float:
        """sigma2 tr(d(X delta)/dy'), or with ``penalty="paper"`` sigma2 tr(d mu/dy')."""
        if self.model.penalty == "paper":
            return self.sigma2 * self._likelihood.degrees_of_freedom(self._psi, self._y)
        # Adding X b to y adds b to delta and leaves the variances alone, so their chain-rule
        # term is exactly zero here and the trace is the number of fixed effects.
        return self.sigma2 * self._rank

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The number of fixed effects."""
        return self._rank

    def _shared_degrees(self) -> float:
        return max(self._likelihood.degrees_of_freedom(self._psi, self._y) - self._rank, 0)

    def _noise(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        """A new cluster's effects are part of its error."""
        z, new = self._random_columns(frame), ~self._clusters(frame).isin(self.random_effects.index)
        spread = np.sum(z @ self.random_covariance.to_numpy() * z, axis=1)
        return residuals, 1 + new.to_numpy() * spread / self.sigma2

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Each source's fixed effects, plus this region's random effects."""
        known, labels = self.random_effects.index, self._clusters(frame)
        places = known.get_indexer(labels)
        if (places < 0).all() and labels.map(str).isin(known.map(str)).any():
            raise InputError(
                f"Column {self.model.group!r} holds {labels.dtype} but was fitted as "
                f"{known.dtype}, so no cluster would be recognised. Convert it."
            )
        effects = np.where(places[:, None] < 0, 0, self.random_effects.to_numpy()[places])
        shared = np.sum(self._random_columns(frame) * effects, axis=1, keepdims=True)
        return (
            with_intercept(self.region.covariates(frame), True) @ self.coefficients(sources)
            + shared
        )

    def _influence(self) -> None:
        return None

    def _alternative(self) -> str:
        return (
            "A mixed model's errors already follow its random effects. For errors that assume "
            "less, use Linear() with kind='cluster'."
        )

    def _summary_parts(self) -> list[Any]:
        return ["Covariance of the random effects:", self.random_covariance]
