"""The day on which a dated period ends, as far as its label and its step tell.

One date cannot say whether 2023-04-01 opens a year or lies in its last month. So a period has an
earliest and a latest possible end, which coincide where there is no doubt.
"""

import math
import re
from collections.abc import Collection, Iterable
from enum import Enum, auto
from typing import NamedTuple

import pandas as pd

from .forms import parse_span_in_any_order, strip_footnote_mark, to_plain_text
from .habits import read_split_years, respell_dates
from .periods import Calendar

DAY = pd.Timedelta(days=1)
_LATE_IN_MONTH = 25  # the last working day or week of a month falls no earlier


class Dating(Enum):
    """What a table says about how its dates name their periods."""

    UNSTATED = auto()
    START = auto()  # a column week_start, or 2023-W05
    END = auto()  # a column period_end, or Year ending Mar 2023
    QUARTER = auto()  # 2023Q1
    HALF_YEAR = auto()  # 2023H1
    YEAR = auto()  # 2023
    FISCAL_YEAR = auto()  # FY2023
    SPLIT_YEAR = auto()  # 2022/23


class PeriodEnd(NamedTuple):
    """The bounds on a period's last day."""

    earliest: pd.Timestamp
    latest: pd.Timestamp


_DATING_OF_UNIT = {
    "week": Dating.START,
    "quarter": Dating.QUARTER,
    "half-year": Dating.HALF_YEAR,
    "year": Dating.YEAR,
}
_MONTHS_OF_LABEL = {Dating.QUARTER: 3, Dating.HALF_YEAR: 6, Dating.YEAR: 12}


def find_datings(cells: Iterable[str], column: str) -> set[Dating]:
    """Find the ways of dating periods among a table's distinct dates, given their column's name."""
    texts = [strip_footnote_mark(to_plain_text(cell)) for cell in cells]
    if read_split_years(texts):
        return {Dating.SPLIT_YEAR}
    if respelling := respell_dates(texts):
        texts = respelling.texts
    # Split periodEnd and period_end into words.
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", column).lower()
    return {_find_dating(text, words) for text in texts}


def _find_dating(text: str, column: str) -> Dating:
    """Tell how one date names its period, from its text and its column's name in lower case."""
    span = parse_span_in_any_order(text)
    unit = span.unit if span else "day"
    words = f"{column} {text}"
    if unit == "year" and re.search(r"\b(fy|fiscal|financial)", words):
        return Dating.FISCAL_YEAR
    if unit in _DATING_OF_UNIT:
        return _DATING_OF_UNIT[unit]
    if re.search(r"\b(period|week|month|quarter|year)?end(ing|ed|date)?\b|\b[a-z]+ to ", words):
        return Dating.END
    is_interval = re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}/", text)
    if is_interval or re.search(r"start|begin|commenc|\bweek of\b", words):
        return Dating.START
    return Dating.UNSTATED


def shift_end(end: pd.Timestamp, calendar: Calendar, periods: int) -> pd.Timestamp:
    """Find the last day of the period that lies some `periods` after the one with this `end`."""
    steps = periods * calendar.step
    if calendar.unit == "month":
        return end + DAY + pd.DateOffset(months=steps) - DAY
    if calendar.unit == "weekday":
        return end + pd.offsets.BDay(steps)
    return end + steps * DAY


def find_period_end(
    date: pd.Timestamp, calendar: Calendar, datings: Collection[Dating]
) -> PeriodEnd:
    """Bound the last day of the period that has this date, under each of a table's `datings`."""
    ends = [_bound_end_under_dating(date, calendar, dating) for dating in datings]
    return PeriodEnd(min(end.earliest for end in ends), max(end.latest for end in ends))


def _bound_end_under_dating(date: pd.Timestamp, calendar: Calendar, dating: Dating) -> PeriodEnd:
    """Bound the last day of the period that has this date, if dates are meant as `dating` says."""
    if dating is Dating.SPLIT_YEAR:  # it is dated by its first year
        return PeriodEnd(pd.Timestamp(date.year + 1, 3, 31), pd.Timestamp(date.year + 1, 9, 30))
    if dating is Dating.FISCAL_YEAR:
        return PeriodEnd(pd.Timestamp(date.year, 3, 31), pd.Timestamp(date.year, 12, 31))
    if dating in _MONTHS_OF_LABEL:
        end = _find_calendar_end(date, _MONTHS_OF_LABEL[dating])
    elif dating is Dating.START:
        end = _find_end_from_start(date, calendar)
    elif calendar.unit != "month":
        end = date
    elif dating is Dating.END:
        end = _find_end_in_own_month(date)
    else:
        return _bound_end_of_bare_date(date, calendar)
    return PeriodEnd(end, end)


def _bound_end_of_bare_date(date: pd.Timestamp, calendar: Calendar) -> PeriodEnd:
    """Bound the end of a period of months that has a bare date, by its place in the year."""
    months = math.gcd(calendar.step, 12)  # of the calendar's own month, quarter, half or year
    calendar_end = _find_calendar_end(date, months)
    at_start = (date.month - 1) % months == 0 and date.day <= 7
    in_last_month = date.month == calendar_end.month
    in_mid_quarter = months == 3 and date.day > 1

    if date.day >= _LATE_IN_MONTH:
        end = _find_end_in_own_month(date)
        return PeriodEnd(end, end)
    if not (at_start or in_last_month or in_mid_quarter):
        return PeriodEnd(_find_end_in_own_month(date), _find_end_from_start(date, calendar))
    if calendar.step > months:  # a date every five years may stand for one year or for all five
        return PeriodEnd(calendar_end, _find_end_from_start(date, calendar))
    return PeriodEnd(calendar_end, calendar_end)


def _find_calendar_end(date: pd.Timestamp, months: int) -> pd.Timestamp:
    """Find the last day of the date's month, quarter, half or year: `months` is 1, 3, 6 or 12."""
    last_month = math.ceil(date.month / months) * months
    return pd.Timestamp(date.year, last_month, 1) + pd.offsets.MonthEnd(0)


def _find_end_from_start(date: pd.Timestamp, calendar: Calendar) -> pd.Timestamp:
    """Find the last day of a period that starts on `date` and lasts one step of the calendar."""
    if calendar.unit == "weekday":
        return date
    return shift_end(date - DAY, calendar, 1)


def _find_end_in_own_month(date: pd.Timestamp) -> pd.Timestamp:
    """Find the end of the month if the date is its first day or a late one; else keep the date."""
    if 1 < date.day < _LATE_IN_MONTH:
        return date
    return _find_calendar_end(date, 1)
