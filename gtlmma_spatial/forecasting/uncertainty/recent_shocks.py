"""The shocks that are recent enough to widen a range."""

from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...cleaning.accidents import Cleaned
from ...cleaning.constants import TYPO_SIZE
from ..spans import Spans


class RecentShocks(NamedTuple):
    """What recent shocks leave open at some origins.

    Attributes
    ----------
    steps : ndarray of shape (origins, units)
        The shocks in each unit's level, summed with their signs, in logs. Each halves in a quarter.
    regional_score : ndarray of shape (origins,)
        The region's growth that was admitted with doubt, over its noise. It halves in a period.
    unit_scores : ndarray of shape (origins, units)
        The same for each unit's deviation.
    """

    steps: Array
    regional_score: Array
    unit_scores: Array


def recall_shocks(cleaned: Cleaned, origins: Array, spans: Spans) -> RecentShocks:
    """Sum up the shocks of the two years up to each origin."""
    ages = np.arange(2 * spans.year + 1)
    periods = (origins[:, None] - ages).clip(min=0)  # the first period has no shock
    jumps = cleaned.offset[periods] - cleaned.offset[(periods - 1).clip(min=0)]
    steps = 0.5 ** (ages / spans.quarter) @ jumps.clip(-TYPO_SIZE, TYPO_SIZE)
    # A latest value that was set aside may be real.
    steps += TYPO_SIZE * cleaned.outlier[origins]
    return RecentShocks(
        steps=steps,
        regional_score=cleaned.regional.doubtful_score[periods, 0] @ 0.5**ages,
        unit_scores=0.5**ages @ cleaned.local.doubtful_score[periods],
    )
