"""The summary of a backtest or forecast."""

import textwrap

import pandas as pd

from .._support.text import Summary, listing, percent
from ..results.base import CONDITIONAL, Rolling
from .borrowing import borrowing
from .reading import Reading

_SHOWN = 8


def _opening(result: Rolling) -> str:
    lines = [result.caption(), *[CONDITIONAL] * bool(result.options["conditional"])]
    return " ".join(lines + [note.message for note in result.notes if note.kind == "simulated"])


def _suspects(result: Rolling) -> list[str]:
    return [note.message for note in result.notes if note.kind == "suspect-outcomes"]


def _verdict(reading: Reading) -> str:
    lines, targets = [reading.trust()[0]], reading.result.targets
    if len(targets) > 1 and reading.beaten:
        lines.append(
            f"A naive rule did better in {len(reading.beaten)} of {len(targets)} "
            f"regions: {listing(reading.beaten, 4)}."
        )
    lines += _suspects(reading.result)
    if said := borrowing(reading):
        lines.append(" ".join(said))
    lines += filter(None, [reading.covariates()])
    if lost := [note.region for note in reading.result.notes if note.kind == "target-left-out"]:
        lines.append(f"No prediction for {listing(lost, 4)}: see the notes.")
    return "\n".join(textwrap.fill(line, 100) for line in lines)


def of_backtest(result: Rolling) -> Summary:
    """The verdict against the naive rules, and each method's mean scores over the targets."""
    reading, horizon = Reading(result), result.options["horizon"]
    rows = result.all_horizons.query(f"horizon == {horizon}").groupby("method", sort=False)
    errors = reading.errors.xs(horizon, level="horizon").mean()[list(rows.groups)]
    table = pd.DataFrame(
        {
            "error": errors.map(reading.size),
            "over naive": (errors / errors[list(result.naive)].min()).map("{:.3f}".format),
            "coverage": rows["coverage"].mean().map("{:.1%}".format, na_action="ignore"),
        }
    )
    table = table.loc[errors[result.methods].sort_values().index].rename_axis(None)
    opening = _opening(result) + f" The forecast is {reading.method}." * (len(table) > 1)
    return Summary.of(f"Backtest of {result.panel.y}", [opening, _verdict(reading), table])


def _extremes(reading: Reading) -> list[str]:
    """The units that are expected to rise most and least, by name."""
    if len(change := reading.unit_changes()) < 2:
        return []
    high, low = (
        f"{reading.panel.name_of(unit)} {percent(change[unit], True)}"
        for unit in (change.idxmax(), change.idxmin())
    )
    return [f"Highest: {high}. Lowest: {low}."]


def of_forecast(result: Rolling) -> Summary:
    """Each region's expected change, or the extremes of many; and how far to trust it."""
    reading = Reading(result)
    change = reading.growth.groupby("target")["predicted"].last().sort_values(ascending=False)
    names = list(change.index)
    if len(names) > _SHOWN:
        names = [*names[: _SHOWN // 2 - 1], "", *names[1 - _SHOWN // 2 :]]
    middle = change.iloc[_SHOWN // 2 - 1 : 1 - _SHOWN // 2]
    lines = [
        f"{name}: {reading.outlook(name)}."
        if name
        else f"... {len(middle)} more"
        + f", from {percent(middle.max(), True)} to {percent(middle.min(), True)}"
        * reading.relative
        + " ..."
        for name in names
    ]
    return Summary.of(
        f"Forecast of {result.panel.y}",
        [_opening(result), "\n".join(lines + _extremes(reading)), _verdict(reading)],
    )
