"""The origins of a run, and which horizons from each are shown and scored."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.types import Array

MEMORY = 24
"""How many past periods score a forecast, and inform `tracked` weights and conformal intervals."""


@dataclass(frozen=True)
class Schedule:
    """What is wanted of a panel whose last observed period is `end`.

    Attributes
    ----------
    shown, scored : ndarray
        By origin and horizon, the predictions that go in the tables, and in the scores by horizon.
    final : int or None
        A forecast's origin.
    """

    end: int
    shown: Array
    scored: Array
    final: int | None = None

    @classmethod
    def of_backtest(cls, first: int, end: int, horizon: int) -> Self:
        """From each origin since the `first`, score every horizon and show the furthest."""
        shown, scored = np.zeros((2, end + 1, horizon), dtype=bool)
        shown[first : end - horizon + 1, -1] = scored[first : end - horizon + 1] = True
        return cls(end, shown, scored)

    @classmethod
    def of_forecast(cls, first: int, end: int, horizon: int) -> Self:
        """Show the path from the `end`, and score each horizon on the same last periods."""
        origins = np.arange(end + 1)[:, None]
        periods = origins + np.arange(1, horizon + 1)
        scored = (origins >= first) & (end - MEMORY < periods) & (periods <= end)
        shown = scored & (periods == origins + 1)
        shown[end] = True
        return cls(end, shown, scored, end)

    @property
    def horizon(self) -> int:
        """The furthest one."""
        return self.shown.shape[1]

    def horizons(self, origins: Array) -> Array:
        """How far to predict from each. A past path is of use only as far as there are outcomes."""
        return np.where(origins == self.final, self.horizon, self.end - origins).clip(
            1, self.horizon
        )
