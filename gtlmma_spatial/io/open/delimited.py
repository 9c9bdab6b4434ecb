"""Delimited text. Clean stretches go through Arrow's parser, and the rest row by row."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ..._support.notes import Note
from ...errors import InputError
from ..layout.body import read_body
from ..layout.footers import TAIL, Row
from ..layout.headers import HEAD, Header, Wanted, find_header, read_header
from .raw import Table

MAX_LINE = 2**22
_DELIMITERS = ",;\t|"


def _line(text: IO[str], owner: str) -> str:
    if len(line := text.readline(MAX_LINE + 1)) > MAX_LINE:
        raise InputError(
            f"{owner} has a line past the limit of {MAX_LINE:,} characters. Check that it is a "
            "table with one row to a line."
        )
    return line


def _split(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _numbered(
    lines: Iterable[str], delimiter: str, done: int, width: int, owner: str
) -> Iterator[Row]:
    """The rows of the lines that follow the first `done`."""
    reader, line = _split(lines, delimiter), 0
    try:
        for cells in reader:
            if reader.line_num > line + 1 and any(
                part.count(delimiter) >= width - 1
                for cell in cells
                for part in cell.splitlines()[1:]
            ):
                raise csv.Error("it swallows the next rows")
            yield done + line + 1, cells
            line = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Row {done + line + 1} of {owner} opens a quote that does not close. Fix that row."
        ) from error


def _quickly(block: str, delimiter: str, done: int, header: Header) -> pd.DataFrame | None:
    """The block's columns, if each line is one full row that both parsers read alike."""
    data = block.encode()

    def number(character: str) -> int:
        return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))

    if b'"' in data and (number('"') % 2 or b' "' in data):
        return None
    if b"\r" in data and number("\r") != data.count(b"\r\n"):
        return None
    names = list(map(str, range(len(header.names))))
    picked = [names[place] for place in header.places]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(data) + 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(picked, pa.large_string()),
                include_columns=picked,
            ),
        )
    except ValueError:
        return None
    if len(table) != number("\n"):
        return None
    return table.to_pandas().set_axis(pd.RangeIndex(done + 1, done + 1 + len(table)))


def _body_end(text: str) -> int:
    """The start of a line of a file's last text that is well above any footer; or 0."""
    end, left = len(text), 5 * TAIL  # a row may take several lines
    while end and left:
        start = text.rfind("\n", 0, end - 1) + 1
        end, left = start, left - any(map(str.isalnum, text[start:end]))
    return end


def _delimiter(head: list[str], wanted: Wanted) -> tuple[str, int, int]:
    """The delimiter, and under it the header's width and place."""
    marks = _DELIMITERS
    if head and (declared := re.fullmatch(r'"?sep=([^\w"])"?\s*', head[0])):  # Excel's hint
        marks, head[0] = declared[1], "\n"
    trials = {}
    for mark in marks:
        rows: list[list[str]] = []
        with suppress(csv.Error):  # a wrong delimiter can make one cell of a long line
            rows.extend(_split(head, mark))
        trials[mark] = find_header(rows, wanted.hints)
    delimiter = max(trials, key=lambda mark: (trials[mark][0], -trials[mark][1]))
    (_, width), place = trials[delimiter]
    return delimiter, width, place


def read_delimited(
    text: IO[str], wanted: Wanted, owner: str, size: int = 2**20
) -> tuple[Table, list[Note]]:
    """A delimited file's columns as text, read in blocks of `size` characters."""
    lines = iter(lambda: _line(text, owner), "")
    head = list(itertools.islice(lines, HEAD))
    delimiter, width, place = _delimiter(head, wanted)
    top = list(_numbered(head, delimiter, 0, max(width, 2), owner))
    header, notes = read_header(top, place, wanted, owner)
    done = top[header.height][0] - 1 if header.height < len(top) else len(head)
    parts = []

    def more() -> str:
        return text.read(size) + _line(text, owner)

    def taken(block: str) -> int:
        """How many rows Arrow made of the block: all, or none."""
        if not header.chosen or (part := _quickly(block, delimiter, done, header)) is None:
            return 0
        parts.append(part if wanted.rows is None else part[part.index.isin(wanted.rows)])
        return len(part)

    block, following = "".join(head[done:]) + more(), more()
    # The last full block is held back, since the footer may start in it.
    while len(following) >= size and (rows := taken(block)):
        done, block, following = done + rows, following, more()
    block += following
    end = _body_end(block) if len(following) < size < len(block) else 0
    if end and (rows := taken(block[:end])):
        done, block = done + rows, block[end:]
    rest = itertools.chain(io.StringIO(block, newline=""), lines)
    numbered = _numbered(rest, delimiter, done, max(width, 2), owner)
    frame, skipped = read_body(header, numbered, owner, "str", wanted.rows, parts)
    for name in frame:  # Arrow keeps the spaces after a delimiter
        frame[name] = frame[name].str.lstrip(" ")
    return Table(frame, header, delimiter), notes + skipped
