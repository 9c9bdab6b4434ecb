"""Covariances that let errors differ in size, or move together in clusters or across space."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._support.notes import Note, warn
from .._support.text import listing
from .._support.types import Array
from ..data.region import Region, column
from ..errors import InputError
from ..spatial import lacks_crs, looks_like_degrees
from ..spatial.distance import bartlett

# The scores sum to 0, so Conley's errors shrink as the share of pairs within the radius grows.
_MOST_PAIRS = 0.5


class Influence(NamedTuple):
    """How the errors reach the estimates, which miss by about ``matrix @ errors``.

    Attributes
    ----------
    matrix : ndarray
        A row for each parameter, of zeros if it was not estimated.
    residuals : ndarray
    spare : float
        The degrees of freedom that the estimator divides e'e by.
    absorbed : sequence of ndarray
        Each row's code, for every set of fixed effects that `spare` allows for.
    """

    matrix: Array
    residuals: Array
    spare: float
    absorbed: Sequence[Array] = ()

    def classical(self) -> Array:
        """For errors that are independent and of one size."""
        variance = self.residuals @ self.residuals / self.spare
        return self._marked(variance * self.matrix @ self.matrix.T)

    def white(self) -> Array:
        """For independent errors of any sizes."""
        scores = self.matrix * self.residuals
        return self._marked(scores @ scores.T * len(self.residuals) / self.spare)

    def clustered(self, first: Array, second: Array | None = None) -> Array:
        """For errors that move together within clusters, given by one or two sets of codes."""
        if second is None:
            return self._marked(self._between(first))
        both = pd.factorize(first * (second.max() + 1) + second)[0]
        parts = [self._between(codes, (first, second)) for codes in (first, second, both)]
        return self._marked(_repaired(parts[0] + parts[1] - parts[2]))

    def conley(self, units: Array, kernel: sp.csr_array) -> Array:
        """For errors that move together within a unit, and between units as `kernel` allows."""
        sums = self._sums(units)
        return self._marked(_repaired(sums.T @ (kernel @ sums)) * len(units) / self._spare([units]))

    def _between(self, codes: Array, clusters: Sequence[Array] = ()) -> Array:
        sums, spare = self._sums(codes), self._spare(clusters or [codes])
        return sums.T @ sums * len(sums) / (len(sums) - 1) * (len(codes) - 1) / spare

    def _sums(self, codes: Array) -> Array:
        by_row = sp.csc_array((self.residuals, codes, np.arange(len(codes) + 1)))
        return by_row @ self.matrix.T

    def _spare(self, clusters: Sequence[Array]) -> float:
        """An effect that lies within one cluster takes nothing from that cluster's sum."""
        nested = [e for e in self.absorbed if any(_is_nested(e, codes) for codes in clusters)]
        return self.spare + sum(int(codes.max()) for codes in nested)

    def _marked(self, matrix: Array) -> Array:
        fixed = ~self.matrix.any(axis=1)
        matrix[fixed] = matrix[:, fixed] = np.nan
        return matrix


def _is_nested(inner: Array, outer: Array) -> bool:
    home = np.empty(inner.max() + 1, dtype=outer.dtype)
    home[inner] = outer
    return bool((home[inner] == outer).all())


def _repaired(matrix: Array) -> Array:
    """The matrix without negative eigenvalues, which a kernel or a difference can leave."""
    scale = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    return (vectors * values.clip(0)) @ vectors.T * scale * scale[:, None]


def cluster_codes(region: Region, by: Any) -> dict[str, Array]:
    """Each row's cluster, for the one or two ways of clustering that `by` gives."""
    if by is None:
        raise InputError("Clustered errors need the clusters. Name their column with by= (--by).")
    ways = by if isinstance(by, list | tuple) and len(by) in (1, 2) else [by]
    found = {}
    for number, way in enumerate(ways, 1):
        labels = _labels(region, way)
        name = str(labels.name or f"labels {number}")
        if name in found:  # two Series may share a name, and both count
            name = f"{name} {number}"
        codes = found[name] = pd.factorize(labels)[0]
        if codes.min() < 0:
            raise InputError(
                f"{region.label}: {name!r} is missing at {listing(region.index[codes < 0])}. Give "
                "each row a cluster."
            )
        if not codes.any():
            raise InputError(
                f"{region.label}: {name!r} has one value, so there is one cluster. Choose a "
                "column that divides the rows into many."
            )
    return found


def _labels(region: Region, by: Any) -> pd.Series:
    if not isinstance(by, str):
        return region.align(by, "by")
    frame = region.frame
    indexed = by in frame.index.names and by not in frame
    return frame.index.to_frame()[by] if indexed else column(frame, by, region.label)


def nearness(region: Region, radius: Any) -> tuple[Array, sp.csr_array]:
    """Each row's unit, and Bartlett's kernel between the units."""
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
    if (lost := ~np.isfinite(shapes.bounds.to_numpy()).all(axis=1)).any():
        raise InputError(f"{region.label} has no shape for {listing(ids[lost])}. Add them.")
    kernel, notes = _kernel(shapes, float(radius))
    notes += _check_pairs(kernel, float(radius))
    warn(replace(note, region=region.name) for note in notes)
    return codes, kernel


def _kernel(shapes: Any, radius: float) -> tuple[sp.csr_array, list[Note]]:
    """Bartlett's kernel, with a note if shapes without a CRS may be in degrees."""
    if not lacks_crs(shapes):
        return bartlett(shapes, radius), []
    west, south, east, north = shapes.total_bounds
    could_be_degrees = max(-west, east) <= 180 and max(-south, north) <= 90
    # A radius wider than the whole map cannot be meant in the coordinates' units.
    if could_be_degrees and radius > np.hypot(east - west, north - south):
        kernel = bartlett(shapes.set_crs(4326, allow_override=True), radius)
        if _share_of_pairs(kernel) > 0:
            message = (
                "The shapes have no CRS. They were taken as longitude and latitude, and the radius "
                "as metres. If that is wrong, set their CRS."
            )
            return kernel, [Note("conley-radius", message)]
    if not looks_like_degrees(shapes):
        return bartlett(shapes, radius), []
    message = (
        "The shapes have no CRS, so the radius is in the coordinates' units. If those are "
        "longitude and latitude, call shapes.set_crs(4326) first, and give it in metres."
    )
    return bartlett(shapes, radius), [Note("conley-radius", message)]


def _share_of_pairs(kernel: sp.csr_array) -> float:
    """The share of the pairs of different units that the kernel links."""
    units = kernel.shape[0]
    return (kernel.nnz - units) / max(units * (units - 1), 1)


def _check_pairs(kernel: sp.csr_array, radius: float) -> list[Note]:
    """A note if the radius holds no pair of units, or too many for the errors to be trusted."""
    share = _share_of_pairs(kernel)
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
