"""Fitting and removing the fixed effects of a balanced panel.

Each unit has a *level*. With two-way effects each period also adds a multiple of a *pattern* over
the units, which is usually a constant. Values come as one row for each unit and period.
"""

from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...data.panel_layout import PanelLayout
from ..design import RANK_TOLERANCE

# Subtracting means leaves rounding errors of about this share of the values' own mean.
_ROUNDING_SHARE = 1e-13


class Effects(NamedTuple):
    """The fixed effects that a panel's model has.

    Attributes
    ----------
    layout : PanelLayout
        The units, the periods, and ``rows``: the row of each, in the shape (periods, units).
    patterns : ndarray of shape (units, patterns)
        Orthonormal columns: none for unit effects alone, and a constant for two-way effects.
    """

    layout: PanelLayout
    patterns: Array

    @classmethod
    def from_layout(cls, layout: PanelLayout, two_way: bool) -> "Effects":
        """Make an effect for each unit of `layout` and, if `two_way`, for each period."""
        n_units = len(layout.units)
        n_patterns = 1 if two_way else 0
        return cls(layout, np.full((n_units, n_patterns), n_units**-0.5))

    @property
    def two_way(self) -> bool:
        """Whether the periods have effects."""
        return bool(self.patterns.size)

    @property
    def residual_degrees(self) -> int:
        """The degrees of freedom that are left: the number of rows less that of effects."""
        n_periods, n_units = self.layout.rows.shape
        return (n_periods - 1) * (n_units - self.patterns.shape[1])

    def estimate(self, values: Array) -> tuple[Array, Array]:
        """Fit the effects to values of shape (rows,), by least squares.

        Returns
        -------
        levels : ndarray of shape (units,)
        multiples : ndarray of shape (periods, patterns)
            Each period's coefficients of the patterns. They sum to 0 over the periods.
        """
        table = values[self.layout.rows]  # (periods, units)
        levels = table.mean(axis=0)
        return levels, (table - levels) @ self.patterns

    def predict(self, values: Array, units: Array, periods: Array) -> Array:
        """Fit the effects to `values`, and add them up for some pairs of unit and period.

        Parameters
        ----------
        values : ndarray of shape (rows,)
        units, periods : ndarray of int, of shape (pairs,)
            Positions among the layout's units and periods.

        Returns
        -------
        ndarray of shape (pairs,)
        """
        levels, multiples = self.estimate(values)
        return levels[units] + np.vecdot(self.patterns[units], multiples[periods])

    def remove_from(self, values: Array) -> Array:
        """Subtract the fitted effects from values of shape (rows,) or (rows, columns).

        A column of which only rounding is left becomes exactly 0.
        """
        if values.ndim == 1:
            return self._remove_from_column(values)
        residuals = np.empty(values.shape, order="F")
        for position, column in enumerate(values.T):
            residuals[:, position] = self._remove_from_column(column)
        return residuals

    def _remove_from_column(self, column: Array) -> Array:
        """Subtract the fitted effects from a column of shape (rows,); 0 if rounding is all left."""
        levels, multiples = self.estimate(column)
        residuals = column.copy()
        residuals[self.layout.rows] -= levels + multiples @ self.patterns.T
        rounding = RANK_TOLERANCE * column.std() + _ROUNDING_SHARE * abs(column.mean())
        return residuals if residuals.std() > rounding else np.zeros(len(residuals))
