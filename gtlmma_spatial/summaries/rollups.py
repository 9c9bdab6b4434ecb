"""Sentences on a run's roll-ups and scenarios. A *group* is everywhere, a region or the like."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.text import format_number, format_percent
from .evidence import format_coverage
from .reading import RunReader


def format_chance(probability: float) -> str:
    """Write a probability in percent. No model of errors is good for more digits in its tails."""
    if probability < 0.001:
        return "under 0.1%"
    if probability > 0.99:
        return "over 99%"
    return f"{probability:.1%}" if probability < 0.01 else f"{probability:.0%}"


def get_last_rollups(result: Any, by: str) -> pd.DataFrame:
    """Get the rows of a forecast's `rollups` for one grouping at the last horizon, by group."""
    rollups = result.rollups
    is_wanted = (rollups["by"] == by) & (rollups["horizon"] == rollups["horizon"].max())
    return rollups[is_wanted].set_index("group")


def describe_group(reader: RunReader, row: pd.Series) -> str:
    """Say what one row of a roll-up expects, in a phrase that follows the group's name."""
    text = f"expected to change by {format_percent(row['change'], True)}"
    if "total" in row:
        text += f" to {format_number(row['total'])}"
    text += f" by {reader.format_date(row['time'])}"
    if np.isnan(row["lower"]):
        return f"{text}, with too few past errors to give a range"
    return (
        f"{text} ({reader.level_label} range {_format_range(row)}; "
        f"chance of a fall {format_chance(row['p_fall'])})"
    )


def list_headlines(reader: RunReader) -> list[str]:
    """Write a forecast's line for everywhere, or none if it has no change in percent."""
    result = reader.result
    everywhere = get_last_rollups(result, "everywhere").iloc[0]
    if not reader.in_percent or np.isnan(everywhere["change"]):
        return []
    return [f"{name_everywhere(result)}: {describe_group(reader, everywhere)}."]


def name_everywhere(result: Any) -> str:
    """Name the roll-up of all that a forecast covers, with its limits and the units' sizes."""
    scope = []
    if len(result.targets) < len(result.panel.regions):
        scope.append(f"{len(result.targets)} of {len(result.panel.regions)} regions")
    if result.options["rollup_how"] == "sum":
        scope.append("in total")
    elif result.options["size"]:
        scope.append(f"by {result.options['size']}")
    return f"Everywhere ({', '.join(scope)})" if scope else "Everywhere"


def describe_rollup_scores(reader: RunReader) -> str:
    """Say how a backtest's figure for everywhere did, and its units if they count by size."""
    result = reader.result
    scores = result.rollup_scores.query("by == 'everywhere'")
    if not reader.in_percent or not len(scores):
        return ""
    row = scores.iloc[0]
    text = (
        f"The change everywhere was missed by {row['rmse']:.2f} points, against "
        f"{row['rmse_no_change']:.2f} for no change."
    )
    if coverage := format_coverage(row["coverage"], row["periods"], reader.horizon, reader.level):
        text += f" Its {reader.level_label} range held in {coverage} of the periods."
    if result.sized_scores is not None:
        sized = result.sized_scores.set_index(["target", "method"])
        error = reader.format_error(sized.loc[("everywhere", reader.method), "rmse_log"])
        text += f" Counting by {result.options['size']}, a unit's error was {error}."
    return text


def list_scenario_parts(reader: RunReader) -> list[Any]:
    """Tabulate everywhere under the baseline and each scenario, and quote the scenarios' notes."""
    scenarios = reader.result.scenarios
    if not scenarios:
        return []
    lines = {}
    for name, forecast in {"baseline": reader.result, **scenarios}.items():
        everywhere = get_last_rollups(forecast, "everywhere").iloc[0]
        regions = get_last_rollups(forecast, "region")["change"].dropna()
        lines[name] = {
            "everywhere": format_percent(everywhere["change"], True),
            f"{reader.level_label} range": _format_range(everywhere),
        }
        if len(regions) > 1:
            for label, region in (("lowest", regions.idxmin()), ("highest", regions.idxmax())):
                lines[name][f"{label} region"] = f"{region} {format_percent(regions[region], True)}"
    date = reader.format_date(everywhere["time"])
    remarks = [f"{name}: {describe_assumption(forecast)}" for name, forecast in scenarios.items()]
    return [f"Scenarios, by {date}:", pd.DataFrame(lines).T, *remarks]


def describe_assumption(forecast: Any) -> str:
    """Say what a scenario takes as given, and what to make of it. It is empty for a baseline."""
    kinds = ("assumed", "weak-scenario")
    return " ".join(note.message for note in forecast.notes if note.kind in kinds)


def _format_range(row: pd.Series) -> str:
    if np.isnan(row["lower"]):
        return "unknown"
    return f"{format_percent(row['lower'], True)} to {format_percent(row['upper'], True)}"
