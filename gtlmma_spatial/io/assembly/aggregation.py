"""From single sales, or any rows that repeat, to one row per unit and period."""

from collections.abc import Sequence

import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, listing
from ...data.date_forms import MONTHS_IN
from ...data.periods import Calendar
from ...errors import InputError

_MONDAY = 4  # 1970-01-05


def _periods(dates: pd.Series, ids: pd.Series, per: str | None) -> pd.Series:
    if per is None:
        calendar = Calendar.of(dates, ids)
        if calendar.unit != "month" and calendar.step == 1:  # sales fall on any day
            return _periods(dates, ids, "month")
    elif per == "week":
        calendar = Calendar(_MONDAY, 7, 0, 0, "day")
    else:
        calendar = Calendar(0, MONTHS_IN[per], 0, 1)
    codes, periods = pd.factorize(calendar.periods_of(dates))
    return pd.Series(calendar.dates(periods)[codes], dates.index)


def _commonest(values: pd.Series, groups: list[pd.Series]) -> pd.Series:
    counts = values.groupby([*groups, values.rename("(value)")]).size()
    top = counts.sort_values(ascending=False, kind="stable").reset_index(-1, name="(rows)")
    return top["(value)"][~top.index.duplicated()]


def aggregated(
    frame: pd.DataFrame,
    names: dict[str, str],
    labels: Sequence[str],
    statistic: str,
    per: str | None,
) -> tuple[pd.DataFrame, list[Note]]:
    """The `statistic` of each number column, and the commonest of text and of `labels`."""
    id, region, time = names["id"], names["region"], names.get("time")
    frame, notes = frame.reset_index(drop=True), []
    if time:
        frame[time] = _periods(frame[time], frame[id], per)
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
    for name in set(values) - set(numeric):
        table[name] = _commonest(frame[name], [frame[key] for key in keys])
    sizes = groups.size()
    message = (
        f"Took the {statistic} of {count(len(frame), 'row')} by {id}{' and period' * bool(time)}, "
        f"which leaves {len(table):,}. Each rests on {sizes.min():,} to "
        f"{count(int(sizes.max()), 'row')}."
    )
    return table.reset_index()[list(frame)], [*notes, Note("aggregated", message)]
