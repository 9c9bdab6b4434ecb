"""What was known of a region at several periods, side by side."""

from functools import cached_property

import numpy as np

from ..._support.types import Array
from ...spatial import Stack
from .history import FilledHistory


class Layers:
    """Arrays have the period first. Their last axis holds all the units, and then the graph's hub.

    Attributes
    ----------
    alive : ndarray
        The units that can be predicted from each period. The hub is never one.
    window : ndarray
        Growth by lag, the latest first.
    """

    def __init__(self, history: FilledHistory, periods: Array) -> None:
        self.history, self.periods, alive = history, periods, history.alive(periods)
        self.blocks, sizes = [history.linked(units) for units in alive], alive.sum(axis=1)
        hubs = sizes < [block.n for block in self.blocks]
        self.graphs = Stack(self.blocks, np.column_stack([alive, hubs]))
        self.alive = np.column_stack([alive, np.zeros(len(alive), dtype=bool)])
        self._shares = (self.alive / sizes[:, None])[..., None]
        self.window = self.padded(history.windows(periods))

    def mean(self, values: Array) -> Array:
        """The mean over the living units."""
        flat = values.reshape(len(values), -1, values.shape[-1])
        return (flat @ self._shares[:, : values.shape[-1]]).reshape(values.shape[:-1])

    def padded(self, values: Array) -> Array:
        """Values of the units, with their mean for the hub."""
        return np.concatenate([values, self.mean(values)[..., None]], axis=-1)

    @cached_property
    def neighbours(self) -> Array:
        """The spatial lag of the `window`."""
        return self.graphs.lag(self.window)

    def terms(self, window: Array, slow: Array) -> Array:
        """The terms, from any such window and the columns that hold no lags."""
        summaries = self.history.terms.summaries @ window
        region = np.broadcast_to(self.mean(summaries)[..., None], summaries.shape)
        return np.concatenate([window, self.graphs.lag(summaries), region, slow], axis=1)
