"""A target's candidates and their weights, for a model that is linear in the terms.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *slot* is a region's or a file's position in
arrays of weights. The *offers* are the estimates that can be borrowed at one origin, by slot. A
*snapshot* is what was known of one region at a batch of origins. The *nodes* are a region's units
and, last, a *hub* that stands for their mean. A *term* is a regressor, and a *slow* term is one
that holds no lags. The *vote* is the averaged path's share of the forecast; the target's own path
has the rest. The *full* model has every lag, and the *short* one only the first few. The *seasonal
level* model forecasts from the season and a return to past means; the *seasonal share*, from 0 to
1, is its part in a forecast. A fit's *maturity*, from 0 to 1, is how much of a full history it was
fitted on.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.types import Array
from ...models.running import RunningEstimator
from ..combine import BlendedAutoregressions, blend_full_and_short, blend_seasonal_level
from ..fitting.fits import OwnFit
from ..forecasters.autoregression import Autoregression, compute_residuals, predict_first_step
from ..forecasters.base import Forecaster, Paths
from ..prepare.features import Features
from ..prepare.growth_snapshot import GrowthSnapshot
from . import trust
from .candidates import Candidates
from .offers import Offers
from .source import Source, Submodel, stack_params


class LinearCandidates(Candidates):
    """Fits from running sums. `fits` and `offers` have an entry for each of the origins."""

    def __init__(
        self,
        features: Features,
        snapshot: GrowthSnapshot,
        seasonal_level: Forecaster,
        estimator: RunningEstimator,
        fits: Sequence[OwnFit[Source]],
        offers: Sequence[Offers[Source]],
    ) -> None:
        target = snapshot.history.name
        self._snapshot = snapshot
        self._seasonal_level = seasonal_level
        self._estimator = estimator
        self._offers = offers
        self._offered_slots = [offered.list_candidates(target) for offered in offers]
        self._weighed_slots = self._offered_slots

        weights = [np.ones(1)] * len(fits)
        if max(map(len, self._offered_slots)) > 1:
            weights = self._weigh(features, fits)
        self.weights = np.full((len(fits), len(offers[0].slots)), np.nan)
        for index, row in enumerate(self.weights):
            row[self._offered_slots[index]] = 0
            row[self._weighed_slots[index]] = weights[index]

    def _weigh(self, features: Features, fits: Sequence[OwnFit[Source]]) -> list[Array]:
        """Shortlist the sources, choose each origin's weights among them, and count the vote.

        Return, for each origin, the weights of its shortlisted slots, the target's own first. It
        also sets `_weighed_slots` and `vote`.
        """
        snapshot = self._snapshot
        own_fits = [fit.source for fit in fits]
        window = features.select_weighing_window(snapshot)
        self._weighed_slots = [
            trust.shortlist(offered, snapshot.history.name, own, snapshot.terms, n_lags)
            for offered, own, n_lags in zip(self._offers, own_fits, window.n_lags, strict=True)
        ]
        candidates = self._get_sources(self._weighed_slots)
        likeness = trust.measure_likeness(snapshot, candidates)

        params = stack_params(candidates, snapshot.terms, list(map(Submodel, window.n_lags)))
        residuals = compute_residuals(snapshot, window, self._estimator, params)
        residuals = residuals.reshape(*residuals.shape[:2], -1)  # (origins, candidates, rows)
        weights = []
        for index, sources in enumerate(candidates):
            columns = residuals[index, : len(sources)].T
            window_share = len(window.terms[index]) / snapshot.spans.weighing_window
            penalty = fits[index].penalty
            weights.append(
                trust.choose_weights(sources, likeness[index], columns, penalty, window_share)
            )
        self.vote = np.array(list(map(trust.count_votes, own_fits, likeness, weights)))
        return weights

    def _get_sources(self, slots: Sequence[Array]) -> list[list[Source]]:
        """Get the sources in each origin's slots."""
        return [
            [offered.by_slot[slot] for slot in row.tolist()]
            for offered, row in zip(self._offers, slots, strict=True)
        ]

    def predict(self, weights: Array, covariates: bool = True) -> Paths:
        """Predict log growth, of shape (origins, steps, nodes), by a weighted average.

        `weights` has the shape (origins, slots), with NaN for a slot without estimates. If
        `covariates` is False, each candidate is cut down to a model without them.
        """
        # The shortlist's factorisations are at hand, even if some of it got no weight.
        slots = self._weighed_slots
        if weights is not self.weights:
            slots = [np.flatnonzero(row > 0) for row in weights]
        shares = [row[used] for row, used in zip(weights, slots, strict=True)]
        autoregressions = make_autoregressions(
            self._snapshot, self._estimator, self._get_sources(slots), shares, covariates
        )
        return blend_seasonal_level(self._snapshot, autoregressions, self._seasonal_level)

    def predict_each(self) -> Array:
        """Predict one step of log growth by each candidate alone: (origins, units, slots).

        It is NaN for a slot without estimates.
        """
        snapshot = self._snapshot
        sources = self._get_sources(self._offered_slots)
        # Candidates take the place of steps, so that one blend serves them all.
        full, short = (
            Paths(predict_first_step(snapshot, self._estimator, params))
            for params in _stack_full_and_short(snapshot, sources)
        )
        growth = blend_full_and_short(snapshot, full, short).values[..., :-1]
        predictions = np.full((*snapshot.units.shape, self.weights.shape[1]), np.nan)
        for index, slots in enumerate(self._offered_slots):
            predictions[index][:, slots] = growth[index, : len(slots)].T
        return predictions


def make_autoregressions(
    snapshot: GrowthSnapshot,
    estimator: RunningEstimator,
    sources: Sequence[Sequence[Source]],
    weights: Sequence[Array],
    covariates: bool = True,
) -> BlendedAutoregressions:
    """Make the forecaster that averages each origin's `sources` by that origin's `weights`."""
    full, short = _stack_full_and_short(snapshot, sources, covariates)
    padded_weights = np.zeros(full.shape[:2])
    maturity = np.empty(len(weights))
    for index, (candidates, shares) in enumerate(zip(sources, weights, strict=True)):
        padded_weights[index, : len(shares)] = shares
        maturity[index] = shares @ [source.maturity for source in candidates]
    return BlendedAutoregressions(
        full=Autoregression(estimator, full, padded_weights),
        short=Autoregression(estimator, short, padded_weights),
        maturity=maturity,
    )


def _stack_full_and_short(
    snapshot: GrowthSnapshot, sources: Sequence[Sequence[Source]], covariates: bool = True
) -> list[Array]:
    """Stack the sources' parameters for the lags that the target has: in full, and then short.

    Both arrays have the shape (origins, candidates, parameters).
    """
    n_lags = [snapshot.history.count_lags(start) for start in snapshot.starts.tolist()]
    return [
        stack_params(sources, snapshot.terms, [Submodel(n, short, covariates) for n in n_lags])
        for short in (False, True)
    ]
