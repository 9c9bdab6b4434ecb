"""From a run's outlooks to the fields of its result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note, merged
from .._support.text import count, listing
from ..errors import FitError
from . import tables
from .naive import RULES
from .outlook import Outlook
from .recipe import BASES
from .results import Backtest
from .run import Outcome, Setup
from .scores import BACKTEST_COLUMNS, by_horizon, score
from .tables import Outlooks


def observed(setup: Setup, outlooks: Outlooks) -> tuple[dict[str, list[Outlook]], list[Note]]:
    """The outlooks, cut to the units whose outcome is known."""
    kept: dict[str, list[Outlook]] = {}
    notes = []
    for target, some in outlooks.items():
        history = setup.histories[target]
        for one in some:
            if (unseen := np.isnan(one.observed)).any():
                ids = history.named(one.units[unseen])
                message = (
                    f"Could not score {count(len(ids), 'unit')} with no outcome: {listing(ids)}."
                )
                notes.append(
                    Note("not-scored", message, target, (history.calendar.label(one.period),), ids)
                )
                one = one.only(~unseen)
            if len(one.units):
                kept.setdefault(target, []).append(one)
    return kept, notes


def left_out(outcome: Outcome, shown: Outlooks, *advice: str) -> list[Note]:
    """Notes of the targets that got no prediction. It is an error if none got any."""
    notes = []
    for target in outcome.outlooks:
        if not shown.get(target):
            causes = [n.message for n in outcome.fits[target].notes if n.kind == "not-fitted"]
            cause = causes[-1] if causes else "No predicted period has an outcome to compare."
            message = f"No prediction. {cause.removeprefix('Not fitted. ')}"
            notes.append(Note("target-left-out", message, target))
    if len(notes) == len(outcome.outlooks):
        raise FitError("\n".join([*map(str, notes[:3]), *advice]))
    return notes


def common_fields(
    setup: Setup, outcome: Outcome, scored: Outlooks, notes: Sequence[Note], **settings: Any
) -> dict[str, Any]:
    """What a forecast shares with its backtest: scores, diagnostics, notes and options."""
    options, recipe = setup.options, setup.recipe
    parts = [
        score(name, some, list(options.computed), options.reference)
        for name, some in scored.items()
    ]
    scores = pd.concat(parts) if parts else pd.DataFrame(columns=BACKTEST_COLUMNS)
    scores = scores.assign(conditional=recipe.conditional)
    diagnostics = pd.DataFrame([row for fits in outcome.fits.values() for row in fits.diagnostics])
    graph = next(filter(None, (history.scheme for history in setup.histories.values())), None)
    sums = {name: walk.sums for name, walk in outcome.walks.items() if walk.outlooks}
    settings |= {"graph": graph, "sources": list(setup.files)}
    return {
        "scores": scores[scores["method"].isin(options.methods)].reset_index(drop=True),
        "all_scores": scores,
        "horizons": by_horizon(sums, list(options.computed)),
        "naive": {name: rule.words for name, rule in RULES.items()},
        "diagnostics": diagnostics.astype({"time": "datetime64[s]"}),
        "notes": (*setup.panel.notes, *merged(notes)),
        "options": recipe.options() | options.record() | settings,
        "panel": setup.panel,
    }


def shown_fields(setup: Setup, shown: Outlooks) -> Mapping[str, Any]:
    """The predictions and weights of these outlooks."""
    calendar = next(iter(setup.histories.values())).calendar
    ids = {target: setup.histories[target].ids for target in shown}
    methods, conditional = setup.options.methods, setup.recipe.conditional
    return {
        "predictions": tables.predictions(shown, ids, methods, calendar, conditional),
        "weights": tables.weights(shown, setup.names, calendar),
        "growth": tables.growth(shown, methods, calendar),
    }


def backtest_of(setup: Setup, scored: Outlooks, common: Mapping[str, Any]) -> Backtest:
    """The result for outlooks that have been observed."""
    calendar = next(iter(setup.histories.values())).calendar
    errors = tables.period_errors(scored, list(setup.options.computed), calendar)
    return Backtest(**common, **shown_fields(setup, scored), period_errors=errors)


def bases(setup: Setup, scored: Outlooks) -> list[Note]:
    """Notes of the units that a backtest predicted from less than a full history."""
    words = {"filled": "filled-in gaps", "short history": "a short history"}
    notes = []
    for target, some in scored.items():
        for basis, what in words.items():
            units = np.unique(
                np.concatenate([one.units[one.basis == BASES.index(basis)] for one in some])
            )
            if ids := setup.histories[target].named(units):
                message = (
                    f"Some predictions of {count(len(ids), 'unit')} rest on {what}: {listing(ids)}."
                )
                notes.append(Note(basis.replace(" ", "-"), message, target, ids=ids))
    return notes
