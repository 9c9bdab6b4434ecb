"""Sums and means of series with gaps. Time is the first axis, and nothing looks ahead."""

import numpy as np

from .types import Array

NEVER = -(10**6)
"""Stands for the period of a value that has not come yet."""

# Periods summed in one pass: few enough that no discount's powers underflow.
_CHUNK = 256


def sum_discounted(values: Array, discount: float) -> Array:
    """Sum the values up to each period, weighing one of age a by discount^a. Gaps count as 0."""
    # scipy.signal.lfilter does this too, but takes half a second to import in every worker.
    sums = np.where(np.isnan(values), 0.0, values)
    for start in range(0, len(sums), _CHUNK):
        chunk = sums[start : start + _CHUNK]
        if start:
            chunk[0] += discount * sums[start - 1]
        powers = discount ** _number_periods(chunk)
        chunk[:] = np.cumsum(chunk / powers, axis=0) * powers
    return sums


def average_discounted(values: Array, discount: float, prior_periods: float = 1e-300) -> Array:
    """Average the values up to each period, as if `prior_periods` more had been 0."""
    counts = sum_discounted(~np.isnan(values), discount)
    return sum_discounted(values, discount) / (counts + prior_periods)


def average_over_units(values: Array) -> Array:
    """Average over the last axis, skipping gaps. Where all are gaps, the mean is NaN."""
    observed = ~np.isnan(values)
    counts = observed.sum(axis=-1)
    return np.where(observed, values, 0).sum(axis=-1) / np.where(counts, counts, np.nan)


def find_last_observed(values: Array) -> Array:
    """Find each series' latest period with a value, up to each period; `NEVER` before its first."""
    return np.maximum.accumulate(np.where(np.isnan(values), NEVER, _number_periods(values)))


def fill_forward(values: Array) -> Array:
    """Fill each gap with the last value before it."""
    return np.take_along_axis(values, find_last_observed(values).clip(min=0), axis=0)


def shift_forward(values: Array, periods: int = 1, fill: float = np.nan) -> Array:
    """Give each period the value of so many periods before, and the first ones `fill`."""
    shifted = np.full(values.shape, fill)
    shifted[periods:] = values[: max(len(values) - periods, 0)]
    return shifted


def _number_periods(values: Array) -> Array:
    """Number the periods from 0, in a shape that broadcasts against the values."""
    return np.arange(len(values), dtype=np.int32).reshape(-1, *[1] * (values.ndim - 1))
