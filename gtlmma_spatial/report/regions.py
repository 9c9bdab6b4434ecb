"""One region's part of a backtest's or forecast's page."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.text import number, versus
from ..forecasting import Forecast
from ..plots.forecasts import shown_periods
from ..summaries.reading import Reading
from . import payload
from .charts import Line, chart


def _fan(reading: Reading, target: str) -> dict[str, Any]:
    past, ahead = reading.typical(target)
    ahead = pd.concat([pd.DataFrame(past.iloc[-1], past.index[-1:], ahead.columns), ahead])
    lines = [
        Line("band", ahead["lower"], ahead["upper"]),
        Line("past", past.iloc[-shown_periods(reading) :]),
        Line("ours", ahead["predicted"]),
    ]
    return chart(lines, reading.date, number)


def _in_units(reading: Reading) -> Any:
    return (lambda value: f"{value:g}%") if reading.relative else number


def _errors_over_time(reading: Reading, target: str, rule: str) -> dict[str, Any]:
    errors = reading.result.period_errors
    errors = errors[errors["target"] == target].pivot(
        index="time", columns="method", values="rmse_log" if reading.relative else "rmse"
    )
    lines = [Line("naive", errors[rule]), Line("ours", errors[reading.method])]
    return chart(lines, reading.date, _in_units(reading), zero=True)


def _accuracy_rows(reading: Reading, table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "cells": [
                reading.span(row.Index),
                reading.size(row.error),
                reading.size(row.naive),
                versus(row.error / row.naive if row.naive else np.nan),
                "" if np.isnan(row.coverage) else f"{row.coverage:.0%}",
                row.periods,
            ],
            "lost": row.error > 1.0005 * row.naive,
            "rule": reading.naive[row.rule],
        }
        for row in table.itertuples()
    ]


def _bars(reading: Reading) -> dict[str, dict[str, float]]:
    """Each region's range and expected change, as percentages of one axis that holds zero."""
    last = reading.growth.groupby("target")[["lower", "predicted", "upper"]].last().dropna()
    if not (reading.relative and len(last)):
        return {}
    low, high = min(last["lower"].quantile(0.05), 0), max(last["upper"].quantile(0.95), 1e-9)
    return (100 * (last.assign(zero=0) - low) / (high - low)).clip(0, 100).round(1).to_dict("index")


def regions(reading: Reading) -> list[dict[str, Any]]:
    """What the page says and draws of each target."""
    ahead, found = isinstance(reading.result, Forecast), []
    bars = _bars(reading) if ahead else {}
    for name in reading.result.targets:
        table, (trust, tone) = reading.accuracy(name), reading.trust(name)
        region = {
            "name": name,
            "trust": trust,
            "tone": tone,
            "accuracy": _accuracy_rows(reading, table),
        }
        region["units"] = payload.embedded(payload.units(reading, name))
        if len(table) > 1:
            lines = [Line("naive", table["naive"]), Line("ours", table["error"])]
            region["horizons"] = chart(lines, str, _in_units(reading), zero=True)
        if ahead:
            region |= {
                "answer": reading.outlook(name),
                "bar": bars.get(name),
                "chart": _fan(reading, name),
            }
        else:
            last = table.iloc[-1]
            region["rule"], change = (
                reading.naive[last["rule"]],
                versus(last["error"] / last["naive"] if last["naive"] else np.nan),
            )
            region["answer"] = (
                f"erred by {reading.size(last['error'])}, against "
                f"{reading.size(last['naive'])} for the best naive rule: {change}"
            )
            region["chart"] = _errors_over_time(reading, name, last["rule"])
        found.append(region)
    return found
