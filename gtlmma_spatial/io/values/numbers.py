"""Read a table's columns as numbers, with one decimal mark for each column.

A *decimal mark* is "." or ",". A cell's *readings* are its values under each mark that fits it, so
1,234 has two and 1,5 has one. A *missing code* is a number, such as -999, that stands for no value.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ..._support.types import Array
from ...errors import InputError
from .annotations import MEANINGS, ParsedCell, parse_cell, resolve_closing_signs
from .cells import DECIMAL_MARKS, MISSING_WORDS, parse_number, trim_cell


def _list_census_codes() -> list[float]:
    """List the Census Bureau's missing codes, such as -666666666, and their rounded forms.

    Single precision, as in Stata, cannot hold nine digits, and is printed with six to eight.
    """
    codes = []
    for digit in (2, 3, 5, 6, 8, 9):
        for precision in (np.float64, np.float32):
            stored = precision(-111_111_111 * digit)
            codes += [float(f"{stored:.{digits}g}") for digits in (6, 7, 8, 10)]
    return codes


_CENSUS_CODES = _list_census_codes()
_THREE_DECIMALS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


class _ParsedColumn(NamedTuple):
    """A column whose distinct cells are read, but whose decimal mark is not yet chosen.

    Attributes
    ----------
    raw : Series
        The column as it is written, indexed by row number.
    cells : list of ParsedCell
        Its distinct cells.
    codes : ndarray of int, of shape (rows,)
        Each row's position in `cells`.
    """

    raw: pd.Series
    cells: list[ParsedCell]
    codes: Array

    def select_rows(self, is_selected: list[bool]) -> pd.Series:
        """Select the rows of `raw`, given a flag for each of the distinct `cells`."""
        return self.raw[np.array(is_selected, dtype=bool)[self.codes]]

    def find_evident_marks(self) -> set[str]:
        """Find the decimal marks that some cell requires, as 1,5 requires the comma."""
        marks: set[str] = set()
        for cell in self.cells:
            if len(cell.readings) == 1:
                marks.update(cell.readings)
        return marks

    def to_floats(self, mark: str) -> Array:
        """Read every row with one decimal mark, as floats of shape (rows,)."""
        return np.array([cell.readings[mark] for cell in self.cells], dtype=float)[self.codes]


@dataclass(frozen=True)
class NumberParser:
    """A reader of one table's columns, which knows how that table writes its numbers.

    Attributes
    ----------
    owner : str
        What messages call the table.
    delimiter : str or None
        What separates the cells of a text file. It is evidence on the decimal mark.
    decimal : {".", ","}, optional
        The decimal mark, if the user gave it.
    na_values : sequence
        The words and numbers that the user declared to mean missing.
    annotations : bool
        Whether a cell such as 2B or 250,000+ is a number. If not, it is text.
    """

    owner: str
    delimiter: str | None
    decimal: str | None = None
    na_values: Sequence[Any] = ()
    annotations: bool = True

    @cached_property
    def _declared_missing(self) -> set[str]:
        """The user's `na_values` as trimmed text in lower case."""
        return {trim_cell(value).lower() for value in self.na_values}

    def adapt_to_labels(self) -> Self:
        """Build a parser for which only words mean missing: a group may be called 0, or 2B."""
        words = [text for text in self._declared_missing if not parse_number(text)]
        return replace(self, na_values=words, annotations=False)

    def parse(self, columns: Mapping[str, pd.Series]) -> tuple[dict[str, pd.Series], list[Note]]:
        """Read raw columns as floats. One column's decimal mark can settle another's.

        Parameters
        ----------
        columns : mapping of str to Series
            The columns by name, indexed by row number.

        Returns
        -------
        numbers : dict of str to Series
            The same columns, with NaN where a value is missing.
        notes : list of Note
            On annotations, missing codes and a doubtful decimal mark.
        """
        floats = {name: self._cast_ordinary_numbers(raw) for name, raw in columns.items()}
        parsed = {
            name: self._parse_column(raw) for name, raw in columns.items() if floats[name] is None
        }
        if any("," in column.find_evident_marks() for column in parsed.values()):
            # With decimal commas about, a plain-looking 243.464 may be in the thousands.
            for name, raw in columns.items():
                if raw.dtype == "str" and name not in parsed:
                    parsed[name] = self._parse_column(raw)

        column_marks = {name: column.find_evident_marks() for name, column in parsed.items()}
        table_marks = set().union(*column_marks.values())
        for name, column in parsed.items():
            mark = self._choose_mark(column, column_marks[name] or table_marks)
            floats[name] = column.to_floats(mark)

        notes = _note_annotations(list(parsed.values()))
        numbers = {}
        for name, raw in columns.items():
            with_codes = pd.Series(floats[name], raw.index, name=raw.name)
            numbers[name], code_notes = self._mask_missing_codes(with_codes)
            notes += code_notes
        notes += self._note_possible_thousands(columns, numbers)
        return numbers, notes

    def _cast_ordinary_numbers(self, raw: pd.Series) -> Array | None:
        """Cast a column to floats of shape (rows,), or return None if its cells need parsing."""
        if raw.dtype.kind in "biuf":
            return raw.to_numpy(dtype=float, na_value=np.nan)
        if raw.dtype != "str" or self.delimiter == ";" or self.decimal == ",":
            return None
        try:
            texts = pa.array(raw.where(raw != ""))
            return texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None

    def _parse_column(self, raw: pd.Series) -> _ParsedColumn:
        """Read each distinct cell of a column under both decimal marks. Any text is refused."""
        codes, distinct = pd.factorize(raw, use_na_sentinel=False)
        cells = resolve_closing_signs([self._parse_cell(cell) for cell in distinct])
        column = _ParsedColumn(raw, cells, codes)
        texts = column.select_rows([not cell.readings for cell in cells])
        if not texts.empty:
            raise InputError(
                f"{self.owner}: column {raw.name!r} holds text ({_describe_cells(texts)}). Correct "
                "those cells, or list them in --na-values if they mean 'missing'."
            )
        return column

    def _parse_cell(self, cell: Any) -> ParsedCell:
        """Read one cell of any type under both decimal marks. A missing one reads as NaN."""
        text = trim_cell(cell)
        if text.lower() in MISSING_WORDS or text.lower() in self._declared_missing:
            return ParsedCell(dict.fromkeys(DECIMAL_MARKS, np.nan))
        if isinstance(cell, int | float | np.number):
            return ParsedCell(dict.fromkeys(DECIMAL_MARKS, float(cell)))
        if self.annotations:
            return parse_cell(text)
        return ParsedCell(parse_number(text))

    def _choose_mark(self, column: _ParsedColumn, evident_marks: set[str]) -> str:
        """Choose a column's decimal mark. Raise if none fits every cell, or the choice is open.

        `evident_marks` are those that some cell requires: in this column, or else in the table.
        """

        def rank_mark(mark: str) -> tuple[int, bool]:
            cells_fitted = sum(mark in cell.readings for cell in column.cells)
            return cells_fitted, mark in evident_marks

        name = column.raw.name
        mark = self.decimal or max(DECIMAL_MARKS, key=rank_mark)
        misfits = column.select_rows([mark not in cell.readings for cell in column.cells])
        if not misfits.empty:
            raise InputError(
                f"{self.owner}: column {name!r} has the decimal mark {mark!r}, which does not fit "
                f"{_describe_cells(misfits)}. Correct those cells, or set --decimal."
            )
        if self.decimal or len(evident_marks) == 1:
            return mark
        ambiguous = column.select_rows([_is_ambiguous(cell) for cell in column.cells])
        if ambiguous.empty:
            return mark
        if self._suggests_decimal_point(ambiguous.astype(str)):
            return "."
        raise AmbiguousInputError(
            f"{self.owner}: in column {name!r}, {_describe_cells(ambiguous)} may have a "
            "decimal mark or a thousands separator. Settle it with --decimal . or --decimal ,",
            [("--decimal", choice) for choice in DECIMAL_MARKS],
        )

    def _suggests_decimal_point(self, ambiguous: pd.Series) -> bool:
        """Tell whether cells such as 1,234 and 1.234, which fit both marks, follow US usage."""
        if self.delimiter == "," or ambiguous.str.contains("$", regex=False).any():
            return True
        return self.delimiter != ";" and not ambiguous.str.contains(",").any()

    def _mask_missing_codes(self, numbers: pd.Series) -> tuple[pd.Series, list[Note]]:
        """Replace the user's and the Census's missing codes in a column by NaN, with notes."""
        codes_by_description = {
            "listed in --na-values": self._list_declared_codes(numbers.to_numpy()),
            "a Census missing code": _CENSUS_CODES,
        }
        notes = []
        for description, codes in codes_by_description.items():
            is_code = numbers.isin(codes)
            if not is_code.any():
                continue
            coded = numbers[is_code]
            examples = format_list(f"{code:.15g}" for code in coded.unique())
            message = (
                f"In {numbers.name!r}, {examples} is {description}: "
                f"{format_count(len(coded), 'value')} read as missing (rows "
                f"{format_list(coded.index)})."
            )
            notes.append(Note("missing-codes", message))
            numbers = numbers.mask(is_code)
        return numbers, notes

    def _list_declared_codes(self, numbers: Array) -> list[float]:
        """List the numbers among `na_values`, as a column of `numbers` would have stored them.

        If that column, of shape (rows,), is in single precision, the rounded codes are added.
        """
        mark = self.decimal or "."
        readings = [parse_number(text) for text in self._declared_missing]
        codes = [reading[mark] for reading in readings if mark in reading]
        with np.errstate(over="ignore"):
            if codes and np.array_equal(numbers, numbers.astype(np.float32), equal_nan=True):
                codes += np.array(codes, np.float32).tolist()
        return codes

    def _note_possible_thousands(
        self, columns: Mapping[str, pd.Series], numbers: Mapping[str, pd.Series]
    ) -> list[Note]:
        """Write a note if every number is like 258.250, and nothing says the point is decimal.

        `columns` are the raw columns by name, and `numbers` the floats that they were read as.
        """
        if self.decimal or self.delimiter == ",":
            return []
        example = None
        for name, raw in columns.items():
            cells = raw[numbers[name].notna()]
            if numbers[name].max() >= 1000 or not all(map(_has_three_decimals, cells)):
                return []
            if not cells.empty:
                example = cells.iloc[0]
        if example is None:
            return []
        message = (
            f"Numbers like {example!r} in {self.owner} were read with three decimals. If the "
            "point separates thousands, add --decimal ,"
        )
        return [Note("numbers", message)]


def _has_three_decimals(cell: Any) -> bool:
    """Tell whether a cell is text such as 258.250, whose point might separate thousands."""
    return isinstance(cell, str) and bool(_THREE_DECIMALS.fullmatch(trim_cell(cell)))


def _is_ambiguous(cell: ParsedCell) -> bool:
    """Tell whether a cell has different values under the two decimal marks."""
    # A missing cell reads as NaN under both, so != would not do.
    return len(cell.readings) == 2 and abs(cell.readings["."] - cell.readings[","]) > 0


def _describe_cells(cells: pd.Series) -> str:
    """List a few of some cells and their row numbers, for a message."""
    examples = format_list((repr(str(cell)) for cell in cells.unique()), 3)
    return f"{examples} in rows {format_list(cells.index)}"


def _note_annotations(columns: list[_ParsedColumn]) -> list[Note]:
    """Write one note for each kind of annotation in the columns, on how such cells were read."""
    cells_by_annotation = defaultdict(list)
    for column in columns:
        annotations = [cell.annotation for cell in column.cells]
        for annotation in dict.fromkeys(annotations):
            if annotation:
                cells = column.select_rows([other == annotation for other in annotations])
                cells_by_annotation[annotation].append(cells)

    notes = []
    for annotation, cells_by_column in cells_by_annotation.items():
        names = format_list((repr(cells.name) for cells in cells_by_column), 3)
        texts = pd.concat(cells_by_column).astype(str)
        message = (
            f"In {names}, cells like {format_list(map(repr, texts.unique()), 3)} are "
            f"{MEANINGS[annotation]}: {format_count(len(texts), 'value')} "
            f"(rows {format_list(texts.index.unique().sort_values())})."
        )
        notes.append(Note("missing-codes" if annotation == "withheld" else "numbers", message))
    return notes
