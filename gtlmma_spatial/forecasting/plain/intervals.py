"""Prediction intervals from earlier out-of-sample errors."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..._support.types import Array
from ..recipe import MEMORY, Evidence, Intervals, Step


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


class Conformal(Intervals):
    """One width for all of a target's units, from its recent errors at each horizon."""

    def __init__(self, level: float) -> None:
        self._level = level
        self._errors: dict[int, dict[int, Array]] = {}
        self._means: dict[int, dict[int, Array]] = {}

    def half_widths(
        self, step: Step, paths: Array, evidence: Sequence[Evidence], wanted: Collection[int]
    ) -> tuple[Array, Array]:
        widths = np.full((2, *paths.shape[:2]), np.nan)
        for ahead in range(1, paths.shape[1] + 1):
            observed = step.history.observed(step.origin + ahead)[step.units]
            errors = step.scale.errors(observed, paths[:, ahead - 1])[:, ~np.isnan(observed)]
            means = errors.mean(axis=1, keepdims=True) if errors.size else errors
            for width, records, new in zip(
                widths, (self._errors, self._means), (errors, means), strict=True
            ):
                record = records.setdefault(ahead, {})
                record[step.origin] = new
                record.pop(step.origin - ahead - MEMORY, None)
                half = (
                    half_widths(record, step.origin, ahead, self._level)
                    if ahead in wanted
                    else None
                )
                width[:, ahead - 1] = np.nan if half is None else half
        return np.broadcast_to(widths[0][..., None], paths.shape), widths[1]
