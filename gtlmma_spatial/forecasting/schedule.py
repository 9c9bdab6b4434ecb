"""The origins of a run, and which horizons from each are shown and scored.

A *horizon* counts periods from the origin.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.types import Array

MEMORY = 24
"""How many past periods score a forecast, and inform `tracked` weights and conformal intervals."""


@dataclass(frozen=True)
class Schedule:
    """What is wanted of a panel. An origin is the last period whose y a prediction may use.

    Attributes
    ----------
    end : int
        The last observed period.
    shown, scored : ndarray of shape (end + 1, horizons)
        By origin, the predictions that go in the tables, and in the scores by horizon.
    forecast_origin : int or None
        The origin of a forecast proper. A backtest has none.
    """

    end: int
    shown: Array
    scored: Array
    forecast_origin: int | None = None

    @classmethod
    def for_backtest(cls, first_origin: int, end: int, horizon: int) -> Self:
        """From each origin since the first, score every horizon and show the furthest."""
        origins = slice(first_origin, end - horizon + 1)
        scored = np.zeros((end + 1, horizon), dtype=bool)
        scored[origins] = True
        shown = np.zeros_like(scored)
        shown[origins, -1] = True
        return cls(end, shown, scored)

    @classmethod
    def for_forecast(cls, first_origin: int, end: int, horizon: int) -> Self:
        """Show the path from the `end`, and score each horizon on the same last periods."""
        origins = np.arange(end + 1)[:, None]
        periods = origins + np.arange(1, horizon + 1)
        scored = (origins >= first_origin) & (end - MEMORY < periods) & (periods <= end)
        shown = scored & (periods == origins + 1)
        shown[end] = True
        return cls(end, shown, scored, forecast_origin=end)

    @property
    def horizon(self) -> int:
        """The furthest horizon."""
        return self.shown.shape[1]

    @property
    def shown_origins(self) -> list[int]:
        """The origins from which some prediction is shown."""
        return np.flatnonzero(self.shown.any(axis=1)).tolist()

    def choose_horizons(self, origins: Array) -> Array:
        """Choose how far to predict from each origin. A past path is of use only up to the end."""
        wanted = np.where(origins == self.forecast_origin, self.horizon, self.end - origins)
        return wanted.clip(1, self.horizon)
