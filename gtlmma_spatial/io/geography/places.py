"""Find points for a table that comes without geography, where its units are in the United States.

The points come from the built-in gazetteer. A `zip_table` has its rows for those of the units that
are ZIPs, with their city, county, state, lon and lat.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_count, format_list, normalise_name
from ...errors import InputError
from ...spatial import GraphSpec
from ..layout.table_layout import TableLayout
from ..options import US_PLACES
from ..values import gazetteer
from ..values.gazetteer import LON_LAT
from ..values.ids import holds_zip_prefixes
from ..values.states import (
    STATES,
    US_NAME_PATTERN,
    extract_principal_city,
    find_state_code,
    is_named_as_county,
    simplify_place_name,
    split_place,
)
from .descriptions import UnitDescriptions

# Words that give away a country whose postcodes have five digits too.
_FOREIGN_PLACE = re.compile(
    r"berlin|hamburg|m(u|ue)nchen|munich|k(o|oe)ln|cologne|frankfurt.*|stuttgart|d(u|ue)sseldorf"
    r"|leipzig|dresden|bremen|hann?over|n(u|ue)rnberg|bayern|bavaria|hessen?|.*sachsen.*|nordrhein.*"
    r"|paris|lyon|marseille|toulouse|madrid|barcelona|valencia|sevill[ae]|rom[ae]|milano?|napoli"
    r"|torino|helsinki|stockholm|istanbul|seoul|bangkok|jakarta"
)
# What a column of countries may say where there are ZIPs. 840 is the ISO code of the US.
_US_COUNTRY = re.compile(rf"{US_NAME_PATTERN.pattern}|america|840|puerto rico|pri?|guam", re.I)
_MOST_IDS = 0.8  # the share that must have five digits, or be ZIPs if only names confirm it
_NEARLY_ALL = 0.9
# Without other evidence, it takes this many ZIPs, nearly all real and most of them with homes.
_MIN_ZIPS = 8
_MIN_REAL_SHARE = 0.95
_MIN_ORDINARY_SHARE = 0.75
# A sample of the user's shapes must lie within about 50 km of the ZIPs with the same numbers.
_SAMPLED_SHAPES = 50
_MAX_DEGREES_APART = 0.5


def look_up_zips(
    units: UnitDescriptions, zips: bool, shapes: Any, layout: TableLayout
) -> tuple[pd.DataFrame | None, list[Note]]:
    """Look up the units in the gazetteer, if there is evidence that they are US ZIPs.

    Parameters
    ----------
    units : UnitDescriptions
    zips : bool
        Whether the ids have been taken for ZIPs so far, as by their column's name.
    shapes : GeoSeries or None
        The user's own shapes, by id.
    layout : TableLayout

    Returns
    -------
    zip_table : DataFrame or None
    notes : list of Note
        Advice for the case that the units stay unplaced for lack of evidence.
    """
    options = layout.options
    column = normalise_name(layout.format_role("id"))
    named_as_postcodes = zips or bool(re.search("postal|postcode", column))
    has_geography = shapes is not None or options.neighbours is not None
    user_insists = options.places == US_PLACES
    five_digit_share = units.ids.str.fullmatch("[0-9]{5}").mean()
    if five_digit_share < _MOST_IDS or re.search("fips|cbsa|regionid", column):
        return None, []
    if not (user_insists or named_as_postcodes) and (
        has_geography or not layout.list_descriptive_columns()
    ):
        return None, []

    zip_table = gazetteer.load_zips().reindex(units.ids).dropna(subset="lat")
    if not len(zip_table):
        return None, []
    if shapes is not None and shapes.crs is not None and not shapes.crs.is_engineering:
        return (zip_table if _lie_near_zips(shapes, zip_table) else None), []
    if user_insists or _are_us_zips(units, zip_table, layout, named_as_postcodes):
        return zip_table, []

    wants_points = not has_geography and options.places is None and len(units.ids) > GraphSpec.k
    if not (named_as_postcodes and wants_points):
        return None, []
    message = (
        f"Nothing shows that {layout.format_role('id')!r} holds US ZIPs, and not other postcodes, "
        f"so the units were not placed. If it does, add --shapes {US_PLACES}."
    )
    return None, [Note("not-placed", message)]


def _are_us_zips(
    units: UnitDescriptions, zip_table: pd.DataFrame, layout: TableLayout, named_as_postcodes: bool
) -> bool:
    """Tell whether five-digit ids are US ZIPs. Four in ten such numbers are one by chance.

    The evidence, from the strongest, is the publisher, a column of countries, the units' states,
    the names of their places, and how many of the ids are in the `zip_table`.
    """
    if named_as_postcodes and layout.publisher:
        return True
    if country_columns := layout.list_descriptive_columns("country"):
        countries = units.columns[country_columns[0]].dropna()
        return bool(
            named_as_postcodes and countries.map(US_NAME_PATTERN.fullmatch).notna().mean() > 0.5
        )

    real_share = len(zip_table) / len(units.ids)
    states = units.state[zip_table.index].dropna()
    if len(states) > len(zip_table) / 2:
        agreement = (states == zip_table["state"][states.index]).mean()
        return real_share > 0.5 and agreement > _NEARLY_ALL

    place_columns = layout.list_descriptive_columns(
        "name", "metro", "state", "county", "city", "area"
    )
    place_names = [units.columns[column] for column in place_columns]
    if real_share > _MOST_IDS and any(_agree_with_zips(names, zip_table) for names in place_names):
        return True
    if not named_as_postcodes or any(map(_include_foreign_place, place_names)):
        return False
    return (
        len(zip_table) >= _MIN_ZIPS
        and real_share >= _MIN_REAL_SHARE
        and zip_table["ordinary"].mean() >= _MIN_ORDINARY_SHARE
    )


def _agree_with_zips(place_names: pd.Series, zip_table: pd.DataFrame) -> bool:
    """Tell whether most names, given by id, are the city, county or state of one of their ZIPs."""
    named_zips = zip_table.join(place_names.rename("place")).dropna(subset="place")
    agreements = []
    for place_name, rows in named_zips.groupby("place"):
        name, _ = split_place(place_name)
        official_names = {*rows["city"], *rows["county"], *rows["state"].map(STATES).dropna()}
        agreements.append(
            simplify_place_name(extract_principal_city(name))
            in map(simplify_place_name, official_names)
        )
    return sum(agreements) > len(agreements) / 2


def _include_foreign_place(place_names: pd.Series) -> bool:
    return any(
        _FOREIGN_PLACE.fullmatch(simplify_place_name(name))
        for name in place_names.dropna().unique()
    )


def _lie_near_zips(shapes: Any, zip_table: pd.DataFrame) -> bool:
    """Tell whether the user's shapes, a GeoSeries by id, lie about where the same ZIPs do."""
    sample = shapes[shapes.index.isin(zip_table.index)][:_SAMPLED_SHAPES]
    corners = sample.to_crs("EPSG:4326").bounds[["minx", "miny"]]
    offsets = corners.to_numpy() - zip_table.loc[corners.index, LON_LAT].to_numpy()  # (units, 2)
    return bool(len(offsets) and np.median(np.hypot(*offsets.T)) < _MAX_DEGREES_APART)


def place_units(
    units: UnitDescriptions, zip_table: pd.DataFrame | None, layout: TableLayout
) -> tuple[Any, list[Note]]:
    """Build a GeoSeries of points by id from the gazetteer, or None if it lacks most of the units.

    `zip_table` is None unless the units are ZIPs.
    """
    import geopandas as gpd

    user_insists = layout.options.places == US_PLACES
    foreign_ids = [] if user_insists else _list_foreign_units(units, layout)
    if len(foreign_ids) > len(units.ids) / 2:
        return None, []
    points, placed_at = _look_up_points(units, zip_table, layout)
    points = points[~points.index.isin(foreign_ids)]
    unplaced = tuple(units.ids.difference(points.index, sort=False))
    if user_insists and not len(points):
        raise InputError(
            f"None of {format_list(unplaced, 3)} is a US ZIP, a state, or a place with its state, "
            "as in 'Austin, TX'. Pass --shapes FILE, or name another column with --id."
        )
    if len(unplaced) > len(points) and not user_insists:
        has_american_names = units.label is not None and units.state.notna().mean() > 0.5
        if zip_table is None and not has_american_names:
            return None, []
        message = (
            f"The units were not placed, since {len(unplaced):,} of them are not on the built-in "
            f"list of US places: {format_list(unplaced, 3)}. Pass --shapes FILE."
        )
        return None, [Note("not-placed", message, ids=unplaced)]

    message = (
        f"Placed {format_count(len(points), 'unit')} at {placed_at}, from the built-in list of US "
        "places. Pass --shapes FILE for your own geography, or --shapes none for none."
    )
    notes = [Note("placed", message)]
    if unplaced and not user_insists:  # otherwise the panel sets them aside, and says so
        message = (
            f"Could not place {format_count(len(unplaced), 'unit')}: {format_list(unplaced)}. "
            "Such a unit is forecast without neighbours, and is on no map. To place it, pass "
            "--shapes FILE."
        )
        notes.append(Note("unplaced", message, ids=unplaced))
    lon, lat = points.to_numpy().T
    return gpd.GeoSeries.from_xy(lon, lat, index=points.index, crs="EPSG:4326"), notes


def _list_foreign_units(units: UnitDescriptions, layout: TableLayout) -> list[str]:
    """List the ids that a column of countries puts outside the US, where WA is not Washington."""
    columns = layout.list_descriptive_columns("country")
    return [
        unit
        for unit, *countries in units.columns[columns].dropna().itertuples()
        if countries and not any(map(_US_COUNTRY.fullmatch, countries))
    ]


def _look_up_points(
    units: UnitDescriptions, zip_table: pd.DataFrame | None, layout: TableLayout
) -> tuple[pd.DataFrame, str]:
    """Find the lon and lat by id of the units that the gazetteer has, and words for such points.

    The units may be ZIPs, three-digit prefixes of ZIPs, states, or cities or counties by name.
    """
    if zip_table is not None:
        return zip_table[LON_LAT], "their ZIPs' points"

    ids = units.ids.to_series(name=layout.format_role("id"))
    if holds_zip_prefixes(ids) and "zip" in normalise_name(layout.format_role("id")):
        all_zips = gazetteer.load_zips()
        centres = gazetteer.compute_centres(all_zips, all_zips.index.to_series().str[:3])
        points = centres.reindex(ids.str.zfill(3)).set_axis(units.ids).dropna()
        return points, "the middle of their ZIPs"

    names = pd.Series() if units.label is None else units.label.dropna()
    state_codes = names.map(find_state_code).dropna()
    if len(names) > 2 and len(state_codes) > _NEARLY_ALL * len(names):
        all_zips = gazetteer.load_zips()
        centres = gazetteer.compute_centres(all_zips, all_zips["state"])
        points = centres.loc[state_codes].set_axis(state_codes.index)
        return points, "the middle of their states' ZIPs"
    return _look_up_cities_or_counties(names, units, layout)


def _look_up_cities_or_counties(
    names: pd.Series, units: UnitDescriptions, layout: TableLayout
) -> tuple[pd.DataFrame, str]:
    """Find the lon and lat by id of the `names` that have a state, and words for such points.

    Unless the table shows which they are, they are cities or counties, whichever places more.
    """
    places = {}  # by id, a name and the states that it may lie in
    for unit, text, state in zip(names.index, names, units.state[names.index], strict=True):
        name, states = split_place(text)
        if states:
            places[unit] = (name, states)
        elif isinstance(state, str):
            places[unit] = (name, [state])

    clues = [str(names.name), layout.format_role("id")]
    for column in layout.list_descriptive_columns("level"):
        clues.extend(units.columns[column].dropna()[:1])
    clue_text = normalise_name(" ".join(clues))
    n_counties = sum(is_named_as_county(name) for name, _ in places.values())
    are_counties = "county" in clue_text or n_counties > len(places) / 2
    are_cities = not are_counties and re.search("metro|msa|cbsa|city", clue_text)

    county_of_unit = {}
    for column in layout.list_descriptive_columns("county")[:1]:
        county_of_unit = units.columns[column].dropna().to_dict()

    readings = []
    if not are_counties:
        points = {
            unit: gazetteer.locate_city(name, states, county_of_unit.get(unit))
            for unit, (name, states) in places.items()
        }
        readings.append((_tabulate_points(points), "their cities"))
    if not are_cities:
        points = {unit: gazetteer.locate_county(*place) for unit, place in places.items()}
        readings.append((_tabulate_points(points), "the middle of their counties"))
    return max(readings, key=lambda reading: len(reading[0]))


def _tabulate_points(points: dict[str, gazetteer.Point | None]) -> pd.DataFrame:
    """Tabulate the lon and lat by id of the units that have a point."""
    located = {unit: point for unit, point in points.items() if point}
    return pd.DataFrame(list(located.values()), list(located), LON_LAT)
