"""From the rows of a text file or a worksheet to columns: the header, and the rows under it."""

import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import IO, Any

import pandas as pd

from .._support.notes import Note
from .._support.text import key, listing
from ..errors import InputError
from .columns import header_text

Select = Callable[[Sequence[str]], Iterable[str]]
"""Given a header, names the columns to load."""
Row = tuple[int, Sequence[Any]]

HEAD = 60
_DELIMITERS = ",;\t|"
_CHUNK = 20_000


def find_header(
    rows: Sequence[Sequence[Any]], hints: Collection[str]
) -> tuple[tuple[int, int], int]:
    """How much the likeliest row looks like a header, and its place.

    That is the row with the most expected names, or else the first that is reasonably full.
    """
    wanted = set(map(key, hints))
    names = [{key(header_text(cell)[:200]) for cell in row} - {""} for row in rows] or [set()]
    hits = [len(row & wanted) if len(row) > 1 else 0 for row in names]
    full = 0.6 * max(map(len, names))
    place = max(range(len(names)), key=lambda place: (hits[place], min(len(names[place]), full)))
    return (hits[place], len(names[place])), place


def _filled(cells: Iterable[Any]) -> int:
    return sum(cell is not None and bool(str(cell).strip()) for cell in cells)


def collect(
    rows: Iterator[Row], place: int, select: Select, owner: str, dtype: Any
) -> tuple[pd.DataFrame, list[Note]]:
    """The selected columns of the rows below the header, indexed by row number."""
    top = list(itertools.islice(rows, place + 1))
    header = [header_text(cell) for cell in top[-1][1]] if top else []
    while header and not header[-1]:
        header.pop()
    if len(header) < 2:
        raise InputError(
            f"{owner} has no header row with two or more columns. Save it as CSV, with commas, "
            "semicolons or tabs."
        )
    names, width = list(dict.fromkeys(select(header))), len(header)
    if repeated := [name for name in names if header.count(name) > 1]:
        raise InputError(
            f"{owner} has several columns called {listing(repeated)}. Rename all but one."
        )
    picks, parts = [header.index(name) for name in names], []
    skipped = [number for number, cells in top[:-1] if _filled(cells)]

    def usable() -> Iterator[tuple[Any, ...]]:
        for number, cells in rows:
            if len(cells) == width or (len(cells) > width and not _filled(cells[width:])):
                yield number, *map(cells.__getitem__, picks)
            elif _filled(cells) > 1:
                raise InputError(
                    f"Row {number} of {owner} has {len(cells)} cells and the header has {width}. "
                    "Look there for a cut-off line, or for a separator inside an unquoted value."
                )
            elif _filled(cells):
                skipped.append(number)

    stream = usable()
    while chunk := list(itertools.islice(stream, _CHUNK)):
        numbers, *columns = zip(*chunk, strict=True)
        parts.append(
            pd.DataFrame(
                dict(zip(names, map(list, columns), strict=True)), list(numbers), dtype=dtype
            )
        )
    if not parts:
        raise InputError(f"{owner} has a header but no rows. Check that it was saved whole.")
    message = f"Skipped rows {listing(skipped)} of {owner}, which are a title or a remark."
    return pd.concat(parts), [Note("skipped-rows", message)] * bool(skipped)


def read_delimited(
    text: IO[str], hints: Collection[str], select: Select, owner: str
) -> tuple[pd.DataFrame, list[Note], str]:
    """A delimited file's columns as text, and its delimiter."""
    head = list(itertools.islice(text, HEAD))
    delimiters = _DELIMITERS
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0])):  # Excel's hint
        delimiters, head[0] = declared[1], "\n"

    def split(lines: Iterable[str], delimiter: str) -> Any:
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    trials = {mark: find_header(list(split(head, mark)), hints) for mark in delimiters}
    delimiter = max(trials, key=lambda mark: trials[mark][0])
    (_, width), place = trials[delimiter]

    def numbered() -> Iterator[Row]:
        reader, line = split(itertools.chain(head, text), delimiter), 0
        try:
            for cells in reader:
                if reader.line_num > line + 1 and any(
                    part.count(delimiter) >= width - 1
                    for cell in cells
                    for part in cell.splitlines()[1:]
                ):
                    raise csv.Error("it swallows the next rows")
                yield line + 1, cells
                line = reader.line_num
        except csv.Error as error:
            raise InputError(
                f"Row {line + 1} of {owner} opens a quote that does not close. Fix that row."
            ) from error

    return *collect(numbered(), place, select, owner, "str"), delimiter
