"""Read one cell as a date, in any of the ways that people write one.

A *span* is the stretch of time that a cell names: 2023Q2 is the quarter from 1 April 2023.
An *order* says how three bare numbers are meant: "mdy", "dmy" or "ymd".
*Plain text* is in lower case, with single spaces.
"""

import calendar
import datetime as dt
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

_ENGLISH_MONTHS = (
    "january february march april may june july august september october november december"
)
_FOREIGN_MONTHS = (  # German, Dutch, French, Spanish and Italian, without their accents
    "januar februar marz april mai juni juli august september oktober november dezember",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
)


def _number_month_names() -> dict[str, int]:
    """Map each name of a month, and its abbreviations, to the month's number."""
    numbers = {"mrz": 3, "mrt": 3}
    for language in (*_FOREIGN_MONTHS, _ENGLISH_MONTHS):
        for number, name in enumerate(language.split(), 1):
            for spelling in (name, name[:3], name[:4]):
                numbers[spelling] = number
    del numbers["jui"]  # it may be juin or juillet
    return numbers


_MONTH_NUMBERS = _number_month_names()
_UNACCENTED = str.maketrans("\u00e4\u00e9\u00fb", "aeu", "\u00ba\u00b0")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)(s|[a-z]{0,3}day)?\b\.?,? ?")
CLOCK = re.compile(
    r"(?:[t ](?=[0-9]{1,2}:[0-9]{2})|(?<=[0-9])t(?=[0-9]{2}))(?P<hour>[0-9]{1,2})"
    r"(?::?(?P<minute>[0-9]{2}))?(?::?(?P<second>[0-9]{2})(?:[.,][0-9]+)?)?"
    r" ?(?P<zone>am|pm|z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)
_STATUS = r"[prefb]|prov(isional)?|prel(im(inary)?)?|rev(ised)?|est(imated?)?|final"
# What may follow a date: (p), [note 2], an asterisk, "final".
_FOOTNOTE_MARK = re.compile(
    rf"( ?[(\[](({_STATUS})\.?|[a-z]|(note ?)?[0-9]{{1,2}}|yr[0-9]{{4}})[)\]]"
    rf"| ?[*\u2020\u2021\u00b9\u00b2\u00b3]+|( |(?<=[0-9]))({_STATUS})\.?)+$"
)
# What may come before a date: the X of X2023, FY, "year ending".
_PREFIX = re.compile(
    r"^(x|y|yr|fy|cy|year)[ _]?(?=[0-9]{4})|^_|^(year|quarter|month|week) (end(ing|ed)|of|to) "
)
# KW is a Dutch quarter and a German week, so up to 4 only its column can say that it is a week.
_WEEK = re.compile(r"([0-9]{4})[ _-]?(?:w|week|wk|u|kw(?! ?0?[1-4]$)) ?([0-9]{1,2})(?:-?([1-7]))?")
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ROMAN = re.compile(rf"\b({'|'.join(_NUMERALS)})\b")
_GLOSS = re.compile(r"(?<=q[1-4]) \([a-z -]+\)| de(?= [0-9]{4}$)")  # Q1 (Jan to Mar), mayo de 2023
_TOKENS = re.compile(r"[0-9]+|[a-z]+")
_YEARS = range(1700, 2262)  # within what pandas can hold
_FIRST_YEAR_OF_1900S = 69  # of two-digit years, as in POSIX
_LONGEST_CELL = 200  # characters; more is not worth searching for a date

MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
# The words that stand before the number of a part of a year, as Q does in 2023Q1.
_UNIT_OF_WORD = {
    **dict.fromkeys(["", "m", "mm", "month"], "month"),
    **dict.fromkeys(["q", "qtr", "quarter", "quartal", "t", "trim", "trimestre"], "quarter"),
    **dict.fromkeys(["quart", "vj", "vierteljahr"], "quarter"),
    **dict.fromkeys(["k", "kv", "kvartal", "kw", "kwartaal"], "quarter"),
    **dict.fromkeys(["h", "hj", "s", "half", "halbjahr", "semester", "semestre"], "half-year"),
    "a": "year",
}
_UNIT_OF_DIGIT_COUNT = {4: "year", 6: "month", 8: "day"}  # 2023, 202301, 20230131
_AVERAGE = re.compile(r"m ?13\b|q ?05\b|[sh] ?03\b|annual")


class DateSpan(NamedTuple):
    """A stretch of time: its first day, and its unit ("day", "week" or a key of `MONTHS_IN`)."""

    start: dt.date
    unit: str

    @property
    def months(self) -> int:
        """The length in months. A day or a week counts as one."""
        return MONTHS_IN.get(self.unit, 1)


def to_plain_text(value: Any) -> str:
    """Write a cell in lower case, with single spaces."""
    return " ".join(str(value)[:_LONGEST_CELL].lower().split())


def strip_footnote_mark(text: str) -> str:
    """Strip plain text of a closing footnote mark, such as (p), [note 2] or an asterisk."""
    if text[-1:] in "0123456789":
        return text
    return _FOOTNOTE_MARK.sub("", text)


def replace_roman_numerals(text: str) -> str:
    """Write the Roman numerals up to xii in plain text as digits."""
    return _ROMAN.sub(lambda numeral: str(_NUMERALS.index(numeral[0]) + 1), text)


def parse_span(value: Any, order: str = "mdy") -> DateSpan | None:
    """Find the stretch of time that a cell names, or None if it names none.

    Parameters
    ----------
    value : str, number, date or pandas.Period
        The cell.
    order : {"mdy", "dmy", "ymd"}
        How to read three bare numbers, unless the first is a year of four digits.
    """
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, dt.date):
        return _build_span("day", f"{value.year:04}", value.month, value.day)
    without_time = CLOCK.sub("", strip_footnote_mark(to_plain_text(value))).strip()
    return _parse_text(without_time, order)


def parse_first_day(value: Any, order: str) -> dt.date | None:
    """Find the first day of the time that a cell names, or None if it names none.

    `order` is "mdy", "dmy" or "ymd", and says how to read three bare numbers.
    """
    span = parse_span(value, order)
    return span.start if span else None


def parse_span_in_any_order(value: Any) -> DateSpan | None:
    """Find the time that a cell names, with the month first or, failing that, the day first."""
    return parse_span(value, "mdy") or parse_span(value, "dmy")


def format_pandas_period(period: pd.Period) -> str:
    """Write a pandas period as text: its name, or its first day if a fiscal name would mislead."""
    start = period.start_time.date()
    name = str(period)
    return name if parse_first_day(name, "ymd") == start else str(start)


def is_average(text: str) -> bool:
    """Tell whether a period is marked as the year's average, as BLS's M13 is."""
    return bool(_AVERAGE.search(to_plain_text(text)))


def has_nested_spans(spans: Mapping[str, DateSpan]) -> bool:
    """Tell whether some periods contain shorter ones, as 2023 does 2023Q1.

    `spans` maps the text of each period to the time that it names.
    """
    if all("kw" in to_plain_text(text) for text in spans):  # all weeks, or all quarters
        return False
    lengths = sorted({span.months for span in spans.values()})
    if len(lengths) > 1 and any(map(is_average, spans)):
        return True
    for length in lengths[1:]:
        long_periods = set()
        periods_with_shorter_spans = set()
        for span in spans.values():
            period = (span.start.year, (span.start.month - 1) // length)
            if span.months == length:
                long_periods.add(period)
            elif span.months < length:
                periods_with_shorter_spans.add(period)
        if long_periods & periods_with_shorter_spans:
            return True
    return False


@lru_cache(2**15)  # single sales have many times of day, and few days
def _parse_text(text: str, order: str) -> DateSpan | None:
    """Parse plain text that has no time of day. `order` is as in `parse_span`."""
    text = _strip_decoration(text)
    if not re.fullmatch(r"[0-9a-z][0-9a-z ,.:/_'-]{1,30}", text):
        return None
    if week := _WEEK.fullmatch(text):
        return _build_week(*week.groups(""))
    ordinal_date = re.fullmatch(r"([0-9]{4})-([0-9]{3})", text)  # 2023-032 is 1 February
    if ordinal_date and int(ordinal_date[1]) in _YEARS:
        year = int(ordinal_date[1])
        date = dt.date(year, 1, 1) + dt.timedelta(int(ordinal_date[2]) - 1)
        return DateSpan(date, "day") if date.year == year else None
    return _parse_tokens(text, order)


def _strip_decoration(text: str) -> str:
    """Remove from plain text what does not help to place the date, such as a weekday."""
    text = text.translate(_UNACCENTED)
    text = _WEEKDAY.sub("", text)
    text = re.sub(r"^([0-9]{4}) ?jj ?00$", r"\1", text)  # a year at Statistics Netherlands
    text = _PREFIX.sub("", text)
    text = re.sub(r"^([0-9]{4,8})\.0$", r"\1", text)  # a number stored as a float
    text = _GLOSS.sub("", text)
    if re.search(r"\b[0-9]{4}\b", text):  # without a year, "i" or "x" is just a letter
        text = replace_roman_numerals(text)
    text = re.sub(r"(?<=[0-9])(st|nd|rd|th|er?)\b", "", text)  # 1st, 1er
    # An ISO date may go on with the end of an interval, or with a time zone.
    return re.sub(r"^([0-9]{4}-[0-9]{2}-[0-9]{2})(/[0-9p][0-9a-z-]+|z|[+-][0-9:]{5})$", r"\1", text)


def _parse_tokens(text: str, order: str) -> DateSpan | None:
    """Parse plain text by the words and numbers in it. `order` is as in `parse_span`."""
    tokens = _TOKENS.findall(text)
    numbers = [token for token in tokens if token.isdigit()]
    words = " ".join(token for token in tokens if not token.isdigit())
    widths = [len(number) for number in numbers]
    year_first = numbers if widths[:1] == [4] else numbers[::-1]

    if words in _UNIT_OF_WORD and len(numbers) == 2 and widths.count(4) == 1:  # 2023Q1, 01/2023
        if not words and "." in text and widths == [4, 1]:
            return None  # 2023.1 may be January, October or a quarter
        year, part = year_first
        return _build_part_of_year(year, words, part)
    if words == "q" and sorted(widths) == [1, 2]:  # 1Q23, Q1 '23
        part, year = sorted(numbers, key=len)
        return _build_part_of_year(year, words, part)
    if words in _MONTH_NUMBERS and len(numbers) == 1:  # Jan 2023
        return _build_span("month", numbers[0], _MONTH_NUMBERS[words])
    if words in _MONTH_NUMBERS and len(numbers) == 2:  # 31 Jan 2023
        year, day = year_first
        return _build_span("day", year, _MONTH_NUMBERS[words], day)
    if words in ("annual", "annual average") and widths == [4]:
        return _build_span("year", numbers[0])
    if words:
        return _parse_month_range(words, year=numbers[0]) if len(numbers) == 1 else None
    if text.isdigit() and len(text) in _UNIT_OF_DIGIT_COUNT:
        unit = _UNIT_OF_DIGIT_COUNT[len(text)]
        return _build_span(unit, year=text[:4], month=text[4:6] or 1, day=text[6:] or 1)
    if len(numbers) == 3 and ":" not in text:  # 1/31/2023
        fields = dict(zip("ymd" if widths[0] == 4 else order, numbers, strict=True))
        return _build_span("day", fields["y"], fields["m"], fields["d"])
    return None


def _parse_month_range(words: str, year: str) -> DateSpan | None:
    """Parse words such as "jan mar" or "march quarter", if they name a regular part of `year`."""
    first_word, _, second_word = words.partition(" ")
    if first_word not in _MONTH_NUMBERS:
        return None
    month = _MONTH_NUMBERS[first_word]
    if second_word in ("qtr", "quarter") and month % 3 == 0:  # named by its last month
        return _build_span("quarter", year, month - 2)
    if second_word not in _MONTH_NUMBERS:
        return None
    length = _MONTH_NUMBERS[second_word] - month + 1
    for unit, months in MONTHS_IN.items():
        if months == length and (month - 1) % length == 0:
            return _build_span(unit, year, month)
    return None


def _build_span(unit: str, year: str, month: int | str = 1, day: int | str = 1) -> DateSpan | None:
    """Build the span of one `unit` that starts on a date, or None if there is no such date.

    `year` has two digits or four.
    """
    if len(year) not in (2, 4) or len(str(month)) > 2 or len(str(day)) > 2:
        return None
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if full_year < _FIRST_YEAR_OF_1900S else 1900
    if full_year not in _YEARS or not 1 <= int(month) <= 12:
        return None
    _, days_in_month = calendar.monthrange(full_year, int(month))
    if not 1 <= int(day) <= days_in_month:
        return None
    return DateSpan(dt.date(full_year, int(month), int(day)), unit)


def _build_week(year: str, week: str, weekday: str = "") -> DateSpan | None:
    """Build the span of an ISO week, or of its `weekday` (1 to 7). None if there is no such."""
    try:
        date = dt.date.fromisocalendar(int(year), int(week), int(weekday or 1))
    except ValueError:
        return None
    if date.year not in _YEARS:
        return None
    return DateSpan(date, "day" if weekday else "week")


def _build_part_of_year(year: str, word: str, number: str) -> DateSpan | None:
    """Build the span of a numbered month, quarter or half, or None if there is no such part.

    For 2023Q2 the `year` is "2023", the `word` is "q" and the `number` is "2".
    """
    if len(number) > 2:
        return None
    unit = _UNIT_OF_WORD[word]
    months_before = (int(number) - 1) * MONTHS_IN[unit]
    if word and len(number) == 2 and months_before == 12:  # M13 and Q05 are whole years
        return _build_span("year", year)
    return _build_span(unit, year, months_before + 1)
