"""Every method's predictions for one target, from a batch of origins.

An *origin* is the last period whose y a forecast may use. A *horizon* counts periods from the
origin. A *snapshot* is what was known of one region at a batch of origins. A *slot* is a region's
or a file's position in arrays of weights. The *transformed* scale is that of the model: log growth,
logs, z-scores or y itself. *Levels* are in y's own units.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from .._support.types import Array
from .forecasters.base import OriginNote
from .prepare.snapshot import Snapshot

SnapshotT = TypeVar("SnapshotT", bound=Snapshot)


@dataclass(frozen=True)
class PredictedBatch(Generic[SnapshotT]):
    """The predictions from one snapshot. The methods are `RunOptions.computed_methods`.

    Attributes
    ----------
    levels : ndarray of shape (methods, origins, horizons, units)
    bases : ndarray of shape (methods, origins, units)
        The levels at the origin, from which growth is measured.
    weights : mapping of ndarray of shape (origins, slots)
        For each method that averages; NaN for a region or file that had no estimates.
    half_widths : ndarray of shape (first methods, origins, horizons, units)
        Of each unit's interval, on the transformed scale, for the methods asked for at least. It
        is NaN where unknown, and empty until intervals have been added.
    regional_half_widths : ndarray of shape (first methods, origins, horizons)
        The same for the mean over the units.
    """

    snapshot: SnapshotT
    levels: Array
    bases: Array
    weights: Mapping[str, Array]
    notes: Sequence[OriginNote]
    half_widths: Array = field(default_factory=lambda: np.empty(0))
    regional_half_widths: Array = field(default_factory=lambda: np.empty(0))
