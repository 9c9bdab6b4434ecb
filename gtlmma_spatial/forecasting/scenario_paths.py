"""The path that a scenario takes as given, from any of the forms in which it may be written."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._support.frames import as_pandas
from .._support.notes import Note
from .._support.text import format_count, format_list, normalise_name, suggest_option
from .._support.types import Array
from ..data.panel import Panel
from ..dates.periods import Calendar
from ..errors import InputError
from ..io.scenarios import find_last_day, read_path_table
from .uncertainty.sizes import EVERYWHERE

_FORMS = (
    "Give changes in percent by period, as in [-1, -2] or {'2025-06': -5}; those by region, as in "
    "{'West': [-1, -2]}; or a table or file."
)


def read_path(
    path: Any, panel: Panel, regions: Sequence[str], periods: Array
) -> tuple[pd.DataFrame, list[Note]]:
    """Read a path as points: ``group, step, change``, sorted, with the change in percent.

    Parameters
    ----------
    path : number, list, mapping, Series, DataFrame or file
        As `Forecast.scenario` describes it. A number is for the last period.
    panel : Panel
    regions : list of str
        Those that are forecast.
    periods : ndarray of shape (steps,)
        The periods that are forecast.
    """
    calendar = panel.calendar
    assert calendar
    path = as_pandas(path)
    groups = {normalise_name(name): name for name in (EVERYWHERE, *regions)}
    notes: list[Note] = []
    if isinstance(path, str | Path) or _needs_reading(path, groups):
        by_name, notes = read_path_table(path, panel, int(periods[0]) - 1)
    else:
        by_name = {
            name: _index_by_period(changes, calendar, periods)
            for name, changes in _split_by_group(path, groups).items()
        }

    points = []
    for name, changes in by_name.items():
        if normalise_name(name) not in groups:
            raise InputError(
                f"The path names {name!r}, which is no region of this forecast. "
                f"{suggest_option(name, groups.values())}"
            )
        group = groups[normalise_name(name)]
        points += [(group, period - periods[0], change) for period, change in changes.items()]
    table = pd.DataFrame(points, columns=["group", "step", "change"]).dropna()
    table, late_notes = _keep_forecast_periods(table, calendar, periods)
    _check_points(table)
    return table.sort_values(["group", "step"], ignore_index=True), notes + late_notes


def _needs_reading(path: Any, groups: Mapping[str, str]) -> bool:
    """Tell whether a path is a table, other than one with periods down and only groups across."""
    if not isinstance(path, pd.DataFrame):
        return False
    return not all(normalise_name(str(column)) in groups for column in path.columns)


def _split_by_group(path: Any, groups: Mapping[str, str]) -> dict[str, Any]:
    """Split a path into each group's. One whose keys are periods is for everywhere."""
    if isinstance(path, pd.DataFrame) and path.index.equals(pd.RangeIndex(len(path))):
        return {str(name): list(changes) for name, changes in path.items()}
    if isinstance(path, Mapping | pd.Series | pd.DataFrame):
        items = dict(path.items())
        has_names = any(isinstance(key, str) and normalise_name(key) in groups for key in items)
        has_words = any(isinstance(key, str) and not any(map(str.isdigit, key)) for key in items)
        if has_names or has_words or not all(map(np.isscalar, items.values())):
            return {str(name): changes for name, changes in items.items()}
    return {EVERYWHERE: path}


def _index_by_period(changes: Any, calendar: Calendar, periods: Array) -> pd.Series:
    """Index one group's changes by the number of their period."""
    if isinstance(changes, Real):
        changes = {len(periods): changes}
    if isinstance(changes, Mapping):
        changes = pd.Series(changes)
    if not isinstance(changes, Iterable) or isinstance(changes, str):
        raise InputError(f"{changes!r:.60} is no path. {_FORMS}")
    try:
        series = pd.Series(changes, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"A path must hold numbers; got {changes!r:.60}. {_FORMS}") from None
    if series.index.equals(pd.RangeIndex(len(series))):
        return series.set_axis(periods[0] + series.index)

    def find_period(key: Any) -> int:
        if isinstance(key, Integral) and int(key) <= max(len(periods), 999):  # or else a year
            return int(periods[0] + key - 1)
        return int(calendar.find_periods([find_last_day(key)])[0])

    return series.rename(find_period)


def _keep_forecast_periods(
    points: pd.DataFrame, calendar: Calendar, periods: Array
) -> tuple[pd.DataFrame, list[Note]]:
    """Drop the points outside the forecast, with a note. A change of 0 at the origin needs none."""
    span = " to ".join(calendar.name_period(calendar.format_label(p)) for p in periods[[0, -1]])
    points = points[(points["step"] != -1) | (points["change"] != 0)]
    is_inside = points["step"].between(0, len(periods) - 1)
    if not is_inside.any():
        raise InputError(
            f"The path has no value in the periods forecast, {span}. Check its dates and --horizon."
        )
    if is_inside.all():
        return points, []
    message = (
        f"The scenario leaves out {format_count(int((~is_inside).sum()), 'point')} of its path, "
        f"outside the periods forecast, {span}."
    )
    return points[is_inside], [Note("ignored-option", message)]


def _check_points(points: pd.DataFrame) -> None:
    """Refuse changes that no level can have, and two for one group and period."""
    is_possible = np.isfinite(points["change"]) & (points["change"] > -100)
    if not is_possible.all():
        raise InputError(
            "A scenario's change is in percent, and must be finite and above -100; got "
            f"{format_list(points['change'][~is_possible].map('{:g}'.format))}."
        )
    is_repeated = points.duplicated(["group", "step"])
    if is_repeated.any():
        raise InputError(
            f"The path has several values in one period for "
            f"{format_list(points['group'][is_repeated].unique())}. Keep one."
        )
