"""What every reader of a format gives."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...dates.habits import EPOCH
from ..layout.headers import Header


@dataclass(frozen=True)
class Table:
    """Some of a file's columns, not yet interpreted, indexed by row number.

    `codes` holds the numbers behind the columns that Stata shows as labels, and `epoch` is the
    day from which serial dates count.
    """

    frame: pd.DataFrame
    header: Header
    delimiter: str | None = None
    geometry: Any = None
    codes: dict[str, pd.Series] = field(default_factory=dict)
    epoch: dt.date = EPOCH
