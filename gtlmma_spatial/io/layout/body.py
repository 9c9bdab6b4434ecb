"""Turning the rows below a header into a frame, without the remarks and totals among them.

Throughout, `owner` is how messages refer to the table.
"""

import itertools
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_list
from ...errors import InputError
from .columns import format_cell
from .footers import N_TAIL_ROWS, Row, find_footer_start, is_remark, list_filled_texts
from .header import Header

_ROWS_PER_BATCH = 20_000  # bounds the memory that cells take as Python objects


def read_body(
    header: Header,
    rows: Iterable[Row],
    owner: str,
    dtype: Any,
    only: Collection[int] | None,
    above: Sequence[pd.DataFrame] = (),
) -> tuple[pd.DataFrame, list[Note]]:
    """Load the header's chosen columns from the rows of data.

    Parameters
    ----------
    header : Header
    rows : iterable of Row
        The rows below the header, or below those in `above`, to the end of the table.
    owner : str
    dtype : dtype
        The type of every column.
    only : collection of int or None
        The numbers of the rows to keep. None keeps all.
    above : sequence of DataFrame
        Earlier rows that a faster parser has already cut into the chosen columns.

    Returns
    -------
    frame : DataFrame
        The chosen columns, indexed by row number in the file.
    notes : list of Note
        A note on the skipped rows, if there are any.
    """
    skipped_rows = list(header.title_rows)
    records = _iterate_records(rows, header, owner, skipped_rows)
    batches = list(above)
    while next_records := list(itertools.islice(records, _ROWS_PER_BATCH)):
        row_numbers, *columns = zip(*next_records, strict=True)
        cells_by_position = {position: list(cells) for position, cells in enumerate(columns)}
        batch = pd.DataFrame(cells_by_position, list(row_numbers), dtype=dtype)
        batches.append(batch if only is None else batch[batch.index.isin(only)])
    if not batches:
        raise InputError(f"{owner} has a header but no rows. Check that it was saved whole.")
    frame = pd.concat(batch.set_axis(header.chosen_columns, axis=1) for batch in batches)

    repeated_headers = _find_repeated_headers(frame)
    if repeated_headers:
        frame = frame.drop(repeated_headers)
        skipped_rows += repeated_headers
    if not skipped_rows:
        return frame, []
    message = (
        f"Skipped rows {format_list(sorted(skipped_rows))} of {owner}, which are a title, a "
        "remark or a total."
    )
    return frame, [Note("skipped-rows", message)]


def _iterate_records(
    rows: Iterable[Row], header: Header, owner: str, skipped_rows: list[int]
) -> Iterator[tuple[Any, ...]]:
    """Yield a tuple for each row of data: its number, and then its cells in the chosen columns.

    The numbers of remarks and totals are appended to `skipped_rows`. A row of data with the wrong
    number of cells is an error.
    """
    width = len(header.names)
    usual_widths = (width, width + header.n_spare_cells)
    chosen_positions = header.chosen_positions
    for (row_number, cells), in_footer in _flag_footer_rows(rows, width):
        if in_footer:
            skipped_rows.append(row_number)
            continue
        if len(cells) in usual_widths or _has_only_empty_extra_cells(cells, width):
            yield row_number, *[cells[position] for position in chosen_positions]
            continue
        texts = list_filled_texts(cells)
        if len(texts) > 1 and not is_remark(texts, fits_header=False):
            raise InputError(
                f"Row {row_number} of {owner} has {len(cells)} cells and the header has {width}. "
                "Look there for a cut-off line, or for a separator inside an unquoted value."
            )
        if texts:
            skipped_rows.append(row_number)


def _has_only_empty_extra_cells(cells: Sequence[Any], width: int) -> bool:
    """Tell whether a row is longer than the header's `width`, but only by empty cells."""
    return len(cells) > width and not list_filled_texts(cells[width:])


def _flag_footer_rows(rows: Iterable[Row], width: int) -> Iterator[tuple[Row, bool]]:
    """Yield each row that is not empty, and whether it belongs to the footer.

    The last `N_TAIL_ROWS` rows are held back until the end of the table shows where the footer
    starts. `width` is the number of columns in the header.
    """
    held_back: deque[Row] = deque()
    for row in rows:
        _, cells = row
        if any(cells) or 0 in cells:  # a spreadsheet's zero is a value
            held_back.append(row)
            if len(held_back) > N_TAIL_ROWS:
                yield held_back.popleft(), False
    tail = [(row_number, cells) for row_number, cells in held_back if any(map(format_cell, cells))]
    footer_start = find_footer_start(tail, width)
    for position, row in enumerate(tail):
        yield row, position >= footer_start


def _find_repeated_headers(frame: pd.DataFrame) -> list[int]:
    """List the numbers of the rows that repeat the column names, as pasted exports do."""
    if len(frame.columns) < 2:
        return []
    suspects = frame[frame.iloc[:, 0].isin(frame.columns[:1])]
    repeats_every_name = (suspects.astype(str) == list(frame.columns)).all(axis=1)
    return list(suspects.index[repeats_every_name])
