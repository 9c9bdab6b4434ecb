"""Growth that was not observed, from the levels that were.

A unit's growth is its region's plus a deviation. Deviations over a window are taken as normal,
with the covariance that the region has shown so far, and each gap gets its conditional mean. That
splits the growth across a gap, carries a unit forward, and extends a young one backwards.
"""

import numpy as np

from ..._support.types import Array
from .signals import across_units


def _spans(seen: Array) -> Array:
    """For patterns of levels seen, the latest first: which growth rates each known sum covers.

    Row j is the sum from level j back to the level seen before it, or zero if there is none.
    """
    size = seen.shape[1] - 1
    places = np.where(seen, np.arange(size + 1), size + 1)
    before = np.minimum.accumulate(places[:, ::-1], axis=1)[:, -2::-1]
    lag, known = np.arange(size), seen[:, :-1] & (before <= size)
    return (known[..., None] & (lag >= lag[:, None]) & (lag < before[..., None])).astype(float)


def _known_sums(logs: Array, lengths: Array) -> Array:
    """By unit, the growth over each row of its spans, which have these lengths."""
    lag, levels = np.arange(len(logs) - 1), np.nan_to_num(logs.T)
    return levels[:, :-1] - np.take_along_axis(levels, lag + lengths.astype(int), axis=1)


def _common(logs: Array) -> Array:
    """The region's growth by lag. Where no unit shows it, theirs is spread across the gap."""
    common = across_units(logs[:-1] - logs[1:])
    if np.isnan(common).any():
        spans = _spans(~np.isnan(logs.T))
        rates = _known_sums(logs, spans.sum(axis=2)) / np.maximum(spans.sum(axis=2), 1)
        even = np.where(spans.any(axis=1), np.einsum("uj,ujk->uk", rates, spans), np.nan)
        common = np.where(np.isnan(common), across_units(even.T), common)
    return np.nan_to_num(np.where(np.isnan(common), across_units(common), common))


class Filler:
    """Fills one region's windows, in order of time, learning the covariance as it goes."""

    def __init__(self, depth: int, discount: float) -> None:
        self._moments, self._units, self._discount = np.zeros((depth, depth)), 0.0, discount

    def fill(self, logs: Array) -> Array:
        """Growth by lag and unit, from log levels by lag and unit with gaps."""
        common, order = _common(logs), len(logs) - 1
        deviations, gappy = logs[:-1] - logs[1:] - common[:, None], np.isnan(logs).any(axis=0)
        doubt = np.zeros((order, order))
        if gappy.any():
            deviations[:, gappy], doubt = self._expected(logs[:, gappy], common)
        # The doubt keeps filled values, which are smooth, from passing for observed ones.
        self._moments *= self._discount
        self._moments[:order, :order] += deviations @ deviations.T + doubt
        self._units = self._discount * self._units + logs.shape[1]
        return deviations + common[:, None]

    def _expected(self, logs: Array, common: Array) -> tuple[Array, Array]:
        """The conditional means of these units' deviations, and their summed covariance."""
        order, seen = len(common), ~np.isnan(logs.T)
        keys = np.ascontiguousarray(np.packbits(seen, axis=1))
        keys = keys.view(f"V{keys.shape[1]}").ravel()
        _, first, which, counts = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        spans = _spans(seen[first])
        # One unit's worth of independent noise steadies a covariance from few units.
        noise = (self._moments[0, 0] / max(self._units, 1) + 1e-16) * np.eye(order)
        covariance = (self._moments[:order, :order] + noise) / (self._units + 1)
        crossed, lengths = spans @ covariance, spans.sum(axis=2)
        system = crossed @ spans.transpose(0, 2, 1) + np.eye(order) * (lengths == 0)[..., None]
        gains = np.linalg.solve(system, crossed)
        surprises = _known_sums(logs, lengths[which]) - (spans @ common)[which]
        explained = (crossed * counts[:, None, None]).reshape(-1, order).T @ gains.reshape(
            -1, order
        )
        return (surprises[:, None] @ gains[which])[:, 0].T, counts.sum() * covariance - explained
