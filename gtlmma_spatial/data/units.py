"""Checking the rule of a panel: each unit has one region, and one row in a period.

A *unit* is a place with an id, such as a ZIP code. A *slot* is a number for one unit in one period.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import format_count, format_list
from .._support.types import Array
from ..dates.periods import Calendar
from ..errors import InputError


def check_roles(keys: Sequence[str], y: str, x: Sequence[str]) -> None:
    """Refuse a column that is named for two roles.

    Parameters
    ----------
    keys : list of str
        The columns of the id, the region and, if there is one, the time.
    y : str
        The response's column.
    x : list of str
        The covariates' columns.
    """
    columns = [*keys, y, *x]
    if len(set(columns)) < len(columns):
        raise InputError(
            f"One column has two roles among {format_list(columns, 20)}. "
            "The id, region, time, response and covariates must be different columns."
        )


def number_slots(ids: pd.Series, dates: pd.Series | None, calendar: Calendar | None) -> Array:
    """Number the rows so that those of the same unit and period have the same number.

    Parameters
    ----------
    ids, dates : Series
        Each row's unit and date. `dates` is None for a cross-section.
    calendar : Calendar or None
        It says which period a date is in. None for a cross-section.

    Returns
    -------
    ndarray of int, of shape (rows,)
    """
    units = pd.factorize(ids)[0]
    if not calendar:
        return units
    return units * calendar.length + calendar.find_periods(dates)


def mark_repeated_slots(numbers: Array) -> Array:
    """Mark every row whose slot occurs more than once. Both arrays have shape (rows,)."""
    all_distinct = np.diff(np.sort(numbers)).all()  # the usual case, and quicker than hashing
    if all_distinct:
        return np.zeros(len(numbers), dtype=bool)
    return pd.Series(numbers).duplicated(keep=False).to_numpy()


def describe_split_units(ids: pd.Series, regions: pd.Series) -> str | None:
    """Describe the units that lie in two regions, from each row's id and region. None if none."""
    memberships = pd.DataFrame({"id": ids, "region": regions}).drop_duplicates()
    is_split = memberships["id"].duplicated(keep=False)
    if not is_split.any():
        return None
    regions_by_unit = memberships[is_split].groupby("id")["region"].agg(" and ".join)
    examples = format_list(f"{unit} ({names})" for unit, names in regions_by_unit.items())
    return (
        f"Some units lie in two regions: {examples}. Give each one {regions.name!r}, or keep one "
        "of the regions with --regions."
    )


def describe_repeated_units(
    ids: pd.Series, dates: pd.Series | None, calendar: Calendar | None, remedy: str | None = None
) -> str | None:
    """Describe the rows that repeat a unit and period, or return None if none does.

    Parameters
    ----------
    ids, dates : Series
        Each row's unit and date. `dates` is None for a cross-section.
    calendar : Calendar or None
        It says which period a date is in. None for a cross-section.
    remedy : str, optional
        The message's last sentence, in place of the usual advice.
    """
    slot_of_row = number_slots(ids, dates, calendar)
    repeated = mark_repeated_slots(slot_of_row)
    if not repeated.any():
        return None
    in_example = slot_of_row == slot_of_row[repeated][0]
    when = ""
    usual_remedy = "Keep one row per unit, or name the dates with --time."
    if calendar and dates is not None:
        days = dates[in_example].dt.strftime("%Y-%m-%d").unique()
        when = f" in {calendar.format_date(days[0])}"
        if len(days) > 1:
            when += f", dated {format_list(days, 3)}"
        usual_remedy = "Keep one row per unit and period, or combine them with --aggregate median."
    return (
        f"{ids.name} {ids[in_example].iloc[0]} appears more than once{when} (rows "
        f"{format_list(ids.index[in_example])}); {format_count(int(repeated.sum()), 'row')} "
        f"repeat in all. {remedy or usual_remedy}"
    )


def make_repeats_note(problem: str) -> Note:
    """Make the note that lets rows which break the rule through, where there is no geography.

    `problem` describes them, as `describe_split_units` or `describe_repeated_units` does. A
    forecast refuses a panel with this note.
    """
    limit = "Only a non-spatial regression or transfer can use the rows as they are."
    return Note("repeated", f"{problem} {limit}")
