"""Where the rows of a balanced panel lie. *Balanced* means one row for each unit in each period."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._support.text import format_count, format_list
from .._support.types import Array
from ..errors import InputError


class PanelLayout(NamedTuple):
    """The units and periods of a balanced panel, and the row that holds each pair.

    Attributes
    ----------
    units, periods : Index
        In order of first appearance.
    rows : ndarray of int, of shape (periods, units)
        Positions in the table.
    """

    units: pd.Index
    periods: pd.Index
    rows: Array

    @classmethod
    def from_index(cls, index: pd.Index, owner: str) -> Self:
        """Work out the layout from a table's index, and refuse one that is not balanced.

        Parameters
        ----------
        index : MultiIndex
            Of (unit, period).
        owner : str
            What error messages call the table, such as "Region 'Austin'".
        """
        if not isinstance(index, pd.MultiIndex) or index.nlevels != 2:
            raise InputError(
                f"{owner} is not a panel. Make one with stack(panel), or index its frame by unit "
                "and period."
            )
        if min(codes.min() for codes in index.codes) < 0:
            raise InputError(f"{owner} has rows without a unit or a period. Drop them.")
        unit_of_row, unit_codes = pd.factorize(index.codes[0])
        period_of_row, period_codes = pd.factorize(index.codes[1])
        units = index.levels[0][unit_codes]
        periods = index.levels[1][period_codes]

        cell_of_row = period_of_row * len(units) + unit_of_row
        rows_per_cell = np.bincount(cell_of_row, minlength=len(periods) * len(units))
        rows_per_cell = rows_per_cell.reshape(len(periods), len(units))
        repeated = units[(rows_per_cell > 1).any(axis=0)]
        if len(repeated):
            raise InputError(
                f"{owner} has several rows in one period for {format_list(repeated)}. Combine them."
            )
        incomplete = units[(rows_per_cell == 0).any(axis=0)]
        if len(incomplete):
            raise InputError(
                f"{owner} lacks some of its {format_count(len(periods), 'period')} for "
                f"{format_list(incomplete)}. Drop those units and build any graph afterwards, as "
                "stack(panel) does."
            )
        rows = np.empty(len(index), dtype=np.intp)
        rows[cell_of_row] = np.arange(len(index))
        return cls(units, periods, rows.reshape(len(periods), len(units)))
