"""Combine single sales, or any rows that repeat, into one row for each unit and period.

Two calendars are involved. The *source* calendar is the one that the table's dates follow, and the
*target* calendar has the periods that the rows are combined by, such as quarters for monthly rows.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ...dates.forms import MONTHS_IN
from ...dates.periods import Calendar
from ...errors import InputError

_FIRST_MONDAY = 4  # 1970-01-05, in days from the epoch
_HOLIDAY_DAYS = 4  # days without a sale at a period's edge that need no explaining
# Where this share of the sums is incomplete, an absent row means that nothing was sold.
_SPARSE_SHARE = 0.25


def aggregate_rows(
    frame: pd.DataFrame,
    names: dict[str, str],
    y: str,
    labels: Sequence[str],
    statistic: str,
    per: str | None,
) -> tuple[pd.DataFrame, list[Note]]:
    """Combine each unit and period's rows: numbers by a statistic, text by its commonest value.

    Parameters
    ----------
    frame : DataFrame
        A long table, in which a unit and period may have many rows.
    names : dict
        The column of "id", of "region" and, if there are dates, of "time".
    y : str
        The response's column.
    labels : list of str
        Columns of numbers that are to be treated as text.
    statistic : {"median", "mean", "sum", "min", "max"}
    per : str or None
        The period, such as "quarter". By default the dates' own step, or the month for daily dates.
    """
    id = names["id"]
    time = names.get("time")
    frame = frame.reset_index(drop=True)
    notes: list[Note] = []
    if time:
        source = Calendar.infer(frame[time], frame[id])
        target = _choose_target_calendar(source, per)
        frame, notes = _check_edge_periods(frame, names, y, target, statistic)
        source_dates = frame[time]
        positions, periods = pd.factorize(target.find_periods(source_dates))
        frame[time] = target.list_dates(periods)[positions]
    elif per:
        raise InputError("The table has no dates for --per. Name their column with --time.")
    frame[names["region"]], region_notes = _settle_regions(frame[id], frame[names["region"]])
    notes += region_notes

    key_columns = [id, names["region"]]
    if time:
        key_columns.append(time)
    keys = [frame[name] for name in key_columns]
    variables = [name for name in frame if name not in key_columns]
    numeric = [name for name in variables if frame[name].dtype.kind == "f" and name not in labels]
    groups = frame.groupby(key_columns)[numeric]
    combined = groups.sum(min_count=1) if statistic == "sum" else groups.agg(statistic)
    if time and statistic == "sum" and not _are_event_dates(source_dates, source):
        incomplete = _find_incomplete_sums(frame[numeric], keys, source_dates, source, target)
        if incomplete.any(axis=None):
            combined = combined.mask(incomplete)
            notes.append(_describe_incomplete_sums(incomplete, source.frequency))
    for name in set(variables) - set(numeric):
        combined[name] = _find_commonest(frame[name], keys)

    sizes = groups.size()
    grouped_by = f"{id} and period" if time else id
    message = (
        f"Took the {statistic} of {format_count(len(frame), 'row')} by {grouped_by}, "
        f"which leaves {len(combined):,}. Each rests on {sizes.min():,} to "
        f"{format_count(int(sizes.max()), 'row')}."
    )
    return combined.reset_index()[list(frame)], [*notes, Note("aggregated", message)]


def _choose_target_calendar(source: Calendar, per: str | None) -> Calendar:
    """Choose the periods to combine rows by: those asked for, or else the table's own."""
    if per == "week":
        return Calendar(_FIRST_MONDAY, 7, 0, 0, "day")
    if per or _is_daily(source):
        return Calendar(0, MONTHS_IN[per or "month"], 0, 1)
    return source


def _is_daily(calendar: Calendar) -> bool:
    return calendar.unit != "month" and calendar.step == 1


def _are_event_dates(dates: pd.Series, source: Calendar) -> bool:
    """Tell whether the dates are those of single events, which follow no calendar."""
    return _is_daily(source) or dates.nunique() > 2 * source.length


def _check_edge_periods(
    frame: pd.DataFrame, names: dict[str, str], y: str, target: Calendar, statistic: str
) -> tuple[pd.DataFrame, list[Note]]:
    """Note a first or last period that `y` covers only in part, and drop it if it is to be summed.

    The arguments are those of `aggregate_rows`.
    """
    observed = frame[y].notna()  # a sheet may have room for the rest of the year
    if not observed.any():
        return frame, []
    dates = frame[names["time"]][observed]
    source = Calendar.infer(dates, frame[names["id"]][observed])
    partial_periods = _find_partial_periods(dates, source, target)
    in_partial_period = np.isin(target.find_periods(frame[names["time"]]), partial_periods)
    if not partial_periods or in_partial_period[observed].all():
        return frame, []

    period_labels = tuple(map(target.format_label, partial_periods))
    period_names = " and of ".join(map(target.name_period, period_labels))
    message = (
        f"The values run from {source.format_date(dates.min())} to "
        f"{source.format_date(dates.max())}, which covers only part of {period_names}. "
    )
    if statistic == "sum":
        message += "That was left out, since its sum would be too small."
        frame = frame[~in_partial_period]
    else:
        message += f"If the {statistic} of a part misleads, set --start or --end."
    return frame, [Note("part-period", message, periods=period_labels)]


def _find_partial_periods(dates: pd.Series, source: Calendar, target: Calendar) -> list[int]:
    """List the numbers of the first and last target periods, if the dates start or stop in them.

    They do if the date that would come before the first, or after the last, is in the same period.
    """
    days = np.unique(dates.to_numpy("datetime64[D]"))
    first_and_last = days[[0, -1]]
    if _are_event_dates(dates, source):  # no next date is due, so look for an unusual silence
        longest_gap = np.diff(days).astype(int).max(initial=1)
        if longest_gap > 1 and target.unit == "month":
            longest_gap = max(longest_gap, _HOLIDAY_DAYS)
        before_and_after = first_and_last + np.array([-longest_gap, longest_gap], "timedelta64[D]")
    else:
        before_and_after = source.list_dates([-1, source.length])
    edge_periods = target.find_periods(first_and_last)
    is_partial = target.find_periods(before_and_after) == edge_periods
    return np.unique(edge_periods[is_partial]).tolist()


def _settle_regions(ids: pd.Series, regions: pd.Series) -> tuple[pd.Series, list[Note]]:
    """Give each row the commonest region among its unit's rows."""
    commonest = ids.map(_find_commonest(regions, [ids]))
    moved_ids = tuple(ids[commonest != regions].unique())
    if not moved_ids:
        return commonest, []
    message = (
        f"The rows of {format_list(moved_ids)} lie in several regions; the commonest was used."
    )
    return commonest, [Note("repaired", message, ids=moved_ids)]


def _find_incomplete_sums(
    values: pd.DataFrame,
    keys: list[pd.Series],
    source_dates: pd.Series,
    source: Calendar,
    target: Calendar,
) -> pd.DataFrame:
    """Mark the sums that lack one of their source periods, as a quarter may lack a month.

    `values` has the variables to sum, and `keys` each row's id, region and target date. The result
    has a row for each combination of the keys, and a column for each variable.
    """
    source_periods = pd.Series(source.find_periods(source_dates), source_dates.index)
    observed_periods = {name: source_periods.where(values[name].notna()) for name in values}
    n_observed = pd.DataFrame(observed_periods).groupby(keys).nunique()

    every_source_date = source.list_dates(range(source.length))
    n_due_by_period = pd.Series(target.find_periods(every_source_date)).value_counts()
    target_periods = target.find_periods(n_observed.index.get_level_values(-1))
    n_due = n_due_by_period.reindex(target_periods).to_numpy()

    incomplete = n_observed.lt(n_due, axis=0) & (n_observed > 0)
    return incomplete & (incomplete.mean() < _SPARSE_SHARE)


def _describe_incomplete_sums(incomplete: pd.DataFrame, frequency: str) -> Note:
    """Write the note on the sums that are marked `incomplete`, whose index starts with the id."""
    ids = tuple(incomplete.index[incomplete.any(axis=1)].unique(0))
    message = (
        f"Took {format_count(int(incomplete.sum().sum()), 'sum')} as missing, for lack of one of "
        f"the {frequency} values: {format_list(ids)}. If no row means 0, add rows of 0."
    )
    return Note("part-period", message, ids=ids)


def _find_commonest(values: pd.Series, keys: list[pd.Series]) -> pd.Series:
    """Find the commonest value for each combination of the `keys`. A tie goes to the lowest."""
    counts = values.groupby([*keys, values.rename("(value)")]).size()
    ranked = counts.sort_values(ascending=False, kind="stable").reset_index(-1, name="(rows)")
    return ranked["(value)"][~ranked.index.duplicated()]
