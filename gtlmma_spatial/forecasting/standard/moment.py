"""One region at one origin: who can be predicted, and from what."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._support.notes import Note
from ..._support.text import count, listing
from ..._support.types import Array
from ...data.transforms import Scale
from ...errors import FitError
from ...models.arrays import Rows
from ...spatial import SpatialOperator
from ..recipe import BASES, AbsentError, Step
from .history import FilledHistory
from .periods import Periods
from .record import Noise

_FLOOR = 1e-6


class Moment(Step):
    """The units with a recent value at `origin`.

    Attributes
    ----------
    start : int
        The region's last period with any value. Paths run from there.
    """

    history: FilledHistory

    def __init__(self, periods: Periods, origin: int, final: bool) -> None:
        history = self.history = periods.history
        self.periods, self.origin, self.final = periods, origin, final
        if not history.alive(origin).any():
            raise AbsentError(
                f"No unit has a value in the last {count(history.spans.stale + 1, 'period')}. "
                "Add newer rows, or stop earlier with --end.",
                origin - int(history.age[origin].min()) if origin >= history.first else None,
            )
        self.start = origin - int(history.age[origin].min())
        self.alive = history.alive(self.start)
        self.units, self.scale = np.flatnonzero(self.alive), Scale("growth")
        self.order = history.order(self.start)
        self.notes, self.carried, self.caveats = list(history.graph(self.alive)[1]), set(), []

    def recent(self, span: int) -> Array:
        return self._year[-span - 1 :]

    @cached_property
    def _year(self) -> Array:
        """Levels by period and unit over the year to `start`, with gaps filled."""
        history, start = self.history, self.start
        periods = np.arange(start - history.spans.year, start + 1)
        levels = history.observed_in(periods[0], len(periods))[:, self.units]
        if (gaps := np.isnan(levels) & (periods[:, None] > history.born[self.units])).any():
            window, known = history.windows(periods[-1:]), min(history.spans.year, self.order)
            falls = np.vstack([np.zeros(len(history.ids)), window[0, :known].cumsum(axis=0)])
            filled = np.exp(history.latest(periods[-1:], window) - falls[::-1])[:, self.units]
            np.copyto(levels[-known - 1 :], filled, where=gaps[-known - 1 :])
        return levels

    def covariates_from(self, wanted: Array) -> Array:
        """The periods whose covariates a path gets, in place of these.

        A covariate keeps its last value unless it is known at the origin, or given to a forecast.
        """
        history = self.history
        if not self.final and self.periods.x_lag:
            return np.minimum(wanted, self.origin)
        for period in wanted[wanted > self.origin].tolist() if history.x.size else ():
            lacking = np.isnan(history.covariates(period)[self.units]).any(axis=1)
            self.carried |= {*history.named(self.units[lacking])}
        return wanted

    def noise(self, lent: Any = (0.0, 0.0), worth: float = 0.0) -> Noise:
        """Recent noise. Where little is known, it leans on the region's and on what is `lent`."""
        apart, shared = self.periods.signals.apart, self.periods.signals.shared
        sums, counts = apart.sums[self.start, self.units], apart.counts[self.start, self.units]
        doubt = worth + 1e-9
        usual = (sums.sum() + lent[0]) / (counts.sum() + doubt) * (len(sums) > 1)
        own = (sums + usual) / (counts + 1)
        common = (shared.sums[self.start, 0] + lent[1]) / (shared.counts[self.start, 0] + doubt)
        return Noise(own + _FLOOR, float(common) + _FLOOR)

    def simple_rows(
        self, matrix: Array, operator: SpatialOperator | None, periods: Any, units: Array
    ) -> Rows:
        """Rows with only the simple terms, and the further columns that a model may look up."""
        history, lag = self.history, self.periods.x_lag if self.history.x.size else 1
        places = history.terms.simple(self.origin)
        names = tuple(history.terms.names[place] for place in places)
        known = np.minimum(periods - lag, len(history.y) if self.final or not lag else self.origin)
        return Rows(
            matrix[:, places],
            names,
            history.response,
            operator,
            history.extra(known, units),
        )

    def training(self) -> tuple[Rows, Array]:
        history, stop = self.history, self.periods.until(self.origin)
        start = max(stop - history.spans.seasoned, 0)
        # Lags from before the region began are 0, so such periods are a last resort.
        whole = self.periods.until(history.first + history.terms.simple_lags(self.origin))
        parts = self.periods.observed(range(max(start, whole) if whole < stop else start, stop))
        parts = {period: part for period, part in parts.items() if part[0].operator} or parts
        if not parts:
            raise FitError(
                "No unit has two values in a row. Use SAR or Linear, which can borrow all."
            )
        rows, ys, units = zip(*parts.values(), strict=True)
        operator = (
            SpatialOperator([one.graph.blocks[0] for one in rows]) if rows[0].operator else None
        )
        when, matrix = (
            np.repeat(list(parts), list(map(len, ys))),
            np.vstack([one.X for one in rows]),
        )
        return self.simple_rows(matrix, operator, when, np.concatenate(units)), np.concatenate(ys)

    @cached_property
    def basis(self) -> Array:
        history, origin, units = self.history, self.origin, self.units
        periods, born = (
            np.arange(max(origin - history.spans.lags, 0), origin + 1),
            history.born[units],
        )
        gaps = ((history.age[periods][:, units] > 0) & (periods[:, None] > born)).any(axis=0)
        gaps |= np.isnan(history.covariates(origin + 1 - self.periods.x_lag)[units]).any(axis=1)
        basis = np.where(gaps, BASES.index("filled"), BASES.index("full")).astype(np.int8)
        basis[origin - born < history.spans.lags] = BASES.index("short history")
        basis[~history.placed[units]] = BASES.index("no shape")
        basis[history.age[origin, units] > 0] = BASES.index("filled")
        return basis

    def remarks(self) -> list[Note]:
        spans, ids = self.history.spans, self.history.ids
        bases = np.array(BASES)[self.basis]
        groups = {
            "stale": (
                ids[~self.alive],
                f"no value in the last {count(spans.stale + 1, 'period')}, so no forecast",
            ),
            "filled": (
                ids[self.units[bases == "filled"]],
                "recent gaps, which the model filled in",
            ),
            "short-history": (
                ids[self.units[bases == "short history"]],
                f"under {count(spans.lags + 1, 'period')} of history, too few for some lags",
            ),
        }
        known = self.history.covariates(self.origin + min(1 - self.periods.x_lag, 0))
        lacking = np.isnan(known[self.units])
        names = np.array(self.history.terms.covariates)[lacking.any(axis=0)]
        groups["missing-covariate"] = (
            ids[self.units[lacking.any(axis=1)]],
            f"no latest value of {listing(names)}, so an earlier one or the mean stands in",
        )
        return [
            Note(
                kind, f"{count(len(some), 'unit')} with {words}: {listing(some)}.", ids=tuple(some)
            )
            for kind, (some, words) in groups.items()
            if len(some)
        ]
