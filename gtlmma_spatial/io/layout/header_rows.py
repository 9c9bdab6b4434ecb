"""Telling which of a table's first rows belong to its header.

A row is a list of its cells as text. A *value* is a number or a date, and a *measurement* is a
value that is no date. `hints` are names that are likely to be in the header.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise, takewhile, zip_longest
from typing import Any

from ..._support.text import normalise_name
from ...dates.forms import parse_span_in_any_order
from ..values.annotations import is_missing_number, is_number_or_date
from ..values.cells import trim_cell
from .columns import format_cell
from .header_names import has_blanks_or_repeats

MAX_EXTRA_HEADER_ROWS = 4
"""How many rows a header may have above its main row, and how many below."""

_MAX_NAME_LENGTH = 200  # a longer cell is cut short, to save time
_FULL_ROW_SHARE = 0.6  # of the names in the fullest row; a title has fewer
_QUARTERS_PER_YEAR = 4
_DATA_ROWS_COMPARED = 10  # with a row that may hold labels
_DATES_CHECKED = 6  # in a run of periods
_MIN_DATES_IN_RUN = 3


def find_main_header_row(
    rows: Sequence[Sequence[Any]], hints: Collection[str]
) -> tuple[tuple[int, int], int]:
    """Find the header's main row: that with the most hints, or else the first that is fairly full.

    Parameters
    ----------
    rows : sequence of sequences
        The cells of the table's first rows, of any type.
    hints : collection of str

    Returns
    -------
    score : (int, int)
        The row's number of hints, and of distinct names. Higher is more like a header, so that
        sheets or separators can be compared.
    position : int
        The row's position in `rows`.
    """
    hint_keys = set(map(normalise_name, hints))
    texts = []
    for cells in rows or [[]]:
        texts.append([format_cell(cell)[:_MAX_NAME_LENGTH] for cell in cells])
    sizes = []
    hits = []
    for row in texts:
        name_keys = set(map(normalise_name, row)) - {""}
        sizes.append(max(len(name_keys), _count_year_parts(row)))
        hits.append(len(name_keys & hint_keys) if len(name_keys) > 1 else 0)

    full_size = _FULL_ROW_SHARE * max(sizes)
    first_full = next(position for position, size in enumerate(sizes) if size >= full_size)
    first_full_row = texts[first_full]
    if _ends_in_periods(first_full_row) or _count_year_parts(first_full_row) > _QUARTERS_PER_YEAR:
        hits[first_full] += 1  # a wide table's periods are as good as a hint
    for position in range(first_full + 1, len(texts)):
        row = texts[position]
        if (
            hits[position] == 1
            and normalise_name(row[0]) not in hint_keys
            and _has_measurements(row)
        ):
            hits[position] = 0  # a row of data, whose series bears a wanted name

    ranks = [(n_hits, min(size, full_size)) for n_hits, size in zip(hits, sizes, strict=True)]
    best = ranks.index(max(ranks))
    return (hits[best], sizes[best]), best


def _ends_in_periods(row: Sequence[str]) -> bool:
    """Tell whether a row's last filled cells hold periods that all rise, or all fall."""
    last_cells = [text for text in row if text][-_DATES_CHECKED:]
    starts = [span.start for span in map(parse_span_in_any_order, last_cells) if span]
    if len(starts) < _MIN_DATES_IN_RUN:
        return False
    rise = all(left < right for left, right in pairwise(starts))
    fall = all(left > right for left, right in pairwise(starts))
    return rise or fall


def _has_measurements(row: Sequence[str]) -> bool:
    """Tell whether a row holds any number that is no date."""
    return any(is_number_or_date(text) and not parse_span_in_any_order(text) for text in row)


def _count_year_parts(row: Sequence[str]) -> int:
    """Count the cells such as Jan or Q1, with their repeats. One such word alone counts as none."""
    year_parts = {
        text for text in set(row) if text[:1].isalpha() and parse_span_in_any_order(f"2000 {text}")
    }
    if len(year_parts) < 2:
        return 0
    return sum(text in year_parts for text in row)


def count_label_rows(
    main_row: list[str],
    rows_below: list[list[str]],
    hints: Collection[str],
    missing_words: Collection[str],
) -> int:
    """Count the rows that continue the header: they have words where later rows have values.

    Parameters
    ----------
    main_row : list of str
        The header's main row.
    rows_below : list of list of str
        The filled rows below it.
    hints : collection of str
    missing_words : collection of str
        The user's further words for a missing number, which are no labels.
    """

    def could_hold_labels(row: list[str]) -> bool:
        if not any(map(is_number_or_date, row)):
            return True
        return has_blanks_or_repeats(main_row) and _names_periods(row, rows_below[-1], hints)

    candidates = list(takewhile(could_hold_labels, rows_below[:MAX_EXTRA_HEADER_ROWS]))
    data_rows = rows_below[len(candidates) : len(candidates) + _DATA_ROWS_COMPARED]
    data_columns = list(zip_longest(*data_rows, fillvalue=""))
    missing_texts = {trim_cell(word).lower() for word in missing_words}

    n_label_rows = 0
    for row_count, row in enumerate(candidates, 1):
        for text, cells_below in zip(row, data_columns, strict=False):
            is_label = not is_missing_number(text) and text.lower() not in missing_texts
            if is_label and _holds_only_values(cells_below):
                n_label_rows = row_count
                break
    return n_label_rows


def _names_periods(row: list[str], data_row: list[str], hints: Collection[str]) -> bool:
    """Tell whether a row of dates names columns, as years do under a heading, and is not data.

    Its first cell must be a hint, or be empty where that of `data_row` is filled.
    """
    n_periods = sum(bool(parse_span_in_any_order(text)) for text in row)
    if n_periods < 2 or _has_measurements(row):
        return False
    return normalise_name(row[0]) in map(normalise_name, hints) or (
        not row[0] and bool(data_row[0])
    )


def _holds_only_values(cells: Sequence[str]) -> bool:
    """Tell whether a column's cells include a value, and nothing but values and gaps."""
    return any(map(is_number_or_date, cells)) and all(
        is_number_or_date(cell) or is_missing_number(cell) for cell in cells
    )


def count_metadata_rows(rows_below: list[list[str]]) -> int:
    """Count the rows between the main row and the first date, in a table with dates down.

    Such rows describe each series, by its unit or its code for example. `rows_below` are the
    filled rows below the main row. Any other kind of table gives 0.
    """
    starts_with_date = (
        position for position, row in enumerate(rows_below) if parse_span_in_any_order(row[0])
    )
    first_dated = next(starts_with_date, len(rows_below))
    dates = [row[0] for row in rows_below[first_dated : first_dated + _DATES_CHECKED]]
    are_distinct = len(set(dates)) == len(dates)
    if (
        len(dates) < _MIN_DATES_IN_RUN
        or not are_distinct
        or not all(map(parse_span_in_any_order, dates))
    ):
        return 0
    for row in rows_below[:first_dated]:
        cell_lengths = {len(text) for text in row[1:] if text}
        could_be_codes = len(cell_lengths) == 1 or not _has_measurements(row)
        if not row[0] and not could_be_codes:
            return 0  # a row of data that has lost its date
    return first_dated


def resembles_data(row: list[str], data_rows: list[list[str]]) -> bool:
    """Tell whether a supposed header is really a row of data like the `data_rows` below it.

    It must hold a value. And in each column whose cells are all words, all numbers or all dates,
    its own cell must be of that kind too.
    """

    def classify(text: str) -> tuple[bool, bool]:
        return is_number_or_date(text), bool(parse_span_in_any_order(text))

    for text, *cells_below in zip_longest(row, *data_rows, fillvalue=""):
        kinds_below = {classify(cell) for cell in cells_below if not is_missing_number(cell)}
        if (
            len(kinds_below) == 1
            and not is_missing_number(text)
            and classify(text) not in kinds_below
        ):
            return False
    return bool(data_rows) and any(map(is_number_or_date, row))
