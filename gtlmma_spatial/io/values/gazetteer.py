"""Look up where US ZIPs, cities, counties and states are, in the `zipcodes` package.

A point is a longitude and a latitude. Any place larger than a ZIP lies at the median of its ZIPs.
"""

import re
from functools import cache
from itertools import product
from operator import itemgetter

import pandas as pd

from .states import extract_principal_city, simplify_place_name

Point = tuple[float, float]
LON_LAT = ["lon", "lat"]
_KIND_OF_PLACE = re.compile(
    r" (county|parish|city and borough|borough|census area|municipality|municipio|city|town"
    r"|township|village|cdp)$",
    re.I,
)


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
    return _look_up([name, _KIND_OF_PLACE.sub("", name)], states, ["county"])


def locate_city(name: str, states: list[str]) -> Point | None:
    """Find a city, or the first city of a metro, in the first of the `states` that has it."""
    first_city = extract_principal_city(name)
    later_cities = re.split("[-/]", name)[1:]
    spellings = [name, first_city, _KIND_OF_PLACE.sub("", first_city), f"{first_city} City"]
    return _look_up(spellings + later_cities, states, ["city", "aliases"])


def _look_up(spellings: list[str], states: list[str], columns: list[str]) -> Point | None:
    """Find the point of the first spelling that one of the gazetteer's `columns` has in a state."""
    for name, state, column in product(map(simplify_place_name, spellings), states, columns):
        if point := _index_places(column, state).get(name):
            return point
    return None


@cache
def _index_places(column: str, state: str) -> dict[str, Point]:
    """Map the plain names in the column "city", "county" or "aliases" to a state's points."""
    table = load_zips()
    table = table[table["state"] == state]
    if column == "aliases":
        table = table.assign(aliases=table[column].str.split("|"))
        table = table.explode(column, ignore_index=True)
    centres = compute_centres(table, table[column])
    points = {name: (lon, lat) for name, lon, lat in centres.itertuples() if name}
    # Later names overwrite earlier ones, so that Baltimore is the county and not Baltimore city.
    names = sorted(points, key=lambda name: name.endswith(" County"))
    index = {}
    if column == "county":
        index = {simplify_place_name(_KIND_OF_PLACE.sub("", name)): points[name] for name in names}
    return index | {simplify_place_name(name): points[name] for name in names}
