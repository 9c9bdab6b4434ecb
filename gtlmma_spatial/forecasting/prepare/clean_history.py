"""A region's history for the standard recipe, with accidents set aside and gaps filled.

An *origin* is the last period whose y a forecast may use. *Growth* is the change in the logarithm
of y over one period. The *nodes* are a region's units and, last, a *hub* that stands for their
mean.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..._support.notes import Note
from ..._support.smoothing import find_last_observed
from ..._support.text import format_count, format_list
from ..._support.types import Array
from ...cleaning.accidents import Cleaned, clean, is_signed, take_logs
from ...cleaning.suspects import SuspectFinder
from ...data.panel import Panel
from ...data.transforms import check_positive
from ...errors import FitError
from ...models import WorkingModel
from ...spatial import Block, GraphSpec, Stack
from .. import constants
from .bounds import find_ceiling
from .gaps import GapFiller
from .history import History
from .terms import Terms


class CleanHistory(History):
    """A `History` in which no unit needs to be complete, or to have a shape.

    Attributes
    ----------
    terms : Terms
    spans : Spans
    cleaned : Cleaned
        The log levels that everything is fitted on. `y` stays as it was published.
    modelled : ndarray of shape (periods, units)
        Their growth, where it was observed.
    age : ndarray of shape (periods, units)
        The periods since each unit's latest cleaned value; very large before its first.
    first_periods : ndarray of shape (units,)
        Each unit's first period with a value. `first_period` is the region's.
    has_shape : ndarray of shape (units,)
    """

    def __init__(
        self,
        panel: Panel,
        name: str,
        models: Sequence[WorkingModel],
        graph: GraphSpec,
        terms: Terms,
        set_aside: bool = True,
    ) -> None:
        super().__init__(panel, name, models)
        self.terms = terms
        self.spans = terms.spans
        self.longest_gap = terms.spans.longest_gap
        self.has_shape = panel.mark_located(self.ids)
        if self.has_shape.any():
            self.neighbourhood = panel.neighbourhood(self.ids[self.has_shape], graph)
        self._graphs: dict[bytes, tuple[Block, list[Note]]] = {}
        self._prediction_graphs: dict[bytes, Block] = {}

        self._clean(panel, set_aside)
        self.ceiling = find_ceiling(self.y, panel.y)
        periods = np.arange(len(self.y), dtype=np.int32)
        self.age = periods[:, None] - find_last_observed(self.cleaned.logs)
        observed = self.age == 0
        self.first_periods = np.where(observed.any(axis=0), observed.argmax(axis=0), len(self.y))
        self.first_period = int(self.first_periods.min())
        complete = observed[self.first_period :].all()
        self._fills_by_period = {} if complete else self._fill_gaps()

    def _clean(self, panel: Panel, set_aside: bool) -> None:
        """Take logarithms, set accidents aside if asked to, and note both."""
        per_year = self.spans.per_year
        self.notes = self._drop_negative_values(panel)
        logs = take_logs(self.y)
        self.cleaned = clean(self.y, per_year)
        finder = SuspectFinder(self.y, self.ids.tolist(), panel.periods, per_year, self.cleaned)
        self.notes += finder.make_notes(self.name, is_cleaned=set_aside)
        if not set_aside:
            self.cleaned = Cleaned.keep_all(logs)

        zeros = self.y == 0
        if zeros.any():
            stand_ins = np.fmin.reduce(np.where(zeros, np.exp(logs), np.nan), axis=1)
            self.zero_stand_in = np.nan_to_num(np.fmin.accumulate(stand_ins))
            self.notes += self._note_zeros(zeros & ~self.cleaned.outlier)

        self._lag_growth = np.diff(self.cleaned.logs, axis=0, prepend=np.nan)
        self.modelled = self._lag_growth
        if self.cleaned.is_guessed.any():
            # The growth across a region's shock is a guess, which may be a lag but not a response.
            self.modelled = np.where(self.cleaned.is_guessed[:, None], np.nan, self._lag_growth)

    def _drop_negative_values(self, panel: Panel) -> list[Note]:
        """Count a few negative values as missing, with a note. Refuse a panel that has many."""
        negative = self.y < 0
        if not negative.any():
            return []
        if is_signed(panel.frame[panel.y].to_numpy()):
            check_positive(panel, panel.frame[panel.frame[panel.y] != 0], "growth")
        self.forget_values(negative)
        ids = self.get_ids(negative.any(axis=0))
        dates = tuple(panel.periods[period] for period in np.flatnonzero(negative.any(axis=1)))
        message = (
            f"A negative value has no logarithm, so {format_count(int(negative.sum()), 'value')} "
            f"of {format_list(ids)} count as missing. If the series can truly be negative, use "
            "--transform none."
        )
        return [Note("negative", message, self.name, dates, ids)]

    def _note_zeros(self, zeros: Array) -> list[Note]:
        """Name the units that have any of the zeros marked, by period and unit."""
        ids = self.get_ids(zeros.any(axis=0))
        if not ids:
            return []
        message = (
            f"A value of 0 has no logarithm, so in {format_count(len(ids), 'unit')} it counts as "
            f"{self.zero_stand_in[-1]:g} in fits and in percent errors: {format_list(ids)}. If it "
            "marks a missing value, pass --na-values 0."
        )
        return [Note("zeros", message, self.name, ids=ids)]

    def _fill_gaps(self) -> dict[int, Array]:
        """Estimate, for each period, the growth that is missing from its lags."""
        filler = GapFiller(self.terms.n_lags, self.spans.noise_discount**0.5)
        fills = {}
        for period in np.flatnonzero((self.age == 0).any(axis=1))[1:].tolist():
            window = self.cleaned.logs[period - self.count_lags(period) : period + 1][::-1]
            fills[period] = filler.fill(window.compress(self.mark_active(period), axis=1))
        return fills

    def mark_active(self, periods: int | Array) -> Array:
        """Mark the units whose latest value is recent enough to forecast from."""
        return self.age[periods] <= self.longest_gap

    def check_active(self, origin: int) -> None:
        """Refuse an origin from which no unit can be forecast."""
        if not self.mark_active(origin).any():
            raise FitError(
                f"No unit has a value in the last {format_count(self.longest_gap + 1, 'period')}. "
                "Add newer rows, or stop earlier with --end."
            )

    def find_starts(self, origins: int | Array) -> Array:
        """Find the region's last period with any value, up to each origin. Paths start there."""
        return origins - self.age[origins].min(axis=-1)

    def count_lags(self, period: int) -> int:
        """Count the lags of the region's growth that are known by a period."""
        return min(period - self.first_period, self.terms.n_lags)

    def choose_batch_size(self, values_per_unit: int = 1) -> int:
        """Choose how many origins to work on at once, if each has so many values for each unit."""
        n_values = (len(self.ids) + 1) * max(values_per_unit, self.spans.weighing_window)
        return max(constants.BATCH_VALUES // n_values, 1)

    def get_lags(self, periods: Array) -> Array:
        """Get the growth up to each of these periods, with its gaps filled.

        Returns
        -------
        ndarray of shape (periods, lags, units)
            The latest first. It is 0 before the region began, and for a unit that is not active.
        """
        lagged = periods[:, None] - np.arange(self.terms.n_lags)
        in_use = (lagged > self.first_period)[..., None] & self.mark_active(periods)[:, None]
        lags = np.where(in_use, self._lag_growth[np.maximum(lagged, 0)], 0)
        fills = [self._fills_by_period[t] for t in periods.tolist() if t in self._fills_by_period]
        if fills:
            lags[np.isnan(lags)] = np.concatenate(fills)
        return lags

    def estimate_logs(self, periods: Array, lags: Array) -> Array:
        """Estimate the active units' cleaned log levels: the last, moved on by any filled growth.

        Parameters
        ----------
        periods : ndarray of shape (periods,)
        lags : ndarray of shape (periods, lags, units)
            From `get_lags`.

        Returns
        -------
        ndarray of shape (periods, units)
        """
        age = np.minimum(self.age[periods], periods[:, None])
        last = self.cleaned.logs[periods[:, None] - age, np.arange(len(self.ids))]
        n_lags = min(self.longest_gap, self.terms.n_lags)
        since_last = np.arange(n_lags)[:, None] < age[:, None]
        return last + (lags[:, :n_lags] * since_last).sum(axis=1)

    def get_outcomes(self, origins: Array, horizon: int) -> Array:
        """Get the log levels that followed some origins, as if no later break had shifted them.

        They are NaN past the end of the data, and where a value is missing or was set aside.

        Returns
        -------
        ndarray of shape (origins, horizon, units)
        """
        logs = self.cleaned.logs
        periods = origins[:, None] + np.arange(1, horizon + 1)
        outcomes = logs.take(periods, axis=0, mode="clip") + self.cleaned.offset[origins, None]
        outcomes[periods >= len(logs)] = np.nan
        return outcomes

    def build_graph(self, units: Array) -> tuple[Block | None, list[Note]]:
        """Build the graph on those of the units marked True that have a shape, if two do."""
        placed = units[self.has_shape]
        if not self.neighbourhood or placed.sum() < 2:
            return None, []
        key = placed.tobytes()
        if key not in self._graphs:
            self._graphs[key] = self.neighbourhood.build(np.flatnonzero(placed), up_to_k=True)
        return self._graphs[key]

    def build_prediction_graph(self, units: Array) -> Block:
        """Build a graph on all the units marked True, with a hub if some have no shape."""
        key = units.tobytes()
        if key not in self._prediction_graphs:
            graph, _ = self.build_graph(units)
            if not graph or graph.n < units.sum():
                graph = _add_hub(graph, self.has_shape[units] & bool(graph))
            self._prediction_graphs[key] = graph
        return self._prediction_graphs[key]

    def stack_prediction_graphs(self, units: Array) -> Stack:
        """Stack the prediction graph of each row of units. The last node is kept for the hub."""
        graphs = [self.build_prediction_graph(row) for row in units]
        has_hub = units.sum(axis=1) < [graph.n for graph in graphs]
        return Stack(graphs, np.column_stack([units, has_hub]))


def _add_hub(graph: Block | None, in_graph: Array) -> Block:
    """Extend a graph to the units that it lacks, through one more node at the end.

    That hub has every unit as a neighbour, so it stands for the region's mean. It is the only
    neighbour of the units that are not marked in `in_graph`.
    """
    hub = n_units = len(in_graph)
    inside = np.flatnonzero(in_graph)
    outside = np.flatnonzero(~in_graph)
    links = sp.coo_array(graph.matrix if graph else (1, 1))
    rows = np.concatenate([inside[links.row], outside, np.full(n_units, hub)])
    columns = np.concatenate([inside[links.col], np.full(len(outside), hub), np.arange(n_units)])
    weights = np.concatenate([links.data, np.ones(len(outside)), np.full(n_units, 1 / n_units)])
    return Block(sp.csr_array((weights, (rows, columns)), shape=(n_units + 1, n_units + 1)))
