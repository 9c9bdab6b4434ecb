"""Whether a source is the same kind of series as the target.

A young target's rows cannot judge a path a year long. They do show how smooth and how noisy the
series is, and estimates from another kind of series run wild when iterated on it.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.types import Array
from .design import StandardDesign
from .source import Source

# How far regions of one kind lie apart in persistence, as Fisher's z.
_PERSISTENCE_APART = 0.35
# The same in log noise, after one period. It narrows as the target's noise becomes known.
_NOISE_APART = 5
# A source has its whole vote from this weight on, and less as its weight goes to 0.
_FULL_VOTE = 0.02


def likeness(design: StandardDesign, sources: Sequence[Sequence[Source]]) -> list[Array]:
    """At each origin, 0 to 1 for each source after the target. What is unknown counts as alike."""
    signals, found = design.features.signals, []
    if not design.history.spans.parts.likeness:
        return [np.ones(len(row) - 1) for row in sources]
    periods, pairs = signals.shared.counts[design.starts, 0], signals.persistence(design.starts)[1]
    for row, seen, paired in zip(sources, periods, pairs, strict=True):
        traits = np.array([source.traits for source in row])
        smoother, noisier = np.nan_to_num(traits[1:] - traits[0]).T
        # A rougher source damps a path, which costs less than extrapolating noise.
        smoother = np.maximum(smoother, -smoother / 2)
        distance = smoother**2 * paired / (_PERSISTENCE_APART**2 * paired + 1)
        distance += (noisier / _NOISE_APART) ** 2 * seen
        found.append(np.exp(-np.minimum(distance / 2, 20)))
    return found


def borrowed(
    sources: Sequence[Sequence[Source]], alike: Sequence[Array], weights: Sequence[Array]
) -> Array:
    """By origin, the average's share in the forecast. The rest is the target's own path.

    Each source that has weight has a vote, as far as it is alike. The target has one, and two
    once it is grown. With no growth to fit on, it has none.
    """
    own = np.array([(1 + row[0].grown) * (row[0].periods > 0) for row in sources])
    voting = [np.minimum(row[1:] / _FULL_VOTE, 1) for row in weights]
    votes = np.array(list(map(np.dot, alike, voting)))
    return votes / np.maximum(votes + own, 1e-300)
