"""Sentences on what a run expects, and on how well it did in the past.

Each function takes a `RunReader`, which holds one method's part of a backtest or forecast. A
*target* is a region that was predicted.

An *error* is a root mean square: 100 times that of the log errors if the reader is `in_percent`,
and otherwise on the model's transformed scale.
"""

from typing import NamedTuple

import numpy as np

from .._support.text import describe_ratio, format_list, format_number, format_percent
from .evidence import (
    compare_errors,
    count_independent_tests,
    describe_recent_bias,
    describe_tests,
    format_coverage,
)
from .reading import TIE_RATIO, WITHOUT_COVARIATES, RunReader

# Covariates that clearly raise the error by more than this ratio are advised against.
_HARMFUL_RATIO = 1.02


class TrackRecord(NamedTuple):
    """Sentences on past accuracy, and their tone: "good", "bad" or "even"."""

    text: str
    tone: str


def describe_outlook(reader: RunReader, target: str) -> str:
    """Say what a forecast expects of one target, in a phrase that follows the target's name."""
    last = reader.growth.loc[[target]].iloc[-1]
    date = reader.format_date(last["time"])
    if not reader.in_percent:
        past, future = reader.trace_typical_unit(target)
        current = format_number(past.iloc[-1])
        expected = format_number(future["predicted"].iloc[-1])
        return f"expected to average {expected} by {date}, from {current} now"
    text = f"expected to change by {format_percent(last['predicted'], True)} by {date}"
    if np.isnan(last["lower"]):
        return f"{text}, with too few past errors to give a range"
    lower = format_percent(last["lower"], True)
    upper = format_percent(last["upper"], True)
    return f"{text} ({reader.level_label} range {lower} to {upper})"


def judge_accuracy(reader: RunReader, target: str | None = None) -> TrackRecord:
    """Set the error at the furthest horizon scored against that of the best naive rule.

    Without a `target`, the errors are means over all targets.
    """
    accuracy = reader.tabulate_accuracy(target)
    if not len(accuracy):
        text = "The history is too short to test any forecast on, so its accuracy is untested."
        return TrackRecord(text, "even")

    horizon = int(accuracy.index[-1])
    furthest = accuracy.iloc[-1]
    duration = reader.format_duration(horizon)
    error = reader.format_error(furthest["error"])
    rule = reader.naive_rules[furthest["rule"]]
    benchmark = f"{reader.format_error(furthest['naive'])} for {rule}"
    if furthest["error"] > furthest["naive"] * TIE_RATIO:
        tone = "bad"
        text = (
            f"A naive forecast did better {duration} ahead: an error of {benchmark}, "
            f"against {error} for this forecast."
        )
    else:
        tone = "good" if furthest["error"] * TIE_RATIO < furthest["naive"] else "even"
        text = (
            f"{duration} ahead, the forecast erred by {error}, against {benchmark}, "
            "the best naive rule."
        )

    text += f" {_describe_support(reader, furthest['coverage'], furthest['periods'], horizon)}"
    if tone == "good" and count_independent_tests(furthest["periods"], horizon) == 1:
        tone = "even"
    if bias := describe_recent_bias(reader, target):
        text += f" {bias}"
    if horizon < reader.horizon:
        text += f" Further ahead, up to {reader.format_duration(reader.horizon)}, it is untested."
    untested = reader.untested_targets
    if target in untested or (target is None and untested):
        text += (
            " Those scores are without some sources that the forecast uses, so the "
            "forecast itself is untested."
        )
    return TrackRecord(text, tone)


def _describe_support(reader: RunReader, coverage: float, periods: float, horizon: int) -> str:
    """Say how often the ranges held, where that means something, and on how many tests."""
    tests = describe_tests(periods, horizon)
    held = format_coverage(coverage, periods, horizon, reader.level)
    if count_independent_tests(periods, horizon) == 1:
        text = f"That rests on {tests}, too few to rely on."
        if held:
            text += f" Its {reader.level_label} ranges held only {held} of the outcomes."
        return text
    if held:
        return f"Over {tests}, its {reader.level_label} ranges held {held} of the outcomes."
    return f"That rests on {tests}."


def describe_covariate_gain(reader: RunReader) -> str:
    """Say what the covariates gained or lost at the furthest horizon scored.

    The text is empty for a run without covariates, and for the plain recipe.
    """
    if not reader.panel.x or reader.result.options["recipe"] != "standard":
        return ""
    names = format_list(reader.panel.x)
    if WITHOUT_COVARIATES not in reader.errors:
        return f"What the covariates ({names}) add is untested. Run without them to compare."
    comparison = compare_errors(reader, WITHOUT_COVARIATES)
    text = (
        f"{reader.format_duration(comparison.horizon)} ahead, the error with the covariates "
        f"({names}) was {describe_ratio(comparison.ratio)}: "
        f"{reader.format_error(comparison.error)}, against "
        f"{reader.format_error(comparison.rival_error)} without them.{comparison.describe_chance()}"
    )
    if comparison.is_clear and comparison.ratio > _HARMFUL_RATIO:
        text += " Consider leaving them out."
    return text
