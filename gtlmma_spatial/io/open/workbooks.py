"""Workbooks: the sheet that holds the table, and its cells."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, listing
from ...errors import InputError
from ..layout.body import read_body
from ..layout.footers import Row
from ..layout.headers import HEAD, Wanted, find_header, read_header
from .archives import Source, one_of
from .raw import Table

_SHEET_ROWS = 2**20
_RECALCULATE = "Open it in Excel or LibreOffice, recalculate, and save it again."


def _rows(page: Any, owner: str) -> Iterator[Row]:
    page.reset_dimensions()  # some programs write a wrong size
    for number, cells in enumerate(page.values, 1):
        if number > _SHEET_ROWS:
            raise InputError(f"{owner} goes past the last row of a worksheet. Save it again.")
        yield number, cells


def _holds(path: Path, members: str, pattern: bytes) -> bool:
    """Whether the XML of any of these members of the archive has the pattern."""
    with zipfile.ZipFile(path) as archive:
        for name in filter(re.compile(members).match, archive.namelist()):
            with archive.open(name) as stream:
                block = b""
                while more := stream.read(2**22):
                    if re.search(pattern, block := block[-64:] + more):
                        return True
    return False


def _uncalculated(path: Path, page: Any) -> set[tuple[int, int]]:
    """The row and column of each formula whose result the file does not store."""
    import openpyxl

    if not _holds(path, "xl/worksheets/", rb"[<:]f[ >]"):
        return set()
    with path.open("rb") as stream:
        written = openpyxl.load_workbook(stream, read_only=True)[page.title]
        written.reset_dimensions()
        results = {
            (cell.row, cell.column - 1): cell.value
            for formulas, cells in zip(written.rows, page.rows, strict=True)
            for formula, cell in zip(formulas, cells, strict=True)
            if formula.data_type == "f" and cell.data_type != "str"  # the empty text is a result
        }
    # XlsxWriter stores 0 for every result, and asks the spreadsheet to work them out.
    if not any(results.values()) and _holds(path, "xl/workbook", rb'fullCalcOnLoad="(1|true)"'):
        return set(results)
    return {place for place, value in results.items() if value is None}


def _chosen_sheet(
    source: Source, tops: dict[str, list[Row]], hidden: list[str], wanted: Wanted
) -> tuple[str, int, list[Note]]:
    """The sheet named, or the visible one with the likeliest header; and that header's place."""
    found = {n: find_header([row for _, row in top], wanted.hints) for n, top in tops.items()}
    if source.part:
        name = one_of(source.origin, list(tops), "sheet", source.part)
        return name, found[name][1], []
    hits = {name: hits for name, ((hits, width), _) in found.items() if width}
    shown = {name: hits[name] for name in hits if name not in hidden} or hits
    name = one_of(
        source.origin, [n for n in shown if shown[n] == max(shown.values())], "sheet", None
    )
    rivals = [other for other in hidden if hits.get(other, -1) >= hits[name] and other != name]
    owner = source.origin.name
    if rivals and hits[name] == 0 < max(hits.values()):  # only a cover page is visible
        one_of(source.origin, [*rivals, name], "sheet", None)
    message = (
        f"Read the sheet {name!r} of {owner}, and not the hidden {listing(map(repr, rivals))}. "
        "Choose another with --sheet."
    )
    return name, found[name][1], [Note("layout", message)] * bool(rivals)


def _sheet_table(
    rows: list[Row], place: int, wanted: Wanted, owner: str
) -> tuple[Table, list[Note]]:
    header, joined = read_header(rows[:HEAD], place, wanted, owner, grid=True)
    padding = (None,) * len(header.names)
    body = ((n, (*cells, *padding[len(cells) :])) for n, cells in rows[header.height :])
    frame, skipped = read_body(header, body, owner, object, wanted.rows)
    return Table(frame, header), joined + skipped


def read_spreadsheet(source: Source, wanted: Wanted) -> tuple[Table, list[Note]]:
    """One sheet of a format that openpyxl does not read: xls, xlsb, ods or strict xlsx."""
    import python_calamine as calamine

    try:
        with source.path.open("rb") as stream:  # by content, since the name may be wrong
            book = calamine.load_workbook(stream)
    except calamine.CalamineError:
        raise InputError(
            f"{source.origin} is an Office file that is password-protected, damaged or no "
            "spreadsheet. Save the table as CSV or xlsx, without a password."
        ) from None

    def rows(name: str, most: int | None = None) -> list[Row]:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most)
        return [(n, [None if c == "" else c for c in row]) for n, row in enumerate(cells, 1)]

    pages = [p for p in book.sheets_metadata if p.typ == calamine.SheetTypeEnum.WorkSheet]
    hidden = [page.name for page in pages if page.visible != calamine.SheetVisibleEnum.Visible]
    tops = {page.name: rows(page.name, HEAD) for page in pages}
    name, place, notes = _chosen_sheet(source, tops, hidden, wanted)
    table, skipped = _sheet_table(rows(name), place, wanted, source.origin.name)
    return table, notes + skipped


def read_workbook(source: Source, wanted: Wanted) -> tuple[Table, list[Note]]:
    """One sheet's columns, and the day from which the workbook counts serial dates."""
    import openpyxl

    owner = source.origin.name
    with warnings.catch_warnings(), source.path.open("rb") as stream:
        warnings.simplefilter("ignore")  # about styles that openpyxl does not know
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        tops = {p.title: list(itertools.islice(_rows(p, owner), HEAD)) for p in book.worksheets}
        hidden = [page.title for page in book.worksheets if page.sheet_state != "visible"]
        name, place, notes = _chosen_sheet(source, tops, hidden, wanted)
        rows = list(_rows(book[name], owner))
        lacking = _uncalculated(source.path, book[name])
    if any(number == place + 1 for number, _ in lacking):
        raise InputError(f"The header of {owner} has formulas with no stored value. {_RECALCULATE}")
    for number, column in lacking:
        cells = rows[number - 1][1]
        rows[number - 1] = number, (*cells[:column], None, *cells[column + 1 :])
    table, skipped = _sheet_table(rows, place, wanted, owner)
    frame, header = table.frame, table.header
    names = dict(zip(header.places, header.chosen, strict=True))
    lost = sorted((n, names[c]) for n, c in lacking if c in names and n in frame.index)
    notes += skipped + _formula_notes(frame, lost, owner)
    return Table(frame, header, epoch=book.epoch.date()), notes


def _formula_notes(frame: pd.DataFrame, lost: list[tuple[int, str]], owner: str) -> list[Note]:
    """A note on the cells, by row and column, that lack a result. A whole column is refused."""
    columns = list(dict.fromkeys(column for _, column in lost))
    problem = (
        f"{owner} has {count(len(lost), 'formula')} with no stored value in "
        f"{listing(map(repr, columns), 3)} (rows {listing(dict.fromkeys(n for n, _ in lost))})"
    )
    if frame[columns].isna().all().any():
        raise InputError(f"{problem}. {_RECALCULATE}")
    return [Note("missing-codes", f"{problem}, read as missing. {_RECALCULATE}")] * bool(lost)
