"""Estimates as candidates: in the run's columns, cut down to fewer lags, or drawn together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import product

import numpy as np

from ..._support.types import Array
from ...data.covariance import restricted
from ...data.estimates import Estimates
from ...data.sources import drop_copies
from ...models.running import Running, Summed
from .record import Record
from .terms import Terms

# A fit to this many rows earns half of the trust that a large one does.
_HALF_TRUSTED = 200


@cache
def _places(size: int) -> tuple[Array, Array]:
    """The flat places of a lower triangle, and where in that triangle each cell is found."""
    rows, columns = np.tril_indices(size)
    cells = np.empty((size, size), dtype=np.intp)
    cells[rows, columns] = cells[columns, rows] = np.arange(len(rows))
    return rows * size + columns, cells


def packed(matrix: Array) -> Array:
    """A symmetric matrix as its lower triangle."""
    return (matrix + matrix.T).take(_places(len(matrix))[0]) / 2


def standing(periods: float, rows: int, terms: Terms) -> tuple[float, float]:
    """A source's `trust` and `grown`."""
    grown = min(periods / terms.spans.seasoned, 1)
    return max(grown * rows / (rows + _HALF_TRUSTED), 1e-4), grown


@dataclass(frozen=True)
class Source:
    """One region's estimates at one origin.

    Attributes
    ----------
    trust : float
        Up to 1, by the periods and rows behind it. Weights are pulled towards these shares.
    values, triangle : ndarray
        The parameters (intercept, terms, the model's own), and their `packed` precision if it was
        shared. Every worker holds every source, so the half saved counts.
    estimates : Estimates
        In place of those two, for a model that is not fitted from running sums.
    grown : float
        Up to 1, by the periods alone.
    periods : float
        What the discounted history of a fit from running sums is worth.
    cuts : dict
        What `cut` has worked out so far.
    """

    trust: float
    record: Record | None
    values: Array = field(default_factory=lambda: np.empty(0))
    triangle: Array | None = None
    estimates: Estimates | None = None
    grown: float = 1.0
    periods: float = 0.0
    cuts: dict[tuple[int, bool, bool], Array] = field(default_factory=dict)

    @classmethod
    def of(cls, estimates: Estimates, terms: Terms, running: Running | None) -> "Source":
        """Lay out estimates that have been matched to the run."""
        about = estimates.recipe or {"periods": (estimates.timing or {}).get("window", 1)}
        trust, grown = standing(about["periods"], estimates.n, terms)
        record = Record.of(about["record"]) if "record" in about else None
        if running is None:
            return cls(trust, record, estimates=estimates)
        names = ("intercept", *terms.names, *running.extra)
        # Release 0.2.0 gave a covariate one slope, for the units' differences and for their mean.
        given = {f"{x}_zmean": estimates.coefficients.get(f"{x}_z", 0.0) for x in terms.covariates}
        given |= estimates.coefficients
        values, triangle = np.array([given.get(name, 0.0) for name in names]), None
        if estimates.covariance is not None:
            places = [names.index(name) for name in estimates.covariance.names]
            precision = np.zeros((len(names),) * 2)
            precision[np.ix_(places, places)] = estimates.covariance.precision
            triangle = packed(precision)
            if record and np.isnan(record.persistence):
                record = replace(record, persistence=_persistence(precision, terms))
        return cls(trust, record, values, triangle, grown=grown)

    @classmethod
    def summed(
        cls, fit: Summed, periods: float, terms: Terms, record: Record | None = None
    ) -> "Source":
        """From a fit of this run that is worth so many periods."""
        trust, grown = standing(periods, fit.n, terms)
        triangle = packed(fit.precision) if fit.rows else None
        return cls(trust, record, fit.values, triangle, None, grown, periods)

    @cached_property
    def traits(self) -> tuple[float, float]:
        """Its persistence as Fisher's z, and its log noise; NaN where they are not known."""
        if self.record is None:
            return np.nan, np.nan
        smoothness = np.arctanh(np.clip(self.record.persistence, -0.95, 0.95))
        return smoothness, np.log(np.hypot(*self.record.noise) + 1e-300)

    @property
    def precision(self) -> Array | None:
        """The inverse of the covariance."""
        return None if self.triangle is None else self.triangle[_places(len(self.values))[1]]

    def cut(self, terms: Terms, order: int, short: bool = False, bare: bool = False) -> Array:
        """The parameters without the terms that need over `order` lags.

        The `short` model's go without the long lags too, and `bare` ones without the covariates.
        """
        if (key := (order, short, bare)) not in self.cuts:
            size, (dropped, free) = len(terms.names), np.zeros((2, len(self.values)), dtype=bool)
            dropped[1 : 1 + size] = (terms.needs > order) | (terms.of_covariates & bare)
            dropped[1 : 1 + size] |= terms.long & (short and self.triangle is not None)
            free[: 1 + size] = ~dropped[: 1 + size]
            if not self.values[dropped].any():
                values = self.values
            elif (precision := self.precision) is None:
                values = _folded(self.values, terms, dropped)
            else:
                values = restricted(self.values, precision, free, dropped)
            self.cuts[key] = values
        return self.cuts[key]

    def repeats(self, other: "Source") -> bool:
        """Whether these are the same estimates, up to rounding."""
        if self.estimates and other.estimates:
            return not drop_copies([self.estimates], [other.estimates])[0]
        return bool(np.allclose(self.values, other.values, rtol=1e-7, atol=1e-12))

    def is_mature(self, terms: Terms) -> bool:
        """Whether it is a grown fit from running sums, with every lag that the run has."""
        return self.triangle is not None and self.grown == 1 and self.values[terms.depth] != 0

    def light(self, terms: Terms) -> "Source":
        """Without its precision, and so only with the cuts that a mature target asks for."""
        keys = product([terms.depth], (False, True), {False, bool(terms.covariates)})
        return replace(self, triangle=None, cuts={key: self.cut(terms, *key) for key in keys})

    def drawn(self, others: Sequence["Source"], weights: Array, worth: float) -> "Source":
        """These estimates again, with the others' as a prior of `worth` times their information.

        Each source's information is scaled to this one's on the intercept, so that it counts by
        its weight and not by its size.
        """
        assert self.precision is not None
        weights, precisions = weights / weights.sum(), np.array([one.precision for one in others])
        precisions *= (worth * weights * self.precision[0, 0] / precisions[:, 0, 0])[:, None, None]
        theirs = np.array([one.values for one in others])
        pull = self.precision @ self.values + np.einsum("kij,kj->i", precisions, theirs)
        precision = self.precision + precisions.sum(axis=0)
        free, values = np.diag(precision) > 0, np.zeros(len(pull))
        values[free] = np.linalg.solve(precision[free][:, free], pull[free])
        trust = max(self.trust, float(weights @ [one.trust for one in others]))
        grown = max(self.grown, float(weights @ [one.grown for one in others]))
        return Source(trust, self.record, values, packed(precision), None, grown, self.periods)


def parameters(
    sources: Sequence[Sequence[Source]], terms: Terms, orders: Sequence[int], **how: bool
) -> Array:
    """Each list's `Source.cut` to its order. The shorter lists are padded with their first."""
    most = max(map(len, sources))
    cuts = [
        [one.cut(terms, k, **how) for one in row] for row, k in zip(sources, orders, strict=True)
    ]
    return np.array([row + row[:1] * (most - len(row)) for row in cuts])


def _folded(values: Array, terms: Terms, dropped: Array) -> Array:
    """Without a covariance, the mean of the lags that are known stands in for the others."""
    result, size = np.where(dropped, 0.0, values), len(terms.names)
    slopes, gone = values[1 : 1 + size], dropped[1 : 1 + size]
    for kind in ("own", "neighbours", "region"):
        if (kept := (terms.kinds == kind) & ~gone).any():
            result[1 : 1 + size][kept] += slopes[(terms.kinds == kind) & gone].sum() / kept.sum()
    return result


def _persistence(precision: Array, terms: Terms) -> float:
    """For a file without it: the correlation of the first two lags, given the region's."""
    common = np.append(True, (terms.kinds == "region") & (terms.needs <= 2))
    given = np.flatnonzero(common & (precision.diagonal()[: len(common)] > 0))
    across = precision[1:3, given]
    lags = precision[1:3, 1:3] - across @ np.linalg.pinv(precision[np.ix_(given, given)]) @ across.T
    return lags[0, 1] / np.sqrt(lags[0, 0] * lags[1, 1]) if lags.diagonal().min() > 0 else np.nan
