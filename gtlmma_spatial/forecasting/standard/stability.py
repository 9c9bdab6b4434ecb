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
    may be one unit's, or a whole neighbourhood's. A root that needs no damping may be given as 0.
    """
    effects = [shared, local * (terms.kinds == "own"), shared * (terms.kinds != "region")]
    slopes, limits = (
        np.array(effects) @ terms.filters,
        np.array([_limit(terms.spans.per_year), 1, 1]),
    )
    found, beyond = np.zeros(3), _reach_past(slopes, limits)
    if beyond.any():
        found[beyond] = largest_roots(slopes[beyond])
    return float(found[0]), float(found[1:].max())


def _reach_past(slopes: Array, limits: Array) -> Array:
    """Which rows may have a root past their limit, at a tenth of the cost of finding it.

    With none, 1 - sum a_j z^j does not wind round 0 as z runs round the circle of radius 1 / limit.
    """
    scaled = slopes / limits[:, None] ** np.arange(1, slopes.shape[1] + 1)
    curve = np.fft.rfft(np.hstack([np.ones((len(slopes), 1)), -scaled]), 16 * slopes.shape[1])
    turns = np.angle(curve[:, 1:] * curve[:, :-1].conj())
    return (
        (np.abs(turns.sum(axis=1)) > 1)
        | (np.abs(turns).max(axis=1) > 1.5)
        | (curve[:, 0].real <= 0)
    )


def _limit(per_year: float | None) -> float:
    return _LASTING ** (1 / per_year) if per_year else 1.0


def damping(root: float, horizon: int, per_year: float | None = None) -> Array:
    """The factor at each step that brings a root down to 1; given `per_year`, well below it."""
    return min(_limit(per_year) / max(root, 1e-9), 1.0) ** np.arange(horizon)
