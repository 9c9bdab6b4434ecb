"""Read the ids of units, and reconcile the different ways in which one id is written.

A ZIP code is restored to its five digits. Any other id stays as it is, unless it has to be matched
with another *spelling*: the same id with other leading zeros, letter case or Census prefix. A *ZIP
prefix* is the three-digit area that a ZIP's first digits name.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from unicodedata import normalize

import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_list, normalise_name
from .cells import to_labels, trim_cell

# The Census ZCTA fields come first: GEOID10 can carry a state prefix.
ID_FIELDS = (
    *("ZCTA5CE20", "ZCTA5CE10", "ZCTA5CE00", "ZCTA5CE", "ZCTA520", "ZCTA510", "ZCTA5", "ZCTA"),
    *("zipcode", "zip", "zip5", "postal_code"),
    *("GEOID20", "GEOID10", "GEOID", "GEO_ID", "GEOIDFQ20", "GEOIDFQ", "AFFGEOID20", "AFFGEOID10"),
    *("FIPS", "POLYID", "id"),
)
# Tried only where none of those serves. The last codes are the UK's, such as LAD23CD.
_FURTHER_ID_FIELDS = re.compile(
    r"(geo|county|area)fips|fips(code|[0-9]{4})|gisjoin|regionid|placeid|cbsa(code|fp)?|zip3|(three|five|[35])-?digitzip(code)?"
    r"|nutsid|geo|postcode|(area|geography|region|country|localauthority)code|stusps|stateid"
    r"|[a-z]{2,5}[0-9]{2}cd"
)
# Spellings that can only be a ZIP: 8600000US02134, ZCTA5 02134, 02134-1001.
_EVIDENT_ZIP = re.compile(
    r"(?:860[0-9z]{4}us|zip ?code:? ?|zcta5? ?)([0-9]{3,5})|([0-9]{5})-[0-9]{4}", re.I
)
# Those that are one in a column of ZIPs: '2134, 2134.0, 021341001, and with a separator 2,134.
_NUMERIC_ZIP = re.compile(r"'?([0-9]{1,5})(?:[.,]0+| ?- ?[0-9]{4})?|([0-9]{4,5}) ?[0-9]{4}")
_GROUPED_ZIP = re.compile(r"([1-9][0-9]?)[,. '\u2019]([0-9]{3})(?:[.,]0+)?")
# With fewer digits, as in 4.30E+04, the ZIP is lost.
_SCIENTIFIC_ZIP = re.compile(
    r"[1-9]\.([0-9]{2}0*e\+?0?2|[0-9]{3}0*e\+?0?3|[0-9]{4}0*e\+?0?4)", re.I
)
_CENSUS_PREFIX = re.compile(r"^[0-9]{3}(?:[0-9a-z]{2}|[0-9a-z]{4})us(?=.)")
_LOWEST_ZIP = 501
_FIPS_WIDTHS = (2, 5, 7, 11, 12)  # of a state, county, place, tract and block group
_SAMPLE_ROWS = 1000  # enough to tell how a column is spelled


def find_further_id_columns(header: Iterable[str]) -> list[str]:
    """List the columns of a header whose names suggest an id, beyond those in `ID_FIELDS`."""
    return [name for name in header if _FURTHER_ID_FIELDS.fullmatch(normalise_name(name))]


def _restore_zip(text: str) -> str:
    """Write the ZIP that `text` spells with five digits. Other text comes back as it is."""
    if grouped := _GROUPED_ZIP.fullmatch(text):
        return (grouped[1] + grouped[2]).zfill(5)
    if _SCIENTIFIC_ZIP.fullmatch(text):
        return f"{float(text):05.0f}"
    match = _EVIDENT_ZIP.fullmatch(text) or _NUMERIC_ZIP.fullmatch(text)
    if not match:
        return text
    return (match[1] or match[2]).zfill(5)


def list_distinct_ids(ids: pd.Series) -> list[str]:
    """List a column's distinct ids as trimmed text, in order of appearance, without blanks."""
    texts = dict.fromkeys(trim_cell(cell) for cell in ids.unique().tolist())
    return [text for text in texts if text]


def has_short_ids(ids: pd.Series) -> bool:
    """Tell whether the ids are all numbers of at most three digits."""
    for rows in (ids.iloc[:100], ids):  # the first few usually settle it
        if not all(re.fullmatch(r"[0-9]{1,3}", text) for text in list_distinct_ids(rows)):
            return False
    return True


def holds_zip_prefixes(ids: pd.Series) -> bool:
    """Tell whether a column holds three-digit ZIP prefixes, by its name or by an id such as 021."""
    if not has_short_ids(ids):
        return False
    if re.search(r"(zip|zcta)(code)?3|(3|three)-?digit|prefix", normalise_name(str(ids.name))):
        return True
    return any(re.fullmatch("0..", text) for text in list_distinct_ids(ids))


def holds_zips(values: pd.Series) -> bool:
    """Tell whether a column holds five-digit ZIPs, by its name or by how its ids are spelled."""
    if not re.search("zip|zcta", normalise_name(str(values.name))):
        sample = to_labels(values[:_SAMPLE_ROWS]).dropna()
        return all(_EVIDENT_ZIP.fullmatch(text) for text in sample)
    if not has_short_ids(values):
        return True
    # Puerto Rico's ZIPs have three digits once their zeros are lost.
    return not holds_zip_prefixes(values) and all(
        int(text) >= _LOWEST_ZIP for text in list_distinct_ids(values)
    )


def restore_leading_zeros(ids: pd.Series) -> tuple[pd.Series, list[Note]]:
    """Restore the leading zeros that a column of postcodes or FIPS codes has lost, with a note.

    Any other column comes back as it is.
    """
    digits_of_id = {text: text.removesuffix(".0") for text in list_distinct_ids(ids)}
    if not all(digits.isdecimal() and digits[0] != "0" for digits in digits_of_id.values()):
        return ids, []
    widths = {len(digits) for digits in digits_of_id.values()}
    full_width = _infer_code_width(normalise_name(str(ids.name)), widths)
    if full_width is None:
        return ids, []
    spelling = {}
    for text, digits in digits_of_id.items():
        if digits.zfill(full_width) != text:
            spelling[text] = digits.zfill(full_width)
    if not spelling:
        return ids, []
    old, new = next(iter(spelling.items()))
    message = f"{ids.name!r} holds codes that have lost their leading zeros, so {old} is {new}."
    return replace_spellings(ids, spelling), [Note("ids", message)]


def _infer_code_width(column: str, widths: set[int]) -> int | None:
    """Infer how many digits a column's codes should have, or None if that cannot be told.

    `column` is its name in lower case, and `widths` are the numbers of digits that its codes have.
    """
    if re.search("postal|postcode|plz", column):
        return 5 if 5 in widths and widths <= {3, 4, 5} else None
    if not re.search("fips|geoid|tract", column):
        return None
    for full_width in _FIPS_WIDTHS:
        if widths == {full_width - 1, full_width}:
            return full_width
    if widths == {4} and "county" in column:  # all in states whose code starts with 0
        return 5
    return None


def tidy_ids(values: pd.Series, zips: bool) -> pd.Series:
    """Convert a column of ids to trimmed text and, if they are `zips`, to five digits."""
    texts = to_labels(values)
    if not zips:
        return texts
    return replace_spellings(texts, {text: _restore_zip(text) for text in list_distinct_ids(texts)})


def replace_spellings(texts: pd.Series, spelling: dict[str, str]) -> pd.Series:
    """Replace the texts that are keys of `spelling` by its values, and keep the others."""
    if all(old == new for old, new in spelling.items()):
        return texts
    codes, old_texts = pd.factorize(texts, use_na_sentinel=False)
    new_texts = pd.array([spelling.get(text, text) for text in old_texts], dtype="str")
    return pd.Series(new_texts.take(codes), texts.index, name=texts.name)


def _strip_case_and_prefix(text: str) -> str:
    """Put an id in lower case, without quotes or a Census prefix such as 0500000US."""
    return _CENSUS_PREFIX.sub("", text.casefold().strip("'\""))


def _strip_number_format(text: str) -> str:
    """Write a numeric id without leading zeros, thousands separators or a closing ".0"."""
    if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", text):
        text = text.replace(",", "")
    return re.sub(r"^0*([0-9]+?)(\.0+)?$", r"\1", text)


def _strip_all_formatting(text: str) -> str:
    """Reduce an id to what its spellings share: 0500000US06001 and 6001.0 both give 6001."""
    return _strip_number_format(_strip_case_and_prefix(text))


def _find_padded_widths(ids: Iterable[str]) -> set[int]:
    """Find the numbers of digits of those ids that have a leading zero."""
    codes = map(_strip_case_and_prefix, ids)
    return {len(code) for code in codes if re.fullmatch(r"0[0-9]+", code)}


def match_spelling(theirs: pd.Series, ours: pd.Series) -> pd.Series:
    """Rewrite one column of ids as another spells them, where only zeros, case or a prefix differ.

    Parameters
    ----------
    theirs : Series of str
        The ids to rewrite. Those without a counterpart stay as they are.
    ours : Series of str
        The ids whose spelling is wanted.
    """
    our_ids = list(ours.dropna().unique())
    their_ids = list(theirs.dropna().unique())
    if set(our_ids) <= set(their_ids):
        return theirs
    # Codes padded to different widths, as 06 and 06001 are, are different kinds of code.
    our_widths = _find_padded_widths(our_ids)
    their_widths = _find_padded_widths(their_ids)
    widths_conflict = bool(our_widths and their_widths) and our_widths.isdisjoint(their_widths)

    for simplify in (_strip_all_formatting, _strip_number_format, _strip_case_and_prefix):
        our_spelling = {simplify(text): text for text in our_ids}
        their_simplified = {simplify(text) for text in their_ids}
        merges_ids = len(our_spelling) < len(our_ids) or len(their_simplified) < len(their_ids)
        if merges_ids:
            continue
        drops_zeros = simplify is not _strip_case_and_prefix
        matches_all_ours = our_spelling.keys() <= their_simplified
        if drops_zeros and widths_conflict and not matches_all_ours:
            continue
        return replace_spellings(
            theirs, {text: our_spelling.get(simplify(text), text) for text in their_ids}
        )
    return theirs


def find_spelling_variants(texts: pd.Series, apart: Collection[str] = ()) -> dict[str, str]:
    """Map each rarer spelling of a label to its commonest spelling in the column.

    Parameters
    ----------
    texts : Series of str
        The labels.
    apart : collection of str
        Labels known to be different things. A group of spellings with two of them is left alone.
    """
    counts = Counter(texts.value_counts(sort=False).to_dict())
    groups = defaultdict(list)
    for text, _ in counts.most_common():
        simplified = _strip_all_formatting(normalize("NFKC", text)).rstrip(".")
        groups[simplified].append(text)
    usual_spelling = {}
    for spellings in groups.values():
        if sum(text in apart for text in spellings) < 2:
            commonest, *rarer = spellings
            usual_spelling.update(dict.fromkeys(rarer, commonest))
    return usual_spelling


def note_spelling_variants(column: str, spelling: dict[str, str]) -> Note:
    """Write the note that in the named `column` each key of `spelling` was taken as its value."""
    pairs = format_list(f"{other} is {usual}" for other, usual in spelling.items())
    message = f"Column {column!r} spells some names in several ways, now taken as one: {pairs}."
    return Note("spelling", message)


def unify_spellings(
    keys: pd.DataFrame, column: str, apart: Collection[str]
) -> tuple[pd.Series, list[Note]]:
    """Give each id its commonest spelling, unless two spellings share a date and so are two units.

    Parameters
    ----------
    keys : DataFrame
        Each row's "id" and "time". Without a time, the ids are left as they are.
    column : str
        The name of the id column in the user's table, for the note.
    apart : collection of str
        Ids known to be different units.

    Returns
    -------
    ids : Series
    notes : list of Note
    """
    spelling = find_spelling_variants(keys["id"], apart) if "time" in keys else {}
    if not spelling:
        return keys["id"], []
    merged = keys.assign(id=replace_spellings(keys["id"], spelling))
    if merged.duplicated(["id", "time"]).sum() > keys.duplicated(["id", "time"]).sum():
        return keys["id"], []
    return merged["id"], [note_spelling_variants(column, spelling)]
