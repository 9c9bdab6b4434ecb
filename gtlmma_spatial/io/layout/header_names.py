"""Making one name for each column from a header of several rows.

A row is a list of its cells as text. A *heading* is a filled cell of an upper row. It stands over
its own column and over the empty cells to its right, as a spreadsheet's merged cell does, unless
it is centred over a group of names that recurs.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import zip_longest

from ..._support.text import normalise_name
from ...dates.forms import parse_span_in_any_order
from .header import is_placeholder_name


def drop_trailing_blanks(row: Sequence[str]) -> list[str]:
    """Copy a row without the empty cells at its end."""
    cells = list(row)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def has_blanks_or_repeats(names: Sequence[str]) -> bool:
    """Tell whether a row fails to name its columns apart. Only its first cell may be empty."""
    return "" in names[1:] or len(set(names)) < len(names)


def join_header_rows(rows: Sequence[list[str]]) -> list[str]:
    """Make one name for each column from a header's rows, which are given from the top down.

    The rows ["", "2020", "", "2021", ""] and ["id", "Q1", "Q2", "Q1", "Q2"] give "id", "2020 Q1",
    "2020 Q2", "2021 Q1" and "2021 Q2".
    """
    names: list[str] = []
    for row in reversed(rows):
        name_counts = Counter(names)
        longer_names = []
        for heading, names_below in _group_under_headings(_align_left(row, names), names):
            longer_names += _prefix_heading(heading, names_below, name_counts)
        names = longer_names
    return drop_trailing_blanks(names)


def _align_left(upper_row: list[str], names: list[str]) -> list[str]:
    """Move headings that are centred, or set right, to the first of the `names` in their groups.

    Above ["id", "a", "b", "c", "a", "b", "c"], the row ["", "", "X", "", "", "Y", ""] becomes
    ["", "X", "", "", "Y", "", ""]. Any row without just one heading to a group is left as it is.
    """
    row = upper_row + [""] * (len(names) - len(upper_row))
    recurring = {name for name, count in Counter(names).items() if name and count > 1}
    without_heading = [
        place for place, name in enumerate(names) if name in recurring and not row[place]
    ]
    if not without_heading:
        return upper_row
    first = without_heading[0]
    starts = [place for place, name in enumerate(names) if name == names[first]]
    first_group = names[starts[0] : starts[1]]
    begins_earlier = first > 0 and names[first - 1] in recurring.intersection(first_group)
    if starts[0] < first or begins_earlier:
        return upper_row

    ends = [*starts[1:], min(starts[-1] + len(first_group), len(names))]
    for start, end in zip(starts, ends, strict=True):
        headed = [place for place in range(start, end) if row[place] and names[place] in recurring]
        if len(headed) != 1:
            return upper_row
        heading = row[headed[0]]
        row[headed[0]] = ""
        row[start] = heading
    return row


def _group_under_headings(upper_row: list[str], names: list[str]) -> list[tuple[str, list[str]]]:
    """Pair each heading in `upper_row` with the `names` that it stands over, from left to right.

    Names to the left of the first heading get the heading "".
    """
    groups: list[tuple[str, list[str]]] = []
    names_below: list[str] = []
    for heading, name in zip_longest(upper_row, names, fillvalue=""):
        if heading or not groups:
            names_below = []
            groups.append((heading, names_below))
        names_below.append(name)
    return groups


def _prefix_heading(heading: str, names_below: list[str], name_counts: Counter[str]) -> list[str]:
    """Return the names under a heading, with the heading put before those that need it.

    A name needs it if it is directly below, if it occurs twice in its row, or if the two make a
    date. `name_counts` says how often each name occurs in the whole row.
    """
    stands_over_periods = len(names_below) > 1 and all(
        map(parse_span_in_any_order, names_below[:2])
    )
    any_name_repeats = any(name_counts[name] > 1 for name in names_below if name)
    names = []
    for position, name in enumerate(names_below):
        if stands_over_periods and parse_span_in_any_order(name):
            needs_heading = any_name_repeats  # a heading over years is no part of the first one
        elif position == 0:
            needs_heading = True
        elif not name:
            needs_heading = False
        else:
            makes_date = bool(
                parse_span_in_any_order(heading) and parse_span_in_any_order(f"{heading} {name}")
            )
            needs_heading = name_counts[name] > 1 or makes_date
        names.append(f"{heading} {name}".strip() if needs_heading and heading != name else name)
    return names


def choose_codes_or_labels(
    codes: list[str], labels: list[str], hints: Collection[str]
) -> list[str]:
    """Name each column by its cell in a row of codes, or else by that in a row of labels.

    The label is taken if the code is empty, or if the label is among the `hints`, the names that
    the reader is looking for. The user may thus ask for a column by either.
    """
    hint_keys = set(map(normalise_name, hints))
    pairs = zip_longest(drop_trailing_blanks(codes), drop_trailing_blanks(labels), fillvalue="")
    return [
        label if normalise_name(label) in hint_keys or not code else code for code, label in pairs
    ]


def find_aliases(names: list[str], nearby_rows: Iterable[list[str]]) -> dict[str, str]:
    """Map column names to their cells in the first of `nearby_rows` that tells them all apart.

    The first column is left out, since it labels the rows. Without such a row the result is empty.
    """
    n_named = sum(not is_placeholder_name(name) for name in names[1:])
    for row in nearby_rows:
        aliases = {name: text for name, text in zip(names[1:], row[1:], strict=False) if text}
        if n_named > 1 and len(set(aliases.values())) == n_named:
            return aliases
    return {}
