"""Where US ZIPs, cities, counties and states are, from the `zipcodes` package."""

import re
from functools import cache
from itertools import product
from operator import itemgetter

import pandas as pd

from ..values.states import plain_name, principal_city

Point = tuple[float, float]
XY = ["lon", "lat"]
_KIND = re.compile(
    r" (county|parish|city and borough|borough|census area|municipality|municipio|city|town"
    r"|township|village|cdp)$",
    re.I,
)


@cache
def zips() -> pd.DataFrame:
    """By ZIP, its city, county, state and point, and whether it is an `ordinary` one with homes."""
    import zipcodes

    fields = itemgetter("zip_code", "zip_code_type", "city", "county", "state", "long", "lat")
    rows = [
        (*fields(row), "|".join(row["acceptable_cities"] + row["unacceptable_cities"]))
        for digit in range(10)  # list_all would keep 40,000 dictionaries alive
        for row in zipcodes.similar_to(str(digit))
    ]
    table = pd.DataFrame(rows, columns=["zip", "kind", "city", "county", "state", *XY, "others"])
    table = table.astype(dict.fromkeys(XY, float)).assign(ordinary=table["kind"] == "STANDARD")
    return table[(table["lat"] != 0) & (table["kind"] != "MILITARY")].set_index("zip")


def centres(groups: list[pd.Series], table: pd.DataFrame) -> pd.DataFrame:
    """The median point of each group's ZIPs: of its ordinary ones, if it has any."""
    ordinary = table["ordinary"]
    return (
        table[XY]
        .where(ordinary | ~ordinary.groupby(groups).transform("any"))
        .groupby(groups)
        .median()
    )


@cache
def _index(column: str, state: str) -> dict[str, Point]:
    """By plain name, the point of a state's cities or counties, or of their `others` names."""
    table = zips()[zips()["state"] == state]
    if column == "others":
        table = table.assign(others=table[column].str.split("|")).explode(column, ignore_index=True)
    points = centres([table[column]], table)
    pairs = list(zip(points.index.tolist(), map(tuple, points.to_numpy().tolist()), strict=True))
    # Baltimore is the county, and Baltimore city is not.
    pairs.sort(key=lambda pair: pair[0].endswith(" County"))
    forms = [lambda name: _KIND.sub("", name)] * (column == "county") + [str]
    return {plain_name(form(name)): xy for form in forms for name, xy in pairs if name}


def county(name: str, states: list[str]) -> Point | None:
    """Where a county is, with or without that word."""
    return _first([name, _KIND.sub("", name)], states, ["county"])


def city(name: str, states: list[str]) -> Point | None:
    """Where a city is, or the first city of a metro."""
    first = principal_city(name)
    spellings = [name, first, _KIND.sub("", first), f"{first} City", *re.split("[-/]", name)[1:]]
    return _first(spellings, states, ["city", "others"])


def _first(names: list[str], states: list[str], columns: list[str]) -> Point | None:
    tries = product(map(plain_name, names), states, columns)
    return next(filter(None, (_index(c, state).get(name) for name, state, c in tries)), None)
