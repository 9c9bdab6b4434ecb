"""Find the regular calendar behind a panel's dates, and convert between dates and periods.

A calendar counts time in one *unit*: "month", "day" or "weekday". A date's *ordinal* is its number
in that count. Periods are a *step* of so many units apart, and a date's *phase* is its ordinal
modulo the step. A period's *label* is the date that stands for it. To avoid a second meaning of
"unit", the places that a panel follows are here called *places*.
"""

import calendar
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.text import format_count
from .._support.types import Array
from .forms import MONTHS_IN
from .parsing import parse_date_argument

_FREQUENCY_NAMES = {
    ("month", 1): "monthly",
    ("month", 3): "quarterly",
    ("month", 6): "half-yearly",
    ("month", 12): "yearly",
    ("day", 1): "daily",
    ("day", 7): "weekly",
    ("weekday", 1): "every weekday",
}
_PER_YEAR = {"month": 12.0, "day": 365.25, "weekday": 365.25 * 5 / 7}
_DAYS_IN = {"day": 1, "week": 7}
_EPOCH = np.datetime64("1970-01-01")
_LAST_DAY = 31  # as a day of the month, it means the end of every month

# The share of the gaps between a place's dates that must equal a step for it to be believed.
_MIN_STEP_SHARE = 0.7
_MIN_STEP_SHARE_IN_PHASE = 0.5  # less will do if all other gaps are whole steps


def is_frequency(name: object) -> bool:
    """Tell whether `name` is one that `Calendar.frequency` can have."""
    if not isinstance(name, str):
        return False
    pattern = r"every [1-9][0-9]{0,5} (day|week|month|year)s"
    return name in _FREQUENCY_NAMES.values() or bool(re.fullmatch(pattern, name))


def name_frequency(unit: str, step: int) -> str:
    """Put a step of so many months, days or weekdays in words, as "weekly" or "every 5 years"."""
    if (unit, step) in _FREQUENCY_NAMES:
        return _FREQUENCY_NAMES[unit, step]
    if unit == "month" and step % 12 == 0:
        return f"every {step // 12} years"
    if unit != "month" and step % 7 == 0:
        return f"every {step // 7} weeks"
    return f"every {step} {unit}s"


def _parse_frequency(frequency: str) -> tuple[str, int]:
    """Turn words such as "weekly" or "every 5 years" into a unit and a step."""
    for unit_and_step, name in _FREQUENCY_NAMES.items():
        if name == frequency:
            return unit_and_step
    _, number, units = frequency.split()
    if units == "years":
        return "month", 12 * int(number)
    if units == "weeks":
        return "day", 7 * int(number)
    return units.removesuffix("s"), int(number)


def to_ordinals(dates: Any, unit: str) -> Array:
    """Number dates in a `unit`: months since year 0, or days or weekdays since 1970.

    `dates` is array-like of shape (dates,), and the integers returned have that shape.
    """
    days = np.asarray(dates, "datetime64[D]")
    if unit == "month":
        return days.astype("datetime64[M]").astype(int) + 12 * 1970
    if unit == "weekday":
        return np.busday_count(_EPOCH, days)
    return days.astype(int)


def find_mode(values: Array) -> tuple[int, float]:
    """Find the commonest of a vector of integers, the least if several tie, and its share."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]), counts.max() / len(values)


@dataclass(frozen=True)
class Calendar:
    """Periods 0, 1, ... at equal steps, whether or not the data have rows for them.

    Attributes
    ----------
    first : int
        The ordinal of period 0's label.
    step : int
        The length of a period, in `unit`.
    length : int
        The number of periods.
    day : int
        The day of the month on which labels fall, in a calendar of months. 31 is the last.
    unit : {"month", "day", "weekday"}
        What `first`, `step` and `lead` count.
    lead : int
        How long before its label a period starts: 2 for quarters labelled by their last month.
    """

    first: int
    step: int
    length: int
    day: int
    unit: str = "month"
    lead: int = 0

    @staticmethod
    def infer(dates: pd.Series, ids: pd.Series | None = None) -> "Calendar":
        """Infer the calendar that a panel follows. Dates that follow none are taken by month.

        Parameters
        ----------
        dates : Series of datetime64
            Each row's date.
        ids : Series, optional
            Each row's place. By default all rows are of one place.
        """
        observations = _ObservedDates(dates, ids)
        return _infer_calendar_of_days(observations) or _infer_calendar_of_months(observations)

    def cover_dates(self, dates: pd.DatetimeIndex) -> Self:
        """Build a calendar with the same steps, from the first of some sorted dates to the last."""
        first_period, last_period = self.find_periods(dates[[0, -1]]).tolist()
        first = self.first + first_period * self.step
        return replace(self, first=first, length=last_period - first_period + 1)

    def change_frequency(self, frequency: str) -> Self:
        """Build a calendar of one period with our first label, at a frequency such as "weekly"."""
        unit, step = _parse_frequency(frequency)
        first = int(to_ordinals([self.format_label(0)], unit)[0])
        lead = first % math.gcd(step, 12) if unit == "month" else step // 2
        return replace(self, first=first, step=step, length=1, unit=unit, lead=lead)

    @property
    def frequency(self) -> str:
        """The step in words: weekly, monthly, quarterly, every 5 years and so on."""
        return name_frequency(self.unit, self.step)

    @property
    def per_year(self) -> float:
        """The number of periods in a year. It need not be whole."""
        return _PER_YEAR[self.unit] / self.step

    def find_periods(self, dates: Any) -> Array:
        """Find the period that holds each date: negative before period 0, and so on past the end.

        `dates` is array-like of shape (dates,), and the integers returned have that shape.
        """
        codes, distinct = pd.factorize(np.asarray(dates))
        start = self.first - self.lead
        periods = (to_ordinals(distinct, self.unit) - start) // self.step
        return periods[codes]

    def find_period(self, date: str) -> int:
        """Find the number of the period that holds an ISO date."""
        day = parse_date_argument(date, "date").start
        return int(self.find_periods([day])[0])

    def format_label(self, period: int) -> str:
        """Write a period's ISO date, on the day of the month or week that the data use."""
        ordinal = int(self.first + period * self.step)
        if self.unit == "day":
            return str(_EPOCH + ordinal)
        if self.unit == "weekday":
            return str(np.busday_offset(_EPOCH, ordinal))
        year = ordinal // 12
        month = ordinal % 12 + 1
        _, days_in_month = calendar.monthrange(year, month)
        return f"{year}-{month:02}-{min(self.day, days_in_month):02}"

    def format_date(self, date: Any) -> str:
        """Write a date for a message: 2023-12 in a calendar of months, otherwise 2023-12-31."""
        return pd.Timestamp(date).strftime("%Y-%m" if self.unit == "month" else "%Y-%m-%d")

    def list_dates(self, periods: Iterable[int]) -> Array:
        """List the labels of some periods, as datetime64 of shape (periods,)."""
        return np.array([self.format_label(period) for period in periods], "datetime64[s]")

    def name_period(self, date: Any) -> str:
        """Name the period of a date as people do: 2023, Q4 2023, Dec 2023 or 31 Dec 2023."""
        timestamp = pd.Timestamp(date)
        if self.per_year > 12:
            return f"{timestamp.day} {timestamp:%b %Y}"
        if self.per_year == 4:
            return f"Q{timestamp.quarter} {timestamp.year}"
        if self.per_year <= 1:
            return f"{timestamp:%Y}"
        return f"{timestamp:%b %Y}"

    def format_duration(self, periods: int) -> str:
        """Put a number of periods in words, such as "12 months" or "4 quarters"."""
        nouns = {"monthly": "month", "quarterly": "quarter", "yearly": "year", "weekly": "week"}
        return format_count(periods, nouns.get(self.frequency, "period"))

    def mark_dates_between(self, dates: Any, start: Any, end: Any, names: tuple[str, str]) -> Array:
        """Mark the dates that lie between two bounds. A calendar of months ignores the day.

        Parameters
        ----------
        dates : array-like of shape (dates,)
        start, end : str, int, date or None
            Inclusive bounds, so that an `end` of 2023 takes in its December. None is no bound.
        names : (str, str)
            What errors call the two bounds.

        Returns
        -------
        ndarray of bool, of shape (dates,)
        """
        start_name, end_name = names
        resolution = "datetime64[M]" if self.unit == "month" else "datetime64[D]"
        rounded = np.asarray(dates, "datetime64[D]").astype(resolution)
        is_within = np.ones(len(rounded), dtype=bool)
        if start is not None:
            first_day = np.datetime64(parse_date_argument(start, start_name).start)
            is_within &= rounded >= first_day.astype(resolution)
        if end is not None:
            span = parse_date_argument(end, end_name)
            length = pd.DateOffset(
                months=MONTHS_IN.get(span.unit, 0), days=_DAYS_IN.get(span.unit, 0)
            )
            last_day = np.datetime64((span.start + length).date()) - 1
            is_within &= rounded <= last_day.astype(resolution)
        return is_within


class _ObservedDates:
    """The dates on which each place is observed. An observation is a distinct place and date.

    Attributes
    ----------
    dates : DatetimeIndex
        The distinct dates of all places, in order.
    has_repeats : bool
        Whether any place has several rows on one date.
    follows_places : bool
        Whether places are observed again often enough for the gaps to show a step. A few houses
        sold twice do not.
    """

    def __init__(self, dates: pd.Series, ids: pd.Series | None) -> None:
        """Sort the rows, given as their dates and the ids of their places, by place and date."""
        date_codes, self.dates = pd.factorize(dates, sort=True)
        if ids is None:
            place_codes = np.zeros(len(dates), int)
        else:
            place_codes, _ = pd.factorize(ids)
        pair_codes = np.sort(place_codes * len(self.dates) + date_codes)  # (rows,)
        is_new_pair = np.diff(pair_codes, prepend=-1) > 0
        self.has_repeats = not is_new_pair.all()
        places, self._date_codes = np.divmod(pair_codes[is_new_pair], len(self.dates))
        self._same_place_next = np.diff(places) == 0  # (observations - 1,)
        self.follows_places = self._same_place_next.sum() > places[-1] / 2

    def spread(self, numbers: Array) -> Array:
        """Turn a number for each of `dates`, of shape (dates,), into one for each observation."""
        return numbers[self._date_codes]

    def compute_gaps(self, numbers: Array) -> Array:
        """Compute how a number changes from each observation of a place to its next.

        `numbers` has shape (dates,), one for each of `dates`. The result has shape (gaps,).
        """
        return np.diff(self.spread(numbers))[self._same_place_next]

    def fall_in_distinct_periods(self, candidate: Calendar) -> bool:
        """Tell whether no place has two dates in one period of a calendar."""
        return bool(self.compute_gaps(candidate.find_periods(self.dates)).all())


def _infer_calendar_of_days(observations: _ObservedDates) -> Calendar | None:
    """Infer a calendar with a step in days or weekdays, such as a week. None if none fits."""
    if not observations.follows_places:
        return None
    dates = observations.dates
    ordinals = to_ordinals(dates, "day")
    day_gaps = observations.compute_gaps(ordinals)
    month_gaps = observations.compute_gaps(to_ordinals(dates, "month"))
    even_only_in_days = np.ptp(day_gaps) == 0 and np.ptp(month_gaps) > 0
    if month_gaps.all() and not even_only_in_days:  # months describe these dates as well
        return None

    step, step_share = find_mode(day_gaps)
    unit = "day"
    if step == 1 and np.ptp(ordinals) > 7 and (dates.day_of_week < 5).all():
        unit = "weekday"
        ordinals = to_ordinals(dates, unit)
    phase, phase_share = find_mode(observations.spread(ordinals) % step)
    if step_share < (_MIN_STEP_SHARE_IN_PHASE if phase_share == 1 else _MIN_STEP_SHARE):
        return None
    if step == 1 and observations.has_repeats:  # single sales, not a daily series
        return None

    if (observations.compute_gaps(ordinals) % step).any():
        lead = step // 2  # holidays move some dates, so each goes to the nearest label
    else:
        lead = int(phase - ordinals[0]) % step  # some places may date a week by its start
    candidate = Calendar(phase, step, length=0, day=0, unit=unit, lead=lead).cover_dates(dates)
    return candidate if observations.fall_in_distinct_periods(candidate) else None


def _infer_calendar_of_months(observations: _ObservedDates) -> Calendar:
    """Infer a calendar with a step in months. At worst it is monthly, which holds any dates."""
    months = to_ordinals(observations.dates, "month")
    panel_gaps = np.diff(np.unique(months))
    step = int(np.gcd.reduce(panel_gaps)) or 1
    if len(panel_gaps) < 2 or step not in panel_gaps:  # too little to show an unusual step
        step = next(usual_step for usual_step in (12, 3, 1) if step % usual_step == 0)
    fine_calendar = _build_calendar_of_months(observations, step)

    # Places may have the same quarters or years, dated by their start in some rows and by their
    # end in others. Then the step of each place is longer than that of the whole panel.
    place_gaps = observations.compute_gaps(months)
    if not observations.follows_places or not place_gaps.all() or len(panel_gaps) < 3:
        return fine_calendar
    place_step, step_share = find_mode(place_gaps)
    if place_step <= step or step_share < _MIN_STEP_SHARE:
        return fine_calendar
    part_of_year = math.gcd(place_step, 12)  # in months
    period_starts = months // part_of_year * part_of_year
    if np.ptp(period_starts % place_step) > 0:
        return fine_calendar
    coarse_calendar = _build_calendar_of_months(observations, place_step)
    if observations.fall_in_distinct_periods(coarse_calendar):
        return coarse_calendar
    return fine_calendar


def _build_calendar_of_months(observations: _ObservedDates, step: int) -> Calendar:
    """Build the calendar with a `step` in months, labelled as most observations are dated."""
    months = to_ordinals(observations.dates, "month")
    phase, _ = find_mode(observations.spread(months) % step)
    dates_in_phase = observations.dates[months % step == phase]
    days = dates_in_phase.day.unique()
    if dates_in_phase.is_month_end.all():
        day = _LAST_DAY
    elif len(days) == 1:
        day = int(days[0])
    else:
        day = 1
    lead = phase % math.gcd(step, 12)
    return Calendar(phase, step, length=0, day=day, lead=lead).cover_dates(observations.dates)
