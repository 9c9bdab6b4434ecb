"""Between the response's own units and the scale on which it is modelled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._support.arrays import is_constant
from .._support.text import listing
from .._support.types import Array
from ..errors import InputError
from .panel import Panel

TRANSFORMS = ("growth", "log", "zscore", "none")
LOGGED = ("growth", "log")


def check_positive(panel: Panel, rows: pd.DataFrame, transform: str) -> None:
    """Refuse values whose logarithm the transform would need and cannot have."""
    if transform in LOGGED and len(bad := rows[rows[panel.y] <= 0]):
        raise InputError(
            f"The {transform} transform needs a positive {panel.y!r}, but it is "
            f"{listing(f'{value:g}' for value in bad[panel.y].unique())} in rows "
            f"{listing(bad.index)} ({panel.id} {listing(bad[panel.id].unique())}). If that marks "
            "a missing value, pass it to --na-values; otherwise use --transform zscore or none."
        )


def modelled(y: Array, transform: str) -> Array:
    """The series that is modelled, before any standardising. Periods run down the first axis."""
    if transform == "growth":
        return np.diff(np.log(y), axis=0, prepend=np.nan)
    return np.log(y) if transform == "log" else y


def moments(values: Array) -> tuple[Array, Array]:
    """Each column's mean and sample deviation.

    A constant column has no scale, so it gets an infinite one: any later value standardises to 0.
    """
    flat = is_constant(values)
    spread = values.std(axis=0, ddof=1) if len(values) > 1 else 1.0
    return np.where(flat, values[0], values.mean(axis=0)), np.where(flat, np.inf, spread)


@dataclass(frozen=True)
class Scale:
    """One training set's transform of y."""

    transform: str
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def fit(cls, transform: str, values: Array) -> Self:
        """Take the mean and deviation of the `modelled` values, if the transform uses them."""
        if transform != "zscore":
            return cls(transform)
        centre, spread = map(float, moments(values))
        return cls(transform, centre, spread if np.isfinite(spread) else 1.0)

    def standardise(self, values: Array) -> Array:
        """From `modelled` values to what the model sees."""
        return (values - self.centre) / self.spread

    def levels(self, path: Array, last: Array | float = 1.0) -> Array:
        """From the model's predictions, one row per period ahead, to the response's units."""
        if self.transform == "growth":
            return self.shifted(last, np.cumsum(path, axis=0))
        return self.shifted(1.0 if self.transform == "log" else self.centre, path)

    def shifted(self, levels: Array | float, by: Array) -> Array:
        """Levels moved by an amount on the transformed scale."""
        with np.errstate(over="ignore"):
            return levels * np.exp(by) if self.transform in LOGGED else levels + self.spread * by

    def errors(self, observed: Array, predicted: Array) -> Array:
        """observed - predicted on the transformed scale."""
        if self.transform not in LOGGED:
            return (observed - predicted) / self.spread
        with np.errstate(divide="ignore"):
            return np.log(observed) - np.log(predicted)
