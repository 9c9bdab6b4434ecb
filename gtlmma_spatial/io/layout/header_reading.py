"""Reading a table's header from its first rows, once its main row is known.

The *main row* is the one most like a header. Rows next to it may hold headings, codes or labels,
so a header can be read in several ways. Each is a *candidate*, and the first that has the wanted
columns is taken. A row's *position* counts from 0 among the first rows, and its *number* is that
in the file. `owner` is how messages refer to the table.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile, zip_longest
from typing import NamedTuple

from ..._support.notes import Note
from ..._support.text import format_list, normalise_name
from ...errors import InputError
from ..values.ids import ID_FIELDS
from .columns import format_cell
from .footers import Row, find_footer_start
from .header import N_HEAD_ROWS, Header, LoadRequest, name_empty_cells
from .header_names import (
    choose_codes_or_labels,
    drop_trailing_blanks,
    find_aliases,
    has_blanks_or_repeats,
    join_header_rows,
)
from .header_rows import (
    MAX_EXTRA_HEADER_ROWS,
    count_label_rows,
    count_metadata_rows,
    resembles_data,
)


@dataclass(frozen=True)
class _FirstRows:
    """A table's first rows, sorted into the header's and the data's.

    Attributes
    ----------
    texts : list of list of str
        Every row's cells.
    numbers : list of int
        Every row's number in the file.
    main : int
        The position of the main row.
    lower : list of int
        The positions of the rows below it that continue the header.
    data : list of list of str
        The cells of the rows of data.
    """

    texts: list[list[str]]
    numbers: list[int]
    main: int
    lower: list[int]
    data: list[list[str]]

    @property
    def main_row(self) -> list[str]:
        """The cells of the main row."""
        return self.texts[self.main]

    def list_title_rows(self, start: int) -> list[int]:
        """List the numbers of the filled rows above the position `start`."""
        return [self.numbers[position] for position in range(start) if any(self.texts[position])]


class _Candidate(NamedTuple):
    """One way to read a header: its rows' positions from the top down, and its column names.

    `is_joined` is whether the names join all those rows. If not, the others are skipped.
    """

    positions: list[int]
    names: list[str]
    is_joined: bool


def read_header(
    top: Sequence[Row], place: int, wanted: LoadRequest, owner: str, grid: bool = False
) -> tuple[Header, list[Note]]:
    """Read the header: the main row alone if it serves, or else joined with the rows round it.

    Parameters
    ----------
    top : sequence of Row
        The table's first `N_HEAD_ROWS` rows, or all if it has fewer.
    place : int
        The position of the main row in `top`.
    wanted : LoadRequest
        Chooses the columns to load, or refuses a candidate.
    owner : str
    grid : bool
        Whether the table is a spreadsheet. No stray separator can add a cell there, so columns of
        data may go on past the last name.

    Returns
    -------
    header : Header
    notes : list of Note
        A note on the rows that were joined or skipped, if the header has several.
    """
    first_rows = _sort_first_rows(top, place, wanted)
    min_width = 0
    if grid:
        min_width = max((len(drop_trailing_blanks(row)) for row in first_rows.data), default=0)

    single_row_errors = []
    joined_errors = []
    for candidate in _list_candidates(first_rows, wanted.hints):
        try:
            header = _build_header(candidate, first_rows, min_width, wanted, owner)
        except InputError as error:
            if candidate.is_joined:
                error.args = (f"{error} The header {_describe_join(candidate, first_rows)}.",)
                joined_errors.append(error)
            else:
                single_row_errors.append(error)
        else:
            return header, _note_extra_rows(candidate, first_rows, header.names, owner)

    if len(first_rows.main_row) > 1 and resembles_data(first_rows.main_row, first_rows.data):
        return _build_nameless_header(first_rows, wanted, owner), []
    main_names = drop_trailing_blanks(first_rows.main_row)
    main_row_is_incomplete = has_blanks_or_repeats(main_names) or "" in main_names
    if joined_errors and main_row_is_incomplete:
        raise joined_errors[-1]
    raise single_row_errors[0]


def _sort_first_rows(top: Sequence[Row], main: int, wanted: LoadRequest) -> _FirstRows:
    """Sort the rows below the main row, at position `main` in `top`, into header and data."""
    texts = [list(map(format_cell, cells)) for _, cells in top] or [[]]
    below = [position for position in range(main + 1, len(texts)) if any(texts[position])]
    if len(top) < N_HEAD_ROWS:  # the whole table, so any footer is here too
        footer_start = find_footer_start([top[position] for position in below], len(texts[main]))
        below = below[:footer_start]
    rows_below = [texts[position] for position in below]
    n_lower = max(
        count_label_rows(texts[main], rows_below, wanted.hints, wanted.missing),
        count_metadata_rows(rows_below),
    )
    return _FirstRows(
        texts=texts,
        numbers=[row_number for row_number, _ in top],
        main=main,
        lower=below[:n_lower],
        data=[row for row in rows_below[n_lower:] if any(row[1:])],
    )


def _list_candidates(first_rows: _FirstRows, hints: Collection[str]) -> list[_Candidate]:
    """List the ways to read the header, likeliest first. `hints` are the names looked for."""
    texts = first_rows.texts
    upwards = range(first_rows.main - 1, -1, -1)
    upper = list(takewhile(lambda position: any(texts[position][1:]), upwards))  # up to a title
    upper = upper[:MAX_EXTRA_HEADER_ROWS]

    joined_candidates = []
    for n_upper in range(len(upper) + 1):
        positions = [*reversed(upper[:n_upper]), first_rows.main, *first_rows.lower]
        if len(positions) > 1:
            names = join_header_rows([texts[position] for position in positions])
            joined_candidates.append(_Candidate(positions, names, is_joined=True))

    single_candidates = _list_single_row_candidates(first_rows, hints, has_upper_row=bool(upper))
    if first_rows.lower and _main_row_needs_lower_rows(first_rows):
        return joined_candidates + single_candidates
    return single_candidates + joined_candidates


def _list_single_row_candidates(
    first_rows: _FirstRows, hints: Collection[str], has_upper_row: bool
) -> list[_Candidate]:
    """List the candidates in which each name comes from one row, likeliest first.

    The main row comes first, unless it names no id and the row below or above it does. `hints`
    are the names looked for, and `has_upper_row` is whether the row above may be in the header.
    """
    main_row = first_rows.main_row
    main_names = drop_trailing_blanks(main_row)
    positions = [first_rows.main, *first_rows.lower]
    lower_rows = [first_rows.texts[position] for position in first_rows.lower]

    candidates = [_Candidate(positions, main_names, is_joined=False)]
    for lower_row in lower_rows:
        names = choose_codes_or_labels(main_row, lower_row, hints)
        candidates.append(_Candidate(positions, names, is_joined=False))

    main_row_lacks_id = not _names_an_id(main_names)
    if lower_rows and main_row_lacks_id and _names_an_id(lower_rows[0]):
        names = choose_codes_or_labels(lower_rows[0], main_row, hints)
        candidates.insert(0, _Candidate(positions, names, is_joined=False))

    if has_upper_row:
        upper_names = drop_trailing_blanks(first_rows.texts[first_rows.main - 1])
        if len(upper_names) == len(main_names) and not has_blanks_or_repeats(upper_names):
            names = choose_codes_or_labels(upper_names, main_row, hints)
            candidate = _Candidate([first_rows.main - 1, *positions], names, is_joined=False)
            if main_row_lacks_id and _names_an_id(upper_names):
                candidates.insert(0, candidate)
            else:
                candidates.append(candidate)
    return candidates


def _names_an_id(names: Sequence[str]) -> bool:
    """Tell whether a row has one of the usual names for a column of ids, such as GEOID."""
    id_keys = set(map(normalise_name, ID_FIELDS))
    return any(normalise_name(name) in id_keys for name in names)


def _main_row_needs_lower_rows(first_rows: _FirstRows) -> bool:
    """Tell whether the main row is blank or repeats itself over columns that the header names."""
    header_rows = first_rows.texts[first_rows.main :][: 1 + len(first_rows.lower)]
    columns = zip_longest(*header_rows, fillvalue="")
    main_cells = [cells[0] for position, cells in enumerate(columns) if position == 0 or any(cells)]
    return has_blanks_or_repeats(main_cells)


def _build_header(
    candidate: _Candidate, first_rows: _FirstRows, min_width: int, wanted: LoadRequest, owner: str
) -> Header:
    """Build the header that a candidate gives, or raise InputError if it lacks what is wanted.

    Columns without a name are added on the right until there are `min_width`.
    """
    cells = candidate.names
    if cells:
        cells = cells + [""] * (min_width - len(cells))
    if len(cells) < 2:
        raise InputError(
            f"{owner} has no header row with two or more columns. Save it as CSV, with commas, "
            "semicolons or tabs."
        )
    header = Header(name_empty_cells(cells), first_rows.data)
    chosen_columns = _choose_columns(header, wanted, owner)

    nearby_rows = [first_rows.texts[position] for position in first_rows.lower]
    if first_rows.main > 0:
        nearby_rows.append(first_rows.texts[first_rows.main - 1])
    row_width = len(first_rows.main_row)
    n_spare_cells = 0
    if all(len(row) == row_width for row in first_rows.data):
        n_spare_cells = max(row_width - len(header.names), 0)
    return replace(
        header,
        chosen_columns=chosen_columns,
        height=candidate.positions[-1] + 1,
        title_rows=first_rows.list_title_rows(candidate.positions[0]),
        aliases=find_aliases(header.names, nearby_rows),
        n_spare_cells=n_spare_cells,
    )


def _build_nameless_header(first_rows: _FirstRows, wanted: LoadRequest, owner: str) -> Header:
    """Build the header of a table whose main row is data. Its columns go by their positions."""
    texts = first_rows.texts
    width = len(first_rows.main_row)
    start = first_rows.main
    while start > 0:  # the data may begin further up
        row_above = texts[start - 1]
        if len(row_above) != width or not resembles_data(row_above, first_rows.data):
            break
        start -= 1
    header = Header(
        names=name_empty_cells([""] * width),
        rows=[row for row in texts[start:] if any(row[1:])],
        height=start,
        title_rows=first_rows.list_title_rows(start),
    )
    try:
        return replace(header, chosen_columns=_choose_columns(header, wanted, owner))
    except InputError as error:
        cells = format_list(header.rows[0], 4)
        error.args = (f"{owner} seems to have no header row: it starts with {cells}. {error}",)
        raise


def _choose_columns(header: Header, wanted: LoadRequest, owner: str) -> list[str]:
    """List the wanted columns, each once. Refuse a name that several columns have."""
    columns = list(dict.fromkeys(wanted.select(header)))
    name_counts = Counter(header.names)
    ambiguous = [name for name in columns if name_counts[name] > 1]
    if ambiguous:
        raise InputError(
            f"{owner} has several columns called {format_list(ambiguous)}. Rename all but one."
        )
    return columns


def _describe_join(candidate: _Candidate, first_rows: _FirstRows) -> str:
    """Say which rows a joined candidate spans, to complete a sentence about "The header"."""
    first = first_rows.numbers[candidate.positions[0]]
    last = first_rows.numbers[candidate.positions[-1]]
    return f"spans rows {first} to {last}, which were joined"


def _note_extra_rows(
    candidate: _Candidate, first_rows: _FirstRows, names: list[str], owner: str
) -> list[Note]:
    """Write a note on the rows that were joined or skipped to get these column `names`, if any."""
    if len(candidate.positions) == 1:
        return []
    if candidate.is_joined:
        join = _describe_join(candidate, first_rows)
        return [Note("layout", f"The header of {owner} {join}: {format_list(names, 12)}.")]
    skipped = [first_rows.numbers[position] for position in candidate.positions[1:]]
    message = f"Skipped rows {format_list(skipped)} of {owner}, which are further column labels."
    return [Note("skipped-rows", message)]
