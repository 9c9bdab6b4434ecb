"""Building the tables of a `Transfer` from each target's fits.

A *target* is a region that was predicted, and its *section* holds its rows. Each has two *methods*,
always in this order: the averaged model, and the target's own fit.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..averaging import GTLMMAResult
from ..results.base import SHARED_SCORE_COLUMNS, WEIGHT_COLUMNS
from ..results.metrics import measure_accuracy
from .section import PredictionIntervals, Section
from .validation import HeldOut


def build_tables(
    sections: Mapping[str, Section],
    results: Mapping[str, GTLMMAResult],
    held_out: Mapping[str, HeldOut],
    methods: tuple[str, str],
    period: str | None,
    level: float,
) -> dict[str, pd.DataFrame]:
    """Build the predictions, weights, scores and diagnostics, under their names in `Transfer`.

    Parameters
    ----------
    sections, results : mapping
        By target: its rows, and the average fitted to them.
    held_out : mapping
        By target: its cross-validated predictions, which replace those in sample. Empty if the
        run had no folds.
    methods : (str, str)
        What the tables call the two methods.
    period : str or None
        The cross-section's date, if it has one.
    level : float
        The share of responses that the intervals should hold.
    """
    predictions = []
    scores = []
    weights = []
    for target, result in results.items():
        section = sections[target]
        validation = held_out.get(target)
        intervals = section.predict(result, level)
        if validation:
            intervals.overwrite_rows(validation.intervals, section.observed)
        predictions += _tabulate_predictions(section, intervals, methods, validation)
        for method, row in zip(methods, _score(section, intervals, validation), strict=True):
            scores.append({"target": target, "method": method} | row)
        for candidate, weight in result.weights.items():
            weights.append((target, pd.Timestamp(period), methods[0], candidate, weight))

    score_columns = [*SHARED_SCORE_COLUMNS, "coverage", "p"] if held_out else SHARED_SCORE_COLUMNS
    score_table = pd.DataFrame(scores, columns=score_columns)
    candidates = {target: result.candidates for target, result in results.items()}
    return {
        "predictions": pd.concat(predictions, ignore_index=True),
        "weights": pd.DataFrame(weights, columns=WEIGHT_COLUMNS),
        "scores": score_table,
        "all_scores": score_table,
        "diagnostics": pd.concat(candidates, names=["target"]).reset_index(),
    }


def _tabulate_predictions(
    section: Section,
    intervals: PredictionIntervals,
    methods: tuple[str, str],
    validation: HeldOut | None,
) -> list[pd.DataFrame]:
    """Make one table of a target's predictions for each method, with a line for each row.

    Parameters
    ----------
    section : Section
    intervals : PredictionIntervals
        For all its rows.
    methods : (str, str)
        The methods' names.
    validation : HeldOut or None
        With it, the tables also give each row's fold, numbered from 1.
    """
    rows = section.rows
    panel = section.panel
    tables = []
    for place, method in enumerate(methods):
        columns = {
            "target": section.name,
            "id": rows.index.get_level_values(0),
            "time": rows[panel.time].to_numpy() if panel.time else pd.NaT,
            "method": method,
            "observed": rows[panel.y].to_numpy(),
            "predicted": intervals.predicted[place],
            "lower": intervals.lower[place],
            "upper": intervals.upper[place],
        }
        if validation:
            columns["fold"] = pd.arrays.IntegerArray(validation.folds + 1, mask=~section.observed)
        tables.append(pd.DataFrame(columns))
    return tables


def _score(
    section: Section, intervals: PredictionIntervals, validation: HeldOut | None
) -> list[dict[str, float]]:
    """Score each method on the rows that have both a response and a prediction.

    Parameters
    ----------
    section : Section
    intervals : PredictionIntervals
        For all its rows.
    validation : HeldOut or None
        With it, each method also gets its intervals' coverage, and the average gets the p value
        of a test against the target's own fit.
    """
    observed = section.rows[section.panel.y].to_numpy()
    predicted = intervals.predicted  # (methods, rows)
    scored = section.observed & ~np.isnan(predicted[0])
    if not scored.any():
        return [{"n": 0}, {"n": 0}]
    rows = measure_accuracy(observed[scored], predicted[:, scored], section.scale)
    if validation:
        covered = (intervals.lower <= observed) & (observed <= intervals.upper)
        for row, covered_by_method in zip(rows, covered, strict=True):
            row["coverage"] = covered_by_method[scored].mean()
        errors = section.scale.compute_errors(observed, predicted)
        rows[0]["p"] = validation.test_equal_losses(errors**2)
    return rows
