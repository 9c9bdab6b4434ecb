"""Prediction intervals from earlier out-of-sample errors."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..._support.types import Array
from ..predict import Paths
from ..schedule import MEMORY, Schedule
from .design import Window


def half_widths(errors: Mapping[int, Array], origin: int, ahead: int, level: float) -> Array | None:
    """Each method's conformal quantile of absolute errors, or None if there are too few.

    `errors` maps origins to (method, unit) errors `ahead` periods on. Only those that had been
    observed by `origin` are used.
    """
    newest = origin - ahead
    known = [errors[past] for past in range(newest - MEMORY + 1, newest + 1) if past in errors]
    size = sum(part.shape[1] for part in known)
    if (rank := math.ceil(level * (size + 1) - 1e-9)) > size or not size:
        return None
    return np.partition(np.abs(np.hstack(known)), rank - 1, axis=1)[:, rank - 1]


def conformal(
    batches: Iterable[Paths[Window]], level: float, schedule: Schedule
) -> Iterator[Paths[Window]]:
    """One width for all of a target's units, from its recent errors at each horizon."""
    # For the units and for their mean: by horizon and origin, the errors by method.
    records: list[list[dict[int, Array]]] = [[{} for _ in schedule.shown.T] for _ in range(2)]
    for paths in batches:
        window, origin = paths.design, paths.design.origin
        widths = np.full((2, *paths.levels.shape[:3]), np.nan)
        for h in range(paths.levels.shape[2]):
            observed = window.history.observed(origin + h + 1)
            seen = window.units[0] & ~np.isnan(observed)
            errors = window.scale.errors(observed[seen], paths.levels[:, 0, h, seen])
            means = errors.mean(axis=1, keepdims=True) if errors.size else errors
            for width, record, new in zip(widths, records, (errors, means), strict=True):
                record[h][origin] = new
                record[h].pop(origin - h - 1 - MEMORY, None)
                if schedule.shown[origin, h] or schedule.scored[origin, h]:
                    half = half_widths(record[h], origin, h + 1, level)
                    width[:, 0, h] = np.nan if half is None else half
        each = np.broadcast_to(widths[0][..., None], paths.levels.shape)
        yield replace(paths, widths=each, region_widths=widths[1])
