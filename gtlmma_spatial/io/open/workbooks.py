"""Read a spreadsheet file: choose the sheet that holds the table, and take its cells.

A `Row` is a row number, from 1, and that row's cells. A sheet's *head* is its first rows, among
which the header lies. A formula is *uncalculated* if the file does not store its result. `owner` is
the file's name in messages.
"""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ...errors import InputError
from ..layout.body import read_body
from ..layout.footers import Row
from ..layout.header import N_HEAD_ROWS, LoadRequest
from ..layout.header_reading import read_header
from ..layout.header_rows import find_main_header_row
from .archives import FileContent, choose_part
from .raw_table import RawTable

_MAX_SHEET_ROWS = 2**20  # Excel's limit
_BLOCK_BYTES = 2**22
_BLOCK_OVERLAP = 64  # bytes, so that a match across two blocks is found
_RECALCULATE = "Open it in Excel or LibreOffice, recalculate, and save it again."


class _SheetChoice(NamedTuple):
    """The sheet to read, its header's index among its rows, and any notes on the choice."""

    name: str
    header_index: int
    notes: list[Note]


def read_workbook(source: FileContent, wanted: LoadRequest) -> tuple[RawTable, list[Note]]:
    """Read the wanted columns from one sheet of an ordinary xlsx file.

    Uncalculated formulas are read as missing, with a note, or refused if they are in the header or
    fill a column.
    """
    import openpyxl

    owner = source.origin.name
    with warnings.catch_warnings(), source.path.open("rb") as stream:
        warnings.simplefilter("ignore")  # about styles that openpyxl does not know
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        heads = {
            sheet.title: list(itertools.islice(_iterate_rows(sheet, owner), N_HEAD_ROWS))
            for sheet in book.worksheets
        }
        hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
        choice = _choose_sheet(source, heads, hidden, wanted)
        rows = list(_iterate_rows(book[choice.name], owner))
        uncalculated = _find_uncalculated_formulas(source.path, book[choice.name])

    for row_number, position in uncalculated:
        if row_number == choice.header_index + 1:
            raise InputError(
                f"The header of {owner} has formulas with no stored value. {_RECALCULATE}"
            )
        _, cells = rows[row_number - 1]
        rows[row_number - 1] = (row_number, (*cells[:position], None, *cells[position + 1 :]))
    table, layout_notes = _build_table(rows, choice.header_index, wanted, owner)
    notes = choice.notes + layout_notes + _note_uncalculated_formulas(table, uncalculated, owner)
    return RawTable(table.frame, table.header, epoch=book.epoch.date()), notes


def read_spreadsheet(source: FileContent, wanted: LoadRequest) -> tuple[RawTable, list[Note]]:
    """Read the wanted columns from one sheet of an xls, xlsb, ods or strict xlsx file."""
    import python_calamine as calamine

    try:
        with source.path.open("rb") as stream:  # by content, since the name may be wrong
            book = calamine.load_workbook(stream)
    except calamine.CalamineError:
        raise InputError(
            f"{source.origin} is an Office file that is password-protected, damaged or no "
            "spreadsheet. Save the table as CSV or xlsx, without a password."
        ) from None

    def read_rows(sheet_name: str, limit: int | None = None) -> list[Row]:
        grid = book.get_sheet_by_name(sheet_name).to_python(skip_empty_area=False, nrows=limit)
        rows: list[Row] = []
        for row_number, cells in enumerate(grid, 1):
            rows.append((row_number, [None if cell == "" else cell for cell in cells]))
        return rows

    sheets = [
        sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]
    hidden = [sheet.name for sheet in sheets if sheet.visible != calamine.SheetVisibleEnum.Visible]
    heads = {sheet.name: read_rows(sheet.name, N_HEAD_ROWS) for sheet in sheets}
    choice = _choose_sheet(source, heads, hidden, wanted)
    rows = read_rows(choice.name)
    table, layout_notes = _build_table(rows, choice.header_index, wanted, source.origin.name)
    empty_notes = _note_empty_numbers(table, source.origin.name)
    return table, choice.notes + layout_notes + empty_notes


def _note_empty_numbers(table: RawTable, owner: str) -> list[Note]:
    """Write a note on the empty cells among numbers, since calamine reads an error cell as one."""
    is_number = table.frame.map(lambda cell: isinstance(cell, int | float)) & table.frame.notna()
    is_empty = table.frame.loc[:, is_number.any()].isna()
    n_empty = int(is_empty.sum().sum())
    if not n_empty:
        return []
    columns = format_list(map(repr, is_empty.columns[is_empty.any()]), 3)
    rows = format_list(is_empty.index[is_empty.any(axis=1)])
    message = (
        f"{owner} has {format_count(n_empty, 'cell')} with no value in {columns} (rows {rows}), "
        "read as missing. In this format an error such as #DIV/0! looks the same as an empty cell. "
        "To tell them apart, save it as CSV or ordinary xlsx."
    )
    return [Note("missing-codes", message)]


def _iterate_rows(sheet: Any, owner: str) -> Iterator[Row]:
    """Yield the numbered rows of an openpyxl worksheet, and refuse more than Excel can hold."""
    sheet.reset_dimensions()  # some programs write a wrong size
    for row_number, cells in enumerate(sheet.values, 1):
        if row_number > _MAX_SHEET_ROWS:
            raise InputError(f"{owner} goes past the last row of a worksheet. Save it again.")
        yield row_number, cells


def _choose_sheet(
    source: FileContent, heads: dict[str, list[Row]], hidden: list[str], wanted: LoadRequest
) -> _SheetChoice:
    """Choose the sheet that the user named, or else the visible one with the likeliest header.

    Parameters
    ----------
    source : FileContent
        The file. Its `part` is the sheet that the user named, if any.
    heads : dict of str to list of Row
        The first rows of each sheet, by name.
    hidden : list of str
        The names of the hidden sheets.
    wanted : LoadRequest
        Its hints tell which header is likeliest.
    """
    header_indices = {}
    scores = {}  # of the sheets that have a header
    for name, head in heads.items():
        (hints_matched, width), index = find_main_header_row(
            [cells for _, cells in head], wanted.hints
        )
        header_indices[name] = index
        if width:
            scores[name] = hints_matched
    if source.part:
        name = choose_part(source.origin, list(heads), "sheet", source.part)
        return _SheetChoice(name, header_indices[name], [])

    candidates = [name for name in scores if name not in hidden] or list(scores)
    best_score = max((scores[name] for name in candidates), default=0)
    best_sheets = [name for name in candidates if scores[name] == best_score]
    best_sheets.sort(key=lambda name: -_count_numbers(heads[name]))  # offer data before contents
    name = choose_part(source.origin, best_sheets, "sheet", None)

    rivals = [other for other in hidden if other != name and scores.get(other, -1) >= best_score]
    if not rivals:
        return _SheetChoice(name, header_indices[name], [])
    if best_score == 0 and max(scores.values()) > 0:  # only a cover page is visible, so ask
        choose_part(source.origin, [*rivals, name], "sheet", None)
    message = (
        f"Read the sheet {name!r} of {source.origin.name}, and not the hidden "
        f"{format_list(map(repr, rivals))}. Choose another with --sheet."
    )
    return _SheetChoice(name, header_indices[name], [Note("layout", message)])


def _count_numbers(rows: list[Row]) -> int:
    return sum(isinstance(cell, int | float) for _, cells in rows for cell in cells)


def _build_table(
    rows: list[Row], header_index: int, wanted: LoadRequest, owner: str
) -> tuple[RawTable, list[Note]]:
    """Build a table of the wanted columns from all a sheet's rows, with notes on its layout.

    The header starts at ``rows[header_index]``. Rows shorter than it are padded with empty cells.
    """
    header, header_notes = read_header(rows[:N_HEAD_ROWS], header_index, wanted, owner, grid=True)
    padding = (None,) * len(header.names)
    body = ((number, (*cells, *padding[len(cells) :])) for number, cells in rows[header.height :])
    frame, body_notes = read_body(header, body, owner, object, wanted.rows)
    return RawTable(frame, header), header_notes + body_notes


def _search_archive(path: Path, member_prefix: str, pattern: bytes) -> bool:
    """Tell whether a regular expression occurs in any member of a zip whose name starts so."""
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not name.startswith(member_prefix):
                continue
            with archive.open(name) as stream:
                window = b""
                while block := stream.read(_BLOCK_BYTES):
                    window = window[-_BLOCK_OVERLAP:] + block
                    if re.search(pattern, window):
                        return True
    return False


def _find_uncalculated_formulas(path: Path, sheet: Any) -> set[tuple[int, int]]:
    """Find the row number (from 1) and column position (from 0) of each formula without a result.

    `sheet` is a worksheet of the xlsx file at `path`, which openpyxl has opened for its values.
    """
    import openpyxl

    has_formulas = _search_archive(path, "xl/worksheets/", rb"[<:]f[ >]")
    if not has_formulas:
        return set()
    results = {}
    with path.open("rb") as stream:
        formula_sheet = openpyxl.load_workbook(stream, read_only=True)[sheet.title]
        formula_sheet.reset_dimensions()
        for formula_row, value_row in zip(formula_sheet.rows, sheet.rows, strict=True):
            for formula, cell in zip(formula_row, value_row, strict=True):
                # A result of the type "str" is stored, though the empty text reads as None.
                if formula.data_type == "f" and cell.data_type != "str":
                    results[cell.row, cell.column - 1] = cell.value
    # XlsxWriter stores 0 for every result, and asks the spreadsheet to work them out.
    all_zero = not any(results.values())
    if all_zero and _search_archive(path, "xl/workbook", rb'fullCalcOnLoad="(1|true)"'):
        return set(results)
    return {location for location, value in results.items() if value is None}


def _note_uncalculated_formulas(
    table: RawTable, uncalculated: set[tuple[int, int]], owner: str
) -> list[Note]:
    """Write a note on the table's formulas that have no result. Refuse a whole column of them.

    `uncalculated` holds the row number and column position of each such formula in the sheet.
    """
    name_at_position = dict(
        zip(table.header.chosen_positions, table.header.chosen_columns, strict=True)
    )
    lost_cells = sorted(
        (row_number, name_at_position[position])
        for row_number, position in uncalculated
        if position in name_at_position and row_number in table.frame.index
    )
    if not lost_cells:
        return []
    row_numbers = list(dict.fromkeys(row_number for row_number, _ in lost_cells))
    columns = list(dict.fromkeys(column for _, column in lost_cells))
    problem = (
        f"{owner} has {format_count(len(lost_cells), 'formula')} with no stored value in "
        f"{format_list(map(repr, columns), 3)} (rows {format_list(row_numbers)})"
    )
    if table.frame[columns].isna().all().any():
        raise InputError(f"{problem}. {_RECALCULATE}")
    return [Note("missing-codes", f"{problem}, read as missing. {_RECALCULATE}")]
