"""The report's tables of scores and diagnostics, with their cells written as text."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.text import format_number, format_percent
from ..summaries.evidence import format_coverage

MOST_ROWS = 40
"""A longer table is cut short on the page. The CSV files have every row."""

# The headings of the diagnostics that are summarised by their median, and of those counted.
_MEDIANS = {
    "n": "rows",
    "rho": "rho",
    "morans_i": "residual Moran's I",
    "first_stage_f": "first-stage F",
}
_COUNTS = {"refitted": "refitted by MLE", "at_bound": "rho at its bound"}


def format_table(frame: pd.DataFrame) -> dict[str, Any]:
    """Write a frame as the head and rows of the page's `table` macro, without empty columns."""
    frame = frame.dropna(axis=1, how="all")
    rows = [list(map(_format_cell, row)) for row in frame.itertuples(index=False)]
    return {"head": list(frame.columns), "rows": rows}


def _format_cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return format_number(float(value))
    return str(value)


def _format_p_value(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def tabulate_transfer_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """Select the columns to show of one target's scores in a cross-section, the best first."""
    scores = scores.sort_values("mspe").filter(["method", "mspe", "rmse", "mape", "n", "coverage"])
    return scores.rename(columns={"mape": "mape, %"})


def tabulate_rolling_scores(
    scores: pd.DataFrame, response: str, horizon: int, level: float
) -> pd.DataFrame:
    """Put one target's `scores` in a backtest under plain headings, the best method first.

    `response` is the name of the variable that was predicted, `horizon` how far ahead the scores
    are, and `level` the coverage that the ranges aim for.
    """
    scores = scores.sort_values("mspe")
    coverage = [
        format_coverage(row.coverage, row.periods, horizon, level) or None
        for row in scores.itertuples()
    ]
    return pd.DataFrame(
        {
            "method": scores["method"],
            "typical error": scores["rmse_log"].map(format_percent, na_action="ignore"),
            f"in {response}": scores["rmse"],
            "inside their range": coverage,
            "p against own model": scores["dm_p"].map(_format_p_value, na_action="ignore"),
            "predictions": scores["n"].map("{:,}".format),
        }
    )


def tabulate_candidates(diagnostics: pd.DataFrame) -> pd.DataFrame:
    """Select the diagnostics of one target's weightiest candidates in a cross-section."""
    return diagnostics.drop(columns="target").nlargest(MOST_ROWS, "weight")


def summarise_fits(diagnostics: pd.DataFrame) -> pd.DataFrame:
    """Reduce the diagnostics of one region's many fits to medians and counts, by estimator."""
    fits = diagnostics.groupby("estimator", sort=False)
    sizes = fits.size().rename("fits")
    medians = fits[[name for name in _MEDIANS if name in diagnostics]].median()
    counts = fits[[name for name in _COUNTS if name in diagnostics]].sum()
    table = pd.concat([sizes, medians, counts], axis=1)
    return table.rename(columns=_MEDIANS | _COUNTS).reset_index()
