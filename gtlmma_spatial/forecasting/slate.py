"""A target's candidates, at one origin and at several."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from .._support.types import Array


class Candidates(ABC):
    """Sets of estimates on one target at one origin, its own first."""

    @abstractmethod
    def weights(self) -> Array:
        """GTLMMA's weights, from a `Criterion`."""

    @property
    @abstractmethod
    def next(self) -> Array:
        """Each one's prediction of the next period, on the model's scale."""

    @abstractmethod
    def levels(self, weights: Array, horizon: int) -> Array:
        """The weighted forecast by period ahead and unit, each step fed back into the lags."""


class Slate(ABC):
    """`Candidates` at several origins. Arguments and results have an item for each."""

    @abstractmethod
    def weights(self) -> Sequence[Array]:
        """As `Candidates.weights`."""

    @abstractmethod
    def next(self) -> Sequence[Array]:
        """As `Candidates.next`."""

    @abstractmethod
    def levels(self, weights: Sequence[Array], horizons: Sequence[int]) -> Sequence[Array]:
        """As `Candidates.levels`."""


@dataclass(frozen=True)
class OneByOne(Slate):
    """A slate whose origins share no work."""

    each: Sequence[Candidates]

    def weights(self) -> list[Array]:
        return [one.weights() for one in self.each]

    def next(self) -> list[Array]:
        return [one.next for one in self.each]

    def levels(self, weights: Sequence[Array], horizons: Sequence[int]) -> list[Array]:
        return [one.levels(w, h) for one, w, h in zip(self.each, weights, horizons, strict=True)]
