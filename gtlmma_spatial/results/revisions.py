"""What changed between two forecasts: the revisions, their causes, and the data behind them.

A forecast's *origin* is the last period before those that it predicts. Periods are numbered by the
later forecast's calendar, so the two may date them differently. A value is *restated* if its
publisher has changed it since the previous forecast.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import format_count, format_list, format_percent
from ..data.panel import Panel
from ..dates.periods import Calendar
from ..errors import InputError
from .base import ForecastingResults
from .previous import PreviousForecast, tabulate_response

REVISION_COLUMNS = [
    *("id", "time", "previous", "predicted", "observed", "revision"),
    *("surprise", "rest", "restated", "previous_lower", "previous_upper", "target", "name"),
]
_SAME_VALUE = 1e-9  # relative; a value that differs by less was only written with fewer digits


@dataclass(frozen=True, repr=False, eq=False)
class Revisions:
    """A forecast, set against the one before it.

    Attributes
    ----------
    table : DataFrame
        That of `Forecast.revisions`.
    restated : DataFrame or None
        ``id, values, first, last, largest, name``: for each unit whose history was restated, how
        many values, between which dates, and the largest change in percent. None if the previous
        forecast did not record its data.
    mean_restated : float
        Where that is None, the mean percent by which the values at the previous origin now differ
        from the levels that the previous forecast started from. It is NaN if unknown.
    came, went : Series
        The names, by id, of the units that only this forecast has, and only the previous.
    previous_origin, origin : Timestamp
    previous_level : float
        The coverage that the previous intervals aimed for.
    starting_levels : Series
        By id, the response at the previous origin, as it is now known.
    calendar : Calendar
    """

    table: pd.DataFrame
    restated: pd.DataFrame | None
    mean_restated: float
    came: pd.Series
    went: pd.Series
    previous_origin: pd.Timestamp
    origin: pd.Timestamp
    previous_level: float
    starting_levels: pd.Series
    calendar: Calendar

    @property
    def furthest(self) -> pd.DataFrame:
        """The rows of `table` for the last period that both forecasts predict, if there is one."""
        shared = self.table.dropna(subset="predicted")
        return shared[shared["time"] == shared["time"].max()]

    @property
    def last_observed(self) -> pd.DataFrame:
        """The rows of `table` for the last period that was predicted and is now known."""
        scored = self.table.dropna(subset=["previous", "observed"])
        return scored[scored["time"] == scored["time"].max()]

    @property
    def notes(self) -> list[Note]:
        """The notes on restated history, and on the units that came or went."""
        notes = []
        if self.restated is not None and len(self.restated):
            message = _describe_restated(self.restated, self.calendar)
            notes.append(Note("restated", message, ids=tuple(self.restated["id"])))
        for kind, verb, names in (
            ("units-came", "Newly forecast", self.came),
            ("units-went", "No longer forecast", self.went),
        ):
            if len(names):
                message = f"{verb}, {format_count(len(names), 'unit')}: {format_list(names)}."
                notes.append(Note(kind, message, ids=tuple(names.index)))
        return notes

    def __repr__(self) -> str:
        return f"<Revisions since {self.calendar.format_date(self.previous_origin)}>"


class _Vintage(NamedTuple):
    """One forecast and its data, with periods as numbers.

    Attributes
    ----------
    predictions : DataFrame
        One method's, indexed by id and period.
    history : DataFrame
        Ids by periods. It is empty if unknown.
    """

    predictions: pd.DataFrame
    history: pd.DataFrame

    @classmethod
    def align(
        cls, predictions: pd.DataFrame, history: pd.DataFrame | None, calendar: Calendar
    ) -> "_Vintage":
        rows = predictions.assign(period=calendar.find_periods(predictions["time"]))
        rows = rows.astype({"id": "str", "target": "str"})
        rows["name"] = rows.get("name", rows["id"]).astype("str")
        if history is None:
            history = pd.DataFrame(dtype=float)
        else:
            history = history.set_axis(calendar.find_periods(history.columns), axis="columns")
        return cls(rows.set_index(["id", "period"]), history)

    @property
    def origin(self) -> int:
        return int(self.predictions.index.get_level_values("period").min()) - 1

    @property
    def names(self) -> pd.Series:
        """The names of the units predicted, by id."""
        return self.predictions.groupby("id")["name"].first()

    def get_observed(self, period: int) -> pd.Series:
        """Get the response in one period, by id. It is NaN where unknown."""
        return self.history.reindex(columns=[period])[period]


def check_comparable(previous: PreviousForecast, panel: Panel) -> None:
    """Refuse a previous forecast of another response, of other units or at other steps of time."""
    if not panel.calendar:
        raise InputError("The table has no dates. Name their column with --time.")
    if previous.y.casefold() != panel.y.casefold():
        raise InputError(
            f"{previous.name} is of {previous.y!r}, and this one of {panel.y!r}. If they are the "
            "same series, give it the same name; otherwise choose another --previous."
        )
    ids = pd.Index(panel.whole.frame[panel.id].unique())
    previous_ids = _restore_leading_zeros(previous.predictions["id"].drop_duplicates(), ids)
    if not len(ids.intersection(previous_ids)):
        raise InputError(
            f"{previous.name} has none of these units: its ids are {format_list(previous_ids, 3)}, "
            f"and these are {format_list(ids, 3)}. Use the same --id, or another --previous."
        )
    dates = pd.DatetimeIndex(previous.predictions["time"].unique())
    if previous.last_date < dates.min():
        dates = dates.insert(0, previous.last_date)
    if (np.diff(panel.calendar.find_periods(dates.sort_values())) != 1).any():
        raise InputError(
            f"{previous.name} is not {panel.frequency}, as this one is, or some of its periods "
            "were removed. Choose another --previous."
        )


def compare_forecasts(
    result: ForecastingResults, method: str, previous: PreviousForecast, previous_method: str
) -> Revisions:
    """Set a forecast against a previous one that has passed `check_comparable`.

    Parameters
    ----------
    result : Forecast
    method : str
        Which of its methods to compare.
    previous : PreviousForecast
        Its units are passed over if they now lie in a region that was not asked for.
    previous_method : str
    """
    panel = result.panel
    calendar = panel.calendar
    assert calendar
    targets = [region for region in panel.regions if region in result.options["targets"]]
    new_rows = result.predictions[result.predictions["method"] == method]
    new = _Vintage.align(new_rows, tabulate_response(panel, targets), calendar)

    all_ids = pd.Index(panel.frame[panel.id].unique())
    old_rows = previous.predictions[previous.predictions["method"] == previous_method]
    old_rows = old_rows.assign(id=_restore_leading_zeros(old_rows["id"], all_ids))
    old_rows = old_rows[~old_rows["id"].isin(all_ids.difference(new.history.index))]
    if not len(old_rows):
        raise InputError(
            f"{previous.name} has no unit of {format_list(targets)}. Use the same --targets, or "
            "another --previous."
        )
    old = _Vintage.align(old_rows, previous.history, calendar)
    previous_origin, origin = map(pd.Timestamp, calendar.list_dates([old.origin, new.origin]))
    if previous_origin > origin:
        raise InputError(
            f"{previous.name} starts from {calendar.name_period(previous_origin)}, which is later "
            f"than this one's {calendar.name_period(origin)}. Swap the two."
        )

    table = _tabulate_revisions(old, new)
    table["time"] = _list_dates(calendar, table["period"])
    restated = None
    if previous.history is not None:
        restated = _tabulate_restated(old.history, new.history, calendar)
        restated["name"] = restated["id"].map(panel.name_of)
    return Revisions(
        table=table[REVISION_COLUMNS],
        restated=restated,
        mean_restated=_estimate_mean_restated(old, new, previous.first_growth),
        came=new.names.drop(old.names.index, errors="ignore"),
        went=old.names.drop(new.names.index, errors="ignore"),
        previous_origin=previous_origin,
        origin=origin,
        previous_level=previous.level,
        starting_levels=new.get_observed(old.origin),
        calendar=calendar,
    )


def compute_percent_change(start: pd.Series, end: pd.Series) -> pd.Series:
    """Compute the change from `start` to `end` in percent. It is NaN unless `start` is positive."""
    return 100 * (end / start.where(start > 0) - 1)


def _tabulate_revisions(old: _Vintage, new: _Vintage) -> pd.DataFrame:
    """Follow up each previous prediction that is now observed or predicted again, largest first."""
    table = old.predictions[["predicted", "lower", "upper", "target", "name"]].rename(
        columns={"predicted": "previous", "lower": "previous_lower", "upper": "previous_upper"}
    )
    table["predicted"] = new.predictions["predicted"]
    table["observed"] = new.history.loc[:, old.origin + 1 : new.origin].stack()
    table = table.dropna(subset=["predicted", "observed"], how="all").reset_index()
    ids = table["id"]
    units = new.predictions.groupby("id")[["target", "name", "latest"]].first()
    table["target"] = ids.map(units["target"]).fillna(table["target"])
    table["name"] = ids.map(units["name"]).fillna(table["name"])

    restated = compute_percent_change(old.get_observed(old.origin), new.get_observed(old.origin))
    if new.origin > old.origin:
        expected = old.predictions["predicted"].unstack().reindex(columns=[new.origin])[new.origin]
        surprise = compute_percent_change(expected, units["latest"])
    else:  # no period is new
        surprise = restated.reindex(units.index).fillna(0)

    table["revision"] = compute_percent_change(table["previous"], table["predicted"])
    table["surprise"] = ids.map(surprise).where(
        table["predicted"].notna(), compute_percent_change(table["previous"], table["observed"])
    )
    table["rest"] = table["revision"] - table["surprise"]
    table["restated"] = ids.map(restated).astype(float)
    return table.sort_values(["revision", "surprise"], key=abs, ascending=False, ignore_index=True)


def _tabulate_restated(old: pd.DataFrame, new: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """List the units in which two histories, ids by periods, disagree: the largest change first."""
    old, new = old.align(new, join="inner")
    differs = (new - old).abs() > _SAME_VALUE * old.abs()  # False where either is missing
    differs = differs[differs.any(axis=1)]
    if not len(differs):
        return pd.DataFrame(columns=["id", "values", "first", "last", "largest"])
    changes = (100 * (new / old.where(old > 0) - 1)).loc[differs.index]
    rises = changes.max(axis=1)
    falls = changes.min(axis=1)
    table = pd.DataFrame(
        {
            "values": differs.sum(axis=1),
            "first": _list_dates(calendar, differs.idxmax(axis=1)),
            "last": _list_dates(calendar, differs.iloc[:, ::-1].idxmax(axis=1)),
            "largest": rises.where(rises > -falls, falls),
        }
    )
    return table.sort_values("largest", key=abs, ascending=False).reset_index(names="id")


def _estimate_mean_restated(old: _Vintage, new: _Vintage, first_growth: pd.Series) -> float:
    """Estimate `Revisions.mean_restated`, from the regions in which every unit still has a value.

    A region's `first_growth` is that of its geometric mean. So it gives, with the first
    predictions, the geometric mean of the levels that they started from.
    """
    if not len(first_growth):
        return np.nan
    first = old.predictions.xs(old.origin + 1, level="period")
    growth = first_growth.reindex(pd.MultiIndex.from_frame(first[["target", "method"]]))
    started_from = first["predicted"] / (1 + growth.to_numpy() / 100)
    ratios = new.get_observed(old.origin).reindex(first.index) / started_from.where(
        started_from > 0
    )
    is_whole_region = (ratios > 0).groupby(first["target"]).transform("all")
    return float(100 * np.expm1(np.log(ratios[is_whole_region]).mean()))


def _describe_restated(restated: pd.DataFrame, calendar: Calendar) -> str:
    """Say how much history the publisher revised, and where most."""
    first = calendar.name_period(restated["first"].min())
    last = calendar.name_period(restated["last"].max())
    span = f"in {first}" if first == last else f"from {first} to {last}"
    largest = [
        row.name if np.isnan(row.largest) else f"{row.name} {format_percent(row.largest, True)}"
        for row in restated.head(3).itertuples()
    ]
    return (
        f"The publisher revised {format_count(int(restated['values'].sum()), 'past value')} of "
        f"{format_count(len(restated), 'unit')}, {span}. Largest: {'; '.join(largest)}."
    )


def _list_dates(calendar: Calendar, periods: pd.Series) -> Any:
    """List the dates of many periods, of which few differ."""
    positions, distinct = pd.factorize(periods)
    return calendar.list_dates(distinct)[positions]


def _restore_leading_zeros(ids: pd.Series, known_ids: pd.Index) -> pd.Series:
    """Spell ids as `known_ids` do, where a spreadsheet has turned such as 01001 into 1001."""
    panel_ids = set(known_ids)
    padded = {unit.lstrip("0"): unit for unit in panel_ids if unit.lstrip("0") not in panel_ids}
    for unit in set(ids.unique()) & panel_ids:  # an id that kept its zeros has one spelling
        padded.pop(unit.lstrip("0"), None)
    return ids.map(padded).astype("str").fillna(ids)
