"""What moves slowly: trends, seasons, noise, and covariates against their own past.

Every value at a period depends only on the data up to that period.
"""

from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from .seasons import by_season, level_shares, seasons
from .settings import Spans
from .smoothing import across_units, carried, running_mean, running_sum

_LEAST_NOISE = 1e-6


class Surprises:
    """A series as a first-order autoregression, which tells how noisy it has lately been.

    Attributes
    ----------
    persistence : ndarray
        By period, the autocorrelation so far.
    sums, counts : ndarray
        By period and unit, discounted sums and counts of the absolute one-period errors.
    """

    def __init__(self, values: Array, spans: Spans) -> None:
        before = np.vstack([np.full_like(values[:1], np.nan), values[:-1]])
        pairs = np.nansum(values * before, axis=1), np.nansum((values**2 + before**2) / 2, axis=1)
        cross, squares = (running_sum(part, spans.discount) for part in pairs)
        self.persistence = cross / (squares + 1e-300)
        self.errors = values - self.persistence[:, None] * np.nan_to_num(before)
        self.sums = running_sum(np.abs(self.errors), spans.fading)
        self.counts = running_sum(~np.isnan(self.errors), spans.fading)


def moments(x: Array, discount: float) -> tuple[Array, Array]:
    """Each unit's mean and deviation of each covariate so far; inf where it has not varied."""
    first = carried(x[::-1])[-1]  # measured from here, a large level costs no precision
    mean = running_mean(x - first, discount)
    variance = running_mean((x - first) ** 2, discount) - mean**2
    varies = variance > 1e-18 * np.nan_to_num(first) ** 2 + 1e-300
    return mean + first, np.where(varies, np.sqrt(np.abs(variance)), np.inf)


def _for_everyone(x: Array) -> Array:
    """Covariates with a value that all units share, such as a national rate, given to the rest.

    Else a unit that began late would have another mean of it, and seem to differ from the others.
    """
    low, high = (extreme.reduce(x, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax))
    shared = (low == high) & ((~np.isnan(x)).sum(axis=1, keepdims=True) > 1)
    return np.where(shared, low, x)


class Noise(NamedTuple):
    """By origin, the mean sizes of recent one-period surprises: the units', and the region's."""

    units: Array
    common: Array


class Signals:
    """One region's signals, from its growth and covariates by period and unit.

    Attributes
    ----------
    mean, size : ndarray
        By period, the long-run mean growth of the region, and the root mean square of its units'.
    largest : ndarray
        By period, the largest growth or fall of any unit so far.
    trend : ndarray
        By period and unit, its mean growth over its region's.
    seasons, level_shares : ndarray
        As the functions of those names give them.
    x, centre, spread : ndarray
        The covariates as last known, and their `moments`.
    apart, shared : Surprises
        Those of the units' deviations, and of the region's mean.
    loading : ndarray
        By period and unit: over 1 where it tends to swing further than its region, else under.
    """

    def __init__(self, growth: Array, x: Array, spans: Spans) -> None:
        common = across_units(growth)
        deviations = growth - common[:, None]
        self.mean = running_mean(common, spans.discount, doubt=spans.year)
        self.size = np.sqrt(running_mean(across_units(growth**2), spans.discount))
        self.largest = np.maximum.accumulate(np.nan_to_num(np.abs(growth)).max(axis=1))
        self.trend = running_mean(deviations, spans.discount, doubt=spans.year)
        self.seasons = seasons(common, spans.year, spans.discount)
        x = _for_everyone(x)
        self.x, (self.centre, self.spread) = carried(x), moments(x, spans.discount)
        self.level_shares = level_shares(common, spans)
        # A season that the level model foresees is no surprise.
        foreseen = self.level_shares * by_season(common[:, None], spans, 0.5)[: len(common), 0]
        self.apart = Surprises(deviations, spans)
        self.shared = Surprises((common - foreseen)[:, None], spans)
        # How a unit's two errors add up, against how they would if they were independent.
        apart, shared = self.apart.errors, self.shared.errors
        sizes = np.abs(apart + shared), np.abs(apart + shared) / 2 + np.abs(apart - shared) / 2
        together, separate = (running_sum(size, spans.discount) for size in sizes)
        doubt = spans.year * separate / (running_sum(~np.isnan(apart), spans.discount) + 1) + 1e-300
        self.loading = (together + doubt) / (separate + doubt)

    def persistence(self, starts: Array) -> tuple[Array, Array]:
        """The autocorrelation of the units' deviations, and the recent pairs of values behind it.

        It is near 0.9 in a smoothed index, and below 0 in raw prices. A lone unit has no
        deviations, so its growth stands in.
        """
        periods, pairs = self.shared.counts[starts, 0], self.apart.counts[starts].sum(axis=1)
        lone = pairs < 1.5 * periods
        found = np.where(lone, self.shared.persistence[starts], self.apart.persistence[starts])
        return found, pairs * (1 - 1 / np.maximum(periods, 1))

    def noise(
        self, starts: Array, units: Array, lent: Array | None = None, worth: Array | float = 0.0
    ) -> Noise:
        """That of the units marked True. It leans on the region's, and on what sources have `lent`.

        `lent` holds, by origin, sums of the units' and the region's noise over `worth` periods.
        """
        sums, counts = self.apart.sums[starts], self.apart.counts[starts]
        (each, shared), doubt = (0, 0) if lent is None else lent.T, worth + 1e-9
        usual = (sums.sum(axis=1, where=units) + each) / (counts.sum(axis=1, where=units) + doubt)
        own = (sums + (usual * (units.sum(axis=1) > 1))[:, None]) / (counts + 1)
        common = (self.shared.sums[starts, 0] + shared) / (self.shared.counts[starts, 0] + doubt)
        return Noise(own + _LEAST_NOISE, common + _LEAST_NOISE)
