"""Tables with a column for each period, or for each unit."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from ..._support.notes import Note
from ..._support.text import listing
from ...dates.forms import any_span, overlap, plain, unmarked
from ...dates.habits import respelled_dates
from ...dates.parsing import read_dates
from ...errors import InputError
from ..values.annotations import is_gap, is_value
from .header import Header, unnamed

Periods = dict[str, str]
"""Columns, and the period that each one names."""

_LIKE_A_PERIOD = re.compile(
    r"(?<![0-9])(19|20)[0-9]{2}(?![0-9]{3})|[0-9]+/[0-9]+|\b[qh][1-4]\b|^annual|^half", re.I
)


def _read_together(texts: Sequence[str]) -> bool:
    """Whether numbers such as 44927 or 2019/20, no dates one by one, make a run of periods."""
    if len(texts) < 3 or not (habit := respelled_dates([unmarked(plain(t)) for t in texts])):
        return False
    days = sorted(found.start.toordinal() for text in habit[0] if (found := any_span(text)))
    gaps = pd.Series(days).diff()
    return len(days) == len(texts) and gaps.min() >= 7 and gaps.median() <= 1.2 * gaps.min()


def _periods(texts: Periods) -> Periods:
    numeric = [
        t
        for t in texts.values()
        if re.fullmatch(r"(fy ?)?[0-9][0-9 ./\u2013-]*", unmarked(plain(t)))
    ]
    together = set(numeric) if not all(map(any_span, numeric)) and _read_together(numeric) else ()
    found = {name: text for name, text in texts.items() if text in together or any_span(text)}
    return found if len(found) > 1 else {}


def bare_periods(header: Iterable[str]) -> Periods:
    """The columns that are named by a period alone, if there are several."""
    return _periods({name: name for name in header})


def periods_of(variable: str, header: Iterable[str]) -> Periods:
    """The columns that are named by this variable and a period, as price_2020 is."""
    stem = r"[\s_.]*".join(map(re.escape, re.split(r"[\s_.]+", variable)))
    pattern = re.compile(rf"{stem}[\s_.:,-]*(.+)|(.+?)[\s_.:,-]*{stem}", re.I)
    matches = filter(None, map(pattern.fullmatch, header))
    return _periods({match[0]: (match[1] or match[2]).strip("()") for match in matches})


def parts_of_a_year(header: Iterable[str]) -> Periods:
    """The columns that are named as Jan or Q1 are, each as it would be in the year 2000."""
    return _periods({name: f"2000 {name}" for name in header if name[:1].isalpha()})


def spread_years(
    rows: pd.DataFrame, unit: pd.Series, years: pd.Series, values: Mapping[str, pd.Series]
) -> tuple[pd.DataFrame, Periods]:
    """From a row for each unit and year to one for each unit, with a column for each period."""
    keys = pd.DataFrame({"unit": unit, "year": years})
    table = pd.DataFrame(values).dropna(how="all")
    keys = keys.loc[table.index]
    if (odd := keys.isna().any(axis=1) | keys.duplicated(keep=False)).any() or not len(keys):
        raise InputError(
            f"A unit and its {years.name!r} are missing or repeated in rows "
            f"{listing(keys.index[odd])}. Keep one row for each, or choose a series with --where."
        )
    table = table.set_axis(pd.MultiIndex.from_frame(keys)).unstack().dropna(axis=1, how="all")
    table.columns = pd.Index([f"{year} {part}" for part, year in table.columns])
    firsts = keys["unit"].drop_duplicates()
    table = table.loc[firsts].set_axis(firsts.index)
    return rows.loc[firsts.index].join(table), {name: name for name in table}


def transpose(
    dates: pd.Series, values: Mapping[str, pd.Series], owner: str
) -> tuple[pd.DataFrame, Periods]:
    """From a column for each unit to a row for each, with its `id` and a column for each date."""
    table = pd.DataFrame(values)
    odd = (dates.isna() & table.notna().any(axis=1)) | dates.dropna().duplicated(keep=False)
    if odd.any():
        raise InputError(
            f"{owner} has one column per unit, but the date is missing or repeated in rows "
            f"{listing(dates.index[odd])}. Keep one row for each date."
        )
    table = table[dates.notna()].set_axis(dates.dropna()).T
    rows = table.assign(id=list(values)).set_axis(pd.RangeIndex(1, len(table) + 1))
    return rows, {date: date for date in table}


def one_step(periods: Periods) -> Periods:
    """The periods without totals of another step, or a marked copy of an unmarked column."""
    spans = {name: found for name, text in periods.items() if (found := any_span(text))}
    if len({span.start for span in spans.values()}) == len(spans) and not overlap(spans):
        return periods
    usual = Counter(span.months for span in spans.values()).most_common(1)[0][0]
    texts = {name: plain(periods[name]) for name, span in spans.items() if span.months == usual}
    return {
        name: periods[name]
        for name, text in texts.items()
        if text == unmarked(text) or unmarked(text) not in texts.values()
    }


def unread_note(header: Sequence[str], used: Iterable[str], periods: Periods) -> list[Note]:
    """A note on the columns of a wide table that look like periods and were not read as such."""
    taken, first = set(used), min(map(header.index, periods))
    names = [
        name
        for place, name in enumerate(header)
        if name not in taken and (_LIKE_A_PERIOD.search(name) or (unnamed(name) and place > first))
    ]
    message = (
        f"These columns look like periods but were not read: {listing(map(repr, names), 12)}. If "
        f"one belongs to the series, name it in the manner of {next(iter(periods))!r}."
    )
    return [Note("unread-columns", message)] * bool(names)


def stack(
    keys: pd.DataFrame,
    time: str,
    variables: Mapping[str, Periods],
    values: Mapping[str, pd.Series],
    order: str | None,
    epoch: dt.date,
) -> tuple[pd.DataFrame, list[Note]]:
    """One row per unit and period, with a column for each variable."""
    texts = list(dict.fromkeys(text for periods in variables.values() for text in periods.values()))
    dates, notes = read_dates(pd.Series(texts, ["1"] * len(texts), name="the header"), order, epoch)
    date_of = dict(zip(texts, dates, strict=True))
    every = pd.Index(dates.unique())
    frame = keys.iloc[list(range(len(keys))) * len(every)].assign(**{time: every.repeat(len(keys))})
    for variable, periods in variables.items():
        table = pd.DataFrame({name: values[name] for name in periods})
        table.columns = pd.Index([date_of[text] for text in periods.values()])
        if (twice := table.columns.duplicated(keep=False)).any():
            names = listing(repr(name) for name, again in zip(periods, twice, strict=True) if again)
            raise InputError(f"The columns {names} name the same periods. Keep one for each.")
        frame[variable] = table.reindex(columns=every).to_numpy().ravel("F")
    return frame, notes


def units_across(head: Header, time: Sequence[str], others: Sequence[str], filtered: bool) -> bool:
    """Whether dates run down the `time` columns, and each of the `others` is a unit's series."""
    dates = list(zip(*map(head.sample, time), strict=False))
    if len(others) < 2 or len(dates) < 2 or any(map(any_span, time)):
        return False
    if len(set(dates)) < len(dates) and not filtered:
        return False
    firsts = head.sample(time[0])[:5]
    if not (all(map(any_span, firsts)) or respelled_dates(firsts)):
        return False
    return all(is_value(text) or is_gap(text) for name in others for text in head.sample(name)[:3])
