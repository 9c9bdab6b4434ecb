"""Cells as numbers and as labels."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "missing", "\\n"}
    | {".", "..", "...", "-", "--", "\u2013", "\u2014", "?", "(x)", "(na)", "**", "***"}
)
MARKS = (".", ",")
_SIGNS = r"(?:us\$|usd|eur|[$\u20ac\u00a3])"
_CURRENCY = re.compile(rf"^([(+-]?) ?{_SIGNS}|{_SIGNS}(?=\)?$)")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def trimmed(cell: Any) -> str:
    """A cell as text, without stray or invisible spaces, or a spreadsheet's ="..." wrapper."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, float | np.floating) and cell.is_integer():
        return str(int(cell))
    text = " ".join(re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", str(cell))).split())
    return wrapped[1] if (wrapped := re.fullmatch(r'="(.*)"', text)) else text


def labels(values: pd.Series) -> pd.Series:
    """A column as trimmed text, missing where it is empty."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = pd.array([trimmed(cell) or None for cell in distinct], dtype="str")
    return pd.Series(texts.take(codes), values.index, name=values.name)


def number_readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a well-formed number."""
    text = _CURRENCY.sub(r"\1", trimmed(cell).lower().replace("\u2212", "-")).strip()
    text = re.sub(r"^\( ?([^+-]*?) ?\)$", r"-\1", text)  # accountants' negatives
    text = re.sub(r"^([+-]) ", r"\1", text)
    return {
        mark: float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(mark, "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
