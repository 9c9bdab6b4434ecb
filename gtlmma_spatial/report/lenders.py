"""Whom each target borrowed from, as templates/scripts/lenders.js draws it."""

from typing import Any

import pandas as pd

from ..results.base import Results
from ..summaries.reading import NEGLIGIBLE_WEIGHT
from . import svg_maps


def collect_lenders(result: Results, method: str, dates: pd.Index | None) -> dict[str, Any]:
    """Collect a method's averaging weights, and a map of the regions.

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
    method : str
    dates : Index or None
        The periods whose weights are wanted, or None for one set of mean weights.

    Returns
    -------
    dict
        `weights` holds, for each target and period, pairs of a position in `candidates` and its
        weight. They are the target's own fit and the sources that it uses, the weightiest first.
    """
    rows = result.weights[result.weights["method"] == method]
    if dates is None:
        totals = rows.groupby(["target", "candidate"], as_index=False)["weight"].sum()
        means = totals["weight"] / totals.groupby("target")["weight"].transform("sum")
        rows = totals.assign(weight=means, step=0)
    else:
        rows = rows.assign(step=dates.get_indexer(rows["time"])).query("step >= 0")
    is_own = rows["candidate"].astype(str) == rows["target"].astype(str)
    rows = rows[is_own | (rows["weight"] >= NEGLIGIBLE_WEIGHT)]
    rows = rows.sort_values("weight", ascending=False, kind="stable")
    positions, candidates = pd.factorize(rows["candidate"])

    steps = range(1 if dates is None else len(dates))
    weights: dict[str, list[list[Any]]] = {target: [[] for _ in steps] for target in result.targets}
    for row, position in zip(rows.itertuples(), positions.tolist(), strict=True):
        weights[row.target][row.step].append((position, round(row.weight, 4)))
    shapes = result.panel.shapes
    return {
        "candidates": list(candidates),
        "weights": list(weights.values()),
        "country": None if shapes is None else svg_maps.map_regions(shapes),
    }
