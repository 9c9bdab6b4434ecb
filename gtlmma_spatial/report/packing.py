"""Numbers written compactly for the page's scripts. templates/scripts/places.js reads them back."""

import json
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from .._support.types import Array

_JSON_ESCAPES = {"<": "\\u003c", ">": "\\u003e", "&": "\\u0026", "/": "\\/"}
_SIGNIFICANT_DIGITS = 6
_WHOLE_FROM = 1e4  # the page shows no decimals long before this
_EXACT_DIGITS = 15  # of an integer in JavaScript


def embed_json(content: Any) -> Markup:
    """Write JSON for a script element, escaped so that nothing in the data can close it."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    for character, escape in _JSON_ESCAPES.items():
        text = text.replace(character, escape)
    return Markup(text)


def pack_rows(values: Array, decimals: int | None = None) -> list[list[int | None]]:
    """Write each row of a table as its number of decimals, and then its steps as integers.

    A step is the change since the row's last value, and is much shorter than a level. A gap is
    None. So 2.5, NaN, 2.75 with two decimals becomes ``[2, 250, None, 25]``.

    Parameters
    ----------
    values : ndarray of shape (rows, periods)
    decimals : int, optional
        By default, each row keeps what the page can show of its smallest value.
    """
    is_gap = ~np.isfinite(values)
    sizes = np.where(is_gap, 0, np.abs(values))
    wanted = _choose_decimals(sizes) if decimals is None else decimals
    whole_digits = np.floor(np.log10(sizes.max(axis=1, initial=1))) + 1
    row_decimals = np.minimum(wanted, _EXACT_DIGITS - whole_digits)[:, None]  # (rows, 1)

    integers = np.round(np.where(is_gap, 0, values) * 10.0**row_decimals).astype(np.int64)
    last_known = np.maximum.accumulate(np.where(is_gap, 0, np.arange(values.shape[1])), axis=1)
    integers = np.take_along_axis(integers, last_known, axis=1)  # a gap repeats the last value
    steps = np.diff(integers, axis=1, prepend=0).astype(object)
    steps[is_gap] = None
    return np.hstack([row_decimals.astype(int).astype(object), steps]).tolist()


def _choose_decimals(sizes: Array) -> Array:
    """Choose each row's decimals, from absolute values of shape (rows, periods)."""
    smallest = sizes.min(axis=1, where=sizes > 0, initial=_WHOLE_FROM)
    decimals = _SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(smallest))
    return np.where(smallest >= _WHOLE_FROM, 0, decimals)


def convert_to_days(dates: pd.Index) -> list[int]:
    """Count each date's days since 1 January 1970."""
    return dates.to_numpy("datetime64[D]").astype(int).tolist()
