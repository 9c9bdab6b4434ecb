"""Ids: five-digit ZIPs from their many spellings, and everything else as it is."""

import re

import pandas as pd

from .._support.text import key
from .cells import labels

# The Census ZCTA fields come first: GEOID10 can carry a state prefix.
ID_FIELDS = (
    *("ZCTA5CE20", "ZCTA5CE10", "ZCTA5CE00", "ZCTA5CE", "ZCTA520", "ZCTA510", "ZCTA5", "ZCTA"),
    *("zipcode", "zip", "zip5", "postal_code"),
    *("GEOID20", "GEOID10", "GEOID", "GEO_ID", "GEOIDFQ20", "GEOIDFQ", "AFFGEOID20", "AFFGEOID10"),
    *("FIPS", "POLYID", "id"),
)
_MARKED = re.compile(
    r"(?:860[0-9z]{4}us|zip ?code:? ?|zcta5? ?)([0-9]{3,5})|([0-9]{5})-[0-9]{4}", re.I
)
_BARE = re.compile(r"'?([0-9]{1,5})(?:[.,]0+| ?- ?[0-9]{4})?|([0-9]{4,5}) ?[0-9]{4}")


def as_zip(text: str) -> str:
    """The five-digit ZIP that `text` spells, or `text` itself."""
    found = _MARKED.fullmatch(text) or _BARE.fullmatch(text)
    return (found[1] or found[2]).zfill(5) if found else text


def holds_zips(values: pd.Series) -> bool:
    """Whether a column's name or spellings mark it as ZIPs."""
    if re.search("zip|zcta", key(str(values.name))):
        return True
    return all(_MARKED.fullmatch(text) for text in labels(values[:1000]).dropna())


def tidy(values: pd.Series, zips: bool) -> pd.Series:
    """A column of ids as text."""
    texts = labels(values)
    return (
        _mapped(texts, {text: as_zip(text) for text in texts.dropna().unique()}) if zips else texts
    )


def _mapped(texts: pd.Series, spelling: dict[str, str]) -> pd.Series:
    return texts if all(a == b for a, b in spelling.items()) else texts.map(spelling)


def respelled(theirs: pd.Series, ours: pd.Series) -> pd.Series:
    """`theirs` in our spelling, where only leading zeros or a trailing .0 tell them apart."""

    def bare(text: str) -> str:
        return re.sub(r"^0*([0-9]+?)(\.0+)?$", r"\1", text)

    own, other = (list(ids.dropna().unique()) for ids in (ours, theirs))
    spelling = {bare(text): text for text in own}
    if len(spelling) < len(own) or len(set(map(bare, other))) < len(other):
        return theirs
    return _mapped(theirs, {text: spelling.get(bare(text), text) for text in other})
