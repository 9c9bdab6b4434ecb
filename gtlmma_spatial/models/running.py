"""Fits from running sums, for models that are linear in their terms.

Each period leaves a tally of cross-products. A fit to all history, with any weight for each
period, then needs only the weighted sum of the tallies.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._support.arrays import solved
from .._support.notes import Note
from .._support.types import Array
from ..spatial import Stack, Traces

# What rounding leaves of a variance, for data that never change.
TINY = 1e-20


@dataclass(frozen=True)
class Summed:
    """A fit from tallies. Its parameters are the intercept, the terms, then the model's `extra`."""

    values: Array
    precision: Array
    rows: float
    sigma2: float
    details: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[Note] = ()

    @property
    def n(self) -> int:
        """The weighted `rows`, as a count."""
        return max(round(self.rows), 1)


class Sample(NamedTuple):
    """Periods on the same units: X by period, term and unit, and y with NaN for a unit left out."""

    X: Array
    y: Array
    graphs: Stack


@dataclass(frozen=True)
class Running:
    """Least squares with an intercept. Spatial models extend it."""

    extra: ClassVar[tuple[str, ...]] = ()
    """The parameters that follow the terms'."""

    def tally(self, sample: Sample) -> Array:
        """Each period's cross-products, as a row."""
        used = ~np.isnan(sample.y)[:, None]
        x, y = sample.X * used, np.where(used, sample.y[:, None], 0)
        columns = np.concatenate([used, x, *self.further(x, y, sample.graphs), y], axis=1)
        return (columns @ columns.swapaxes(1, 2)).reshape(len(columns), -1)

    def further(self, x: Array, y: Array, graphs: Stack) -> list[Array]:
        """The columns that a tally holds between X and y."""
        return []

    def solve(self, total: Array, prior: Array, traces: Traces) -> Summed:
        """Fit a sum of tallies.

        `prior` is each term's prior precision around 0: 0 for none, and inf to leave it out.
        `traces` holds the periods' graphs, with the weights of their tallies.
        """
        size = len(prior) + 2
        gram, used = regularised(total.reshape(size, size), prior)
        beta = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
        rows = float(total[0])
        sigma2 = max(gram[-1, -1] - gram[-1, :-1] @ beta, TINY) / max(rows, 1)
        return Summed(*spread(beta, gram[:-1, :-1] / sigma2, used), rows, sigma2)

    def reduced_form(self, graphs: Stack, extra: Array) -> Callable[[Array], Array]:
        """From intercept plus terms times slopes to predictions, for `Stack.solver`'s arrays.

        `extra` holds the model's own parameters by layer and candidate.
        """
        return lambda signals: signals * graphs.present[:, None, None]

    def gains(self, extra: Array, eigenvalues: Array) -> Array:
        """By layer, eigenvalue of W and candidate: what the reduced form multiplies a pattern by.

        1 is the eigenvalue of a rise in every unit, and 0 of one that neighbours do not share.
        """
        return np.ones((*eigenvalues.shape, extra.shape[1]))

    def admits(self, values: Array) -> bool:
        """Whether the model can have these parameters."""
        return True

    def diagnostics(self, fits: Sequence[Summed], latest: Sample) -> list[dict[str, Any]]:
        """What the model adds to diagnostics.csv, given each fit's latest period."""
        return [{} for _ in fits]


def regularised(gram: Array, prior: Array) -> tuple[Array, Array]:
    """The cross-products of [1, terms, ..., y] with the prior added, and which columns remain."""
    used = np.ones(len(gram), dtype=bool)
    used[1 : 1 + len(prior)] = finite = np.isfinite(prior)
    if not finite.all():
        gram = gram[used][:, used]
    size, rows, (ridge, last) = np.count_nonzero(finite) + 1, gram[0, 0], np.zeros((2, len(gram)))
    ridge[1:size], last[-1] = prior[finite], 1
    floored, result = (1 + 1e-13) * gram.diagonal() + TINY, gram.copy()
    # The prior is weighed against the noise, which a first fit shows unless rows are few.
    noise = max(gram[-1, -1], TINY) / max(rows, 1)
    np.fill_diagonal(result, floored + noise * ridge)
    noise = (1 / solved(result, last)[-1] + noise) / (max(rows - size, 0) + 1)
    np.fill_diagonal(result, floored + noise * ridge)
    return result, used[:-1]


def spread(values: Array, precision: Array, used: Array) -> tuple[Array, Array]:
    """Estimates and their precision, with zeros for the parameters left out."""
    if used.all():
        return values, precision
    whole, wide = np.zeros(len(used)), np.zeros((len(used),) * 2)
    whole[used], wide[used[:, None] & used] = values, precision.ravel()
    return whole, wide
