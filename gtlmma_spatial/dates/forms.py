"""One cell as a date, in any of the ways that people write one."""

import calendar
import datetime as dt
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_FOREIGN = (  # German, Dutch, French, Spanish and Italian, without their accents
    "januar februar marz april mai juni juli august september oktober november dezember",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
)
_MONTHS = {name: n for names in _FOREIGN for n, name in enumerate(names.split(), 1)}
_MONTHS |= {
    name[:size]: n for name, n in _MONTHS.items() for size in (3, 4) if name[:size] != "jui"
}
_MONTHS |= {"mrz": 3, "mrt": 3}
_MONTHS |= {name[:size]: number for number, name in enumerate(_NAMES, 1) for size in (3, 4, 9)}
_UNACCENTED = str.maketrans("\u00e4\u00e9\u00fb", "aeu", "\u00ba\u00b0")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)(s|[a-z]{0,3}day)?\b\.?,? ?")
CLOCK = re.compile(
    r"(?:[t ](?=[0-9]{1,2}:[0-9]{2})|(?<=[0-9])t(?=[0-9]{2}))(?P<hour>[0-9]{1,2})"
    r"(?::?(?P<minute>[0-9]{2}))?(?::?(?P<second>[0-9]{2})(?:[.,][0-9]+)?)?"
    r" ?(?P<zone>am|pm|z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)
_STATUS = r"[prefb]|prov(isional)?|prel(im(inary)?)?|rev(ised)?|est(imated?)?|final"
_MARK = re.compile(
    rf"( ?[(\[](({_STATUS})\.?|[a-z]|(note ?)?[0-9]{{1,2}}|yr[0-9]{{4}})[)\]]"
    rf"| ?[*\u2020\u2021\u00b9\u00b2\u00b3]+|( |(?<=[0-9]))({_STATUS})\.?)+$"
)
_LEAD = re.compile(
    r"^(x|y|yr|fy|cy|year)[ _]?(?=[0-9]{4})|^_|^(year|quarter|month|week) (end(ing|ed)|of|to) "
)
# KW is a Dutch quarter and a German week, so up to 4 only its column can say that it is a week.
_WEEK = re.compile(r"([0-9]{4})[ _-]?(?:w|week|wk|u|kw(?! ?0?[1-4]$)) ?([0-9]{1,2})(?:-?([1-7]))?")
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ROMAN = re.compile(rf"\b({'|'.join(_NUMERALS)})\b")
_GLOSS = re.compile(r"(?<=q[1-4]) \([a-z -]+\)| de(?= [0-9]{4}$)")  # Q1 (Jan to Mar), mayo de 2023
_TOKENS = re.compile(r"[0-9]+|[a-z]+")
_YEARS = range(1700, 2262)
_PARTS = {
    **dict.fromkeys(["", "m", "mm", "month"], ("month", 1)),
    **dict.fromkeys(["q", "qtr", "quarter", "quartal", "t", "trim", "trimestre"], ("quarter", 3)),
    **dict.fromkeys(["quart", "vj", "vierteljahr"], ("quarter", 3)),
    **dict.fromkeys(["k", "kv", "kvartal", "kw", "kwartaal"], ("quarter", 3)),
    **dict.fromkeys(["h", "hj", "s", "half", "halbjahr", "semester", "semestre"], ("half-year", 6)),
    "a": ("year", 12),
}
MONTHS_IN = dict(_PARTS.values())
_AVERAGE = re.compile(r"m ?13\b|q ?05\b|[sh] ?03\b|annual")


class Span(NamedTuple):
    """What a cell names: its first day, and whether it is a day, week, month and so on."""

    start: dt.date
    unit: str

    @property
    def months(self) -> int:
        """Its length in months. Anything shorter counts as one."""
        return MONTHS_IN.get(self.unit, 1)


def _span(unit: str, year: str, month: int | str = 1, day: int | str = 1) -> Span | None:
    if len(year) not in (2, 4) or max(len(str(month)), len(str(day))) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    valid = full in _YEARS and 1 <= int(month) <= 12
    if valid and 1 <= int(day) <= calendar.monthrange(full, int(month))[1]:
        return Span(dt.date(full, int(month), int(day)), unit)
    return None


def _week(year: str, week: str, day: str = "") -> Span | None:
    try:
        date = dt.date.fromisocalendar(int(year), int(week), int(day or 1))
    except ValueError:
        return None
    return Span(date, "day" if day else "week") if date.year in _YEARS else None


def _part(year: str, word: str, part: str) -> Span | None:
    unit, size = _PARTS[word]
    if len(part) > 2:
        return None
    if word and len(part) == 2 and (int(part) - 1) * size == 12:  # M13 and Q05 are whole years
        return _span("year", year)
    return _span(unit, year, (int(part) - 1) * size + 1)


def plain(value: Any) -> str:
    """A cell in lower case, with single spaces."""
    return " ".join(str(value)[:200].lower().split())


def unmarked(text: str) -> str:
    """Plain text without a closing mark such as (p), [note 2] or an asterisk."""
    return text if text[-1:] in "0123456789" else _MARK.sub("", text)


def arabic(text: str) -> str:
    """Plain text with digits for the Roman numerals up to XII."""
    return _ROMAN.sub(lambda numeral: str(_NUMERALS.index(numeral[0]) + 1), text)


def span(value: Any, order: str = "mdy") -> Span | None:
    """The time that a cell names if three bare numbers come in this order, or None."""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, dt.date):
        return _span("day", f"{value.year:04}", value.month, value.day)
    return _undecorated(CLOCK.sub("", unmarked(plain(value))).strip(), order)


@lru_cache(2**15)  # single sales have many times of day, and few days
def _undecorated(text: str, order: str) -> Span | None:
    text = re.sub(r"^([0-9]{4}) ?jj ?00$", r"\1", _WEEKDAY.sub("", text.translate(_UNACCENTED)))
    text = re.sub(r"^([0-9]{4,8})\.0$", r"\1", _LEAD.sub("", text))
    text = _GLOSS.sub("", text)
    if re.search(r"\b[0-9]{4}\b", text):
        text = arabic(text)
    text = re.sub(r"(?<=[0-9])(st|nd|rd|th|er?)\b", "", text)
    text = re.sub(r"^([0-9]{4}-[0-9]{2}-[0-9]{2})(/[0-9p][0-9a-z-]+|z|[+-][0-9:]{5})$", r"\1", text)
    if not re.fullmatch(r"[0-9a-z][0-9a-z ,.:/_'-]{1,30}", text):
        return None
    if week := _WEEK.fullmatch(text):
        return _week(*week.groups(""))
    if (nth := re.fullmatch(r"([0-9]{4})-([0-9]{3})", text)) and int(nth[1]) in _YEARS:
        date = dt.date(int(nth[1]), 1, 1) + dt.timedelta(int(nth[2]) - 1)
        return Span(date, "day") if date.year == int(nth[1]) else None
    return _from_tokens(text, order)


def _named_part(words: str) -> tuple[str, int] | None:
    """The unit and first month of Jan-Mar, or of the March quarter."""
    first, _, second = words.partition(" ")
    if first in _MONTHS and second in ("qtr", "quarter") and not _MONTHS[first] % 3:
        return "quarter", _MONTHS[first] - 2
    if first in _MONTHS and second in _MONTHS:
        start, size = _MONTHS[first], _MONTHS[second] - _MONTHS[first] + 1
        units = [unit for unit, months in MONTHS_IN.items() if months == size]
        return (units[0], start) if units and not (start - 1) % size else None
    return None


def _from_tokens(text: str, order: str) -> Span | None:
    tokens = _TOKENS.findall(text)
    numbers = [token for token in tokens if token.isdigit()]
    word = " ".join(token for token in tokens if not token.isdigit())
    sizes = list(map(len, numbers))
    if word in _PARTS and len(numbers) == 2 and sizes.count(4) == 1:
        year, part = numbers if sizes[0] == 4 else numbers[::-1]
        if not word and "." in text and sizes == [4, 1]:
            return None  # 2023.1 may be January, October or a quarter
        return _part(year, word, part)
    if word == "q" and sorted(sizes) == [1, 2]:  # 1Q23, Q1 '23
        return _part(max(numbers, key=len), word, min(numbers, key=len))
    if word in _MONTHS and len(numbers) in (1, 2):
        year, *day = numbers if sizes[0] == 4 else numbers[::-1]
        return _span("day" if day else "month", year, _MONTHS[word], *day)
    if len(numbers) == 1 and (part := _named_part(word)):
        return _span(part[0], numbers[0], part[1])
    if word in ("annual", "annual average") and sizes == [4]:
        return _span("year", numbers[0])
    if word:
        return None
    if len(text) in (4, 6, 8) and text.isdigit():
        unit = {4: "year", 6: "month", 8: "day"}[len(text)]
        return _span(unit, text[:4], text[4:6] or 1, text[6:] or 1)
    if len(numbers) == 3 and ":" not in text:
        parts = dict(zip("ymd" if sizes[0] == 4 else order, numbers, strict=True))
        return _span("day", parts["y"], parts["m"], parts["d"])
    return None


def reading(value: Any, order: str) -> dt.date | None:
    """The first day of `span`."""
    found = span(value, order)
    return found.start if found else None


def any_span(value: Any) -> Span | None:
    """The cell's span with the month first, or failing that with the day first."""
    return span(value, "mdy") or span(value, "dmy")


def period_text(period: pd.Period) -> str:
    """A pandas period as text. A fiscal one gives its first day, since its name would mislead."""
    start = period.start_time.date()
    return str(period if reading(str(period), "ymd") == start else start)


def is_average(text: str) -> bool:
    """Whether a period is marked as the year's average, as BLS's M13 is."""
    return bool(_AVERAGE.search(plain(text)))


def overlap(spans: Mapping[str, Span]) -> bool:
    """Whether some of these periods, keyed by their texts, sum up shorter ones among them."""
    lengths = {span.months for span in spans.values()}
    if all("kw" in plain(text) for text in spans):  # all weeks, or all quarters
        return False
    if len(lengths) > 1 and any(map(is_average, spans)):
        return True
    for length in sorted(lengths)[1:]:
        places = [
            (span.months, (span.start.year, (span.start.month - 1) // length))
            for span in spans.values()
        ]
        if {p for n, p in places if n == length} & {p for n, p in places if n < length}:
            return True
    return False
