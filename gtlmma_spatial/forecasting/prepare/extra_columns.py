"""Columns beyond y and x that a working model may look up, such as its groups."""

from collections.abc import Sequence

import numpy as np

from ..._support.types import Array
from ...data.panel import Panel
from ...models import WorkingModel


class ExtraColumns:
    """One region's further columns, by period and unit. It holds nothing if no one needs them."""

    def __init__(self, panel: Panel, region: str, models: Sequence[WorkingModel]) -> None:
        # Only a model that is fitted on a frame can look columns up.
        self._wanted = any(type(model).solve is WorkingModel.solve for model in models)
        in_use = {panel.y, panel.id, panel.time, "geometry", *panel.x}
        self._required = bool(set(panel.keep) - in_use)
        self._id_column = panel.id
        self._ids, periods, units = panel.cells(region)
        self._columns: dict[str, Array] = {}
        self._row_numbers = np.empty((0, len(self._ids)), dtype=np.int32)  # (periods, units)
        if not (self._wanted or self._required):
            return

        rows = panel.rows_of(region)
        if self._wanted:
            self._columns = {name: rows[name].to_numpy() for name in rows if name not in in_use}
        complete = rows[list(panel.keep)].notna().all(axis=1).to_numpy()
        self._row_numbers = np.full((len(panel.periods), len(self._ids)), -1, dtype=np.int32)
        self._row_numbers[periods[complete], units[complete]] = np.flatnonzero(complete)

    def mark_complete(self, period: int) -> Array:
        """Mark the units that have, in this period, every column that the panel was to keep."""
        if self._required and 0 <= period < len(self._row_numbers):
            return self._row_numbers[period] >= 0
        return np.full(len(self._ids), not self._required)

    def look_up(self, periods: Array, units: Array) -> dict[str, Array]:
        """Look up the ids and further columns of some rows, as they were last known.

        Parameters
        ----------
        periods : ndarray of shape (rows,), or one period for all
        units : ndarray of shape (rows,)
            Positions among the region's units.
        """
        if not self._wanted:
            return {}
        n_periods = len(self._row_numbers)
        with_row = np.where(self._row_numbers >= 0, np.arange(n_periods)[:, None], 0)
        last_known = np.maximum.accumulate(with_row)[np.clip(periods, 0, n_periods - 1), units]
        rows = self._row_numbers[last_known, units]
        columns = {name: values[rows] for name, values in self._columns.items()}
        return columns | {self._id_column: self._ids.to_numpy(object)[units]}
