"""Telling footnotes and totals from the rows of data above them.

A *remark* is a row of prose, such as a footnote or a source. The *footer* is the remarks and
totals that end a table. Throughout, `texts` are a row's filled cells, from `list_filled_texts`.
"""

import re
from collections.abc import Sequence
from typing import Any

from ..values.annotations import is_number_or_date
from .columns import format_cell

Row = tuple[int, Sequence[Any]]
"""A row's number in its file, and its cells."""

N_TAIL_ROWS = 200
"""How many of a table's last rows are searched for its footer."""

_REMARK_KEYWORD = re.compile(
    r"((data )?sources?|(foot)?notes?|legend|(last )?updated?|copyright|(data )?extracted( on)?)"
    r"\s*(:|$)|\u00a9",
    re.I,
)
_FOOTNOTE_MARK = re.compile(r"[*#\u2020]+ |[(\[]\w{1,2}[)\]] |[0-9]{1,2}[./)] ")  # *, (a), 1.
_TOTAL = re.compile(r"((grand )?totals?|sum|average):?", re.I)
_WORDS_IN_A_SENTENCE = 7  # more than the name of a place is likely to have


def list_filled_texts(cells: Sequence[Any]) -> list[str]:
    """List the cells that hold something, as text."""
    texts = [format_cell(cell) for cell in cells]
    return [text for text in texts if text]


def _opens_with_keyword(texts: list[str]) -> bool:
    """Tell whether a row announces itself as a remark, as "Source: Census Bureau" does."""
    if not _REMARK_KEYWORD.match(texts[0]):
        return False
    return len(texts) <= 2 or ":" in texts[0]


def _could_be_prose(texts: list[str]) -> bool:
    """Tell whether a row has no number or date, other than as part of a footnote."""
    is_numbered_footnote = len(texts) == 2 and len(texts[0]) <= 2 and len(texts[1].split()) > 3
    return (
        is_numbered_footnote or _opens_with_keyword(texts) or not any(map(is_number_or_date, texts))
    )


def is_remark(texts: list[str], fits_header: bool) -> bool:
    """Tell whether a row's filled cells read as prose.

    `fits_header` is whether the row has as many cells as the header. Such a row may be a unit
    with no values, so it takes more words to call it a remark.
    """
    if not _could_be_prose(texts):
        return False
    if _opens_with_keyword(texts):
        return True
    n_words = sum(len(text.split()) for text in texts)
    if _FOOTNOTE_MARK.match(texts[0]) and n_words > 2:
        return True
    if fits_header:
        return len(texts) <= 2 and n_words >= _WORDS_IN_A_SENTENCE
    return n_words >= len(texts) + 3


def _is_closing_total(label: str, rows_above: Sequence[Row]) -> bool:
    """Tell whether a row's first text is such as "Total", and is no category used further up."""
    if not _TOTAL.fullmatch(label):
        return False
    return not any(label in list_filled_texts(cells) for _, cells in rows_above)


def find_footer_start(tail: Sequence[Row], width: int) -> int:
    """Find the position in `tail` at which the footer begins, or ``len(tail)`` if there is none.

    Parameters
    ----------
    tail : sequence of Row
        The table's last rows, none of them empty. The first is never part of the footer.
    width : int
        The number of columns in the header.
    """
    start = len(tail)
    for position in range(len(tail) - 1, 0, -1):
        row_number, cells = tail[position]
        texts = list_filled_texts(cells)
        if _is_closing_total(texts[0], tail[:position]):
            start = position
            continue
        if not _could_be_prose(texts):
            break
        previous_row_number, _ = tail[position - 1]
        is_lone_cell_after_blank_line = len(texts) == 1 and row_number > previous_row_number + 1
        if is_lone_cell_after_blank_line or is_remark(texts, fits_header=len(cells) == width):
            start = position
    return start
