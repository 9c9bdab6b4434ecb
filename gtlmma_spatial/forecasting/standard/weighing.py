"""Choosing a target's weights."""

from collections.abc import Sequence

import numpy as np

from ..._support.types import Array
from ...averaging import Criterion
from ..shelf import Others
from .fits import SummedFit
from .moment import Moment
from .moments import Moments
from .offers import Offer, parameters


def criterion(
    step: Moment, offers: Sequence[Offer], residuals: Array, penalty: float, charged: float = 1.0
) -> Criterion:
    """The criterion, with a pull towards each candidate's trust. `charged` scales the penalty.

    The pull is for candidates that the rows cannot tell apart, so a source that does clearly
    worse than the best loses its trust.
    """
    parts, trust = step.history.spans.parts, np.array([offer.trust for offer in offers])
    if not parts.pull:
        return Criterion(residuals, charged * penalty)
    alone = np.einsum("ij,ij->j", residuals, residuals)
    alone[0] += 2 * charged * penalty
    excess = (alone - alone.min()) / (parts.tolerance * (0.05 * alone.min() + 4 * penalty) + 1e-300)
    trust[1:] *= np.exp(-(np.minimum(excess[1:], 3.5) ** 2))
    return Criterion(
        residuals, charged * penalty, parts.pull * max(penalty, 1e-30) * trust.max() / trust
    )


def shortlist(fit: SummedFit, others: Others, order: int) -> Array:
    """The target, and the trusted sources whose estimates suit its rows best."""
    own, most = fit.offer, fit.terms.spans.parts.shortlist
    if len(others.offers) <= most or (precision := own.precision) is None:
        return np.arange(1 + len(others.offers))
    gaps = others.table(order, lambda offer: offer.cut(fit.terms, order)) - own.values
    distances = np.vecdot(gaps @ precision, gaps) + len(own.values)
    distances /= others.table("trust", lambda offer: offer.trust) ** 2
    # Sources that tie for the last place all stay, so that rounding does not choose among them.
    listed = distances <= np.partition(distances, most - 1)[most - 1] * (1 + 1e-6)
    return np.append(0, 1 + np.flatnonzero(listed))


def weigh(
    moments: Moments, fits: Sequence[SummedFit], offers: Sequence[Sequence[Offer]]
) -> tuple[list[Array], list[Offer]]:
    """At each moment the weights, and the target's own offer, drawn in if it is young."""
    terms, running, orders = moments.history.terms, fits[0].running, moments.judged[0]

    def residuals(rows: Sequence[Sequence[Offer]]) -> Array:
        found = moments.residuals(running, parameters(rows, terms, orders))
        return found.reshape(*found.shape[:2], -1)

    def shares(place: int, row: Sequence[Offer], charged: float = 1.0) -> Array:
        if len(row) == 1:
            return np.ones(1)
        step, own, penalty = moments.steps[place], errors[place, : len(row)].T, fits[place].penalty
        return criterion(step, row, own, penalty, charged).weights(quick=True)

    errors = residuals(offers)
    weights = [shares(place, row) for place, row in enumerate(offers)]
    drawn = list(map(_drawn, fits, offers, weights))
    own = [pair[0] if pair else fit.offer for pair, fit in zip(drawn, fits, strict=True)]
    if any(drawn):
        errors[:, :1] = residuals([[offer] for offer in own])
        for place, pair in enumerate(drawn):
            if pair:
                weights[place] = shares(place, [pair[0], *offers[place][1:]], pair[1])
    return weights, own


def _drawn(fit: SummedFit, offers: Sequence[Offer], shares: Array) -> tuple[Offer, float] | None:
    """The target's fit drawn towards the sources that kept weight, and its own share."""
    prior = fit.terms.spans.parts.drawn_years / 2 * fit.terms.spans.seasoned
    if not 0 < fit.periods < prior:  # a grown fit gains nothing by it
        return None
    useful = [
        k
        for k, one in enumerate(offers)
        if k and shares[k] and one.triangle is not None and one.triangle[0]
    ]
    if not useful:
        return None
    own = fit.offer.drawn([offers[k] for k in useful], shares[useful], prior / fit.periods)
    return (own, fit.periods / (fit.periods + prior)) if fit.running.admits(own.values) else None
