"""Dates as people write them. Day and month are never guessed."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import check_choice, listing
from ..errors import InputError
from .choices import Undecided
from .date_forms import MONTHS_IN, Span, is_average, overlap, plain, reading, span, unmarked
from .date_habits import EPOCH, respelled_dates

ORDERS = ("mdy", "dmy", "ymd")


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
            raise Undecided(
                f"In column {values.name!r}, {distinct[place]!r} (row "
                f"{values.index[np.argmax(codes == place)]}) may be {fitting[0][place]} or "
                f"{other[place]}. Settle it with --date-order mdy (month first), dmy or ymd.",
                [("--date-order", name) for name in ORDERS if None not in read_as(name)],
            )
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
