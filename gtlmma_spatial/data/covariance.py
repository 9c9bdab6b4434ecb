"""The covariance of a set of estimates, and the smaller models that it implies."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.arrays import solved
from .._support.types import Array


class Covariance:
    """A covariance matrix by parameter name; NaN for a parameter that was not estimated.

    `values` may be a function, which is called on first use: a large spatial fit pays more for
    its covariance than for its estimates.
    """

    def __init__(self, names: Sequence[str], values: Any | Callable[[], Any]) -> None:
        self.names, self._values = tuple(names), values

    @property
    def matrix(self) -> Array:
        """The values, in the order of `names`."""
        if callable(self._values):
            self._values = self._values()  # which also lets go of the fit's rows
        values = np.asarray(self._values, dtype=float)
        return (values + values.T) / 2

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.names, self.matrix)

    def to_frame(self) -> pd.DataFrame:
        """The values, labelled."""
        return pd.DataFrame(self.matrix, self.names, self.names)

    def renamed(self, names: Mapping[str, str]) -> Self:
        """The same values under other names."""
        return type(self)([names[name] for name in self.names], lambda: self.matrix)

    @property
    def precision(self) -> Array:
        """The inverse, with zeros for what was not estimated."""
        matrix = self.matrix
        free = np.flatnonzero(np.diag(matrix) > 0)
        place, scale = np.ix_(free, free), np.sqrt(np.diag(matrix)[free])
        scales, result = np.outer(scale, scale), np.zeros(matrix.shape)
        result[place] = np.linalg.inv(matrix[place] / scales + 1e-14 * np.eye(len(free))) / scales
        return result


def restricted(values: Array, precision: Array, free: Array, dropped: Array) -> Array:
    """The estimates with those marked `dropped` set to 0, and those marked `free` refitted.

    With H the precision, that is b_F + H_FF^-1 H_FD b_D, and exact for least squares. Any
    other parameter keeps its value.
    """
    result, places = (
        np.where(dropped, 0.0, values),
        np.flatnonzero(free & (precision.diagonal() > 0)),
    )
    if len(places):
        rows = precision.take(places, axis=0)
        result[places] += solved(rows.take(places, axis=1), rows @ (values - result))
    return result
