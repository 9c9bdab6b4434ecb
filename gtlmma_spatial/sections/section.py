"""Cutting one region's cross-section from a panel, as a Region that a model can fit.

A row that lacks a covariate is left out. One that lacks only the response is *unobserved*: it takes
no part in the fit, but can be predicted.
"""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names, check_choice, format_count, format_list
from .._support.types import Array
from ..averaging import GTLMMAResult
from ..data.panel import Panel
from ..data.region import Region
from ..data.targets import check_panel, choose_single_region
from ..data.transforms import Scale, check_positive, compute_moments, transform_response
from ..errors import FitError, InputError
from ..models import Fit
from ..spatial import GraphSpec


class PredictionIntervals(NamedTuple):
    """Predictions and their bounds, in the response's units, with NaN where there is none.

    Each has shape (2, rows): first the averaged model's, then those of the target's own fit.
    """

    predicted: Array
    lower: Array
    upper: Array

    @classmethod
    def make_blank(cls, n_rows: int) -> Self:
        """Make intervals for this many rows, all NaN."""
        return cls(*np.full((3, 2, n_rows), np.nan))

    def overwrite_rows(self, source: "PredictionIntervals", rows: Array) -> None:
        """Overwrite some rows with those of `source`. `rows` is a mask of shape (rows,)."""
        for own_values, new_values in zip(self, source, strict=True):
            own_values[:, rows] = new_values[:, rows]


def choose_period(panel: Panel, period: Any, spatial: bool) -> tuple[str | None, list[Note]]:
    """Choose the period of a cross-section.

    Parameters
    ----------
    panel : Panel
    period : date-like or None
        What the user asked for, such as "2023-06". It must match exactly one period.
    spatial : bool
        Whether a graph needs a single period. It then gets the latest with a response by default.

    Returns
    -------
    period : str or None
        One of ``panel.periods``, or None to use all rows.
    notes : list of Note
        One if the latest was chosen for the user.
    """
    if period is not None:
        if not panel.calendar:
            raise InputError("The table has no dates to select by. Name their column with --time.")
        is_match = panel.calendar.mark_dates_between(
            panel.periods, period, period, ("period", "period")
        )
        matches = list(compress(panel.periods, is_match))
        if len(matches) != 1:
            raise InputError(
                f"period {period!r} matches {format_count(len(matches), 'period')}. Give one from "
                f"{panel.periods[0]} to {panel.periods[-1]}."
            )
        return matches[0], []
    if len(panel.periods) == 1:
        return panel.periods[0], []
    if not panel.periods or not spatial:
        return None, []
    observed_rows = panel.frame.dropna(subset=panel.y)
    latest = panel.periods[panel.period_of(observed_rows).max(initial=0)]
    message = f"Using the latest period, {latest}. Choose another with --period."
    return latest, [Note("period", message)]


def add_gaps_to_error(error: FitError, notes: Iterable[Note]) -> FitError:
    """Extend an error with the notes of rows that were left out, which may be its real cause."""
    causes = [note.message for note in notes if note.kind in ("incomplete", "unobserved")]
    if not causes:
        return error
    return type(error)(" ".join([str(error), "But first check the gaps in the data.", *causes]))


def name_blank_columns(rows: pd.DataFrame, columns: Sequence[str]) -> str:
    """List those of the columns that lack a value in some of these rows."""
    return format_list(repr(name) for name in dict.fromkeys(columns) if rows[name].isna().any())


class Section:
    """One region's rows: those to fit, and the unobserved ones that can be predicted.

    Parameters
    ----------
    panel : Panel
    name : str
        The region.
    period : str or None
        One of ``panel.periods``, or None for all rows.
    transform : {"none", "log", "zscore"}
    spec : GraphSpec or None
        How to link the units. None for a model that is not spatial.

    Attributes
    ----------
    rows : DataFrame
        The rows that have their covariates, indexed by id, in the panel's own units.
    transformed_rows : DataFrame
        The same, as the model sees them.
    observed : ndarray of bool, of shape (rows,)
        Which have a response.
    region : Region
        The observed rows, transformed, with a graph of exactly their units.
    scale : Scale
        The response's transform.
    notes : list of Note
    """

    def __init__(
        self, panel: Panel, name: str, period: str | None, transform: str, spec: GraphSpec | None
    ) -> None:
        check_choice("transform for a cross-section", transform, ("none", "log", "zscore"))
        self.panel = panel
        self.name = name
        self.period = period
        self.transform = transform
        self.spec = spec
        self.notes: list[Note] = []
        try:
            self.rows, self._table_rows = self._select_rows()
            for note in panel.suspects(name):
                if not period or period in note.periods:
                    self.notes.append(note)
            self._prepare_for_fitting()
        except FitError as error:
            raise add_gaps_to_error(error, self.notes) from None

    def _select_rows(self) -> tuple[pd.DataFrame, Array]:
        """Select the period's rows that have their covariates, and note any that do not.

        Returns
        -------
        rows : DataFrame
            Indexed and sorted by id.
        table_rows : ndarray of int, of shape (rows,)
            Their positions among the region's rows in the panel.
        """
        panel = self.panel
        rows = panel.rows_of(self.name).reset_index(drop=True)
        rows = rows.sort_values([panel.id, *as_names(panel.time)], kind="stable")
        if self.period:
            rows = rows[panel.period_of(rows) == panel.periods.index(self.period)]
        check_positive(panel, rows, self.transform)
        needed = [*panel.x, *panel.keep]
        incomplete = rows[needed].isna().any(axis=1).to_numpy()
        if incomplete.any():
            ids = tuple(rows[panel.id][incomplete].unique())
            message = (
                f"Left out {format_count(int(incomplete.sum()), 'row')} with missing values of "
                f"{name_blank_columns(rows, needed)}: {format_list(ids)}."
            )
            self.notes.append(Note("incomplete", message, self.name, ids=ids))
        rows = rows[~incomplete]
        return rows.set_axis(pd.Index(rows[panel.id]).rename(None)), rows.index.to_numpy()

    def _prepare_for_fitting(self) -> None:
        """Set `observed`, `scale`, `transformed_rows` and `region`, from `rows`."""
        self.observed = self._find_observed_rows()
        self.scale, self.transformed_rows = self._transform_rows()
        panel = self.panel
        graph = self._build_graph(self.rows.index[self.observed].unique(0))
        shapes = None if panel.shapes is None else panel.shapes.loc[self.rows.index.unique(0)]
        self.region = Region(
            self.transformed_rows[self.observed],
            panel.y,
            panel.x,
            graph,
            self.name,
            transform=self.transform,
            timing=_describe_timing(panel, self.rows[self.observed]),
            shapes=shapes,
            _table_rows=self._table_rows[self.observed],
        )

    def _find_observed_rows(self) -> Array:
        """Mark the rows that have a response, with shape (rows,), and note any that do not."""
        y = self.panel.y
        observed = self.rows[y].notna().to_numpy()
        if not observed.any():
            where = self.period or "the table"
            raise FitError(f"Region {self.name!r} has no complete row in {where}.")
        if not observed.all():
            ids = tuple(self.rows.index[~observed].unique())
            message = (
                f"{format_count(int((~observed).sum()), 'row')} with no {y} took no part in the "
                f"fit: {format_list(ids)}."
            )
            self.notes.append(Note("unobserved", message, self.name, ids=ids))
        return observed

    def _transform_rows(self) -> tuple[Scale, pd.DataFrame]:
        """Fit the transform to the observed rows, and return it with all the rows transformed."""
        y = self.panel.y
        x = list(self.panel.x)
        response = transform_response(self.rows[y].to_numpy(), self.transform)
        scale = Scale.fit(self.transform, response[self.observed])
        transformed = self.rows.assign(**{y: scale.standardise(response)})
        if self.transform == "zscore" and x:
            centre, spread = compute_moments(self.rows[x].to_numpy()[self.observed])
            transformed[x] = (self.rows[x] - centre) / spread
        return scale, transformed

    def _build_graph(self, ids: pd.Index) -> Any:
        """Build the libpysal Graph of these units, and keep its notes. None without a `spec`."""
        if not self.spec:
            return None
        try:
            graph, notes = self.panel.neighbourhood(
                ids, self.spec, by_libpysal=True
            ).build_libpysal_graph()
        except FitError as error:
            raise FitError(f"Region {self.name!r} cannot be fitted. {error}") from None
        self.notes += [replace(note, region=self.name) for note in notes]
        return graph

    @cached_property
    def _graph_of_all_rows(self) -> Any:
        """The graph that links observed and unobserved units together, for prediction."""
        return self._build_graph(self.rows.index)

    def hide_responses(self, hidden: Array) -> Self:
        """Copy the section as if some rows had no response. `hidden` is a mask of shape (rows,)."""
        _ = self._graph_of_all_rows  # built before copying, so that every copy shares it
        y = self.panel.y
        section = copy.copy(self)
        section.rows = self.rows.assign(**{y: self.rows[y].mask(hidden)})
        section.period = None  # so that an error does not blame the period for the hidden rows
        section.notes = []
        section._prepare_for_fitting()  # noqa: SLF001
        return section

    def predict(self, result: GTLMMAResult, level: float) -> PredictionIntervals:
        """Predict every row, by the averaged model and by the target's own fit.

        Parameters
        ----------
        result : GTLMMAResult
            Whose target is this section's `region`.
        level : float
            The share of responses that the intervals should hold. Only unobserved rows get one.
        """
        unobserved = ~self.observed
        on_model_scale = PredictionIntervals.make_blank(len(self.rows))
        fits: list[Fit | GTLMMAResult] = [result, result.target]
        for method, fit in enumerate(fits):
            on_model_scale.predicted[method, self.observed] = fit.predict()
            if unobserved.any():
                new_rows = self.transformed_rows[unobserved]
                table = fit.predict_new(new_rows, self._graph_of_all_rows, level=level)
                on_model_scale.predicted[method, unobserved] = table["predicted"]
                on_model_scale.lower[method, unobserved] = table["lower"]
                on_model_scale.upper[method, unobserved] = table["upper"]
        return PredictionIntervals(*(self.scale.to_levels(values) for values in on_model_scale))


def _describe_timing(panel: Panel, rows: pd.DataFrame) -> dict[str, Any] | None:
    """Make the `Estimates.timing` of a fit without lags to some of a panel's rows, if dated."""
    if not panel.time:
        return None
    periods = np.unique(panel.period_of(rows))
    return {
        "frequency": panel.frequency,
        "lags": 0,
        "x_lag": 0,
        "window": len(periods),
        "last_period": panel.periods[periods[-1]],
    }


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
    """Take one region's complete rows as a Region, with a graph built on exactly those.

    Parameters
    ----------
    panel : Panel
    region : str, optional
        Needed if the panel has several.
    period : str, optional
        Such as ``"2023-06"``. By default the latest; or, without a graph, all periods together.
    transform : {"none", "log", "zscore"}
        The logarithm is of the response alone. A z-score is of the covariates too.
    graph : {"knn", "queen", "rook", "distance"} or None
        None suits the models that are not spatial.
    k : int
        The number of nearest neighbours.
    radius : float
        For a distance graph, in metres.

    Returns
    -------
    Region
        Indexed by id. A warning names any row that was left out.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> south = gs.cross_section(gs.datasets.load_us_income(), "South", period="2000")
    >>> len(south), south.response
    (16, 'income')
    """
    check_panel(panel)
    panel = panel.as_given(spatial=bool(graph))
    spec = GraphSpec(graph, k, radius) if graph else None
    name = choose_single_region(panel, region)
    period, period_notes = choose_period(panel, period, spatial=bool(spec))
    section = Section(panel, name, period, transform, spec)
    warn(panel.note_ignored_graph_options(spec) + period_notes + section.notes)
    return section.region
