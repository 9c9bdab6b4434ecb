"""Read a table from a file of any format, or from a DataFrame, as raw columns."""

import warnings
from pathlib import Path

import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_list
from ..._support.types import PathLike
from ...errors import InputError
from ..layout.columns import format_cell
from ..layout.header import N_HEAD_ROWS, Header, LoadRequest
from ..options import name_table
from ..values.cells import to_labels
from . import geofiles
from .archives import FileContent, check_expansion
from .delimited import read_delimited
from .encodings import parse_text
from .formats import open_content
from .raw_table import RawTable
from .workbooks import read_spreadsheet, read_workbook


def read_table(
    source: PathLike | pd.DataFrame,
    wanted: LoadRequest,
    encoding: str | None = None,
    part: str | None = None,
) -> tuple[RawTable, list[Note]]:
    """Read some columns of a table, without interpreting their cells.

    Parameters
    ----------
    source : path or DataFrame
        The table. A file's format is told by its content.
    wanted : LoadRequest
        The columns and rows to keep, and hints by which to know the header.
    encoding : str, optional
        The encoding of a text file or shapefile. By default it is detected.
    part : str, optional
        The worksheet, layer or file in an archive to read.

    Returns
    -------
    table : RawTable
    notes : list of Note
        What was guessed, skipped or repaired.
    """
    if isinstance(source, pd.DataFrame):
        return _convert_frame(source, wanted), []
    with open_content(Path(source), part) as content:
        if content.kind in geofiles.KINDS:
            frame, notes = geofiles.read_geofile(content, encoding)
            return _convert_frame(frame, wanted), notes
        if content.kind == "parquet":
            return _convert_frame(_read_parquet(content), wanted), []
        if content.kind == "stata":
            return _read_stata(content, wanted), []
        if content.kind == "workbook":
            return read_workbook(content, wanted)
        if content.kind == "spreadsheet":
            return read_spreadsheet(content, wanted)
        if content.kind == "neighbours":
            raise InputError(f"{source} lists neighbours and is no table. Pass it to --shapes.")
        (table, layout_notes), encoding_notes = parse_text(
            content, encoding, lambda text: read_delimited(text, wanted, name_table(source))
        )
        return table, encoding_notes + layout_notes


def _convert_frame(frame: pd.DataFrame, wanted: LoadRequest) -> RawTable:
    """Take the wanted columns and rows of a DataFrame or GeoDataFrame as a raw table."""
    frame = _move_index_to_columns(frame)
    geometry = None
    attributes = pd.DataFrame(frame)
    if getattr(frame, "active_geometry_name", None):
        geometry = frame.geometry
        attributes = attributes.drop(columns=geometry.name)
    names = [format_cell(name) for name in attributes.columns]
    attributes = attributes.set_axis(names, axis="columns")

    head = attributes[:N_HEAD_ROWS].astype(object)
    head = head.where(head.notna(), None)
    header = Header(names, [list(map(format_cell, row)) for row in head.to_numpy()])

    selected_names = list(dict.fromkeys(wanted.select(header)))
    selected = attributes[selected_names]
    repeated = selected.columns[selected.columns.duplicated()]
    if len(repeated) > 0:
        raise InputError(f"Several columns are called {format_list(repeated)}. Rename all but one.")
    if wanted.rows is not None:
        selected = selected[selected.index.isin(wanted.rows)]
    return RawTable(selected, header, geometry=geometry)


def _move_index_to_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Make columns of a frame's index if it is named or holds dates, and number the rows from 1."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and not frame.index.name:
        frame = frame.rename_axis("(column 0)")
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(level=levels)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _read_parquet(source: FileContent) -> pd.DataFrame:
    """Read all of a Parquet file, as a GeoDataFrame if it is GeoParquet."""
    import geopandas as gpd
    import pyarrow.parquet as pq

    path = source.path
    _check_parquet_expansion(path, source.origin)
    is_geoparquet = b"geo" in (pq.read_metadata(path).metadata or {})
    frame = gpd.read_parquet(path) if is_geoparquet else pd.read_parquet(path)
    return geofiles.restore_long_integers(frame, lambda names: pq.read_table(path, columns=names))


def _check_parquet_expansion(path: Path, origin: Path) -> None:
    """Refuse the Parquet file at `path` if it expands too far for the user's file `origin`."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(path)
    row_groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    stored_bytes = sum(group.total_byte_size for group in row_groups)
    cell_count = metadata.num_rows * metadata.num_columns
    check_expansion(origin, max(stored_bytes, cell_count))

    # A dictionary stores a long text once, however many rows have it, so those are added up.
    top_level_names = metadata.schema.to_arrow_schema().names
    text_columns = [
        column.path
        for column in metadata.schema
        if column.physical_type == "BYTE_ARRAY" and column.path in top_level_names
    ]
    file = pq.ParquetFile(path, read_dictionary=text_columns)
    text_bytes = 0
    for batch in file.iter_batches(columns=text_columns):
        for column in batch.columns:
            if pa.types.is_dictionary(column.type):
                lengths = pc.binary_length(column.dictionary).take(column.indices)
                text_bytes += pc.sum(lengths).as_py() or 0
        check_expansion(origin, text_bytes)


def _read_stata(source: FileContent, wanted: LoadRequest) -> RawTable:
    """Read a Stata file with its value labels, keeping their numbers in `RawTable.codes`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        coded = pd.read_stata(source.path, convert_categoricals=False)
        try:
            labelled = pd.read_stata(source.path)
        except ValueError:  # pandas refuses two numbers with one label
            labelled = coded
    table = _convert_frame(labelled, wanted)
    for name in labelled.select_dtypes("category").columns.intersection(table.frame.columns):
        table.codes[name] = coded[name].set_axis(coded.index + 1)
        table.frame[name] = to_labels(table.frame[name])
    return table
