"""Columns as numbers, with one decimal mark for each."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._support.notes import Note
from ..._support.text import count, listing
from ..._support.undecided import Undecided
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
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def _note(kind: str, found: list[pd.Series]) -> Note:
    cells = pd.concat(found).astype(str)
    message = (
        f"In {listing((repr(part.name) for part in found), 3)}, cells like "
        f"{listing(map(repr, cells.unique()), 3)} are {MEANINGS[kind]}: "
        f"{count(len(cells), 'value')} (rows {listing(cells.index.unique().sort_values())})."
    )
    return Note("missing-codes" if kind == "withheld" else "numbers", message)


@dataclass(frozen=True)
class NumberParser:
    """How one table writes its numbers. Without `annotations`, a cell such as 2B is text."""

    owner: str
    delimiter: str | None
    decimal: str | None = None
    na_values: Sequence[Any] = ()
    annotations: bool = True

    @cached_property
    def _declared(self) -> set[str]:
        return {trimmed(value).lower() for value in self.na_values}

    def for_labels(self) -> Self:
        """A parser for which only words mean missing: a group may be called 0, or 2B."""
        words = [text for text in self._declared if not number_readings(text)]
        return replace(self, na_values=words, annotations=False)

    def parse(self, columns: Mapping[str, pd.Series]) -> tuple[dict[str, pd.Series], list[Note]]:
        """The columns as floats. One column's decimal mark can settle another's."""
        ready = {name: self._plain(values) for name, values in columns.items()}
        scans = {name: self._scan(columns[name]) for name in ready if ready[name] is None}
        if any(list(cell.readings) == [","] for _, cells in scans.values() for cell in cells):
            # With decimal commas about, a plain-looking 243.464 may be in the thousands.
            texts = (name for name in columns if columns[name].dtype == "str")
            scans |= {name: self._scan(columns[name]) for name in texts if name not in scans}
        marks = {
            name: {next(iter(cell.readings)) for cell in cells if len(cell.readings) == 1}
            for name, (_, cells) in scans.items()
        }
        everywhere, seen = set().union(*marks.values()), defaultdict(list)
        for name, (codes, cells) in scans.items():
            readings, kinds = [c.readings for c in cells], np.array([c.kind for c in cells])
            mark = self._mark(columns[name], codes, readings, marks[name] or everywhere)
            ready[name] = np.array([reading[mark] for reading in readings], dtype=float)[codes]
            for kind in filter(None, dict.fromkeys(kinds)):
                seen[kind].append(columns[name][(kinds == kind)[codes]])
        numbers, notes = {}, [_note(kind, found) for kind, found in seen.items()]
        for name, raw in columns.items():
            numbers[name], coded = self._without_codes(raw, ready[name])
            notes += coded
        return numbers, notes + self._perhaps_thousands(columns, numbers)

    def _perhaps_thousands(
        self, columns: Mapping[str, pd.Series], numbers: Mapping[str, pd.Series]
    ) -> list[Note]:
        """A note if every number is like 258.250, and nothing says that the point is decimal."""
        if self.decimal or self.delimiter == ",":
            return []
        for name, raw in columns.items():
            cells = raw[numbers[name].notna()]
            if numbers[name].max() >= 1000 or not all(
                isinstance(cell, str) and _GROUPED.fullmatch(trimmed(cell)) for cell in cells
            ):
                return []
        if not columns or cells.empty:
            return []
        message = (
            f"Numbers like {cells.iloc[0]!r} in {self.owner} were read with three decimals. If the "
            "point separates thousands, add --decimal ,"
        )
        return [Note("numbers", message)]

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

    def _scan(self, values: pd.Series) -> tuple[Any, list[Cell]]:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        cells = settled([self._cell(cell) for cell in distinct])
        if (text_rows := np.array([not cell.readings for cell in cells])[codes]).any():
            raise InputError(
                f"{self.owner}: column {values.name!r} holds text "
                f"({self._cells(values, text_rows)}). Correct those cells, or list them in "
                "--na-values if they mean 'missing'."
            )
        return codes, cells

    def _cell(self, cell: Any) -> Cell:
        if (text := trimmed(cell)).lower() in MISSING or text.lower() in self._declared:
            return Cell(dict.fromkeys(MARKS, np.nan))
        if isinstance(cell, int | float | np.number):
            return Cell(dict.fromkeys(MARKS, float(cell)))
        if (readings := number_readings(text)) or not self.annotations:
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

    def _without_codes(self, raw: pd.Series, values: Any) -> tuple[pd.Series, list[Note]]:
        parsed, notes, mark = pd.Series(values, raw.index, name=raw.name), [], self.decimal or "."
        declared = [r[mark] for r in map(number_readings, self._declared) if mark in r]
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
                notes.append(Note("missing-codes", message))
                parsed = parsed.mask(coded)
        return parsed, notes
