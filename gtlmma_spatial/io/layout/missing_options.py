"""Guess all the options that a table still needs, so that one refusal gives a complete command.

The guesses are only offered, never acted on. Options are lists of words, as ["--time", "month"].
"""

import re

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.text import normalise_name, suggest_option
from ..values.ids import find_further_id_columns
from .compound_keys import find_year_and_part_columns
from .guesses import guess_time_columns, holds_dates, list_numeric_columns
from .key_columns import find_role_columns
from .table_layout import TableLayout
from .wide import group_yearly_columns

_NAMED_AS_PRICE = re.compile("price|value|rent|index|hpi")
_NAMED_AS_CODE = re.compile("(id|code|fips|rank)$")
_NAMED_AS_PERIOD = re.compile("date|period|year|quarter|month|week|^yr$")


def describe_missing_response(layout: TableLayout) -> AmbiguousInputError:
    """Build the error for a table without the column of --y, with a command for each likely one."""
    y = layout.options.y
    numeric_columns = list_numeric_columns(layout.header, _list_plain_columns(layout))
    choices = [
        ["--y", stem]
        for stem, years in group_yearly_columns(layout.names).items()
        if set(years) <= set(numeric_columns)
    ]
    if not choices:
        key_options = suggest_key_options(layout)
        keys = {*key_options, *layout.fips, *layout.coordinates, *layout.options.x}
        for role in ("id", "time"):
            keys.update(find_role_columns(layout, role, layout.names))
        responses = [
            name
            for name in numeric_columns
            if name not in keys and not _NAMED_AS_CODE.search(normalise_name(name))
        ]
        responses.sort(key=lambda name: not _NAMED_AS_PRICE.search(normalise_name(name)))
        choices = [["--y", name, *key_options] for name in responses]
    message = f"{layout.table_name} has no column {y!r} for --y. {suggest_option(y, layout.names)}"
    return AmbiguousInputError(message, choices)


def suggest_key_options(layout: TableLayout) -> list[str]:
    """Guess the --time and --id that would make a long table a panel, if it has dates."""
    columns = _list_plain_columns(layout)
    options = []
    time = find_role_columns(layout, "time", columns)
    if not time:
        named_as_periods = [
            name
            for name in columns
            if _NAMED_AS_PERIOD.search(normalise_name(name)) and _may_hold_periods(layout, name)
        ]
        time = find_year_and_part_columns(columns) or guess_time_columns(
            layout.header, named_as_periods
        )
        if not time:
            return []
        options += ["--time", ",".join(time)]

    columns = [name for name in columns if name not in time]
    has_id = find_role_columns(layout, "id", columns) or find_further_id_columns(columns)
    if not (has_id or layout.fips):
        id_column = _guess_id_column(layout, columns)
        if id_column:
            options += ["--id", id_column]
    return options


def _list_plain_columns(layout: TableLayout) -> list[str]:
    """List the columns that are the file's own, have cells, and hold no variable asked for."""
    header = layout.header
    return [name for name in layout.label_columns if name in header.names and header.sample(name)]


def _may_hold_periods(layout: TableLayout, column: str) -> bool:
    """Tell whether a column holds dates, or is the year. A "year built" dates no row."""
    return holds_dates(layout.header, column) or normalise_name(column) in ("year", "yr")


def _guess_id_column(layout: TableLayout, columns: list[str]) -> str | None:
    """Guess which of the columns names the units: the finest kind of place, or the first words."""
    places = layout.list_descriptive_columns("name", "area", "city", "county", "metro", "state")
    numeric_columns = list_numeric_columns(layout.header, columns)
    word_columns = [
        name
        for name in columns
        if name not in numeric_columns and not holds_dates(layout.header, name)
    ]
    candidates = [name for name in places if name in columns] or word_columns
    return max(candidates, key=lambda name: len(set(layout.header.sample(name))), default=None)
