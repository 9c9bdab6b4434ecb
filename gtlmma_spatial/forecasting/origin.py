"""All that a method may know of one target at one origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from .recipe import MEMORY, Candidates, Fitted, Step


@dataclass
class Origin:
    """One step, with the fits that were made by then.

    Attributes
    ----------
    own : mapping
        The target's fits, by estimator.
    offers : mapping
        By estimator, the other candidates' estimates; None for one that has none.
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
    offers: Mapping[str, Sequence[Any]]
    names: Sequence[str]
    aliases: Mapping[str, str]
    track: dict[int, Array]
    weights: dict[Any, Array] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    _bound: dict[str, tuple[Candidates, Array]] = field(default_factory=dict)

    def note(self, kind: str, message: str) -> None:
        """Record something about this origin's predictions."""
        self.notes.append(Note(kind, message))

    def fit(self, estimator: str) -> Fitted:
        """One of the target's own fits."""
        return self.own[self.aliases.get(estimator, estimator)]

    def offered(self, estimator: str) -> dict[int, Any]:
        """What the others offer, by their places in `names`."""
        offers = self.offers[self.aliases.get(estimator, estimator)]
        return {place: offer for place, offer in enumerate(offers, 1) if offer is not None}

    def alone(self, estimator: str) -> Array:
        """The levels that one of the target's own fits predicts."""
        bound = self._bound.get(self.aliases.get(estimator, estimator))
        if bound and (levels := bound[0].alone(self.horizon)) is not None:
            return levels
        return self.step.bind(self.fit(estimator), ()).levels(np.ones(1), self.horizon)

    def candidates(self, estimator: str) -> tuple[Candidates, Array]:
        """The target's fit with those offers, and their places in `names`."""
        key = self.aliases.get(estimator, estimator)
        if key not in self._bound:
            offered = self.offered(key)
            bound = self.step.bind(self.fit(key), list(offered.values()))
            self._bound[key] = bound, np.array([0, *offered])
        return self._bound[key]

    def past_errors(self, estimator: str) -> Array:
        """The candidates' one-step errors up to the origin. It files the next ones too."""
        (candidates, places), origin = self.candidates(estimator), self.step.origin
        for past in [past for past in self.track if past < origin - MEMORY]:
            del self.track[past]
        known = np.vstack([np.empty((0, len(self.names))), *self.track.values()])[:, places]
        self.track[origin] = np.full((len(self.step.units), len(self.names)), np.nan)
        self.track[origin][:, places] = self.step.outcome()[:, None] - candidates.next
        return known[~np.isnan(known[:, 0])]
