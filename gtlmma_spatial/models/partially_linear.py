"""A linear part that transfers, and additive splines that stay with the target.

The *target* is the region to be predicted. A *source* is a set of estimates, perhaps from another
region, that is applied to its rows. A *candidate* of an average is the target's own fit or a
source. A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega
of y. An average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.text import as_names, check_count, normalise_name
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import FitError, InputError
from .base import WorkingModel
from .design import (
    DesignMatrix,
    compute_covariance,
    compute_smoother_penalty,
    find_added_basis,
    name_region_in_errors,
    name_terms,
)
from .inference import Inference
from .sandwich import Influence

# Each spline's columns sum to one, so two splines are collinear. Singular values below this share
# of the largest count as 0.
_SINGULAR_TOLERANCE = 1e-10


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
        The splines' degree: 3 is cubic.
    robust : bool
        Let each row have its own error variance in the penalty.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> houses = gs.cross_section(gs.datasets.load_baltimore(), "City", graph=None)
    >>> fit = gs.PartiallyLinear(smooth=["age"]).fit(houses)
    >>> list(fit.params.index)
    ['nroom', 'nbath', 'sqft', 'lotsz']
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
        with name_region_in_errors(region):
            if _is_smooth(region.response, self.smooth, region.frame):
                raise InputError(f"{region.response!r} is the response. Remove it from smooth.")
            return PartiallyLinearFit(self, region)


def _fit_spline(model: PartiallyLinear, name: str, values: Array) -> Any:
    """Place the model's knots on `values` (rows,) of the column `name`, and return the spline."""
    from sklearn.preprocessing import SplineTransformer

    knots = np.unique(np.quantile(values, np.linspace(0, 1, model.knots + 2)))
    if len(knots) < 2:
        raise FitError(f"The smooth column {name!r} does not vary. Remove it from smooth.")
    spline = SplineTransformer(degree=model.degree, knots=knots[:, None], extrapolation="linear")
    return spline.fit(values[:, None])


def _is_smooth(name: str, smooth: Sequence[str], frame: pd.DataFrame) -> bool:
    """Tell whether the column `name` is among `smooth`, perhaps read twice under two spellings."""
    if name in smooth:
        return True
    if name not in frame:
        return False
    twins = [
        other
        for other in smooth
        if normalise_name(other) == normalise_name(name) and other in frame
    ]
    # By rank, since only one of the two may have been transformed.
    return any(frame[name].rank().equals(frame[twin].rank()) for twin in twins)


def _orthonormalise_splines(
    smooth: Sequence[str], blocks: Sequence[Array]
) -> tuple[Array, list[str]]:
    """Find an orthonormal basis of the intercept and the splines, and name its columns.

    Parameters
    ----------
    smooth : sequence of str
        The smooth columns' names.
    blocks : sequence of ndarray of shape (rows, B-splines)
        One for each name.

    Returns
    -------
    basis : ndarray of shape (rows, rank)
    names : list of str
    """
    n = len(blocks[0])
    basis = np.full((n, 1), n**-0.5)
    names = ["intercept"]
    for name, block in zip(smooth, blocks, strict=True):
        # Each block sums to one, so keep only what it adds to the intercept and earlier blocks.
        added = find_added_basis(block, basis)
        basis = np.hstack([basis, added])
        names.extend(f"s({name})" for _ in range(added.shape[1]))
    return basis, names


class PartiallyLinearFit(Inference):
    """A fitted partially linear model. `jacobian` holds d params / d y: (parameters, rows)."""

    model: PartiallyLinear

    def __init__(self, model: PartiallyLinear, region: Region) -> None:
        self.model = model
        self.region = region
        frame = region.frame
        linear = tuple(
            name for name in region.variables if not _is_smooth(name, model.smooth, frame)
        )
        smooth_columns = region.covariates(frame, model.smooth).T
        self._splines = [
            _fit_spline(model, name, values)
            for name, values in zip(model.smooth, smooth_columns, strict=True)
        ]
        blocks = self._evaluate_splines(frame)
        spline_basis, spline_names = _orthonormalise_splines(model.smooth, blocks)
        self._spline_degrees = len(spline_names)

        z = region.covariates(frame, linear)
        names = spline_names + name_terms(linear, intercept=True)[1:]
        design = DesignMatrix(np.hstack([spline_basis, z]), names, intercept=True)
        self.jacobian = design.projector[self._spline_degrees :]
        delta = self.jacobian @ region.y

        # Centring Z leaves the level with the target, whatever a source's delta.
        self._z_mean = z.mean(axis=0)
        centred_z = z - self._z_mean
        self._spline_coefficients = np.linalg.lstsq(
            np.hstack(blocks), region.y - centred_z @ delta, rcond=_SINGULAR_TOLERANCE
        )[0]

        residuals = design.residuals(region.y)
        leverage = np.einsum("ij,ji->i", centred_z, self.jacobian)
        self._penalty = compute_smoother_penalty(leverage, residuals, model.robust)
        residual_degrees = len(region) - design.basis.shape[1]
        self._row_influence = Influence(self.jacobian, residuals, residual_degrees)
        super().__init__(
            model,
            region,
            dict(zip(linear, delta, strict=True)),
            np.mean(residuals**2),
            design.notes,
            variables=linear,
            details={"smooth": list(model.smooth), "omitted": design.omitted},
            covariance=compute_covariance(self.jacobian, residuals, model.robust),
        )

    def _evaluate_splines(self, frame: pd.DataFrame) -> list[Array]:
        """Evaluate each smooth column's B-splines on the rows of `frame`: (rows, B-splines)."""
        columns = self.region.covariates(frame, self.model.smooth).T
        return [
            spline.transform(values[:, None])
            for spline, values in zip(self._splines, columns, strict=True)
        ]

    @property
    def penalty(self) -> float:
        """tr(H_delta Omega). The splines are in every candidate, so they cost nothing."""
        return self._penalty

    def _count_shared_degrees(self) -> float:
        return self._spline_degrees

    def _get_influence(self) -> Influence:
        return self._row_influence

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Add this region's level and splines to each source's linear part: (rows, sources)."""
        centred_z = self.region.covariates(frame, self.estimates.variables) - self._z_mean
        smooth_part = np.hstack(self._evaluate_splines(frame)) @ self._spline_coefficients
        return centred_z @ self.coefficients(sources) + smooth_part[:, None]
