"""Points for a table that comes without geography, where its units are in the United States."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, key, listing
from ...errors import InputError
from ...spatial import GraphSpec
from ..layout.roles import Layout
from ..options import US_PLACES
from ..values.ids import holds_prefixes
from ..values.states import STATES, US, plain_name, principal_city, split_place, state_code
from . import gazetteer
from .descriptions import Units
from .gazetteer import XY

# Words that give away a country whose postcodes have five digits too.
_ABROAD = re.compile(
    r"berlin|hamburg|m(u|ue)nchen|munich|k(o|oe)ln|cologne|frankfurt.*|stuttgart|d(u|ue)sseldorf"
    r"|leipzig|dresden|bremen|hann?over|n(u|ue)rnberg|bayern|bavaria|hessen?|.*sachsen.*|nordrhein.*"
    r"|paris|lyon|marseille|toulouse|madrid|barcelona|valencia|sevill[ae]|rom[ae]|milano?|napoli"
    r"|torino|helsinki|stockholm|istanbul|seoul|bangkok|jakarta"
)


def _named_alike(groups: pd.Series, known: pd.DataFrame) -> bool:
    """Whether most of these labels of ZIPs name the city, county or state of one of theirs."""
    theirs = known.join(groups.rename("label")).dropna(subset="label").groupby("label")
    agree = [
        plain_name(principal_city(split_place(label)[0]))
        in set(map(plain_name, {*own["city"], *own["county"], *own["state"].map(STATES).dropna()}))
        for label, own in theirs
    ]
    return bool(agree) and sum(agree) > len(agree) / 2


def _are_american(units: Units, known: pd.DataFrame, layout: Layout, claimed: bool) -> bool:
    """Whether five-digit ids are US ZIPs. Four in ten such numbers are one by chance.

    They are `claimed` to be if their column's name says postcode or ZIP.
    """
    share, columns = len(known) / len(units.ids), units.columns
    if claimed and layout.publisher:
        return True
    for name in layout.described("country"):
        return bool(claimed and columns[name].dropna().map(US.fullmatch).notna().mean() > 0.5)
    if len(states := units.state[known.index].dropna()) > len(known) / 2:
        return share > 0.5 and (states == known["state"][states.index]).mean() > 0.9
    groups = [
        columns[name]
        for name in layout.described("name", "metro", "state", "county", "city", "area")
    ]
    if share > 0.8 and any(_named_alike(texts, known) for texts in groups):
        return True
    words = {plain_name(text) for texts in groups for text in texts.dropna().unique()}
    if not claimed or any(map(_ABROAD.fullmatch, words)):
        return False
    return len(known) >= 8 and share >= 0.95 and known["ordinary"].mean() >= 0.75


def _near(shapes: Any, known: pd.DataFrame) -> bool:
    """Whether the user's shapes lie about where these ZIPs do."""
    bounds = shapes[shapes.index.isin(known.index)][:50].to_crs("EPSG:4326").bounds
    apart = bounds[["minx", "miny"]].to_numpy() - known.loc[bounds.index, XY].to_numpy()
    return bool(len(apart) and np.median(np.hypot(*apart.T)) < 0.5)


def known_zips(
    units: Units, zips: bool, shapes: Any, layout: Layout
) -> tuple[pd.DataFrame | None, list[Note]]:
    """The gazetteer's rows for the units, if there is evidence that they are US ZIPs."""
    name, options = key(layout.named("id")), layout.options
    claimed = zips or bool(re.search("postal|postcode", name))
    own = shapes is not None or options.neighbours is not None
    if units.ids.str.fullmatch("[0-9]{5}").mean() < 0.8 or re.search("fips|cbsa|regionid", name):
        return None, []
    if options.places != US_PLACES and not claimed and (own or not layout.described()):
        return None, []
    known = gazetteer.zips().reindex(units.ids).dropna(subset="lat")
    if not len(known):
        return None, []
    if shapes is not None and shapes.crs is not None and not shapes.crs.is_engineering:
        return known if _near(shapes, known) else None, []
    if options.places == US_PLACES or _are_american(units, known, layout, claimed):
        return known, []
    message = (
        f"Nothing shows that {layout.named('id')!r} holds US ZIPs, and not other postcodes, so the "
        f"units were not placed. If it does, add --shapes {US_PLACES}."
    )
    useful = claimed and not own and options.places is None and len(units.ids) > GraphSpec.k
    return None, [Note("not-placed", message)] * useful


def _by_name(units: Units, layout: Layout) -> tuple[pd.DataFrame, str]:
    """The points of the units that are called by name, and what kind of place they are."""
    label = pd.Series() if units.label is None else units.label.dropna()
    if len(label) > 2 and (codes := label.map(state_code).dropna()).size > 0.9 * len(label):
        states = gazetteer.centres([gazetteer.zips()["state"]], gazetteer.zips())
        return states.loc[codes].set_axis(codes.index), "the middle of their states' ZIPs"
    places = {}
    for unit, text, state in zip(label.index, label, units.state[label.index], strict=True):
        name, states = split_place(text)
        if states := states or [state] * isinstance(state, str):
            places[unit] = name, states
    said = [str(label.name), layout.named("id")]
    said += [
        text for name in layout.described("level") for text in units.columns[name].dropna()[:1]
    ]
    kinds = {"their cities": gazetteer.city, "the middle of their counties": gazetteer.county}
    counties = sum(name.endswith((" County", " Parish")) for name, _ in places.values())
    if "county" in key(" ".join(said)) or counties > len(places) / 2:
        del kinds["their cities"]
    elif re.search("metro|msa|cbsa|city", key(" ".join(said))):
        del kinds["the middle of their counties"]
    found = {
        kind: {unit: point for unit, place in places.items() if (point := look_up(*place))}
        for kind, look_up in kinds.items()
    }
    kind = max(found, key=lambda kind: len(found[kind]))
    return pd.DataFrame(list(found[kind].values()), list(found[kind]), XY), kind


def place(units: Units, known: pd.DataFrame | None, layout: Layout) -> tuple[Any, list[Note]]:
    """Points by id for the units that the gazetteer has, or None if it has too few of them."""
    import geopandas as gpd

    asked = layout.options.places == US_PLACES
    if known is not None:
        points, kind = known[XY], "their ZIPs' points"
    elif holds_prefixes(ids := units.ids.to_series(name=layout.named("id"))) and "zip" in key(
        ids.name
    ):
        prefixes = gazetteer.zips().index.to_series().str[:3]
        points = gazetteer.centres([prefixes], gazetteer.zips()).reindex(ids.str.zfill(3))
        points, kind = points.set_axis(units.ids).dropna(), "the middle of their ZIPs"
    else:
        points, kind = _by_name(units, layout)
    lost = tuple(units.ids.difference(points.index, sort=False))
    if asked and not len(points):
        raise InputError(
            f"None of {listing(lost, 3)} is a US ZIP, a state, or a place with its state, as in "
            "'Austin, TX'. Pass --shapes FILE, or name another column with --id."
        )
    if len(lost) > len(points) and not asked:
        message = (
            f"The units were not placed, since {len(lost):,} of them are not on the built-in list "
            f"of US places: {listing(lost, 3)}. Pass --shapes FILE."
        )
        named = known is not None or (units.label is not None and units.state.notna().mean() > 0.5)
        return None, [Note("not-placed", message, ids=lost)] * bool(named)
    message = (
        f"Placed {count(len(points), 'unit')} at {kind}, from the built-in list of US places. Pass "
        "--shapes FILE for your own geography, or --shapes none for none."
    )
    notes = [Note("placed", message)]
    if lost and not asked:  # otherwise the panel sets them aside, and says so
        message = (
            f"Could not place {count(len(lost), 'unit')}: {listing(lost)}. Such a unit is forecast "
            "without neighbours, and is on no map. To place it, pass --shapes FILE."
        )
        notes.append(Note("unplaced", message, ids=lost))
    return gpd.GeoSeries.from_xy(*points.to_numpy().T, index=points.index, crs="EPSG:4326"), notes
