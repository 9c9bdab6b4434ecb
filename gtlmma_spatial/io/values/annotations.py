"""Read numbers that carry more than digits, such as $404K, 250,000+ and 340538 p.

An *annotation* is what a cell has besides a plain number, or in its place; `MEANINGS` lists the
kinds. A cell's *readings* are its values under each decimal mark, "." or ",", that fits it.
"""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...dates.forms import parse_span_in_any_order
from .cells import DECIMAL_MARKS, MISSING_WORDS, is_formula_error, parse_number

_LONGEST_VALUE = 60  # characters; a longer cell is prose
_MAX_BOTTOM_CODES = 2  # more distinct numbers than this with a closing minus are negative amounts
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

# Each kind of annotation, with the words that a note has for it.
MEANINGS = {
    "withheld": "read as missing",
    "scaled": "read as thousands (K), millions (M) or billions (B)",
    "limit": "top or bottom codes, read as the limit itself",
    "flagged": "read without the flag",
    "percent": "read as the number before the percent sign",
    "minus": "read as negative",
}


class ParsedCell(NamedTuple):
    """A cell read as a number.

    Attributes
    ----------
    readings : dict
        Its value under each decimal mark that fits. NaN if it is missing, and empty if it is text.
    annotation : str
        A key of `MEANINGS`, or empty for a plain number.
    """

    readings: dict[str, float]
    annotation: str = ""


def parse_cell(text: str) -> ParsedCell:
    """Read a trimmed cell as a plain number or, failing that, as an annotated one."""
    readings = parse_number(text)
    return ParsedCell(readings) if readings else _parse_annotated(text)


def _parse_annotated(text: str) -> ParsedCell:
    """Read a trimmed cell as an annotated number. The result has no readings if it is not one."""
    if len(text) > _LONGEST_VALUE:
        return ParsedCell({})
    if is_formula_error(text) or _WITHHELD.fullmatch(text):
        return ParsedCell(dict.fromkeys(DECIMAL_MARKS, np.nan), "withheld")
    flagged = _FLAG.fullmatch(text)
    if flagged and not text.endswith(_NO_FLAGS):
        number = parse_cell(flagged[1])
        return ParsedCell(number.readings, number.annotation or "flagged")
    if limit := _LIMIT.fullmatch(text):
        number = parse_cell(limit[1] or limit[2])
        return ParsedCell(number.readings, "limit")
    if text.endswith("%"):
        return ParsedCell(parse_number(text[:-1]), "percent")
    if text.endswith("-"):
        return ParsedCell(parse_number(text[:-1]), "minus")
    return _parse_scaled(text)


def _parse_scaled(text: str) -> ParsedCell:
    """Read a cell such as $404K or 1.2 million. The result has no readings if it is not one."""
    scaled = _SCALED.fullmatch(text)
    if not scaled:
        return ParsedCell({})
    number, _, scale, ending = scaled.groups()
    if scale in ("m", "mm") and re.fullmatch(r"[0-9., m+-]+", text):
        return ParsedCell({})  # without a currency, 12 m may be metres
    power = _POWERS[scale.lower()]
    readings = {}
    for mark, value in parse_number(number + ending).items():
        # In decimal arithmetic, so that 1.1K is exactly 1100.
        readings[mark] = float(Decimal(repr(value)).scaleb(power))
    return ParsedCell(readings, "scaled")


def resolve_closing_signs(cells: list[ParsedCell]) -> list[ParsedCell]:
    """Decide what a closing minus or percent sign means, from all of a column's distinct cells.

    The same cells come back, in order, with those that have such a sign reinterpreted.
    """
    cells = _resolve_closing_minus(cells)
    has_percentages = bool(_list_values(cells, "percent"))
    has_plain_numbers = any(value != 0 for value in _list_values(cells, ""))
    if has_percentages and has_plain_numbers:  # 5% beside 0.05 has no one scale, so it is text
        return [ParsedCell({}) if cell.annotation == "percent" else cell for cell in cells]
    return cells


def _resolve_closing_minus(cells: list[ParsedCell]) -> list[ParsedCell]:
    """Reinterpret those of a column's distinct cells that end in a minus, and keep the rest.

    The Census writes "2,500-" for "at most 2,500". Ledgers write it for a negative amount.
    """
    with_minus = _list_values(cells, "minus")
    if not with_minus:
        return cells
    plain = [max(cell.readings.values()) for cell in cells if cell.readings and not cell.annotation]
    lowest = min(with_minus)
    has_lower_value = any(value < lowest for value in plain)
    is_bottom_code = len(with_minus) <= _MAX_BOTTOM_CODES and not has_lower_value

    resolved = []
    for cell in cells:
        if cell.annotation != "minus":
            resolved.append(cell)
        elif is_bottom_code:
            resolved.append(ParsedCell(cell.readings, "limit"))
        else:
            negated = {mark: -value for mark, value in cell.readings.items()}
            resolved.append(ParsedCell(negated, "minus"))
    return resolved


def _list_values(cells: list[ParsedCell], annotation: str) -> list[float]:
    """List the least reading of each cell that has this annotation and is not missing or text."""
    values = [
        min(cell.readings.values())
        for cell in cells
        if cell.annotation == annotation and cell.readings
    ]
    return [value for value in values if not np.isnan(value)]


@lru_cache(4096)
def is_number_or_date(text: str) -> bool:
    """Tell whether a trimmed cell is a number or a date, as opposed to a word."""
    if len(text) > _LONGEST_VALUE or not re.search(r"\d", text):
        return False
    return bool(parse_cell(text).readings or parse_span_in_any_order(text))


def is_missing_number(text: str) -> bool:
    """Tell whether a trimmed cell stands for a missing number, as "n/a" and "(D)" do."""
    return text.lower() in MISSING_WORDS or _parse_annotated(text).annotation == "withheld"
