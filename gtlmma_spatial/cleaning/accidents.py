"""Shocks, typos and periods that few units have reported, in one region's log levels.

One rule judges every period, by what was known then. A surprise is split into the *regional* one,
which is the median over units, and each unit's own. As far as either is beyond the series' noise
it is a *shock*: it stays in the level, and does not count as growth. A shock as large as a typo
waits for the next value to confirm it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._support.smoothing import fill_forward
from .._support.types import Array
from . import constants
from .region_filter import RegionFilter
from .surprises import Verdict


@dataclass(frozen=True)
class Cleaned:
    """One region's log levels without their accidents.

    Attributes
    ----------
    logs : ndarray of shape (periods, units)
        Chained across shocks, and NaN where a value is missing or was set aside.
    offset : ndarray of shape (periods, units)
        The shocks so far, which take `logs` to the level in force in that period.
    outlier : ndarray of shape (periods, units)
        The values that were set aside. The next value may show one to be the start of a break.
    thin : ndarray of shape (periods,)
        The periods that few units reported. `logs` leaves those out.
    regional : Verdict of arrays of shape (periods, 1)
        On the region's surprises.
    local : Verdict of arrays of shape (periods, units)
        On the units' own.
    """

    logs: Array
    offset: Array
    outlier: Array
    thin: Array
    regional: Verdict
    local: Verdict

    @classmethod
    def keep_all(cls, logs: Array) -> Self:
        """Take log levels of shape (periods, units) as they are."""
        zeros = np.broadcast_to(0.0, logs.shape)
        nothing = np.broadcast_to(False, logs.shape)
        regional = Verdict(zeros[:, :1], zeros[:, :1], zeros[:, :1])
        return cls(logs, zeros, nothing, nothing[:, 0], regional, Verdict(zeros, zeros, zeros))

    @property
    def is_guessed(self) -> Array:
        """Marks the periods in which the region's growth in `logs` is partly a forecast."""
        return self.regional.withheld[:, 0] != 0


def is_signed(values: Array) -> bool:
    """Tell whether negative values are so common that they belong to the series."""
    return bool((values < 0).sum() > constants.FEW_NEGATIVE * (~np.isnan(values)).sum())


def take_logs(values: Array) -> Array:
    """Take the logarithms of values by period and unit. A negative one counts as missing.

    A 0 counts as 1/2, or as half the smallest value so far. Among large numbers that makes it a
    shock, as a code for a missing value should be.
    """
    positive = np.where(values > 0, values, np.nan)
    smallest = np.fmin.accumulate(np.fmin.reduce(positive, axis=1))
    return np.log(np.where(values == 0, np.fmin(smallest, 1)[:, None] / 2, positive))


def clean(values: Array, per_year: float) -> Cleaned:
    """Clean one region's values.

    Parameters
    ----------
    values : ndarray of shape (periods, units)
        As published, with NaN for a gap.
    per_year : float
        The periods in a year.
    """
    logs = take_logs(values)
    thin = _mark_thin_periods(~np.isnan(logs), max(round(per_year), 1))
    reported = np.where(thin[:, None], np.nan, logs)
    region = RegionFilter(logs.shape[1], per_year)
    by_period = [region.take_period(*pair) for pair in zip(reported, values == 0, strict=True)]
    offset, outlier, regional, local = (np.array(part) for part in zip(*by_period, strict=True))
    # A thin period is not fitted, but its values must not carry a typo into the levels.
    outlier[thin] = _mark_thin_typos(logs - offset, thin)
    return Cleaned(
        logs=np.where(outlier, np.nan, reported - offset),
        offset=offset,
        outlier=outlier,
        thin=thin,
        regional=Verdict(*regional.swapaxes(0, 1)),
        local=Verdict(*local.swapaxes(0, 1).astype(np.float32)),
    )


def _mark_thin_periods(reported: Array, year: int) -> Array:
    """Mark the periods in which far fewer units have `reported` than in the year before."""
    counts = reported.sum(axis=1)
    usual = pd.Series(counts).rolling(max(year + 1, 5), min_periods=1).median().shift().to_numpy()
    few = counts < constants.THIN_SHARE * usual
    periods = np.arange(len(counts))
    last_full = np.maximum.accumulate(np.where((counts > 0) & ~few, periods, 0))
    return (counts > 0) & few & (periods - last_full <= constants.LATE_PERIODS)


def _mark_thin_typos(logs: Array, thin: Array) -> Array:
    """Mark the values of the thin periods that lie a typo's size from their unit's last before.

    Parameters
    ----------
    logs : ndarray of shape (periods, units)
    thin : ndarray of shape (periods,)

    Returns
    -------
    ndarray of shape (thin periods, units)
    """
    before = fill_forward(np.where(thin[:, None], np.nan, logs))
    return np.abs(logs - before)[thin] > constants.TYPO_SIZE
