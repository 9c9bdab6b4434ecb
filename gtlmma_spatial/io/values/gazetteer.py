"""Look up where US ZIPs, cities, counties and states are, in the `zipcodes` package.

A point is a longitude and a latitude. Any place larger than a ZIP lies at the median of its ZIPs.
"""

import re
from functools import cache
from itertools import product
from operator import itemgetter

import numpy as np
import pandas as pd

from .states import extract_principal_city, simplify_place_name

Point = tuple[float, float]
LON_LAT = ["lon", "lat"]
_KIND_OF_PLACE = re.compile(
    r" (county|parish|city and borough|borough|census area|municipality|municipio|city|town"
    r"|township|village|cdp|(planning )?region)$",
    re.I,
)
# Connecticut's planning regions replaced its counties in 2022, but the ZIPs still list counties.
_CENTRAL_TOWN_OF_PLANNING_REGION = {
    "capitol": "Hartford",
    "greaterbridgeport": "Bridgeport",
    "lowerconnecticutrivervalley": "Haddam",
    "naugatuckvalley": "Waterbury",
    "northeasternconnecticut": "Brooklyn",
    "northwesthills": "Goshen",
    "southcentralconnecticut": "New Haven",
    "southeasternconnecticut": "Norwich",
    "westernconnecticut": "Wilton",
}
# Zillow's names for metros, simplified, that are no postal city's. Its files garble two of them.
_POSTAL_CITY_OF_METRO = {
    ("winston", "NC"): "Winston Salem",
    ("gardnervilleranchos", "NV"): "Gardnerville",
    ("ftpolksouth", "LA"): "Leesville",
    ("caoncity", "CO"): "Canon City",
    ("espaola", "NM"): "Espanola",
}
_KM_PER_DEGREE = 111
_MAX_KM_FROM_COUNTY = 25  # from its nearest ZIP, since a city's ZIPs may lie across the county line


@cache
def load_zips() -> pd.DataFrame:
    """Load the table of ZIPs, indexed by their five digits.

    Its columns are kind, city, county, state, lon, lat, aliases (the city's other names, joined by
    "|") and ordinary (whether the ZIP has homes, unlike one for post boxes).
    """
    import zipcodes

    get_fields = itemgetter("zip_code", "zip_code_type", "city", "county", "state", "long", "lat")
    rows = []
    for first_digit in range(10):  # list_all would keep 40,000 dictionaries alive
        for record in zipcodes.similar_to(str(first_digit)):
            aliases = "|".join(record["acceptable_cities"] + record["unacceptable_cities"])
            rows.append((*get_fields(record), aliases))
    columns = ["zip", "kind", "city", "county", "state", *LON_LAT, "aliases"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(LON_LAT, float))
    table["ordinary"] = table["kind"] == "STANDARD"
    has_point = (table["lat"] != 0) & (table["kind"] != "MILITARY")
    return table[has_point].set_index("zip")


def compute_centres(zip_table: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Compute each group's median lon and lat, from its ordinary ZIPs if it has any.

    `zip_table` has rows of `load_zips`, and `groups` the group of each, such as its county.
    """
    is_ordinary = zip_table["ordinary"]
    group_has_ordinary = is_ordinary.groupby(groups).transform("any")
    points = zip_table[LON_LAT].where(is_ordinary | ~group_has_ordinary)
    return points.groupby(groups).median()


def locate_county(name: str, states: list[str]) -> Point | None:
    """Find a county, named with or without that word, in the first of the `states` that has it."""
    short_name = _KIND_OF_PLACE.sub("", name)
    town = _CENTRAL_TOWN_OF_PLANNING_REGION.get(simplify_place_name(short_name))
    if town and "CT" in states:
        return locate_city(town, ["CT"])
    return _look_up([name, short_name], states, ["county"])


def locate_city(name: str, states: list[str], county: str | None = None) -> Point | None:
    """Find a city, or the first city of a metro, in the first of the `states` that has it.

    If its `county` is given, a namesake elsewhere in the state does not count.
    """
    name = _POSTAL_CITY_OF_METRO.get((simplify_place_name(name), states[0]), name)
    first_city = extract_principal_city(name)
    later_cities = re.split("[-/]", name)[1:]
    spellings = [name, first_city, _KIND_OF_PLACE.sub("", first_city), f"{first_city} City"]
    spellings += later_cities
    point = _look_up(spellings, states, ["city", "aliases"])
    if point and county and _lies_outside(point, county, states[0]):
        return _look_up(spellings, states[:1], ["city", "aliases"], county)
    return point


def _lies_outside(point: Point, county: str, state: str) -> bool:
    """Tell whether a point is far from all ZIPs of a county. False if the county is not known."""
    zip_table = _select_zips(state, county)
    if not len(zip_table):
        return False
    lon, lat = point
    degrees_east = (zip_table["lon"].to_numpy() - lon) * np.cos(np.radians(lat))
    degrees_north = zip_table["lat"].to_numpy() - lat
    return bool(_KM_PER_DEGREE * np.hypot(degrees_east, degrees_north).min() > _MAX_KM_FROM_COUNTY)


@cache
def _select_zips(state: str, county: str | None) -> pd.DataFrame:
    """Select the rows of `load_zips` in a state, or in a county named with or without that word."""
    if county is None:
        table = load_zips()
        return table[table["state"] == state]
    table = _select_zips(state, None)
    wanted = {simplify_place_name(county), _simplify_county(county)}
    names = [name for name in table["county"].unique() if _simplify_county(name) in wanted]
    return table[table["county"].isin(names)]


@cache
def _simplify_county(name: str) -> str:
    return simplify_place_name(_KIND_OF_PLACE.sub("", name))


def _look_up(
    spellings: list[str], states: list[str], columns: list[str], county: str | None = None
) -> Point | None:
    """Find the point of the first spelling that one of the gazetteer's `columns` has in a state."""
    for name, state, column in product(map(simplify_place_name, spellings), states, columns):
        if point := _index_places(column, state, county).get(name):
            return point
    return None


@cache
def _index_places(column: str, state: str, county: str | None) -> dict[str, Point]:
    """Map the plain names in the column "city", "county" or "aliases" to their points.

    The places are those of a state, or of one `county` in it.
    """
    table = _select_zips(state, county)
    if column == "aliases":
        table = table.assign(aliases=table[column].str.split("|"))
        table = table.explode(column, ignore_index=True)
    centres = compute_centres(table, table[column])
    points = {name: (lon, lat) for name, lon, lat in centres.itertuples() if name}
    # Later names overwrite earlier ones, so that Baltimore is the county and not Baltimore city.
    names = sorted(points, key=lambda name: name.endswith(" County"))
    index = {}
    if column == "county":
        index = {_simplify_county(name): points[name] for name in names}
    return index | {simplify_place_name(name): points[name] for name in names}
