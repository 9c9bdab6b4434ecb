"""How the rows of a balanced panel lie, by period and unit."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._support.text import count, listing
from .._support.types import Array
from ..errors import InputError


class Layout(NamedTuple):
    """Units and periods in order of first appearance, and each row's place by period and unit."""

    units: pd.Index
    periods: pd.Index
    rows: Array

    @classmethod
    def of(cls, index: pd.Index, owner: str) -> Self:
        """That of an index of (unit, period), which must hold every pair once."""
        if not isinstance(index, pd.MultiIndex) or index.nlevels != 2:
            raise InputError(
                f"{owner} is not a panel. Make one with stack(panel), or index its frame by unit "
                "and period."
            )
        if min(codes.min() for codes in index.codes) < 0:
            raise InputError(f"{owner} has rows without a unit or a period. Drop them.")
        (unit, seen_units), (period, seen_periods) = map(pd.factorize, index.codes)
        units, periods = index.levels[0][seen_units], index.levels[1][seen_periods]
        cells = period * len(units) + unit
        counts = np.bincount(cells, minlength=len(periods) * len(units)).reshape(len(periods), -1)
        if len(repeated := units[(counts > 1).any(axis=0)]):
            raise InputError(
                f"{owner} has several rows in one period for {listing(repeated)}. Combine them."
            )
        if len(gappy := units[(counts == 0).any(axis=0)]):
            raise InputError(
                f"{owner} lacks some of its {count(len(periods), 'period')} for {listing(gappy)}. "
                "Drop those units and build any graph afterwards, as stack(panel) does."
            )
        rows = np.empty(len(index), dtype=np.intp)
        rows[cells] = np.arange(len(index))
        return cls(units, periods, rows.reshape(counts.shape))
