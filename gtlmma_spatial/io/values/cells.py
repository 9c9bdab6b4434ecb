"""Read a cell as a label or as a plain number.

A *label* is a cell's text without stray spaces. A *decimal mark* is "." or ",". A cell's *readings*
are its values under each mark that fits it: 1,234 is 1234 under "." and 1.234 under ",".
"""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from ...dates.forms import format_pandas_period

# What stands for a missing value, in lower case.
MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "missing", "\\n"}
    | {".", "..", "...", "-", "--", "\u2013", "\u2014", "?", "(x)", "(na)", "**", "***"}
)
DECIMAL_MARKS = (".", ",")
_CURRENCY_SIGNS = r"(?:us\$|usd|eur|gbp|chf|[$\u20ac\u00a3\u00a5\u20b9])"
_CURRENCY = re.compile(rf"^([(+-]?) ?{_CURRENCY_SIGNS}|{_CURRENCY_SIGNS}(?=\)?$)")
_FORMULA_ERROR = re.compile(
    r"#(div/0!|value!|ref!|name\?|num!|null!|spill!|calc!|error!|#+)|err:[0-9]+", re.I
)
_INVISIBLE = re.compile("[\0\ufeff\u200b\u200e\u200f]")
# Unicode's minus sign, and the full-width digits and signs of East Asian text.
_TO_ASCII = {0x2212: ord("-"), **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}}


def _compile_number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Compile the pattern of a well-formed number with this decimal mark and this separator."""
    integer = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '\u2019][0-9]{{3}})+"
    if thousands == ",":
        integer += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    return re.compile(
        rf"[+-]?(?:(?:{integer})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+)?"
    )


_NUMBER_PATTERNS = {
    ".": _compile_number_pattern(decimal=".", thousands=","),
    ",": _compile_number_pattern(decimal=",", thousands="."),
}


def trim_cell(cell: Any) -> str:
    """Write a cell as text, without stray or invisible spaces or a spreadsheet's ="..." wrapper.

    A missing cell gives the empty text, and a whole float has no ".0".
    """
    if type(cell) is str and cell.isascii() and cell.isalnum():  # most cells need nothing
        return cell
    if pd.isna(cell):
        return ""
    if isinstance(cell, pd.Period):
        return format_pandas_period(cell)
    if isinstance(cell, float | np.floating) and cell.is_integer():
        return str(int(cell))
    text = unicodedata.normalize("NFC", str(cell))
    text = _INVISIBLE.sub("", text)
    text = " ".join(text.split())
    wrapped = re.fullmatch(r'="(.*)"', text)
    return wrapped[1] if wrapped else text


def is_formula_error(text: str) -> bool:
    """Tell whether a cell is what a spreadsheet shows for a failed formula, such as #DIV/0!."""
    return bool(_FORMULA_ERROR.fullmatch(text))


def to_labels(values: pd.Series) -> pd.Series:
    """Convert a column to trimmed text, which is missing where a cell is empty."""
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # a typed file's cell may hold a list
        codes, distinct = pd.factorize(values.astype(str), use_na_sentinel=False)
    texts = pd.array([trim_cell(cell) or None for cell in distinct.tolist()], dtype="str")
    return pd.Series(texts.take(codes), values.index, name=values.name)


def parse_number(cell: str) -> dict[str, float]:
    """Read a cell's value under each decimal mark with which it is a well-formed number.

    "$1,234" gives ``{".": 1234.0, ",": 1.234}``, and a word gives ``{}``.
    """
    text = trim_cell(cell).translate(_TO_ASCII).lower()
    text = _CURRENCY.sub(r"\1", text).strip()
    text = re.sub(r"^\( ?([^+-]*?) ?\)$", r"-\1", text)  # accountants' negatives
    text = re.sub(r"^([+-]) ", r"\1", text)
    readings = {}
    for mark, pattern in _NUMBER_PATTERNS.items():
        if pattern.fullmatch(text):
            without_separators = re.sub(rf"[^0-9e+\-{mark}]", "", text)
            readings[mark] = float(without_separators.replace(mark, "."))
    return readings
