"""Dates as people write them. Day and month are told apart by evidence, never by habit."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import check_choice, listing
from .._support.undecided import Undecided
from ..errors import InputError
from .forms import MONTHS_IN, Span, is_average, overlap, plain, reading, span, unmarked
from .habits import EPOCH, respelled_dates

ORDERS = ("mdy", "dmy", "ymd")


def _fill(dates: list[Any]) -> float:
    """How much of their span the dates cover, at their usual step."""
    days = np.unique([date.toordinal() for date in dates])
    return float((len(days) - 1) * np.median(np.diff(days)) / np.ptp(days)) if len(days) > 4 else 1


def _only_regular(readings: dict[str, list[dt.date | None]]) -> str | None:
    """The order that gives evenly spaced dates, if every other gives clumps far apart."""
    whole = {name: dates for name, dates in readings.items() if None not in dates}
    fills = {name: _fill(dates) for name, dates in whole.items()}
    best = max(fills, key=fills.__getitem__)
    clumped = all(fills[name] < 0.4 for name in whole if whole[name] != whole[best])
    return best if 0.7 < fills[best] < 1.5 and clumped else None


def _unswapped(dates: list[Any]) -> list[Any] | None:
    """The firsts of months, if a spreadsheet has made them the first days of each January."""
    if not dates or not all(date.month == 1 and date.day <= 12 for date in dates):
        return None
    firsts: list[Any] = [dt.date(date.year, date.day, 1) for date in dates]
    return firsts if _only_regular({"days": dates, "months": firsts}) == "months" else None


def _order_note(column: Any, cells: list[Any], dates: list[Any], best: str, asked: Any) -> Note:
    cell, date = max(zip(cells, dates, strict=True), key=lambda pair: pair[1].day != pair[1].month)
    if asked:
        message = (
            f"With --date-order {asked} the dates in {column!r} come in clumps far apart, which is "
            f"likely wrong. With --date-order {best} they are evenly spaced, and {cell} is {date}."
        )
        return Note("irregular-dates", message)
    message = (
        f"In {column!r}, {cell} was read as {date}, since only that order spaces the dates evenly. "
        "If that is wrong, pass --date-order."
    )
    return Note("dates", message)


def parse_dates(values: pd.Series, order: str | None = None) -> pd.Series:
    """A column of dates, none missing, as datetime64."""
    return read_dates(values, order)[0]


def read_dates(
    values: pd.Series, order: str | None = None, epoch: dt.date = EPOCH
) -> tuple[pd.Series, list[Note]]:
    """`parse_dates`, with notes on what the column as a whole was taken to mean."""
    if order is not None:
        check_choice("date order", order, ORDERS)
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    cells, notes = list(distinct), []
    texts = [unmarked(plain(cell)) for cell in cells]
    if marked := [cell for cell, text in zip(cells, texts, strict=True) if text != plain(cell)]:
        message = f"In {values.name!r}, the marks on {listing(marked)} were ignored."
        notes.append(Note("dates", message))
    averages = list(filter(is_average, texts))
    if averages and overlap({text: found for text in texts if (found := span(text))}):
        raise InputError(
            f"Column {values.name!r} has yearly averages ({listing(averages, 3)}) among shorter "
            "periods. Drop their rows, as read_panel does."
        )
    if habit := respelled_dates(texts, epoch):
        cells = habit[0]
        notes.append(Note("dates", f"In {values.name!r}, {habit[1]}."))

    def read_as(order: str) -> list[dt.date | None]:
        return [None if pd.isna(value) else reading(value, order) for value in cells]

    readings = {name: read_as(name) for name in ORDERS}
    options = [readings[name] for name in ([order] if order else ORDERS[:2])]
    # 23-01-31 may have its year first, if that gives month starts or ends.
    if not order and all(d and 1 in (d.day, (d + dt.timedelta(1)).day) for d in readings["ymd"]):
        options.append(readings["ymd"])
    fitting = [dates for dates in options if None not in dates]
    if fitting and (regular := _only_regular(readings)):
        dates = readings[regular]
        if any(other != dates for other in fitting):
            notes.append(_order_note(values.name, cells, dates, regular, order))
        fitting = fitting if order else [dates]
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
            raise Undecided(
                f"In column {values.name!r}, {distinct[place]!r} (row "
                f"{values.index[np.argmax(codes == place)]}) may be {fitting[0][place]} or "
                f"{other[place]}. Settle it with --date-order mdy (month first), dmy or ymd.",
                [("--date-order", name) for name in ORDERS if None not in read_as(name)],
            )
    if not order and (firsts := _unswapped(fitting[0])) and firsts != fitting[0]:
        message = (
            f"In {values.name!r}, day and month seem to have been swapped, since every date is in "
            f"early January. So {max(filter(None, fitting[0]))} was read as {max(firsts)}. "
            "If that is wrong, pass --date-order ymd."
        )
        fitting, notes = [firsts], [*notes, Note("dates", message)]
    stamps = np.array(fitting[0], "datetime64[s]")[codes]
    return pd.Series(stamps, values.index, name=values.name), notes


def bound(value: Any, argument: str) -> Span:
    """The time that an argument such as 2023-05 names."""
    found = span(value, "mdy")
    if found is None or found != span(value, "dmy"):
        raise InputError(f"{argument} must be a date such as 2023-01 or 2023; got {value!r}.")
    return found


def month_of(value: Any, argument: str, last: bool = False) -> int:
    """A bound such as 2023-05 as a month number. With `last`, 2023 means its December."""
    date, unit = bound(value, argument)
    return 12 * date.year + date.month - 1 + (MONTHS_IN.get(unit, 1) - 1) * last


def months(dates: pd.Series) -> pd.Series:
    """The month numbers of a datetime column."""
    return 12 * dates.dt.year + dates.dt.month - 1
