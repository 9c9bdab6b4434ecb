"""Covariances that let errors differ in size, or move together in clusters or across space.

A row's *score* is its residual times its effect on the estimates. *Codes* number each row's
cluster, unit or fixed effect from 0, in an integer array of shape (rows,). Every covariance has
the shape (parameters, parameters), with NaN for a parameter that was not estimated.
"""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._support.notes import Note, warn
from .._support.text import format_list
from .._support.types import Array
from ..data.region import Region, get_column
from ..errors import InputError
from ..spatial import lacks_crs, looks_like_degrees
from ..spatial.distance import build_bartlett_kernel
from .design import mark_unestimated

# The scores sum to 0, so Conley's errors shrink as the share of pairs within the radius grows.
_MOST_PAIRS = 0.5
# Keeps a variance of 0 from being divided by. Its square is still a normal float.
_SMALLEST_SCALE = 1e-150


class Influence(NamedTuple):
    """How the errors reach the estimates, which miss by about ``matrix @ errors``.

    Attributes
    ----------
    matrix : ndarray of shape (parameters, rows)
        With zeros for a parameter that was not estimated.
    residuals : ndarray of shape (rows,)
    residual_degrees : float
        The residual degrees of freedom, which the estimator divides e'e by.
    absorbed : sequence of ndarray of shape (rows,)
        The codes of every set of fixed effects that `residual_degrees` allows for.
    """

    matrix: Array
    residuals: Array
    residual_degrees: float
    absorbed: Sequence[Array] = ()

    def compute_classical(self) -> Array:
        """Compute the covariance for errors that are independent and of one size."""
        variance = self.residuals @ self.residuals / self.residual_degrees
        return self._mark_unestimated(variance * self.matrix @ self.matrix.T)

    def compute_white(self) -> Array:
        """Compute the covariance for independent errors of any sizes."""
        scores = self.matrix * self.residuals
        return self._mark_unestimated(
            scores @ scores.T * len(self.residuals) / self.residual_degrees
        )

    def compute_clustered(self, first: Array, second: Array | None = None) -> Array:
        """Compute the covariance for errors that move together within clusters.

        Parameters
        ----------
        first : ndarray of int, of shape (rows,)
            Each row's cluster.
        second : ndarray of int, of shape (rows,), optional
            Its cluster under a second way of clustering.
        """
        if second is None:
            degrees = self._count_degrees([first])
            return self._mark_unestimated(self._cluster_one_way(first, degrees))
        degrees = self._count_degrees([first, second])
        intersections = pd.factorize(first * (second.max() + 1) + second)[0]
        covariance = (
            self._cluster_one_way(first, degrees)
            + self._cluster_one_way(second, degrees)
            - self._cluster_one_way(intersections, degrees)
        )
        return self._mark_unestimated(_clip_negative_eigenvalues(covariance))

    def compute_conley(self, units: Array, kernel: sp.csr_array) -> Array:
        """Compute the covariance for errors that move together within and between units.

        `units` holds each row's unit code, and `kernel`, of shape (units, units), the weight of
        each pair of units.
        """
        sums = self._sum_scores(units)
        covariance = _clip_negative_eigenvalues(sums.T @ (kernel @ sums))
        return self._mark_unestimated(covariance * len(units) / self._count_degrees([units]))

    def _cluster_one_way(self, codes: Array, degrees: float) -> Array:
        """Compute the covariance clustered by `codes`, corrected by G/(G - 1) (n - 1)/degrees."""
        sums = self._sum_scores(codes)
        n_clusters = len(sums)
        return sums.T @ sums * n_clusters / (n_clusters - 1) * (len(codes) - 1) / degrees

    def _sum_scores(self, codes: Array) -> Array:
        """Sum the scores of the rows that share a code: (clusters, parameters)."""
        residuals_by_cluster = sp.csc_array((self.residuals, codes, np.arange(len(codes) + 1)))
        return residuals_by_cluster @ self.matrix.T

    def _count_degrees(self, clusterings: Sequence[Array]) -> float:
        """Count the residual degrees of freedom, given the codes of each way of clustering.

        A fixed effect that lies within one cluster takes nothing from that cluster's sum, so its
        degree of freedom is given back.
        """
        degrees = self.residual_degrees
        for effects in self.absorbed:
            if any(_is_nested(effects, clusters) for clusters in clusterings):
                degrees = degrees + int(effects.max())
        return degrees

    def _mark_unestimated(self, covariance: Array) -> Array:
        """Put NaN in the rows and columns of the parameters that no error moves."""
        return mark_unestimated(covariance, ~np.any(self.matrix, axis=1))


def _is_nested(inner: Array, outer: Array) -> bool:
    """Tell whether rows that share an `inner` code always share their `outer` code too.

    Parameters
    ----------
    inner, outer : ndarray of int, of shape (rows,)
    """
    outer_of_inner = np.empty(inner.max() + 1, dtype=outer.dtype)
    outer_of_inner[inner] = outer
    return bool((outer_of_inner[inner] == outer).all())


def _clip_negative_eigenvalues(covariance: Array) -> Array:
    """Set to 0 the negative eigenvalues that a kernel or a difference can leave.

    It works on the correlations, so that the parameters' units do not matter.
    """
    scale = np.sqrt(np.abs(np.diag(covariance))) + _SMALLEST_SCALE
    eigenvalues, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    return (vectors * eigenvalues.clip(0)) @ vectors.T * scale * scale[:, None]


def encode_clusters(region: Region, by: Any) -> dict[str, Array]:
    """Number each row's cluster, for one or two ways of clustering.

    Parameters
    ----------
    region : Region
    by : str, array-like, or a list of two of those
        A column's name, or a label for each row.

    Returns
    -------
    dict of str to ndarray of shape (rows,)
        The codes, by the name of each way of clustering.
    """
    if by is None:
        raise InputError("Clustered errors need the clusters. Name their column with by= (--by).")
    ways = by if isinstance(by, list | tuple) and len(by) in (1, 2) else [by]
    codes_by_name = {}
    for number, way in enumerate(ways, 1):
        labels = _read_labels(region, way)
        name = str(labels.name or f"labels {number}")
        if name in codes_by_name:  # two Series may share a name, and both count
            name = f"{name} {number}"
        codes = pd.factorize(labels)[0]
        if codes.min() < 0:
            raise InputError(
                f"{region.label}: {name!r} is missing at {format_list(region.index[codes < 0])}. "
                "Give each row a cluster."
            )
        if not codes.any():
            raise InputError(
                f"{region.label}: {name!r} has one value, so there is one cluster. Choose a "
                "column that divides the rows into many."
            )
        codes_by_name[name] = codes
    return codes_by_name


def _read_labels(region: Region, by: Any) -> pd.Series:
    """Read each row's cluster label from the column or index level `by`, or from `by` itself."""
    if not isinstance(by, str):
        return region.align(by, "by")
    frame = region.frame
    if by in frame.index.names and by not in frame:
        return frame.index.to_frame()[by]
    return get_column(frame, by, region.label)


def build_conley_kernel(region: Region, radius: Any) -> tuple[Array, sp.csr_array]:
    """Weigh each pair of the region's units by Bartlett's kernel, which is 0 past `radius` metres.

    Returns
    -------
    codes : ndarray of shape (rows,)
        Each row's unit.
    kernel : sparse array of shape (units, units)
    """
    if not (isinstance(radius, Real) and 0 < float(radius) < np.inf):
        raise InputError(
            "Conley's errors need the distance in metres beyond which errors are unrelated: "
            f"radius= (--cutoff). Got {radius!r}."
        )
    if region.shapes is None:
        raise InputError(
            f"Conley's errors need to know where the units are, and {region.label} has no shapes. "
            "Give them to read_panel or Region, or cluster instead."
        )
    codes, ids = pd.factorize(region.units)
    shapes = region.shapes[~region.shapes.index.duplicated()].reindex(ids)
    missing = ~np.isfinite(shapes.bounds.to_numpy()).all(axis=1)
    if missing.any():
        raise InputError(f"{region.label} has no shape for {format_list(ids[missing])}. Add them.")
    kernel, notes = _build_bartlett_kernel(shapes, float(radius))
    notes += _check_pairs(kernel, float(radius))
    warn(replace(note, region=region.name) for note in notes)
    return codes, kernel


def _build_bartlett_kernel(shapes: Any, radius: float) -> tuple[sp.csr_array, list[Note]]:
    """Build Bartlett's (units, units) kernel, with a note if the `shapes` may be in degrees."""
    if not lacks_crs(shapes):
        return build_bartlett_kernel(shapes, radius), []
    west, south, east, north = shapes.total_bounds
    could_be_degrees = max(-west, east) <= 180 and max(-south, north) <= 90
    # A radius wider than the whole map cannot be meant in the coordinates' units.
    if could_be_degrees and radius > np.hypot(east - west, north - south):
        kernel = build_bartlett_kernel(shapes.set_crs(4326, allow_override=True), radius)
        if _compute_linked_share(kernel) > 0:
            message = (
                "The shapes have no CRS. They were taken as longitude and latitude, and the radius "
                "as metres. If that is wrong, set their CRS."
            )
            return kernel, [Note("conley-radius", message)]
    if not looks_like_degrees(shapes):
        return build_bartlett_kernel(shapes, radius), []
    message = (
        "The shapes have no CRS, so the radius is in the coordinates' units. If those are "
        "longitude and latitude, call shapes.set_crs(4326) first, and give it in metres."
    )
    return build_bartlett_kernel(shapes, radius), [Note("conley-radius", message)]


def _compute_linked_share(kernel: sp.csr_array) -> float:
    """Compute the share of the pairs of different units that a (units, units) kernel links."""
    units = kernel.shape[0]
    return (kernel.nnz - units) / max(units * (units - 1), 1)


def _check_pairs(kernel: sp.csr_array, radius: float) -> list[Note]:
    """Note if the `kernel` of this `radius` links no pair of units, or too many to be trusted."""
    share = _compute_linked_share(kernel)
    subject = f"The radius (--cutoff) of {radius:,.10g}"
    if share == 0:
        message = (
            f"{subject} holds no pair of units, so these errors allow for no spatial dependence. "
            "Raise it: it is in metres, or without a CRS in the coordinates' units."
        )
    elif share > _MOST_PAIRS:
        extent = "spans all the units" if share == 1 else f"holds {share:.0%} of all pairs of units"
        message = (
            f"{subject} {extent}, so these errors may be far too small. Choose one well short of "
            "the region's width."
        )
    else:
        return []
    return [Note("conley-radius", message)]
