"""Weighing a target's candidates, and iterating their average."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...models.arrays import Rows
from ...models.running import LinearPool, Running
from ..slate import Candidates
from . import stability
from .moment import Moment
from .offers import Offer
from .paths import iterate_linear
from .weighing import criterion

# The full model's share in the units' deviations, and at first in the path that they share.
_FULL_APART, _FULL_SHARED = 0.75, 0.5
# Growth of this much a year is never cut, however calm the few periods seen.
_ALWAYS_CREDIBLE = 0.12


class Blended(Candidates):
    """Candidates that are linear in the terms. Each stands for a full and a short model.

    `penalty` and `periods` are those of the target's own fit.
    """

    def __init__(
        self,
        step: Moment,
        running: Running,
        offers: Sequence[Offer],
        penalty: float,
        periods: float,
    ) -> None:
        self._step, self._running, self._offers = step, running, list(offers)
        self._penalty, self._periods = penalty, periods
        self._terms, self._parts = step.history.terms, step.history.spans.parts
        self._pools: dict[bytes, LinearPool] = {}
        self._listed = self._shortlist()
        self._weights = self._weigh() if len(offers) > 1 else np.ones(1)

    def weights(self) -> Array:
        return self._weights

    def _weigh(self) -> Array:
        """The weights. On the way, the target's own candidate is drawn towards its sources."""
        listed, weights = self._listed, np.zeros(len(self._offers))
        chosen = [self._offers[place] for place in listed]
        residuals = self._residuals(chosen)
        shares = criterion(self._step, chosen, residuals, self._penalty).weights(quick=True)
        if drawn := self._drawn(chosen, shares):
            chosen[0], kept = drawn
            self._offers[0] = chosen[0]
            residuals[:, :1] = self._residuals(chosen[:1])
            shares = criterion(self._step, chosen, residuals, self._penalty, kept).weights(
                quick=True
            )
        weights[listed] = shares
        return weights

    def _shortlist(self) -> Array:
        """The target, and the trusted sources whose estimates suit its rows best."""
        own, *others = self._offers
        if len(others) <= self._parts.shortlist or own.precision is None:
            return np.arange(len(self._offers))
        order = self._step.judging[0]
        gaps = np.array([offer.cut(self._terms, order) for offer in others]) - own.values
        distances = np.sum(gaps @ own.precision * gaps, axis=1) + len(own.values)
        ranks = np.argsort(
            distances / np.array([offer.trust for offer in others]) ** 2, kind="stable"
        )
        return np.append(0, 1 + np.sort(ranks[: self._parts.shortlist]))

    def _residuals(self, offers: Sequence[Offer]) -> Array:
        order, rows, y = self._step.judging
        if not len(y):
            return np.zeros((1, len(offers)))
        params = np.transpose([offer.cut(self._terms, order) for offer in offers])
        return (y[:, None] - self._running.bind(rows, params).fitted())[~np.isnan(y)]

    def _drawn(self, offers: Sequence[Offer], shares: Array) -> tuple[Offer, float] | None:
        """The target's fit drawn towards the sources that kept weight, and its own share."""
        useful = [
            k
            for k, one in enumerate(offers)
            if k and shares[k] and one.precision is not None and one.precision[0, 0]
        ]
        prior = self._parts.drawn_years / 2 * self._step.history.spans.seasoned
        if not (useful and 0 < self._periods < prior):  # a grown fit gains nothing by it
            return None
        own = offers[0].drawn([offers[k] for k in useful], shares[useful], prior / self._periods)
        return (
            (own, self._periods / (self._periods + prior))
            if self._running.admits(own.values)
            else None
        )

    def _rows(self, matrix: Array) -> Rows:
        return Rows(matrix, self._terms.names, self._step.history.response, self._step.operator)

    def _pool(self, used: Array) -> LinearPool:
        """The full models of these candidates, then their short ones."""
        if (key := used.tobytes()) not in self._pools:
            shorts, order = (False, self._parts.short_model), self._step.order
            params = [
                self._offers[k].cut(self._terms, order, short) for short in shorts for k in used
            ]
            self._pools[key] = self._running.bind(self._rows(np.empty(0)), np.transpose(params))
        return self._pools[key]

    @cached_property
    def next(self) -> Array:
        step, size = self._step, len(self._offers)
        matrix = self._terms.matrix(step.window, step.block, step.slow(1))
        both = self._pool(np.arange(size)).predict(self._rows(matrix))[: len(step.units)]
        gaps = both[:, :size] - both[:, size:]
        return (
            both[:, size:] + _FULL_APART * gaps + (_FULL_SHARED - _FULL_APART) * gaps.mean(axis=0)
        )

    def levels(self, weights: Array, horizon: int) -> Array:
        # The shortlist's factors are at hand, even if some of it got no weight.
        used = self._listed if weights is self._weights else np.flatnonzero(weights)
        pool, both = self._pool(used), np.kron(np.eye(2), weights[used])
        with np.errstate(over="ignore", invalid="ignore"):
            growth = iterate_linear(self._step, pool, both, horizon)
        grown = float(weights[used] @ [self._offers[place].grown for place in used])
        return self._blended(growth, pool, both, grown)

    def _blended(self, growth: Array, pool: LinearPool, weights: Array, grown: float) -> Array:
        """Levels from the growth of the full model and of the short one."""
        step = self._step
        with np.errstate(over="ignore", invalid="ignore"):
            shared, apart = self._guarded(growth[0], pool, weights[0])
            shared_short, apart_short = self._guarded(growth[1], pool, weights[1])
        # A region has one path to learn from, so further ahead its few lags say more than many.
        share = _FULL_SHARED * 0.5 ** (np.arange(len(shared)) / step.history.spans.quarter)
        shared = share * shared + (1 - share) * shared_short
        growth = shared[:, None] + _FULL_APART * apart + (1 - _FULL_APART) * apart_short
        return step.levels(self._held(growth, grown) if self._parts.guard else growth)

    def _held(self, growth: Array, grown: float) -> Array:
        """Growth within what the region has seen. What young fits predict fades besides."""
        step, spans = self._step, self._step.history.spans
        limit = max(2 * step.periods.signals.largest[step.start], _ALWAYS_CREDIBLE / spans.per_year)
        if np.abs(growth).max() > limit:
            step.caveats.append(stability.RAN_AWAY)
        mean, fading = (
            step.periods.signals.mean[step.start],
            0.5 ** (np.arange(len(growth)) / spans.quarter),
        )
        return mean + (growth.clip(-limit, limit) - mean) * (grown + (1 - grown) * fading[:, None])

    def _guarded(self, growth: Array, pool: LinearPool, weights: Array) -> tuple[Array, Array]:
        """One model's growth, damped: the region's mean, and the units' deviations from it."""
        step, shared = self._step, growth.mean(axis=1)
        apart = growth - shared[:, None]
        if len(growth) == 1 or not self._parts.guard:
            return shared, apart
        patterns = stability.patterns(step.block)
        common, local = stability.roots(self._terms, patterns, pool.effects(weights, patterns))
        mean, per_year = step.periods.signals.mean[step.start], step.history.spans.per_year
        shared = mean + (shared - mean) * stability.damping(common, len(growth), per_year)
        apart *= stability.damping(local, len(growth))[:, None]
        if np.maximum(common, local) > stability.NOTED:
            step.caveats.append(Note("damped", "The fit is unstable, so its path was damped."))
        return np.where(np.isfinite(shared), shared, mean), np.where(np.isfinite(apart), apart, 0)
