"""What every forecaster takes and gives.

An *origin* is the last period whose y a forecast may use. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period. A *snapshot* is what
was known of one region at a batch of origins. The *nodes* are a region's units and, last, a *hub*
that stands for their mean.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._support.notes import Note
from ..._support.types import Array
from ..prepare.growth_snapshot import GrowthSnapshot


class OriginNote(NamedTuple):
    """A note on the path from one origin."""

    origin: int
    note: Note


@dataclass(frozen=True)
class Paths:
    """Predictions from a batch of origins, on the scale of the model.

    Attributes
    ----------
    values : ndarray of shape (origins, steps, nodes)
        Log growth in each step, as `GrowthSnapshot` counts steps and nodes. Under the plain recipe
        it is the transformed y, and the nodes are the units that can be predicted.
    notes : sequence of OriginNote
        Where a path had to be restrained.
    damping : float, or ndarray of shape (origins, steps)
        How much of the region's mean growth was removed to keep the path stable.
    """

    values: Array
    notes: Sequence[OriginNote] = ()
    damping: Array | float = 0.0


class Forecaster(ABC):
    """A fitted model that predicts paths of log growth."""

    @abstractmethod
    def predict(self, snapshot: GrowthSnapshot) -> Paths:
        """Predict from each origin of a snapshot, with each step fed back into the lags."""


def note_origins(origins: Array, note: Note) -> list[OriginNote]:
    """Attach one note to each of these origins."""
    return [OriginNote(origin, note) for origin in origins.tolist()]
