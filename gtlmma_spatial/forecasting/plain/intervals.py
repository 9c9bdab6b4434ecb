"""Conformal prediction intervals, from earlier out-of-sample errors.

An *origin* is the last period whose y a forecast may use. A *horizon* counts periods from the
origin.

Errors and half-widths are on the transformed scale of the model. A `Window` is what was known of a
region at one origin.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..._support.types import Array
from ..batch import PredictedBatch
from ..schedule import MEMORY, Schedule
from .window import Window


class RecentErrors:
    """Each method's errors at one horizon, from the last origins."""

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        self._by_origin: dict[int, Array] = {}

    def add(self, origin: int, errors: Array) -> None:
        """Add one origin's errors, of shape (methods, units), and forget the oldest."""
        self._by_origin[origin] = errors
        self._by_origin.pop(origin - self._horizon - MEMORY, None)

    def compute_half_widths(self, origin: int, level: float) -> Array | float:
        """Compute each method's conformal quantile of the absolute errors known by an origin.

        It is NaN if there are too few for that level.
        """
        newest = origin - self._horizon
        origins = range(newest - MEMORY + 1, newest + 1)
        blocks = [self._by_origin[past] for past in origins if past in self._by_origin]
        n_errors = sum(block.shape[1] for block in blocks)
        rank = math.ceil(level * (n_errors + 1) - 1e-9)
        if rank > n_errors or not n_errors:
            return np.nan
        return np.partition(np.abs(np.hstack(blocks)), rank - 1, axis=1)[:, rank - 1]


def add_conformal_intervals(
    batches: Iterable[PredictedBatch[Window]], level: float, schedule: Schedule
) -> Iterator[PredictedBatch[Window]]:
    """Yield a target's batches with one width for all of its units, by method and horizon."""
    horizons = range(1, schedule.horizon + 1)
    of_units = [RecentErrors(horizon) for horizon in horizons]
    of_region = [RecentErrors(horizon) for horizon in horizons]
    for batch in batches:
        window = batch.snapshot
        origin = window.origin
        unit_widths = np.full(batch.levels.shape[:3], np.nan)
        regional_widths = unit_widths.copy()
        for step in range(batch.levels.shape[2]):
            observed = window.history.get_y(origin + step + 1)
            scored = window.units[0] & ~np.isnan(observed)
            errors = window.scale.compute_errors(observed[scored], batch.levels[:, 0, step, scored])
            mean_errors = errors.mean(axis=1, keepdims=True) if errors.size else errors
            of_units[step].add(origin, errors)
            of_region[step].add(origin, mean_errors)
            if schedule.shown[origin, step] or schedule.scored[origin, step]:
                unit_widths[:, 0, step] = of_units[step].compute_half_widths(origin, level)
                regional_widths[:, 0, step] = of_region[step].compute_half_widths(origin, level)
        half_widths = np.broadcast_to(unit_widths[..., None], batch.levels.shape)
        yield replace(batch, half_widths=half_widths, regional_half_widths=regional_widths)
