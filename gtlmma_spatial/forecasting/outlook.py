"""What a target's walk leaves behind."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._support.notes import Note
from .._support.types import Array

_BY_UNIT = (
    "units",
    "basis",
    "observed",
    "predicted",
    "lower",
    "upper",
    "errors",
    "interval_scores",
)


@dataclass(frozen=True)
class Outlook:
    """Every method's prediction of one period from one origin. Arrays are (method, unit).

    Bounds, their scores and `growth` may be there only for the first methods, which were asked for.
    `growth` has a row for each: the region's observed and predicted growth in percent,
    and the latter's bounds.
    """

    period: int
    ahead: int
    units: Array
    basis: Array
    observed: Array
    predicted: Array
    lower: Array
    upper: Array
    errors: Array
    interval_scores: Array
    growth: Array
    weights: Mapping[str, Array]

    def only(self, kept: Array) -> Self:
        """The outlook for the units marked True."""
        arrays: dict[str, Any] = {name: getattr(self, name)[..., kept] for name in _BY_UNIT}
        return replace(self, **arrays)


@dataclass
class Walk:
    """One target's outlooks and notes. `sums` adds up `scores.sums` by horizon and method."""

    sums: Array
    outlooks: list[Outlook] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def mean_growth(start: Array, levels: Array) -> Array:
    """The growth of the units' geometric mean, in percent; NaN unless all values are positive."""
    with np.errstate(all="ignore"):
        return 100 * np.expm1(np.mean(np.log(levels) - np.log(start), axis=-1))
