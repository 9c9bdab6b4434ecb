"""Moving between the response's own units, its *levels*, and the scale on which it is modelled.

The transforms are "growth" (differences of logarithms), "log", "zscore" and "none".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._support.arrays import find_constant_columns
from .._support.text import format_list
from .._support.types import Array
from ..errors import InputError
from .panel import Panel

TRANSFORMS = ("growth", "log", "zscore", "none")
LOG_TRANSFORMS = ("growth", "log")


def check_positive(panel: Panel, rows: pd.DataFrame, transform: str) -> None:
    """Refuse a response of 0 or less, if the transform takes its logarithm.

    Parameters
    ----------
    panel : Panel
        It names the columns of the response and the ids.
    rows : DataFrame
        Those of its rows that will be used.
    transform : {"growth", "log", "zscore", "none"}
    """
    if transform not in LOG_TRANSFORMS:
        return
    offending = rows[rows[panel.y] <= 0]
    if len(offending):
        values = format_list(f"{value:g}" for value in offending[panel.y].unique())
        ids = format_list(offending[panel.id].unique())
        raise InputError(
            f"The {transform} transform needs a positive {panel.y!r}, but it is {values} in rows "
            f"{format_list(offending.index)} ({panel.id} {ids}). If that marks a missing value, "
            "pass it to --na-values; otherwise use --transform zscore or none."
        )


def transform_response(y: Array, transform: str) -> Array:
    """Take logarithms or log growth of the response, as the transform asks.

    A z-score is left to `Scale`, since it depends on the rows fitted.

    Parameters
    ----------
    y : ndarray of shape (periods, units) or (rows,)
        Levels. The result has the same shape, and growth is NaN in the first period.
    transform : {"growth", "log", "zscore", "none"}
    """
    if transform == "growth":
        return np.diff(np.log(y), axis=0, prepend=np.nan)
    if transform == "log":
        return np.log(y)
    return y


def compute_moments(values: Array) -> tuple[Array, Array]:
    """Compute each column's mean and sample standard deviation.

    A constant column has no scale, so it gets an infinite one: any later value standardises to 0.

    Parameters
    ----------
    values : ndarray of shape (rows, columns) or (rows,)

    Returns
    -------
    mean, deviation : ndarray of shape (columns,) or ()
    """
    constant = find_constant_columns(values)
    mean = np.where(constant, values[0], values.mean(axis=0))
    deviation = values.std(axis=0, ddof=1) if len(values) > 1 else 1.0
    return mean, np.where(constant, np.inf, deviation)


@dataclass(frozen=True)
class Scale:
    """The transform of the response, as fitted to one training set.

    Attributes
    ----------
    transform : {"growth", "log", "zscore", "none"}
    centre, spread : float
        The mean and standard deviation for "zscore", and otherwise 0 and 1.
    """

    transform: str
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def fit(cls, transform: str, values: Array) -> Self:
        """Fit a transform to training values of shape (rows,), from `transform_response`."""
        if transform != "zscore":
            return cls(transform)
        centre, spread = compute_moments(values)
        if not np.isfinite(spread):  # the response is constant
            return cls(transform, float(centre))
        return cls(transform, float(centre), float(spread))

    def standardise(self, values: Array) -> Array:
        """Turn values from `transform_response`, of any shape, into those that the model sees."""
        return (values - self.centre) / self.spread

    def to_levels(self, path: Array, last: Array | float = 1.0) -> Array:
        """Turn the model's predictions into the response's own units.

        Parameters
        ----------
        path : ndarray of shape (horizons, ...)
            Predictions on the transformed scale. Growth accumulates along the first axis.
        last : float, or ndarray that broadcasts with one horizon
            The levels from which growth starts. Other transforms ignore it.
        """
        if self.transform == "growth":
            return self.shift_levels(last, np.cumsum(path, axis=0))
        if self.transform == "log":
            return self.shift_levels(1.0, path)
        return self.shift_levels(self.centre, path)

    def shift_levels(self, levels: Array | float, by: Array) -> Array:
        """Move levels by amounts on the transformed scale, and return levels.

        Parameters
        ----------
        levels : float, or ndarray of any shape
            In the response's own units.
        by : ndarray that broadcasts with `levels`
        """
        with np.errstate(over="ignore"):
            if self.transform in LOG_TRANSFORMS:
                return levels * np.exp(by)
            return levels + self.spread * by

    def compute_errors(self, observed: Array, predicted: Array) -> Array:
        """Compute observed minus predicted on the transformed scale.

        Parameters
        ----------
        observed, predicted : ndarrays that broadcast together
            In the response's own units.
        """
        if self.transform not in LOG_TRANSFORMS:
            return (observed - predicted) / self.spread
        with np.errstate(divide="ignore"):
            return np.log(observed) - np.log(predicted)
