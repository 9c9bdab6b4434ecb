"""The roll-ups of a finished run: those asked for one by one, and those that its files hold."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import as_names, check_choice
from ..data.panel import Panel
from ..results.base import ForecastingResults
from .uncertainty.joint_model import JointModel
from .uncertainty.published import PublishedPaths
from .uncertainty.rollup import (
    GroupForecasts,
    check_rollup,
    choose_windows,
    note_uncounted_units,
    read_past_levels,
)
from .uncertainty.sizes import EVERYWHERE, By, Size, Sizes, label_units, match_sizes, read_sizes
from .uncertainty.sums import Grouping, Levels


class RollupPlan(NamedTuple):
    """What a run was asked to roll up.

    Attributes
    ----------
    sizes : Sizes or None
    columns : tuple of str
        Those to group by, besides everywhere and the regions.
    how : {"mean", "sum"}
    """

    sizes: Sizes | None = None
    columns: tuple[str, ...] = ()
    how: str = "mean"

    @property
    def groupings(self) -> dict[str, By]:
        """Each way of grouping the units, by its name in the column ``by``."""
        return {EVERYWHERE: None, "region": "region"} | {name: name for name in self.columns}

    def choose_sizes(self, how: str) -> Sizes | None:
        """Choose the sizes for a roll-up that names none. Counts are summed as they are."""
        return self.sizes if how == "mean" else None

    def list_notes(self, panel: Panel, ids: pd.Index) -> list[Note]:
        """Note the sizes and the units, of those predicted, that the roll-ups leave out."""
        notes = match_sizes(self.sizes, ids)[1] if self.sizes else []
        for column in self.columns:
            notes += label_units(column, panel, ids)[1]
        return notes

    def to_record(self) -> dict[str, object]:
        """Give the settings that go in a result's `options`."""
        size = self.sizes and self.sizes.name
        return {"size": size, "rollup": self.columns, "rollup_how": self.how}


def plan_rollups(panel: Panel, size: Size | None, rollup: Iterable[str], how: str) -> RollupPlan:
    """Check the arguments of `forecast` that concern roll-ups, before any work is done."""
    check_choice("rollup_how", how, ("mean", "sum"))
    columns = tuple(dict.fromkeys(as_names(rollup)))
    for column in columns:
        label_units(column, panel, pd.Index(panel.frame[panel.id].unique()))
    return RollupPlan(None if size is None else read_sizes(size, panel), columns, how)


def group_units(
    panel: Panel, paths: PublishedPaths, by: By, sizes: Sizes | None
) -> tuple[Grouping, list[Note]]:
    """Group the units that are predicted, with notes on what is left out."""
    ids = paths.ids
    if isinstance(by, str) and by == "region":  # known without a pass over the panel's rows
        counts = [len(region.ids) for region in paths.regions.values()]
        labels = pd.Series(np.repeat(list(paths.regions), counts))
        notes: list[Note] = []
    else:
        labels, notes = label_units(by, panel, ids)
    amounts = np.ones(len(ids))
    if sizes:
        matched, size_notes = match_sizes(sizes, ids)
        amounts = matched.to_numpy()
        notes += size_notes
    return Grouping.from_labels(paths, labels.to_numpy(object), amounts), notes


class RollupMaker:
    """The roll-ups of one method's forecast, which share its error model and its past."""

    def __init__(self, result: ForecastingResults, model: JointModel, plan: RollupPlan) -> None:
        assert result.panel.calendar
        self.model = model
        self._plan = plan
        self._panel = result.panel
        self._calendar = result.panel.calendar
        cleans = result.options["recipe"] == "standard" and result.options["outliers"] != "keep"
        self._accidents: Sequence[Note] = result.notes if cleans else ()

    @cached_property
    def _past(self) -> Levels:
        return read_past_levels(self._panel, self.model.paths, self._accidents)

    def roll_up(
        self, by: By, size: Size | None, how: str, per: str | None, since: str
    ) -> tuple[pd.DataFrame, list[Note]]:
        """Make the table of `Forecast.rollup`, which describes the arguments, and its notes."""
        check_rollup(self._calendar, how, per, since)
        sizes = self._plan.choose_sizes(how) if size is None else read_sizes(size, self._panel)
        grouping, notes = group_units(self._panel, self.model.paths, by, sizes)
        groups = GroupForecasts(self.model, grouping, how)
        return self._tabulate(groups, per, since), notes + note_uncounted_units(
            groups.list_uncounted_units()
        )

    def tabulate_planned(self) -> pd.DataFrame:
        """Tabulate the change since the origin, for every grouping that the run was asked for."""
        tables = [
            self._tabulate(groups, None, "latest").assign(by=by) for by, groups in self._planned
        ]
        return pd.concat(tables, ignore_index=True)

    def tabulate_yearly_changes(self) -> pd.DataFrame:
        """Tabulate their changes on a year before: of each period, calendar quarter and year."""
        per_year = self._calendar.per_year
        if per_year < 1:
            return self.tabulate_planned().assign(per="period")[:0]
        spans = [None, *(per for per, most in (("quarter", 4), ("year", 1)) if per_year > most)]
        tables = [
            self._tabulate(groups, per, "year").assign(by=by, per=per or "period")
            for by, groups in self._planned
            for per in spans
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def _planned(self) -> list[tuple[str, GroupForecasts]]:
        return list(forecast_planned_groups(self._panel, self.model, self._plan))

    def _tabulate(self, groups: GroupForecasts, per: str | None, since: str) -> pd.DataFrame:
        periods = self.model.paths.periods
        windows = choose_windows(self._calendar, periods, per, since)
        looks_back = windows.means.shape[1] > len(periods)
        return groups.tabulate(self._calendar, windows, self._past if looks_back else None)


def forecast_planned_groups(
    panel: Panel, model: JointModel, plan: RollupPlan
) -> Iterator[tuple[str, GroupForecasts]]:
    """Yield the name and the forecasts of each grouping in a plan."""
    for name, by in plan.groupings.items():
        grouping, _ = group_units(panel, model.paths, by, plan.choose_sizes(plan.how))
        yield name, GroupForecasts(model, grouping, plan.how)
