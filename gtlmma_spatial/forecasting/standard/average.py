"""A target's candidates and their weights, for a model that is linear in the terms."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from ..._support.types import Array
from ...averaging import Criterion
from ...models.running import Running
from ..fit import Fit
from ..predict import Candidates, Notes
from ..share import Sources
from .design import StandardDesign
from .likeness import borrowed, likeness
from .predict import next_growth, paths, residuals
from .settings import Parts
from .source import Source, parameters
from .terms import Terms


class LinearCandidates(Candidates):
    """At each origin, the target's own fit and the others' estimates."""

    with_covariates = True

    def __init__(
        self,
        design: StandardDesign,
        running: Running,
        fits: Sequence[Fit[Source]],
        sources: Sequence[Sources[Source]],
    ) -> None:
        self._design, self._running, self._sources = design, running, sources
        name, terms = design.history.name, design.history.terms
        self._place, self._own = sources[0].names[name], [fit.source for fit in fits]
        self._listed = self._offered = [some.candidates(name) for some in sources]
        shares = [np.ones(1)] * len(fits)
        if max(map(len, self._offered)) > 1:
            rows = zip(sources, self._own, design.judged[0], strict=True)
            self._listed = [shortlist(some, name, own, terms, order) for some, own, order in rows]
            alike = likeness(design, listed := self._at(self._listed))
            shares, self._own = weigh(design, running, fits, listed, alike)
            self.borrowed = borrowed(listed, alike, shares)
        self.weights = np.full((len(fits), len(sources[0].names)), np.nan)
        for k, row in enumerate(self.weights):
            row[self._offered[k]], row[self._listed[k]] = 0, shares[k]

    def _at(self, places: Sequence[Array]) -> list[list[Source]]:
        return [
            [own if place == self._place else some.by_place[place] for place in row.tolist()]
            for own, some, row in zip(self._own, self._sources, places, strict=True)
        ]

    def next(self) -> Array:
        growth = next_growth(self._design, self._running, self._at(self._offered))
        values = np.full((*self._design.units.shape, self.weights.shape[1]), np.nan)
        for out, found, places in zip(values, growth, self._offered, strict=True):
            out[:, places] = found[: len(places)].T
        return values

    def paths(self, weights: Array) -> tuple[Array, Notes]:
        # The shortlist's factors are at hand, even if some of it got no weight.
        used = self._listed if weights is self.weights else list(map(np.flatnonzero, weights > 0))
        shares = [row[places] for row, places in zip(weights, used, strict=True)]
        return paths(self._design, self._running, self._at(used), shares, not self.with_covariates)

    def bare(self) -> Candidates:
        other = copy(self)
        other.with_covariates = False
        return other


def choose_weights(
    parts: Parts,
    sources: Sequence[Source],
    alike: Array,
    errors: Array,
    penalty: float,
    charged: float = 1.0,
) -> Array:
    """Minimise the criterion, with a pull towards each one's trust. `charged` scales the penalty.

    The pull is for candidates that the rows cannot tell apart, so a source loses its trust if it
    is not `alike`, or does clearly worse than the best. One that does far worse plays no part.
    """
    if not parts.pull:
        return Criterion(errors, charged * penalty).weights(quick=True)
    alone = np.einsum("ij,ij->j", errors, errors)
    alone[0] += 2 * charged * penalty
    excess = (alone - alone.min()) / (parts.tolerance * (0.05 * alone.min() + 4 * penalty) + 1e-300)
    excess[0] = 0
    used = excess < 3.5
    trust = np.append(alike[used[1:]].max(initial=1e-9), alike) * [one.trust for one in sources]
    trust = trust[used] * np.exp(-(excess[used] ** 2))
    pull = parts.pull * max(penalty, 1e-30) * trust.max() / trust
    weights = np.zeros(len(sources))
    weights[used] = Criterion(errors[:, used], charged * penalty, pull).weights(quick=True)
    return weights


def shortlist(
    sources: Sources[Source], target: str, own: Source, terms: Terms, order: int
) -> Array:
    """The places of the target, and of the trusted sources whose estimates suit its rows best."""
    places, most = sources.candidates(target), terms.spans.parts.shortlist
    if len(places) <= 1 + most or (precision := own.precision) is None:
        return places
    gaps = sources.table(order, lambda source: source.cut(terms, order)) - own.values
    distances = np.vecdot(gaps @ precision, gaps) + len(own.values)
    distances /= sources.table("trust", lambda source: source.trust) ** 2
    distances = distances[sources.places != places[0]]
    # Sources that tie for the last place all stay, so that rounding does not choose among them.
    listed = distances <= np.partition(distances, most - 1)[most - 1] * (1 + 1e-6)
    return places[np.append(True, listed)]


def weigh(
    design: StandardDesign,
    running: Running,
    fits: Sequence[Fit[Source]],
    sources: Sequence[Sequence[Source]],
    alike: Sequence[Array],
) -> tuple[list[Array], list[Source]]:
    """At each origin the weights, and the target's own estimates, drawn in if it is young."""
    terms, orders = design.history.terms, design.judged[0]

    def misses(rows: Sequence[Sequence[Source]]) -> Array:
        found = residuals(design, running, parameters(rows, terms, orders))
        return found.reshape(*found.shape[:2], -1)

    def shares(place: int, row: Sequence[Source], charged: float = 1.0) -> Array:
        if len(row) == 1:
            return np.ones(1)
        own, penalty = errors[place, : len(row)].T, fits[place].penalty
        return choose_weights(terms.spans.parts, row, alike[place], own, penalty, charged)

    errors = misses(sources)
    weights = [shares(place, row) for place, row in enumerate(sources)]
    drawn = [_drawn(terms, running, *pair) for pair in zip(sources, weights, strict=True)]
    own = [pair[0] if pair else fit.source for pair, fit in zip(drawn, fits, strict=True)]
    if any(drawn):
        errors[:, :1] = misses([[source] for source in own])
        for place, pair in enumerate(drawn):
            if pair:
                weights[place] = shares(place, [pair[0], *sources[place][1:]], pair[1])
    return weights, own


def _drawn(
    terms: Terms, running: Running, sources: Sequence[Source], shares: Array
) -> tuple[Source, float] | None:
    """The target's fit drawn towards the sources that kept weight, and its own share."""
    own, prior = sources[0], terms.spans.parts.drawn_years / 2 * terms.spans.seasoned
    # An older fit is better left to its own rows.
    if not 0 < own.periods < prior / 4:
        return None
    useful = [
        k
        for k, one in enumerate(sources)
        if k and shares[k] and one.triangle is not None and one.triangle[0]
    ]
    if not useful:
        return None
    drawn = own.drawn([sources[k] for k in useful], shares[useful], prior / own.periods)
    return (drawn, own.periods / (own.periods + prior)) if running.admits(drawn.values) else None
