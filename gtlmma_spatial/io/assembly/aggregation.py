"""From single sales, or any rows that repeat, to one row per unit and period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, listing
from ...dates.forms import MONTHS_IN
from ...dates.periods import Calendar
from ...errors import InputError

_MONDAY = 4  # 1970-01-05
_HOLIDAYS = 4  # days without a sale at a period's edge that need no explaining


def _calendar(own: Calendar, per: str | None) -> Calendar:
    """The periods to combine rows by, given the calendar of their `own` dates."""
    if per == "week":
        return Calendar(_MONDAY, 7, 0, 0, "day")
    return Calendar(0, MONTHS_IN[per or "month"], 0, 1) if per or _any_day(own) else own


def _any_day(calendar: Calendar) -> bool:
    return calendar.unit != "month" and calendar.step == 1


def _of_sales(dates: pd.Series, own: Calendar) -> bool:
    """Whether the dates are those of single events, which follow no calendar."""
    return _any_day(own) or dates.nunique() > 2 * own.length


def _cut_short(dates: pd.Series, own: Calendar, calendar: Calendar) -> list[int]:
    """The first and last periods, if the table's dates start or stop inside them."""
    days = np.unique(dates.to_numpy("datetime64[D]"))
    if _of_sales(dates, own):  # no next date is due, so look for an unusual silence
        quiet = np.diff(days).astype(int).max(initial=1)
        if quiet > 1 and calendar.unit == "month":
            quiet = max(quiet, _HOLIDAYS)
        beyond = days[[0, -1]] + np.array([-quiet, quiet], "timedelta64[D]")
    else:
        beyond = own.dates([-1, own.length])
    ends = calendar.periods_of(days[[0, -1]])
    return np.unique(ends[calendar.periods_of(beyond) == ends]).tolist()


def _with_gaps(
    values: pd.DataFrame, groups: list[pd.Series], dates: pd.Series, own: Calendar, to: Calendar
) -> pd.DataFrame:
    """Which of the groups' sums lack one of their shorter periods."""
    steps = pd.Series(own.periods_of(dates), dates.index)
    have = pd.DataFrame({name: steps.where(values[name].notna()) for name in values})
    have = have.groupby(groups).nunique()
    due = pd.Series(to.periods_of(own.dates(range(own.length)))).value_counts()
    needed = due.reindex(to.periods_of(have.index.get_level_values(-1))).to_numpy()
    lacking = have.lt(needed, axis=0) & (have > 0)
    # Where many are incomplete, an absent row means that nothing was sold.
    return lacking & (lacking.mean() < 0.25)


def _whole_periods(
    frame: pd.DataFrame, names: dict[str, str], y: str, calendar: Calendar, statistic: str
) -> tuple[pd.DataFrame, list[Note]]:
    """The rows, without the periods that the values cover only in part if they are to be summed."""
    time, seen = names["time"], frame[y].notna()  # a sheet may have room for the rest of the year
    if not seen.any():
        return frame, []
    days, periods = frame[time][seen], calendar.periods_of(frame[time])
    own = Calendar.of(days, frame[names["id"]][seen])
    if not (cut := _cut_short(days, own, calendar)) or np.isin(periods[seen], cut).all():
        return frame, []
    dates = tuple(map(calendar.label, cut))
    first, last = map(own.short, days.agg(["min", "max"]))
    said = f"The values run from {first} to {last}, which covers only part of "
    said += " and of ".join(map(calendar.name, dates))
    if statistic != "sum":
        message = f"{said}. If the {statistic} of a part misleads, set --start or --end."
        return frame, [Note("part-period", message, periods=dates)]
    message = f"{said}. That was left out, since its sum would be too small."
    return frame[~np.isin(periods, cut)], [Note("part-period", message, periods=dates)]


def _commonest(values: pd.Series, groups: list[pd.Series]) -> pd.Series:
    counts = values.groupby([*groups, values.rename("(value)")]).size()
    top = counts.sort_values(ascending=False, kind="stable").reset_index(-1, name="(rows)")
    return top["(value)"][~top.index.duplicated()]


def aggregated(
    frame: pd.DataFrame,
    names: dict[str, str],
    y: str,
    labels: Sequence[str],
    statistic: str,
    per: str | None,
) -> tuple[pd.DataFrame, list[Note]]:
    """The `statistic` of each number column, and the commonest of text and of `labels`."""
    id, region, time = names["id"], names["region"], names.get("time")
    frame, notes = frame.reset_index(drop=True), list[Note]()
    if time:
        own = Calendar.of(frame[time], frame[id])
        calendar = _calendar(own, per)
        frame, notes = _whole_periods(frame, names, y, calendar, statistic)
        dates, (codes, periods) = frame[time], pd.factorize(calendar.periods_of(frame[time]))
        frame[time] = calendar.dates(periods)[codes]
    elif per:
        raise InputError("The table has no dates for --per. Name their column with --time.")
    homes = frame[id].map(_commonest(frame[region], [frame[id]]))
    if moved := tuple(frame[id][homes != frame[region]].unique()):
        message = f"The rows of {listing(moved)} lie in several regions; the commonest was used."
        notes.append(Note("repaired", message, ids=moved))
    frame[region] = homes
    keys = [id, region, *filter(None, [time])]
    values = [name for name in frame if name not in keys]
    numeric = [name for name in values if frame[name].dtype.kind == "f" and name not in labels]
    groups = frame.groupby(keys)[numeric]
    table = groups.sum(min_count=1) if statistic == "sum" else groups.agg(statistic)
    if time and statistic == "sum" and not _of_sales(dates, own):
        lacking = _with_gaps(frame[numeric], [frame[key] for key in keys], dates, own, calendar)
        if ids := tuple(lacking.index[lacking.any(axis=1)].unique(0)):
            table = table.mask(lacking)
            message = (
                f"Took {count(int(lacking.sum().sum()), 'sum')} as missing, for lack of one of the "
                f"{own.frequency} values: {listing(ids)}. If no row means 0, add rows of 0."
            )
            notes.append(Note("part-period", message, ids=ids))
    for name in set(values) - set(numeric):
        table[name] = _commonest(frame[name], [frame[key] for key in keys])
    sizes = groups.size()
    message = (
        f"Took the {statistic} of {count(len(frame), 'row')} by {id}{' and period' * bool(time)}, "
        f"which leaves {len(table):,}. Each rests on {sizes.min():,} to "
        f"{count(int(sizes.max()), 'row')}."
    )
    return table.reset_index()[list(frame)], [*notes, Note("aggregated", message)]
