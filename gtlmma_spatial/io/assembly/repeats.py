"""Explain why rows repeat a unit and period, and name the option that would tell them apart.

A *slot* is a unit and period. Rows that share one may be several series of a panel, units with the
same id, or single events such as sales.
"""

import shlex
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.notes import Note
from ..._support.text import format_list
from ..._support.types import Array
from ...data.units import (
    describe_repeated_units,
    describe_split_units,
    make_repeats_note,
    mark_repeated_slots,
    number_slots,
)
from ...dates.forms import parse_span_in_any_order
from ...dates.periods import Calendar
from ...errors import InputError
from ..layout.header import Header
from ..layout.roles import build_load_request
from ..layout.table_layout import TableLayout
from ..open.tables import read_table
from ..values.cells import to_labels
from .keys import find_separating_places
from .long_frame import unpack_columns

# The rows are read again with all their columns, so only a sample is examined.
_SAMPLED_SLOTS = 40
_MAX_SAMPLED_ROWS = 4000
# A column that names series has about as many values as a slot has rows, and most in every slot.
_MAX_VALUES_PER_ROW = 1.5
_MIN_SHARE_OF_VALUES = 0.8
# More repeated rows than this are no accident in a panel.
_EVENT_SHARE = 0.1
# The options that would tell rows apart act on the main table, so a joined one must be edited.
_JOINED_TABLE_REMEDY = "Keep one row for each unit and period in that file."


def check_repeats(
    frame: pd.DataFrame,
    names: dict[str, str],
    keys: pd.DataFrame,
    places: list[pd.Series],
    layout: TableLayout,
) -> list[Note]:
    """Refuse rows that repeat a unit and period, unless a non-spatial model may be meant.

    Parameters
    ----------
    frame : DataFrame
        The long table, indexed by the numbers of the file's rows.
    names : dict
        Its column for "id", for "region" and, if there are dates, for "time".
    keys : DataFrame
        The "id" and any "time" of each of the file's rows.
    places : list of Series
        Those rows' geometry, or their two coordinates, or nothing.
    layout : TableLayout

    Returns
    -------
    list of Note
        Empty unless repeated rows were let through. Then the `places` cannot be used.
    """
    has_geography = layout.options.names_geography
    if not (has_geography or places or "time" in names):
        return []
    error = _diagnose_repeats(frame, names, layout)
    if error is None:
        return []
    if has_geography or (places and not _are_single_events(keys, places, error)):
        raise error
    if layout.options.is_joined and "time" in names:  # the mean of several series is no series
        raise error
    notes = []
    if "time" in names:
        notes.append(make_repeats_note(str(error)))
    if places:
        message = (
            f"The table's coordinates were not used, since a {layout.format_role('id')} has "
            "several rows. For a spatial model, add --aggregate median, or name an --id that is "
            "unique to each row."
        )
        notes.append(Note("layout", message))
    return notes


def _diagnose_repeats(
    frame: pd.DataFrame, names: dict[str, str], layout: TableLayout
) -> AmbiguousInputError | None:
    """Build the error, with its remedies, for rows of `frame` that share a slot; None if none do.

    `names` has the frame's column for "id", "region" and any "time".
    """
    ids = frame[names["id"]]
    regions = frame[names["region"]]
    dates = frame[names["time"]] if "time" in names else None
    calendar = None if dates is None else Calendar.infer(dates, ids)
    row_slots = number_slots(ids, dates, calendar)
    is_repeated = mark_repeated_slots(row_slots)
    if not is_repeated.any():
        return None

    id_option = layout.format_role("id")
    if problem := describe_split_units(ids, regions):
        if layout.options.is_joined:
            return AmbiguousInputError(f"{problem} {_JOINED_TABLE_REMEDY}")
        full_id = f"{id_option},{regions.name}"
        return AmbiguousInputError(
            f"{problem} If they are different units, use --id {shlex.quote(full_id)}.",
            [("--id", full_id)],
        )
    sample = _sample_repeated_rows(row_slots, is_repeated)
    row_numbers = ids.index[sample]
    rows = _reread_rows(layout, set(row_numbers)).reindex(row_numbers).reset_index(drop=True)
    sample_slots, _ = pd.factorize(row_slots[sample])
    has_dates = dates is not None
    columns = _find_separating_columns(rows, sample_slots, has_dates)
    remedy, choices = _suggest_remedy(id_option, columns, has_dates)
    if places := find_separating_places(rows, pd.Series(sample_slots), layout):
        full_id = ",".join([id_option, *places])
        remedy = (
            f"They lie in different places, by {format_list(map(repr, places))}. To keep them "
            f"apart, use --id {shlex.quote(full_id)}."
        )
        choices = [("--id", full_id)]
    if layout.options.is_joined:
        difference = f"{_describe_difference(columns)} " if columns else ""
        remedy = difference + _JOINED_TABLE_REMEDY
    return AmbiguousInputError(str(describe_repeated_units(ids, dates, calendar, remedy)), choices)


def _sample_repeated_rows(row_slots: Array, is_repeated: Array) -> Array:
    """Pick the rows of some shared slots, spread evenly over the table.

    Parameters
    ----------
    row_slots, is_repeated : ndarray of shape (rows,)
        The number of each row's slot, and whether another row has it too.

    Returns
    -------
    ndarray of shape (sampled rows,)
        The rows' positions, slot by slot.
    """
    shared_slots = pd.unique(row_slots[is_repeated])
    stride = max(1, len(shared_slots) // _SAMPLED_SLOTS)
    positions = np.flatnonzero(np.isin(row_slots, shared_slots[::stride]))
    by_slot = np.argsort(row_slots[positions], kind="stable")
    return positions[by_slot][:_MAX_SAMPLED_ROWS]


def _reread_rows(layout: TableLayout, row_numbers: Collection[int]) -> pd.DataFrame:
    """Read some of the file's rows again, with every column that has no role."""
    if (
        layout.unit_columns or layout.year_column
    ):  # the table was reshaped, so its rows are not the file's
        return pd.DataFrame()
    options = layout.options

    def select_columns(header: Header) -> list[str]:
        if header.names != layout.header.names:
            raise InputError(f"{layout.table_name} changed while it was read. Try again.")
        return [name for name in header.names if header.names.count(name) == 1]

    request = replace(build_load_request(options, None), select=select_columns, rows=row_numbers)
    table, _ = read_table(options.table, request, options.encoding, options.sheet)
    rows = unpack_columns(table, layout).frame
    with_role = set(layout.coordinates).union(*layout.roles.values())
    without_role = [name for name in layout.label_columns if name not in with_role]
    return rows[[name for name in without_role if rows[name].map(pd.api.types.is_scalar).all()]]


def _find_separating_columns(
    rows: pd.DataFrame, row_slots: Array, has_dates: bool
) -> dict[str, list[str]]:
    """Find the columns that differ within slots and recur across them, as names of series do.

    `row_slots`, of shape (rows,), numbers the slots from 0. The result has each column's distinct
    values. Columns that separate the rows only in part count if none separates them all.
    """
    largest_slot = np.bincount(row_slots).max()
    separating = {}
    partly_separating = {}
    for name in rows:
        texts = to_labels(rows[name]).fillna("")
        values = list(texts.unique())
        if len(values) < 2:
            continue
        too_many = len(values) > _MAX_VALUES_PER_ROW * largest_slot
        is_measurement = too_many or any(map(_is_decimal_fraction, values))
        if is_measurement and (has_dates or not _are_periods(values)):
            continue
        values_per_slot = texts.groupby(row_slots).nunique()
        n_needed = _MIN_SHARE_OF_VALUES * len(values) * len(values_per_slot)
        if values_per_slot.sum() == len(rows):
            separating[name] = values
        elif (values_per_slot > 1).all() and values_per_slot.sum() >= n_needed:
            partly_separating[name] = values
    return separating or partly_separating


def _is_decimal_fraction(text: str) -> bool:
    return "." in text and text.replace(".", "").lstrip("-").isdigit()


def _are_periods(texts: list[str]) -> bool:
    return all(map(parse_span_in_any_order, texts))


def _suggest_remedy(
    id_option: str, columns: dict[str, list[str]], has_dates: bool
) -> tuple[str | None, list[tuple[str, ...]]]:
    """Word the advice on repeated rows, and list the (option, value) pairs that would follow it.

    `id_option` is the present value of --id, and `columns` has the values of each column in which
    the rows differ. Without such columns there is no special advice, and the rows can be combined.
    """
    if not columns:
        return None, [("--aggregate", "median")]
    for name, values in columns.items():
        if not has_dates and _are_periods(values):
            return f"They differ in {name!r}. Name it with --time.", [("--time", name)]
    name, values = next(iter(columns.items()))
    advice = (
        f"{_describe_difference(columns)} Choose one series, as with --where "
        f"{shlex.quote(f'{name}={values[0]}')}, or if they are different units use --id "
        f"{shlex.quote(f'{id_option},{name}')}."
    )
    return advice, [("--where", f"{name}={value}") for value in values]


def _describe_difference(columns: dict[str, list[str]]) -> str:
    """Say in which columns repeated rows differ, given each such column's values."""
    descriptions = [f"{name!r} ({format_list(values, 4)})" for name, values in columns.items()]
    return f"They differ in {' and '.join(descriptions[:3])}."


def _are_single_events(
    keys: pd.DataFrame, places: list[pd.Series], diagnosis: AmbiguousInputError
) -> bool:
    """Tell whether repeated rows are single events such as sales, and not a panel with a fault.

    They are if an id has several `places` (geometries or coordinates), or if many rows repeat an id
    and month and the `diagnosis` found no column that separates them.
    """
    for place in places:
        comparable = place.to_wkb() if hasattr(place, "to_wkb") else place
        if (comparable.groupby(keys["id"]).nunique() > 1).any():
            return True
    id_and_month = keys[["id"]]
    if "time" in keys:
        id_and_month = id_and_month.assign(month=keys["time"].dt.to_period("M"))
    can_be_combined = any(option == "--aggregate" for option, *_ in diagnosis.choices)
    return bool(id_and_month.duplicated().mean() > _EVENT_SHARE and can_be_combined)
