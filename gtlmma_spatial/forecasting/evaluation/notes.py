"""Notes on what a finished run could not predict, bound or score.

The *target* is the region that is forecast, and a *source* is another region's estimates. A *row*
is one origin and horizon of a target that goes in the tables, with all its units and methods. A
unit's *basis* is what its prediction rests on: a full history, a short one, filled gaps, or no
shape.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ...errors import FitError
from ..prepare.snapshot import BASES
from .tables import FinishedRun, RowsByTarget


def note_missing_outcomes(run: FinishedRun, past: RowsByTarget) -> list[Note]:
    """Name the units that were predicted in a past period, but have no outcome there."""
    notes = []
    for target, rows in past.items():
        history = run.histories[target]
        missing = rows.units & np.isnan(rows.observed)
        for row in np.flatnonzero(missing.any(axis=1)):
            ids = history.get_ids(missing[row])
            date = history.calendar.format_label(int(rows.periods[row]))
            message = (
                f"Could not score {format_count(len(ids), 'unit')} with no outcome: "
                f"{format_list(ids)}."
            )
            notes.append(Note("not-scored", message, target, (date,), ids))
    return notes


def note_suspect_outcomes(run: FinishedRun, scored: RowsByTarget) -> list[Note]:
    """Count the outcomes scored that are outliers, or the first at a new level."""
    n_suspect = 0
    for target, rows in scored.items():
        history = run.histories[target]
        for note in history.notes:
            if note.kind in ("outlier", "level-break"):
                in_periods = np.isin(
                    rows.periods, list(map(history.calendar.find_period, note.periods))
                )
                units = history.ids.get_indexer(note.ids)
                n_suspect += int(rows.units[in_periods][:, units].sum())
    if not n_suspect:
        return []
    n_scored = sum(int(rows.units.sum()) for rows in scored.values())
    message = (
        f"Of the {n_scored:,} outcomes scored, {n_suspect:,} may be errors in the data. They are "
        "scored as they were published."
    )
    return [Note("suspect-outcomes", message)]


def note_targets_left_out(
    run: FinishedRun, targets: Sequence[str], shown: RowsByTarget, *advice: str
) -> list[Note]:
    """Name the targets that got no prediction. If none got any, raise an error with the advice."""
    notes = []
    for target in targets:
        if target not in shown:
            reason = run.failures.get(target, "No predicted period has an outcome to compare.")
            notes.append(Note("target-left-out", f"No prediction. {reason}", target))
    if not shown:
        raise FitError("\n".join([*map(str, notes[:3]), *advice]))
    return notes


def note_weak_bases(run: FinishedRun, scored: RowsByTarget) -> list[Note]:
    """Name the units that a backtest predicted from less than a full history."""
    weak_bases = [
        ("filled", "filled", "filled-in gaps"),
        ("short history", "short-history", "a short history"),
    ]
    notes = []
    for target, rows in scored.items():
        for basis, kind, words in weak_bases:
            units = (rows.units & (rows.basis == BASES.index(basis))).any(axis=0)
            if ids := run.histories[target].get_ids(units):
                message = (
                    f"Some predictions of {format_count(len(ids), 'unit')} rest on {words}: "
                    f"{format_list(ids)}."
                )
                notes.append(Note(kind, message, target, ids=ids))
    return notes


def note_missing_intervals(run: FinishedRun, future: RowsByTarget) -> list[Note]:
    """Name the periods of a forecast in which a target has no interval."""
    message = "There are too few earlier errors that far ahead to give an interval. Add history."
    notes = []
    for target, rows in future.items():
        lower = rows.levels[:, :, 1]
        unbounded = (np.isnan(lower) | ~rows.units[:, None]).all(axis=(1, 2))
        if dates := tuple(map(run.calendar.format_label, rows.periods[unbounded].tolist())):
            notes.append(Note("no-interval", message, target, dates))
    return notes
