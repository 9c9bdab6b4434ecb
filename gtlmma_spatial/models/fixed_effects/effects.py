"""The part of a balanced panel's values that its effects explain."""

from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...data.layout import Layout
from ..design import RANK_TOLERANCE


class Effects(NamedTuple):
    """A level for each unit, and in each period a multiple of each of `patterns`.

    `patterns` has orthonormal columns over the units: none for unit effects alone, and a
    constant for two-way effects.
    """

    layout: Layout
    patterns: Array

    @classmethod
    def of(cls, layout: Layout, two_way: bool) -> "Effects":
        """The usual effects."""
        units = len(layout.units)
        return cls(layout, np.full((units, int(two_way)), units**-0.5))

    @property
    def two_way(self) -> bool:
        """Whether the periods have effects."""
        return bool(self.patterns.size)

    @property
    def degrees(self) -> int:
        """The rows less the effects."""
        periods, units = self.layout.rows.shape
        return (periods - 1) * (units - self.patterns.shape[1])

    def fitted(self, column: Array) -> tuple[Array, Array]:
        """By least squares: each unit's level, and each period's multiples, which sum to 0."""
        wide = column[self.layout.rows]
        levels = wide.mean(axis=0)
        return levels, (wide - levels) @ self.patterns

    def at(self, column: Array, unit: Array, period: Array) -> Array:
        """The effects fitted to `column`, added up at these places in the layout."""
        levels, multiples = self.fitted(column)
        return levels[unit] + np.vecdot(self.patterns[unit], multiples[period])

    def removed(self, values: Array) -> Array:
        """What the effects leave of a vector, or of each column; exactly 0 if only rounding."""
        if values.ndim > 1:
            result = np.empty(values.shape, order="F")
            for place, column in enumerate(values.T):
                result[:, place] = self.removed(column)
            return result
        (levels, multiples), left = self.fitted(values), values.copy()
        left[self.layout.rows] -= levels + multiples @ self.patterns.T
        rounding = RANK_TOLERANCE * values.std() + 1e-13 * abs(values.mean())
        return left if left.std() > rounding else np.zeros(len(left))
