"""What the later stages may know of a region at some origins, under any recipe.

An *origin* is the last period whose y a forecast may use. A *horizon* counts periods from the
origin. The *transformed* scale is that of the model: log growth, logs, z-scores or y itself.
*Levels* are in y's own units.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...data.transforms import Scale
from .history import History

BASES = ("full", "short history", "filled", "no shape")
"""What a unit's prediction can rest on."""


class Snapshot(ABC):
    """What was known of one region at a batch of origins.

    Attributes
    ----------
    history : History
    origins : ndarray of shape (origins,)
        In order of time.
    horizons : ndarray of shape (origins,)
        How far ahead to predict from each.
    units : ndarray of shape (origins, units)
        Which of the history's units can be predicted.
    scale : Scale
        How y is transformed for the model.
    """

    history: History
    origins: Array
    horizons: Array
    units: Array
    scale: Scale

    @property
    @abstractmethod
    def latest(self) -> Array:
        """The levels from which paths start, of shape (origins, units)."""

    @property
    def is_behind(self) -> Array:
        """Marks the origins at which `latest` is that of an earlier period."""
        return np.zeros(len(self.origins), dtype=bool)

    @abstractmethod
    def convert_to_levels(self, paths: Array) -> Array:
        """Convert `Paths.values` to levels of shape (origins, 1 + horizons, units).

        The first horizon is 0: the level at the origin itself.
        """

    def classify_units(self) -> Array:
        """Give each unit its position in `BASES`, in an array of shape (origins, units)."""
        return np.zeros(self.units.shape, dtype=np.int8)

    def note_weak_units(self) -> list[Note]:
        """Name the units whose basis is not full at the last origin."""
        return []

    @abstractmethod
    def mark_carried_covariates(self, origin: int) -> Array:
        """Mark the units whose covariates run out in one origin's path, and keep their values."""
