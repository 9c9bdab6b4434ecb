"""Telling whether a table has periods across, units across, or neither, as a long table has."""

import difflib
from collections.abc import Sequence
from dataclasses import replace

from ..._support.text import as_names
from ...dates.forms import parse_span_in_any_order
from ...dates.habits import respell_dates
from ..values.annotations import is_missing_number, is_number_or_date
from ..values.ids import ID_FIELDS
from . import wide
from .compound_keys import find_year_and_part_columns, find_year_column
from .header import Header, is_placeholder_name
from .key_columns import find_role_columns
from .table_layout import TableLayout

_MISSPELLING_SIMILARITY = 0.8  # from 0 to 1; at 0.8, "prices" passes for "price"
_DATES_CHECKED = 5
_VALUES_CHECKED = 3  # in each unit's column, of which there may be thousands


def detect_periods_across(layout: TableLayout) -> TableLayout:
    """Return the layout with its `periods` filled in if periods run across, or else unchanged.

    Where years run down and their months or quarters across, `year` is filled in too.
    """
    names = layout.names
    y = layout.options.y
    x = layout.options.x
    time_name = as_names(layout.options.time or "date")[0]
    if layout.find_column(y):
        return layout

    year_column = find_year_column(names)
    if year_column and not x and layout.find_column(time_name) in (None, year_column):
        year_parts = wide.find_year_part_columns(names)
        if year_parts:
            return replace(
                layout, year_column=year_column, periods={y: wide.keep_usual_step(year_parts)}
            )

    first_time_name = time_name.partition(",")[0]  # of a list such as "year,quarter"
    if layout.find_column(time_name, first_time_name):
        return layout
    y_periods = wide.find_variable_period_columns(y, names) or wide.find_period_columns(names)
    if not y_periods:
        return layout
    periods = {y: wide.keep_usual_step(y_periods)}
    for covariate in x:
        if layout.find_column(covariate):  # it has one column, and is constant over time
            continue
        covariate_periods = wide.find_variable_period_columns(covariate, names)
        if covariate_periods:
            periods[covariate] = wide.keep_usual_step(covariate_periods)
    return replace(layout, periods=periods)


def detect_units_across(layout: TableLayout, filter_columns: list[str]) -> TableLayout | None:
    """Return the layout with `units` and `roles` filled in, if dates run down and units across.

    For any other table the result is None. `filter_columns` are those that ``--where`` names.
    """
    options = layout.options
    names = layout.names
    if layout.periods or options.x or layout.packed or layout.find_column(options.y, *ID_FIELDS):
        return None
    date_columns = (
        find_role_columns(layout, "time", names) or find_year_and_part_columns(names) or names[:1]
    )
    if (isinstance(options.id, str) and layout.find_column(options.id)) or options.region:
        return None

    spacers = [
        name for name in names if is_placeholder_name(name) and not layout.header.sample(name)
    ]
    other_columns = {*date_columns, *filter_columns, *spacers}
    unit_columns = [name for name in names if name not in other_columns]
    lower_case_names = [name.lower() for name in unit_columns]
    if difflib.get_close_matches(
        options.y.lower(), lower_case_names, cutoff=_MISSPELLING_SIMILARITY
    ):
        return None  # a long table, whose response the user has misspelled
    if not _dates_run_down(layout.header, date_columns, may_repeat=bool(filter_columns)):
        return None
    if len(unit_columns) < 2 or not _hold_series(layout.header, unit_columns):
        return None
    return replace(
        layout, unit_columns=unit_columns, roles={"id": [], "region": [], "time": date_columns}
    )


def _dates_run_down(header: Header, date_columns: Sequence[str], may_repeat: bool) -> bool:
    """Tell whether the first rows of `date_columns` hold dates, a different one in each row.

    `may_repeat` allows a date in several rows, as where a filter is yet to choose among them.
    """
    dates = list(zip(*map(header.sample, date_columns), strict=False))
    is_named_by_date = any(
        map(parse_span_in_any_order, date_columns)
    )  # so that its name is really data
    if len(dates) < 2 or is_named_by_date:
        return False
    if len(set(dates)) < len(dates) and not may_repeat:
        return False
    first_cells = header.sample(date_columns[0])[:_DATES_CHECKED]
    return all(map(parse_span_in_any_order, first_cells)) or bool(respell_dates(first_cells))


def _hold_series(header: Header, columns: Sequence[str]) -> bool:
    """Tell whether all these columns begin with values, or with marks for a missing one."""
    for column in columns:
        first_cells = header.sample(column)[:_VALUES_CHECKED]
        if not all(is_number_or_date(text) or is_missing_number(text) for text in first_cells):
            return False
    return True
