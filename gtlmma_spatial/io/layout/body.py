"""From the rows of a text file or a worksheet to columns."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import listing
from ...errors import InputError
from .footers import TAIL, Row, filled, footer_start, is_remark
from .headers import Header, Wanted

_CHUNK = 20_000


class Collector:
    """Gathers the chosen columns of the rows below a header, indexed by row number."""

    def __init__(self, header: Header, wanted: Wanted, owner: str, dtype: Any) -> None:
        self._header, self._only, self._owner, self._dtype = header, wanted.rows, owner, dtype
        self.width = len(header.names)
        places = {name: place for place, name in enumerate(header.names)}
        self.picks = [places[name] for name in header.chosen]
        self._parts: list[pd.DataFrame] = []
        self._skipped = list(header.titles)

    def add(self, part: pd.DataFrame) -> None:
        """Take rows that are already columns, in the order of `picks`."""
        part = part.set_axis(self._header.chosen, axis=1)
        self._parts.append(part if self._only is None else part[part.index.isin(self._only)])

    def _above_footer(self, rows: Iterable[Row]) -> Iterator[Row]:
        held: deque[Row] = deque()
        for row in rows:
            if any(row[1]) or 0 in row[1]:
                held.append(row)
                if len(held) > TAIL:
                    yield held.popleft()
        tail = [row for row in held if filled(row[1])]
        start = footer_start(tail, self.width)
        yield from tail[:start]
        self._skipped += [number for number, _ in tail[start:]]

    def _fitting(self, rows: Iterable[Row]) -> Iterator[tuple[Any, ...]]:
        width = self.width
        for number, cells in rows:
            if len(cells) == width or (len(cells) > width and not filled(cells[width:])):
                yield number, *map(cells.__getitem__, self.picks)
            elif len(texts := filled(cells)) > 1 and not is_remark(texts, fits=False):
                raise InputError(
                    f"Row {number} of {self._owner} has {len(cells)} cells and the header has "
                    f"{width}. Look there for a cut-off line, or for a separator inside an "
                    "unquoted value."
                )
            elif texts:
                self._skipped.append(number)

    def finish(self, rows: Iterable[Row]) -> tuple[pd.DataFrame, list[Note]]:
        """Take the remaining rows, and return the table with its notes."""
        stream = self._fitting(self._above_footer(rows))
        while chunk := list(itertools.islice(stream, _CHUNK)):
            numbers, *columns = zip(*chunk, strict=True)
            self.add(
                pd.DataFrame(dict(enumerate(map(list, columns))), list(numbers), dtype=self._dtype)
            )
        if not self._parts:
            raise InputError(
                f"{self._owner} has a header but no rows. Check that it was saved whole."
            )
        frame = pd.concat(self._parts)
        if len(frame.columns) > 1:  # exports pasted together repeat their header
            again = frame[frame.iloc[:, 0].isin(frame.columns[:1])]
            again = again[(again.astype(str) == list(frame.columns)).all(axis=1)]
            frame = frame.drop(again.index) if len(again) else frame
            self._skipped += list(again.index)
        message = (
            f"Skipped rows {listing(sorted(self._skipped))} of {self._owner}, which are a title, "
            "a remark or a total."
        )
        return frame, self._header.notes + [Note("skipped-rows", message)] * bool(self._skipped)
