"""Keeping iterated forecasts from exploding."""

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...spatial import Block
from .terms import Terms

# What may remain after a year of the gap between a region's growth and its long-run mean.
_LASTING = 0.7
_SQUARINGS = 21
NOTED = 1.02
"""Seasons give roots near 1, so only a larger one draws a note."""
RAN_AWAY = Note(
    "damped", "Its growth ran away, and was held to the range seen. Treat it with care."
)


def largest_roots(slopes: Array) -> Array:
    """How fast each row's autoregression, the latest lag first, can grow in a period.

    That is how fast its companion matrix's powers grow. Over two million periods, reached by
    squaring, the rate is right to 1e-5 or better, for a third of the cost of all the eigenvalues.
    """
    powers = np.tile(np.eye(slopes.shape[1], k=-1), (len(slopes), 1, 1))
    powers[:, 0], logs = slopes, np.zeros(len(slopes))
    for done in range(0, _SQUARINGS + 1, 3):
        sizes = np.sqrt(np.einsum("kij,kij->k", powers, powers)) + 1e-300
        logs += np.log(sizes) / 2**done
        powers /= sizes[:, None, None]
        for _ in range(3 if done < _SQUARINGS else 0):
            powers = powers @ powers
    return np.exp(logs)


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
    past = curve.real.min(axis=1) <= 0  # a curve that stays to the right of 0 cannot
    turns = np.angle(curve[past, 1:] * curve[past, :-1].conj())
    winds = (np.abs(turns.sum(axis=1)) > 1) | (np.abs(turns).max(axis=1) > 1.5)
    past[past] = winds | (curve[past, 0].real <= 0)
    return past


def _limit(per_year: float | None) -> float:
    return _LASTING ** (1 / per_year) if per_year else 1.0


def damping(root: Array, horizon: int, per_year: float | None = None) -> Array:
    """The factor at each step that brings a root down to 1; given `per_year`, well below it."""
    factor = np.minimum(_limit(per_year) / np.maximum(root, 1e-9), 1.0)
    return factor[..., None] ** np.arange(horizon)
