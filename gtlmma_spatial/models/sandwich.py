"""Covariances that let errors differ in size, or move together in clusters or across space."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._support.text import listing
from .._support.types import Array
from ..data.region import Region, column
from ..errors import InputError
from ..spatial.distance import bartlett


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
    return codes, bartlett(shapes, float(radius))
