"""Columns as numbers, with one decimal mark for each."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._support.notes import Note
from ..._support.text import check_choice, count, listing
from ...data.choices import Undecided
from ...errors import InputError
from .annotations import MEANINGS, Cell, annotated, settled
from .cells import MARKS, MISSING, number_readings, trimmed

# Single precision, as in Stata, cannot hold nine digits, and is printed with six to eight.
CENSUS_CODES = tuple(
    float(f"{stored(-111_111_111 * digit):.{shown}g}")
    for digit in (2, 3, 5, 6, 8, 9)
    for stored in (np.float64, np.float32)
    for shown in (6, 7, 8, 10)
)


class NumberParser:
    """Reads a table's number columns, with one decimal mark for each."""

    def __init__(
        self,
        owner: str,
        delimiter: str | None,
        decimal: str | None,
        na_values: Iterable[Any],
        annotations: bool = True,
    ) -> None:
        if decimal is not None:
            check_choice("decimal", decimal, MARKS)
        self.owner, self.delimiter, self.decimal = owner, delimiter, decimal
        self._declared = {trimmed(value).lower() for value in na_values}
        self._codes = [
            r[decimal or "."] for r in map(number_readings, self._declared) if (decimal or ".") in r
        ]
        self.notes: list[Note] = []
        self._annotations = annotations
        self._seen: dict[str, list[pd.Series]] = {}

    def for_labels(self) -> "NumberParser":
        """A parser for which only words mean missing: a group may be called 0, or 2B."""
        words = [text for text in self._declared if not number_readings(text)]
        return NumberParser(self.owner, self.delimiter, self.decimal, words, annotations=False)

    def parse(self, columns: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
        """The columns as floats. One column's decimal mark can settle another's."""
        self._seen = {}
        ready = {name: self._plain(values) for name, values in columns.items()}
        scans = {
            name: self._scan(columns[name]) for name, values in ready.items() if values is None
        }
        if any(list(reading) == [","] for _, readings in scans.values() for reading in readings):
            # With decimal commas about, a plain-looking 243.464 may be in the thousands.
            scans |= {
                name: self._scan(v)
                for name, v in columns.items()
                if v.dtype == "str" and name not in scans
            }
        marks = {
            name: {next(iter(r)) for r in scan[1] if len(r) == 1} for name, scan in scans.items()
        }
        everywhere = set().union(*marks.values())
        for name, (codes, readings) in scans.items():
            mark = self._mark(columns[name], codes, readings, marks[name] or everywhere)
            ready[name] = np.array([reading[mark] for reading in readings], dtype=float)[codes]
        self.notes += [self._note(kind, found) for kind, found in self._seen.items()]
        return {name: self._without_codes(columns[name], ready[name]) for name in columns}

    def _note(self, kind: str, found: list[pd.Series]) -> Note:
        cells = pd.concat(found).astype(str)
        message = (
            f"In {listing((repr(part.name) for part in found), 3)}, cells like "
            f"{listing(map(repr, cells.unique()), 3)} are {MEANINGS[kind]}: "
            f"{count(len(cells), 'value')} (rows {listing(cells.index.unique().sort_values())})."
        )
        return Note("missing-codes" if kind == "withheld" else "numbers", message)

    def _plain(self, values: pd.Series) -> Any:
        """The quick way, for a column of ordinary numbers."""
        if values.dtype.kind in "biuf":
            return values.to_numpy(dtype=float, na_value=np.nan)
        if values.dtype != "str" or self.delimiter == ";" or self.decimal == ",":
            return None
        try:
            return (
                pa.array(values.where(values != ""))
                .cast(pa.float64())
                .to_numpy(zero_copy_only=False)
            )
        except pa.ArrowInvalid:
            return None

    def _scan(self, values: pd.Series) -> tuple[Any, list[dict[str, float]]]:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        cells = settled([self._cell(cell) for cell in distinct])
        readings = [cell.readings for cell in cells]
        if (text_rows := np.array([not reading for reading in readings])[codes]).any():
            raise InputError(
                f"{self.owner}: column {values.name!r} holds text "
                f"({self._cells(values, text_rows)}). Correct those cells, or list them in "
                "--na-values if they mean 'missing'."
            )
        kinds = np.array([cell.kind for cell in cells])
        for kind in filter(None, dict.fromkeys(kinds)):
            self._seen.setdefault(kind, []).append(values[(kinds == kind)[codes]])
        return codes, readings

    def _cell(self, cell: Any) -> Cell:
        if (text := trimmed(cell)).lower() in MISSING or text.lower() in self._declared:
            return Cell(dict.fromkeys(MARKS, np.nan))
        if isinstance(cell, int | float | np.number):
            return Cell(dict.fromkeys(MARKS, float(cell)))
        if (readings := number_readings(text)) or not self._annotations:
            return Cell(readings)
        return annotated(text)

    def _cells(self, values: pd.Series, rows: Any) -> str:
        return (
            f"{listing(map(repr, map(str, values[rows].unique())), 3)} in rows "
            f"{listing(values.index[rows])}"
        )

    def _mark(
        self, values: pd.Series, codes: Any, readings: list[dict[str, float]], seen: set[str]
    ) -> str:
        mark = self.decimal or max(MARKS, key=lambda m: (sum(m in r for r in readings), m in seen))
        if (misfits := np.array([mark not in r for r in readings])[codes]).any():
            raise InputError(
                f"{self.owner}: column {values.name!r} has the decimal mark {mark!r}, which does "
                f"not fit {self._cells(values, misfits)}. Correct those cells, or set --decimal."
            )
        doubtful = np.array([len(r) == 2 and abs(r["."] - r[","]) > 0 for r in readings])[codes]
        if self.decimal or len(seen) == 1 or not doubtful.any():
            return mark
        # Only cells such as 1,234 are left. Dollars, or commas between cells, mean US usage.
        cells = values[doubtful].astype(str)
        american = self.delimiter == "," or cells.str.contains("$", regex=False).any()
        if american or (self.delimiter != ";" and not cells.str.contains(",").any()):
            return "."
        raise Undecided(
            f"{self.owner}: in column {values.name!r}, {self._cells(values, doubtful)} may have a "
            "decimal mark or a thousands separator. Settle it with --decimal . or --decimal ,",
            [("--decimal", mark) for mark in MARKS],
        )

    def _without_codes(self, raw: pd.Series, values: Any) -> pd.Series:
        parsed = pd.Series(values, raw.index, name=raw.name)
        declared = self._codes
        with np.errstate(over="ignore"):
            if declared and np.array_equal(values, values.astype(np.float32), equal_nan=True):
                declared = [*declared, *np.array(declared, np.float32).tolist()]
        for codes, what in (
            (declared, "listed in --na-values"),
            (CENSUS_CODES, "a Census missing code"),
        ):
            if (coded := parsed.isin(codes)).any():
                message = (
                    f"In {raw.name!r}, "
                    f"{listing(f'{code:.15g}' for code in parsed[coded].unique())} is {what}: "
                    f"{count(int(coded.sum()), 'value')} read as missing (rows "
                    f"{listing(raw.index[coded])})."
                )
                self.notes.append(Note("missing-codes", message))
                parsed = parsed.mask(coded)
        return parsed
