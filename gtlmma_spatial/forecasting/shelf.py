"""What is on offer at one origin, to everyone and to one target."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.types import Array


class Shelf:
    """One estimator's offers, from each candidate's or None. Every target shares it."""

    def __init__(self, row: Sequence[Any]) -> None:
        self.offers = [offer for offer in row if offer is not None]
        self.places = np.flatnonzero([offer is not None for offer in row])
        self.tables: dict[Hashable, Array] = {}

    def without(self, place: int) -> "Others":
        """What the candidate at that place can borrow."""
        kept, at = self.places != place, int(self.places.searchsorted(place))
        offers = self.offers[:at] + self.offers[at + (not kept.all()) :]
        return Others(offers, self.places[kept] + (self.places[kept] < place), self, kept)


@dataclass(frozen=True)
class Others:
    """The offers to one target, and their `places` among its candidates, where it comes first."""

    offers: Sequence[Any]
    places: Array
    _shelf: Shelf
    _kept: Array

    def table(self, key: Hashable, row: Callable[[Any], Any]) -> Array:
        """A `row` for each offer. The table called `key` is made once for all targets."""
        shelf = self._shelf
        if key not in shelf.tables:
            shelf.tables[key] = np.array([row(offer) for offer in shelf.offers])
        return shelf.tables[key][self._kept]


NOBODY = Shelf([]).without(0)
