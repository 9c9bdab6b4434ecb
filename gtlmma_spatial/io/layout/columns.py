"""Finding columns by name, whatever their case and spacing."""

import csv
import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..._support.text import key, listing, suggestion
from ...dates.forms import period_text
from ...errors import InputError

LONGITUDES = ("INTPTLONG", "longitude", "lon", "lng", "long")
LATITUDES = ("INTPTLAT", "latitude", "lat")
# What a column that describes the units may be called, by `key`.
KINDS = {
    "level": r"(region|location|geo|geography|area|place)(type|level)|sumlev|level",
    "country": r"country(name|code)?|nation",
    "metro": r"metro(name|area)?|parentmetroregion|(cbsa|msa)(title|name|code)?|market"
    r"|metropolitan(statistical)?area",
    "state": r"state(name|code|abbr|abbreviation|id)?|st(name|usps)?|province|prov|bundesland",
    "county": r"county(name)?|ctyname",
    "city": r"city(name)?|town|municipality",
    "name": r"(geo|area|place|location|region|zip|unit|geographicarea|localauthority)?name"
    r"|geography|geographicarea",
    "area": r"(census|sub)?(region|division|district|market)|borough|canton|department|prefecture"
    r"|territory|zone|area|cluster|neighbou?rhood",
}
CODES = re.compile(r"(geo|area|county)?fips(code)?|geoid|(area|geography|localauthority|ons)?code")


def descriptions(header: Sequence[str]) -> dict[str, str]:
    """The columns whose names say that they describe a unit, and what each gives: state, name..."""
    found = {}
    for name in header:
        kinds = (kind for kind, words in KINDS.items() if re.fullmatch(words, key(name)))
        if header.count(name) == 1 and (kind := next(kinds, None)):
            found[name] = kind
    return found


def header_text(cell: Any) -> str:
    """A header cell as trimmed text."""
    if isinstance(cell, pd.Period):
        return period_text(cell)
    if isinstance(cell, dt.date):
        return f"{cell:%Y-%m-%d}"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).replace("\ufeff", "").split())


def find(header: Sequence[str], names: Iterable[str], owner: str) -> str | None:
    """The header's spelling of the first of `names` that it has."""
    keys = list(map(key, header))
    for name in names:
        found = [cell for cell in header if cell == name]
        found = found or [cell for cell, own in zip(header, keys, strict=True) if own == key(name)]
        if len(found) > 1:
            raise InputError(
                f"{owner} has several columns like {name!r} ({listing(found)}). Rename all but one."
            )
        if found:
            return found[0]
    return None


def require(header: Sequence[str], name: str, owner: str, option: str) -> str:
    """The header's spelling of a column that must be there."""
    if (found := find(header, [name], owner)) is None:
        raise InputError(f"{owner} has no column {name!r} for {option}. {suggestion(name, header)}")
    return found


def several(
    header: Sequence[str], names: str | Sequence[str], owner: str, option: str
) -> list[str]:
    """The header's spelling of one column, or of a list of them, perhaps with commas between."""
    if isinstance(names, str):
        whole = "," not in names or find(header, [names], owner)
        names = (
            [names] if whole else next(csv.reader([" ".join(names.split())], skipinitialspace=True))
        )
    return [require(header, name, owner, option) for name in names]


def coordinate_columns(
    header: Sequence[str], lon: str | None, lat: str | None, owner: str
) -> list[str]:
    """The longitude and latitude columns: those named, or the usual ones, or none."""
    if bool(lon) != bool(lat):
        raise InputError("Give both --lon and --lat.")
    if lon and lat:
        return [require(header, lon, owner, "--lon"), require(header, lat, owner, "--lat")]
    found = [find(header, LONGITUDES, owner), find(header, LATITUDES, owner)]
    return [name for name in found if name] if all(found) else []
