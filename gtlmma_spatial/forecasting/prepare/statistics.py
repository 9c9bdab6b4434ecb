"""A region's slow statistics: its trends, its noise, and its covariates' usual values.

A unit's growth is split into the *regional* growth, which is the mean over units, and its
*deviation* from that. Every value at a period depends only on the data up to that period.

*Growth* is the change in the logarithm of y over one period. *Noise* is the mean absolute size of
recent one-step errors, in logs. The *seasonal level* model forecasts from the season and a return
to past means; the *seasonal share*, from 0 to 1, is its part in a forecast. *Spans* are the
recipe's lengths of time, in periods.
"""

from typing import NamedTuple

import numpy as np

from ..._support.smoothing import (
    average_discounted,
    average_over_units,
    fill_forward,
    shift_forward,
    sum_discounted,
)
from ..._support.types import Array
from ..spans import Spans
from .seasons import average_earlier_years, choose_seasonal_share, estimate_excess_by_season

_LEAST_NOISE = 1e-6


class OneStepErrors:
    """The errors of one first-order autoregression for several series, which tell their noise.

    Parameters
    ----------
    values : ndarray of shape (periods, series)
    spans : Spans

    Attributes
    ----------
    persistence : ndarray of shape (periods,)
        The autocorrelation so far.
    errors : ndarray of shape (periods, series)
    absolute_sums, counts : ndarray of shape (periods, series)
        The discounted sums and counts of the absolute errors.
    """

    def __init__(self, values: Array, spans: Spans) -> None:
        previous = shift_forward(values)
        products = np.nansum(values * previous, axis=1)
        squares = np.nansum((values**2 + previous**2) / 2, axis=1)
        discount = spans.history_discount
        self.persistence = sum_discounted(products, discount) / (
            sum_discounted(squares, discount) + 1e-300
        )
        self.errors = values - self.persistence[:, None] * np.nan_to_num(previous)
        self.absolute_sums = sum_discounted(np.abs(self.errors), spans.noise_discount)
        self.counts = sum_discounted(~np.isnan(self.errors), spans.noise_discount)


class Noise(NamedTuple):
    """The mean sizes of recent one-step errors.

    Attributes
    ----------
    units : ndarray of shape (origins, units)
        In each unit's deviation.
    regional : ndarray of shape (origins,)
    """

    units: Array
    regional: Array


class RegionStatistics:
    """One region's statistics, as they were known in each period.

    Parameters
    ----------
    growth : ndarray of shape (periods, units)
    x : ndarray of shape (periods, units, covariates)
    spans : Spans

    Attributes
    ----------
    regional_growth : ndarray of shape (periods,)
    n_periods : ndarray of shape (periods,)
        How many periods so far have had some growth.
    long_run_growth : ndarray of shape (periods,)
        The discounted mean of the regional growth, with a year of no growth added to steady it.
    typical_growth, largest_growth : ndarray of shape (periods,)
        The root mean square of the units' growth, and the largest rise or fall of any.
    unit_trend : ndarray of shape (periods, units)
        Each unit's mean deviation.
    x_latest, x_mean, x_deviation : ndarray of shape (periods, units, covariates)
        The covariates as last known, and each unit's mean and standard deviation of them.
    seasonal_share : ndarray of shape (periods,)
        The seasonal level model's share of a forecast.
    seasonal_excess : ndarray of shape (periods, periods in a cycle)
        How far regional growth usually exceeds its trend. Period t is in column t modulo the cycle.
    unit_errors, regional_errors : OneStepErrors
        Of the deviations, and of the regional growth.
    unit_loading : ndarray of shape (periods, units)
        Over 1 for a unit that tends to swing further than its region, and otherwise under.
    """

    def __init__(self, growth: Array, x: Array, spans: Spans) -> None:
        discount = spans.history_discount
        regional = average_over_units(growth)
        deviations = growth - regional[:, None]
        self.regional_growth = regional
        self.n_periods = np.cumsum(~np.isnan(regional))
        self.long_run_growth = average_discounted(regional, discount, prior_periods=spans.year)
        self.typical_growth = np.sqrt(average_discounted(average_over_units(growth**2), discount))
        self.largest_growth = np.maximum.accumulate(np.nan_to_num(np.abs(growth)).max(axis=1))
        self.unit_trend = average_discounted(deviations, discount, prior_periods=spans.year)

        x = _spread_national_values(x)
        self.x_latest = fill_forward(x)
        self.x_mean, self.x_deviation = compute_running_moments(x, discount)

        cycle = spans.of_season
        self.seasonal_excess = estimate_excess_by_season(
            regional, cycle.year, cycle.history_discount
        )
        # A season that the level model foresees is no surprise.
        self.seasonal_share = choose_seasonal_share(regional, spans.of_season)
        season = average_earlier_years(regional[:, None], spans.of_season, prior_years=0.5)
        season = season[: len(regional)]
        unforeseen = regional[:, None] - self.seasonal_share[:, None] * season
        self.unit_errors = OneStepErrors(deviations, spans)
        self.regional_errors = OneStepErrors(unforeseen, spans)
        self.unit_loading = _estimate_loadings(
            self.unit_errors.errors, self.regional_errors.errors, spans
        )

    def count_recent_periods(self, periods: Array) -> Array:
        """Count the periods of growth, discounted, behind the noise at each of these periods."""
        return self.regional_errors.counts[periods, 0]

    def estimate_persistence(self, periods: Array) -> tuple[Array, Array]:
        """Estimate the autocorrelation of the units' deviations at each of these periods.

        It is near 0.9 in a smoothed index, and below 0 in raw prices.

        Returns
        -------
        persistence, n_pairs : ndarray of shape (periods,)
            The estimate, and how many recent pairs of successive values it rests on.
        """
        n_periods = self.count_recent_periods(periods)
        n_values = self.unit_errors.counts[periods].sum(axis=1)
        # A lone unit has no deviations, so its growth stands in.
        persistence = np.where(
            n_values < 1.5 * n_periods,
            self.regional_errors.persistence[periods],
            self.unit_errors.persistence[periods],
        )
        return persistence, n_values * (1 - 1 / np.maximum(n_periods, 1))

    def estimate_noise(
        self,
        periods: Array,
        units: Array,
        prior_sums: Array | None = None,
        prior_periods: Array | float = 0.0,
    ) -> Noise:
        """Estimate the noise at some periods. Each unit's leans on its region's by one period.

        Parameters
        ----------
        periods : ndarray of shape (origins,)
        units : ndarray of shape (origins, units)
            Which units make up the region then.
        prior_sums : ndarray of shape (origins, 2), optional
            Further absolute errors to count, summed: of a typical unit, and of the region.
        prior_periods : ndarray of shape (origins,)
            How many periods those sums are worth.
        """
        unit_prior, regional_prior = (0, 0) if prior_sums is None else prior_sums.T
        prior_periods = prior_periods + 1e-9
        sums = self.unit_errors.absolute_sums[periods]
        counts = self.unit_errors.counts[periods]
        typical = sums.sum(axis=1, where=units) + unit_prior
        typical /= counts.sum(axis=1, where=units) + prior_periods
        typical[units.sum(axis=1) <= 1] = 0  # a lone unit never deviates
        by_unit = (sums + typical[:, None]) / (counts + 1)

        regional = self.regional_errors.absolute_sums[periods, 0] + regional_prior
        regional /= self.count_recent_periods(periods) + prior_periods
        return Noise(by_unit + _LEAST_NOISE, regional + _LEAST_NOISE)


def compute_running_moments(x: Array, discount: float) -> tuple[Array, Array]:
    """Compute each series' discounted mean and standard deviation so far. Time is the first axis.

    A series that has not varied gets an infinite deviation, so that it standardises to 0.
    """
    first = fill_forward(x[::-1])[-1]  # measured from here, a large level costs no precision
    mean = average_discounted(x - first, discount)
    variance = average_discounted((x - first) ** 2, discount) - mean**2
    varies = variance > 1e-18 * np.nan_to_num(first) ** 2 + 1e-300
    return mean + first, np.where(varies, np.sqrt(np.abs(variance)), np.inf)


def _spread_national_values(x: Array) -> Array:
    """Give a value that all reporting units share, such as a national rate, to the others too.

    Else a unit that began late would have another mean of it, and seem to differ from the rest.
    `x` has the shape (periods, units, covariates).
    """
    lowest = np.fmin.reduce(x, axis=1, keepdims=True)
    highest = np.fmax.reduce(x, axis=1, keepdims=True)
    n_reporting = (~np.isnan(x)).sum(axis=1, keepdims=True)
    return np.where((lowest == highest) & (n_reporting > 1), lowest, x)


def _estimate_loadings(unit_errors: Array, regional_errors: Array, spans: Spans) -> Array:
    """Compare the size of each unit's whole error with that of two independent parts.

    Parameters
    ----------
    unit_errors : ndarray of shape (periods, units)
    regional_errors : ndarray of shape (periods, 1)
    spans : Spans

    Returns
    -------
    ndarray of shape (periods, units)
        The ratio so far, shrunk towards 1 by a year of data.
    """
    discount = spans.history_discount
    whole = np.abs(unit_errors + regional_errors)
    # Independent parts would as often have had the opposite sign.
    independent = whole / 2 + np.abs(unit_errors - regional_errors) / 2
    whole_sum = sum_discounted(whole, discount)
    independent_sum = sum_discounted(independent, discount)
    counts = sum_discounted(~np.isnan(unit_errors), discount)
    prior = spans.year * independent_sum / (counts + 1) + 1e-300
    return (whole_sum + prior) / (independent_sum + prior)
