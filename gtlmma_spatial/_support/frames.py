"""Other libraries' data frames, as pandas'."""

from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import pyarrow as pa


def as_pandas(table: Any) -> Any:
    """Convert a polars or Arrow table to a DataFrame. Anything else is returned as it is."""
    if isinstance(table, pd.DataFrame):
        return table
    frame = nw.from_native(table, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return table
    arrow = _sign_category_codes(frame.to_arrow())
    # Beside a null, integers would become floats, and long ids would lose digits.
    return arrow.to_pandas(integer_object_nulls=True, date_as_object=False)


def _sign_category_codes(table: pa.Table) -> pa.Table:
    """Make categories' codes signed. polars' are not, and pyarrow before 23 cannot convert them."""
    for position, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):
            signed = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(position, field.name, table.column(position).cast(signed))
    return table
