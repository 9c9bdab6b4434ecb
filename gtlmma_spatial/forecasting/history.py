"""One region of a panel as arrays by period and unit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.transforms import check_positive, modelled
from ..models import WorkingModel
from ..spatial import Block, GraphSpec

_MANY_PERIODS = 60
_NEVER = 10**6


def ages(values: Array) -> Array:
    """By period and unit, the periods since its last value; large before its first."""
    periods = np.arange(len(values), dtype=np.int32)[:, None]
    return periods - np.maximum.accumulate(np.where(np.isnan(values), -_NEVER, periods))


class History:
    """A region's values, its further columns, and the graphs built so far.

    Attributes
    ----------
    y, series : ndarray
        The response as it is, and as it is modelled.
    zero : ndarray
        By period, what a count of 0 stands for in logs, once there has been one; before that, 0.
    neighbourhood : Neighbourhood or None
        None where no model needs a graph.
    suspects : list of Note
        Those of `Panel.suspects`, or what was done about them.
    """

    def __init__(
        self,
        panel: Panel,
        name: str,
        transform: str,
        spec: GraphSpec | None,
        models: Sequence[WorkingModel],
        by_libpysal: bool = False,
    ) -> None:
        assert panel.calendar
        self.name, self.calendar, self.response = name, panel.calendar, panel.y
        self.ids, values = panel.grid(name)
        self._ids = self.ids.to_numpy(object)  # an Index of text is slow to pick from
        self.y, self.x = values[..., 0], values[..., 1:]
        self.year, self.stale = max(round(self.calendar.per_year), 1), 0
        self._age, self.zero = ages(self.y), np.zeros(len(self.y))
        self._transformed(panel, transform)
        spatial = any(m.spatial or (m.spatial is None and panel.located) for m in models)
        self.neighbourhood = None
        if spec and spatial:
            self.neighbourhood = panel.neighbourhood(self.ids, spec, by_libpysal=by_libpysal)
        self._graphs: dict[bytes, tuple[Block, list[Note]]] = {}

        # Only a model that is fitted on a frame can look up further columns.
        framed = any(type(model).solve is WorkingModel.solve for model in models)
        used = {panel.y, panel.id, panel.time, "geometry", *panel.x}
        self._id, self._needs_row = panel.id if framed else None, bool({*panel.keep} - used)
        if framed or self._needs_row:
            rows, (_, periods, units) = panel.rows_of(name), panel.cells(name)
            self._columns = {c: rows[c].to_numpy() for c in rows if framed and c not in used}
            self._row = np.full(self.y.shape, -1, dtype=np.int32)
            kept = rows[list(panel.keep)].notna().all(axis=1).to_numpy()
            self._row[periods[kept], units[kept]] = np.flatnonzero(kept)

    def _transformed(self, panel: Panel, transform: str) -> None:
        if (self.y <= 0).any():
            check_positive(panel, panel.rows_of(self.name), transform)
        self.series, self.suspects = modelled(self.y, transform), panel.suspects(self.name)

    @property
    def scheme(self) -> str | None:
        """How units are linked."""
        return self.neighbourhood.scheme if self.neighbourhood else None

    def labelled(
        self, estimates: Estimates, origin: int, transform: str, timing: Mapping[str, int]
    ) -> Estimates:
        """Estimates at one origin, with all that tells whether they are comparable."""
        dated = {
            "frequency": self.calendar.frequency,
            **timing,
            "last_period": self.calendar.label(origin),
        }
        return replace(
            estimates, name=self.name, transform=transform, graph=self.scheme, timing=dated
        )

    def named(self, units: Array) -> tuple[str, ...]:
        """The ids of the units at these places, or of those marked True."""
        return tuple(self._ids[units].tolist())

    def observed(self, periods: Array | int) -> Array:
        """y in these periods, which broadcast against the units; NaN outside the data."""
        periods = np.asarray(periods)
        values = self.y[periods.clip(0, len(self.y) - 1), np.arange(len(self.ids))]
        return np.where((periods >= 0) & (periods < len(self.y)), values, np.nan)

    def counted(self, levels: Array, periods: Array) -> Array:
        """Levels as their logs are taken in these periods: none under `zero`."""
        if not self.zero[-1]:
            return levels
        return np.maximum(levels, self.zero.take(periods, mode="clip"))

    def last_seen(self, periods: Array) -> Array:
        """Each unit's latest period with a value, up to these; far below 0 if it has none."""
        age = self._age[periods.clip(0, len(self.y) - 1), np.arange(len(self.ids))]
        return np.where(periods >= 0, periods - age, -_NEVER)

    def covariates(self, period: int) -> Array:
        """x in that period; NaN outside the data."""
        return self.x[period] if 0 <= period < len(self.x) else np.full(self.x.shape[1:], np.nan)

    def lacks_covariates(self, periods: Iterable[int]) -> Array:
        """Which units lack some covariate in any of these periods."""
        values = [self.covariates(period) for period in periods]
        return np.isnan(np.reshape(values, (len(values), *self.x.shape[1:]))).any(axis=(0, 2))

    def has_extra(self, period: int) -> Array:
        """Which units have the further columns that the panel was asked to keep."""
        if self._needs_row and 0 <= period < len(self._row):
            return self._row[period] >= 0
        return np.full(len(self.ids), not self._needs_row)

    def extra(self, periods: Array, units: Array) -> dict[str, Array]:
        """The ids and further columns of these units, as last known in these periods."""
        if not self._id:
            return {}
        when = np.where(self._row >= 0, np.arange(len(self._row))[:, None], 0)
        latest = np.maximum.accumulate(when)[np.clip(periods, 0, len(when) - 1), units]
        rows = self._row[latest, units]
        columns = {name: values[rows] for name, values in self._columns.items()}
        return columns | {self._id: self._ids[units]}

    def graph(self, units: Array) -> tuple[Block | None, list[Note]]:
        """The graph on exactly the units marked True."""
        if not self.neighbourhood:
            return None, []
        if (key := units.tobytes()) not in self._graphs:
            self._graphs[key] = self.neighbourhood.build(np.flatnonzero(units))
            if units.all() and len(self.y) >= _MANY_PERIODS:
                self._graphs[key][0].expect_reuse()
        return self._graphs[key]
