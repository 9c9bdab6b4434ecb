"""Any table file, as raw columns."""

import warnings
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ..._support.notes import Note
from ..._support.text import listing
from ..._support.types import PathLike
from ...errors import InputError
from ..layout.columns import header_text
from ..layout.headers import HEAD, Header, Wanted
from ..options import name_of
from ..values.cells import labels
from . import geofiles
from .archives import Source, check_expansion
from .delimited import read_delimited
from .encodings import parse_text
from .formats import opened
from .raw import Table
from .workbooks import read_spreadsheet, read_workbook


def read_table(
    source: PathLike | pd.DataFrame,
    wanted: Wanted,
    encoding: str | None = None,
    part: str | None = None,
) -> tuple[Table, list[Note]]:
    """Read what is `wanted`. `part` chooses a worksheet, a layer, or a file in an archive."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, wanted), []
    with opened(Path(source), part) as content:
        if content.kind in geofiles.KINDS:
            frame, notes = geofiles.read_geofile(content, encoding)
            return _from_frame(frame, wanted), notes
        if content.kind == "parquet":
            return _from_frame(_read_parquet(content), wanted), []
        if content.kind == "stata":
            return _read_stata(content, wanted), []
        if content.kind == "workbook":
            return read_workbook(content, wanted)
        if content.kind == "spreadsheet":
            return read_spreadsheet(content, wanted)
        if content.kind == "neighbours":
            raise InputError(f"{source} lists neighbours and is no table. Pass it to --shapes.")
        (table, notes), guessed = parse_text(
            content, encoding, lambda text: read_delimited(text, wanted, name_of(source))
        )
        return table, guessed + notes


def _from_frame(frame: pd.DataFrame, wanted: Wanted) -> Table:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and not frame.index.name:
        frame = frame.rename_axis("(column 0)")
    frame = frame.reset_index(level=[n for n in frame.index.names if n and n not in frame.columns])
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    geometry = frame.geometry if getattr(frame, "active_geometry_name", None) else None
    plain = pd.DataFrame(frame).drop(columns=[] if geometry is None else geometry.name)
    plain.columns = names = [header_text(name) for name in plain.columns]
    top = plain[:HEAD].astype(object)
    rows = [list(map(header_text, row)) for row in top.where(top.notna(), None).to_numpy()]
    header = Header(names, rows)
    chosen = plain[list(dict.fromkeys(wanted.select(header)))]
    if len(repeated := chosen.columns[chosen.columns.duplicated()]):
        raise InputError(f"Several columns are called {listing(repeated)}. Rename all but one.")
    if wanted.rows is not None:
        chosen = chosen[chosen.index.isin(wanted.rows)]
    return Table(chosen, header, geometry=geometry)


def _read_parquet(source: Source) -> pd.DataFrame:
    import geopandas as gpd
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    about = pq.read_metadata(path := source.path)
    groups = map(about.row_group, range(about.num_row_groups))
    size = sum(group.total_byte_size for group in groups)
    check_expansion(source.origin, max(size, about.num_rows * about.num_columns))
    texts = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]
    texts = [name for name in texts if name in about.schema.to_arrow_schema().names]
    size = 0  # a dictionary stores a long text once, however many rows have it
    for batch in pq.ParquetFile(path, read_dictionary=texts).iter_batches(columns=texts):
        for column in batch.columns:
            if pa.types.is_dictionary(column.type):
                size += (
                    pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
                )
        check_expansion(source.origin, size)
    frame = gpd.read_parquet(path) if b"geo" in (about.metadata or {}) else pd.read_parquet(path)
    return geofiles.with_exact_integers(frame, lambda names: pq.read_table(path, columns=names))


def _read_stata(source: Source, wanted: Wanted) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shown = bare = pd.read_stata(source.path, convert_categoricals=False)
        with suppress(ValueError):  # pandas refuses two numbers with one label
            shown = pd.read_stata(source.path)
    table = _from_frame(shown, wanted)
    for name in shown.select_dtypes("category").columns.intersection(table.frame.columns):
        table.codes[name] = bare[name].set_axis(bare.index + 1)
        table.frame[name] = labels(table.frame[name])
    return table
