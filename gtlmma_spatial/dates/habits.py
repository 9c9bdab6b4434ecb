"""Ways of writing dates that show only in a whole column: 2018-4 alone is April."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import partial

from .forms import CLOCK, arabic, reading

Respelled = tuple[list[str], str] | None
"""The cells in a form that is clear by itself, and how they were understood."""

_MOST = 20_000  # more distinct cells than this are moments, not periods
EPOCH = dt.date(1899, 12, 30)
"""Day 0 of a spreadsheet, unless its workbook is on the 1904 system."""


def _numbered_parts(texts: Sequence[str]) -> Respelled:
    found = [
        re.fullmatch(r"(?P<year>(?:19|20)[0-9]{2})[ ./:_-]?(?P<part>[1-4])", text)
        or re.fullmatch(r"(?P<part>[1-4])[ /-](?P<year>[0-9]{4})", text)
        for text in map(arabic, texts)
    ]
    pairs = [(match["year"], match["part"]) for match in found if match]
    if len(pairs) < len(texts) or len({year for year, _ in pairs}) < 2:
        return None
    if (most := max(part for _, part in pairs)) not in "24":
        return None
    letter, name = ("q", "quarters") if most == "4" else ("h", "half-years")
    return [f"{year}{letter}{part}" for year, part in pairs], (
        f"every year is numbered only up to {most}, so dates like {texts[0]} were read as {name}. "
        "If they are months, write them as 2023-01"
    )


def _calendar_weeks(texts: Sequence[str]) -> Respelled:
    found = [m for text in texts if (m := re.fullmatch(r"([0-9]{4})[ _-]?kw ?([0-9]{1,2})", text))]
    if len(found) < len(texts) or max(int(match[2]) for match in found) <= 4:
        return None
    return [f"{m[1]}w{m[2]}" for m in found], f"dates like {texts[0].upper()} were read as weeks"


def _fractions(texts: Sequence[str]) -> Respelled:
    if not all(re.fullmatch(r"[12][0-9]{3}(\.[0-9]+)?", text) for text in texts):
        return None
    months = [12 * float(text) for text in texts]
    if any(abs(m - round(m)) > 0.05 for m in months) or not any(round(m) % 12 for m in months):
        return None
    cells = [f"{round(month) // 12}-{round(month) % 12 + 1:02}" for month in months]
    return cells, "the dates were read as years with a fraction, so that 2023.25 is April"


def read_split_years(texts: Sequence[str]) -> Respelled:
    """Read a column such as 2019/20, 2020/21 as the years in which they start."""
    found = [
        re.fullmatch(r"(?:fy ?)?([0-9]{4}) ?[/\u2013-] ?([0-9]{2}|[0-9]{4})", t) for t in texts
    ]
    years = [m[1] for m in found if m and str(int(m[1]) + 1).endswith(m[2])]
    if len(years) < len(texts) or (len(texts) == 1 and reading(texts[0], "mdy")):
        return None
    return years, f"dates like {texts[0]} were read as years, each dated by the one it starts in"


def _serials(texts: Sequence[str], epoch: dt.date) -> Respelled:
    if not all(re.fullmatch(r"[1-6][0-9]{4}([.,][0-9]+)?", text) for text in texts):
        return None
    cells = [str(epoch + dt.timedelta(int(text[:5]))) for text in texts]
    return cells, f"the dates were read as a spreadsheet's serial numbers: {texts[0]} is {cells[0]}"


def _local_midnights(texts: Sequence[str]) -> Respelled:
    clocks = [clock for text in texts if (clock := CLOCK.search(text))]
    zones = {clock["zone"] for clock in clocks}
    utc = zones <= {"z", "utc", "gmt", "+00", "+0000", "+00:00"}
    if len(clocks) < len(texts) or not (utc or zones == {None}):
        return None
    hours = [
        int(c["hour"]) + int(c["minute"] or 0) / 60 + int(c["second"] or 0) / 3600 for c in clocks
    ]
    days = [day for text in texts if (day := reading(text, "ymd"))]
    if len(days) < len(texts) or max(hours) < 11 or any(4 * hour % 1 for hour in hours):
        return None
    days = [day + dt.timedelta(hour >= 11) for day, hour in zip(days, hours, strict=True)]
    kinds = set(hours)
    summer_time = kinds == {0, 23} or (utc and len(kinds) == 2 and max(kinds) - min(kinds) == 1)
    # Times that people really use, such as noon, are taken at their word unless this explains them.
    starts = all(day.day == 1 for day in days) and kinds != {12}
    if not (kinds == {0, 23} or (starts and (summer_time or (utc and len(kinds) == 1)))):
        return None
    late = hours.index(max(hours))
    return list(map(str, days)), (
        f"the times look like local midnights stored in UTC, so {texts[late].upper()} was read as "
        f"{days[late]}. If they are not, remove the time of day"
    )


def _doubtful_months(texts: Sequence[str]) -> Respelled:
    found = [
        re.fullmatch(r"([0-9]{4})[./-]?(0[1-4])|([0-9]{4})[ /-]([1-4])", t)
        for t in map(arabic, texts)
    ]
    pairs = [(m[1] or m[3], m[2] or m[4]) for m in found if m]
    years, parts = ({pair[place] for pair in pairs} for place in (0, 1))
    if len(pairs) < len(texts) or len(parts) < 4 or (len(years) == 1 and "01" in parts):
        return None
    return list(texts), (
        f"dates like {texts[0]} were read as January to April. If they are quarters, write them "
        "as 2023Q1"
    )


def respelled_dates(texts: Sequence[str], epoch: dt.date = EPOCH) -> Respelled:
    """What the distinct cells of a column, in lower case, show when taken together."""
    serials = partial(_serials, epoch=epoch)
    if len(texts) > _MOST:
        return serials(texts)
    habits = (
        *(_numbered_parts, _calendar_weeks, _fractions, read_split_years, serials),
        *(_local_midnights, _doubtful_months),
    )
    return next(filter(None, (habit(texts) for habit in habits)), None) if texts else None
