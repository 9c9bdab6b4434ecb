"""Keeping iterated forecasts from exploding."""

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...spatial import Block
from .terms import Terms

# What may remain after a year of the gap between a region's growth and its long-run mean.
_LASTING = 0.7
NOTED = 1.02
"""Seasons give roots near 1, so only a larger one draws a note."""
RAN_AWAY = Note("damped", "Its growth ran away, and was held to the range seen.")


def largest_roots(slopes: Array) -> Array:
    """How fast each row's autoregression, the latest lag first, can grow in a period."""
    orders, found = (np.cumsum(slopes[:, ::-1] != 0, axis=1) > 0).sum(axis=1), np.zeros(len(slopes))
    for order in np.unique(orders[orders > 0]).tolist():
        alike = slopes[orders == order, :order]
        companions = np.tile(np.eye(order, k=-1), (len(alike), 1, 1))
        companions[:, 0] = alike
        found[orders == order] = np.abs(np.linalg.eigvals(companions)).max(axis=1)
    return found


def patterns(block: Block) -> Array:
    """The eigenvalues of W to watch: the region's own, a neighbourhood's, a unit's, a seesaw's.

    Units that have only each other as their k neighbours can seesaw, with eigenvalue -1 / k.
    """
    return np.array([1, 1, 0, -1 / max(np.diff(block.matrix.indptr).min(), 1)])


def roots(terms: Terms, eigenvalues: Array, effects: Array) -> tuple[Array, Array]:
    """The largest root of the path that all units share, and of the units' deviations from it.

    `effects` end in the axes of the `patterns` and the terms. A root that needs no damping may
    come as 0.
    """
    reached = (terms.kinds == "own") + eigenvalues[..., None] * (terms.kinds == "neighbours")
    reached[..., 0, :] += terms.kinds == "region"
    slopes, limits = (effects * reached) @ terms.filters, np.ones((effects.shape[-2], 1))
    limits[0] = _limit(terms.spans.per_year)
    scaled = slopes / limits ** np.arange(1, terms.depth + 1)
    found, beyond = np.zeros(slopes.shape[:-1]), np.abs(scaled).sum(axis=-1) >= 1
    beyond[beyond] = _reach_past(scaled[beyond])
    found[beyond] = largest_roots(slopes[beyond])
    return found[..., 0], found[..., 1:].max(axis=-1)


def _reach_past(slopes: Array) -> Array:
    """Which rows may have a root past 1, at a tenth of the cost of finding it.

    With none, 1 - sum a_j z^j does not wind round 0 as z runs round the unit circle.
    """
    curve = np.fft.rfft(np.hstack([np.ones((len(slopes), 1)), -slopes]), 16 * slopes.shape[1])
    turns = np.angle(curve[:, 1:] * curve[:, :-1].conj())
    return (
        (np.abs(turns.sum(axis=1)) > 1)
        | (np.abs(turns).max(axis=1) > 1.5)
        | (curve[:, 0].real <= 0)
    )


def _limit(per_year: float | None) -> float:
    return _LASTING ** (1 / per_year) if per_year else 1.0


def damping(root: Array, horizon: int, per_year: float | None = None) -> Array:
    """The factor at each step that brings a root down to 1; given `per_year`, well below it."""
    factor = np.minimum(_limit(per_year) / np.maximum(root, 1e-9), 1.0)
    return factor[..., None] ** np.arange(horizon)
