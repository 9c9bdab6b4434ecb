"""Choosing a target's weights."""

from collections.abc import Sequence

import numpy as np

from ..._support.types import Array
from ...averaging import Criterion
from .moment import Moment
from .offers import Offer


def criterion(
    step: Moment, offers: Sequence[Offer], residuals: Array, penalty: float, charged: float = 1.0
) -> Criterion:
    """The criterion, with a pull towards each candidate's trust. `charged` scales the penalty.

    The pull is for candidates that the rows cannot tell apart, so a source that does clearly
    worse than the best loses its trust.
    """
    parts, trust = step.history.spans.parts, np.array([offer.trust for offer in offers])
    if not parts.pull:
        return Criterion(residuals, charged * penalty)
    alone = np.einsum("ij,ij->j", residuals, residuals)
    alone[0] += 2 * charged * penalty
    excess = (alone - alone.min()) / (parts.tolerance * (0.05 * alone.min() + 4 * penalty) + 1e-300)
    trust[1:] *= np.exp(-(np.minimum(excess[1:], 3.5) ** 2))
    return Criterion(
        residuals, charged * penalty, parts.pull * max(penalty, 1e-30) * trust.max() / trust
    )
