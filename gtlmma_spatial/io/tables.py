"""Any table file, as raw columns."""

import itertools
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.notes import Note
from .._support.types import PathLike
from ..errors import InputError
from . import geofiles
from .columns import header_text
from .formats import opened
from .rows import HEAD, Select, collect, find_header, read_delimited
from .streams import Source, check_expansion, one_of, parse_text


@dataclass
class Table:
    """Some of a file's columns, not yet interpreted, indexed by row number."""

    frame: pd.DataFrame
    notes: list[Note] = field(default_factory=list)
    delimiter: str | None = None
    geometry: Any = None


def name_of(source: PathLike | pd.DataFrame) -> str:
    """How messages refer to a table."""
    return "The table" if isinstance(source, pd.DataFrame) else Path(source).name


def read_table(
    source: PathLike | pd.DataFrame,
    hints: Collection[str],
    select: Select,
    encoding: str | None = None,
    part: str | None = None,
) -> Table:
    """Read the columns that `select` picks. `hints` are names likely to be in the header.

    `part` chooses a worksheet, a layer, or a file in an archive.
    """
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, select, [])
    with opened(Path(source), part) as content:
        if content.kind in geofiles.KINDS:
            frame, notes = geofiles.read_geofile(content, encoding)
            return _from_frame(frame, select, notes)
        if content.kind == "parquet":
            return _from_frame(_read_parquet(content), select, [])
        if content.kind == "stata":
            return _from_frame(pd.read_stata(content.path), select, [])
        if content.kind == "workbook":
            return _read_workbook(content, hints, select)
        if content.kind == "neighbours":
            raise InputError(f"{source} lists neighbours and is no table. Pass it to --shapes.")
        (frame, notes, delimiter), guessed = parse_text(
            content, encoding, lambda text: read_delimited(text, hints, select, name_of(source))
        )
        return Table(frame, guessed + notes, delimiter)


def _from_frame(frame: pd.DataFrame, select: Select, notes: list[Note]) -> Table:
    frame = frame.reset_index(level=[n for n in frame.index.names if n and n not in frame.columns])
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    geometry = frame.geometry if getattr(frame, "active_geometry_name", None) else None
    plain = pd.DataFrame(frame).drop(columns=[] if geometry is None else geometry.name)
    plain.columns = [header_text(name) for name in plain.columns]
    return Table(plain[list(dict.fromkeys(select(list(plain.columns))))], notes, geometry=geometry)


def _read_parquet(source: Source) -> pd.DataFrame:
    import geopandas as gpd
    import pyarrow.parquet as pq

    about = pq.read_metadata(path := source.path)
    groups = map(about.row_group, range(about.num_row_groups))
    size = sum(group.total_byte_size for group in groups)
    check_expansion(source.origin, max(size, about.num_rows * about.num_columns))
    return gpd.read_parquet(path) if b"geo" in (about.metadata or {}) else pd.read_parquet(path)


def _read_workbook(source: Source, hints: Collection[str], select: Select) -> Table:
    import openpyxl

    path, sheet = source.origin, source.part
    with warnings.catch_warnings(), source.path.open("rb") as stream:
        warnings.simplefilter("ignore")  # about styles that openpyxl does not know
        book, headers = openpyxl.load_workbook(stream, read_only=True, data_only=True), {}
        for page in book.worksheets:
            page.reset_dimensions()  # some programs write a wrong size
            headers[page.title] = find_header(list(itertools.islice(page.values, HEAD)), hints)
        best = max(hits for (hits, _), _ in headers.values())
        likely = [
            name for name, ((hits, size), _) in headers.items() if sheet or (hits == best and size)
        ]
        name = one_of(path, likely, "sheet", sheet)
        rows = list(book[name].values)
    width = max(map(len, rows))
    padded = ((number, (*row, *[None] * (width - len(row)))) for number, row in enumerate(rows, 1))
    return Table(*collect(padded, headers[name][1], select, path.name, object))
