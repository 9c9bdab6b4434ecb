"""Prediction intervals from earlier out-of-sample errors."""

import math
from collections.abc import Mapping

import numpy as np

from ..._support.types import Array

MEMORY = 24
"""How many past origins inform an interval, and the `tracked` weights."""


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
