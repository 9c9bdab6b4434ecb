"""The cleaning rule itself, which takes one region's periods in order.

A *surprise* is a log value less its one-step forecast. The *regional* surprise is the median over
units, and a unit's *own* is the rest. A *shock* is the part of either that is withheld from growth.
A unit's *offset* is the sum of its shocks, and its *noise* the usual size of its surprises. Unless
said otherwise, arrays have the shape (units,), with NaN for a unit that has no value.
"""

from typing import NamedTuple

import numpy as np

from .._support.types import Array
from . import constants
from .surprises import SurpriseJudge, Verdict

# With fewer units there is no telling the region's surprise from a unit's.
_FEWEST_FOR_MEDIAN = 3
_WEEKS_IN_YEAR = 52.18


def count_cycle_periods(per_year: float) -> int:
    """Count the periods after which a season comes back: a year's, or for daily data a week's."""
    per_week = per_year / _WEEKS_IN_YEAR
    return round(per_week) if per_week > 2 else max(round(per_year), 1)


class CleanedPeriod(NamedTuple):
    """One period's offsets, the values set aside, and the verdicts on its surprises."""

    offset: Array
    outlier: Array
    regional: Verdict
    local: Verdict


class _Surprises(NamedTuple):
    """One period's surprises, split into the regional one and the units' own.

    Attributes
    ----------
    regional : float
    own : ndarray
    typical : float
        The median size of the units' own, for each period that they span.
    n_units : int
        How many units have a surprise.
    n_periods : float
        How many periods the regional one spans. That is 1 unless every unit had a gap.
    """

    regional: float
    own: Array
    typical: float
    n_units: int
    n_periods: float


class RegionFilter:
    """Judges each period of a region by those before it."""

    def __init__(self, n_units: int, per_year: float) -> None:
        periods_in_year = max(per_year, 4)  # a year of yearly data is too few
        discount = 0.5 ** (1 / (constants.NOISE_HALF_LIFE_YEARS * periods_in_year))
        self._regional = SurpriseJudge(1, discount, constants.REGIONAL_SHOCK_SCORE)
        self._local = SurpriseJudge(n_units, discount, constants.UNIT_SHOCK_SCORE)
        self._cycle = count_cycle_periods(per_year)
        self._longest_gap = periods_in_year
        self._level = np.full(n_units, np.nan)  # cleaned, and carried on by forecasts in a gap
        self._offset = np.zeros(n_units)
        self._gap = np.ones(n_units)  # the periods since the last value that was kept
        self._has_grown = np.zeros(n_units, dtype=bool)
        self._last_reported = np.full(n_units, np.nan)
        self._n_repeats = np.zeros(n_units)
        self._largest_error = np.zeros(n_units)
        self._jumped = np.zeros(n_units, dtype=bool)
        self._set_aside = np.zeros(n_units, dtype=bool)
        self._regional_surprises: list[float] = []
        self._regional_offset = 0.0
        self._region_jumped = False
        self._region_has_spiked = False

    def take_period(self, logs: Array, is_zero: Array) -> CleanedPeriod:
        """Judge the next period, and learn from it.

        Parameters
        ----------
        logs, is_zero : ndarray of shape (units,)
            The log values, and which of them stand for 0.
        """
        forecast = self._level + self._regional.forecast + self._local.forecast
        surprises = self._split_surprises(logs - self._offset - forecast)
        noise = self._local.estimate_noise(surprises.typical, surprises.n_units - 1) * self._gap
        noise *= np.sqrt(1 + self._n_repeats)  # a value that has stood still has more to make up
        trust = _rate_period(surprises.own / noise)
        # Scatter passes for noise, so that of a splice would hide the region's own step.
        surprises = surprises._replace(typical=trust * surprises.typical)
        regional = self._judge_region(surprises, trust)
        shock = float(regional.withheld[0])
        admitted = surprises.regional - shock

        # A unit takes part in the region's shock, unless only that would make it surprising.
        limit = constants.UNIT_SHOCK_SCORE * noise
        spared = (np.abs(surprises.own) > limit) & (np.abs(surprises.own + shock) <= limit)
        own = surprises.own + shock * spared
        if shock:  # beside the region's shock, only an ordinary surprise is believed
            trust = min(trust, constants.ORDINARY_SCORE / constants.UNIT_SHOCK_SCORE)
        local = self._local.judge(own, noise, trust)

        has_surprise = ~np.isnan(own)
        outlier = self._mark_typos(logs, is_zero, local, shock)
        if self._is_region_typo(shock, is_zero[has_surprise]):
            outlier |= has_surprise & ~spared
            shock = 0.0
        is_kept = has_surprise & ~outlier
        takes_shock = ~spared & ~np.isnan(self._level)
        self._offset = self._offset + shock * takes_shock + local.withheld * is_kept

        # Where few homes sell, a value is often repeated. That tells nothing of its noise.
        is_news = is_kept & (logs != self._last_reported)
        errors = np.where(is_news, np.minimum(np.abs(own), limit), np.nan)
        self._learn(surprises, admitted, np.where(is_kept, own - local.withheld, np.nan), errors)
        self._move_levels(np.where(outlier, np.nan, logs), forecast + admitted)
        self._n_repeats = np.where(is_news, 0, self._n_repeats + is_kept)
        self._largest_error = np.fmax(self._largest_error, errors)
        self._last_reported = np.where(np.isnan(logs), self._last_reported, logs)
        return CleanedPeriod(self._offset, outlier, regional, local)

    def _split_surprises(self, surprises: Array) -> _Surprises:
        """Split the units' surprises into their median and the rest."""
        regional = _find_middle(surprises)
        own = surprises - regional
        gaps = self._gap[~np.isnan(surprises)]
        typical = _find_middle(np.abs(own) / self._gap)
        return _Surprises(regional, own, typical, len(gaps), gaps.min() if len(gaps) else 1)

    def _estimate_regional_noise(self, surprises: _Surprises) -> Array:
        """Estimate the region's noise, of shape (1,), as at least that of a mean of its units."""
        of_mean = surprises.typical / np.sqrt(max(surprises.n_units, 1))
        return np.maximum(self._regional.estimate_noise(of_mean), of_mean)

    def _judge_region(self, surprises: _Surprises, trust: float) -> Verdict:
        """Judge the regional surprise. One seen in two of the last three cycles is a season."""
        seasonal = 0.0
        if 1 < self._cycle <= len(self._regional_surprises):
            earlier = self._regional_surprises[-self._cycle :: -self._cycle]
            seasonal = sorted([*earlier, 0.0, 0.0][:3])[1]
        self._regional_surprises.append(surprises.regional)
        noise = self._estimate_regional_noise(surprises) * surprises.n_periods
        return self._regional.judge(np.array([surprises.regional]), noise, trust, seasonal)

    def _mark_typos(self, logs: Array, is_zero: Array, local: Verdict, regional: float) -> Array:
        """Mark the units whose own large shock must wait to be confirmed.

        A jump is believed at once if it follows another, or undoes the earlier ones. But a 0, or
        the same number again, confirms nothing, since a placeholder repeats.

        Parameters
        ----------
        logs, is_zero : ndarray of shape (units,)
        local : Verdict
            On the units' own surprises.
        regional : float
            The region's shock.
        """
        least = np.maximum(constants.TYPO_SIZE, constants.TYPO_OVER_LARGEST * self._largest_error)
        is_wholly_withheld = local.score >= 2 * constants.UNIT_SHOCK_SCORE
        jumps = (np.abs(local.withheld) > least) & is_wholly_withheld
        returns = np.abs(self._offset + regional + local.withheld) < constants.TYPO_SIZE
        repeats = self._set_aside & (logs == self._last_reported)
        typos = jumps & (is_zero | repeats | ~(self._jumped | returns))
        has_value = ~np.isnan(logs)
        self._jumped = np.where(has_value, jumps, self._jumped)
        self._set_aside = np.where(has_value, typos, self._set_aside)
        return typos

    def _is_region_typo(self, shock: float, is_zero: Array) -> bool:
        """Tell whether a large shock to the whole region must wait to be confirmed.

        Many units seldom err at once. So it waits only if it is to 0, as `is_zero` marks for the
        units that reported, or if an earlier jump of this region was undone.
        """
        jumps = abs(shock) > constants.TYPO_SIZE
        returns = jumps and abs(self._regional_offset + shock) < constants.TYPO_SIZE
        is_doubted = self._region_has_spiked and not (self._region_jumped or returns)
        is_typo = jumps and (is_zero.mean() > 1 / 2 or is_doubted)
        self._region_has_spiked |= returns
        self._region_jumped = jumps
        if not is_typo:
            self._regional_offset += shock
        return bool(is_typo)

    def _learn(self, surprises: _Surprises, regional: float, own: Array, errors: Array) -> None:
        """Give both autoregressions this period's growth, as far as it was admitted.

        Parameters
        ----------
        surprises : _Surprises
        regional : float
            The admitted part of the regional surprise.
        own : ndarray of shape (units,)
            That of the units' own. A unit without one moves as it was forecast to.
        errors : ndarray of shape (units,)
            The sizes of the surprises that count towards the units' noise.
        """
        is_kept = ~np.isnan(own)
        has_region = surprises.n_units >= _FEWEST_FOR_MEDIAN
        per_period = np.where(is_kept, own / self._gap, 0)
        spans_gap = is_kept & ((self._gap > 1) | ~self._has_grown)
        self._local.learn(per_period, errors / self._gap, spans_gap)
        self._has_grown |= is_kept

        limit = constants.REGIONAL_SHOCK_SCORE * self._estimate_regional_noise(surprises)
        size = abs(surprises.regional) / surprises.n_periods if has_region else np.nan
        self._regional.learn(
            np.array([regional / surprises.n_periods]),
            np.minimum(size, limit),
            np.array([surprises.n_periods > 1]),
        )

    def _move_levels(self, logs: Array, forecast: Array) -> None:
        """Move each unit to its value less its offset, or to its forecast if it has no value.

        Parameters
        ----------
        logs, forecast : ndarray of shape (units,)
        """
        has_value = ~np.isnan(logs)
        self._level = np.where(has_value, logs - self._offset, forecast)
        self._gap = np.where(has_value, 1, self._gap + 1)
        self._level[self._gap > self._longest_gap] = np.nan  # it will start afresh


def _rate_period(scores: Array) -> float:
    """Rate a period from 1, if its units' own surprises are ordinary, to 0 if most are beyond.

    A splice moves every unit by a different amount. Such a period says nothing about growth, even
    where a surprise happens to be small.

    Parameters
    ----------
    scores : ndarray of shape (units,)
        The units' own surprises over their noise.
    """
    typical_score = _find_middle(np.abs(scores))
    return float(np.clip(2 - typical_score / constants.SCATTER_SCORE, 0, 1))


def _find_middle(values: Array) -> float:
    """Find the median of the values that are not NaN, or the nearer to 0 of two middle ones.

    It is 0 where they are too few.
    """
    ordered = np.sort(values[~np.isnan(values)])
    if len(ordered) < _FEWEST_FOR_MEDIAN:
        return 0.0
    return float(min(ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2], key=abs))
