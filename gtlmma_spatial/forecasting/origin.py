"""All that a method may know of one target, at one origin and over a stretch of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from .recipe import MEMORY, Fitted, Step, Stretch
from .shelf import NOBODY, Others
from .slate import Slate


@dataclass
class Origin:
    """One step, with the fits that were made by then.

    Attributes
    ----------
    own : mapping
        The target's fits, by estimator.
    offers : mapping
        By estimator, the other candidates' estimates.
    names : sequence of str
        The candidates, the target first.
    aliases : mapping
        Estimators that are another's under this run's options.
    track : dict
        By origin, the candidates' one-step errors. It lasts from one origin to the next.
    weights : dict
        Those that each method has chosen so far.
    """

    step: Step
    horizon: int
    own: Mapping[str, Fitted]
    offers: Mapping[str, Others]
    names: Sequence[str]
    aliases: Mapping[str, str]
    track: dict[int, Array]
    weights: dict[Any, Array] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def note(self, kind: str, message: str) -> None:
        """Record something about this origin's predictions."""
        self.notes.append(Note(kind, message))

    def fit(self, estimator: str) -> Fitted:
        """One of the target's own fits."""
        return self.own[self.aliases.get(estimator, estimator)]

    def offered(self, estimator: str) -> Others:
        """What the others offer."""
        return self.offers[self.aliases.get(estimator, estimator)]

    def past_errors(self, places: Array, predicted: Array) -> Array:
        """These candidates' one-step errors up to the origin. It files those of `predicted` too."""
        origin = self.step.origin
        for past in [past for past in self.track if past < origin - MEMORY]:
            del self.track[past]
        known = np.vstack([np.empty((0, len(self.names))), *self.track.values()])[:, places]
        self.track[origin] = np.full((len(self.step.units), len(self.names)), np.nan)
        self.track[origin][:, places] = self.step.outcome()[:, None] - predicted
        return known[~np.isnan(known[:, 0])]


class Origins:
    """The origins of a stretch, in order. They all have the same estimators."""

    def __init__(self, stretch: Stretch, each: Sequence[Origin]) -> None:
        self._stretch, self.each = stretch, each
        self.horizons = [at.horizon for at in each]
        self._bound: dict[str, tuple[Slate, list[Array]]] = {}

    def alone(self, estimator: str) -> Sequence[Array]:
        """The levels that one of the target's own fits predicts."""
        slate = self._stretch.bind(
            [at.fit(estimator) for at in self.each], [NOBODY] * len(self.each)
        )
        return slate.levels([np.ones(1)] * len(self.each), self.horizons)

    def candidates(self, estimator: str) -> tuple[Slate, list[Array]]:
        """The target's fits with the others' offers, and their places in `names`."""
        key = self.each[0].aliases.get(estimator, estimator)
        if key not in self._bound:
            own, offered = [at.fit(key) for at in self.each], [at.offered(key) for at in self.each]
            places = [np.append(0, others.places) for others in offered]
            self._bound[key] = self._stretch.bind(own, offered), places
        return self._bound[key]
