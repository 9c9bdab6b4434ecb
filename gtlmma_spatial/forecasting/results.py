"""What a run returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note, merged
from .._support.text import Summary, count, listing
from ..data.panel import Panel
from ..errors import FitError
from ..results.base import Results, Rolling
from ..summaries import console
from . import tables
from .design import BASES
from .naive import RULES
from .settle import Setup
from .tables import ByTarget, Run


def _span(results: Results) -> str:
    calendar = results.panel.calendar
    assert calendar
    first, last = map(calendar.short, results.predictions["time"].agg(["min", "max"]))
    return first if first == last else f"{first} to {last}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Rolling):
    """Out-of-sample predictions of periods that have been observed."""

    period_errors: pd.DataFrame
    """Each period's errors, of the naive rules too, for the report."""

    def caption(self) -> str:
        return f"Predicted {count(self.options['horizon'], 'period')} ahead, {_span(self)}."

    def summary(self) -> Summary:
        """The verdict against the naive rules, and each method's mean scores over the targets."""
        return console.of_backtest(self)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Rolling):
    """Predictions past the end of the data.

    `backtest` holds the recent one-step predictions behind `scores`, or None on a panel too
    short to have any.
    """

    backtest: Backtest | None

    def caption(self) -> str:
        return f"Forecasts for {_span(self)}."

    def summary(self) -> Summary:
        """Each region's expected change, or the extremes of many; and how far to trust it."""
        return console.of_forecast(self)


def backtest_of(setup: Setup, panel: Panel, run: Run, **settings: Any) -> Backtest:
    """The result of a backtest. `settings` go into its record of options."""
    past, unscored = _observed(setup, run)
    notes = [*run.notes, *unscored, *_left_out(setup, run, past), *_bases(run, past)]
    return _backtest(setup, run, past, _common(setup, panel, run, past, notes, settings))


def forecast_of(setup: Setup, panel: Panel, run: Run, **settings: Any) -> Forecast:
    """The result of a forecast. `settings` go into its record of options."""
    (past, unscored), end = _observed(setup, run), setup.schedule.end
    shown = {name: scored.predictions for name, scored in run.targets.items()}
    future = {name: kept for name, one in shown.items() if (kept := one[one.periods > end])}
    advice = (
        f"A forecast starts from {panel.periods[end]}. If that period is incomplete, stop before "
        "it with --end; if a covariate is published late, raise --x-lag."
    )
    notes = [*run.notes, *unscored, *_left_out(setup, run, future, advice)]
    for target, one in future.items():
        bare = (np.isnan(one.levels[:, :, 1]) | ~one.units[:, None]).all(axis=(1, 2))
        if dates := tuple(map(run.histories[target].calendar.label, one.periods[bare].tolist())):
            message = (
                "There are too few earlier errors that far ahead to give an interval. Add history."
            )
            notes.append(Note("no-interval", message, target, dates))
    common = _common(setup, panel, run, past, notes, settings)
    one_step = common | {"options": common["options"] | {"horizon": 1}}
    record = _backtest(setup, run, past, one_step) if past else None
    return Forecast(**common, **_shown(setup, run, future), backtest=record)


def _observed(setup: Setup, run: Run) -> tuple[ByTarget, list[Note]]:
    """The predictions of past periods, for the units whose outcome is known."""
    past, notes = {}, []
    for target, scored in run.targets.items():
        history = run.histories[target]
        one = scored.predictions[scored.predictions.periods <= setup.schedule.end]
        unseen = one.units & np.isnan(one.observed)
        for row in np.flatnonzero(unseen.any(axis=1)):
            ids, date = history.named(unseen[row]), history.calendar.label(int(one.periods[row]))
            message = f"Could not score {count(len(ids), 'unit')} with no outcome: {listing(ids)}."
            notes.append(Note("not-scored", message, target, (date,), ids))
        one = replace(one, units=one.units & ~unseen)
        if kept := one[np.flatnonzero(one.units.any(axis=1))]:
            past[target] = kept
    return past, notes + _suspect_outcomes(run, past)


def _suspect_outcomes(run: Run, past: ByTarget) -> list[Note]:
    """How many of the outcomes scored are outliers, or the first at a new level."""
    suspect = 0
    for target, one in past.items():
        history = run.histories[target]
        for note in history.suspects:
            rows = np.isin(one.periods, list(map(history.calendar.place, note.periods)))
            if note.kind in ("outlier", "level-break"):
                suspect += int(one.units[rows][:, history.ids.get_indexer(note.ids)].sum())
    scored = sum(int(one.units.sum()) for one in past.values())
    message = (
        f"Of the {scored:,} outcomes scored, {suspect:,} may be errors in the data. They are "
        "scored as they were published."
    )
    return [Note("suspect-outcomes", message)] if suspect else []


def _left_out(setup: Setup, run: Run, shown: ByTarget, *advice: str) -> list[Note]:
    """Notes of the targets that got no prediction. It is an error if none got any."""
    causes = {note.region: note.message for note in run.notes if note.kind == "not-fitted"}
    notes = []
    for target in setup.options.targets:
        if target not in shown:
            cause = causes.get(target, "No predicted period has an outcome to compare.")
            message = f"No prediction. {cause.removeprefix('Not fitted. ')}"
            notes.append(Note("target-left-out", message, target))
    if not shown:
        raise FitError("\n".join([*map(str, notes[:3]), *advice]))
    return notes


def _bases(run: Run, past: ByTarget) -> list[Note]:
    """Notes of the units that a backtest predicted from less than a full history."""
    notes = []
    for target, one in past.items():
        for basis, what in {"filled": "filled-in gaps", "short history": "a short history"}.items():
            units = (one.units & (one.basis == BASES.index(basis))).any(axis=0)
            if ids := run.histories[target].named(units):
                message = (
                    f"Some predictions of {count(len(ids), 'unit')} rest on {what}: {listing(ids)}."
                )
                notes.append(Note(basis.replace(" ", "-"), message, target, ids=ids))
    return notes


def _common(
    setup: Setup,
    panel: Panel,
    run: Run,
    past: ByTarget,
    notes: Sequence[Note],
    settings: dict[str, Any],
) -> dict[str, Any]:
    """What a forecast shares with its backtest: scores, diagnostics, notes and options."""
    options, recipe, methods = setup.options, setup.recipe, list(setup.options.computed)
    scores = tables.scores(past, methods, options.reference).assign(conditional=recipe.conditional)
    horizons = tables.horizons(run.targets, methods)
    graph = next(filter(None, (history.scheme for history in run.histories.values())), None)
    settings = settings | {"graph": graph, "sources": list(setup.paths)}
    return {
        "scores": scores[scores["method"].isin(options.methods)].reset_index(drop=True),
        "all_scores": scores,
        "horizons": horizons[horizons["method"].isin(options.listed)].reset_index(drop=True),
        "all_horizons": horizons,
        "naive": {name: RULES[name].words for name in options.naive},
        "diagnostics": pd.DataFrame(run.diagnostics).astype({"time": "datetime64[s]"}),
        "notes": (*panel.notes, *merged([*setup.notes, *notes])),
        "options": recipe.record() | options.record() | settings,
        "panel": panel,
    }


def _shown(setup: Setup, run: Run, rows: ByTarget) -> dict[str, Any]:
    calendar, options = next(iter(run.histories.values())).calendar, setup.options
    conditional = setup.recipe.conditional
    return {
        "predictions": tables.predictions(rows, run.histories, options.methods, conditional),
        "weights": tables.weights(rows, options.averaging, run.candidates, calendar),
        "growth": tables.growth(rows, options.methods, calendar),
    }


def _backtest(setup: Setup, run: Run, past: ByTarget, common: dict[str, Any]) -> Backtest:
    calendar = next(iter(run.histories.values())).calendar
    errors = tables.period_errors(past, list(setup.options.computed), calendar)
    return Backtest(**common, **_shown(setup, run, past), period_errors=errors)
