"""Find where a panel's dates depart from its calendar, and write the notes that say so.

A *gap* is the number of the calendar's periods from one observation to the next. A *unit* is a
place that the panel follows, whereas `calendar.unit` is what the calendar counts: months or days.
"""

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import format_count, format_list
from .._support.types import Array
from .periods import Calendar, find_mode, name_frequency, to_ordinals

_MIN_EQUAL_GAPS = 3  # in a row, before they count as a step of their own
_FULL_PANEL_SHARE = 0.999  # of all units and periods; a fuller panel is not searched
_DAYS_IN_SHORTEST_MONTH = 28
_DAYS_IN_MEAN_MONTH = 30.44


def align_dates(
    calendar: Calendar, dates: pd.Series, regions: pd.Series
) -> tuple[pd.Series, list[Note]]:
    """Date all periods one way, where some rows date them by their start and some by their end.

    Parameters
    ----------
    calendar : Calendar
        The panel's calendar, whose labels replace the dates.
    dates, regions : Series
        Each row's date and region.

    Returns
    -------
    dates : Series
    notes : list of Note
        Empty if the dates were left as they are.
    """
    codes, distinct = pd.factorize(dates)
    offsets = (to_ordinals(distinct, calendar.unit) - calendar.first) % calendar.step
    if not offsets.any():
        return dates, []
    examples = []
    for offset in np.unique(offsets):
        rows = (offsets == offset)[codes]
        examples.append(f"{dates[rows].min():%Y-%m-%d} ({format_list(regions[rows].unique(), 2)})")
    message = (
        f"The periods are {calendar.frequency}, but dated in {len(examples)} ways, as in "
        f"{format_list(examples)}. All are now dated like {calendar.format_label(0)}."
    )
    labels = calendar.list_dates(calendar.find_periods(distinct))
    relabelled = pd.Series(labels[codes], dates.index, name=dates.name)
    return relabelled, [Note("mixed-dating", message)]


def _name_gap(calendar: Calendar, gap: int) -> str:
    """Name the frequency of observations that are `gap` periods apart, such as "quarterly"."""
    step = gap * calendar.step
    if calendar.unit == "day" and step >= _DAYS_IN_SHORTEST_MONTH:
        return name_frequency("month", round(step / _DAYS_IN_MEAN_MONTH))
    return name_frequency(calendar.unit, step)


def _find_long_gaps(units: Array, periods: Array, tolerance: int) -> pd.Series:
    """Find the units that are observed regularly, but less often than every period.

    Parameters
    ----------
    units, periods : ndarray of int, of shape (observations,)
        The unit and period of each observation.
    tolerance : int
        By how many periods a unit's median gap may exceed its shortest.

    Returns
    -------
    Series
        The median gap of each such unit, indexed by unit.
    """
    order = np.lexsort((periods, units))
    gaps = pd.DataFrame({"unit": units[order], "gap": np.diff(periods[order], prepend=0)})
    gaps = gaps[gaps["unit"].duplicated()]  # a unit's first observation ends no gap
    summary = gaps.groupby("unit")["gap"].agg(["min", "max", "size", "median"])
    is_regular = summary["median"] - summary["min"] <= tolerance
    is_regular &= summary["max"] <= 2 * summary["min"]  # it may miss an observation at a time
    is_regular &= summary["size"] >= _MIN_EQUAL_GAPS
    return summary.loc[is_regular & (summary["min"] > 1), "median"]


def note_coarser_units(calendar: Calendar, rows: pd.DataFrame) -> list[Note]:
    """Write a note for each region and frequency whose units have a longer step than the panel.

    `rows` has a row for each observed value, with the columns id, region and period.
    """
    units, ids = pd.factorize(rows["id"])
    if len(rows) > _FULL_PANEL_SHARE * len(ids) * calendar.length:
        return []
    tolerance = 1 if calendar.unit == "day" else 0  # a month is four weeks or five
    gaps = _find_long_gaps(units, rows["period"].to_numpy(), tolerance)
    unit_regions = rows.drop_duplicates("id")["region"].to_numpy()  # (units,)
    coarse_units = pd.DataFrame(
        {
            "id": ids[gaps.index],
            "region": unit_regions[gaps.index],
            "frequency": [_name_gap(calendar, int(gap)) for gap in gaps],
        }
    )
    notes = []
    for (region, frequency), coarse_ids in coarse_units.groupby(["region", "frequency"])["id"]:
        if len(coarse_ids) == (unit_regions == region).sum():
            subject = f"{region} is"
        else:
            subject = (
                f"In {format_count(len(coarse_ids), 'unit')} ({format_list(coarse_ids)}) it is"
            )
        message = (
            f"The steps of time are mixed. {subject} {frequency} in a {calendar.frequency} panel, "
            "so no lag is known there. Run each step apart with --regions or --where, or bring all "
            "to the longer one with --aggregate mean and --per."
        )
        notes.append(Note("mixed-steps", message, str(region), ids=tuple(coarse_ids)))
    return notes


def note_missing_periods(calendar: Calendar, periods: Array) -> list[Note]:
    """Write a note on any periods without rows, naming a stretch that has a step of its own.

    `periods`, of shape (rows,), holds the number of each row's period in the calendar.
    """
    present = np.unique(periods)
    absent = np.setdiff1d(np.arange(calendar.length), present)
    if len(absent) == 0:
        return []
    labels = tuple(calendar.format_label(period) for period in absent)
    message = f"No rows are dated {format_list(labels)}. Add them if you have them."

    gaps = np.diff(present)
    long_gap, _ = find_mode(gaps[gaps > 1])
    positions = np.flatnonzero(gaps == long_gap)
    are_consecutive = np.ptp(positions) == len(positions) - 1
    if len(positions) >= _MIN_EQUAL_GAPS and are_consecutive:
        start = calendar.format_label(present[positions[0]])
        end = calendar.format_label(present[positions[-1] + 1])
        message = (
            f"The steps of time are mixed: {_name_gap(calendar, long_gap)} from {start} to {end}, "
            f"and otherwise {calendar.frequency}. Keep one stretch with --start or --end. {message}"
        )
    return [Note("missing-periods", message, periods=labels)]
