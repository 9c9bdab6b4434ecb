"""Cells as numbers and as labels."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from ...dates.forms import period_text

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "missing", "\\n"}
    | {".", "..", "...", "-", "--", "\u2013", "\u2014", "?", "(x)", "(na)", "**", "***"}
)
MARKS = (".", ",")
_SIGNS = r"(?:us\$|usd|eur|gbp|chf|[$\u20ac\u00a3\u00a5\u20b9])"
_ERROR = re.compile(
    r"#(div/0!|value!|ref!|name\?|num!|null!|spill!|calc!|error!|#+)|err:[0-9]+", re.I
)
_NARROW = {0x2212: ord("-"), **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}}
_CURRENCY = re.compile(rf"^([(+-]?) ?{_SIGNS}|{_SIGNS}(?=\)?$)")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+"
    whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" * (group == ",")  # lakhs and crores
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def trimmed(cell: Any) -> str:
    """A cell as text, without stray or invisible spaces, or a spreadsheet's ="..." wrapper."""
    if type(cell) is str and cell.isascii() and cell.isalnum():
        return cell
    if pd.isna(cell):
        return ""
    if isinstance(cell, pd.Period):
        return period_text(cell)
    if isinstance(cell, float | np.floating) and cell.is_integer():
        return str(int(cell))
    text = re.sub("[\0\ufeff\u200b\u200e\u200f]", "", unicodedata.normalize("NFC", str(cell)))
    text = " ".join(text.split())
    return wrapped[1] if (wrapped := re.fullmatch(r'="(.*)"', text)) else text


def is_error(text: str) -> bool:
    """Whether a cell is what a spreadsheet shows for a failed formula."""
    return bool(_ERROR.fullmatch(text))


def labels(values: pd.Series) -> pd.Series:
    """A column as trimmed text, missing where it is empty."""
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # a typed file's cell may hold a list
        codes, distinct = pd.factorize(values.astype(str), use_na_sentinel=False)
    texts = pd.array([trimmed(cell) or None for cell in distinct.tolist()], dtype="str")
    return pd.Series(texts.take(codes), values.index, name=values.name)


def number_readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a well-formed number."""
    text = _CURRENCY.sub(r"\1", trimmed(cell).translate(_NARROW).lower()).strip()
    text = re.sub(r"^\( ?([^+-]*?) ?\)$", r"-\1", text)  # accountants' negatives
    text = re.sub(r"^([+-]) ", r"\1", text)
    return {
        mark: float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(mark, "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
