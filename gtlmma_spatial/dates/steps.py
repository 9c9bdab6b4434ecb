"""Notes on where a panel's dates depart from its calendar."""

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import count, listing
from .._support.types import Array
from .periods import Calendar, commonest, ordinals, step_name

_RUN = 3  # equal gaps in a row, before they count as a step of their own


def aligned(
    calendar: Calendar, dates: pd.Series, regions: pd.Series
) -> tuple[pd.Series, list[Note]]:
    """The dates under one convention, where some date a period by its start and some its end."""
    codes, distinct = pd.factorize(dates)
    phases = (ordinals(distinct, calendar.unit) - calendar.first) % calendar.step
    if not phases.any():
        return dates, []
    labels = calendar.dates(calendar.periods_of(distinct))
    ways = []
    for phase in np.unique(phases):
        rows = (phases == phase)[codes]
        ways.append(f"{dates[rows].min():%Y-%m-%d} ({listing(regions[rows].unique(), 2)})")
    message = (
        f"The periods are {calendar.frequency}, but dated in {len(ways)} ways, as in "
        f"{listing(ways)}. All are now dated like {calendar.label(0)}."
    )
    same = pd.Series(labels[codes], dates.index, name=dates.name)
    return same, [Note("mixed-dating", message)]


def _own_step(calendar: Calendar, gap: int) -> str:
    days = gap * calendar.step
    if calendar.unit == "day" and days >= 28:  # months are no whole number of weeks
        return step_name("month", round(days / 30.44))
    return step_name(calendar.unit, days)


def coarser_units(calendar: Calendar, rows: pd.DataFrame) -> list[Note]:
    """Notes on units with a longer step. `rows` has the id, region and period of each value."""
    units, ids = pd.factorize(rows["id"])
    if len(rows) > 0.999 * len(ids) * calendar.length:
        return []
    order = np.lexsort((rows["period"], units))
    gaps = pd.DataFrame(
        {"unit": units[order], "gap": np.diff(rows["period"].iloc[order], prepend=0)}
    )
    gaps = (
        gaps[gaps["unit"].duplicated()].groupby("unit")["gap"].agg(["min", "max", "size", "median"])
    )
    slack = calendar.unit == "day"
    even = (gaps["median"] - gaps["min"] <= slack) & (gaps["max"] <= 2 * gaps["min"])
    slow = gaps[even & (gaps["min"] > 1) & (gaps["size"] >= _RUN)]
    homes = rows.drop_duplicates("id")["region"].to_numpy()
    steps = [_own_step(calendar, int(gap)) for gap in slow["median"]]
    notes = []
    found = pd.DataFrame({"id": ids[slow.index], "region": homes[slow.index], "step": steps})
    for (region, step), some in found.groupby(["region", "step"])["id"]:
        whole = len(some) == (homes == region).sum()
        who = f"{region} is" if whole else f"In {count(len(some), 'unit')} ({listing(some)}) it is"
        message = (
            f"The steps of time are mixed. {who} {step} in a {calendar.frequency} panel, so no lag "
            "is known there. Run each step apart with --regions or --where, or bring all to the "
            "longer one with --aggregate mean and --per."
        )
        notes.append(Note("mixed-steps", message, str(region), ids=tuple(some)))
    return notes


def missing_periods(calendar: Calendar, periods: Array) -> list[Note]:
    """A note on the periods without rows, which names any stretch with a step of its own."""
    present = np.unique(periods)
    absent = tuple(map(calendar.label, np.setdiff1d(np.arange(calendar.length), present)))
    if not absent:
        return []
    message = f"No rows are dated {listing(absent)}. Add them if you have them."
    gaps = np.diff(present)
    gap, _ = commonest(gaps[gaps > 1])
    places = np.flatnonzero(gaps == gap)
    if len(places) >= _RUN and np.ptp(places) == len(places) - 1:
        low, high = (calendar.label(present[place]) for place in (places[0], places[-1] + 1))
        message = (
            f"The steps of time are mixed: {_own_step(calendar, gap)} from {low} to {high}, and "
            f"otherwise {calendar.frequency}. Keep one stretch with --start or --end. {message}"
        )
    return [Note("missing-periods", message, periods=absent)]
