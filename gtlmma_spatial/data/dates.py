"""Dates as people write them. Day and month are never guessed."""

import calendar
import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import check_choice, listing
from ..errors import InputError

ORDERS = ("mdy", "dmy", "ymd")
_NAMES = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_MONTHS = {name[:size]: number for number, name in enumerate(_NAMES, 1) for size in (3, 4, 9)}
_CLOCK = re.compile(r"[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?(am|pm|z|utc|[+-]\d\d:?\d\d)?$")
_TOKENS = re.compile(r"[0-9]+|[a-z]+")
_YEARS = range(1700, 2262)


def _date(year: str, month: int | str, day: int | str = 1) -> dt.date | None:
    if len(year) not in (2, 4) or max(len(str(month)), len(str(day))) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    valid = full in _YEARS and 1 <= int(month) <= 12
    if valid and 1 <= int(day) <= calendar.monthrange(full, int(month))[1]:
        return dt.date(full, int(month), int(day))
    return None


def reading(value: Any, order: str) -> dt.date | None:
    """The date that a cell means if three bare numbers come in this order, or None."""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, dt.date):
        return _date(f"{value.year:04}", value.month, value.day)
    text = _CLOCK.sub("", " ".join(str(value).lower().split())).strip()
    text = re.sub(r"^([0-9]{4,8})\.0$", r"\1", text)
    text = re.sub(r"^x(?=[0-9]{4})|(?<=[0-9])(st|nd|rd|th)\b", "", text)  # R puts X before a header
    if not re.fullmatch(r"[0-9a-z][0-9a-z ,./_-]{1,30}", text):
        return None
    tokens = _TOKENS.findall(text)
    numbers = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if not token.isdigit()]
    four = [len(number) == 4 for number in numbers]
    if words in (["q"], ["m"], []) and four in ([True, False], [False, True]):
        year, part = numbers if four[0] else numbers[::-1]
        if not words and "." in text and four[0] and len(part) == 1:
            return None  # 2023.1 may be January, October or a quarter
        return _date(year, 3 * int(part) - 2 if words == ["q"] else part)
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) in (1, 2):
        year, *day = numbers if four[0] else numbers[::-1]
        return _date(year, _MONTHS[words[0]], *day)
    if words:
        return None
    if len(numbers) == 1 and len(text) in (4, 6, 8) and text.isdigit():
        return _date(text[:4], text[4:6] or 1, text[6:] or 1)
    if len(numbers) == 3:
        parts = dict(zip("ymd" if four[0] else order, numbers, strict=True))
        return _date(parts["y"], parts["m"], parts["d"])
    return None


def parse_dates(values: pd.Series, order: str | None = None) -> pd.Series:
    """A column of dates, none missing, as datetime64."""
    if order is not None:
        check_choice("date order", order, ORDERS)
    codes, distinct = pd.factorize(values, use_na_sentinel=False)

    def read_as(order: str) -> list[dt.date | None]:
        return [None if pd.isna(value) else reading(value, order) for value in distinct]

    options = list(map(read_as, [order] if order else ORDERS[:2]))
    if not order:  # 23-01-31 may have its year first, if that gives month starts or ends
        dates = read_as("ymd")
        if all(date and 1 in (date.day, (date + dt.timedelta(1)).day) for date in dates):
            options.append(dates)
    fitting = [dates for dates in options if None not in dates]
    if not fitting:
        closest = min(options, key=lambda dates: dates.count(None))
        bad = np.array([date is None for date in closest])
        raise InputError(
            f"Column {values.name!r} holds {listing(map(repr, map(str, distinct[bad])), 3)}, not "
            f"readable as dates like the rest (rows {listing(values.index[bad[codes]])}). Write "
            "dates as 2023-01-31, 2023-01, 2023Q1 or 2023, or name another column with --time."
        )
    for other in fitting[1:]:
        if clashes := [place for place, date in enumerate(fitting[0]) if date != other[place]]:
            place = clashes[0]
            raise InputError(
                f"In column {values.name!r}, {distinct[place]!r} (row "
                f"{values.index[np.argmax(codes == place)]}) may be {fitting[0][place]} or "
                f"{other[place]}. Settle it with --date-order mdy (month first), dmy or ymd."
            )
    return pd.Series(np.array(fitting[0], "datetime64[s]")[codes], values.index, name=values.name)


def month_of(value: Any, argument: str, last: bool = False) -> int:
    """A bound such as 2023-05 as a month number. With `last`, 2023 means its December."""
    date = reading(value, "mdy")
    if date is None or date != reading(value, "dmy"):
        raise InputError(f"{argument} must be a date such as 2023-01 or 2023; got {value!r}.")
    text = str(value).strip().lower()
    span = 11 if re.fullmatch(r"[0-9]{4}", text) else 2 if "q" in text else 0
    return 12 * date.year + date.month - 1 + span * last


def months(dates: pd.Series) -> pd.Series:
    """The month numbers of a datetime column."""
    return 12 * dates.dt.year + dates.dt.month - 1
