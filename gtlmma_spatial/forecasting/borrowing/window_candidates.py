"""A target's candidates and their weights, for any model that is fitted on a window of rows.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *slot* is a region's or a file's position in
arrays of weights. The *offers* are the estimates that can be borrowed at one origin, by slot. A
*snapshot* is what was known of one region at a batch of origins. The *nodes* are a region's units
and, last, a *hub* that stands for their mean. The *vote* is the averaged path's share of the
forecast; the target's own path has the rest. The *seasonal level* model forecasts from the season
and a return to past means; the *seasonal share*, from 0 to 1, is its part in a forecast.
"""

import numpy as np

from ..._support.types import Array
from ...models.arrays import ArrayFit
from ..combine import blend_seasonal_level
from ..forecasters.base import Forecaster, Paths
from ..forecasters.working_model import WorkingModelAverage
from ..prepare.features import Features
from ..prepare.growth_snapshot import GrowthSnapshot
from ..prepare.window_rows import build_prediction_rows, build_training_rows
from . import trust
from .candidates import Candidates
from .offers import Offers
from .source import Source


class WindowCandidates(Candidates):
    """The target's `own` fit and the others' estimates at one origin, weighed on its rows."""

    def __init__(
        self,
        features: Features,
        snapshot: GrowthSnapshot,
        seasonal_level: Forecaster,
        own: ArrayFit,
        offers: Offers[Source],
    ) -> None:
        self._snapshot = snapshot
        self._seasonal_level = seasonal_level
        self._slots = offers.list_candidates(snapshot.history.name)
        self._n_lags = snapshot.terms.count_own_lags(own.estimates.variables)
        rows, self._y = build_training_rows(features, int(snapshot.origins[0]), self._n_lags)
        candidates = [offers.by_slot[slot] for slot in self._slots.tolist()]
        borrowed = [source.estimates for source in candidates[1:] if source.estimates]
        self._pool = own.bind(rows, [own.estimates, *borrowed])

        weights = np.ones(1)
        if borrowed:
            residuals = self._y[:, None] - self._pool.predict_fitted_rows()
            (likeness,) = trust.measure_likeness(snapshot, [candidates])
            window_share = min(candidates[0].n_periods / snapshot.spans.weighing_window, 1)
            weights = trust.choose_weights(
                candidates, likeness, residuals, own.penalty, window_share
            )
            self.vote = np.array([trust.count_votes(candidates[0], likeness, weights)])
        self.weights = np.full((1, len(offers.slots)), np.nan)
        self.weights[0, self._slots] = weights

    def predict(self, weights: Array, covariates: bool = True) -> Paths:
        """Predict log growth, of shape (1, steps, nodes), by `weights` of shape (1, slots).

        `covariates` is ignored, since a window's model cannot go without them.
        """
        average = WorkingModelAverage(self._pool, weights[0, self._slots], self._n_lags, self._y)
        return blend_seasonal_level(self._snapshot, average, self._seasonal_level)

    def predict_each(self) -> Array:
        """Predict one step of log growth by each candidate alone: (1, units, slots).

        It is NaN for a unit that cannot be forecast, and for a slot without estimates.
        """
        snapshot = self._snapshot
        growth = self._pool.predict(build_prediction_rows(snapshot, snapshot.lags, 0, self._n_lags))
        predictions = np.full((*snapshot.units.shape, self.weights.shape[1]), np.nan)
        predictions[0][np.ix_(snapshot.units[0], self._slots)] = growth[: snapshot.units.sum()]
        return predictions
