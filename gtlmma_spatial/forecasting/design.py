"""What the later stages may know of a region's design, under any recipe."""

from abc import ABC, abstractmethod

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from ..data.transforms import Scale
from .history import History

BASES = ("full", "short history", "filled", "no shape")
"""What a unit's prediction rests on."""


class Design(ABC):
    """What was known of one region at some origins. Arrays are by origin, and then by unit.

    Attributes
    ----------
    horizons : ndarray
        How far ahead to predict.
    units : ndarray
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
        """The units' levels, from which a path starts."""

    @property
    def behind(self) -> Array:
        """The origins at which `latest` is that of an earlier period."""
        return np.zeros(len(self.origins), dtype=bool)

    def basis(self) -> Array:
        """Each unit's place in `BASES`."""
        return np.zeros(self.units.shape, dtype=np.int8)

    def remarks(self) -> list[Note]:
        """Notes that name the units whose basis is not full at the last origin."""
        return []

    @abstractmethod
    def carried(self, origin: int) -> Array:
        """The units whose covariates run out in that origin's path, and keep their values."""
