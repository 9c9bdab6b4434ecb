"""The weighted average of several spatial autoregressions that are linear in the terms.

An *origin* is the last period whose y a forecast may use. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period. A *snapshot* is what
was known of one region at a batch of origins. A *candidate* is the target's own fit, or a source's
estimates applied to the target's units. The *nodes* are a region's units and, last, a *hub* that
stands for their mean. A *term* is a regressor, and a *slow* term is one that holds no lags. A
unit's *deviation* is its distance from the *regional* value, the mean over units. The *full* model
has every lag, and the *short* one only the first few.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._support.types import Array
from ...models.running import RunningEstimator
from .. import constants
from ..prepare.features import WeighingWindow
from ..prepare.growth_snapshot import GrowthSnapshot
from . import stability
from .base import Forecaster, Paths, note_origins


@dataclass(frozen=True)
class Autoregression(Forecaster):
    """Each step's growth is the weighted sum of the candidates' reduced forms.

    The full and the short model are both of this class. The short one has zeros for the long lags.

    Attributes
    ----------
    estimator : RunningEstimator
        It knows the reduced form, such as (I - rho W)^-1.
    params : ndarray of shape (origins, candidates, parameters)
        The intercept, the terms' slopes, and then the model's own parameters, such as rho.
    weights : ndarray of shape (origins, candidates)
    """

    estimator: RunningEstimator
    params: Array
    weights: Array

    def predict(self, snapshot: GrowthSnapshot) -> Paths:
        """Predict log growth, of shape (origins, steps, nodes), damped if it is unstable."""
        with np.errstate(over="ignore", invalid="ignore"):  # damping discards what overflows
            growth = self.iterate(snapshot)
            return self._damp(snapshot, growth) if snapshot.n_steps > 1 else Paths(growth)

    def iterate(self, snapshot: GrowthSnapshot) -> Array:
        """Predict growth by origin, step and node, without any damping.

        It equals building all the terms at each step, but applies the slopes to the lags directly.
        """
        terms = snapshot.terms
        intercepts, slopes, extra = _split_params(self.estimator, self.params)
        intercepts = intercepts * self.weights[..., None]
        slopes = slopes * self.weights[..., None]
        reduced_form = self._build_reduced_form(snapshot, extra)
        n_lags = terms.last_lags[slopes.any(axis=(0, 1)) & ~terms.is_slow].max(initial=1)
        on_own, on_neighbours, on_region = (
            slopes @ weights[:, :n_lags] for weights in terms.lag_weights_by_kind.values()
        )  # each (origins, candidates, lags)
        on_slow = slopes[..., terms.is_slow]

        # Time runs backwards along the second axis, so that any slice of it is a window of lags.
        n_steps = snapshot.n_steps
        future = np.empty((len(slopes), n_steps, snapshot.lags.shape[2]))
        growth = np.concatenate([future, snapshot.lags[:, :n_lags]], axis=1)
        neighbours = np.concatenate([future, snapshot.neighbour_lags[:, :n_lags]], axis=1)
        regional = growth[..., -1:].copy()
        for step in range(n_steps):
            now = n_steps - 1 - step
            lags = slice(now + 1, now + 1 + n_lags)
            signal = on_slow @ snapshot.slow_terms[:, step]  # (origins, candidates, nodes)
            signal += intercepts + on_region @ regional[:, lags]
            signal += on_own @ growth[:, lags]
            signal += on_neighbours @ neighbours[:, lags]
            growth[:, now] = reduced_form(signal[:, :, None]).sum(axis=1)[:, 0]
            if now:
                neighbours[:, now] = snapshot.average_neighbours(growth[:, now])
                regional[:, now, 0] = snapshot.average_over_units(growth[:, now])
        return growth[:, :n_steps][:, ::-1]

    def _build_reduced_form(
        self, snapshot: GrowthSnapshot, extra: Array
    ) -> Callable[[Array], Array]:
        """Build the map from signals to growth, both of shape (origins, candidates, 1, nodes).

        `extra` holds the model's own parameters, such as rho, by origin and candidate.
        """
        if "neighbours" not in snapshot.muted:
            return self.estimator.build_reduced_form(snapshot.graphs, extra)
        # With the region's mean for everyone's neighbours, only that mean is multiplied.
        gains = self.estimator.compute_gains(extra, np.ones((len(extra), 1))).swapaxes(1, 2)
        return lambda signal: signal + (gains[..., None] - 1) * snapshot.average_neighbours(signal)

    def _damp(self, snapshot: GrowthSnapshot, growth: Array) -> Paths:
        """Damp the regional path towards its long-run mean, and the deviations towards 0."""
        _, slopes, extra = _split_params(self.estimator, self.params)
        list_eigenvalues = cache(stability.list_pattern_eigenvalues)
        eigenvalues = np.array([list_eigenvalues(graph) for graph in snapshot.graphs.blocks])
        effects = self.estimator.compute_gains(extra, eigenvalues) @ (
            slopes * self.weights[..., None]
        )
        regional_root, local_root = stability.find_roots(snapshot.terms, eigenvalues, effects)

        regional = snapshot.average_over_units(growth)
        deviations = growth - regional[..., None]
        deviations *= stability.compute_damping(local_root, 1.0, snapshot.n_steps)[..., None]
        deviations[~np.isfinite(deviations)] = 0

        long_run = snapshot.long_run_growth[:, None]
        limit = stability.limit_regional_root(snapshot.spans.per_year)
        gap = (regional - long_run) * stability.compute_damping(
            regional_root, limit, snapshot.n_steps
        )
        gap[~np.isfinite(gap)] = 0

        unstable = np.maximum(regional_root, local_root) > constants.NOTED_ROOT
        noted = snapshot.origins[unstable & (snapshot.steps > 1)]
        notes = note_origins(noted, stability.UNSTABLE)
        damping = np.nan_to_num(regional - long_run - gap, nan=1).clip(-1, 1)
        return Paths((long_run + gap)[..., None] + deviations, notes, damping)


def predict_first_step(
    snapshot: GrowthSnapshot, estimator: RunningEstimator, params: Array
) -> Array:
    """Predict each candidate's growth in the period after the start.

    Parameters
    ----------
    snapshot : GrowthSnapshot
    estimator : RunningEstimator
    params : ndarray of shape (origins, candidates, parameters)

    Returns
    -------
    ndarray of shape (origins, candidates, nodes)
    """
    intercepts, slopes, extra = _split_params(estimator, params)
    signal = intercepts + slopes @ snapshot.build_terms(snapshot.lags)
    return estimator.build_reduced_form(snapshot.graphs, extra)(signal[:, :, None])[:, :, 0]


def compute_residuals(
    snapshot: GrowthSnapshot, window: WeighingWindow, estimator: RunningEstimator, params: Array
) -> Array:
    """Compute each candidate's one-step residuals on the periods of a weighing window.

    Parameters
    ----------
    snapshot : GrowthSnapshot
        Its graph at each origin serves all the periods.
    window : WeighingWindow
    estimator : RunningEstimator
    params : ndarray of shape (origins, candidates, parameters)

    Returns
    -------
    ndarray of shape (origins, candidates, periods, nodes)
        It is 0 where there is no y.
    """
    intercepts, slopes, extra = _split_params(estimator, params)
    n_origins, n_periods, n_nodes = window.y.shape
    signal = np.zeros((n_origins, params.shape[1], n_periods, n_nodes))
    for index, terms in enumerate(window.terms):
        signal[index, :, : len(terms)] = (slopes[index] @ terms).swapaxes(0, 1)
    signal += intercepts[..., None]
    fitted = estimator.build_reduced_form(snapshot.graphs, extra)(signal)
    residuals = np.subtract(np.nan_to_num(window.y)[:, None], fitted, order="C")
    residuals *= ~np.isnan(window.y)[:, None]
    return residuals


def _split_params(estimator: RunningEstimator, params: Array) -> list[Array]:
    """Split the last axis into the intercept, the terms' slopes and the model's own parameters."""
    return np.split(params, [1, params.shape[-1] - len(estimator.extra)], axis=-1)
