"""Writing formatted worksheets, in which text is never taken for a number or a formula."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

TEXT = "@"
"""The number format of text."""

# XML cannot hold these, so the file format spells them as _x001B_. Text like that is escaped too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# Widths are in characters, and heights in points.
_NUMBER_WIDTH = 14
_WIDEST_TEXT = 90
_LINE_HEIGHT = 15
_TALLEST_ROW = 409  # Excel's limit
_HEADING_FONT = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_HEADING_FILL = PatternFill("solid", fgColor="1F3A5F")
_WRAPPED = Alignment(wrap_text=True, vertical="top")


class Column(NamedTuple):
    """One column of a table: its heading, its values, and their number format, as "0.0%"."""

    heading: str
    values: pd.Series
    number_format: str = TEXT

    def is_blank(self) -> bool:
        """Tell whether it is a column of text, and has none."""
        return self.number_format == TEXT and not self.values.dropna().astype(bool).any()

    def measure_width(self) -> int:
        """Choose a width that shows the values, and each word of the heading."""
        longest_word = max(map(len, self.heading.split()), default=0)
        if self.number_format == TEXT:
            longest_value = max((len(str(text)) for text in self.values.unique()), default=0)
        elif self.values.dtype.kind == "f" and self.values.abs().max() < math.inf:
            longest_value = max(len(f"-{self.values.abs().max():,.0f}"), _NUMBER_WIDTH - 2)
        else:
            longest_value = _NUMBER_WIDTH - 2
        return min(max(longest_word + 2, longest_value) + 2, _WIDEST_TEXT)


class Sheet:
    """A worksheet with one table, written from the top down, which prints one page wide.

    Parameters
    ----------
    book : Workbook
        In write-only mode.
    title : str
    columns : list of Column
        The table, which `add_table` writes below any text. A later column of text is left out if
        it is empty.
    frozen_rows : int
        How many rows stay in view, beside the first column.
    least_width : int
        The first column is widened until the sheet has this width, to leave room for paragraphs.
    """

    def __init__(
        self,
        book: Workbook,
        title: str,
        columns: Sequence[Column],
        frozen_rows: int = 0,
        least_width: int = 0,
    ) -> None:
        self._columns = [columns[0], *(column for column in columns[1:] if not column.is_blank())]
        self._n_rows = 0
        self._widths = [column.measure_width() for column in self._columns]
        self._widths[0] += max(least_width - sum(self._widths), 0)

        self._sheet = sheet = book.create_sheet(title)
        for number, width in enumerate(self._widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.sheet_view.showGridLines = bool(frozen_rows)
        if frozen_rows:
            sheet.freeze_panes = f"B{frozen_rows + 1}"
            sheet.print_title_rows = f"{frozen_rows}:{frozen_rows}"
        sheet.page_setup.orientation = "landscape"
        sheet.page_setup.fitToHeight = 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True

    def add_heading(self, text: str, size: int = 12) -> None:
        """Add a line in bold, with space above it."""
        cell = self._make_cell(text, TEXT)
        cell.font = Font(name="Calibri", size=size, bold=True)
        self._append([cell], height=size + _LINE_HEIGHT)

    def add_paragraph(self, text: str) -> None:
        """Add text that wraps across the table's width."""
        cell = self._make_cell(text, TEXT)
        cell.alignment = _WRAPPED
        self._append([cell], height=_measure_height(text, sum(self._widths)))
        self._sheet.merged_cells.add(self._name_range(self._n_rows))

    def add_table(self) -> None:
        """Add the columns under their headings, by which they can be sorted and filtered."""
        headings = []
        for column in self._columns:
            cell = self._make_cell(column.heading, TEXT)
            cell.font = _HEADING_FONT
            cell.fill = _HEADING_FILL
            side = "left" if column.number_format == TEXT else "right"
            cell.alignment = Alignment(horizontal=side, vertical="top", wrap_text=True)
            headings.append(cell)
        self._append(headings, height=3 * _LINE_HEIGHT)
        first_row = self._n_rows

        formats = [column.number_format for column in self._columns]
        for values in zip(*(column.values.tolist() for column in self._columns), strict=True):
            self._add_row(list(map(self._make_cell, values, formats)))
        self._sheet.auto_filter.ref = self._name_range(first_row)

    def _add_row(self, cells: list[Any]) -> None:
        """Add a row of the table, wrapping its text if that is too long for a column."""
        filled = [cell for cell in cells if cell is not None]
        longest = max((cell.value for cell in filled if cell.data_type == "s"), key=len, default="")
        if len(longest) <= _WIDEST_TEXT:
            self._append(cells)
            return
        for cell in filled:
            cell.alignment = _WRAPPED
        self._append(cells, _measure_height(longest, _WIDEST_TEXT))

    def _make_cell(self, value: Any, number_format: str) -> Any:
        """Make a cell, or give None for a missing or infinite value."""
        if pd.isna(value) or value in ("", math.inf, -math.inf):
            return None
        if not isinstance(value, str):
            cell = WriteOnlyCell(self._sheet, value)
        else:
            cell = WriteOnlyCell(self._sheet, _UNWRITABLE.sub(_escape_character, value))
            cell.data_type = "s"  # openpyxl would take =A1 for a formula, and #N/A for an error
            if len(value) > _WIDEST_TEXT:
                return cell  # Excel shows a long text in TEXT format as ###
        cell.number_format = number_format
        return cell

    def _append(self, cells: list[Any], height: float | None = None) -> None:
        self._n_rows += 1
        if height:
            self._sheet.row_dimensions[self._n_rows].height = height
        self._sheet.append(cells)

    def _name_range(self, first_row: int) -> str:
        """Name the cells from a row down to the last one written, as "A3:F20"."""
        return f"A{first_row}:{get_column_letter(len(self._columns))}{self._n_rows}"


def add_table_sheet(book: Workbook, title: str, caption: str, columns: Sequence[Column]) -> None:
    """Add a sheet with a caption, and then a table whose headings stay in view."""
    sheet = Sheet(book, title, columns, frozen_rows=2)
    sheet.add_paragraph(caption)
    sheet.add_table()


def _measure_height(text: str, width: int) -> float:
    """Estimate the height of wrapped text. Spreadsheets do not always fit a row to it."""
    return min(_LINE_HEIGHT * math.ceil(len(text) / width) + 3, _TALLEST_ROW)


def _escape_character(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"
