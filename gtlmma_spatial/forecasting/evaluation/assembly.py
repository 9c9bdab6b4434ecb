"""Putting a finished run's tables and notes together, as a `Backtest` or a `Forecast`.

The *target* is the region that is forecast, and a *source* is another region's estimates. A *row*
is one origin and horizon of a target that goes in the tables, with all its units and methods. A
*line* is one row of an output DataFrame.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.notes import Note, merge_periods
from ...data.panel import Panel
from ...summaries.reading import choose_lead_method
from ..forecasters.naive import RULES
from ..results import Backtest, Forecast
from ..rolling_up import RollupPlan
from ..setup import Setup
from . import notes as run_notes
from . import tables
from .precedent import note_unprecedented
from .tables import FinishedRun, RowsByTarget


def assemble_backtest(
    setup: Setup, panel: Panel, run: FinishedRun, plan: RollupPlan, last: int | None
) -> Backtest:
    """Make the result of a backtest. `last` is its argument of that name, for the record."""
    scored, notes = _select_scored_rows(run, setup.schedule.end)
    notes += run_notes.note_targets_left_out(run, setup.options.targets, scored)
    notes += run_notes.note_weak_bases(run, scored)
    notes += plan.list_notes(panel, _list_predicted_ids(run, scored))
    common = _make_common_fields(setup, panel, run, plan, scored, notes, {"last": last})
    return _make_backtest(setup, run, scored, common)


def assemble_forecast(
    setup: Setup,
    panel: Panel,
    run: FinishedRun,
    plan: RollupPlan,
    repeat: Callable[[Panel], Forecast] | None,
) -> Forecast:
    """Make the result of a forecast, with the backtest of its last periods if there is one."""
    end = setup.schedule.end
    scored, notes = _select_scored_rows(run, end)
    future = {name: rows[rows.periods > end] for name, (rows, *_) in run.targets.items()}
    future = {name: rows for name, rows in future.items() if rows}
    advice = (
        f"A forecast starts from {panel.periods[end]}. If that period is incomplete, stop before "
        "it with --end; if a covariate is published late, raise --x-lag."
    )
    notes += run_notes.note_targets_left_out(run, setup.options.targets, future, advice)
    notes += run_notes.note_missing_intervals(run, future)
    methods = setup.options.methods
    notes += note_unprecedented(run, future, methods.index(choose_lead_method(methods, RULES)))
    notes += plan.list_notes(panel, _list_predicted_ids(run, future))
    common = _make_common_fields(setup, panel, run, plan, scored, notes, {})
    backtest = None
    if scored:
        one_step = common | {"options": common["options"] | {"horizon": 1}}
        backtest = _make_backtest(setup, run, scored, one_step)
    shown = _make_shown_fields(setup, run, future)
    shown["predictions"]["latest"] = tables.list_latest_levels(future)
    explanations = {
        name: each.explanation for name, each in run.targets.items() if each.explanation
    }
    return Forecast(**common, **shown, backtest=backtest, repeat=repeat, explanations=explanations)


def _select_scored_rows(run: FinishedRun, end: int) -> tuple[RowsByTarget, list[Note]]:
    """Select the predictions of periods up to the `end`, for the units whose outcome is known."""
    past = {name: rows[rows.periods <= end] for name, (rows, *_) in run.targets.items()}
    scored = {}
    for name, rows in past.items():
        with_outcome = rows.units & ~np.isnan(rows.observed)
        if with_outcome.any():
            scored[name] = replace(rows, units=with_outcome)[
                np.flatnonzero(with_outcome.any(axis=1))
            ]
    notes = run_notes.note_missing_outcomes(run, past)
    return scored, notes + run_notes.note_suspect_outcomes(run, scored)


def _list_predicted_ids(run: FinishedRun, by_target: RowsByTarget) -> pd.Index:
    """List the units that are predicted in any of these rows."""
    ids: list[str] = []
    for target, rows in by_target.items():
        ids += run.histories[target].get_ids(rows.units.any(axis=0))
    return pd.Index(ids)


def _make_common_fields(
    setup: Setup,
    panel: Panel,
    run: FinishedRun,
    plan: RollupPlan,
    scored: RowsByTarget,
    notes: Sequence[Note],
    settings: dict[str, Any],
) -> dict[str, Any]:
    """Make the fields that a forecast shares with its backtest: scores, notes and options."""
    options = setup.options
    methods = list(options.computed_methods)
    scores = tables.tabulate_scores(scored, methods, options.reference_method)
    scores = scores.assign(conditional=setup.recipe.conditional)
    horizons = tables.tabulate_horizons(run, methods)
    schemes = [history.graph_scheme for history in run.histories.values() if history.graph_scheme]
    record = setup.recipe.to_record() | options.to_record() | plan.to_record() | settings
    record |= {"graph": schemes[0] if schemes else None, "sources": list(setup.source_paths)}
    return {
        "scores": _select_methods(scores, options.methods),
        "all_scores": scores,
        "horizons": _select_methods(horizons, options.horizon_methods),
        "all_horizons": horizons,
        "dated_errors": tables.tabulate_dated_errors(run, methods),
        "naive": {name: rule.description for name, rule in RULES.items()},
        "diagnostics": pd.DataFrame(run.diagnostics).astype({"time": "datetime64[s]"}),
        "notes": (*panel.notes, *merge_periods([*setup.notes, *run.notes, *notes])),
        "options": record,
        "panel": panel,
        "plan": plan,
    }


def _select_methods(table: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """Keep a table's lines for these methods."""
    return table[table["method"].isin(methods)].reset_index(drop=True)


def _make_shown_fields(setup: Setup, run: FinishedRun, rows: RowsByTarget) -> dict[str, Any]:
    """Make the fields that show these rows: predictions, weights and growth."""
    methods = setup.options.methods
    return {
        "predictions": tables.tabulate_predictions(run, rows, methods, setup.recipe.conditional),
        "weights": tables.tabulate_weights(run, rows, setup.options.averaging_methods),
        "growth": tables.tabulate_growth(run, rows, methods),
    }


def _make_backtest(
    setup: Setup, run: FinishedRun, scored: RowsByTarget, common_fields: dict[str, Any]
) -> Backtest:
    """Make a backtest that shows the scored rows."""
    errors = tables.tabulate_period_errors(run, scored, list(setup.options.computed_methods))
    return Backtest(
        **common_fields,
        **_make_shown_fields(setup, run, scored),
        period_errors=errors,
        latest_levels=tables.list_latest_levels(scored),
    )
