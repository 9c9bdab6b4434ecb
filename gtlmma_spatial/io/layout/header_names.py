"""Column names from several rows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from ...dates.forms import any_span
from .header import unnamed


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
