"""Other libraries' data frames, as pandas'."""

from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd


def as_pandas(table: Any) -> Any:
    """A polars or Arrow table as a DataFrame. Anything else is returned as it is."""
    if isinstance(table, pd.DataFrame):
        return table
    frame = nw.from_native(table, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return table
    # Beside a null, integers would become floats, and long ids would lose digits.
    return frame.to_arrow().to_pandas(integer_object_nulls=True, date_as_object=False)
