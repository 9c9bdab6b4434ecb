"""Keys that are spread over several columns: state and county, or year and quarter."""

import re
from collections.abc import Sequence
from functools import reduce

import pandas as pd

from ..._support.text import key
from ..values.cells import labels
from .header import Header

_CODE = r"(fips)?({})(code)?(fp|fips|ansi|ce)?(code)?([0-9]{{2}})?"
_FIPS = {"state|st": 2, "county|cnty|cty|municipal": 3, "tract": 6, "blkgrp|blockgroup": 1}
_YEAR = r"year|yr"
# From the finest, with what makes a bare number clear.
_PARTS = {
    r"week|wk": "W",
    r"month|mon|mo": "M",
    r"quarter|qtr|q": "Q",
    r"half|halfyear|semester": "H",
    r"period": "",
}


def _named(names: Sequence[str], pattern: str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, key(name))]


def fips_columns(head: Header) -> list[str]:
    """The state's and county's codes, and any tract's and block group's; or none."""
    found: list[str] = []
    for words, width in _FIPS.items():
        digits = re.compile(rf"[0-9]{{1,{width}}}")
        fitting = [
            name
            for name in _named(head.names, _CODE.format(words))
            if head.names.count(name) == 1
            and (sample := head.sample(name))
            and all(map(digits.fullmatch, sample))
        ]
        if not fitting:
            break
        found.append(fitting[0])
    return found if len(found) > 1 else []


def _glued(parts: Sequence[pd.Series], between: str) -> pd.Series:
    return reduce(lambda left, right: left + between + right, parts)


def id_spellings(rows: pd.DataFrame, columns: Sequence[str]) -> list[pd.Series]:
    """The id that these columns make, and then other ways in which a file may have written it."""
    parts, name = [labels(rows[column]) for column in columns], ",".join(columns)
    if len(parts) == 1:
        return parts
    sizes = [part.dropna().str.len() for part in parts]
    digits = all(part.dropna().str.fullmatch("[0-9]+").all() for part in parts)
    found = [_glued(parts, "-")]
    if digits:
        found += [
            _glued([part.str.replace(r"^0+([0-9])", r"\1", regex=True) for part in parts], "-")
        ]
    if all(size.nunique() == 1 for size in sizes):
        found.insert(0 if digits else 1, _glued(parts, ""))
    levels = list(zip(parts, sizes, _FIPS.items(), strict=False))
    if digits and len(levels) == len(parts) and all(s.max() <= w for _, s, (_, w) in levels):
        named = all(_named([str(p.name)], _CODE.format(words)) for p, _, (words, _) in levels)
        code = _glued([part.str.zfill(width) for part, _, (_, width) in levels], "")
        found.insert(0 if named else len(found), code)
    return [ids.rename(name) for ids in found]


def year_column(names: Sequence[str]) -> str | None:
    """The column that is called the year."""
    return next(iter(_named(names, _YEAR)), None)


def time_columns(names: Sequence[str]) -> list[str]:
    """The year's column and that of its finest part; or none."""
    parts = [name for pattern in _PARTS for name in _named(names, pattern)]
    return [year, parts[0]] if parts and (year := year_column(names)) else []


def time_texts(rows: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """The date that these columns make, as one text."""
    parts = [labels(rows[column]) for column in columns]
    if len(parts) == 1:
        return parts[0]
    parts = [part.str.replace(r"^([0-9]+)\.0+$", r"\1", regex=True) for part in parts]
    years = [part.dropna().str.fullmatch("[0-9]{4}").all() for part in parts]
    if not any(years):
        return _glued(parts, " ").rename(",".join(columns))
    year = parts.pop(years.index(True))
    parts.sort(key=lambda part: key(str(part.name)) == "day")
    if len(parts) == 1:
        name, bare = key(str(parts[0].name)), parts[0].str.fullmatch("[0-9]+")
        letter = next(
            (v for p, v in _PARTS.items() if re.fullmatch(p, name) or p.split("|")[0] in name), ""
        )
        parts[0] = parts[0].mask(
            bare, letter + parts[0].str.replace(r"^0([0-9])", r"\1", regex=True)
        )
        whole = parts[0].str.contains("[0-9]{4}")  # the part names its year too
        return _glued([year, *parts], "-").mask(whole, parts[0]).rename(",".join(columns))
    return _glued([year, *parts], "-").rename(",".join(columns))
