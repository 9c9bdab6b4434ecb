"""One region's part of a backtest's or forecast's page."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.text import number, versus
from ..forecasting import Forecast
from ..plots.forecasts import shown_periods
from ..summaries.reading import RunReader
from ..summaries.sentences import describe_outlook, judge_accuracy
from . import script_data
from .svg_charts import Line, chart


def _fan(reading: RunReader, target: str) -> dict[str, Any]:
    past, ahead = reading.trace_typical_unit(target)
    ahead = pd.concat([pd.DataFrame(past.iloc[-1], past.index[-1:], ahead.columns), ahead])
    lines = [
        Line("band", ahead["lower"], ahead["upper"]),
        Line("past", past.iloc[-shown_periods(reading) :]),
        Line("ours", ahead["predicted"]),
    ]
    return chart(lines, reading.format_date, number)


def _in_units(reading: RunReader) -> Any:
    return (lambda value: f"{value:g}%") if reading.in_percent else number


def _errors_over_time(reading: RunReader, target: str, rule: str) -> dict[str, Any]:
    errors = reading.result.period_errors
    errors = errors[errors["target"] == target].pivot(
        index="time", columns="method", values="rmse_log" if reading.in_percent else "rmse"
    )
    lines = [Line("naive", errors[rule]), Line("ours", errors[reading.method])]
    return chart(lines, reading.format_date, _in_units(reading), zero=True)


def _accuracy_rows(reading: RunReader, table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "cells": [
                reading.format_duration(row.Index),
                reading.format_error(row.error),
                reading.format_error(row.naive),
                versus(row.error / row.naive if row.naive else np.nan),
                "" if np.isnan(row.coverage) else f"{row.coverage:.0%}",
                row.periods,
            ],
            "lost": row.error > 1.0005 * row.naive,
            "rule": reading.naive_rules[row.rule],
        }
        for row in table.itertuples()
    ]


def _bars(reading: RunReader) -> dict[str, dict[str, float]]:
    """Each region's range and expected change, as percentages of one axis that holds zero."""
    last = reading.growth.groupby("target")[["lower", "predicted", "upper"]].last().dropna()
    if not (reading.in_percent and len(last)):
        return {}
    low, high = min(last["lower"].quantile(0.05), 0), max(last["upper"].quantile(0.95), 1e-9)
    return (100 * (last.assign(zero=0) - low) / (high - low)).clip(0, 100).round(1).to_dict("index")


def regions(reading: RunReader) -> list[dict[str, Any]]:
    """What the page says and draws of each target."""
    ahead, found = isinstance(reading.result, Forecast), []
    bars = _bars(reading) if ahead else {}
    for name in reading.result.targets:
        table, (trust, tone) = reading.tabulate_accuracy(name), judge_accuracy(reading, name)
        region = {
            "name": name,
            "trust": trust,
            "tone": tone,
            "accuracy": _accuracy_rows(reading, table),
        }
        region["units"] = script_data.embedded(script_data.units(reading, name))
        if len(table) > 1:
            lines = [Line("naive", table["naive"]), Line("ours", table["error"])]
            region["horizons"] = chart(lines, str, _in_units(reading), zero=True)
        if ahead:
            region |= {
                "answer": describe_outlook(reading, name),
                "bar": bars.get(name),
                "chart": _fan(reading, name),
            }
        else:
            last = table.iloc[-1]
            region["rule"], change = (
                reading.naive_rules[last["rule"]],
                versus(last["error"] / last["naive"] if last["naive"] else np.nan),
            )
            region["answer"] = (
                f"erred by {reading.format_error(last['error'])}, against "
                f"{reading.format_error(last['naive'])} for the best naive rule: {change}"
            )
            region["chart"] = _errors_over_time(reading, name, last["rule"])
        found.append(region)
    return found
