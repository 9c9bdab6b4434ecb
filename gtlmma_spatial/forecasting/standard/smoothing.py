"""Sums and means that allow for gaps, and look only backwards in time."""

import numpy as np

from ..._support.types import Array

# Periods summed in one pass: few enough that no discount's powers underflow.
_RUN = 256


def running_sum(values: Array, discount: float) -> Array:
    """Discounted sums down the first axis, with gaps as 0."""
    sums = np.where(np.isnan(values), 0.0, values)
    for start in range(0, len(sums), _RUN):
        run = sums[start : start + _RUN]
        powers = discount ** np.arange(len(run)).reshape(-1, *[1] * (run.ndim - 1))
        run[0] += discount * sums[start - 1] if start else 0
        run[:] = np.cumsum(run / powers, axis=0) * powers
    return sums


def running_mean(values: Array, discount: float, doubt: float = 1e-300) -> Array:
    """Discounted means, drawn to 0 by `doubt` periods' worth."""
    return running_sum(values, discount) / (running_sum(~np.isnan(values), discount) + doubt)


def across_units(values: Array) -> Array:
    """The mean over the last axis; NaN where there is no value."""
    seen = ~np.isnan(values)
    counts = seen.sum(axis=-1)
    return np.where(seen, values, 0).sum(axis=-1) / np.where(counts, counts, np.nan)


def carried(values: Array) -> Array:
    """Each gap filled by the last value before it."""
    periods = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    return np.take_along_axis(values, np.maximum.accumulate(periods * ~np.isnan(values)), axis=0)
