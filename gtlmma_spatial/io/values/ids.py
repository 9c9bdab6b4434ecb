"""Ids: five-digit ZIPs from their many spellings, and everything else as it is."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from unicodedata import normalize

import pandas as pd

from ..._support.notes import Note
from ..._support.text import key, listing
from .cells import labels, trimmed

# The Census ZCTA fields come first: GEOID10 can carry a state prefix.
ID_FIELDS = (
    *("ZCTA5CE20", "ZCTA5CE10", "ZCTA5CE00", "ZCTA5CE", "ZCTA520", "ZCTA510", "ZCTA5", "ZCTA"),
    *("zipcode", "zip", "zip5", "postal_code"),
    *("GEOID20", "GEOID10", "GEOID", "GEO_ID", "GEOIDFQ20", "GEOIDFQ", "AFFGEOID20", "AFFGEOID10"),
    *("FIPS", "POLYID", "id"),
)
# Tried only where none of those serves. The last codes are the UK's, such as LAD23CD.
_FURTHER = re.compile(
    r"(geo|county|area)fips|fipscode|gisjoin|regionid|placeid|cbsa(code|fp)?|zip3|(three|five|[35])-?digitzip(code)?"
    r"|nutsid|geo|postcode|(area|geography|region|country|localauthority)code|stusps|stateid"
    r"|[a-z]{2,5}[0-9]{2}cd"
)
_MARKED = re.compile(
    r"(?:860[0-9z]{4}us|zip ?code:? ?|zcta5? ?)([0-9]{3,5})|([0-9]{5})-[0-9]{4}", re.I
)
_BARE = re.compile(r"'?([0-9]{1,5})(?:[.,]0+| ?- ?[0-9]{4})?|([0-9]{4,5}) ?[0-9]{4}")
_GROUPED = re.compile(r"([1-9][0-9]?)[,. '\u2019]([0-9]{3})(?:[.,]0+)?")
# With fewer digits, as in 4.30E+04, the ZIP is lost.
_SCIENTIFIC = re.compile(r"[1-9]\.([0-9]{2}0*e\+?0?2|[0-9]{3}0*e\+?0?3|[0-9]{4}0*e\+?0?4)", re.I)
_CENSUS_PREFIX = re.compile(r"^[0-9]{3}(?:[0-9a-z]{2}|[0-9a-z]{4})us(?=.)")


def further_ids(header: Iterable[str]) -> list[str]:
    """The columns whose names suggest an id, beyond `ID_FIELDS`."""
    return [name for name in header if _FURTHER.fullmatch(key(name))]


def as_zip(text: str) -> str:
    """The five-digit ZIP that `text` spells, or `text` itself."""
    if grouped := _GROUPED.fullmatch(text):
        return (grouped[1] + grouped[2]).zfill(5)
    if _SCIENTIFIC.fullmatch(text):
        return f"{float(text):05.0f}"
    found = _MARKED.fullmatch(text) or _BARE.fullmatch(text)
    return (found[1] or found[2]).zfill(5) if found else text


def distinct(ids: pd.Series) -> list[str]:
    """A column's different ids, as text."""
    return list(dict.fromkeys(filter(None, map(trimmed, ids.unique().tolist()))))


def short(ids: pd.Series) -> bool:
    """Whether the ids are all numbers of at most three digits."""
    glance = (distinct(part) for part in (ids.iloc[:100], ids))  # the first few usually settle it
    return all(re.fullmatch(r"[0-9]{1,3}", text) for texts in glance for text in texts)


def holds_prefixes(ids: pd.Series) -> bool:
    """Whether short ids are three-digit areas by their name, or by a leading zero at that width."""
    named = re.search(r"(zip|zcta)(code)?3|(3|three)-?digit|prefix", key(str(ids.name)))
    return short(ids) and bool(named or any(re.fullmatch("0..", text) for text in distinct(ids)))


def holds_zips(values: pd.Series) -> bool:
    """Whether a column's name or spellings mark it as five-digit ZIPs."""
    if not re.search("zip|zcta", key(str(values.name))):
        return all(_MARKED.fullmatch(text) for text in labels(values[:1000]).dropna())
    if not short(values):
        return True
    return not holds_prefixes(values) and all(int(text) > 500 for text in distinct(values))


def padded(ids: pd.Series) -> tuple[pd.Series, list[Note]]:
    """Postcodes and FIPS codes with the leading zero that a spreadsheet or publisher dropped."""
    name, digits = key(str(ids.name)), {text: text.removesuffix(".0") for text in distinct(ids)}
    sizes = set(map(len, digits.values()))
    if not all(text.isdecimal() and text[0] != "0" for text in digits.values()):
        return ids, []
    if re.search("postal|postcode|plz", name):
        width = 5 if 5 in sizes and sizes <= {3, 4, 5} else 0
    elif re.search("fips|geoid|tract", name):  # a state, county, place, tract or block group
        known = [width for width in (2, 5, 7, 11, 12) if sizes == {width - 1, width}]
        width = max(known, default=5 * (sizes == {4} and "county" in name))
    else:
        width = 0
    if not (
        spelling := {t: d.zfill(width) for t, d in digits.items() if width and d.zfill(width) != t}
    ):
        return ids, []
    old, new = next(iter(spelling.items()))
    message = f"{ids.name!r} holds codes that have lost their leading zeros, so {old} is {new}."
    return mapped(ids, spelling), [Note("ids", message)]


def tidy(values: pd.Series, zips: bool) -> pd.Series:
    """A column of ids as text."""
    texts = labels(values)
    return mapped(texts, {text: as_zip(text) for text in distinct(texts)}) if zips else texts


def mapped(texts: pd.Series, spelling: dict[str, str]) -> pd.Series:
    """The texts in another spelling. Any that `spelling` lacks stay as they are."""
    if all(a == b for a, b in spelling.items()):
        return texts
    codes, found = pd.factorize(texts, use_na_sentinel=False)
    spelled = pd.array([spelling.get(text, text) for text in found], dtype="str")
    return pd.Series(spelled.take(codes), texts.index, name=texts.name)


def _unprefixed(text: str) -> str:
    return _CENSUS_PREFIX.sub("", text.casefold().strip("'\""))


def _bare(text: str) -> str:
    if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", text):
        text = text.replace(",", "")
    return re.sub(r"^0*([0-9]+?)(\.0+)?$", r"\1", text)


def _loose(text: str) -> str:
    return _bare(_unprefixed(text))


def _padding(ids: Iterable[str]) -> set[int]:
    return {len(text) for text in map(_unprefixed, ids) if re.fullmatch(r"0[0-9]+", text)}


def respelled(theirs: pd.Series, ours: pd.Series) -> pd.Series:
    """`theirs` in our spelling, where only zeros, letter case or a Census prefix differ."""
    own, other = (list(ids.dropna().unique()) for ids in (ours, theirs))
    if set(own) <= set(other):
        return theirs
    forms: tuple[Callable[[str], str], ...] = (_loose, _bare, _unprefixed)
    for form in forms:
        spelling, alike = {form(text): text for text in own}, set(map(form, other))
        if len(spelling) < len(own) or len(alike) < len(other):
            continue
        # Codes padded to different widths, as 06 and 06001 are, are different kinds of code.
        mine, others = _padding(own), _padding(other)
        if (
            form is _unprefixed
            or not (mine and others)
            or mine & others
            or spelling.keys() <= alike
        ):
            return mapped(theirs, {text: spelling.get(form(text), text) for text in other})
    return theirs


def variants(texts: pd.Series, apart: Collection[str] = ()) -> dict[str, str]:
    """The commonest spelling of each label that has several. Those in `apart` are no variants."""
    groups: dict[str, list[str]] = {}
    for text, _ in Counter(texts.value_counts(sort=False).to_dict()).most_common():
        groups.setdefault(_loose(normalize("NFKC", text)).rstrip("."), []).append(text)
    return {
        text: group[0]
        for group in groups.values()
        if sum(text in apart for text in group) < 2
        for text in group[1:]
    }


def spelling_note(column: str, spelling: dict[str, str]) -> Note:
    """The note on the `variants` of a column."""
    pairs = listing(f"{other} is {usual}" for other, usual in spelling.items())
    message = f"Column {column!r} spells some names in several ways, now taken as one: {pairs}."
    return Note("spelling", message)


def one_spelling(
    keys: pd.DataFrame, column: str, apart: Collection[str]
) -> tuple[pd.Series, list[Note]]:
    """The ids with one spelling each, unless two spellings share a date and so are two units."""
    if "time" not in keys or not (spelling := variants(keys["id"], apart)):
        return keys["id"], []
    merged = keys.assign(id=mapped(keys["id"], spelling))
    if merged.duplicated(["id", "time"]).sum() > keys.duplicated(["id", "time"]).sum():
        return keys["id"], []
    return merged["id"], [spelling_note(column, spelling)]
