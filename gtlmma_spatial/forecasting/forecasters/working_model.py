"""The weighted average of any working model's fits, which is iterated one origin at a time.

An *origin* is the last period whose y a forecast may use. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period. A *snapshot* is what
was known of one region at a batch of origins. A *candidate* is the target's own fit, or a source's
estimates applied to the target's units. The *nodes* are a region's units and, last, a *hub* that
stands for their mean.
"""

from dataclasses import dataclass

import numpy as np

from ..._support.types import Array
from ...models.arrays import CandidatePool
from .. import constants
from ..prepare.growth_snapshot import GrowthSnapshot
from ..prepare.window_rows import build_prediction_rows
from .base import Forecaster, Paths, note_origins
from .stability import RAN_AWAY


@dataclass(frozen=True)
class WorkingModelAverage(Forecaster):
    """A model that was fitted on a window of stacked rows. Its snapshot has one origin.

    No root can be read off such a model, so its growth is held to the range that it was fitted on.

    Attributes
    ----------
    pool : CandidatePool
        The candidates, bound to the target's rows.
    weights : ndarray of shape (candidates,)
    n_lags : int
        The own lags that the model was fitted with.
    training_y : ndarray of shape (rows,)
        The growth that it was fitted on.
    """

    pool: CandidatePool
    weights: Array
    n_lags: int
    training_y: Array

    def predict(self, snapshot: GrowthSnapshot) -> Paths:
        """Predict log growth, of shape (1, steps, nodes), feeding each step into the lags.

        The region's mean and the units' deviations from it are each held within a limit, with a
        note if either was reached.
        """
        regional_limit = constants.GROWTH_CAP * np.sqrt(np.mean(self.training_y**2))
        local_limit = np.abs(self.training_y).max()
        lags = snapshot.lags
        path = np.zeros((1, snapshot.n_steps, lags.shape[2]))
        notes = []
        for step in range(snapshot.n_steps):
            rows = build_prediction_rows(snapshot, lags, step, self.n_lags)
            growth = self.pool.predict_average(rows, self.weights)
            regional = growth.mean()
            deviations = growth - regional
            if not (abs(regional) <= regional_limit and np.abs(deviations).max() <= local_limit):
                notes = note_origins(snapshot.origins, RAN_AWAY)
                regional = np.clip(regional, -regional_limit, regional_limit)
                growth = regional + np.clip(deviations, -local_limit, local_limit)
            path[0, step, snapshot.graphs.present[0]] = np.nan_to_num(growth)
            lags = np.concatenate([path[:, step, None], lags[:, :-1]], axis=1)
        return Paths(path, notes)
