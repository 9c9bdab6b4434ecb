"""The naive rules, which use only a unit's own observed values. To add one, add it to `RULES`.

They give levels, not growth, since they must also serve values that have no logarithm.

An *origin* is the last period whose y a forecast may use. A *horizon* counts periods from the
origin.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ..prepare.history import History


class NaiveRule(NamedTuple):
    """A rule in words, and the function that applies it.

    That takes a history, origins and the longest horizon. It gives levels of shape
    (origins, 1 + horizons, units), of which the first is at the origin itself.
    """

    description: str
    predict_levels: Callable[[History, Array, int], Array]


def _repeat_last_value(history: History, origins: Array, horizon: int) -> Array:
    """Hold each unit at its latest value."""
    last_values = history.get_y(history.get_last_observed(origins[:, None]))
    return last_values[:, None].repeat(1 + horizon, axis=1)


def _repeat_growth(history: History, origins: Array, horizon: int, span: int | None) -> Array:
    """Move the latest value on by its mean growth over `span` periods; None means a year.

    A unit with a shorter history uses what it has. One with a value that is not positive repeats
    its change instead of its growth.
    """
    span = history.periods_in_year if span is None else span
    last = history.get_last_observed(origins[:, None])  # (origins, units)
    window = last[:, None] - np.arange(span, -1, -1)[:, None]  # (origins, span + 1, units)
    first = last - span + np.argmax(~np.isnan(history.get_y(window)), axis=1)
    # A gap just before the last value is bridged.
    previous = history.get_last_observed(last - 1)
    bridged = (first == last) & (last - 1 - previous <= history.longest_gap)
    first = np.where(bridged, previous, first)

    last_value = history.get_y(last)[:, None]
    first_value = history.get_y(first)[:, None]
    periods_ahead = (origins[:, None] - last)[:, None] + np.arange(1 + horizon)[:, None]
    spans_ahead = periods_ahead / np.maximum(last - first, 1)[:, None]
    positive = (last_value > 0) & (first_value > 0)
    ratio = np.divide(last_value, first_value, out=np.ones(last_value.shape), where=positive)
    with np.errstate(over="ignore"):
        compounded = last_value * np.exp(spans_ahead * np.log(ratio))
    levels = np.where(positive, compounded, last_value + spans_ahead * (last_value - first_value))
    return levels.clip(min=0) if history.has_zeros else levels


def _repeat_last_year(history: History, origins: Array, horizon: int) -> Array:
    """Take the value a year before; two years before where that is missing, or else the latest."""
    year = history.periods_in_year
    periods_back = -np.arange(1 + horizon)[:, None] % year
    periods = origins[:, None, None] - periods_back
    levels = history.get_y(periods)
    latest = history.get_last_observed(origins[:, None])[:, None]
    for stand_in in (periods - year, latest):
        levels = np.where(np.isnan(levels), history.get_y(stand_in), levels)
    return levels


RULES = {
    "last-value": NaiveRule("repeating the last value", _repeat_last_value),
    "drift": NaiveRule("repeating the last growth", partial(_repeat_growth, span=1)),
    "mean-growth": NaiveRule(
        "repeating the last year's mean growth", partial(_repeat_growth, span=None)
    ),
    "seasonal-naive": NaiveRule("repeating last year's values", _repeat_last_year),
}
