"""The range of a map's colours."""

import numpy as np
from matplotlib.colors import Normalize

from .._support.types import Array

MISSING_COLOUR = "#bbbbbb"
# The share of extreme values left outside the range, once that is at least one value.
_TRIMMED_SHARE = 0.02
_LEAST_VALUES_TO_TRIM = 50


def choose_colour_range(values: Array, diverging: bool = False) -> Normalize:
    """Choose a range for `values`, of any shape, that a few extreme ones cannot flatten.

    A `diverging` range is centred on zero.
    """
    values = values[np.isfinite(values)]
    if not len(values):
        values = np.zeros(1)
    trim = _TRIMMED_SHARE if len(values) >= _LEAST_VALUES_TO_TRIM else 0.0
    if diverging:
        limit = np.quantile(np.abs(values), 1 - trim) or 1.0
        return Normalize(-limit, limit)
    low, high = np.quantile(values, [trim, 1 - trim])
    return Normalize(low, high if high > low else low + 1)
