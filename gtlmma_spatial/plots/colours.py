"""The range of a map's colours."""

import numpy as np
from matplotlib.colors import Normalize

from .._support.types import Array


def colour_range(values: Array, diverging: bool = False) -> Normalize:
    """A range that a few extreme areas cannot flatten. A diverging one is centred on zero."""
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    trim = 0.02 * (len(values) >= 50)
    if diverging:
        reach = np.quantile(np.abs(values), 1 - trim) or 1.0
        return Normalize(-reach, reach)
    low, high = np.quantile(values, [trim, 1 - trim])
    return Normalize(low, high if high > low else low + 1)
