"""The regular calendar behind a panel's dates."""

import calendar
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.text import count
from .._support.types import Array
from .forms import MONTHS_IN
from .parsing import bound

_NAMED = {
    ("month", 1): "monthly",
    ("month", 3): "quarterly",
    ("month", 6): "half-yearly",
    ("month", 12): "yearly",
    ("day", 1): "daily",
    ("day", 7): "weekly",
    ("weekday", 1): "every weekday",
}
_PER_YEAR = {"month": 12.0, "day": 365.25, "weekday": 365.25 * 5 / 7}
_EPOCH = np.datetime64("1970-01-01")


def is_frequency(name: object) -> bool:
    """Whether a calendar can have this `frequency`."""
    pattern = r"every [1-9][0-9]{0,5} (day|week|month|year)s"
    return isinstance(name, str) and (name in _NAMED.values() or bool(re.fullmatch(pattern, name)))


def step_name(unit: str, step: int) -> str:
    """A step in words, such as weekly or every 5 years."""
    size, larger = (12, "year") if unit == "month" else (7, "week")
    other = f"every {step} {unit}s" if step % size else f"every {step // size} {larger}s"
    return _NAMED.get((unit, step), other)


def _step_of(frequency: str) -> tuple[str, int]:
    """The unit and step that `step_name` calls so."""
    if known := [key for key, name in _NAMED.items() if name == frequency]:
        return known[0]
    _, number, word = frequency.split()
    unit, size = {"years": ("month", 12), "weeks": ("day", 7)}.get(word, (word[:-1], 1))
    return unit, size * int(number)


def ordinals(dates: Any, unit: str) -> Array:
    """Dates as a count of months, days or weekdays."""
    days = np.asarray(dates, "datetime64[D]")
    if unit == "month":
        return days.astype("datetime64[M]").astype(int) + 12 * 1970
    return np.busday_count(_EPOCH, days) if unit == "weekday" else days.astype(int)


def commonest(values: Array) -> tuple[int, float]:
    """The commonest value, the least if several tie, and its share."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]), counts.max() / len(values)


class _Visits:
    """Each unit's distinct dates, in order."""

    def __init__(self, dates: pd.Series, ids: pd.Series | None) -> None:
        codes, self.dates = pd.factorize(dates, sort=True)
        units = np.zeros(len(dates), int) if ids is None else pd.factorize(ids)[0]
        pairs = np.sort(units * len(self.dates) + codes)
        fresh = np.diff(pairs, prepend=-1) > 0
        self.repeats = not fresh.all()
        units, self._codes = np.divmod(pairs[fresh], len(self.dates))
        self._within = np.diff(units) == 0
        # A few houses sold twice say nothing about the step.
        self.followed = self._within.sum() > units[-1] / 2

    def each(self, numbers: Array) -> Array:
        """A number for each distinct date, spread over the visits."""
        return numbers[self._codes]

    def gaps(self, numbers: Array) -> Array:
        """How such a number changes from one visit of a unit to the next."""
        return np.diff(self.each(numbers))[self._within]


@dataclass(frozen=True)
class Calendar:
    """Periods 0, 1, ... at equal steps, whether or not the data have rows for them.

    `first`, `step` and `lead` are counted in `unit`: month, day or weekday. A period starts `lead`
    before its label, which in a calendar of months falls on `day`.
    """

    first: int
    step: int
    length: int
    day: int
    unit: str = "month"
    lead: int = 0

    @classmethod
    def of(cls, dates: pd.Series, ids: pd.Series | None = None) -> Self:
        """The calendar that the units follow. Dates that follow none are taken by month."""
        visits = _Visits(dates, ids)
        return (cls._of_days(visits) if visits.followed else None) or cls._of_months(visits)

    @classmethod
    def _of_days(cls, visits: _Visits) -> Self | None:
        days, unit = ordinals(visits.dates, "day"), "day"
        by_month = visits.gaps(ordinals(visits.dates, "month"))
        if by_month.all() and (np.ptp(by_month) == 0 or np.ptp(visits.gaps(days))):
            return None
        step, share = commonest(visits.gaps(days))
        if step == 1 and np.ptp(days) > 7 and (visits.dates.day_of_week < 5).all():
            days, unit = ordinals(visits.dates, "weekday"), "weekday"
        phase, usual = commonest(visits.each(days) % step)
        if share < (0.5 if usual == 1 else 0.7) or (step == 1 and visits.repeats):
            return None
        # Weeks dated by their start in one place and their end in another, or moved by a holiday.
        steady = not (visits.gaps(days) % step).any()
        lead = int(phase - days[0]) % step if steady else step // 2
        found = cls(phase, step, 0, 0, unit, lead).covering(visits.dates)
        return found if visits.gaps(found.periods_of(visits.dates)).all() else None

    @classmethod
    def _of_months(cls, visits: _Visits) -> Self:
        numbers = ordinals(visits.dates, "month")
        between = np.diff(np.unique(numbers))
        step = int(np.gcd.reduce(between)) or 1
        if len(between) < 2 or step not in between:  # too little to show an unusual step
            step = next(usual for usual in (12, 3, 1) if step % usual == 0)
        found = cls._dated(visits, numbers, step)
        gaps = visits.gaps(numbers)
        if not visits.followed or not gaps.all() or len(between) < 3:
            return found
        own, share = commonest(gaps)
        whole = math.gcd(own, 12)
        if own <= step or share < 0.7 or np.ptp(numbers // whole * whole % own):
            return found
        # The same quarters or years, dated by their start in some rows and their end in others.
        wider = cls._dated(visits, numbers, own)
        return wider if visits.gaps(wider.periods_of(visits.dates)).all() else found

    @classmethod
    def _dated(cls, visits: _Visits, numbers: Array, step: int) -> Self:
        phase, _ = commonest(visits.each(numbers) % step)
        usual = visits.dates[numbers % step == phase]
        days = usual.day.unique()
        day = 31 if usual.is_month_end.all() else int(days[0]) if len(days) == 1 else 1
        return cls(phase, step, 0, day, "month", phase % math.gcd(step, 12)).covering(visits.dates)

    def covering(self, dates: pd.DatetimeIndex) -> Self:
        """The same steps, from the first of these sorted dates to the last."""
        low, high = map(int, self.periods_of(dates[[0, -1]]))
        return replace(self, first=self.first + low * self.step, length=high - low + 1)

    def stepping(self, frequency: str) -> Self:
        """A calendar of this one's first period, at that frequency."""
        unit, step = _step_of(frequency)
        first = int(ordinals([self.label(0)], unit)[0])
        lead = first % math.gcd(step, 12) if unit == "month" else step // 2
        return replace(self, first=first, step=step, length=1, unit=unit, lead=lead)

    @property
    def frequency(self) -> str:
        """The step in words: weekly, monthly, quarterly, every 5 years and so on."""
        return step_name(self.unit, self.step)

    @property
    def per_year(self) -> float:
        """The periods in a year. It need not be whole."""
        return _PER_YEAR[self.unit] / self.step

    def periods_of(self, dates: Any) -> Array:
        """The period that holds each date, counted as ours are even outside the data."""
        codes, distinct = pd.factorize(np.asarray(dates))
        return ((ordinals(distinct, self.unit) - self.first + self.lead) // self.step)[codes]

    def place(self, date: str) -> int:
        """The period that holds an ISO date."""
        return int(self.periods_of([bound(date, "date").start])[0])

    def label(self, period: int) -> str:
        """The period's ISO date, on the day of the month or week that the data use."""
        number = int(self.first + period * self.step)
        if self.unit != "month":
            return str(_EPOCH + number if self.unit == "day" else np.busday_offset(_EPOCH, number))
        year, month = divmod(number, 12)
        return f"{year}-{month + 1:02}-{min(self.day, calendar.monthrange(year, month + 1)[1]):02}"

    def short(self, date: Any) -> str:
        """A date as messages show it: without its day, unless that tells periods apart."""
        return f"{pd.Timestamp(date):%Y-%m-%d}"[: 7 if self.unit == "month" else 10]

    def dates(self, periods: Iterable[int]) -> Array:
        """The periods' labels as datetime64."""
        return np.array([self.label(period) for period in periods], "datetime64[s]")

    def name(self, date: Any) -> str:
        """The period of a date as people name it: 2023, Q4 2023, Dec 2023 or 31 Dec 2023."""
        when = pd.Timestamp(date)
        if self.per_year > 12:
            return f"{when.day} {when:%b %Y}"
        if self.per_year == 4:
            return f"Q{when.quarter} {when.year}"
        return f"{when:%Y}" if self.per_year <= 1 else f"{when:%b %Y}"

    def duration(self, periods: int) -> str:
        """A number of periods in the calendar's own unit, such as 12 months."""
        units = {"monthly": "month", "quarterly": "quarter", "yearly": "year", "weekly": "week"}
        return count(periods, units.get(self.frequency, "period"))

    def within(self, dates: Any, start: Any, end: Any, names: tuple[str, str]) -> Array:
        """Which dates lie between two bounds, inclusive. `names` are the bounds' arguments."""
        grain = "M" if self.unit == "month" else "D"
        stamps = np.asarray(dates, "datetime64[D]").astype(f"datetime64[{grain}]")
        keep = np.ones(len(stamps), dtype=bool)
        if start is not None:
            keep &= stamps >= np.datetime64(bound(start, names[0]).start).astype(stamps.dtype)
        if end is not None:
            date, unit = bound(end, names[1])
            after = pd.DateOffset(
                months=MONTHS_IN.get(unit, 0), days={"day": 1, "week": 7}.get(unit, 0)
            )
            keep &= stamps <= (np.datetime64((date + after).date()) - 1).astype(stamps.dtype)
        return keep
