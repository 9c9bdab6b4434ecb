"""The naive rules, which use only a unit's own observed values. To add one, add it to `RULES`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from .history import History


class Rule(NamedTuple):
    """A rule in words, and its levels by origin, horizon from 0 and unit."""

    words: str
    levels: Callable[[History, Array, int], Array]


def _extrapolated(history: History, origins: Array, horizon: int, span: int | None) -> Array:
    """The last value, moved on by its mean growth over `span` periods before; None means a year.

    A unit with a shorter history uses what it has.
    """
    span = history.year if span is None else span
    last = history.last_seen(origins[:, None])
    if not span:
        return history.observed(last)[:, None].repeat(horizon + 1, axis=1)
    window = last[:, None] - np.arange(span, -1, -1)[:, None]
    first = last - span + np.argmax(~np.isnan(history.observed(window)), axis=1)
    previous = history.last_seen(last - 1)  # a gap just before the last value is bridged
    first = np.where((first == last) & (last - 1 - previous <= history.stale), previous, first)
    now, before = history.observed(last)[:, None], history.observed(first)[:, None]
    ahead = (origins[:, None] - last)[:, None] + np.arange(horizon + 1)[:, None]
    spans = ahead / np.maximum(last - first, 1)[:, None]
    positive = (now > 0) & (before > 0)
    ratio = np.divide(now, before, out=np.ones(now.shape), where=positive)
    with np.errstate(over="ignore"):
        levels = now * np.exp(spans * np.log(ratio))
    if not positive.all():
        levels = np.where(positive, levels, now + spans * (now - before))
    return levels.clip(min=0) if history.zero[-1] else levels


def _seasonal(history: History, origins: Array, horizon: int) -> Array:
    """The value a year before; two years before where that is missing, or else the last value."""
    year, ahead = history.year, np.arange(horizon + 1)[:, None]
    periods = origins[:, None, None] - (-ahead % year)
    levels = history.observed(periods)
    if np.isnan(levels).any():
        for stand_in in (periods - year, history.last_seen(origins[:, None])[:, None]):
            levels = np.where(np.isnan(levels), history.observed(stand_in), levels)
    return levels


RULES = {
    "last-value": Rule("repeating the last value", partial(_extrapolated, span=0)),
    "drift": Rule("repeating the last growth", partial(_extrapolated, span=1)),
    "mean-growth": Rule("repeating the last year's mean growth", partial(_extrapolated, span=None)),
    "seasonal-naive": Rule("repeating last year's values", _seasonal),
}
