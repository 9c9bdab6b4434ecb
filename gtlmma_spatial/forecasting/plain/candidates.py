"""A target's candidates on one window, weighed by the paper's criterion.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *slot* is a region's or a file's position in
arrays of weights. The *offers* are the estimates that can be borrowed at one origin, by slot.
"""

import numpy as np

from ..._support.types import Array
from ...averaging import Criterion
from ...data.estimates import Estimates
from ...models.arrays import ArrayFit
from ..borrowing.candidates import Candidates
from ..borrowing.offers import Offers
from ..forecasters.base import Paths
from .window import Window


class PlainCandidates(Candidates):
    """The target's `own` fit and the others' estimates, at one origin."""

    def __init__(self, window: Window, own: ArrayFit, offers: Offers[Estimates]) -> None:
        self._window = window
        self._slots = offers.list_candidates(window.history.name)
        borrowed = [offers.by_slot[slot] for slot in self._slots[1:].tolist()]
        self._pool = own.bind(window.rows, [own.estimates, *borrowed])
        if borrowed:
            fitted, self._first_step = self._pool.predict_fitted_and_new(window.next_rows)
            weights = Criterion(window.y[:, None] - fitted, own.penalty).choose_weights(quick=True)
        else:
            self._first_step = self._pool.predict(window.next_rows)
            weights = np.ones(1)
        self.weights = np.full((1, len(offers.slots)), np.nan)
        self.weights[0, self._slots] = weights

    def predict(self, weights: Array, covariates: bool = True) -> Paths:
        """Predict the transformed y, of shape (1, horizons, usable units), step by step.

        `weights` has the shape (1, slots). Each step's average becomes a lag of the next.
        `covariates` is ignored, since a window's model cannot go without them.
        """
        shares = weights[0, self._slots]
        path = [self._first_step[:, shares > 0] @ shares[shares > 0]]
        rows = self._window.next_rows
        for horizon in range(2, self._window.horizons[0] + 1):
            rows = self._window.advance_rows(rows, path[-1], horizon)
            path.append(self._pool.predict_average(rows, shares))
        return Paths(np.array([path]))

    def predict_each(self) -> Array:
        """Predict the next transformed y by each candidate alone: (1, units, slots).

        It is NaN for a unit that cannot be predicted, and for a slot without estimates.
        """
        units = self._window.units
        predictions = np.full((*units.shape, self.weights.shape[1]), np.nan)
        predictions[0][np.ix_(units[0], self._slots)] = self._first_step
        return predictions
