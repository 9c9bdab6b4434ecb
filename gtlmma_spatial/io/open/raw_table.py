"""The raw table that the reader of every file format returns."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...dates.habits import EPOCH
from ..layout.header import Header


@dataclass(frozen=True)
class RawTable:
    """Some of a file's columns, not yet interpreted as numbers, dates or ids.

    Attributes
    ----------
    frame : DataFrame
        The columns that were asked for, indexed by row number from 1.
    header : Header
        The names of all the file's columns, and its first rows.
    delimiter : str or None
        What separates the cells, in a text file.
    geometry : GeoSeries or None
        Each row's shape, in a geographic file.
    codes : dict of str to Series
        The numbers behind the columns that Stata shows as labels.
    epoch : date
        The day from which a spreadsheet's serial dates count.
    """

    frame: pd.DataFrame
    header: Header
    delimiter: str | None = None
    geometry: Any = None
    codes: dict[str, pd.Series] = field(default_factory=dict)
    epoch: dt.date = EPOCH
