"""Growth that was not observed, from the levels that were.

A unit's growth is its region's plus a deviation. Deviations over a window are taken as normal,
with the covariance that the region has shown so far, and each gap gets its conditional mean. That
splits the growth across a gap, carries a unit forward, and extends a young one backwards.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..._support.types import Array
from .smoothing import across_units


def _even(logs: Array) -> Array:
    """Growth by lag and unit, spread evenly across gaps; NaN beyond a unit's levels."""
    lags, seen = np.arange(len(logs))[:, None], ~np.isnan(logs)
    later = np.maximum.accumulate(np.where(seen, lags, 0))[:-1]
    earlier = np.minimum.accumulate(np.where(seen, lags, len(logs) - 1)[::-1])[-2::-1]
    ends = [np.take_along_axis(logs, places, axis=0) for places in (later, earlier)]
    return (ends[0] - ends[1]) / (earlier - later)


def _common(logs: Array, growth: Array) -> Array:
    """The region's growth by lag. Where no unit shows it, theirs is spread across the gap."""
    common = across_units(growth)
    if np.isnan(common).any():
        common = np.where(np.isnan(common), across_units(_even(logs)), common)
        common = np.nan_to_num(np.where(np.isnan(common), across_units(common), common))
    return common


def _without(shocks: Array, loads: Array) -> tuple[Array, Array]:
    """Shocks by unit and lag less their fit on `loads` (unit, gap, lag); the summed projections."""
    gram, (units, gaps, lags) = loads @ loads.swapaxes(1, 2), loads.shape
    diagonal = gram.reshape(units, -1)[:, :: gaps + 1]
    diagonal += diagonal == 0  # units with fewer gaps are padded with zeros
    gains = np.linalg.inv(gram) @ loads
    fitted = (loads @ shocks[..., None]).swapaxes(1, 2) @ gains
    return shocks - fitted[:, 0], loads.reshape(-1, lags).T @ gains.reshape(-1, lags)


class Filler:
    """Fills one region's windows, in order of time, learning the covariance as it goes."""

    def __init__(self, depth: int, discount: float) -> None:
        self._moments, self._units, self._discount = np.zeros((depth, depth)), 0.0, discount

    def fill(self, logs: Array) -> Array:
        """The unknown growth, in order of lag and unit, from log levels by lag and unit."""
        growth, order = logs[:-1] - logs[1:], len(logs) - 1
        unknown, common = np.isnan(growth), _common(logs, growth)
        deviations, gappy = growth - common[:, None], unknown.any(axis=0).nonzero()[0]
        doubt = np.zeros((order, order))
        if len(gappy):
            deviations[:, gappy], doubt = self._expected(logs.take(gappy, axis=1), common)
        # The doubt keeps filled values, which are smooth, from passing for observed ones.
        self._moments *= self._discount
        self._moments[:order, :order] += deviations @ deviations.T + doubt
        self._units = self._discount * self._units + logs.shape[1]
        return (deviations + common[:, None])[unknown]

    def _expected(self, logs: Array, common: Array) -> tuple[Array, Array]:
        """The conditional means of these units' deviations, and their summed covariance.

        Deviations are the covariance's Cholesky root times independent shocks. A young unit's
        shocks from before it began stay 0, and a gap takes the level that makes the rest smallest.
        """
        order, seen = len(common), ~np.isnan(logs)
        covariance = self._moments[:order, :order].copy()
        # One unit's worth of independent noise steadies a covariance from few units.
        noise = covariance[0, 0] / max(self._units, 1)
        covariance.flat[:: order + 1] += max(noise, 1e-13 * covariance.trace()) + 1e-16
        root = dpotrf(covariance / (self._units + 1), lower=True)[0]
        per_level = np.zeros((order + 1, order))
        per_level[:-1] = dtrtri(root, lower=True)[0].T
        per_level[1:] -= per_level[:-1]
        lived = np.logical_or.accumulate(seen[:0:-1])[::-1].T
        levels = logs - np.fmax.reduce(logs)
        levels[1:] += common.cumsum()[:, None]
        shocks, gaps = np.where(seen, levels, 0).T @ per_level * lived, lived > seen[:-1].T
        counts, doubt = gaps.sum(axis=1), np.diag((~lived).sum(axis=0))
        if len(some := counts.nonzero()[0]):
            lags = (~gaps[some]).argsort(kind="stable")[:, : counts.max()]
            used = gaps[some[:, None], lags, None] & lived[some, None]
            shocks[some], unknown = _without(shocks[some], per_level[lags] * used)
            doubt = doubt + unknown
        return root @ shocks.T, root @ doubt @ root.T
