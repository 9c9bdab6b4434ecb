"""A transfer's tables, from each target's fits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._support.types import Array
from ..averaging import GTLMMAResult
from ..results.base import COLUMNS, WEIGHT_COLUMNS, accuracy
from .section import Section
from .validation import HeldOut


def tables(
    sections: Mapping[str, Section],
    results: Mapping[str, GTLMMAResult],
    held_out: Mapping[str, HeldOut],
    methods: tuple[str, str],
    period: str | None,
    level: float,
) -> dict[str, pd.DataFrame]:
    """The fields of a `Transfer`. Rows are scored as `held_out`, where they were."""
    predictions, scores, weights = [], [], []
    for target, result in results.items():
        section, held = sections[target], held_out.get(target)
        values = section.predict(result, level)
        if held:
            values[:, section.seen] = held.values[:, section.seen]
        for method, own in zip(methods, values, strict=True):
            predictions.append(_predictions(section, method, own, held))
        for method, row in zip(methods, _scores(section, values, held), strict=True):
            scores.append({"target": target, "method": method} | row)
        weights += [
            (target, pd.Timestamp(period), methods[0], *pair) for pair in result.weights.items()
        ]
    table = pd.DataFrame(scores, columns=COLUMNS + ["coverage", "p"] * bool(held_out))
    candidates = {target: result.candidates for target, result in results.items()}
    return {
        "predictions": pd.concat(predictions, ignore_index=True),
        "weights": pd.DataFrame(weights, columns=WEIGHT_COLUMNS),
        "scores": table,
        "all_scores": table,
        "diagnostics": pd.concat(candidates, names=["target"]).reset_index(),
    }


def _predictions(
    section: Section, method: str, values: Array, held: HeldOut | None
) -> pd.DataFrame:
    rows, panel = section.rows, section.panel
    columns = {
        "target": section.region.name,
        "id": rows.index.get_level_values(0),
        "time": rows[panel.time].to_numpy() if panel.time else pd.NaT,
        "method": method,
        "observed": rows[panel.y].to_numpy(),
        **dict(zip(("predicted", "lower", "upper"), values.T, strict=True)),
    }
    if held:
        columns["fold"] = pd.arrays.IntegerArray(held.folds + 1, ~section.seen)
    return pd.DataFrame(columns)


def _scores(section: Section, values: Array, held: HeldOut | None) -> list[dict[str, float]]:
    """Those of the average, and of the target's own fit."""
    observed, (predicted, lower, upper) = section.rows[section.panel.y].to_numpy(), values.T.mT
    errors = section.scale.errors(observed, predicted)
    if not (scored := section.seen & ~np.isnan(predicted[0])).any():
        return [{"n": 0}, {"n": 0}]
    rows = [accuracy(observed[scored], predicted[k, scored], errors[k, scored]) for k in (0, 1)]
    if held:
        for row, inside in zip(rows, (lower <= observed) & (observed <= upper), strict=True):
            row["coverage"] = inside[scored].mean()
        rows[0]["p"] = held.p_value(errors**2)
    return rows
