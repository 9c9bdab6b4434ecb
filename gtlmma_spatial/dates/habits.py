"""Recognise ways of writing dates that show only in a whole column.

Alone, 2018-4 is April. In a column whose years all stop at 4, it is a quarter. Each function here
takes `texts`, the distinct cells of a column in lower case, and returns a `Respelling` if all of
them follow its habit, and otherwise None.
"""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

from .forms import CLOCK, parse_first_day, replace_roman_numerals

EPOCH = dt.date(1899, 12, 30)
"""Day 0 of a spreadsheet, unless its workbook is on the 1904 system."""

_MAX_PERIODS = 20_000  # more distinct cells than this are moments, not periods
_MONTH_TOLERANCE = 0.05  # in months: 2023.08 is a twelfth of a year, rounded
_EARLIEST_UTC_MIDNIGHT = 11  # the hour in UTC at which New Zealand's summer day begins
_UTC_NAMES = {"z", "utc", "gmt", "+00", "+0000", "+00:00"}


class Respelling(NamedTuple):
    """A column's distinct dates, each in a form that is clear by itself, and a clause on why."""

    texts: list[str]
    explanation: str


def respell_dates(texts: Sequence[str], epoch: dt.date = EPOCH) -> Respelling | None:
    """Respell a column's dates by the first habit that they all follow, if there is one.

    Parameters
    ----------
    texts : sequence of str
        The column's distinct cells, in lower case.
    epoch : date
        The day from which a spreadsheet's serial numbers count.
    """
    if not texts:
        return None
    if len(texts) > _MAX_PERIODS:
        return _read_serial_numbers(texts, epoch)
    return (
        _read_numbered_parts(texts)
        or _read_calendar_weeks(texts)
        or _read_weeks_from_new_year(texts)
        or _read_fractional_years(texts)
        or read_split_years(texts)
        or _read_serial_numbers(texts, epoch)
        or _read_local_midnights(texts)
        or _flag_possible_quarters(texts)
    )


def _read_numbered_parts(texts: Sequence[str]) -> Respelling | None:
    """Read dates such as 2023-4 as quarters or half-years, if several years stop at 4 or 2."""
    years = []
    parts = []
    for text in map(replace_roman_numerals, texts):
        year_first = re.fullmatch(r"(?P<year>(?:19|20)[0-9]{2})[ ./:_-]?(?P<part>[1-4])", text)
        match = year_first or re.fullmatch(r"(?P<part>[1-4])[ /-](?P<year>[0-9]{4})", text)
        if not match:
            return None
        years.append(match["year"])
        parts.append(match["part"])
    last_part = max(parts)
    if len(set(years)) < 2 or last_part not in ("2", "4"):
        return None
    letter = "q" if last_part == "4" else "h"
    units = "quarters" if last_part == "4" else "half-years"
    return Respelling(
        [f"{year}{letter}{part}" for year, part in zip(years, parts, strict=True)],
        f"every year is numbered only up to {last_part}, so dates like {texts[0]} were read as "
        f"{units}. If they are months, write them as 2023-01",
    )


def _match_all(pattern: str, texts: Sequence[str]) -> list[re.Match[str]]:
    """Match each text in full against a regular expression. Return no matches if any fails."""
    matches = []
    for text in texts:
        match = re.fullmatch(pattern, text)
        if not match:
            return []
        matches.append(match)
    return matches


def _read_calendar_weeks(texts: Sequence[str]) -> Respelling | None:
    """Read dates such as 2023 KW 3 as German weeks, if some are too high for Dutch quarters."""
    matches = _match_all(r"(?P<year>[0-9]{4})[ _-]?kw ?(?P<week>[0-9]{1,2})", texts)
    if not matches or max(int(match["week"]) for match in matches) <= 4:
        return None
    weeks = [f"{match['year']}w{match['week']}" for match in matches]
    return Respelling(weeks, f"dates like {texts[0].upper()} were read as weeks")


def _read_weeks_from_new_year(texts: Sequence[str]) -> Respelling | None:
    """Read dates such as 2021-W53 as weeks counted from 1 January, if some are no ISO weeks.

    Where there is a week 0, weeks begin on Sundays, as with strftime's %U.
    """
    matches = _match_all(r"((?:19|20)[0-9]{2})[ _-]?(?:w|wk|week) ?([0-4]?[0-9]|5[0-3])", texts)
    if not matches or all(parse_first_day(text, "ymd") for text in texts):
        return None
    weeks = [(int(match[1]), int(match[2])) for match in matches]
    if any(week == 0 for _, week in weeks):
        days = [dt.datetime.strptime(f"{year} {week} 0", "%Y %U %w").date() for year, week in weeks]
        rule = "to begin on Sundays, and week 0 to complete the last week of the year before"
    else:
        days = [dt.date(year, 1, 1) + dt.timedelta(weeks=week - 1) for year, week in weeks]
        rule = "to be counted from 1 January"
    return Respelling(
        [str(day) for day in days], f"not all weeks are ISO weeks, so they were taken {rule}"
    )


def _read_fractional_years(texts: Sequence[str]) -> Respelling | None:
    """Read dates such as 2023.25 as months, if every fraction is a whole number of twelfths."""
    if not _match_all(r"[12][0-9]{3}(\.[0-9]+)?", texts):
        return None
    exact_months = [12 * float(text) for text in texts]
    if any(abs(month - round(month)) > _MONTH_TOLERANCE for month in exact_months):
        return None
    months = [round(month) for month in exact_months]
    if all(month % 12 == 0 for month in months):  # ordinary years
        return None
    return Respelling(
        [f"{month // 12}-{month % 12 + 1:02}" for month in months],
        "the dates were read as years with a fraction, so that 2023.25 is April",
    )


def read_split_years(texts: Sequence[str]) -> Respelling | None:
    """Read dates such as 2019/20 and 2020/21 as the years in which they start."""
    years = []
    for text in texts:
        match = re.fullmatch(r"(?:fy ?)?([0-9]{4}) ?[/\u2013-] ?([0-9]{2}|[0-9]{4})", text)
        if not match:
            return None
        start_year, end_year = match.groups()
        if not str(int(start_year) + 1).endswith(end_year):
            return None
        years.append(start_year)
    if len(texts) == 1 and parse_first_day(texts[0], "mdy"):  # 2011-12 alone is December
        return None
    return Respelling(
        years, f"dates like {texts[0]} were read as years, each dated by the one it starts in"
    )


def _read_serial_numbers(texts: Sequence[str], epoch: dt.date) -> Respelling | None:
    """Read numbers such as 44927 as a spreadsheet's count of days since `epoch`."""
    matches = _match_all(r"(?P<days>[1-6][0-9]{4})([.,][0-9]+)?", texts)
    if not matches:
        return None
    dates = [str(epoch + dt.timedelta(int(match["days"]))) for match in matches]
    return Respelling(
        dates, f"the dates were read as a spreadsheet's serial numbers: {texts[0]} is {dates[0]}"
    )


def _read_local_midnights(texts: Sequence[str]) -> Respelling | None:
    """Read times such as 2023-01-31T23:00Z as the next day, if they are midnight further east."""
    zones = set()
    hours = []
    days = []
    for text in texts:
        clock = CLOCK.search(text)
        day = parse_first_day(text, "ymd") if clock else None
        if not clock or not day:
            return None
        hour = int(clock["hour"]) + int(clock["minute"] or 0) / 60
        hour += int(clock["second"] or 0) / 3600
        if hour >= _EARLIEST_UTC_MIDNIGHT:
            day += dt.timedelta(1)
        zones.add(clock["zone"])
        hours.append(hour)
        days.append(day)

    in_utc = zones <= _UTC_NAMES
    if not in_utc and zones != {None}:
        return None
    on_month_starts = all(day.day == 1 for day in days)
    if not _look_like_midnights(set(hours), in_utc, on_month_starts):
        return None
    latest = hours.index(max(hours))
    return Respelling(
        [str(day) for day in days],
        f"the times look like local midnights stored in UTC, so {texts[latest].upper()} was read "
        f"as {days[latest]}. If they are not, remove the time of day",
    )


def _look_like_midnights(hours: set[float], in_utc: bool, on_month_starts: bool) -> bool:
    """Tell whether a column's times of day are best explained as midnights east of Greenwich.

    Parameters
    ----------
    hours : set of float
        The distinct times of day.
    in_utc : bool
        Whether the times are marked as UTC.
    on_month_starts : bool
        Whether that explanation puts every date on the first of a month.
    """
    on_quarter_hours = all(4 * hour % 1 == 0 for hour in hours)  # as every time zone is
    if max(hours) < _EARLIEST_UTC_MIDNIGHT or not on_quarter_hours:
        return False
    if hours == {0, 23}:  # British winter and summer time
        return True
    if hours == {12}:  # people really use noon
        return False
    shifts_in_summer = len(hours) == 2 and max(hours) - min(hours) == 1
    return in_utc and on_month_starts and (len(hours) == 1 or shifts_in_summer)


def _flag_possible_quarters(texts: Sequence[str]) -> Respelling | None:
    """Leave months that run only from 1 to 4 as they are, but say that they may be quarters."""
    matches = _match_all(
        r"([0-9]{4})[./-]?(0[1-4])|([0-9]{4})[ /-]([1-4])",
        [replace_roman_numerals(text) for text in texts],
    )
    years = {match[1] or match[3] for match in matches}
    months = {match[2] or match[4] for match in matches}
    is_start_of_one_year = len(years) == 1 and "01" in months
    if len(months) < 4 or is_start_of_one_year:
        return None
    return Respelling(
        list(texts),
        f"dates like {texts[0]} were read as January to April. If they are quarters, write them "
        "as 2023Q1",
    )
