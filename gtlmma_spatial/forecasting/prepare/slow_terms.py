"""The values of the terms that hold no lags: trends, seasons and covariates.

An *origin* is the last period whose y a forecast may use. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period.

A covariate is standardised by each unit's own mean and standard deviation. It gives two terms: the
unit's score less the region's mean score, and that mean. A missing value counts as 0.
"""

import numpy as np

from ..._support.smoothing import average_over_units
from ..._support.types import Array
from .seasons import estimate_excess_by_season
from .statistics import RegionStatistics
from .terms import Terms


def compute_slow_terms(
    terms: Terms, statistics: RegionStatistics, starts: Array, units: Array, x_periods: Array
) -> Array:
    """Compute the slow terms for each step of some paths, in the order of `Terms.by_name`.

    Parameters
    ----------
    terms : Terms
    statistics : RegionStatistics
    starts : ndarray of shape (origins,)
        The period from which each path starts. Means and trends are those known then.
    units : ndarray of shape (origins, units)
        Which units make up the region then.
    x_periods : ndarray of shape (origins, steps)
        The period whose covariates each step takes.

    Returns
    -------
    ndarray of shape (origins, steps, slow terms, units)
    """
    n_steps = x_periods.shape[1]
    columns = [statistics.unit_trend[starts, None]]
    if terms.with_seasons:
        spans = terms.spans
        excess = estimate_excess_by_season(
            statistics.regional_growth, spans.year, spans.history_discount
        )
        periods = starts[:, None] + np.arange(1, n_steps + 1)
        columns += [excess[starts[:, None], (periods - lag) % spans.year, None] for lag in (0, 1)]
    if terms.covariates:
        x = statistics.x_latest[x_periods.clip(0, len(statistics.x_latest) - 1)]
        x[x_periods < 0] = np.nan  # (origins, steps, units, covariates)
        # The inverse hyperbolic sine is linear near 0, and tames an outlier.
        distance = x - statistics.x_mean[starts, None]
        scores = np.arcsinh(distance / statistics.x_deviation[starts, None])
        mean_score = _average_covariates(np.where(units[:, None, :, None], scores, np.nan))
        blocks = [scores - mean_score, np.broadcast_to(mean_score, x.shape)]
        if terms.with_raw_covariates:
            blocks.append(np.where(np.isnan(x), _average_covariates(x), x))
        values = np.nan_to_num(np.concatenate(blocks, axis=3))
        columns += list(np.moveaxis(values, 3, 0))
    shape = (len(starts), n_steps, units.shape[1])
    return np.stack([np.broadcast_to(column, shape) for column in columns], axis=2)


def _average_covariates(x: Array) -> Array:
    """Average x of shape (origins, steps, units, covariates) over units, keeping that axis."""
    return average_over_units(x.swapaxes(2, 3))[:, :, None]
