"""For each unit of a table, the same place in a joined table, or the region that holds it."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import pandas as pd

from ..._support.text import normalise_name
from ..values import gazetteer
from ..values.states import (
    extract_principal_city,
    find_state_code,
    simplify_place_name,
    split_place,
)
from .place_keys import CITY, COUNTY, METRO, STATE, TOWN, ZIP, PlaceKey

# Our level and theirs, where they differ and a name may still lead to our place or its metro.
_RELATED_LEVELS = {(CITY, METRO), (METRO, CITY), (CITY, TOWN), (TOWN, CITY), (TOWN, METRO)}
# Four in ten five-digit numbers are ZIPs by chance, so it takes some codes to tell.
_ENOUGH_CODES = 10
_REAL_ZIP_SHARE = 0.8
_COUNTY_SUFFIX = re.compile(r" (county|parish|(city and )?borough|census area|municipio)$", re.I)


class _Place(NamedTuple):
    """A name or code with its state. "Portland, OR" `needs_state`: a bare Portland is no match."""

    name: str
    state: str | None
    needs_state: bool


class PlaceMatch(NamedTuple):
    """A pair of keys, and by our id the id of their place, for the units that have one."""

    ours: PlaceKey
    theirs: PlaceKey
    their_ids: pd.Series

    @property
    def same_level(self) -> bool:
        return self.ours.level is not None and self.ours.level == self.theirs.level


def match_places(ours: Sequence[PlaceKey], theirs: Sequence[PlaceKey]) -> PlaceMatch | None:
    """Find the pair of keys for the same kind of place that matches most units, if any does."""
    matches = [
        PlaceMatch(our_key, their_key, _link_units(our_key, their_key))
        for their_key, our_key in product(theirs, ours)
        if _are_comparable(our_key, their_key)
    ]
    matches = [match for match in matches if len(match.their_ids)]
    if any(match.same_level for match in matches):
        matches = [m for m in matches if (m.ours.level, m.theirs.level) not in _RELATED_LEVELS]
    return max(matches, key=lambda match: (len(match.their_ids), match.same_level), default=None)


def _are_comparable(ours: PlaceKey, theirs: PlaceKey) -> bool:
    """Tell whether equal texts mean one place: 48243 is a ZIP in Detroit and a county in Texas."""
    if ours.issuer != theirs.issuer:
        # A table of the user's own may have kept a publisher's column.
        copied = None in (ours.issuer, theirs.issuer) and normalise_name(
            ours.column
        ) == normalise_name(theirs.column)
        if not copied:
            return False
    if ours.level is None:
        return theirs.level != ZIP or _may_be_zips(ours.texts, theirs.texts)
    if theirs.level is None:
        return ours.level != ZIP or _may_be_zips(theirs.texts, ours.texts)
    return ours.level == theirs.level or (ours.level, theirs.level) in _RELATED_LEVELS


def _may_be_zips(codes: pd.Series, zips: pd.Series) -> bool:
    """Tell whether codes of an unstated kind are real US ZIPs about as often as the `zips` are."""
    codes = codes[codes.str.isdecimal()].drop_duplicates().str.zfill(5)
    if len(codes) < _ENOUGH_CODES or codes.isin(zips).all():
        return True
    real = gazetteer.load_zips().index
    return bool(codes.isin(real).mean() >= _REAL_ZIP_SHARE * zips.isin(real).mean())


def _link_units(ours: PlaceKey, theirs: PlaceKey) -> pd.Series:
    """Find their id for each of our units, by the strictest spelling that gives exactly one."""
    our_places = _split_places(ours, theirs)
    their_places = _split_places(theirs, ours)
    links: dict[str, str] = {}
    for spell in _choose_spellings(ours, theirs):
        candidates = defaultdict(list)
        for id, place in their_places.items():
            candidates[spell(place)].append(id)
        for id, place in our_places.items():
            alike = candidates.get(spell(place), [])
            fitting = [other for other in alike if _states_agree(place, their_places[other])]
            if len(fitting) == 1:
                links.setdefault(id, fitting[0])
    return pd.Series(links, dtype="str")


def _split_places(place_key: PlaceKey, other: PlaceKey) -> dict[str, _Place]:
    """Split each unit's text into a name and a state, for comparison with the `other` key."""
    texts = place_key.texts
    if other.level == STATE and place_key.level != STATE:  # among cities, LA is not Louisiana
        texts = texts[texts.map(find_state_code).isna()]
    # These codes mean the same everywhere, and their places may cross a state's border.
    national_codes = place_key.issuer is not None or (
        place_key.level == other.level and place_key.level in (ZIP, METRO)
    )
    unit_states = place_key.states.dropna().to_dict()
    splits = {text: split_place(text) for text in texts.unique()}
    places = {}
    for id, text in zip(texts.index.tolist(), texts.tolist(), strict=True):
        name, states = splits[text]
        if place_key.level == STATE and _names_another_state(text, unit_states.get(id)):
            continue
        if states:
            places[id] = _Place(name, states[0], needs_state=True)
        elif national_codes and text.isdecimal():
            places[id] = _Place(name, None, needs_state=False)
        else:
            places[id] = _Place(name, unit_states.get(id), needs_state=False)
    return places


def _names_another_state(text: str, state: str | None) -> bool:
    """Tell whether a text looks like a state other than the unit's, as LA does in California."""
    return state is not None and find_state_code(text) not in (None, state)


def _states_agree(ours: _Place, theirs: _Place) -> bool:
    if ours.state and theirs.state:
        return ours.state == theirs.state
    return not (ours.needs_state or theirs.needs_state)


def _choose_spellings(ours: PlaceKey, theirs: PlaceKey) -> list[Callable[[_Place], str]]:
    """List the ways to reduce a name before it is compared, from the strictest."""
    levels = {ours.level, theirs.level}
    spellings: list[Callable[[_Place], str]] = [_spell_exactly, _spell_plainly]
    if levels == {STATE}:
        spellings.append(_spell_state)
    elif levels == {COUNTY}:
        spellings.append(_spell_county)
    elif levels <= {METRO, CITY, None}:
        spellings.append(_spell_metro)
    return spellings


def _spell_exactly(place: _Place) -> str:
    return place.name


def _spell_plainly(place: _Place) -> str:
    """Drop a name's case and punctuation, or a code's leading zeros."""
    return place.name.lstrip("0") if place.name.isdecimal() else simplify_place_name(place.name)


def _spell_state(place: _Place) -> str:
    """Reduce Texas to TX."""
    return find_state_code(place.name) or place.name


def _spell_county(place: _Place) -> str:
    """Reduce Wayne County to wayne. Baltimore city keeps its last word, being another county."""
    return simplify_place_name(_COUNTY_SUFFIX.sub("", place.name))


def _spell_metro(place: _Place) -> str:
    """Reduce a metro to its first city, as in Zillow's files, provided that its state is known."""
    has_cities = place.state is not None and not re.search("[0-9]", place.name)
    return simplify_place_name(extract_principal_city(place.name)) if has_cities else place.name
