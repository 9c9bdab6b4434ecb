"""Finding columns by name, whatever their case and spacing.

Throughout, `header` is a table's column names in order, `owner` is how messages refer to the
table, and `option` is how they refer to what asked for a column, such as "--y".
"""

import csv
import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..._support.text import format_list, normalise_name, suggest_option
from ...dates.forms import format_pandas_period
from ...errors import InputError

LONGITUDES = ("INTPTLONG", "longitude", "lon", "lng", "long")
LATITUDES = ("INTPTLAT", "latitude", "lat")
# For each kind of column that describes the units, the names that it may have. These patterns
# match names without case, spaces, underscores and dots, as `key` leaves them.
KINDS = {
    "level": r"(region|location|geo|geography|area|place)(type|level)|sumlev|level",
    "country": r"country(name|code|iso[23]?)?|nation",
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
# The names of columns that hold the units' official codes.
CODES = re.compile(r"(geo|area|county)?fips(code)?|geoid|(area|geography|localauthority|ons)?code")
# The names of columns that may say which rows are totals.
TOTAL_FLAGS = re.compile(
    r"is(sub)?(total|aggregate)|(total|aggregate)(row|flag)|aggregate"
    r"|(row|record|unit|entity|region|location|geo|geography|area|place)?(type|kind|level)"
)


def classify_descriptive_columns(header: Sequence[str]) -> dict[str, str]:
    """Map each column that describes the units to the first of `KINDS` that its name fits.

    A name that occurs twice is left out, since it cannot be loaded.
    """
    kind_of_column = {}
    for name in header:
        name_key = normalise_name(name)
        kinds = [kind for kind, pattern in KINDS.items() if re.fullmatch(pattern, name_key)]
        if kinds and header.count(name) == 1:
            kind_of_column[name] = kinds[0]
    return kind_of_column


def format_cell(cell: Any) -> str:
    """Write a cell of any type as trimmed text: a date as 2020-01-31, 2020.0 as 2020."""
    if cell is None:
        return ""
    if isinstance(cell, pd.Period):
        return format_pandas_period(cell)
    if isinstance(cell, dt.date):
        return f"{cell:%Y-%m-%d}"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    without_byte_order_mark = str(cell).replace("\ufeff", "")
    return " ".join(without_byte_order_mark.split())


def find_column(header: Sequence[str], names: Iterable[str], owner: str) -> str | None:
    """Find the first of `names` that the header has, and return the header's spelling of it.

    An exact match comes before one in another case or spacing. Several equally good matches are
    an error, and no match gives None.
    """
    header_keys = [normalise_name(column) for column in header]
    for name in names:
        matches = [column for column in header if column == name]
        if not matches:
            name_key = normalise_name(name)
            pairs = zip(header, header_keys, strict=True)
            matches = [column for column, column_key in pairs if column_key == name_key]
        if len(matches) > 1:
            raise InputError(
                f"{owner} has several columns like {name!r} ({format_list(matches)}). "
                "Rename all but one."
            )
        if matches:
            return matches[0]
    return None


def require_column(header: Sequence[str], name: str, owner: str, option: str) -> str:
    """Return the header's spelling of the column `name`, or raise an error that suggests others."""
    column = find_column(header, [name], owner)
    if column is None:
        raise InputError(
            f"{owner} has no column {name!r} for {option}. {suggest_option(name, header)}"
        )
    return column


def require_columns(
    header: Sequence[str], names: str | Sequence[str], owner: str, option: str
) -> list[str]:
    """Return the header's spellings of one or more columns, all of which must be there.

    `names` is a list, one name, or a text such as "state,county". A text is split at its commas
    only if no column has the whole of it as its name.
    """
    if isinstance(names, str):
        if "," not in names or find_column(header, [names], owner):
            names = [names]
        else:
            line = " ".join(names.split())
            names = next(csv.reader([line], skipinitialspace=True))
    return [require_column(header, name, owner, option) for name in names]


def find_coordinate_columns(
    header: Sequence[str], lon: str | None, lat: str | None, owner: str
) -> list[str]:
    """Find the columns [longitude, latitude], or return [] if the table lacks either.

    `lon` and `lat` are the names that the user gave. Without them the usual names are tried.
    """
    if bool(lon) != bool(lat):
        raise InputError("Give both --lon and --lat.")
    if lon and lat:
        return [
            require_column(header, lon, owner, "--lon"),
            require_column(header, lat, owner, "--lat"),
        ]
    longitude = find_column(header, LONGITUDES, owner)
    latitude = find_column(header, LATITUDES, owner)
    return [longitude, latitude] if longitude and latitude else []
