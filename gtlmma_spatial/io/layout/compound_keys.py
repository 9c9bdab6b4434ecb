"""Ids and dates that are spread over several columns: state and county, or year and quarter.

A *part* is one such column's cells, as a Series of text that bears the column's name.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..._support.text import normalise_name
from ..values.cells import to_labels
from .header import Header


class _FipsLevel(NamedTuple):
    """One level of a US Census (FIPS) code: the words for it, and its number of digits."""

    words: str
    digits: int

    @property
    def name_pattern(self) -> str:
        """The names that this level's column may have, such as STATEFP10 or county_fips_code."""
        return rf"(fips)?({self.words})(code)?(fp|fips|ansi|ce)?(code)?([0-9]{{2}})?"


_FIPS_LEVELS = (
    _FipsLevel("state|st", 2),
    _FipsLevel("county|cnty|cty|municipal", 3),
    _FipsLevel("tract", 6),
    _FipsLevel("blkgrp|blockgroup", 1),
)
_YEAR_NAMES = r"year|yr"
# The names of the parts of a year, finest first, and the letter that makes a bare number clear.
_LETTER_OF_YEAR_PART = {
    r"week|wk": "W",
    r"month|mon|mo": "M",
    r"quarter|qtr|q": "Q",
    r"half|halfyear|semester": "H",
    r"period": "",
}


def _match_names(names: Sequence[str], pattern: str) -> list[str]:
    """List the column names that match a pattern, apart from their case and spacing."""
    return [name for name in names if re.fullmatch(pattern, normalise_name(name))]


def _concatenate(parts: Sequence[pd.Series], separator: str) -> pd.Series:
    """Join the parts' texts row by row. A row that lacks any part is missing."""
    texts = parts[0]
    for part in parts[1:]:
        texts = texts + separator + part
    return texts


def find_fips_columns(head: Header) -> list[str]:
    """Find the columns of the state's and county's codes, then any of a tract and a block group.

    The list is empty unless there is both a state and a county.
    """
    columns: list[str] = []
    for level in _FIPS_LEVELS:
        names = _match_names(head.names, level.name_pattern)
        code_columns = [name for name in names if _holds_codes(head, name, level.digits)]
        if not code_columns:
            break
        columns.append(code_columns[0])
    return columns if len(columns) > 1 else []


def _holds_codes(header: Header, name: str, max_digits: int) -> bool:
    """Tell whether just one column has this name, and its first cells are short runs of digits."""
    if header.names.count(name) != 1:
        return False
    cells = header.sample(name)
    return bool(cells) and all(re.fullmatch(rf"[0-9]{{1,{max_digits}}}", cell) for cell in cells)


def list_id_spellings(rows: pd.DataFrame, columns: Sequence[str]) -> list[pd.Series]:
    """Make each row's id from these columns, in every way that a file might write it.

    State 06 and county 037 give 06037, 06-037 and 6-37.

    Returns
    -------
    list of Series of str
        Each is indexed as `rows` and named as "state,county". The first is the id to use. The
        rest are for matching another file's ids.
    """
    parts = [to_labels(rows[column]) for column in columns]
    if len(parts) == 1:
        return parts
    are_digits = all(part.dropna().str.fullmatch("[0-9]+").all() for part in parts)
    have_fixed_widths = all(part.dropna().str.len().nunique() == 1 for part in parts)

    spellings = [_concatenate(parts, "-")]
    if are_digits:
        unpadded = [part.str.replace(r"^0+([0-9])", r"\1", regex=True) for part in parts]
        spellings.append(_concatenate(unpadded, "-"))
    if have_fixed_widths:  # so that they can run together without ambiguity
        spellings.insert(0 if are_digits else 1, _concatenate(parts, ""))
    if are_digits and _fit_fips_widths(parts):
        levels = _FIPS_LEVELS[: len(parts)]
        padded = [part.str.zfill(level.digits) for part, level in zip(parts, levels, strict=True)]
        are_named_as_fips = all(
            re.fullmatch(level.name_pattern, normalise_name(str(part.name)))
            for part, level in zip(parts, levels, strict=True)
        )
        spellings.insert(0 if are_named_as_fips else len(spellings), _concatenate(padded, ""))
    return [ids.rename(",".join(columns)) for ids in spellings]


def _fit_fips_widths(parts: Sequence[pd.Series]) -> bool:
    """Tell whether the parts are short enough to be codes of a state, a county and so on."""
    if len(parts) > len(_FIPS_LEVELS):
        return False
    return all(
        part.dropna().str.len().max() <= level.digits
        for part, level in zip(parts, _FIPS_LEVELS, strict=False)
    )


def find_year_column(names: Sequence[str]) -> str | None:
    """Find the first column that is called the year."""
    year_columns = _match_names(names, _YEAR_NAMES)
    return year_columns[0] if year_columns else None


def find_year_and_part_columns(names: Sequence[str]) -> list[str]:
    """Find the columns of the year and its finest part, such as ["yr", "qtr"], or return []."""
    year_column = find_year_column(names)
    if not year_column:
        return []
    for pattern in _LETTER_OF_YEAR_PART:
        part_columns = _match_names(names, pattern)
        if part_columns:
            return [year_column, part_columns[0]]
    return []


def compose_date_texts(rows: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """Make each row's date from these columns, as text: year 2020 and quarter 3 give 2020-Q3.

    The Series is indexed as `rows`, and named as "year,quarter".
    """
    parts = [to_labels(rows[column]) for column in columns]
    if len(parts) == 1:
        return parts[0]
    name = ",".join(columns)
    parts = [part.str.replace(r"^([0-9]+)\.0+$", r"\1", regex=True) for part in parts]  # 3.0 is 3
    holds_years = [part.dropna().str.fullmatch("[0-9]{4}").all() for part in parts]
    if not any(holds_years):
        return _concatenate(parts, " ").rename(name)

    years = parts.pop(holds_years.index(True))
    if len(parts) > 1:
        day_last = sorted(parts, key=lambda part: normalise_name(str(part.name)) == "day")
        return _concatenate([years, *day_last], "-").rename(name)
    year_parts = _prefix_bare_numbers(parts[0])
    names_its_year = year_parts.str.contains("[0-9]{4}")
    dates = _concatenate([years, year_parts], "-")
    return dates.mask(names_its_year, year_parts).rename(name)


def _prefix_bare_numbers(year_parts: pd.Series) -> pd.Series:
    """Write 03 as Q3 or M3, according to whether the Series is named as quarters or as months."""
    column = normalise_name(str(year_parts.name))
    letter = ""
    for pattern, candidate in _LETTER_OF_YEAR_PART.items():
        full_word = pattern.split("|")[0]
        if re.fullmatch(pattern, column) or full_word in column:
            letter = candidate
            break
    is_bare_number = year_parts.str.fullmatch("[0-9]+")
    unpadded = year_parts.str.replace(r"^0([0-9])", r"\1", regex=True)
    return year_parts.mask(is_bare_number, letter + unpadded)
