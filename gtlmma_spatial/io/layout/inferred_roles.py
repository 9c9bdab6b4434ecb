"""Layouts of tables whose columns cannot be found by name, and are inferred from their cells.

One kind has no header row. The other is a *joined* table, which adds one covariate to the *main*
table: the user's options name the main table's columns, not its own. The *roles* are "id",
"region" and "time", and `candidates` are the columns still free to take one.
"""

from dataclasses import replace

from ..._support.text import suggest_option
from ...errors import InputError
from ..publishers import PROPERTY_TYPE_COLUMN
from ..values.ids import find_further_id_columns
from .columns import require_column
from .compound_keys import find_year_and_part_columns
from .guesses import guess_time_columns, holds_dates, list_numeric_columns
from .header import is_placeholder_name
from .key_columns import ROLES, find_role_columns
from .orientation import detect_units_across
from .table_layout import TableLayout

_MAX_COLUMNS_TO_GUESS_AMONG = 6  # among more, a guess is too likely to be wrong
_PLACE_KINDS = ("name", "city", "county", "metro", "state", "area")  # likeliest id first


def complete_headerless_layout(layout: TableLayout) -> TableLayout:
    """Fill in the `roles` and `values` of a table without a header row.

    The user may name columns as "(column 3)". Otherwise the time is known by its cells, the id is
    the first other column, and the response is the first column of numbers to the right of both.
    """
    options = layout.options
    names = layout.names
    roles = {role: find_role_columns(layout, role, candidates=[]) for role in ROLES}
    values = {
        name: require_column(names, name, layout.table_name, "--x")
        for name in (*options.x, *options.keep)
    }
    y_column = None
    if is_placeholder_name(options.y):
        y_column = require_column(names, options.y, layout.table_name, "--y")

    taken = {y_column, *values.values(), *roles["id"], *roles["region"], *roles["time"]}
    candidates = [name for name in names if name not in taken]
    roles["time"] = roles["time"] or guess_time_columns(layout.header, candidates)
    if roles["time"] and len(candidates) <= _MAX_COLUMNS_TO_GUESS_AMONG:
        candidates = [name for name in candidates if name not in roles["time"]]
        roles["id"] = roles["id"] or candidates[:1]
        last_key_position = max(names.index(name) for name in roles["id"] + roles["time"])
        after_keys = [name for name in candidates if names.index(name) > last_key_position]
        numeric_columns = list_numeric_columns(layout.header, after_keys)
        if not y_column and numeric_columns:
            y_column = numeric_columns[0]

    if not y_column or (roles["time"] and not roles["id"]):
        raise InputError(
            "Name its columns by their places, as in --id '(column 1)' --time '(column 2)' "
            "--y '(column 3)'."
        )
    return replace(layout, roles=roles, value_columns=values | {options.y: y_column})


def complete_joined_layout(layout: TableLayout) -> TableLayout:
    """Fill in the `roles` and `values` of a joined table, whose covariate is ``options.y``.

    The covariate's column is the one of that name, or else the only column of numbers.
    """
    layout = replace(
        _drop_inapplicable_filters(layout), reads_headline_series=True, has_automatic_regions=False
    )
    covariate = layout.options.y
    filter_columns = _find_columns(layout, [str(name) for name in layout.options.where])
    if not layout.list_descriptive_columns():
        units_layout = detect_units_across(layout, filter_columns)
        if units_layout:
            return units_layout

    y_column = layout.find_column(covariate)
    candidates = [
        name
        for name in layout.label_columns
        if name in layout.header.names and name not in (y_column, *filter_columns)
    ]
    date_columns = _find_joined_time(layout, candidates)
    candidates = [name for name in candidates if name not in date_columns]
    id_columns = _find_joined_id(layout, candidates)
    if not id_columns:
        id_columns = _guess_joined_id(layout, candidates, has_y_column=bool(y_column))
    if layout.periods and not id_columns:
        raise InputError(
            f"{layout.table_name} has a column for each period, but none that names each row's "
            "place. Add one, or save a single series with its dates down."
        )
    layout = replace(layout, roles={"id": id_columns, "region": [], "time": date_columns})
    if layout.periods:
        return layout

    if not y_column:
        about_units = {*id_columns, *layout.list_descriptive_columns()}
        numeric_columns = list_numeric_columns(layout.header, candidates)
        numeric_columns = [name for name in numeric_columns if name not in about_units]
        if len(numeric_columns) != 1:
            choices = suggest_option(covariate, numeric_columns or layout.names)
            raise InputError(
                f"{layout.table_name} has no column {covariate!r}. Call the covariate as its "
                f"column is called, as in --join COLUMN=FILE. {choices}"
            )
        y_column = numeric_columns[0]
    return replace(layout, value_columns={covariate: y_column})


def _drop_inapplicable_filters(layout: TableLayout) -> TableLayout:
    """Copy a joined table's layout without the main table's filters on columns that it lacks."""
    options = layout.options
    where = {name: value for name, value in options.where.items() if layout.find_column(str(name))}
    property_type = options.property_type if layout.find_column(PROPERTY_TYPE_COLUMN) else None
    return replace(layout, options=replace(options, where=where, property_type=property_type))


def _find_columns(layout: TableLayout, names: list[str]) -> list[str]:
    """Return the header's spellings of those `names` that are columns of the table."""
    columns = [layout.find_column(name) for name in names]
    return [column for column in columns if column]


def _find_main_table_columns(layout: TableLayout, role: str) -> list[str]:
    """Find a joined table's columns with the names that a role has in the main table.

    The list is empty unless it has them all.
    """
    main_table_roles = layout.options.main_table_roles or {}
    names = main_table_roles[role]
    columns = _find_columns(layout, names)
    return columns if len(columns) == len(names) else []


def _find_joined_time(layout: TableLayout, candidates: list[str]) -> list[str]:
    """Find the columns that date a joined table's rows, by name or else by their cells."""
    if layout.periods:
        return []
    return (
        find_role_columns(layout, "time", candidates)
        or _find_main_table_columns(layout, "time")
        or find_year_and_part_columns(layout.names)
        or guess_time_columns(layout.header, candidates)
    )


def _find_joined_id(layout: TableLayout, candidates: list[str]) -> list[str]:
    """Find by name the columns that identify a joined table's places, or return []."""
    # In a known publisher's file, its own id is surer than a name shared with the main table.
    named_as_main_id = [] if layout.publisher else _find_main_table_columns(layout, "id")
    packed_parts = [part for parts in layout.packed.values() for part in parts]
    return (
        named_as_main_id
        or find_role_columns(layout, "id", candidates)
        or layout.fips
        or find_further_id_columns(candidates + packed_parts)[:1]
        or _find_main_table_columns(layout, "region")
        or layout.list_descriptive_columns(*_PLACE_KINDS)[:1]
    )


def _guess_joined_id(layout: TableLayout, candidates: list[str], has_y_column: bool) -> list[str]:
    """Guess from its cells the column that identifies a joined table's places.

    The list is empty for a table that seems to have dates and values only. `has_y_column` is
    whether the covariate's column was found by name, and so is not among the candidates.
    """
    header = layout.header
    numeric_columns = list_numeric_columns(header, candidates)
    for name in candidates:
        varies = len(set(header.sample(name))) > 1
        if name not in numeric_columns and varies and not holds_dates(header, name):
            return [name]
    if layout.periods:
        return candidates[:1]
    # One column of numbers besides the covariate's is taken for codes.
    n_besides_covariate = len(numeric_columns) if has_y_column else len(numeric_columns) - 1
    return numeric_columns[:1] if n_besides_covariate == 1 else []
