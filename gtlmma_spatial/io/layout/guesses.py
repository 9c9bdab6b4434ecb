"""Guessing from a column's first cells whether it holds dates or numbers.

This serves where no option names the columns: in a table without a header, or in one that is
joined to another. `candidates` are the columns that have no role yet, in the table's order.
"""

import re
from collections.abc import Sequence

from ...dates.forms import parse_span_in_any_order, strip_footnote_mark, to_plain_text
from ...dates.habits import read_split_years
from ..values.annotations import is_missing_number, is_number_or_date
from .header import Header

_NAMED_AS_TIME = re.compile(r"date|time|period|month|week|^(fiscal.?)?(year|yr)$|^fy$", re.I)
_NAMED_AS_END = re.compile(r"end(ing|.?date)?$", re.I)
_YEAR = r"(19|20)[0-9]{2}"
_QUARTER_OR_MONTH = r"[QM]?(0?[1-9]|1[0-2])"
_MIN_NUMERIC_SHARE = 0.8  # leaves room for a few words for a missing number that are not known


def _all_cells_match(header: Header, column: str, pattern: str) -> bool:
    """Tell whether a column has first cells, and all match the pattern apart from a closing .0."""
    cells = header.sample(column)
    return bool(cells) and all(re.fullmatch(rf"({pattern})(\.0+)?", cell) for cell in cells)


def holds_dates(header: Header, column: str) -> bool:
    """Tell whether a column's first cells are dates, or years such as 2020/21.

    Bare years do not count, since any number of four digits looks like one.
    """
    cells = header.sample(column)
    if not cells or _all_cells_match(header, column, "[0-9]{4}"):
        return False
    if all(map(parse_span_in_any_order, cells)):
        return True
    return bool(read_split_years([strip_footnote_mark(to_plain_text(cell)) for cell in cells]))


def guess_time_columns(header: Header, candidates: Sequence[str]) -> list[str]:
    """Guess which one or two of the candidates date the rows, or return [].

    In order of preference, they are a column of dates, one of years with quarters or months to its
    right, one of years alone, and one whose name speaks of time.
    """
    date_columns = [column for column in candidates if holds_dates(header, column)]
    if date_columns:
        # One date for every row is likelier the day of publication.
        varying = [column for column in date_columns if len(set(header.sample(column))) > 1]
        date_columns = varying or date_columns
        # A rolling window is longer than its step, so its end dates it better than its start.
        end_columns = [column for column in date_columns if _NAMED_AS_END.search(column)]
        return (end_columns or date_columns)[:1]
    year_columns = [column for column in candidates if _all_cells_match(header, column, _YEAR)]
    for year_column in year_columns:
        to_the_right = candidates[candidates.index(year_column) + 1 :]
        if to_the_right and _all_cells_match(header, to_the_right[0], _QUARTER_OR_MONTH):
            return [year_column, to_the_right[0]]
    named_as_time = [column for column in candidates if _NAMED_AS_TIME.search(column)]
    return (year_columns or named_as_time)[:1]


def list_numeric_columns(header: Header, candidates: Sequence[str]) -> list[str]:
    """List the candidates whose first cells are mostly numbers, or marks for a missing one."""
    numeric_columns = []
    for column in candidates:
        cells = header.sample(column)
        n_numbers = sum(_is_number_or_gap(cell) for cell in cells)
        if n_numbers >= _MIN_NUMERIC_SHARE * len(cells):
            numeric_columns.append(column)
    return numeric_columns


def _is_number_or_gap(cell: str) -> bool:
    """Tell whether a cell is a number, or a mark for a missing one. A date is neither."""
    looks_like_date = re.search("[0-9][-/][0-9]", cell)
    return is_missing_number(cell) or (is_number_or_date(cell) and not looks_like_date)
