"""The errors that each way of predicting has made in one region, from one origin a quarter."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..._support.arrays import pieces
from ..._support.types import Array
from ...errors import FitError, UnstableFitError
from .moment import Moment
from .periods import Periods
from .record import Record, entry

Rule = Callable[[Sequence[Moment], int], dict[int, Array]]
"""From moments and a horizon: levels by period ahead and unit, for each origin that has some."""


def one_by_one(levels: Callable[[Moment, int], Array]) -> Rule:
    """A rule from the path of one moment."""

    def rule(steps: Sequence[Moment], horizon: int) -> dict[int, Array]:
        paths = {}
        for step in steps:
            with suppress(FitError, UnstableFitError):
                paths[step.origin] = levels(step, horizon)
        return paths

    return rule


class Ledger:
    """Entries by rule and origin. The origins count from the region's start, in every run."""

    def __init__(self, periods: Periods, horizon: int) -> None:
        self._periods, self._history = periods, periods.history
        self._horizon = min(horizon, self._history.spans.reach)
        self._entries: dict[Any, dict[int, Array | None]] = {}

    def records(self, key: Any, rule: Rule, steps: Sequence[Moment], memory: int) -> list[Record]:
        """At each step, the record over the `memory` periods before it of the rule called `key`."""
        history, spans = self._history, self._history.spans
        entries = self._entries.setdefault(key, {})
        first = max(steps[0].origin - memory, history.first + max(spans.year, 4))
        origins = range(
            first + (history.first - first) % spans.quarter, steps[-1].origin, spans.quarter
        )
        lacking = [origin for origin in origins if origin not in entries]
        for some in pieces(lacking, history.together(self._horizon)):
            past = [Moment(self._periods, t, False) for t in some if history.alive(t).any()]
            paths = rule(past, self._horizon)
            entries |= dict.fromkeys(some)
            entries |= {
                s.origin: self._entry(s, paths[s.origin]) for s in past if s.origin in paths
            }
        made = {origin: one for origin in origins if (one := entries[origin]) is not None}
        ages = np.subtract.outer([step.origin for step in steps], np.array(list(made), dtype=int))
        weights = spans.discount ** np.maximum(ages, 0) * (ages <= memory)
        # An error counts once its outcome is known.
        weights = weights[..., None] * (np.arange(self._horizon) < ages[..., None])
        return Record.summed(list(made.values()), weights, [step.noise() for step in steps])

    def _entry(self, step: Moment, predicted: Array) -> Array:
        history, origin = self._history, step.origin
        observed = history.observed_in(origin + 1, self._horizon)[:, step.units]
        errors = step.scale.errors(observed, predicted)
        errors[:, history.age[origin, step.units] > 0] = np.nan  # those look further ahead
        # The errors of a young fit say little about those of a grown one.
        grown = min((origin - history.first) / (history.spans.lags + history.spans.seasoned), 1)
        return grown**3 * entry(np.clip(errors, -10, 10), step.noise())
