"""Choose one series from a table that holds several, such as prices by type of house.

The user chooses with --where or --property-type. Failing that, the series is the one that is called
as the response is, or the *headline* series that the table's publisher leads with.
"""

import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.notes import Note
from ..._support.text import as_names, format_count, format_list, normalise_name, suggest_option
from ...data.subsets import match_spelling
from ...errors import InputError
from ..layout.compound_keys import find_year_and_part_columns
from ..layout.table_layout import TableLayout
from ..open.raw_table import RawTable
from ..publishers import PROPERTY_TYPE_COLUMN
from ..values.cells import to_labels, trim_cell

_FLOAT_DIGITS = 15  # longer codes that differ may be equal as floats


def choose_series(table: RawTable, layout: TableLayout) -> tuple[RawTable, TableLayout, list[Note]]:
    """Keep the rows of one series. The layout gains any columns of time that those rows need."""
    rows, where_notes = _apply_where(table.frame, layout, table.codes)
    rows, response_notes = _keep_series_of_response(rows, layout)
    rows, headline_notes = _keep_headline_series(rows, layout)
    layout = _complete_time_role(rows, layout)
    rows = _keep_property_type(rows, layout)
    return replace(table, frame=rows), layout, where_notes + response_notes + headline_notes


def _apply_where(
    rows: pd.DataFrame, layout: TableLayout, codes: Mapping[str, pd.Series]
) -> tuple[pd.DataFrame, list[Note]]:
    """Keep the rows in which each column of --where has its value, or one of its list of values.

    `codes` has the numbers behind Stata's labelled columns. A value may be a label or a number.
    """
    n_rows = len(rows)
    conditions: list[str] = []
    for name, requested in layout.options.where.items():
        column = str(layout.find_column(str(name)))
        is_list = isinstance(requested, Iterable) and not isinstance(requested, str)
        values = list(map(trim_cell, requested if is_list else [requested]))
        if not values:
            raise InputError(f"where gives no value for {column!r}. Give one, or leave it out.")
        readings = [to_labels(rows[column]).fillna("")]
        if column in codes:
            readings.append(to_labels(codes[column][rows.index]).fillna(""))

        keep = pd.Series(False, rows.index)
        for value in values:
            matches = _match_value(readings, value)
            if matches is None:
                among = f" among those where {' and '.join(conditions)}" if conditions else ""
                raise InputError(
                    f"{layout.table_name} has no row with {column} = {value!r}{among}. "
                    f"{suggest_option(value, sorted(readings[0].unique()))}"
                )
            keep |= matches
        rows = rows[keep]
        conditions.append(f"{column} is {' or '.join(map(repr, values))}")
    if not conditions:
        return rows, []
    message = (
        f"Kept {len(rows):,} of {format_count(n_rows, 'row')}, where {' and '.join(conditions)}."
    )
    return rows, [Note("where", message)]


def _match_value(readings: list[pd.Series], value: str) -> pd.Series | None:
    """Mark the rows that hold `value`, in the first of a column's `readings` that has it, if any.

    Letter case and the way of writing a number are ignored, unless some row has the exact text.
    """
    for texts in readings:
        present = list(texts.unique())
        if value in present:
            return texts.isin([value])
        equivalents = [text for text in present if _normalise(text) == _normalise(value)]
        if equivalents:
            return texts.isin(equivalents)
    return None


def _normalise(text: str) -> str | float:
    """Reduce a text to its number or to lower case, so that "03" is "3.0" and "All" is "all"."""
    if text[-1:].isdigit() and len(text) <= _FLOAT_DIGITS:
        with suppress(ValueError):
            return float(text)
    return text.casefold()


def _keep_series_of_response(
    rows: pd.DataFrame, layout: TableLayout
) -> tuple[pd.DataFrame, list[Note]]:
    """Keep the series that is called as the response is, in a wide table that repeats its units."""
    if not layout.periods or not rows.duplicated(layout.roles["id"]).any():
        return rows, []
    response = normalise_name(layout.options.y)
    for column in layout.label_columns:
        texts = to_labels(rows[column])
        spellings = [text for text in texts.dropna().unique() if normalise_name(text) == response]
        keep = texts.isin(spellings)
        if spellings and not keep.all():
            message = (
                f"{layout.table_name} holds several series. Kept the "
                f"{format_count(int(keep.sum()), 'row')} where {column} is {spellings[0]!r}, as "
                "--y says. Choose others with --where."
            )
            return rows[keep], [Note("where", message)]
    return rows, []


def _keep_headline_series(
    rows: pd.DataFrame, layout: TableLayout
) -> tuple[pd.DataFrame, list[Note]]:
    """Keep the series that the publisher leads with, by each column that the user left open."""
    options = layout.options
    if not (layout.publisher and layout.reads_headline_series) or options.aggregate:
        return rows, []
    users_columns: set[str] = set()
    for name in (*options.where, *as_names(options.id)):
        users_columns.update(map(normalise_name, str(name).split(",")))
    if options.property_type:
        users_columns.add(normalise_name(PROPERTY_TYPE_COLUMN))

    notes = []
    for name, spellings in layout.publisher.headline.items():
        column = layout.find_column(name)
        if not column or normalise_name(name) in users_columns:
            continue
        texts = to_labels(rows[column])
        keep = texts.str.casefold().isin([text.casefold() for text in spellings])
        other_series = texts[~keep].dropna().unique()
        if keep.any() and len(other_series):
            message = (
                f"Kept the rows where {column} is {texts[keep].iloc[0]!r}, and not "
                f"{format_list(other_series, 3)}. Choose others as with --where "
                f"{shlex.quote(f'{column}={other_series[0]}')}."
            )
            rows = rows[keep]
            notes.append(Note("where", message))
    return rows, notes


def _complete_time_role(rows: pd.DataFrame, layout: TableLayout) -> TableLayout:
    """Date the rows by year and quarter (or month), if the time so far leaves units repeated.

    The two columns must then tell all rows apart, unless the table had no time yet and geography or
    --aggregate shows that it is meant as a panel.
    """
    id_columns = layout.roles["id"] or layout.spare_id
    time = layout.roles["time"]
    year_and_part = find_year_and_part_columns(layout.names)
    if not (year_and_part and id_columns) or layout.periods:
        return layout
    time_is_incomplete = time in ([], year_and_part[:1], year_and_part[1:])
    are_variables = set(year_and_part) & set(layout.value_columns.values())
    if not time_is_incomplete or are_variables or not rows.duplicated(id_columns + time).any():
        return layout
    meant_as_panel = layout.options.names_geography or layout.options.aggregate
    if (meant_as_panel and not time) or not rows.duplicated(id_columns + year_and_part).any():
        return layout.replace_roles(id=id_columns, time=year_and_part)
    return layout


def _keep_property_type(rows: pd.DataFrame, layout: TableLayout) -> pd.DataFrame:
    """Keep the rows of the --property-type, and ask for one if the rows cannot do without."""
    column = layout.find_column(PROPERTY_TYPE_COLUMN)
    requested = layout.options.property_type
    if not column or column in layout.value_columns.values() or column not in rows:
        if requested:
            raise InputError(
                f"{layout.table_name} has no {PROPERTY_TYPE_COLUMN} column. Leave out "
                "--property-type."
            )
        return rows
    row_types = to_labels(rows[column])
    types = sorted(row_types.dropna().unique())
    if requested:
        return rows[row_types == match_spelling("property type", requested, types)]
    if len(types) > 1 and _are_types_series(rows, layout):
        raise AmbiguousInputError(
            f"{layout.table_name} holds several property types ({format_list(types)}). Choose one "
            "with --property-type.",
            [("--property-type", name) for name in types],
        )
    return rows


def _are_types_series(rows: pd.DataFrame, layout: TableLayout) -> bool:
    """Tell whether each property type is a series of its own, and not a trait of single sales."""
    if layout.publisher and PROPERTY_TYPE_COLUMN in layout.publisher.telltale_columns:
        return True
    id_columns = layout.roles["id"]
    time = layout.roles["time"]
    if not (id_columns and time) or layout.options.aggregate:
        return False
    return bool(rows.duplicated(id_columns + time).any())
