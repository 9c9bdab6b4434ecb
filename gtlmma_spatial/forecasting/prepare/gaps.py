"""Growth that was not observed, from the levels that were.

A unit's growth is its region's plus a deviation. Deviations over a window of lags are taken as
normal, with the covariance that the region has shown so far, and each gap gets its conditional
mean. That splits the growth across a gap, carries a unit forward, and extends a young one back.

In this file the latest lag comes first, and n lags of growth go with n + 1 levels.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..._support.smoothing import average_over_units
from ..._support.types import Array


class GapFiller:
    """Fills one region's windows of lags, in order of time, learning the covariance as it goes.

    Parameters
    ----------
    n_lags : int
        The most lags that a window will have.
    discount : float
        What a window counts for in the covariance, against the next.
    """

    def __init__(self, n_lags: int, discount: float) -> None:
        self._discount = discount
        self._cross_products = np.zeros((n_lags, n_lags))
        self._n_units = 0.0

    def fill(self, logs: Array) -> Array:
        """Estimate the growth that one window of log levels leaves unknown, and learn from it.

        Parameters
        ----------
        logs : ndarray of shape (lags + 1, units)

        Returns
        -------
        ndarray of shape (unknown values,)
            In order of lag, and then of unit.
        """
        growth = logs[:-1] - logs[1:]
        n_lags = len(growth)
        unknown = np.isnan(growth)
        regional = _estimate_regional_growth(logs)
        deviations = growth - regional[:, None]
        uncertainty = np.zeros((n_lags, n_lags))
        gappy = np.flatnonzero(unknown.any(axis=0))
        if len(gappy):
            root = self._factorise_covariance(n_lags)
            deviations[:, gappy], uncertainty = _condition(logs.take(gappy, axis=1), regional, root)

        # Adding the uncertainty keeps filled values, which are smooth, from passing for observed.
        self._cross_products *= self._discount
        self._cross_products[:n_lags, :n_lags] += deviations @ deviations.T + uncertainty
        self._n_units = self._discount * self._n_units + logs.shape[1]
        return (deviations + regional[:, None])[unknown]

    def _factorise_covariance(self, n_lags: int) -> Array:
        """Compute the lower Cholesky root of the covariance of a unit's first lags."""
        cross_products = self._cross_products[:n_lags, :n_lags].copy()
        # One unit's worth of independent noise steadies a covariance from few units.
        noise = cross_products[0, 0] / max(self._n_units, 1)
        cross_products.flat[:: n_lags + 1] += max(noise, 1e-13 * cross_products.trace()) + 1e-16
        return dpotrf(cross_products / (self._n_units + 1), lower=True)[0]


def _estimate_regional_growth(logs: Array) -> Array:
    """Estimate the region's growth at each lag, from log levels of shape (lags + 1, units)."""
    regional = average_over_units(logs[:-1] - logs[1:])
    if not np.isnan(regional).any():
        return regional
    # Where no unit shows a lag, take the growth across the gap, and failing that the mean lag.
    regional = np.where(np.isnan(regional), average_over_units(_spread_evenly(logs)), regional)
    regional = np.where(np.isnan(regional), average_over_units(regional), regional)
    return np.nan_to_num(regional)


def _spread_evenly(logs: Array) -> Array:
    """Compute growth by lag and unit, spread evenly over gaps; NaN beyond a unit's levels."""
    lags = np.arange(len(logs))[:, None]
    observed = ~np.isnan(logs)
    later = np.maximum.accumulate(np.where(observed, lags, 0))[:-1]
    earlier = np.minimum.accumulate(np.where(observed, lags, len(logs) - 1)[::-1])[-2::-1]
    change = np.take_along_axis(logs, later, axis=0) - np.take_along_axis(logs, earlier, axis=0)
    return change / (earlier - later)


def _condition(logs: Array, regional: Array, root: Array) -> tuple[Array, Array]:
    """Condition some units' deviations on their observed levels.

    Deviations are `root` times independent shocks. A young unit's shocks from before it began
    stay 0, and each missing level takes the value that makes the other shocks smallest.

    Parameters
    ----------
    logs : ndarray of shape (lags + 1, units)
    regional : ndarray of shape (lags,)
        The region's growth.
    root : ndarray of shape (lags, lags)
        The lower Cholesky root of the deviations' covariance.

    Returns
    -------
    means : ndarray of shape (lags, units)
    covariance : ndarray of shape (lags, lags)
        The conditional covariances, summed over the units.
    """
    n_lags = len(regional)
    observed = ~np.isnan(logs)
    shocks_per_level = np.zeros((n_lags + 1, n_lags))
    shocks_per_level[:-1] = dtrtri(root, lower=True)[0].T
    shocks_per_level[1:] -= shocks_per_level[:-1]

    # Levels net of the region's path. Any base will do, and one near them keeps precision.
    net_levels = logs - np.fmax.reduce(logs)
    net_levels[1:] += regional.cumsum()[:, None]
    begun = np.logical_or.accumulate(observed[:0:-1])[::-1].T  # (units, lags)
    shocks = np.where(observed, net_levels, 0).T @ shocks_per_level * begun  # (units, lags)
    shock_covariance = np.diag((~begun).sum(axis=0))

    missing = begun & ~observed[:-1].T
    n_missing = missing.sum(axis=1)
    units = np.flatnonzero(n_missing)
    if len(units):
        missing_first = (~missing[units]).argsort(kind="stable")[:, : n_missing.max()]
        in_use = missing[units[:, None], missing_first, None] & begun[units, None]
        directions = shocks_per_level[missing_first] * in_use
        shocks[units], projections = _project_out(shocks[units], directions)
        shock_covariance = shock_covariance + projections
    return root @ shocks.T, root @ shock_covariance @ root.T


def _project_out(shocks: Array, directions: Array) -> tuple[Array, Array]:
    """Remove from each unit's shocks their least-squares fit on its own directions.

    Parameters
    ----------
    shocks : ndarray of shape (units, lags)
    directions : ndarray of shape (units, gaps, lags)
        A unit with fewer gaps than the others is padded with rows of zeros.

    Returns
    -------
    residuals : ndarray of shape (units, lags)
    projections : ndarray of shape (lags, lags)
        The projection matrices, summed over the units.
    """
    n_units, n_gaps, n_lags = directions.shape
    gram = directions @ directions.swapaxes(1, 2)
    diagonal = gram.reshape(n_units, -1)[:, :: n_gaps + 1]
    diagonal[diagonal == 0] = 1  # so that padding can be inverted
    pseudo_inverse = np.linalg.inv(gram) @ directions
    fitted = (directions @ shocks[..., None]).swapaxes(1, 2) @ pseudo_inverse
    projections = directions.reshape(-1, n_lags).T @ pseudo_inverse.reshape(-1, n_lags)
    return shocks - fitted[:, 0], projections
