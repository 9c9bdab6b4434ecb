"""The codes and names by which a table refers to its units, and the kind of place that each is."""

import re
from dataclasses import dataclass

import pandas as pd

from ..._support.text import normalise_name
from ..layout.table_layout import TableLayout
from ..values.ids import holds_zip_prefixes
from ..values.states import US_NAME_PATTERN, find_state_code
from .descriptions import UnitDescriptions

ZIP = "ZIP"
COUNTY = "county"
METRO = "metro"
STATE = "state"
CITY = "city"  # in a column of this name, people put metros too
TOWN = "town"  # a city proper, by a column of levels

# What shows a level in a column's name, from the smallest places.
_LEVEL_WORDS = {
    ZIP: r"zip|zcta|postal|postcode",
    "tract": r"tract",
    "neighbourhood": r"neighbou?rhood",
    COUNTY: r"county|cnty|^ctyname",
    METRO: r"metro|cbsa|^msa",
    CITY: r"^city|^town",
    STATE: r"^state|^st(name|usps)?$|^province",
}
# What shows a level in the names of places, or in the Census's long codes.
_LEVEL_MARKS = {
    COUNTY: r" (county|parish)(,|$)|^0500000US",
    METRO: r" \(?(msa\b|(metro|micro)(politan statistical)? area)|^310\w{4}US",
}
_MOST = 0.8  # the share of a column that shows its level


@dataclass(frozen=True)
class PlaceKey:
    """One way in which a table refers to its units, or to the regions that they lie in.

    Attributes
    ----------
    column : str
    texts : Series
        The code or name for each unit that has one, by id.
    states : Series
        Each unit's US state, or a missing value, by id.
    level : str or None
        The kind of place, such as `COUNTY`, if the table shows it.
    issuer : str or None
        The publisher, if these are its own serial numbers.
    """

    column: str
    texts: pd.Series
    states: pd.Series
    level: str | None
    issuer: str | None = None


def list_own_keys(units: UnitDescriptions, layout: TableLayout, zips: bool) -> list[PlaceKey]:
    """List the keys of the units themselves: their id, a publisher's code, and their name."""
    id = layout.format_role("id")
    ids = units.ids.to_series(name=id)
    level = ZIP if zips and _are_codes(ids) else _find_level_of_units(units, ids, layout)
    columns = {id: ids}
    if serial := layout.find_publisher_column("serial"):
        columns.setdefault(serial, units.columns[serial])
    if units.label is not None and level != ZIP:  # a ZIP is not the city that it is named after
        columns.setdefault(str(units.label.name), units.label)

    keys = []
    for column, texts in columns.items():
        texts = texts.dropna()
        own_level = level or _find_level_of_column(column, texts)
        keys.append(PlaceKey(column, texts, units.state, own_level, _find_issuer(column, layout)))
    return keys


def list_all_keys(units: UnitDescriptions, layout: TableLayout, zips: bool) -> list[PlaceKey]:
    """List the units' own keys, and then those of the cities, counties and so on that hold them."""
    keys = list_own_keys(units, layout, zips)
    columns = layout.list_descriptive_columns("name", "city", "county", "metro", "area", "state")
    for column in dict.fromkeys(["alias", *layout.roles["region"], *columns, *layout.code_columns]):
        if column in units.columns and column not in [listed.column for listed in keys]:
            texts = units.columns[column].dropna()
            keys.append(PlaceKey(column, texts, units.state, _find_level_of_column(column, texts)))
    states = PlaceKey("state", units.state.dropna(), units.state, STATE)
    return [*keys, states]


def _find_level_of_units(
    units: UnitDescriptions, ids: pd.Series, layout: TableLayout
) -> str | None:
    """Find the units' level from a column of levels, or else the id's name, or else their names."""
    for column in layout.list_descriptive_columns("level"):
        stated = {normalise_name(text) for text in units.columns[column].dropna()}
        if stated and stated <= {"city", "place"}:
            return TOWN
        if len(stated) == 1 and (level := _find_level_in_words(stated.pop())):
            return level
    if level := _find_level_in_name(layout.format_role("id"), ids):
        return level
    return None if units.label is None else _find_level_in_marks(units.label.dropna())


def _find_level_of_column(column: str, texts: pd.Series) -> str | None:
    if level := _find_level_in_name(column, texts) or _find_level_in_marks(texts):
        return level
    if "fips" in normalise_name(column) and texts.str.fullmatch("[0-9]{1,5}").all():
        return COUNTY if (texts.str.len() > 2).any() else STATE
    places = [text for text in texts.unique() if not US_NAME_PATTERN.fullmatch(text)]
    states = list(filter(find_state_code, places))
    return STATE if len(states) > _MOST * len(places) else None


def _find_level_in_name(column: str, texts: pd.Series) -> str | None:
    """Find the level that a column's name states, unless its cells show that it holds no ZIPs."""
    level = _find_level_in_words(column)
    if level == ZIP and not _are_codes(texts):
        return CITY if "name" in normalise_name(column) else None  # zip_name holds "houston, tx"
    if level == ZIP and holds_zip_prefixes(texts):
        return "three-digit ZIP"
    return level


def _are_codes(texts: pd.Series) -> bool:
    return bool(texts.str.contains("[0-9]").any())


def _find_level_in_words(name: str) -> str | None:
    for level, pattern in _LEVEL_WORDS.items():
        if any(re.search(pattern, normalise_name(part)) for part in name.split(",")):
            return level
    return None


def _find_level_in_marks(texts: pd.Series) -> str | None:
    distinct = texts.unique()
    for level, pattern in _LEVEL_MARKS.items():
        marked = [text for text in distinct if re.search(pattern, text, re.I)]
        if len(marked) > _MOST * len(distinct):
            return level
    return None


def _find_issuer(column: str, layout: TableLayout) -> str | None:
    """Find the publisher whose serial numbers a column holds. A FIPS code belongs to nobody."""
    if layout.publisher is None or "fips" in normalise_name(column):
        return None
    if column == layout.find_publisher_column("serial") or normalise_name(column) == "regionid":
        return layout.publisher.name.partition(" (")[0]  # all of Redfin's layouts share their codes
    return None
