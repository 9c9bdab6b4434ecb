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
from .rows import HEAD, Select, collect, find_header, read_delimited
from .streams import check_expansion, members, one_of, parse_text, reading

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".psv", ".tsv000")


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
    path = Path(source)
    suffix = path.suffix.lower()
    with reading(path):
        if suffix in geofiles.SUFFIXES or (suffix == ".zip" and geofiles.layers_in(path)):
            frame, notes = geofiles.read_geofile(path, part, encoding)
            return _from_frame(frame, select, notes)
        if suffix in (".parquet", ".geoparquet", ".pq"):
            return _from_frame(_read_parquet(path), select, [])
        if suffix == ".dta":
            return _from_frame(pd.read_stata(path), select, [])
        if suffix in (".xlsx", ".xlsm"):
            return _read_workbook(path, hints, select, part)
        if suffix in (".xls", ".ods", ".numbers"):
            raise InputError(
                f"{path} is in a format that is not read here. Save it as xlsx or CSV."
            )
        member = _table_in(path, part) if suffix == ".zip" else None
        (frame, notes, delimiter), guessed = parse_text(
            path, member, encoding, lambda text: read_delimited(text, hints, select, path.name)
        )
        return Table(frame, guessed + notes, delimiter)


def _table_in(path: Path, part: str | None) -> str:
    names = [name for name in members(path) if name.lower().endswith(_TEXT)]
    plain = [name for name in names if not name.lower().endswith(".txt")]  # as opposed to a readme
    return one_of(path, names if part else plain or names, "table", part)


def _from_frame(frame: pd.DataFrame, select: Select, notes: list[Note]) -> Table:
    frame = frame.reset_index(level=[n for n in frame.index.names if n and n not in frame.columns])
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    geometry = frame.geometry if getattr(frame, "active_geometry_name", None) else None
    plain = pd.DataFrame(frame).drop(columns=[] if geometry is None else geometry.name)
    plain.columns = [header_text(name) for name in plain.columns]
    return Table(plain[list(dict.fromkeys(select(list(plain.columns))))], notes, geometry=geometry)


def _read_parquet(path: Path) -> pd.DataFrame:
    import geopandas as gpd
    import pyarrow.parquet as pq

    about = pq.read_metadata(path)
    check_expansion(path, about.num_rows * about.num_columns)
    return gpd.read_parquet(path) if b"geo" in (about.metadata or {}) else pd.read_parquet(path)


def _read_workbook(path: Path, hints: Collection[str], select: Select, sheet: str | None) -> Table:
    import openpyxl

    members(path)  # a workbook is a zip archive, and has the same limits
    with warnings.catch_warnings(), path.open("rb") as stream:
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
