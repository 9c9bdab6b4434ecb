"""How far a target trusts each source, and the weights that follow.

A year of rows can judge one step, but not a path a year long. Estimates from another kind of series
may pass that test and run wild when iterated. So trust also asks how alike two series are.

The *target* is the region that is forecast, and a *source* is another region's estimates. A
*candidate* is the target's own fit, or a source's estimates applied to the target's units. A *slot*
is a region's or a file's position in arrays of weights. The *offers* are the estimates that can be
borrowed at one origin, by slot. A *snapshot* is what was known of one region at a batch of origins.
*Noise* is the mean absolute size of recent one-step errors, in logs. *Persistence* is the
first-order autocorrelation of growth. The *penalty* is what the Mallows criterion charges the
target's own fit for having seen its y. The *vote* is the averaged path's share of the forecast; the
target's own path has the rest.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._support.types import Array
from ...averaging import Criterion
from .. import constants
from ..prepare.growth_snapshot import GrowthSnapshot
from ..prepare.terms import Terms
from .offers import Offers
from .source import Source, Submodel


def shortlist(offers: Offers[Source], target: str, own: Source, terms: Terms, n_lags: int) -> Array:
    """List the slots of the target, and of the trusted sources that suit its rows best."""
    slots = offers.list_candidates(target)
    if len(slots) <= 1 + constants.SHORTLIST or own.precision is None:
        return slots
    params = offers.tabulate(n_lags, lambda source: source.restrict(terms, Submodel(n_lags)))
    gaps = params - own.params
    distances = np.vecdot(gaps @ own.precision, gaps) + len(own.params)
    distances /= offers.tabulate("trust", lambda source: source.trust) ** 2
    distances = distances[offers.filled_slots != slots[0]]
    # Sources that tie for the last place all stay, so that rounding does not choose among them.
    furthest = np.partition(distances, constants.SHORTLIST - 1)[constants.SHORTLIST - 1]
    return slots[np.append(True, distances <= furthest * (1 + 1e-6))]


def measure_likeness(
    snapshot: GrowthSnapshot, candidates: Sequence[Sequence[Source]]
) -> list[Array]:
    """Measure from 0 to 1 how like the target's series each source's is.

    It is a Gaussian kernel in persistence and log noise, which narrows as the target's own become
    known. What is unknown counts as alike.

    Parameters
    ----------
    snapshot : GrowthSnapshot
    candidates : sequence of sequence of Source
        At each origin, the target's own fit and then the sources.

    Returns
    -------
    list of ndarray of shape (sources,)
    """
    n_periods = snapshot.statistics.count_recent_periods(snapshot.starts)
    _, n_pairs = snapshot.statistics.estimate_persistence(snapshot.starts)
    likeness = []
    for index, sources in enumerate(candidates):
        traits = np.array([_describe_series(source) for source in sources])
        smoother, noisier = np.nan_to_num(traits[1:] - traits[0]).T
        gap = np.maximum(smoother, -constants.ROUGHER_DISTANCE * smoother)
        distance = gap**2 * n_pairs[index] / (constants.PERSISTENCE_SCALE**2 * n_pairs[index] + 1)
        distance += (noisier / constants.NOISE_SCALE) ** 2 * n_periods[index]
        likeness.append(np.exp(-np.minimum(distance / 2, 20)))  # never 0, which would be divided by
    return likeness


def _describe_series(source: Source) -> tuple[float, float]:
    """Give a source's persistence as Fisher's z, and its log noise; NaN where unknown."""
    if source.record is None:
        return np.nan, np.nan
    persistence = min(max(source.record.persistence, -0.95), 0.95)
    return math.atanh(persistence), math.log(math.hypot(*source.record.noise) + 1e-300)


def choose_weights(
    candidates: Sequence[Source],
    likeness: Array,
    residuals: Array,
    penalty: float,
    window_share: float = 1.0,
) -> Array:
    """Minimise the Mallows criterion, with a pull towards each candidate's trust.

    The pull is for candidates that the rows cannot tell apart. A source has less trust the less it
    is like the target, and the worse it does than the best. An absurd one plays no part.

    Parameters
    ----------
    candidates : sequence of Source
        The target's own fit first.
    likeness : ndarray of shape (candidates - 1,)
    residuals : ndarray of shape (rows, candidates)
    penalty : float
        That of the target's own fit.
    window_share : float
        How much of a full weighing window the rows cover, up to 1.

    Returns
    -------
    ndarray of shape (candidates,)
    """
    if len(candidates) == 1:
        return np.ones(1)
    losses = np.einsum("ij,ij->j", residuals, residuals)
    losses[0] += 2 * penalty
    admitted = losses <= constants.REFUSED_LOSS * losses.min()
    admitted[0] = True

    # The target counts as being as alike as its best source, so that likeness only ranks sources.
    likeness = np.append(likeness[admitted[1:]].max(initial=1e-9), likeness)
    trust = likeness * [candidate.trust for candidate in candidates]
    # A young target's few rows cannot tell a bad source from an unusual period.
    excess = (losses - losses.min()) / (constants.TOLERATED_PENALTIES * penalty + 1e-300)
    excess = np.minimum(window_share * excess, 4)
    trust[1:] *= np.exp(-(excess[1:] ** 2))
    trust = trust[admitted]
    pull = constants.PULL * max(penalty, 1e-30) * trust.max() / trust

    weights = np.zeros(len(candidates))
    criterion = Criterion(residuals[:, admitted], penalty, pull)
    weights[admitted] = criterion.choose_weights(quick=True)
    return weights


def count_votes(own: Source, likeness: Array, weights: Array) -> tuple[float, float]:
    """Count the average's share in the region's mean growth, and in the units' deviations.

    The rest goes to the target's own path. Each source that has weight has a vote, as far as it is
    alike. The target has one too, unless it has no growth to fit on. How units move around their
    region carries over between markets more readily than where the region is heading, so for that
    only a very like source has much of a vote.

    Parameters
    ----------
    own : Source
    likeness : ndarray of shape (sources,)
    weights : ndarray of shape (1 + sources,)
    """
    has_weight = np.minimum(weights[1:] / constants.FULL_VOTE_WEIGHT, 1)
    for_own = 1 if own.n_periods else 1e-300
    regional = has_weight @ likeness**constants.REGIONAL_VOTE_POWER
    local = has_weight @ likeness
    return regional / (regional + for_own), local / (local + for_own)
