"""Keeping iterated forecasts from exploding."""

import numpy as np

from ..._support.types import Array
from .terms import Terms

# What may remain after a year of the gap between a region's growth and its long-run mean.
_LASTING = 0.7
NOTED = 1.02
"""Seasons give roots near 1, so only a larger one draws a note."""


def largest_roots(slopes: Array) -> Array:
    """How fast each row's autoregression, the latest lag first, can grow in a period."""
    size = int(np.flatnonzero(slopes.any(axis=0)).max(initial=0)) + 1
    companions = np.tile(np.eye(size, k=-1), (len(slopes), 1, 1))
    companions[:, 0] = slopes[:, :size]
    return np.abs(np.linalg.eigvals(companions)).max(axis=1)


def roots(terms: Terms, local: Array, shared: Array) -> tuple[float, float]:
    """The largest root of the path that all units share, and of the units' deviations from it.

    `local` and `shared` are each term's effect when it rises in one unit, and in all. A deviation
    may be one unit's, or that of a whole neighbourhood.
    """
    effects = [shared, local * (terms.kinds == "own"), shared * (terms.kinds != "region")]
    common, *apart = largest_roots(np.array(effects) @ terms.filters).tolist()
    return common, max(apart)


def damping(root: float, horizon: int, per_year: float | None = None) -> Array:
    """The factor at each step that brings a root down to 1; given `per_year`, well below it."""
    limit = _LASTING ** (1 / per_year) if per_year else 1.0
    return min(limit / max(root, 1e-9), 1.0) ** np.arange(horizon)
