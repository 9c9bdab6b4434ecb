"""Read delimited text, such as CSV, into columns of text.

The file is read in *blocks* of whole lines. Arrow's fast parser takes them for as long as each line
is one full row. Python's `csv` module takes the rest row by row, and always the end, where a footer
may be. A `Row` is a line number, from 1, and that row's cells. `owner` is the file's name in
messages.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ..._support.notes import Note
from ...errors import InputError
from ..layout.body import read_body
from ..layout.footers import N_TAIL_ROWS, Row
from ..layout.header import N_HEAD_ROWS, Header, LoadRequest
from ..layout.header_reading import read_header
from ..layout.header_rows import find_main_header_row
from .raw_table import RawTable

MAX_LINE = 2**22  # characters
_DELIMITERS = ",;\t|"
_DELIMITER_DECLARATION = re.compile(r'"?sep=([^\w"])"?\s*')  # Excel's, on the first line
_FOOTER_LINES = (
    5 * N_TAIL_ROWS
)  # a footer has at most N_TAIL_ROWS rows, but a row may take several lines


class _Dialect(NamedTuple):
    """A file's delimiter, and under it the header's number of cells and its index among rows."""

    delimiter: str
    header_width: int
    header_index: int


def read_delimited(
    text: IO[str], wanted: LoadRequest, owner: str, size: int = 2**20
) -> tuple[RawTable, list[Note]]:
    """Read the wanted columns of a delimited file as text, finding its delimiter and header.

    Parameters
    ----------
    text : text stream
        The decoded file.
    wanted : LoadRequest
        The columns and rows to keep, and hints by which to know the header.
    owner : str
        The file's name in messages.
    size : int
        The number of characters in a block.

    Returns
    -------
    table : RawTable
    notes : list of Note
        On the header, and on rows that were skipped.
    """
    lines = iter(lambda: _read_line(text, owner), "")
    head = list(itertools.islice(lines, N_HEAD_ROWS))
    delimiters = _DELIMITERS
    declaration = _DELIMITER_DECLARATION.fullmatch(head[0]) if head else None
    if declaration:
        delimiters = declaration[1]
        head[0] = "\n"  # blank, so that the other lines keep their numbers
    dialect = _detect_dialect(head, delimiters, wanted)

    head_rows = list(_parse_rows(head, dialect, 0, owner))
    header, header_notes = read_header(head_rows, dialect.header_index, wanted, owner)
    if header.height < len(head_rows):
        first_body_line, _ = head_rows[header.height]
        lines_read = first_body_line - 1
    else:
        lines_read = len(head)

    blocks = _BlockParser(header, dialect.delimiter, wanted, lines_read)
    unparsed = blocks.parse_leading_blocks("".join(head[lines_read:]), text, size, owner)
    remaining_lines = itertools.chain(io.StringIO(unparsed, newline=""), lines)
    rows = _parse_rows(remaining_lines, dialect, blocks.lines_read, owner)
    frame, body_notes = read_body(header, rows, owner, "str", wanted.rows, blocks.frames)
    for name in frame:  # Arrow keeps the spaces after a delimiter
        frame[name] = frame[name].str.lstrip(" ")
    return RawTable(frame, header, dialect.delimiter), header_notes + body_notes


def _read_line(text: IO[str], owner: str) -> str:
    """Read up to the end of the current line, and refuse one that is too long to be a row."""
    line = text.readline(MAX_LINE + 1)
    if len(line) > MAX_LINE:
        raise InputError(
            f"{owner} has a line past the limit of {MAX_LINE:,} characters. Check that it is a "
            "table with one row to a line."
        )
    return line


def _build_csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _detect_dialect(head: list[str], delimiters: str, wanted: LoadRequest) -> _Dialect:
    """Choose the one of `delimiters` that makes the best header of a file's first lines, `head`.

    The best has the most of the `wanted` hints, then the most cells, then the earliest row.
    """
    scores = {}
    for delimiter in delimiters:
        rows: list[list[str]] = []
        with suppress(csv.Error):  # a wrong delimiter can make one cell of a long line
            rows.extend(_build_csv_reader(head, delimiter))
        (hints_matched, width), index = find_main_header_row(rows, wanted.hints)
        scores[_Dialect(delimiter, width, index)] = (hints_matched, width, -index)
    return max(scores, key=lambda dialect: scores[dialect])


def _parse_rows(
    lines: Iterable[str], dialect: _Dialect, lines_before: int, owner: str
) -> Iterator[Row]:
    """Split lines into rows of cells, each with the number of the line on which it starts.

    `lines_before` is how many lines of the file precede these. A quote left open is refused.
    """
    reader = _build_csv_reader(lines, dialect.delimiter)
    row_start = 1  # among `lines`
    try:
        for cells in reader:
            spans_lines = reader.line_num > row_start
            if spans_lines and any(_swallows_rows(cell, dialect) for cell in cells):
                raise csv.Error("it swallows the next rows")
            yield lines_before + row_start, cells
            row_start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {lines_before + row_start} of {owner} opens a quote that does not close. Fix "
            "that row."
        ) from error


def _swallows_rows(cell: str, dialect: _Dialect) -> bool:
    """Tell whether a later line of a quoted cell has enough delimiters to be a row of its own."""
    delimiters_per_row = max(dialect.header_width - 1, 1)
    later_lines = cell.splitlines()[1:]
    return any(line.count(dialect.delimiter) >= delimiters_per_row for line in later_lines)


class _BlockParser:
    """The fast reader of a file's body, which stops at the first block that Arrow may misread.

    Attributes
    ----------
    frames : list of DataFrame
        The wanted columns and rows of each block parsed so far, indexed by line number.
    lines_read : int
        The number of the last line parsed so far. At first it is the header's last.
    """

    def __init__(
        self, header: Header, delimiter: str, wanted: LoadRequest, lines_read: int
    ) -> None:
        self._header = header
        self._delimiter = delimiter
        self._wanted_rows = wanted.rows
        self.lines_read = lines_read
        self.frames: list[pd.DataFrame] = []

    def parse_leading_blocks(self, start: str, text: IO[str], size: int, owner: str) -> str:
        """Parse as much of the body as is safe, and return the text that was read but not parsed.

        Parameters
        ----------
        start : str
            The lines of the body that were already taken from the stream.
        text : text stream
            The rest of the file.
        size : int
            The number of characters in a block, which then runs on to the end of its line.
        owner : str
            The file's name in messages.
        """

        def read_block() -> str:
            return text.read(size) + _read_line(text, owner)

        block = start + read_block()
        next_block = read_block()
        # The last full block is held back, since the footer may start in it.
        while len(next_block) >= size and self._try_block(block):
            block = next_block
            next_block = read_block()
        unparsed = block + next_block
        is_at_end = len(next_block) < size
        if is_at_end and len(unparsed) > size:
            body_end = _find_end_above_footer(unparsed)
            if body_end and self._try_block(unparsed[:body_end]):
                return unparsed[body_end:]
        return unparsed

    def _try_block(self, block: str) -> bool:
        """Add a block of lines to `frames` if Arrow can parse it, and tell whether it could."""
        if not self._header.chosen_columns:
            return False
        frame = _parse_with_arrow(block, self._delimiter, self._header)
        if frame is None or len(frame) == 0:
            return False
        first_line = self.lines_read + 1
        frame = frame.set_axis(pd.RangeIndex(first_line, first_line + len(frame)))
        self.lines_read += len(frame)
        if self._wanted_rows is not None:
            frame = frame[frame.index.isin(self._wanted_rows)]
        self.frames.append(frame)
        return True


def _parse_with_arrow(block: str, delimiter: str, header: Header) -> pd.DataFrame | None:
    """Parse a block of lines into the header's chosen columns, as text.

    Return None unless each line is one full row, which Python's `csv` module would read alike.
    """
    data = block.encode()

    def count_character(character: str) -> int:
        return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))

    # The parsers differ on a quote left open or after a space, and on a lone carriage return.
    if b'"' in data and (count_character('"') % 2 or b' "' in data):
        return None
    if b"\r" in data and count_character("\r") != data.count(b"\r\n"):
        return None
    names = [str(position) for position in range(len(header.names))]
    chosen_names = [names[position] for position in header.chosen_positions]
    read_options = pyarrow.csv.ReadOptions(
        use_threads=False, block_size=len(data) + 1, column_names=names
    )
    convert_options = pyarrow.csv.ConvertOptions(
        check_utf8=False,
        column_types=dict.fromkeys(chosen_names, pa.large_string()),
        include_columns=chosen_names,
    )
    try:
        parse_options = pyarrow.csv.ParseOptions(delimiter=delimiter)
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data), read_options, parse_options, convert_options
        )
    except ValueError:
        return None
    if len(table) != count_character("\n"):
        return None
    return table.to_pandas()


def _find_end_above_footer(text: str) -> int:
    """Find, in the last text of a file, the start of a line well above any footer. 0 if none is."""
    position = len(text)
    lines_passed = 0
    while position > 0 and lines_passed < _FOOTER_LINES:
        line_start = text.rfind("\n", 0, position - 1) + 1
        if any(map(str.isalnum, text[line_start:position])):  # blank rows do not count
            lines_passed += 1
        position = line_start
    return position
