"""A region's history as it was known at each period, with accidents set aside and gaps filled."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..._support.notes import Note
from ..._support.text import count, listing
from ..._support.types import Array
from ...cleaning.accidents import Cleaned, clean, logarithms
from ...cleaning.suspects import suspects
from ...data.panel import Panel
from ...data.transforms import check_positive
from ...errors import FitError
from ...models import WorkingModel
from ...spatial import Block, GraphSpec, Stack
from ..history import History, ages
from .filling import Filler
from .terms import Terms


class CleanHistory(History):
    """A `History` in which no unit needs to be complete, or to have a shape.

    Attributes
    ----------
    cleaned : Cleaned
        The log levels that everything is fitted on. `y` stays as it was published.
    series : ndarray
        Their growth, where it was observed.
    age : ndarray
        Their `ages`.
    born : ndarray
        Each unit's first period. `first` is the region's.
    """

    def __init__(
        self, panel: Panel, name: str, spec: GraphSpec, models: Sequence[WorkingModel], terms: Terms
    ) -> None:
        self.terms, self.spans = terms, terms.spans
        super().__init__(panel, name, "growth", None, models)
        self.placed = panel.placed(self.ids)
        if self.placed.any():
            self.neighbourhood = panel.neighbourhood(self.ids[self.placed], spec)
        self.age, self.stale = ages(self.cleaned.logs), self.spans.stale
        seen = self.age == 0
        self.born = np.where(seen.any(axis=0), seen.argmax(axis=0), len(self.y))
        self.first = int(self.born.min())
        self._linked: dict[bytes, Block] = {}
        self._fills = self._filled() if not seen[self.first :].all() else {}

    def _transformed(self, panel: Panel, transform: str) -> None:
        if (self.y < 0).any():
            rows = panel.rows_of(self.name)
            check_positive(panel, rows[rows[panel.y] != 0], transform)
        logs, year = logarithms(self.y), self.spans.year
        if self.spans.parts.cleaning:
            self.cleaned = clean(logs, year)
            self.suspects = suspects(
                self.name, self.y, self.ids.tolist(), panel.periods, year, self.cleaned
            )
        else:
            self.cleaned, self.suspects = Cleaned.untouched(logs), panel.suspects(self.name)
        if (zeros := self.y == 0).any():
            stand_ins = np.where(zeros, np.exp(logs), np.nan)
            self.zero = np.nan_to_num(np.fmin.accumulate(np.fmin.reduce(stand_ins, axis=1)))
            self.suspects = [*self.suspects, *self._zero_notes(zeros & ~self.cleaned.outlier)]
        self._growth = np.diff(self.cleaned.logs, axis=0, prepend=np.nan)
        # The growth across a region's jump is a guess, which may be a lag but not a response.
        spliced = self.cleaned.spliced
        self.series = np.where(spliced, np.nan, self._growth) if spliced.any() else self._growth

    def _zero_notes(self, zeros: Array) -> list[Note]:
        ids = self.named(np.flatnonzero(zeros.any(axis=0)))
        message = (
            f"A value of 0 has no logarithm, so in {count(len(ids), 'unit')} it counts as "
            f"{self.zero[-1]:g} in fits and in percent errors: {listing(ids)}. If it marks a "
            "missing value, pass --na-values 0."
        )
        return [Note("zeros", message, self.name, ids=ids)] if ids else []

    def outcomes(self, origins: Array, horizon: int) -> Array:
        """The cleaned log levels by origin, horizon and unit, on each origin's own base."""
        logs, periods = self.cleaned.logs, origins[:, None] + np.arange(1, horizon + 1)
        found = logs.take(periods, axis=0, mode="clip") + self.cleaned.offset[origins, None]
        found[periods >= len(logs)] = np.nan
        return found

    def together(self, breadth: int = 1) -> int:
        """How many periods to work on at once, with that many values for each unit."""
        cells = (len(self.ids) + 1) * max(breadth, self.spans.judging)
        return max(self.spans.parts.batch // cells, 1)

    def alive(self, period: int | Array) -> Array:
        """Which units have a value recent enough to go on."""
        return self.age[period] <= self.spans.stale

    def start(self, origins: Array) -> Array:
        """The region's last period with any value, up to each origin. Paths run from there."""
        return origins - self.age[origins].min(axis=-1)

    def require(self, origin: int) -> None:
        """Refuse an origin from which no unit can be predicted."""
        if not self.alive(origin).any():
            raise FitError(
                f"No unit has a value in the last {count(self.stale + 1, 'period')}. "
                "Add newer rows, or stop earlier with --end."
            )

    def order(self, period: int) -> int:
        """How many lags of the region's growth are known by that period."""
        return min(period - self.first, self.terms.depth)

    def graph(self, units: Array) -> tuple[Block | None, list[Note]]:
        """The graph on those of the units marked True that have a shape, if two or more do."""
        marked = units[self.placed]
        if not self.neighbourhood or marked.sum() < 2:
            return None, []
        if (key := marked.tobytes()) not in self._graphs:
            self._graphs[key] = self.neighbourhood.build(np.flatnonzero(marked), up_to_k=True)
        return self._graphs[key]

    def linked(self, units: Array) -> Block:
        """A graph on all the units marked True, for predicting.

        Those without a shape need one more unit at the end: a hub, which is linked to everyone
        and stands for the region's mean. It is their only neighbour.
        """
        if (key := units.tobytes()) not in self._linked:
            block, n = self.graph(units)[0], int(units.sum())
            if block and block.n == n:
                return self._linked.setdefault(key, block)
            placed = np.flatnonzero(self.placed[units] & bool(block))
            apart = np.setdiff1d(np.arange(n), placed)
            links = sp.coo_array(block.matrix if block else (1, 1))
            rows = np.concatenate([placed[links.row], apart, np.full(n, n)])
            columns = np.concatenate([placed[links.col], np.full(len(apart), n), np.arange(n)])
            weights = np.concatenate([links.data, np.ones(len(apart)), np.full(n, 1 / n)])
            self._linked[key] = Block(sp.csr_array((weights, (rows, columns)), shape=(n + 1,) * 2))
        return self._linked[key]

    def graphs(self, units: Array) -> Stack:
        """The `linked` graph of each row of units, with the hub in a last column."""
        blocks = [self.linked(row) for row in units]
        hubs = units.sum(axis=1) < [block.n for block in blocks]
        return Stack(blocks, np.column_stack([units, hubs]))

    def windows(self, periods: Array) -> Array:
        """Growth by period, lag and unit. It is 0 before the region began, and where not alive."""
        when = periods[:, None] - np.arange(self.terms.depth)
        known = (when > self.first)[..., None] & self.alive(periods)[:, None]
        windows = np.where(known, self._growth[np.maximum(when, 0)], 0)
        if fills := [self._fills[period] for period in periods.tolist() if period in self._fills]:
            windows[np.isnan(windows)] = np.concatenate(fills)
        return windows

    def latest(self, periods: Array, windows: Array) -> Array:
        """Chained log levels by period and living unit: its last, moved on by filled growth."""
        age = np.minimum(self.age[periods], periods[:, None])
        since = np.arange(min(self.spans.stale, self.terms.depth))[:, None] < age[:, None]
        last = self.cleaned.logs[periods[:, None] - age, np.arange(len(self.ids))]
        return last + (windows[:, : since.shape[1]] * since).sum(axis=1)

    def _filled(self) -> dict[int, Array]:
        """By period, the values for its window's gaps."""
        logs, filler, fills = (
            self.cleaned.logs,
            Filler(self.terms.depth, self.spans.fading**0.5),
            {},
        )
        for period in np.flatnonzero((self.age == 0).any(axis=1))[1:].tolist():
            levels = logs[period - self.order(period) : period + 1][::-1]
            fills[period] = filler.fill(levels.compress(self.alive(period), axis=1))
        return fills
