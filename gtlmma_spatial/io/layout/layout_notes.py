"""Notes that tell the user how a table's columns were understood.

A *plain* table is long, with the columns zipcode, city and date, and needs no note.
"""

import re
import shlex

from ..._support.notes import Note
from ..._support.text import format_list, normalise_name
from .header import is_placeholder_name
from .missing_options import suggest_key_options
from .table_layout import TableLayout

_LIKE_A_PERIOD = re.compile(
    r"(?<![0-9])(19|20)[0-9]{2}(?![0-9]{3})|[0-9]+/[0-9]+|\b[qh][1-4]\b|^annual|^half", re.I
)
_DAYS_IN_THREE_MONTHS = "90"


def describe_layout(layout: TableLayout) -> list[Note]:
    """Write a note on each way in which the table was read differently from a plain one."""
    messages = [*_describe_shape(layout), *_describe_keys(layout), *_describe_time(layout)]
    return [Note("layout", message) for message in messages]


def _describe_shape(layout: TableLayout) -> list[str]:
    """Say which columns were split, and whether units or periods run across."""
    messages = [
        f"Column {name!r} was split into {format_list(parts)}."
        for name, parts in layout.packed.items()
    ]
    if layout.unit_columns:
        messages.append(
            f"{layout.table_name} has dates down and one column per unit "
            f"({format_list(layout.unit_columns, 3)}); their values are read as "
            f"{layout.options.y!r}."
        )
    elif layout.periods:
        variables = format_list(map(repr, layout.periods))
        messages.append(
            f"{layout.table_name} has one column per period; their values are read as {variables}."
        )
    return messages


def _describe_keys(layout: TableLayout) -> list[str]:
    """Say which columns were taken for the id and the other keys, unless that is obvious."""
    y = layout.options.y
    assignments = ", ".join(
        f"{role} is {_quote_columns(columns)}" for role, columns in layout.roles.items() if columns
    )
    if layout.header.nameless:
        return [
            f"{layout.table_name} has no header row, so its columns go by their places: "
            f"{assignments}, y is {layout.value_columns[y]!r}. Name others in that way with --id, "
            "--time, --region and --y."
        ]
    if layout.publisher:
        if layout.reads_headline_series and not layout.periods:
            assignments += f", y is {y!r}"
        return [f"{layout.table_name} has {layout.publisher.name}'s layout: {assignments}."]

    id_columns = _quote_columns(layout.roles["id"])
    id_was_guessed = not (layout.unit_columns or layout.options.id)
    if id_was_guessed and normalise_name(layout.format_role("id")) not in ("", "zipcode"):
        return [f"Units are identified by {id_columns}. Name another column with --id."]
    if len(layout.roles["id"]) > 1:
        return [f"Units are identified by {id_columns}."]
    return []


def _describe_time(layout: TableLayout) -> list[str]:
    """Say which columns were combined into dates, or point to one that may hold unread dates."""
    date_columns = layout.roles["time"]
    if len(date_columns) > 1:
        return [f"Dates are made from {_quote_columns(date_columns)}."]
    if date_columns or layout.periods:
        return []
    key_options = suggest_key_options(layout)
    if not key_options:
        return []
    return [
        f"{layout.table_name} has no 'date' column, so it is one cross-section. If it is a "
        f"panel, add {shlex.join(key_options)}."
    ]


def _quote_columns(columns: list[str]) -> str:
    """Write the columns of one key for a message, as 'state' with 'county'."""
    return " with ".join(map(repr, columns))


def note_rolling_windows(layout: TableLayout) -> list[Note]:
    """Write a note if the table's first rows show that each covers three months."""
    if layout.publisher is None:
        return []
    if days_column := layout.find_publisher_column("days"):
        is_rolling = _DAYS_IN_THREE_MONTHS in layout.header.sample(days_column)
    elif level_column := layout.find_publisher_column("level"):
        levels = {level.lower() for level in layout.header.sample(level_column)}
        is_rolling = not levels.isdisjoint(layout.publisher.rolling_levels)
    else:
        is_rolling = False
    if not is_rolling:
        return []
    message = (
        f"{layout.publisher.name}'s rows in {layout.table_name} are rolling three-month windows, "
        "dated by their last month. A count is three months' worth, and a price lags by about a "
        "month. Successive rows share two months, so errors one or two months ahead look small."
    )
    return [Note("rolling-window", message)]


def note_unread_periods(layout: TableLayout) -> list[Note]:
    """Write a note on any columns of a wide table that look like periods and were not read."""
    if not layout.periods:
        return []
    y_columns = list(layout.periods[layout.options.y])
    first_period = min(layout.names.index(name) for name in y_columns)
    used_columns = {*layout.period_columns, *layout.value_columns.values(), *layout.role_columns}
    unread_columns = []
    for position, name in enumerate(layout.names):
        is_blank_among_periods = is_placeholder_name(name) and position > first_period
        if name not in used_columns and (_LIKE_A_PERIOD.search(name) or is_blank_among_periods):
            unread_columns.append(name)
    if not unread_columns:
        return []
    names = format_list(map(repr, unread_columns), 12)
    message = (
        f"These columns look like periods but were not read: {names}. If one belongs to the "
        f"series, name it in the manner of {y_columns[0]!r}."
    )
    return [Note("unread-columns", message)]
