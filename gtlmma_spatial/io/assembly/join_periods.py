"""A joined table's values, brought to the periods of the first table without looking ahead."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..._support.types import Array
from ...dates.period_ends import Dating, find_datings, find_period_end, shift_end
from ...dates.periods import Calendar
from ..layout.compound_keys import compose_date_texts
from ..layout.table_layout import TableLayout


def read_datings(rows: pd.DataFrame, layout: TableLayout, column: str) -> set[Dating]:
    """Find how a table dates its periods, from its raw rows and the name of its dates' `column`."""
    if layout.options.per:  # --aggregate dates its periods anew
        return {Dating.START}
    if layout.periods:
        return find_datings(layout.periods[layout.options.y].values(), column)
    if not layout.roles["time"]:
        return set()
    if isinstance(rows[layout.roles["time"][0]].dtype, pd.PeriodDtype):
        return {Dating.START}
    return find_datings(compose_date_texts(rows, layout.roles["time"]).dropna().unique(), column)


def split_by_step(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Set apart the units that have a longer step than their table, as quarters among months.

    At the table's step, a quarter dated by its first day would count as known two months early. A
    unit has a longer step if it has three dates or more, always whole quarters, halves or years
    apart. `rows` has an id and a time, and each part of the result has the rows of one step.
    """
    table_periods_per_year = Calendar.infer(rows["time"], rows["id"]).per_year
    in_order = rows.sort_values("time")
    months = 12 * in_order["time"].dt.year + in_order["time"].dt.month
    gaps = months.groupby(in_order["id"]).diff().dropna()
    gap_ids = in_order["id"][gaps.index]
    has_three_dates = gap_ids.groupby(gap_ids).size() >= 2

    row_steps = pd.Series(0, rows.index)  # in months, or 0 for the table's own step
    for step in (3, 6, 12):
        if 12 / step < table_periods_per_year:
            follows_step = ((gaps > 0) & (gaps % step == 0)).groupby(gap_ids).all()
            row_steps[rows["id"].isin(follows_step.index[follows_step & has_three_dates])] = step
    return [step_rows for _, step_rows in rows.groupby(row_steps)]


@dataclass(frozen=True)
class Timeline:
    """A table's periods.

    Attributes
    ----------
    dates : ndarray of shape (dates,)
        The distinct dates, in order.
    earliest, latest : ndarray of shape (dates, 3)
        For each date, the last days of the period before its own, of its own, and of the next,
        if periods end as early as they can, or as late.
    calendar : Calendar
    datings : set of Dating
    """

    dates: Array
    earliest: Array
    latest: Array
    calendar: Calendar
    datings: set[Dating]

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, datings: set[Dating]) -> Self:
        """Build the timeline of rows with an id and a time."""
        calendar = Calendar.infer(rows["time"], rows["id"])
        dates = np.unique(rows["time"].to_numpy("datetime64[D]"))
        ends = [find_period_end(pd.Timestamp(date), calendar, datings) for date in dates]
        earliest = _add_adjacent_ends([end.earliest for end in ends], dates, calendar)
        latest = _add_adjacent_ends([end.latest for end in ends], dates, calendar)
        return cls(dates, earliest, latest, calendar, datings)

    def is_dated_like(self, other: Self) -> bool:
        """Tell whether both name the same periods in the same way, whenever those may end."""
        return (
            self.datings == other.datings
            and self.calendar.frequency == other.calendar.frequency
            and bool(np.isin(self.dates, other.dates).any())
        )


def _add_adjacent_ends(ends: list[pd.Timestamp], dates: Array, calendar: Calendar) -> Array:
    """Lay out each end between the previous and the next, in an array of shape (dates, 3)."""
    days = [[shift_end(end, calendar, -1), end, shift_end(end, calendar, 1)] for end in ends]
    table = np.array(days, "datetime64[D]")
    if calendar.unit == "day":  # a holiday that moves one week's date does not move the next's
        usual_dates = calendar.list_dates(calendar.find_periods(dates)).astype("datetime64[D]")
        table[:, 2] += usual_dates - dates
    return table


def match_periods(ours: Timeline, theirs: Timeline) -> list[Array]:
    """For each of our dates, list the positions of their dates whose values it is to average.

    Those are the periods that end within ours. If none does, it is the latest one before, until
    the next is due. Where an end is in doubt, ours is taken to be the earliest possible and theirs
    the latest, so that no value comes from after our period.
    """
    their_ends = theirs.earliest if ours.is_dated_like(theirs) else theirs.latest
    _, known_on, replaced_on = their_ends.T
    matches = []
    for previous_end, end, _ in ours.earliest:
        has_ended = known_on <= end
        usable = has_ended & (known_on > previous_end)
        if not usable.any() and has_ended.any():
            usable = (known_on == known_on[has_ended].max()) & (replaced_on > end)
        matches.append(np.flatnonzero(usable))
    return matches


def average_by_period(values: Array, matches: list[Array]) -> Array:
    """Average their values for each of our dates, skipping missing ones.

    Parameters
    ----------
    values : ndarray of shape (their dates, units)
    matches : list of ndarray
        For each of our dates, the rows of `values` to average.

    Returns
    -------
    ndarray of shape (our dates, units)
    """
    means = np.full((len(matches), values.shape[1]), np.nan)
    for row, positions in enumerate(matches):
        counts = np.isfinite(values[positions]).sum(axis=0)
        np.divide(np.nansum(values[positions], axis=0), counts, out=means[row], where=counts > 0)
    return means


def describe_matching(ours: Timeline, theirs: Timeline, matches: list[Array]) -> list[str]:
    """Say how the joined values were brought to our step, and which ends were assumed."""
    remarks = []
    if any(len(positions) > 1 for positions in matches):
        remarks.append("Its values within each period were averaged.")
    elif theirs.calendar.per_year < ours.calendar.per_year and len(theirs.dates) > 1:
        step = theirs.calendar.frequency
        remarks.append(f"Its values are {step}, and each holds from the end of its own period.")
    if not ours.is_dated_like(theirs):
        remarks += _describe_assumed_ends(ours, theirs)
    return remarks


def _describe_assumed_ends(ours: Timeline, theirs: Timeline) -> list[str]:
    our_end = ours.earliest[-1, 1]
    their_end = theirs.latest[-1, 1]
    in_weeks = ours.calendar.unit == "day" and ours.calendar.step > 1
    remarks = []
    if our_end != ours.latest[-1, 1] or (in_weeks and Dating.UNSTATED in ours.datings):
        remarks.append(f"The table's period dated {ours.dates[-1]} was taken to end on {our_end}.")
    if their_end != theirs.earliest[-1, 1]:
        remarks.append(
            f"The joined period dated {theirs.dates[-1]} was taken to end on {their_end}."
        )
    if remarks:
        remarks.append(
            "If that is wrong, give full dates in a column called period_start or period_end."
        )
    return remarks
