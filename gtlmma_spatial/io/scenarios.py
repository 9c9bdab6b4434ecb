"""Reading a scenario's files: a path of the response, or the covariates' future values."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._support.notes import Note, silence_warnings
from .._support.text import normalise_name
from .._support.types import Array, PathLike
from ..data.panel import Panel
from ..dates.forms import MONTHS_IN
from ..dates.parsing import parse_date_argument
from ..dates.period_ends import Dating
from ..errors import InputError
from .amounts import read_all_columns
from .assembly.join_periods import Timeline
from .layout.columns import find_column
from .options import NO_PLACES, name_table
from .panels import read_panel, read_series
from .values.cells import to_labels
from .values.numbers import NumberParser
from .values.states import US_NAME_PATTERN

Table: TypeAlias = PathLike | pd.DataFrame

_CHANGE = "change"
_GROUP_COLUMNS = ("region", "group", "target")
_EVERYWHERE = "everywhere"
_NAMED_PERIODS = {Dating.QUARTER, Dating.HALF_YEAR, Dating.YEAR}


def find_last_day(date: Any) -> pd.Timestamp:
    """Find the last day of the time that a value such as 2025Q2, 2025-06 or a date names."""
    span = parse_date_argument(
        str(date) if isinstance(date, pd.Period) else date, "A path's period"
    )
    if span.unit not in MONTHS_IN:
        return pd.Timestamp(span.start)
    return pd.Timestamp(span.start) + pd.DateOffset(months=span.months, days=-1)


def list_named_covariates(source: Table, panel: Panel) -> list[str]:
    """List the panel's covariates that a table names, in its header or its first rows."""
    header = read_all_columns(source)[0].header
    words = {normalise_name(cell) for row in [header.names, *header.rows] for cell in row}
    return [name for name in panel.x if normalise_name(name) in words]


def read_path_table(
    source: Table, panel: Panel, origin: int
) -> tuple[dict[str, pd.Series], list[Note]]:
    """Read a path: for each place that it names, the percent change since the origin, by period.

    The table has dates in any layout, or a column of horizons. A value of a longer period than the
    panel's holds at that period's end.
    """
    owner = name_table(source)
    table, _ = read_all_columns(source)
    names = list(table.frame)
    change_column = find_column(names, [_CHANGE], owner)
    group_column = find_column(names, [*_GROUP_COLUMNS, panel.region], owner)
    horizon_column = find_column(names, ["horizon"], owner)
    if change_column and horizon_column:
        cells = {name: table.frame[name] for name in (change_column, horizon_column)}
        numbers, notes = NumberParser(owner, table.delimiter).parse(cells)
        rows = pd.DataFrame({"value": numbers[change_column]})
        rows["period"] = origin + numbers[horizon_column]
        rows["id"] = to_labels(table.frame[group_column]) if group_column else ""
        if not (rows["period"] % 1 == 0).all():
            raise InputError(
                f"Every horizon in {owner} must be a whole number. Correct the others."
            )
    else:
        rows, notes = _read_dated_rows(source, change_column or panel.y, group_column, panel)

    changes = {}
    for place, part in rows.dropna(subset="value").groupby(rows["id"].fillna("")):
        is_nation = not place or (US_NAME_PATTERN.fullmatch(place) and place not in panel.regions)
        name = _EVERYWHERE if is_nation else place
        values = part["value"].set_axis(part["period"].astype(int)).sort_index()
        changes[name] = (
            values if change_column else _convert_to_changes(values, origin, owner, panel)
        )
    return changes, notes


def _read_dated_rows(
    source: Table, column: str, group_column: str | None, panel: Panel
) -> tuple[pd.DataFrame, list[Note]]:
    """Read a table with dates as ``id, period, value``: each place's last in each period."""
    assert panel.calendar and panel.time
    try:
        series, notes = read_series(source, column, group_column, panel.time)
    except InputError as error:
        raise InputError(
            f"{name_table(source)} is no path. It needs dates and one series, or a column called "
            f"{_CHANGE!r} or {panel.y!r}. {error}"
        ) from None
    rows = series.rows.sort_values("time")
    timeline = Timeline.from_rows(rows, series.datings)
    dates = rows["time"].to_numpy("datetime64[D]")
    is_longer = len(timeline.dates) > 2 and timeline.calendar.per_year < panel.calendar.per_year
    if is_longer or series.datings <= _NAMED_PERIODS:
        dates = timeline.earliest[timeline.dates.searchsorted(dates), 1]
    rows = rows.assign(period=panel.calendar.find_periods(dates))
    return rows.drop_duplicates(["id", "period"], keep="last"), notes


def _convert_to_changes(values: pd.Series, origin: int, owner: str, panel: Panel) -> pd.Series:
    """Turn an index by period into percent changes since the origin. Changes stay as they are."""
    if (values <= 0).any():  # no index is
        return values
    if values.index[0] > origin:
        raise InputError(
            f"{owner} could hold levels or changes. For levels, add the one of "
            f"{panel.periods[origin]}, where the forecast starts. For changes in percent since "
            f"then, call their column {_CHANGE!r}, or add a 0 at that date."
        )
    start = np.exp(np.interp(origin, values.index, np.log(values)))
    return 100 * (values[values.index > origin] / start - 1)


def set_future_covariates(
    panel: Panel, covariates: Mapping[str, Any], periods: Array
) -> tuple[Panel, list[Note]]:
    """Give a panel other values of some covariates in the periods ahead.

    Parameters
    ----------
    panel : Panel
    covariates : mapping
        For each covariate, a number for all units and periods, or a table as for `read_panel`'s
        `join`. Where that has no value, any that the panel has stays.
    periods : ndarray of shape (steps,)
    """
    assert panel.calendar and panel.time
    frame = panel.frame
    is_ahead = np.isin(panel.period_of(frame), periods)
    units = frame.sort_values(panel.time).drop_duplicates(panel.id, keep="last")
    dates = pd.Series(panel.calendar.list_dates(periods), name=panel.time)
    keys = [panel.id, panel.time]
    blank = units.drop(columns=[panel.time, panel.y, *panel.x]).merge(dates, how="cross")
    blank = blank.astype({panel.time: frame[panel.time].dtype}).set_index(keys)
    future = frame[is_ahead].set_index(keys).combine_first(blank).reset_index()

    notes: list[Note] = []
    for name, source in covariates.items():
        if isinstance(source, Real):
            future[name] = float(source)
            continue
        values, join_notes = _join_to_future(panel, future, name, source)
        future[name] = values.fillna(future[name])
        notes += join_notes
    with silence_warnings():
        return panel.with_rows(pd.concat([frame[~is_ahead], future], ignore_index=True)), notes


def _join_to_future(
    panel: Panel, future: pd.DataFrame, name: str, source: Any
) -> tuple[pd.Series, list[Note]]:
    """Look up one covariate for each future row, as `read_panel` joins it."""
    assert panel.calendar and panel.time
    if isinstance(source, pd.Series):
        source = source.rename(name).rename_axis(panel.time).reset_index()
    if not isinstance(source, str | Path | pd.DataFrame):
        raise InputError(
            f"The future of {name!r} must be a number, a Series by date, a table or a file; got "
            f"{source!r:.60}."
        )
    rows = future.drop(columns=list(panel.x)).assign(**{panel.y: 1.0})
    keys = [panel.id, panel.time]
    with silence_warnings():
        joined = read_panel(
            rows,
            NO_PLACES,
            y=panel.y,
            id=panel.id,
            region=panel.region,
            time=panel.time,
            join={name: source},
        )
    values = future[keys].merge(joined.frame[[*keys, name]], how="left")[name]
    return values, [note for note in joined.notes if note.kind == "joined"]
