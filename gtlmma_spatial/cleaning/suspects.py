"""What cleaning found in a region, as notes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.notes import Note
from .._support.smoothing import fill_forward, shift_forward
from .._support.text import format_count, format_list, format_number, format_percent
from .._support.types import Array
from . import constants
from .accidents import Cleaned

KINDS = ("outlier", "level-break", "shock", "thin-period")

# A new level that lasts no more values than this was a run of outliers.
_LONGEST_RUN = 6
_NOT_GROWTH = "The new level is kept, and the jump is not taken for growth."
_TO_UNDO = "To use the values as they are, pass --outliers keep."
_NOT_CLEANED = (
    "It may be an error. A forecast on defaults allows for that; all else takes it as it is."
)


class _Event(NamedTuple):
    """One accident: its kind of note, where it is, what was seen, and what cleaning does."""

    kind: str
    periods: Sequence[int]
    units: Sequence[int]
    observation: str
    treatment: str


@dataclass(frozen=True)
class SuspectFinder:
    """Describes the accidents of one region.

    Attributes
    ----------
    values : ndarray of shape (periods, units)
        As published.
    ids, dates : sequence of str
        The units' and the periods' labels.
    per_year : float
    cleaned : Cleaned
    """

    values: Array
    ids: Sequence[str]
    dates: Sequence[str]
    per_year: float
    cleaned: Cleaned

    def make_notes(self, region: str, is_cleaned: bool) -> list[Note]:
        """Make a note of each accident. It says what was done if `is_cleaned`, and else warns."""
        events = [
            *self._find_regional_jumps(),
            *self._find_unit_jumps(),
            *self._find_small_shocks(),
            *self._find_thin_periods(),
        ]
        notes = []
        for event in events:
            ending = f"{event.treatment} {_TO_UNDO}" if is_cleaned else _NOT_CLEANED
            dates = tuple(self.dates[period] for period in event.periods)
            ids = tuple(self.ids[unit] for unit in event.units)
            notes.append(Note(event.kind, f"{event.observation} {ending}", region, dates, ids))
        return notes

    @property
    def _region_jumps(self) -> Array:
        """Marks the periods in which the whole region had a shock of a typo's size."""
        return np.abs(self.cleaned.regional.withheld[:, 0]) > constants.TYPO_SIZE

    def _find_regional_jumps(self) -> Iterator[_Event]:
        """Find the periods in which most units jumped at once."""
        cleaned = self.cleaned
        for period in np.flatnonzero(self._region_jumps).tolist():
            shock = cleaned.regional.withheld[period, 0]
            reported = ~np.isnan(self.values[period])
            moved = np.abs(cleaned.offset[period] - cleaned.offset[period - 1]) > abs(shock) / 2
            is_break = (moved & reported).sum() > cleaned.outlier[period].sum()
            units = np.flatnonzero(moved & reported if is_break else cleaned.outlier[period])
            to_zero = not self.values[period, units].any()
            size = "to 0" if to_zero else f"by a factor of about {np.exp(shock):.2g}"
            n_units = format_count(len(units), "unit")
            observation = f"{n_units} jumped at once on {self.dates[period]}, {size}."
            if is_break:
                yield _Event("level-break", [period], units.tolist(), observation, _NOT_GROWTH)
            else:
                treatment = self._describe_setting_aside(period == self._last_period)
                yield _Event("outlier", [period], units.tolist(), observation, treatment)

    def _find_unit_jumps(self) -> Iterator[_Event]:
        """Find each unit's values that were set aside, and tell with hindsight what they were."""
        set_aside = self.cleaned.outlier & ~self._region_jumps[:, None]
        for unit in np.flatnonzero(set_aside.any(axis=0)).tolist():
            periods = np.flatnonzero(~np.isnan(self.values[:, unit]))
            is_aside = set_aside[periods, unit]
            offset = self.cleaned.offset[periods, unit]
            stop = 0
            for start in np.flatnonzero(is_aside).tolist():
                if start < stop:
                    continue
                stop, is_lasting = _follow_jump(is_aside, offset, start)
                before, after = self.values[periods[start - 1 : start + 1], unit]
                observation = (
                    f"{self.ids[unit]} went from {format_number(before)} to "
                    f"{format_number(after)} on {self.dates[periods[start]]}"
                )
                if is_lasting:
                    observation += ", and did not go back."
                    yield _Event("level-break", [periods[start]], [unit], observation, _NOT_GROWTH)
                    continue
                if stop - start > 1:
                    observation += f", for {format_count(stop - start, 'period')}"
                treatment = self._describe_setting_aside(stop == len(periods))
                run = periods[start:stop].tolist()
                yield _Event("outlier", run, [unit], f"{observation}.", treatment)

    def _find_small_shocks(self) -> Iterator[_Event]:
        """Find the smaller surprises that are recent enough to bear on a forecast.

        Those are the shocks of the last two years, and lesser ones in the last two periods.
        """
        cleaned = self.cleaned
        ages = self._last_period - np.arange(len(self.values))
        is_recent = ages < max(2 * self.per_year, 16)
        limits = np.where(is_recent, constants.UNIT_SHOCK_SCORE, np.inf)
        limits[ages < 2] = constants.REGIONAL_SHOCK_SCORE
        regional_limits = np.where(is_recent, constants.REGIONAL_SHOCK_SCORE, np.inf)
        regional_limits[ages < 2] = constants.ORDINARY_SCORE
        is_regional = cleaned.regional.score[:, 0] > regional_limits
        is_regional |= is_recent & (cleaned.regional.withheld[:, 0] != 0)
        is_regional &= ~self._region_jumps
        # A typo, the value after it, and the end of a run of them have their own note.
        near_typo = cleaned.outlier | (shift_forward(cleaned.outlier, fill=0) > 0)
        is_large = np.abs(cleaned.local.withheld) > constants.TYPO_SIZE
        ends_run = is_large & (np.abs(cleaned.offset) < constants.TYPO_SIZE / 2)
        is_local = cleaned.local.score > limits[:, None]
        is_local |= (is_recent & ~self._region_jumps)[:, None] & (cleaned.local.withheld != 0)
        is_local &= ~near_typo & ~ends_run
        with np.errstate(divide="ignore", invalid="ignore"):
            changes = 100 * (self.values / shift_forward(fill_forward(self.values)) - 1)

        treatment = (
            "That stays in the level, is extrapolated little if at all, and widens the range."
        )
        for period in np.flatnonzero(is_regional | is_local.any(axis=1)).tolist():
            date = self.dates[period]
            if is_regional[period]:
                change = format_percent(np.nanmedian(changes[period]), True)
                observation = (
                    f"The region's typical unit changed by {change} on {date}, far from its usual "
                    "course, as when two downloads are spliced."
                )
                yield _Event("shock", [period], [], observation, treatment)
                continue
            units = np.flatnonzero(is_local[period]).tolist()
            named = [f"{self.ids[u]} ({format_percent(changes[period, u], True)})" for u in units]
            observation = (
                f"{format_count(len(units), 'unit')} moved far beyond the usual on {date}: "
                f"{format_list(named)}."
            )
            yield _Event("shock", [period], units, observation, treatment)

    def _find_thin_periods(self) -> Iterator[_Event]:
        """Find the periods that few units reported."""
        treatment = (
            "That period is not fitted, and moves the other units only by its share of them."
        )
        for period in np.flatnonzero(self.cleaned.thin).tolist():
            units = np.flatnonzero(~np.isnan(self.values[period])).tolist()
            named = [
                f"{self.ids[unit]} ({format_number(self.values[period, unit])})" for unit in units
            ]
            observation = (
                f"Only {format_count(len(units), 'unit')} reported on {self.dates[period]}: "
                f"{format_list(named)}."
            )
            yield _Event("thin-period", [period], units, observation, treatment)

    @property
    def _last_period(self) -> int:
        """The last period with any value."""
        return int(np.flatnonzero((~np.isnan(self.values)).any(axis=1)).max(initial=0))

    @staticmethod
    def _describe_setting_aside(is_latest: bool) -> str:
        """Say what is done with an outlier, which may be a unit's latest value."""
        if is_latest:
            return (
                "That is treated as missing. The forecast starts from the earlier level, but the "
                "jump may be real."
            )
        return "That is treated as missing."


def _follow_jump(is_aside: Array, offset: Array, start: int) -> tuple[int, bool]:
    """Follow one unit from a value that was set aside: where the run ends, and if the level held.

    Parameters
    ----------
    is_aside, offset : ndarray of shape (the unit's values,)
    start : int
        The position of the first value of the run.
    """
    at_old_level = np.abs(offset - offset[start - 1]) < constants.TYPO_SIZE / 2
    returns = start + np.flatnonzero((at_old_level & ~is_aside)[start:])
    if len(returns) and returns[0] <= start + _LONGEST_RUN:
        return int(returns[0]), False
    stop = start + int(np.argmin(np.append(is_aside[start:], False)))
    return stop, stop < len(offset) and not at_old_level[stop]
