"""Which rows are the header."""

from collections.abc import Collection, Sequence
from itertools import pairwise, takewhile, zip_longest
from typing import Any

from ..._support.text import key
from ...dates.forms import any_span
from ..values.annotations import is_gap, is_value
from ..values.cells import trimmed
from .columns import header_text
from .header import Wanted
from .header_names import _ragged

_MOST_ROWS = 4  # of a header, above or below its likeliest row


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


def _is_data(row: list[str], below: list[list[str]]) -> bool:
    """Whether a supposed header is like the rows below it, in each column where those agree."""

    def kind(text: str) -> tuple[bool, bool]:
        return is_value(text), bool(any_span(text))

    for text, *cells in zip_longest(row, *below, fillvalue=""):
        kinds = {kind(cell) for cell in cells if not is_gap(cell)}
        if len(kinds) == 1 and not is_gap(text) and kind(text) not in kinds:
            return False
    return bool(below) and any(map(is_value, row))
