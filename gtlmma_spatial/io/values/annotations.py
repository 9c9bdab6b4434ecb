"""Numbers that carry more than digits: $404K, 250,000+, 340538 p, and marks in their place."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...dates.forms import any_span
from .cells import MARKS, MISSING, is_error, number_readings

_WITHHELD = re.compile(
    r":( ?[a-z@]{1,5})?|\([a-z]{1,2}\)|\[[a-z]{1,3}\]|\*+|[nxsdf]|n\.?d\.?|n/d|suppressed|\u2026"
    r"|n\.?p\.?|/|\.{2,}[a-z]?",
    re.I,
)
_POWERS = {
    "k": 3,
    "thousand": 3,
    "m": 6,
    "mn": 6,
    "mm": 6,
    "million": 6,
    "b": 9,
    "bn": 9,
    "billion": 9,
}
_FLAG = re.compile(
    r"(.*[0-9%])(?: [bcdefinprsuvz]{1,5}| ?[EFPR]|[epr]| ?[(\[][A-Za-z]{1,2}[)\]]"
    r"| ?\[(?:note [0-9]{1,2}|[a-z](?:, ?[a-z])+)\]| [0-9]\)"
    r"| ?[*\u2020\u2021\u1d31\u1d49\u1d56\u02b3]+)"
)
_NO_FLAGS = (" bed", " beds", " psf")  # words that happen to be spelled by flags
_SCALED = re.compile(rf"(.*[0-9])( ?)({'|'.join(_POWERS)})(\)?| ?\u20ac)", re.I)
_LIMIT = re.compile(r"(.*[0-9Kk]) ?\+|[<>\u2264\u2265]=? ?(.+)")

MEANINGS = {
    "withheld": "read as missing",
    "scaled": "read as thousands (K), millions (M) or billions (B)",
    "limit": "top or bottom codes, read as the limit itself",
    "flagged": "read without the flag",
    "percent": "read as the number before the percent sign",
    "minus": "read as negative",
}


class Cell(NamedTuple):
    """A cell's value under each decimal mark that fits it, and the key of any of `MEANINGS`."""

    readings: dict[str, float]
    kind: str = ""


def annotated(text: str) -> Cell:
    """What a trimmed cell that is no plain number holds. It has no readings if it is just text."""
    if len(text) > 60:
        return Cell({})
    if is_error(text) or _WITHHELD.fullmatch(text):
        return Cell(dict.fromkeys(MARKS, np.nan), "withheld")
    if (flag := _FLAG.fullmatch(text)) and not text.endswith(_NO_FLAGS):
        inner = _within(flag[1])
        return Cell(inner.readings, inner.kind or "flagged")
    if limit := _LIMIT.fullmatch(text):
        return Cell(_within(limit[1] or limit[2]).readings, "limit")
    if text.endswith(("%", "-")):
        return Cell(number_readings(text[:-1]), "percent" if text[-1] == "%" else "minus")
    scaled = _SCALED.fullmatch(text)
    # Without a currency, 12 m may be metres.
    if scaled and not (scaled[3] in ("m", "mm") and re.fullmatch(r"[0-9., m+-]+", text)):
        power, readings = _POWERS[scaled[3].lower()], number_readings(scaled[1] + scaled[4])
        exact = {mark: float(Decimal(repr(v)).scaleb(power)) for mark, v in readings.items()}
        return Cell(exact, "scaled")
    return Cell({})


def _within(text: str) -> Cell:
    return Cell(readings) if (readings := number_readings(text)) else annotated(text)


def settled(cells: list[Cell]) -> list[Cell]:
    """A column's distinct cells, once the rest have shown what a closing minus or % means."""

    def sizes(kind: str) -> list[float]:
        found = (
            min(cell.readings.values()) for cell in cells if cell.kind == kind and cell.readings
        )
        return [value for value in found if not np.isnan(value)]

    if ended := sizes("minus"):
        # The Census writes "2,500-" for "at most"; ledgers write it for a negative amount.
        plain = [max(c.readings.values()) for c in cells if c.readings and not c.kind]
        floor = len(ended) <= 2 and not any(value < min(ended) for value in plain)

        def signed(cell: Cell) -> Cell:
            negative = {mark: -value for mark, value in cell.readings.items()}
            return Cell(cell.readings, "limit") if floor else Cell(negative, "minus")

        cells = [signed(cell) if cell.kind == "minus" else cell for cell in cells]
    if sizes("percent") and any(sizes("")):  # 5% beside 0.05 has no one scale
        cells = [Cell({}) if cell.kind == "percent" else cell for cell in cells]
    return cells


@lru_cache(4096)
def is_value(text: str) -> bool:
    """Whether a cell is a number or a date, as opposed to a word."""
    if len(text) > 60 or not re.search(r"\d", text):
        return False
    return bool(number_readings(text) or annotated(text).readings or any_span(text))


def is_gap(text: str) -> bool:
    """Whether a cell stands for a missing number."""
    return text.lower() in MISSING or annotated(text).kind == "withheld"
