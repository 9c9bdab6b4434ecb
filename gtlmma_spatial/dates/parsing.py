"""Read a column of dates, or a date that is given as an argument.

An *order* says how three bare numbers are meant: "mdy", "dmy" or "ymd". It is settled by evidence,
never by custom. A *reading* is the list of dates that one order makes of a column's distinct
cells, with None where a cell is no date in that order.
"""

import datetime as dt
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._support.ambiguous_input import AmbiguousInputError
from .._support.notes import Note
from .._support.text import check_choice, format_list
from ..errors import InputError
from .forms import (
    DateSpan,
    has_nested_spans,
    is_average,
    parse_first_day,
    parse_span,
    strip_footnote_mark,
    to_plain_text,
)
from .habits import EPOCH, respell_dates

ORDERS = ("mdy", "dmy", "ymd")
Reading = list[Any]  # of dates and None

# Evenly spaced dates have a coverage of 1. Monthly ones with day and month swapped have about 0.03.
_MIN_EVEN_COVERAGE = 0.7
_MAX_EVEN_COVERAGE = 1.5
_MAX_CLUMPED_COVERAGE = 0.4
_MIN_DATES_FOR_SPACING = 5


def read_dates(
    values: pd.Series, order: str | None = None, epoch: dt.date = EPOCH
) -> tuple[pd.Series, list[Note]]:
    """Read a column of dates, none of which may be missing.

    Parameters
    ----------
    values : Series
        The cells. Messages use its name, and its index as row numbers.
    order : {"mdy", "dmy", "ymd"}, optional
        How to read three bare numbers. By default the column must show it.
    epoch : date
        The day from which a spreadsheet's serial numbers count.

    Returns
    -------
    dates : Series of datetime64
        The first day of the time that each cell names.
    notes : list of Note
        What the column as a whole was taken to mean.
    """
    if order is not None:
        check_choice("date order", order, ORDERS)
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    cells, notes = _respell_cells(list(distinct), values.name, epoch)
    readings = {name: _read_in_order(cells, name) for name in ORDERS}

    candidates = [readings[order]] if order else _list_plausible_readings(readings)
    complete = [dates for dates in candidates if None not in dates]
    if not complete:
        raise _describe_unreadable_cells(values, candidates)

    even_order = _find_evenly_spaced_order(readings)
    if even_order:
        even_dates = readings[even_order]
        if any(dates != even_dates for dates in complete):
            notes.append(_note_even_order(values.name, cells, even_dates, even_order, order))
        if not order:
            complete = [even_dates]
    possible_orders = [name for name in ORDERS if None not in readings[name]]
    _check_readings_agree(values, complete, possible_orders)

    dates = complete[0]
    if not order:
        dates, swap_notes = _undo_day_month_swap(dates, values.name)
        notes += swap_notes
    timestamps = np.array(dates, "datetime64[s]")[codes]
    return pd.Series(timestamps, values.index, name=values.name), notes


def parse_dates(values: pd.Series, order: str | None = None) -> pd.Series:
    """Read a column of dates as datetime64, as `read_dates` does, and drop the notes."""
    dates, _ = read_dates(values, order)
    return dates


def _respell_cells(
    cells: list[Any], column: Hashable, epoch: dt.date
) -> tuple[list[Any], list[Note]]:
    """Rewrite a column's distinct cells so that each can be read alone, with notes on how.

    `column` is the name for messages, and `epoch` is day 0 of any serial numbers. Yearly averages
    among shorter periods are refused.
    """
    notes = []
    texts = [strip_footnote_mark(to_plain_text(cell)) for cell in cells]
    marked = [cell for cell, text in zip(cells, texts, strict=True) if text != to_plain_text(cell)]
    if marked:
        notes.append(
            Note("dates", f"In {column!r}, the marks on {format_list(marked)} were ignored.")
        )
    _refuse_yearly_averages(texts, column)
    respelling = respell_dates(texts, epoch)
    if not respelling:
        return cells, notes
    notes.append(Note("dates", f"In {column!r}, {respelling.explanation}."))
    return respelling.texts, notes


def _refuse_yearly_averages(texts: list[str], column: Hashable) -> None:
    """Raise if the distinct dates of the named `column` mix averages such as M13 with months."""
    averages = [text for text in texts if is_average(text)]
    if not averages:
        return
    spans = {}
    for text in texts:
        if span := parse_span(text):
            spans[text] = span
    if has_nested_spans(spans):
        raise InputError(
            f"Column {column!r} has yearly averages ({format_list(averages, 3)}) among shorter "
            "periods. Drop their rows, as read_panel does."
        )


def _read_in_order(cells: list[Any], order: str) -> Reading:
    """Read each cell as a date in one of `ORDERS`, or as None where that fails."""
    return [None if pd.isna(cell) else parse_first_day(cell, order) for cell in cells]


def _list_plausible_readings(readings: dict[str, Reading]) -> list[Reading]:
    """Pick, from the readings by order, those to consider when the user names no order."""
    plausible = [readings["mdy"], readings["dmy"]]
    # 23-01-31 may have its year first, if that gives month starts or ends.
    if all(date and _is_month_start_or_end(date) for date in readings["ymd"]):
        plausible.append(readings["ymd"])
    return plausible


def _is_month_start_or_end(date: dt.date) -> bool:
    next_day = date + dt.timedelta(1)
    return date.day == 1 or next_day.day == 1


def _measure_coverage(dates: list[dt.date]) -> float:
    """Measure the share of their range that dates cover at their median step: 1 if even."""
    days = np.unique([date.toordinal() for date in dates])
    if len(days) < _MIN_DATES_FOR_SPACING:
        return 1.0
    gaps = np.diff(days)
    return float(len(gaps) * np.median(gaps) / np.ptp(days))


def _find_evenly_spaced_order(readings: dict[str, Reading]) -> str | None:
    """Find the key of the reading that is evenly spaced, if every other has clumps far apart."""
    complete = {order: dates for order, dates in readings.items() if None not in dates}
    coverage = {order: _measure_coverage(dates) for order, dates in complete.items()}
    best = max(coverage, key=lambda order: coverage[order])
    rivals = [order for order in complete if complete[order] != complete[best]]
    is_even = _MIN_EVEN_COVERAGE < coverage[best] < _MAX_EVEN_COVERAGE
    rivals_are_clumped = all(coverage[order] < _MAX_CLUMPED_COVERAGE for order in rivals)
    return best if is_even and rivals_are_clumped else None


def _note_even_order(
    column: Hashable, cells: list[Any], dates: Reading, even_order: str, user_order: str | None
) -> Note:
    """Write the note that only one order spaces a column's dates evenly.

    Parameters
    ----------
    column : hashable
        The column's name.
    cells, dates : list
        Its distinct cells, and their dates in `even_order`.
    even_order : str
        The order that spaces them evenly.
    user_order : str or None
        The other order that the user asked for, if any. The note is then a warning.
    """
    # An example shows the order only if its day and month differ.
    cell, date = max(zip(cells, dates, strict=True), key=lambda pair: pair[1].day != pair[1].month)
    if user_order:
        message = (
            f"With --date-order {user_order} the dates in {column!r} come in clumps far apart, "
            f"which is likely wrong. With --date-order {even_order} they are evenly spaced, and "
            f"{cell} is {date}."
        )
        return Note("irregular-dates", message)
    message = (
        f"In {column!r}, {cell} was read as {date}, since only that order spaces the dates evenly. "
        "If that is wrong, pass --date-order."
    )
    return Note("dates", message)


def _describe_unreadable_cells(values: pd.Series, readings: list[Reading]) -> InputError:
    """Build the error that lists the cells of a column on which the best of its readings fails."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    best_reading = min(readings, key=lambda dates: dates.count(None))
    is_unreadable = np.array([date is None for date in best_reading])  # (distinct cells,)
    examples = format_list((repr(str(cell)) for cell in distinct[is_unreadable]), 3)
    rows = format_list(values.index[is_unreadable[codes]])
    return InputError(
        f"Column {values.name!r} holds {examples}, not readable as dates like the rest (rows "
        f"{rows}). Write dates as 2023-01-31, 2023-01, 2023Q1 or 2023, or name another column "
        "with --time."
    )


def _check_readings_agree(values: pd.Series, readings: list[Reading], orders: list[str]) -> None:
    """Ask the user to choose among `orders` if the readings of a column differ on any cell."""
    first_reading = readings[0]
    for other_reading in readings[1:]:
        for code, (date, other_date) in enumerate(zip(first_reading, other_reading, strict=True)):
            if date == other_date:
                continue
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
            row = values.index[np.argmax(codes == code)]
            raise AmbiguousInputError(
                f"In column {values.name!r}, {distinct[code]!r} (row {row}) may be {date} or "
                f"{other_date}. Settle it with --date-order mdy (month first), dmy or ymd.",
                [("--date-order", order) for order in orders],
            )


def _undo_day_month_swap(dates: Reading, column: Hashable) -> tuple[Reading, list[Note]]:
    """Restore the firsts of months, if a spreadsheet has made them 1 to 12 January of each year.

    Any other dates come back as they are, without a note. `column` is the name for the note.
    """
    if not dates or not all(date.month == 1 and date.day <= 12 for date in dates):
        return dates, []
    swapped = [dt.date(date.year, date.day, 1) for date in dates]
    more_even = _find_evenly_spaced_order({"as written": dates, "swapped": swapped})
    if more_even != "swapped" or swapped == dates:
        return dates, []
    message = (
        f"In {column!r}, day and month seem to have been swapped, since every date is in "
        f"early January. So {max(dates)} was read as {max(swapped)}. "
        "If that is wrong, pass --date-order ymd."
    )
    return swapped, [Note("dates", message)]


def parse_date_argument(value: Any, argument: str) -> DateSpan:
    """Find the time that a value such as 2023-05 names. Errors call it by the name `argument`."""
    span = parse_span(value, "mdy")
    if span is None or span != parse_span(value, "dmy"):
        raise InputError(f"{argument} must be a date such as 2023-01 or 2023; got {value!r}.")
    return span


def parse_month_number(value: Any, argument: str, last: bool = False) -> int:
    """Count the months from January of year 0 to a date that the user gave.

    Parameters
    ----------
    value : str, int or date
        A date such as 2023-05 or 2023.
    argument : str
        What errors call it.
    last : bool
        Whether a year or quarter stands for its last month, rather than its first.
    """
    span = parse_date_argument(value, argument)
    first_month = 12 * span.start.year + span.start.month - 1
    return first_month + span.months - 1 if last else first_month


def to_month_numbers(dates: pd.Series) -> pd.Series:
    """Count the months from January of year 0 to each date of a datetime column."""
    return 12 * dates.dt.year + dates.dt.month - 1
