"""The path of an average of linear candidates. Each stands for a full and a short model."""

from collections.abc import Sequence

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...models.running import Running
from . import stability
from .moments import Moments
from .offers import Offer, parameters
from .paths import iterate_linear

# The full model's share in the units' deviations, and at first in the path that they share.
_FULL_APART, _FULL_SHARED = 0.75, 0.5
# Growth of this much a year is never cut, however calm the few periods seen.
_ALWAYS_CREDIBLE = 0.12
_UNSTABLE = Note("damped", "The fit is unstable, so its path was damped.")


class Blend:
    """Some offers at each of several moments."""

    def __init__(
        self, moments: Moments, running: Running, offers: Sequence[Sequence[Offer]]
    ) -> None:
        self._moments, self._running, self._offers = moments, running, offers
        terms, orders = moments.history.terms, [step.order for step in moments.steps]
        self._spans, shorts = terms.spans, (False, terms.spans.parts.short_model)
        params = np.stack([parameters(offers, terms, orders, short) for short in shorts], axis=1)
        # The two models differ only in their slopes, so they share a reduced form.
        self._reduced_form = moments.reduced_form(running, params[:, 0])
        self._linear, self._extra = np.split(params, [1 + len(terms.names)], axis=-1)

    def next(self) -> list[Array]:
        """At each moment, the growth of the next period by unit and offer."""
        moments, layers = self._moments, self._moments.layers
        terms = layers.terms(layers.window, moments.slow(np.ones(len(moments.steps), int))[:, 0])
        signals = self._linear[..., :1] + self._linear[..., 1:] @ terms[:, None]
        full, short = np.moveaxis(self._reduced_form(signals.swapaxes(1, 2)), 2, 0)
        shared = (_FULL_SHARED - _FULL_APART) * layers.mean(full - short)
        growth = short + _FULL_APART * (full - short) + shared[..., None]
        return [
            values[: len(offers), step.units].T
            for values, offers, step in zip(growth, self._offers, moments.steps, strict=True)
        ]

    def levels(self, shares: Sequence[Array], horizons: Sequence[int]) -> list[Array]:
        """At each moment, the weighted forecast by period ahead and unit."""
        moments, layers, sizes = self._moments, self._moments.layers, self._moments.sizes(horizons)
        weights, grown = np.zeros(self._linear[:, 0, :, 0].shape), np.empty(len(shares))
        for place, (offers, values) in enumerate(zip(self._offers, shares, strict=True)):
            weights[place, : len(values)] = values
            grown[place] = values @ [offer.grown for offer in offers]
        weighted = weights[:, None, :, None] * self._linear
        with np.errstate(over="ignore", invalid="ignore"):
            both = iterate_linear(layers, moments.slow(sizes), weighted, self._reduced_form)
            shared = layers.mean(both)
            apart = both - shared[..., None]
            if self._spans.parts.guard and sizes.max() > 1:
                shared, apart = self._damped(shared, apart, weighted, sizes)
            # A region has one path to learn from, so further ahead its few lags say more than many.
            share = _FULL_SHARED * self._fading(sizes.max())
            growth = _FULL_APART * apart[:, 0] + (1 - _FULL_APART) * apart[:, 1]
            growth += (share * shared[:, 0] + (1 - share) * shared[:, 1])[..., None]
            held = self._held(growth, grown, sizes) if self._spans.parts.guard else growth
            return moments.levels(held, sizes)

    def _fading(self, size: int) -> Array:
        return 0.5 ** (np.arange(size) / self._spans.quarter)

    def _note(self, note: Note, where: Array) -> None:
        for place in np.flatnonzero(where).tolist():
            self._moments.steps[place].caveats.append(note)

    def _damped(
        self, shared: Array, apart: Array, weighted: Array, sizes: Array
    ) -> tuple[Array, Array]:
        """Each model's mean growth, and the units' deviations from it, with their roots damped."""
        moments, size = self._moments, shared.shape[-1]
        patterns = np.array([stability.patterns(block) for block in moments.layers.blocks])
        effects = self._running.gains(self._extra[:, 0], patterns)[:, None] @ weighted[..., 1:]
        common, local = stability.roots(moments.history.terms, patterns[:, None], effects)
        self._note(
            _UNSTABLE, (np.maximum(common, local).max(axis=1) > stability.NOTED) & (sizes > 1)
        )
        mean = moments.periods.signals.mean[moments.starts, None, None]
        shared = mean + (shared - mean) * stability.damping(common, size, self._spans.per_year)
        apart *= stability.damping(local, size)[..., None]
        apart[~np.isfinite(apart)] = 0
        return np.where(np.isfinite(shared), shared, mean), apart

    def _held(self, growth: Array, grown: Array, sizes: Array) -> Array:
        """Growth within what the region has seen. What young fits predict fades besides."""
        moments, ahead = self._moments, np.arange(sizes.max())
        signals = moments.periods.signals
        limit = np.maximum(
            2 * signals.largest[moments.starts], _ALWAYS_CREDIBLE / self._spans.per_year
        )
        limit, mean = limit[:, None, None], signals.mean[moments.starts, None, None]
        beyond = ((np.abs(growth) > limit) & moments.layers.alive[:, None]).any(axis=2)
        self._note(stability.RAN_AWAY, (beyond & (ahead < sizes[:, None])).any(axis=1))
        kept = grown[:, None] + (1 - grown[:, None]) * self._fading(len(ahead))
        return mean + (growth.clip(-limit, limit) - mean) * kept[..., None]
