"""One cross-section of a panel as a Region."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names, check_choice, count, listing
from .._support.types import Array
from ..averaging import GTLMMAResult
from ..data.panel import Panel
from ..data.region import Region
from ..data.selection import as_given, only_region
from ..data.transforms import Scale, check_positive, modelled, moments
from ..errors import FitError, InputError
from ..models import Fit
from ..spatial import GraphSpec


def chosen_period(panel: Panel, period: Any, spatial: bool) -> tuple[str | None, list[Note]]:
    """The one period to use, or None for all rows."""
    if period is not None:
        if not panel.calendar:
            raise InputError("The table has no dates to select by. Name their column with --time.")
        within = panel.calendar.within(panel.periods, period, period, ("period", "period"))
        found = [date for date, inside in zip(panel.periods, within, strict=True) if inside]
        if len(found) != 1:
            raise InputError(
                f"period {period!r} matches {count(len(found), 'period')}. Give one from "
                f"{panel.periods[0]} to {panel.periods[-1]}."
            )
        return found[0], []
    if len(panel.periods) <= 1 or not spatial:
        return (panel.periods[0] if len(panel.periods) == 1 else None), []
    rows = panel.frame.dropna(subset=panel.y)
    latest = panel.periods[panel.period_of(rows).max(initial=0)]
    return latest, [
        Note("period", f"Using the latest period, {latest}. Choose another with --period.")
    ]


def explain(error: FitError, notes: Iterable[Note]) -> FitError:
    """Add the rows that were left out to an error, since they may be its real cause."""
    causes = [note.message for note in notes if note.kind in ("incomplete", "unobserved")]
    if not causes:
        return error
    return type(error)(" ".join([str(error), "But first check the gaps in the data.", *causes]))


def name_blank_columns(rows: pd.DataFrame, columns: Sequence[str]) -> str:
    """List those of the columns that lack a value in some of these rows."""
    return listing(repr(name) for name in dict.fromkeys(columns) if rows[name].isna().any())


class Section:
    """One region's transformed rows: those to fit, and those that only lack y."""

    def __init__(
        self, panel: Panel, name: str, period: str | None, transform: str, spec: GraphSpec | None
    ) -> None:
        check_choice("transform for a cross-section", transform, ("none", "log", "zscore"))
        self.panel, self.spec, self.notes = panel, spec, list[Note]()
        try:
            self.rows, self._table_rows = self._chosen(name, period, transform)
            self.notes += [n for n in panel.suspects(name) if not period or period in n.periods]
            self._prepare(name, period, transform)
        except FitError as error:
            raise explain(error, self.notes) from None

    def _prepare(self, name: str, period: str | None, transform: str) -> None:
        """Make the scale, the graph and the region from the rows that have a response."""
        panel, spec, x = self.panel, self.spec, list(self.panel.x)
        self.seen = seen = self.rows[panel.y].notna().to_numpy()
        if not seen.any():
            raise FitError(f"Region {name!r} has no complete row in {period or 'the table'}.")
        if ids := tuple(self.rows.index[~seen].unique()):
            message = (
                f"{count(int((~seen).sum()), 'row')} with no {panel.y} took no part in the fit: "
                f"{listing(ids)}."
            )
            self.notes.append(Note("unobserved", message, name, ids=ids))

        values = modelled(self.rows[panel.y].to_numpy(), transform)
        self.scale = Scale.fit(transform, values[seen])
        self.frame = self.rows.assign(**{panel.y: self.scale.standardise(values)})
        if transform == "zscore" and x:
            centre, spread = moments(self.rows[x].to_numpy()[seen])
            self.frame[x] = (self.rows[x] - centre) / spread
        graph = self._graph(self.rows.index[seen].unique(0), name) if spec else None
        timing = None
        if panel.time:
            used = np.unique(panel.period_of(self.rows[seen]))
            timing = {"frequency": panel.frequency, "lags": 0, "x_lag": 0, "window": len(used)}
            timing["last_period"] = panel.periods[used[-1]]
        shapes = None if panel.shapes is None else panel.shapes.loc[self.rows.index.unique(0)]
        self.region = Region(
            self.frame[seen],
            panel.y,
            x,
            graph,
            name,
            transform=transform,
            timing=timing,
            shapes=shapes,
            _table_rows=self._table_rows[seen],
        )

    def _chosen(self, name: str, period: str | None, transform: str) -> tuple[pd.DataFrame, Array]:
        """The rows that have their covariates, indexed by id, and their places in the table."""
        panel = self.panel
        rows = panel.rows_of(name).reset_index(drop=True)
        rows = rows.sort_values([panel.id, *as_names(panel.time)], kind="stable")
        if period:
            rows = rows[panel.period_of(rows) == panel.periods.index(period)]
        check_positive(panel, rows, transform)
        gaps = rows[[*panel.x, *panel.keep]].isna().any(axis=1).to_numpy()
        if ids := tuple(rows[panel.id][gaps].unique()):
            blank = name_blank_columns(rows, [*panel.x, *panel.keep])
            message = (
                f"Left out {count(int(gaps.sum()), 'row')} with missing values of {blank}: "
                f"{listing(ids)}."
            )
            self.notes.append(Note("incomplete", message, name, ids=ids))
        rows = rows[~gaps]
        return rows.set_axis(pd.Index(rows[panel.id]).rename(None)), rows.index.to_numpy()

    def _graph(self, ids: pd.Index, name: str | None) -> Any:
        assert self.spec
        try:
            graph, notes = self.panel.neighbourhood(ids, self.spec, by_libpysal=True).graph()
        except FitError as error:
            raise FitError(f"Region {name!r} cannot be fitted. {error}") from None
        self.notes += [replace(note, region=name) for note in notes]
        return graph

    @cached_property
    def _whole_graph(self) -> Any:
        return self._graph(self.rows.index, self.region.name) if self.spec else None

    def without(self, held: Array) -> Self:
        """The same section, had these rows come without their response."""
        _, other, y = self._whole_graph, copy.copy(self), self.panel.y  # every copy shares that
        other.rows, other.notes = self.rows.assign(**{y: self.rows[y].mask(held)}), []
        other._prepare(str(self.region.name), None, self.region.transform)  # noqa: SLF001
        return other

    def predict(self, result: GTLMMAResult, level: float) -> Array:
        """Predictions in the response's units.

        The axes are the method (the average, then the target's own fit), the row, and the value
        (predicted, lower, upper). The rows fitted have no bounds.
        """
        values, new = np.full((2, len(self.frame), 3), np.nan), ~self.seen
        fits: list[Fit | GTLMMAResult] = [result, result.target]
        for own, fit in zip(values, fits, strict=True):
            own[self.seen, 0] = fit.predict()
            if new.any():
                own[new] = fit.predict_new(self.frame[new], self._whole_graph, level=level)
        return self.scale.levels(values)


def cross_section(
    panel: Panel,
    region: str | None = None,
    *,
    period: Any = None,
    transform: str = "none",
    graph: str | None = "knn",
    k: int = 5,
    radius: float | None = None,
) -> Region:
    """One region's complete rows as a Region, with a graph built on exactly those.

    Parameters
    ----------
    panel : Panel
    region : str, optional
        Needed if the panel has several.
    period : str, optional
        Such as ``"2023-06"``. By default the latest; or, without a graph, all periods together.
    transform : {"none", "log", "zscore"}
    graph : {"knn", "queen", "rook", "distance"} or None
        None suits the models that are not spatial.
    k : int
    radius : float
        For a distance graph, in metres.
    """
    panel, spec = as_given(panel, bool(graph)), GraphSpec(graph, k, radius) if graph else None
    name = only_region(panel, region)
    period, notes = chosen_period(panel, period, bool(spec))
    section = Section(panel, name, period, transform, spec)
    warn(panel.graph_notes(spec) + notes + section.notes)
    return section.region
