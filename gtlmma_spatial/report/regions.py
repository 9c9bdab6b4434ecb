"""What the page of a backtest or forecast says and draws for each target region.

The dictionaries made here are read by templates/rolling.html. A `RunReader` holds one method's
part of the run, and `accuracy` is its table of errors by horizon.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from .._support.text import describe_ratio, format_number
from ..forecasting import Forecast
from ..plots.forecasts import count_past_periods, prepend_last_value
from ..summaries.cautions import describe_cautions
from ..summaries.evidence import count_independent_tests, format_coverage
from ..summaries.reading import TIE_RATIO, RunReader, divide_errors
from ..summaries.rollups import describe_group, get_last_rollups
from ..summaries.sentences import describe_outlook, judge_accuracy
from .outlook import counts_units_unequally, tabulate_region_changes
from .svg_charts import ChartLine, lay_out_chart

_LONG_WEEKEND = 4  # days between two rows of business days


def build_region_sections(reader: RunReader) -> list[dict[str, Any]]:
    """Build each target's sentences, accuracy table and charts."""
    is_forecast = isinstance(reader.result, Forecast)
    range_bars = _place_range_bars(reader) if is_forecast else {}
    sections = []
    for target in reader.result.targets:
        accuracy = reader.tabulate_accuracy(target)
        track_record = judge_accuracy(reader, target)
        section: dict[str, Any] = {
            "name": target,
            "trust": track_record.text,
            "tone": track_record.tone,
            "accuracy": _format_accuracy_rows(reader, accuracy),
        }
        if target in reader.untested_targets or not len(accuracy):
            section["record"] = "Untested on past data."
        elif target in reader.beaten_targets:
            section["record"] = "A naive rule did better here."
        if len(accuracy) > 1:
            section["horizons"] = _chart_errors_by_horizon(reader, accuracy)
        if is_forecast:
            section["answer"] = _describe_region(reader, target)
            if cautions := describe_cautions(reader, target):
                section["cautions"] = [cautions]
            section["bar"] = range_bars.get(target)
            section["chart"] = _chart_forecast(reader, target)
        else:
            furthest = accuracy.iloc[-1]
            section["rule"] = reader.naive_rules[furthest["rule"]]
            section["answer"] = _describe_error(reader, furthest["error"], furthest["naive"])
            section["chart"] = _chart_errors_over_time(reader, target, furthest["rule"])
        sections.append(section)
    return sections


def _describe_region(reader: RunReader, target: str) -> str:
    """Say what a forecast expects of a region, in a phrase that follows its name."""
    if counts_units_unequally(reader):
        rollups = get_last_rollups(reader.result, "region").dropna(subset="change")
        if target in rollups.index:
            return describe_group(reader, rollups.loc[target])
    return describe_outlook(reader, target)


def name_error_unit(reader: RunReader) -> str:
    """Say what a run's scores are measured in, in a phrase that follows a figure or a heading."""
    if reader.in_percent:
        return "in percent"
    transform = reader.result.options["transform"]
    if transform == "none":
        return f"in units of {reader.panel.y}"
    return f"on the {transform} scale of {reader.panel.y}"


def compute_longest_step(reader: RunReader) -> float:
    """Compute the most days between adjacent periods. A line is not drawn over a longer gap."""
    return max(1.5 * 365.25 / reader.panel.calendar.per_year, _LONG_WEEKEND)


def _describe_error(reader: RunReader, error: float, naive_error: float) -> str:
    """Set a target's error against the best naive rule's, in a phrase that follows its name."""
    unit = "" if reader.in_percent else f" {name_error_unit(reader)}"
    return (
        f"erred by {reader.format_error(error)}{unit}, against {reader.format_error(naive_error)} "
        f"for the best naive rule: {describe_ratio(divide_errors(error, naive_error))}"
    )


def _chart_forecast(reader: RunReader, target: str) -> dict[str, Any]:
    """Chart the past and the forecast of a target's typical unit, with the interval as a band."""
    past, future = reader.trace_typical_unit(target)
    future = prepend_last_value(past, future)
    lines = [
        ChartLine("band", future["lower"], future["upper"]),
        ChartLine("past", past.iloc[-count_past_periods(reader) :]),
        ChartLine("ours", future["predicted"]),
    ]
    return lay_out_chart(lines, reader.format_date, format_number)


def _choose_error_format(reader: RunReader) -> Callable[[float], str]:
    """Choose the function that labels the ticks on an axis of errors."""
    return "{:g}%".format if reader.in_percent else format_number


def _chart_errors_by_horizon(reader: RunReader, accuracy: pd.DataFrame) -> dict[str, Any]:
    """Chart the error at each horizon, beside the best naive rule's."""
    lines = [ChartLine("naive", accuracy["naive"]), ChartLine("ours", accuracy["error"])]
    return lay_out_chart(lines, str, _choose_error_format(reader), include_zero=True)


def _chart_errors_over_time(reader: RunReader, target: str, naive_rule: str) -> dict[str, Any]:
    """Chart a target's error in each period of a backtest, beside that of the rule named."""
    rows = reader.result.period_errors
    metric = "rmse_log" if reader.in_percent else "rmse"
    errors = rows[rows["target"] == target].pivot(index="time", columns="method", values=metric)
    lines = [ChartLine("naive", errors[naive_rule]), ChartLine("ours", errors[reader.method])]
    return lay_out_chart(
        lines,
        reader.format_date,
        _choose_error_format(reader),
        include_zero=True,
        longest_step=compute_longest_step(reader),
    )


def _format_accuracy_rows(reader: RunReader, accuracy: pd.DataFrame) -> list[dict[str, Any]]:
    """Give each horizon's table cells, its best naive rule, and whether it lost to that rule."""
    rows = []
    for row in accuracy.itertuples():
        cells = [
            reader.format_duration(row.Index),
            reader.format_error(row.error),
            reader.format_error(row.naive),
            describe_ratio(divide_errors(row.error, row.naive)),
            f"{row.bias:+.2f}%" if reader.in_percent else "",
            format_coverage(row.coverage, row.periods, row.Index, reader.level),
            row.periods,
            count_independent_tests(row.periods, row.Index),
        ]
        lost = row.error > TIE_RATIO * row.naive
        rule = reader.naive_rules[row.rule]
        rows.append({"horizon": row.Index, "cells": cells, "lost": lost, "rule": rule})
    return rows


def _place_range_bars(reader: RunReader) -> dict[str, dict[str, float]]:
    """Place each target's expected change and its range along one axis that holds zero.

    Returns
    -------
    dict
        By target, the positions of lower, predicted, upper and zero, from 0 to 100.
    """
    by_target = tabulate_region_changes(reader).groupby(level=0)
    changes = by_target[["lower", "predicted", "upper"]].last().dropna()
    if not (reader.in_percent and len(changes)):
        return {}
    # Quantiles, so that one very wide range does not squeeze the others.
    left = min(changes["lower"].quantile(0.05), 0)
    right = max(changes["upper"].quantile(0.95), 1e-9)
    positions = 100 * (changes.assign(zero=0) - left) / (right - left)
    return positions.clip(0, 100).round(1).to_dict("index")
