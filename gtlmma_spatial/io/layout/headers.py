"""Finding the header among a table's first rows, and joining one that spans several."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile, zip_longest
from typing import Any

from ..._support.notes import Note
from ..._support.text import key, listing
from ...dates.forms import any_span
from ...errors import InputError
from ..values.annotations import is_gap, is_value
from ..values.cells import trimmed
from ..values.ids import ID_FIELDS
from .columns import header_text
from .footers import Row, footer_start

HEAD = 60
_MOST_ROWS = 4  # of a header, above or below its likeliest row


@dataclass(frozen=True)
class Header:
    """A table's column names, and its first rows of data as text.

    `chosen` are the columns to load. The data start after `height` rows, and those numbered in
    `titles` were skipped. `aliases` are the columns' other names, from a row of codes or labels.
    Rows may have `spare` further cells, in columns without a name.
    """

    names: list[str]
    rows: list[list[str]]
    chosen: Sequence[str] = ()
    height: int = 0
    titles: Sequence[int] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    spare: int = 0

    @property
    def places(self) -> list[int]:
        """Where the chosen columns are in a row."""
        places = {name: place for place, name in enumerate(self.names)}
        return [places[name] for name in self.chosen]

    @property
    def nameless(self) -> bool:
        """Whether the table has no header row."""
        return all(map(unnamed, self.names))

    def sample(self, name: str) -> list[str]:
        """The filled cells of a column."""
        place = self.names.index(name)
        return [row[place] for row in self.rows if len(row) > place and row[place]]


@dataclass(frozen=True)
class Wanted:
    """What to read of a table.

    `select` names the columns to load, or refuses the header. `hints` are names likely to be in
    the header, `missing` further words for a missing number, and `rows` the only rows to keep.
    """

    select: Callable[[Header], Iterable[str]]
    hints: Collection[str] = ()
    missing: Collection[str] = ()
    rows: Collection[int] | None = None


def unnamed(name: str) -> bool:
    """Whether a name only stands in for an empty header cell."""
    return bool(re.fullmatch(r"\(column [0-9]+\)", name))


def _dated(texts: Sequence[str]) -> bool:
    """Whether a row ends in periods that run one way."""
    dates = [found.start for text in [*filter(None, texts)][-6:] if (found := any_span(text))]
    ways = {(a < b) - (a > b) for a, b in pairwise(dates)}
    return len(dates) >= 3 and ways in ({1}, {-1})


def _measures(texts: Sequence[str]) -> bool:
    """Whether a row holds numbers that are no periods."""
    return any(is_value(text) and not any_span(text) for text in texts)


def _parts_of_years(texts: Sequence[str]) -> int:
    """How many cells are such as Jan or Q1, which a header repeats under each year."""
    parts = {text for text in set(texts) if text[:1].isalpha() and any_span(f"2000 {text}")}
    return sum(text in parts for text in texts) if len(parts) > 1 else 0


def find_header(
    rows: Sequence[Sequence[Any]], hints: Collection[str]
) -> tuple[tuple[int, int], int]:
    """How much the likeliest row looks like a header, and its place.

    That is the row with the most expected names, or else the first that is reasonably full.
    """
    wanted = set(map(key, hints))
    texts = [[header_text(cell)[:200] for cell in row] for row in rows] or [[]]
    names = [set(map(key, row)) - {""} for row in texts]
    sizes = [max(len(own), _parts_of_years(row)) for own, row in zip(names, texts, strict=True)]
    full = 0.6 * max(sizes)
    hits = [len(row & wanted) if len(row) > 1 else 0 for row in names]
    first = next(place for place, size in enumerate(sizes) if size >= full)
    hits[first] += _dated(texts[first]) or _parts_of_years(texts[first]) > 4
    for place in range(first + 1, len(texts)):  # a series among the data may bear a wanted name
        if hits[place] == 1 and key(texts[place][0]) not in wanted and _measures(texts[place]):
            hits[place] = 0
    place = max(range(len(names)), key=lambda place: (hits[place], min(sizes[place], full)))
    return (hits[place], sizes[place]), place


def _labels_below(header: list[str], rows: list[list[str]], wanted: Wanted) -> int:
    """How many of these rows go on with the header: they have words where the rest have values."""

    def periods(row: list[str]) -> bool:
        if not _ragged(header) or sum(map(bool, map(any_span, row))) < 2 or _measures(row):
            return False
        return key(row[0]) in map(key, wanted.hints) or (not row[0] and bool(rows[-1][0]))

    def wordy(row: list[str]) -> bool:
        return not any(map(is_value, row)) or periods(row)

    top = list(takewhile(wordy, rows[:_MOST_ROWS]))
    below = list(zip_longest(*rows[len(top) : len(top) + 10], fillvalue=""))
    declared = {trimmed(word).lower() for word in wanted.missing}

    def labels(row: list[str]) -> bool:
        return any(
            not is_gap(text)
            and text.lower() not in declared
            and any(map(is_value, cells))
            and all(is_value(cell) or is_gap(cell) for cell in cells)
            for text, cells in zip(row, below, strict=False)
        )

    return max((place + 1 for place, row in enumerate(top) if labels(row)), default=0)


def _about_series(rows: list[list[str]]) -> int:
    """In a table with dates down, how many rows describe its series before the first date."""
    start = next((n for n, row in enumerate(rows) if any_span(row[0])), len(rows))
    dates = [row[0] for row in rows[start : start + 6]]
    if len(set(dates)) < max(len(dates), 3) or not all(map(any_span, dates)):
        return 0
    # A row with no label is one of codes, or else it has lost its date.
    codes = (len({*map(len, row[1:])} - {0}) == 1 or not _measures(row) for row in rows[:start])
    return start if all(row[0] or coded for row, coded in zip(rows, codes, strict=False)) else 0


def _aliases(names: list[str], others: Iterable[list[str]]) -> dict[str, str]:
    """The columns' names in the first of the `others` rows that tells them all apart."""
    for row in others:
        found = {name: text for name, text in zip(names[1:], row[1:], strict=False) if text}
        if len(set(found.values())) == sum(not unnamed(name) for name in names[1:]) > 1:
            return found
    return {}


def _merged(row: list[str], names: list[str]) -> list[tuple[str, list[str]]]:
    """Each filled cell of a row, with the names below it and below the empty cells that follow."""
    found: list[tuple[str, list[str]]] = []
    for text, name in zip_longest(row, names, fillvalue=""):
        if text or not found:
            found.append((text, []))
        found[-1][1].append(name)
    return found


def _joined(rows: Sequence[list[str]]) -> list[str]:
    """One name for each column. A merged cell's text reaches the columns that need it to differ."""
    names: list[str] = []
    for row in reversed(rows):
        counts, parts = Counter(names), []
        for heading, below in _merged(row, names):
            periods = len(below) > 1 and all(map(any_span, below[:2]))
            repeated = any(counts[name] > 1 for name in below if name)
            for place, name in enumerate(below):
                if periods and any_span(name):  # a heading over years is no part of the first one
                    needed = repeated
                else:
                    dated = name and any_span(heading) and any_span(f"{heading} {name}")
                    needed = not place or bool(name and (counts[name] > 1 or dated))
                parts.append(f"{heading} {name}".strip() if needed and heading != name else name)
        names = parts
    while names and not names[-1]:
        names.pop()
    return names


def _ragged(names: Sequence[str]) -> bool:
    return "" in names[1:] or len(set(names)) < len(names)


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


def _is_data(row: list[str], below: list[list[str]]) -> bool:
    """Whether a supposed header is like the rows below it, in each column where those agree."""

    def kind(text: str) -> tuple[bool, bool]:
        return is_value(text), bool(any_span(text))

    for text, *cells in zip_longest(row, *below, fillvalue=""):
        kinds = {kind(cell) for cell in cells if not is_gap(cell)}
        if len(kinds) == 1 and not is_gap(text) and kind(text) not in kinds:
            return False
    return bool(below) and any(map(is_value, row))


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
