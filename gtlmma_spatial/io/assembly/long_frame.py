"""Reshape a raw table, read its values as numbers, and lay them out as a long frame.

A *long frame* has one row for each unit and period. Its *keys* are the id, region and time, and a
`TableLayout` says which of the table's columns play those roles.
"""

from dataclasses import replace

import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_list
from ...data.subsets import select_rows
from ...data.units import check_roles
from ...errors import InputError
from ..layout import wide
from ..layout.compound_keys import compose_date_texts, find_year_and_part_columns, list_id_spellings
from ..layout.table_layout import TableLayout
from ..open.raw_table import RawTable
from ..values.categories import holds_only_words, read_levels
from ..values.cells import to_labels
from ..values.numbers import NumberParser

Columns = dict[str, pd.Series]


def unpack_columns(table: RawTable, layout: TableLayout) -> RawTable:
    r"""Add a column for each part of a packed column, such as Eurostat's ``unit,geo\time``."""
    frame = table.frame
    for name, parts in layout.packed.items():
        if name in frame:
            cells = to_labels(frame[name]).str.split(",", n=len(parts) - 1)
            new_columns = {part: cells.str[position] for position, part in enumerate(parts)}
            frame = frame.assign(**new_columns)
    return replace(table, frame=frame)


def fill_years_down(table: RawTable, layout: TableLayout) -> tuple[RawTable, list[Note]]:
    """Repeat each year down its column, where it is written once beside its quarters or months."""
    frame = table.frame
    date_columns = find_year_and_part_columns(layout.names)
    if not date_columns or not set(date_columns) <= set(frame):
        return table, []
    year_column = date_columns[0]
    years = to_labels(frame[year_column])
    mostly_empty = years.isna().mean() >= 0.5
    if not mostly_empty or years[:1].isna().any():
        return table, []
    has_part_of_year = to_labels(frame[date_columns[1]]).notna()
    years = years.fillna(years.ffill().where(has_part_of_year))
    message = f"Each {year_column!r} was taken to hold for the empty cells below it."
    return replace(table, frame=frame.assign(**{year_column: years})), [Note("dates", message)]


def reshape_to_periods_across(
    table: RawTable, layout: TableLayout
) -> tuple[RawTable, TableLayout, list[Note]]:
    """Reshape a table so that it has a row for each unit and a column for each period.

    That is done to a table with dates down and units across, and to one with years down and their
    months or quarters across. Any other table is returned as it is.
    """
    if not (layout.unit_columns or layout.year_column):
        return table, layout, []
    rows = table.frame
    cells = {name: rows[name] for name in layout.unit_columns or layout.period_columns}
    values, notes = _build_parser(table, layout).parse(cells)
    if layout.year_column:
        ids = list_id_spellings(rows, layout.roles["id"])[0]
        rows, periods = wide.spread_years(rows, ids, to_labels(rows[layout.year_column]), values)
    else:
        dates = compose_date_texts(rows, layout.roles["time"])
        rows, all_periods = wide.transpose_units(dates, values, layout.table_name)
        periods = wide.keep_usual_step(all_periods)
        dropped = [date for date in all_periods if date not in periods]
        if dropped:
            message = f"The steps of time are mixed. Dropped the rows for {format_list(dropped)}."
            notes.append(Note("longer-periods", message))
        layout = layout.replace_roles(id=["id"], time=[])
        rows = rows.assign(alias=rows["id"].map(table.header.aliases))
    return replace(table, frame=rows), replace(layout, periods={layout.options.y: periods}), notes


def read_values(table: RawTable, layout: TableLayout) -> tuple[Columns, list[Note]]:
    """Read the columns that a panel needs besides its keys, under the table's names for them.

    The response and coordinates must be numbers, and a covariate numbers or a category. Further
    columns may be text.
    """
    options = layout.options
    parser = _build_parser(table, layout)
    categories = _read_categories(table, layout)
    variables = [
        layout.value_columns[name]
        for name in (options.y, *options.x)
        if name in layout.value_columns and layout.value_columns[name] not in categories
    ]
    coordinates = layout.coordinates if table.geometry is None else []
    cells = {}
    notes = []
    for column in (*variables, *layout.period_columns, *coordinates):
        cells[column], label_notes = _choose_cells_or_codes(table, column, parser)
        notes += label_notes
    values, parser_notes = parser.parse(cells)
    values |= categories
    notes += parser_notes

    for name, column in layout.value_columns.items():
        is_key = [column] in layout.roles.values()
        if column not in values and not is_key:
            is_group = name in options.groups
            values[column], column_notes = _read_numbers_or_text(table, column, parser, is_group)
            notes += column_notes
    return values, notes


def _read_categories(table: RawTable, layout: TableLayout) -> Columns:
    """Read, as text, the covariates that were declared to be categories or that hold only words."""
    options = layout.options
    categories = {}
    for name in options.x:
        if name not in layout.value_columns:  # its periods run across the table
            continue
        column = layout.value_columns[name]
        cells = table.frame[column]
        has_codes = column in table.codes  # Stata's labels stand for numbers
        if name in options.categories or (
            not has_codes and holds_only_words(cells, options.na_values)
        ):
            categories[column] = read_levels(cells, options.na_values)
    return categories


def _build_parser(table: RawTable, layout: TableLayout) -> NumberParser:
    options = layout.options
    return NumberParser(layout.table_name, table.delimiter, options.decimal, options.na_values)


def _read_numbers_or_text(
    table: RawTable, column: str, parser: NumberParser, is_group: bool
) -> tuple[pd.Series, list[Note]]:
    """Read a column as numbers if it holds numbers, and otherwise as text.

    In a column that `is_group`, numbers are labels, so that none is a code for a missing value.
    """
    try:
        if is_group:
            numbers, _ = parser.adapt_to_labels().parse({column: table.frame[column]})
            return numbers[column], []
        cells, label_notes = _choose_cells_or_codes(table, column, parser)
        numbers, parser_notes = parser.parse({column: cells})
        return numbers[column], label_notes + parser_notes
    except InputError:
        return to_labels(table.frame[column]), []


def _choose_cells_or_codes(
    table: RawTable, column: str, parser: NumberParser
) -> tuple[pd.Series, list[Note]]:
    """Return a column's cells or, if they are Stata's labels in words, the codes behind them."""
    cells = table.frame[column]
    if column not in table.codes or _are_numbers(cells, column, parser):
        return cells, []
    codes = table.codes[column][cells.index]
    label_of_code = dict(zip(to_labels(codes.dropna()), cells[codes.notna()], strict=True))
    examples = [f"{label!r} is {code}" for code, label in label_of_code.items() if code != label]
    message = (
        f"In {column!r}, labelled values were read as their numbers: {format_list(examples, 3)}."
    )
    return codes, [Note("numbers", message)]


def _are_numbers(cells: pd.Series, column: str, parser: NumberParser) -> bool:
    try:
        parser.adapt_to_labels().parse({column: cells})
    except InputError:
        return False
    return True


def build_long_frame(
    table: RawTable, keys: pd.DataFrame, values: Columns, layout: TableLayout
) -> tuple[pd.DataFrame, dict[str, str], list[Note]]:
    """Build the long frame, with its columns spelled as the user spelled them.

    Parameters
    ----------
    table : RawTable
    keys : DataFrame
        Each row's id and region, and its time unless the periods run across the table.
    values : dict of Series
        From `read_values`.
    layout : TableLayout

    Returns
    -------
    frame : DataFrame
    names : dict
        The frame's column for "id", for "region" and, if there are dates, for "time".
    notes : list of Note
    """
    options = layout.options
    names = {role: _name_key_column(layout, role) for role in list(keys.columns)}
    if layout.periods:
        names["time"] = _name_key_column(layout, "time")
    check_roles(list(names.values()), options.y, options.x)

    frame = keys.rename(columns=names)
    role_of = {columns[0]: role for role, columns in layout.roles.items() if len(columns) == 1}
    for name, column in layout.value_columns.items():
        frame[name] = values[column] if column in values else keys[role_of[column]]
    if not layout.periods:
        return frame, names, []
    time = names["time"]
    frame, notes = wide.stack_periods(
        frame, time, layout.periods, values, options.date_order, table.epoch
    )
    frame = select_rows(frame, names["id"], names["region"], time, None, options.start, options.end)
    return frame, names, notes


def drop_short_weeks(frame: pd.DataFrame, names: dict[str, str]) -> tuple[pd.DataFrame, list[Note]]:
    """Drop each year's 53rd week, of a day or two, if weeks start anew on every 1 January.

    `names` has the long frame's column for any "time".
    """
    if "time" not in names:
        return frame, []
    dates = pd.DatetimeIndex(frame[names["time"]].unique())
    days_into_year = dates.day_of_year - 1
    restarts_yearly = (days_into_year % 7 == 0).all() and dates.day_of_week.nunique() > 1
    short_weeks = dates[days_into_year == 52 * 7].sort_values()
    if not (restarts_yearly and len(short_weeks) and (days_into_year == 51 * 7).any()):
        return frame, []
    message = (
        "The weeks are counted from 1 January, so each year's 53rd has only a day or two. Dropped "
        f"the rows dated {format_list(short_weeks.strftime('%Y-%m-%d'))}."
    )
    return frame[~frame[names["time"]].isin(short_weeks)], [Note("dates", message)]


def _name_key_column(layout: TableLayout, role: str) -> str:
    """Choose the long frame's name for the "id", the "region" or the "time".

    A key from one column keeps that name. A key from none or several gets a name that is free.
    """
    columns = layout.roles[role]
    if len(columns) == 1:
        users_spelling = getattr(layout.options, role)
        if isinstance(users_spelling, str) and not layout.packed:
            return users_spelling
        return columns[0]
    names_in_use = [*layout.value_columns, *layout.periods]
    for other_role, other_columns in layout.roles.items():
        if len(other_columns) == 1:
            names_in_use.append(_name_key_column(layout, other_role))
    name = "date" if role == "time" else role
    return f"{name} (added)" if name in names_in_use else name
