"""The linear mixed model and its fit.

A *cluster* is a set of rows with one value of the group column. X holds the columns with fixed
effects delta, which all clusters share, and Z those with random effects theta, which each cluster
has for itself.

The *target* is the region to be predicted. A *source* is a set of estimates, perhaps from another
region, that is applied to its rows. A *candidate* of an average is the target's own fit or a
source. A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega
of y. An average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._support.text import as_names, check_choice, format_count, format_list
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.region import Region, get_column
from ...errors import FitError, InputError
from ..base import WorkingModel
from ..design import (
    DesignMatrix,
    add_intercept,
    mark_unestimated,
    name_region_in_errors,
    name_terms,
)
from ..inference import Inference
from .likelihood import ProfileLikelihood

# Residuals below this share of the largest y are rounding.
_ROUNDING = 1e-12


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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import numpy as np
    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> simulated = pd.DataFrame({"street": np.arange(80) % 8, "size": rng.normal(size=80)})
    >>> premium = rng.normal(size=8)[simulated["street"]]
    >>> simulated["price"] = 2 * simulated["size"] + premium + rng.normal(0, 0.3, 80)
    >>> fit = gs.Mixed("street").fit(gs.Region(simulated, "price", ["size"]))
    >>> round(fit.params["size"])
    2
    >>> fit.random_effects.shape
    (8, 1)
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
        with name_region_in_errors(region):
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
        self.model = model
        self.region = region
        n = len(region)
        fixed_names = name_terms(region.variables, intercept=True)
        random_names = name_terms(model.random, intercept=True)
        codes, clusters = pd.factorize(self._read_clusters(region.frame))
        if len(clusters) < 2 or n <= len(clusters) * len(random_names):
            raise FitError(
                f"It has {format_count(n, 'row')} in {format_count(len(clusters), 'cluster')} of "
                f"{model.group!r}. It needs two clusters, and more rows than random effects. Use "
                "a coarser group."
            )
        fixed = DesignMatrix(add_intercept(region.X, True), fixed_names, intercept=True)
        random = DesignMatrix(self._build_z(region.frame), random_names, intercept=True)
        self._rank = fixed.basis.shape[1]

        # The fit is the same in any basis and scale, so choose well-conditioned ones: orthogonal
        # X and Z, and for y its least-squares residuals, with a mean square of 1.
        ols_residuals = fixed.residuals(region.y)
        scale = np.sqrt(np.mean(ols_residuals**2))
        if scale <= _ROUNDING * np.abs(region.y).max():
            raise FitError("The covariates explain the response exactly. Check the data.")
        self._likelihood = ProfileLikelihood(fixed.basis, random.basis * np.sqrt(n), codes)
        self._scaled_y = ols_residuals / scale
        self._psi = self._likelihood.maximise(self._scaled_y)
        scaled_fit = self._likelihood.evaluate(self._psi, self._scaled_y)

        # The random effects, back in the data's units.
        to_data_units = scale * np.sqrt(n) * random.from_basis
        theta = scaled_fit.random_effects @ to_data_units.T
        factor = to_data_units @ self._likelihood.unpack_factor(self._psi)
        self.random_effects = pd.DataFrame(theta, clusters, random_names)
        self.random_covariance = pd.DataFrame(
            scaled_fit.sigma2 * factor @ factor.T, random_names, random_names
        )

        # The fixed effects likewise.
        delta = fixed.coefficients(region.y) + scale * fixed.from_basis @ scaled_fit.fixed_effects
        sigma2 = scaled_fit.sigma2 * scale**2
        covariance = sigma2 * fixed.from_basis @ scaled_fit.unscaled_covariance @ fixed.from_basis.T
        details = {
            "method": "mle",
            "clusters": len(clusters),
            "random": list(model.random),
            "omitted": fixed.omitted,
        }
        super().__init__(
            model,
            region,
            dict(zip(fixed_names, delta, strict=True)),
            sigma2,
            fixed.notes + random.notes,
            details=details,
            covariance=mark_unestimated(covariance, ~fixed.kept),
        )

    def _read_clusters(self, frame: pd.DataFrame) -> pd.Series:
        """Read each row's cluster from the group column, which must have no gaps."""
        labels = get_column(frame, self.model.group, self.region.label)
        missing = labels.isna().to_numpy()
        if missing.any():
            raise InputError(
                f"{self.region.label}: column {self.model.group!r} is missing at "
                f"{format_list(frame.index[missing])}. Give those rows a cluster, or drop them."
            )
        return labels

    def _build_z(self, frame: pd.DataFrame) -> Array:
        """Build the columns that have random effects, the intercept first: (rows, effects)."""
        return add_intercept(self.region.covariates(frame, self.model.random), True)

    def _count_all_degrees(self) -> float:
        """Count the effective parameters of the whole fit, fixed and random: tr(d mu/dy')."""
        return self._likelihood.compute_degrees_of_freedom(self._psi, self._scaled_y)

    @cached_property
    def penalty(self) -> float:
        """sigma2 tr(d(X delta)/dy'), or with ``penalty="paper"`` sigma2 tr(d mu/dy')."""
        if self.model.penalty == "paper":
            return self.sigma2 * self._count_all_degrees()
        # Adding X b to y adds b to delta and leaves the variances alone, so their chain-rule
        # term is exactly zero here and the trace is the number of fixed effects.
        return self.sigma2 * self._rank

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The number of fixed effects."""
        return self._rank

    def _count_shared_degrees(self) -> float:
        """Count the effective parameters of the random effects, which every candidate has."""
        return max(self._count_all_degrees() - self._rank, 0)

    def _describe_new_errors(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        """Return `residuals` unchanged, and each new row's error variance in units of sigma2.

        In a cluster that was not fitted, the random effects are part of the error.
        """
        z = self._build_z(frame)
        in_new_cluster = ~self._read_clusters(frame).isin(self.random_effects.index).to_numpy()
        effect_variances = np.sum(z @ self.random_covariance.to_numpy() * z, axis=1)
        return residuals, 1 + np.where(in_new_cluster, effect_variances, 0) / self.sigma2

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Add this region's random effects to each source's fixed part: (rows, sources)."""
        fitted_clusters = self.random_effects.index
        labels = self._read_clusters(frame)
        positions = fitted_clusters.get_indexer(labels)
        in_new_cluster = positions < 0
        if in_new_cluster.all() and labels.map(str).isin(fitted_clusters.map(str)).any():
            raise InputError(
                f"Column {self.model.group!r} holds {labels.dtype} but was fitted as "
                f"{fitted_clusters.dtype}, so no cluster would be recognised. Convert it."
            )
        theta = np.where(in_new_cluster[:, None], 0, self.random_effects.to_numpy()[positions])
        random_part = np.sum(self._build_z(frame) * theta, axis=1, keepdims=True)
        x = add_intercept(self.region.covariates(frame), True)
        return x @ self.coefficients(sources) + random_part

    def _get_influence(self) -> None:
        return None

    def _suggest_alternative(self) -> str:
        return (
            "A mixed model's errors already follow its random effects. For errors that assume "
            "less, use Linear() with kind='cluster'."
        )

    def _list_summary_parts(self) -> list[Any]:
        return ["Covariance of the random effects:", self.random_covariance]
