"""Finding the header among a table's first rows, and joining one that spans several."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest

from ..._support.notes import Note
from ..._support.text import key, listing
from ...errors import InputError
from ..values.ids import ID_FIELDS
from .columns import header_text
from .footers import Row, footer_start
from .header import HEAD, Header, Wanted, unnamed
from .header_names import _aliases, _joined, _ragged
from .header_rows import _MOST_ROWS, _about_series, _is_data, _labels_below, find_header

__all__ = ["HEAD", "Header", "Wanted", "find_header", "read_header", "unnamed"]


def _head(names: list[str], data: list[list[str]], owner: str) -> Header:
    if len(names) < 2:
        raise InputError(
            f"{owner} has no header row with two or more columns. Save it as CSV, with commas, "
            "semicolons or tabs."
        )
    return Header([name or f"(column {n})" for n, name in enumerate(names, 1)], data)


def _select(head: Header, wanted: Wanted, owner: str) -> list[str]:
    chosen, counts = list(dict.fromkeys(wanted.select(head))), Counter(head.names)
    if repeated := [name for name in chosen if counts[name] > 1]:
        raise InputError(
            f"{owner} has several columns called {listing(repeated)}. Rename all but one."
        )
    return chosen


def _nameless(
    top: Sequence[Row], texts: list[list[str]], place: int, data: list[list[str]]
) -> Header:
    """The header of a table that has none, and has a row of data at `place`."""
    while place and len(texts[place - 1]) == len(texts[place]) and _is_data(texts[place - 1], data):
        place -= 1
    rows = [row for row in texts[place:] if any(row[1:])]
    names = [f"(column {n + 1})" for n in range(len(texts[place]))]
    return Header(names, rows, (), place, [top[n][0] for n in range(place) if any(texts[n])])


def _candidates(
    texts: list[list[str]], place: int, lower: list[int], hints: Collection[str]
) -> list[tuple[list[int], list[str], bool]]:
    """The rows and names of each possible header, the likeliest first, and whether it is joined."""
    upper = list(takewhile(lambda n: any(texts[n][1:]), range(place - 1, -1, -1)))[:_MOST_ROWS]
    own, wanted = _joined([texts[place]]), set(map(key, hints))

    def either(codes: int, labels: int) -> list[str]:
        """Under a row of codes with a row of labels, the user may name a column by either."""
        pairs = zip_longest(_joined([texts[codes]]), _joined([texts[labels]]), fillvalue="")
        return [label if key(label) in wanted or not code else code for code, label in pairs]

    singles = [
        ([place, *lower], names, False) for names in (own, *(either(place, n) for n in lower))
    ]

    def keyed(names: list[str]) -> bool:
        return any(key(name) in map(key, ID_FIELDS) for name in names)

    if lower and keyed(texts[lower[0]]) and not keyed(own):
        singles.insert(0, ([place, *lower], either(lower[0], place), False))
    if upper and len(above := _joined([texts[upper[0]]])) == len(own) and not _ragged(above):
        coded = [upper[0], place, *lower], either(upper[0], place), False
        singles.insert(0 if keyed(above) and not keyed(own) else len(singles), coded)
    blocks = [[*upper[:size][::-1], place, *lower] for size in range(len(upper) + 1)]
    stacks = [(rows, _joined([texts[n] for n in rows]), True) for rows in blocks if len(rows) > 1]
    columns = zip_longest(*texts[place:], fillvalue="")
    filled = [cells[0] for n, cells in enumerate(columns) if not n or any(cells[: 1 + len(lower)])]
    return [*stacks, *singles] if lower and _ragged(filled) else [*singles, *stacks]


def read_header(
    top: Sequence[Row], place: int, wanted: Wanted, owner: str, grid: bool = False
) -> tuple[Header, list[Note]]:
    """The header at `place`: that row alone if it serves, or else joined with those round it.

    In a `grid`, where no stray separator can add a cell, columns may go on past the header.
    """
    texts = [[header_text(cell) for cell in cells] for _, cells in top] or [[]]
    filled = [n for n in range(place + 1, len(texts)) if any(texts[n])]
    if len(top) < HEAD:  # the whole table, so any footer is here too
        filled = filled[: footer_start([top[n] for n in filled], len(texts[place]))]
    below = [texts[n] for n in filled]
    lower = filled[: max(_labels_below(texts[place], below, wanted), _about_series(below))]
    data = [texts[n] for n in filled[len(lower) :] if any(texts[n][1:])]
    width = max((len(_joined([row])) for row in data if grid), default=0)
    alone = stacked = None
    for block, names, joined in _candidates(texts, place, lower, wanted.hints):
        rows = [top[n][0] for n in block if top]
        spans = f"spans rows {rows[0]} to {rows[-1]}, which were joined" if joined else ""
        try:
            head = _head(names + [""] * (width - len(names)) * bool(names), data, owner)
            chosen = _select(head, wanted, owner)
        except InputError as error:
            if joined:
                error.args, stacked = (f"{error} The header {spans}.",), error
            else:
                alone = alone or error
            continue
        note = Note("layout", f"The header of {owner} {spans}: {listing(head.names, 12)}.")
        if not joined:
            message = (
                f"Skipped rows {listing(rows[1:])} of {owner}, which are further column labels."
            )
            note = Note("skipped-rows", message)
        titles = [top[n][0] for n in range(block[0]) if any(texts[n])]
        others = [*lower, *range(place)[-1:]]
        head = replace(head, chosen=chosen, height=block[-1] + 1, titles=titles)
        head = replace(head, aliases=_aliases(head.names, (texts[n] for n in others)))
        if len({len(row) for row in (texts[place], *data)}) == 1:
            head = replace(head, spare=max(len(texts[place]) - len(head.names), 0))
        return head, [note] * (len(block) > 1)
    if len(texts[place]) > 1 and _is_data(texts[place], data):
        head = _nameless(top, texts, place, data)
        try:
            return replace(head, chosen=_select(head, wanted, owner)), []
        except InputError as error:
            start = listing(head.rows[0], 4)
            error.args = (f"{owner} seems to have no header row: it starts with {start}. {error}",)
            raise
    assert alone
    own = _joined([texts[place]])
    raise stacked if stacked and (_ragged(own) or not all(own[:1])) else alone
