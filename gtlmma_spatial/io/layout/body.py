"""From the rows below a header to columns."""

import itertools
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import listing
from ...errors import InputError
from .columns import header_text
from .footers import TAIL, Row, filled, footer_start, is_remark
from .header import Header

_CHUNK = 20_000


def _marked(rows: Iterable[Row], width: int) -> Iterator[tuple[Row, bool]]:
    """Each row that is not empty, and whether it belongs to the footer."""
    held: deque[Row] = deque()
    for row in rows:
        if any(row[1]) or 0 in row[1]:
            held.append(row)
            if len(held) > TAIL:
                yield held.popleft(), False
    tail = [row for row in held if any(map(header_text, row[1]))]
    start = footer_start(tail, width)
    yield from ((row, place >= start) for place, row in enumerate(tail))


def read_body(
    header: Header,
    rows: Iterable[Row],
    owner: str,
    dtype: Any,
    only: Collection[int] | None,
    above: Sequence[pd.DataFrame] = (),
) -> tuple[pd.DataFrame, list[Note]]:
    """The chosen columns, indexed by row number, without remarks and totals.

    `only` are the rows to keep, if not all. `above` are earlier rows that are columns already.
    """
    width, places, skipped = len(header.names), header.places, list(header.titles)

    def data() -> Iterator[tuple[Any, ...]]:
        for (number, cells), footer in _marked(rows, width):
            if footer:
                skipped.append(number)
            elif len(cells) in (width, width + header.spare) or (
                len(cells) > width and not filled(cells[width:])
            ):
                yield number, *map(cells.__getitem__, places)
            elif len(texts := filled(cells)) > 1 and not is_remark(texts, fits=False):
                raise InputError(
                    f"Row {number} of {owner} has {len(cells)} cells and the header has {width}. "
                    "Look there for a cut-off line, or for a separator inside an unquoted value."
                )
            elif texts:
                skipped.append(number)

    parts, stream = list(above), data()
    while chunk := list(itertools.islice(stream, _CHUNK)):
        numbers, *columns = zip(*chunk, strict=True)
        part = pd.DataFrame(dict(enumerate(map(list, columns))), list(numbers), dtype=dtype)
        parts.append(part if only is None else part[part.index.isin(only)])
    if not parts:
        raise InputError(f"{owner} has a header but no rows. Check that it was saved whole.")
    frame = pd.concat(part.set_axis(header.chosen, axis=1) for part in parts)
    if len(frame.columns) > 1:  # exports pasted together repeat their header
        again = frame[frame.iloc[:, 0].isin(frame.columns[:1])]
        again = again[(again.astype(str) == list(frame.columns)).all(axis=1)]
        frame = frame.drop(again.index) if len(again) else frame
        skipped += list(again.index)
    message = (
        f"Skipped rows {listing(sorted(skipped))} of {owner}, which are a title, a remark or a "
        "total."
    )
    return frame, [Note("skipped-rows", message)] * bool(skipped)
