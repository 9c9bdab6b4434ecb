"""Telling footnotes and totals from the rows of data above them."""

import re
from collections.abc import Sequence
from typing import Any

from ..values.annotations import is_value
from .columns import header_text

Row = tuple[int, Sequence[Any]]
"""A row's number in its file, and its cells."""

TAIL = 200
_KEYWORD = re.compile(
    r"((data )?sources?|(foot)?notes?|legend|(last )?updated?|copyright|(data )?extracted( on)?)"
    r"\s*(:|$)|\u00a9",
    re.I,
)
_SYMBOL = re.compile(r"[*#\u2020]+ |[(\[]\w{1,2}[)\]] |[0-9]{1,2}[./)] ")
_TOTAL = re.compile(r"((grand )?totals?|sum|average):?", re.I)


def filled(cells: Sequence[Any]) -> list[str]:
    """The cells that hold something, as text."""
    return [text for cell in cells if cell is not None and (text := header_text(cell))]


def _announced(texts: list[str]) -> bool:
    return bool(_KEYWORD.match(texts[0])) and (len(texts) <= 2 or ":" in texts[0])


def _wordy(texts: list[str]) -> bool:
    numbered = len(texts) == 2 and len(texts[0]) <= 2 and len(texts[1].split()) > 3
    return numbered or _announced(texts) or not any(map(is_value, texts))


def is_remark(texts: list[str], fits: bool) -> bool:
    """Whether filled cells read as prose. It takes more if the row `fits` the header."""
    if not _wordy(texts):
        return False
    words = [len(text.split()) for text in texts]
    if _announced(texts) or (_SYMBOL.match(texts[0]) and sum(words) > 2):
        return True
    return len(texts) <= 2 and sum(words) >= 7 if fits else sum(words) >= len(texts) + 3


def footer_start(tail: Sequence[Row], width: int) -> int:
    """Where the footer begins among a table's last rows, none of them empty."""
    start = len(tail)
    for place in range(len(tail) - 1, 0, -1):
        number, cells = tail[place]
        row = filled(cells)
        if _TOTAL.fullmatch(row[0]) and not any(row[0] in filled(own) for _, own in tail[:place]):
            start = place
        elif not _wordy(row):
            break
        elif is_remark(row, len(cells) == width) or (
            number > tail[place - 1][0] + 1 and len(row) == 1
        ):
            start = place
    return start
