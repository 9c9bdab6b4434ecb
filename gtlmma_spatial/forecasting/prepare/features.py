"""A region's training data: each period's growth, beside the terms that were known before it.

*Growth* is the change in the logarithm of y over one period. An *origin* is the last period whose y
a forecast may use. A path runs from its *start*, the region's last period with any value up to the
origin, in *steps* of one period. A *term* is a regressor, and a *slow* term is one that holds no
lags. A *snapshot* is what was known of one region at a batch of origins. A unit is *active* if its
latest value is recent enough to forecast from. The *nodes* are a region's units and, last, a *hub*
that stands for their mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import split_into_batches
from ..._support.types import Array
from ...models.running import PeriodSample
from ...spatial import Block, Stack
from .clean_history import CleanHistory
from .growth_snapshot import GrowthSnapshot
from .statistics import RegionStatistics


class WeighingWindow(NamedTuple):
    """The latest training periods at each of some origins, on which candidates are compared.

    Attributes
    ----------
    n_lags : list of int
        The lags of the region's own fit at each origin.
    terms : list of ndarray of shape (periods, terms, nodes)
        One for each origin. A young region has fewer periods.
    y : ndarray of shape (origins, most periods, nodes)
        Growth, with NaN where there is none, and for units that are not active at the origin.
    """

    n_lags: list[int]
    terms: list[Array]
    y: Array


class Features:
    """One region's statistics and training data.

    They are far larger than the history, so they are made where they are needed, and not sent
    between processes. A *row* is one of the periods in which some growth was observed. The *nodes*
    are the region's units and then a hub, as in `GrowthSnapshot`.

    Attributes
    ----------
    history : CleanHistory
    statistics : RegionStatistics
    periods : ndarray of shape (rows,)
        Each row's period.
    y : ndarray of shape (rows, nodes)
        Growth, with NaN for gaps and for the hub.
    """

    def __init__(self, history: CleanHistory) -> None:
        self.history = history
        self.statistics = RegionStatistics(history.modelled, history.x, history.spans)
        self.periods = np.flatnonzero((~np.isnan(history.modelled)).any(axis=1))
        n_rows = len(self.periods)
        n_nodes = len(history.ids) + 1
        self.y = np.full((n_rows, n_nodes), np.nan)
        self.y[:, :-1] = history.modelled[self.periods]
        self._terms = np.empty((n_rows, len(history.terms.names), n_nodes))
        self._is_built = np.zeros(n_rows, dtype=bool)

    def take_snapshot(
        self,
        origins: Sequence[int] | Array,
        horizons: Array | int = 1,
        forecast_origin: int | None = None,
    ) -> GrowthSnapshot:
        """Gather what was known at some origins.

        Parameters
        ----------
        origins : sequence of int
        horizons : int, or ndarray of shape (origins,)
            How far ahead to predict from each.
        forecast_origin : int, optional
            The origin whose path may use the covariates that are given for later periods.
        """
        return GrowthSnapshot(
            self.history, self.statistics, np.array(origins), horizons, forecast_origin
        )

    def count_rows(self, period: int) -> int:
        """Count the rows up to and including a period."""
        return int(self.periods.searchsorted(period, side="right"))

    def choose_fit_lags(self, origin: int) -> int:
        """Choose the lags of a fit at an origin, so that a third of a short history is left."""
        return min(2 * (origin - self.history.first_period) // 3, self.history.spans.lags)

    def select_fit_rows(self, origin: int) -> range:
        """Select the rows of a fit at an origin: all that have its lags."""
        last_incomplete = self.history.first_period + self.choose_fit_lags(origin)
        return range(self.count_rows(last_incomplete), self.count_rows(origin))

    def build_terms(self, rows: range) -> Array:
        """Build the terms of some rows, once, as an array of shape (rows, terms, nodes)."""
        span = slice(rows.start, rows.stop)
        if self._is_built[span].all():
            return self._terms[span]
        unbuilt = [row for row in rows if not self._is_built[row]]
        for batch in split_into_batches(unbuilt, self.history.choose_batch_size()):
            before = self.take_snapshot(self.periods[batch] - 1)
            terms = before.build_terms(before.lags)
            # A unit that was not active before gets the mean of the rest.
            means = before.average_over_units(terms)[..., None]
            self._terms[batch] = np.where(before.active_nodes[:, None], terms, means)
            self._is_built[batch] = True
        return self._terms[span]

    def select_fit_units(self, row: int) -> tuple[Array, Block | None]:
        """Mark the nodes that are fitted in one row, and build the graph of exactly those."""
        fitted = ~np.isnan(self.y[row])
        graph, _ = self.history.build_graph(fitted[:-1])
        # Where most units have no shape, a graph is not worth the loss of their data.
        if not graph or 2 * graph.n < fitted.sum():
            return fitted, None
        fitted[:-1] &= self.history.has_shape
        return fitted, graph

    def stack_rows(self, rows: Sequence[int | None]) -> PeriodSample:
        """Stack some rows with their graphs, as a model takes them. None stands for no data."""
        present = [row for row in rows if row is not None]
        self.build_terms(range(min(present, default=0), max(present, default=-1) + 1))
        x = np.zeros((len(rows), *self._terms.shape[1:]))
        y = np.full((len(rows), self.y.shape[1]), np.nan)
        graphs: list[Block | None] = [None] * len(rows)
        for layer, row in enumerate(rows):
            if row is not None:
                fitted, graphs[layer] = self.select_fit_units(row)
                x[layer] = self._terms[row]
                y[layer, fitted] = self.y[row, fitted]
        return PeriodSample(x, y, Stack(graphs, ~np.isnan(y)))

    def select_weighing_window(self, snapshot: GrowthSnapshot) -> WeighingWindow:
        """Select the latest rows of the fit at each of a snapshot's origins."""
        starts = snapshot.starts.tolist()
        length = self.history.spans.weighing_window
        windows = [self.select_fit_rows(start)[-length:] for start in starts]
        self.build_terms(range(windows[0].start, windows[-1].stop))  # in few calls
        longest = max(*map(len, windows), 1)
        y = np.full((len(windows), longest, self.y.shape[1]), np.nan)
        for index, rows in enumerate(windows):
            growth = self.y[rows.start : rows.stop]
            y[index, : len(rows)] = np.where(snapshot.active_nodes[index], growth, np.nan)
        return WeighingWindow(
            n_lags=[self.choose_fit_lags(start) for start in starts],
            terms=[self.build_terms(rows) for rows in windows],
            y=y,
        )
