"""A linear part that transfers, and additive splines that stay with the target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.text import as_names, check_count, key
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import FitError, InputError
from .base import WorkingModel
from .design import Design, blaming, independent_part, sandwich, smoother_penalty, term_names
from .inference import Inference
from .sandwich import Influence


@dataclass(frozen=True)
class PartiallyLinear(WorkingModel):
    """The model y = Z delta + g_1(v_1) + ... + g_q(v_q) + e, with B-splines for each g.

    Only delta transfers, so a source may have been fitted with other smooth terms.

    Parameters
    ----------
    smooth : list of str
        The frame's columns v. Z is the region's ``x``, less any of these.
    knots : int
        Interior knots per term, at quantiles. Past the data's range a term continues straight.
    degree : int
    robust : bool
        Let each row have its own error variance in the penalty.
    """

    kind: ClassVar[str] = "partially-linear"
    spatial: ClassVar[bool] = False

    smooth: Sequence[str]
    knots: int = 3
    degree: int = 3
    robust: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "smooth", as_names(self.smooth))
        check_count("knots", self.knots, 0)
        check_count("degree", self.degree, 1)
        if not self.smooth:
            raise InputError("Name at least one smooth column (--smooth), or use the linear model.")

    def fit(self, region: Region) -> "PartiallyLinearFit":
        """Estimate the model on one region."""
        with blaming(region):
            if _is_among(region.response, self.smooth, region):
                raise InputError(f"{region.response!r} is the response. Remove it from smooth.")
            return PartiallyLinearFit(self, region)


def _spline(model: PartiallyLinear, name: str, values: Array) -> Any:
    from sklearn.preprocessing import SplineTransformer

    knots = np.unique(np.quantile(values, np.linspace(0, 1, model.knots + 2)))
    if len(knots) < 2:
        raise FitError(f"The smooth column {name!r} does not vary. Remove it from smooth.")
    spline = SplineTransformer(degree=model.degree, knots=knots[:, None], extrapolation="linear")
    return spline.fit(values[:, None])


def _is_among(name: str, smooth: Sequence[str], region: Region) -> bool:
    """Whether a column is a smooth one, perhaps read twice under two spellings."""
    frame = region.frame
    twins = [other for other in smooth if key(other) == key(name) and {name, other} <= {*frame}]
    # By rank, since only one of the two may have been transformed.
    return name in smooth or any(frame[name].rank().equals(frame[twin].rank()) for twin in twins)


class PartiallyLinearFit(Inference):
    """A fitted partially linear model. `jacobian` holds d params / d y."""

    model: PartiallyLinear

    def __init__(self, model: PartiallyLinear, region: Region) -> None:
        self.model, self.region = model, region
        frame, n = region.frame, len(region)
        linear = tuple(
            name for name in region.variables if not _is_among(name, model.smooth, region)
        )
        smooth = zip(model.smooth, region.covariates(frame, model.smooth).T, strict=True)
        self._splines = [_spline(model, name, values) for name, values in smooth]
        blocks = self._blocks(frame)

        # Each block sums to one, so keep only what it adds to the intercept and earlier blocks.
        basis, names = np.full((n, 1), n**-0.5), ["intercept"]
        for name, block in zip(model.smooth, blocks, strict=True):
            added = independent_part(block, basis)
            basis, names = np.hstack([basis, added]), names + [f"s({name})"] * added.shape[1]
        z = region.covariates(frame, linear)
        design = Design(np.hstack([basis, z]), names + term_names(linear, True)[1:], intercept=True)
        self._spline_degrees = len(names)
        self.jacobian = design.projector[len(names) :]

        # Centring Z leaves the level with the target, whatever a source's delta.
        self._centre = z.mean(axis=0)
        delta, z = self.jacobian @ region.y, z - self._centre
        self._gamma = np.linalg.lstsq(np.hstack(blocks), region.y - z @ delta, rcond=1e-10)[0]
        errors, leverage = design.residuals(region.y), np.einsum("ij,ji->i", z, self.jacobian)
        self._penalty = smoother_penalty(leverage, errors, model.robust)
        details = {"smooth": list(model.smooth), "omitted": design.omitted}
        params = dict(zip(linear, delta, strict=True))
        self._reach = Influence(self.jacobian, errors, n - design.basis.shape[1])
        super().__init__(
            model,
            region,
            params,
            np.mean(errors**2),
            design.notes,
            variables=linear,
            details=details,
            covariance=sandwich(self.jacobian, errors, model.robust),
        )

    def _blocks(self, frame: pd.DataFrame) -> list[Array]:
        columns = zip(
            self._splines, self.region.covariates(frame, self.model.smooth).T, strict=True
        )
        return [spline.transform(values[:, None]) for spline, values in columns]

    @property
    def penalty(self) -> float:
        """tr(H_delta Omega). The splines are in every candidate, so they cost nothing."""
        return self._penalty

    def _shared_degrees(self) -> float:
        return self._spline_degrees

    def _influence(self) -> Influence:
        return self._reach

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Each source's linear part, plus this region's level and splines."""
        z = self.region.covariates(frame, self.estimates.variables) - self._centre
        shared = np.hstack(self._blocks(frame)) @ self._gamma
        return z @ self.coefficients(sources) + shared[:, None]
