"""Find the field and the spelling under which a table's ids match those of its shapes.

A *key* is a column that may identify the units, in the table or in the file of shapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.notes import Note
from ..._support.text import format_list
from ...errors import InputError
from ..values.ids import (
    has_short_ids,
    holds_zip_prefixes,
    holds_zips,
    list_distinct_ids,
    match_spelling,
    tidy_ids,
)
from .shapes import ShapeFile

# A few of any run of short numbers are also ZIPs in the Caribbean, but not as many as this.
_CONVINCING_SHARE = 0.9


@dataclass(frozen=True)
class ShapeMatch:
    """A key of the table and one of the shapes, in the same spelling.

    Attributes
    ----------
    table_ids, shape_ids : Series
        The id of each row of the table, and of the shapes. Each is named by its column.
    are_zips : bool
        Whether both were spelled as five-digit ZIPs.
    """

    table_ids: pd.Series
    shape_ids: pd.Series
    are_zips: bool

    @property
    def share(self) -> float:
        """The share of the table's units that have a shape."""
        return float(self.table_ids.drop_duplicates().isin(self.shape_ids.dropna()).mean())


def match_shapes(
    ids: pd.Series,
    are_zips: bool,
    other_keys: Sequence[pd.Series],
    file: ShapeFile,
    may_rename: bool,
) -> tuple[ShapeMatch, list[Note]]:
    """Match the ids with the shapes' likeliest key, or else find a pair of keys that does match.

    Parameters
    ----------
    ids : Series
        The id of each of the table's rows.
    are_zips : bool
        Whether those are taken for ZIPs.
    other_keys : list of Series
        Further keys of the rows, such as the state's and county's codes.
    file : ShapeFile
    may_rename : bool
        Whether another key that matches may become the units' id.
    """
    other_keys = [table_key for table_key in other_keys if _are_one_to_one(ids, table_key)]
    direct = None
    refusal = None
    if file.keys:
        try:
            direct = _spell_alike(ids, are_zips, file.keys[0], file)
        except InputError as error:  # raised below, unless another key has the table's kind of area
            refusal = error
    if direct and direct.share:
        if by_fips := _match_by_full_fips(direct, other_keys, file):
            return _keep_table_ids(direct.table_ids, by_fips), [_describe_keys(by_fips, file)]
        return direct, file.key_notes + _describe_respelling(direct, file)

    if best := _find_best_match(ids, are_zips, other_keys, file):
        notes = [_describe_keys(best, file)]
        if may_rename or best.table_ids.equals(tidy_ids(ids, best.are_zips)):
            return best, notes
        return _keep_table_ids(tidy_ids(ids, are_zips), best), notes

    if refusal:
        raise refusal
    fields = [field.name for field in file.list_fields() if _try_match(ids, are_zips, field, file)]
    if not direct:
        raise file.ask_for_id_field(fields)
    if fields:
        raise AmbiguousInputError(
            f"No {ids.name} ({format_list(list_distinct_ids(direct.table_ids), 3)}) matches the "
            f"id of a shape ({format_list(list_distinct_ids(direct.shape_ids), 3)}), but they "
            f"match the field {format_list(fields)}. Name it with --shape-id.",
            [("--shape-id", str(name)) for name in fields],
        )
    return direct, []


def _are_one_to_one(ids: pd.Series, table_key: pd.Series) -> bool:
    """Tell whether each id has exactly one value of the key, which no other id has."""
    pairs = pd.DataFrame({"id": ids, "key": table_key}).drop_duplicates()
    return bool(pairs["key"].notna().all() and pairs["id"].is_unique and pairs["key"].is_unique)


def _spell_alike(
    table_key: pd.Series, table_has_zips: bool, shape_key: pd.Series, file: ShapeFile
) -> ShapeMatch:
    """Bring two keys to one spelling. Three-digit prefixes against whole ZIPs are refused."""
    shapes_have_zips = file.is_zip_key(shape_key)
    table_has_prefixes = holds_zip_prefixes(table_key)
    shapes_have_prefixes = holds_zip_prefixes(shape_key)
    if shapes_have_zips and table_has_prefixes and not has_short_ids(shape_key):
        raise _explain_prefixes(table_key, shape_key)
    if table_has_zips and shapes_have_prefixes and not has_short_ids(table_key):
        raise _explain_prefixes(shape_key, table_key)

    has_prefixes = table_has_prefixes or shapes_have_prefixes
    are_zips = (table_has_zips or shapes_have_zips) and not has_prefixes
    table_ids = tidy_ids(table_key, are_zips)
    shape_ids = match_spelling(tidy_ids(shape_key, are_zips), table_ids)
    match = ShapeMatch(table_ids, shape_ids, are_zips)

    short_against_zips = (
        shapes_have_zips and has_short_ids(table_key) and not has_short_ids(shape_key)
    )
    if short_against_zips and 0 < match.share < _CONVINCING_SHARE and not holds_zips(table_key):
        raise _explain_prefixes(table_key, shape_key)
    return match


def _explain_prefixes(prefixes: pd.Series, zips: pd.Series) -> InputError:
    return InputError(
        f"{prefixes.name!r} holds three-digit ZIP prefixes "
        f"({format_list(list_distinct_ids(prefixes), 3)}) and {zips.name!r} five-digit ZIPs or "
        f"ZCTAs ({format_list(list_distinct_ids(zips), 3)}), which are other areas. Use shapes of "
        "the table's own areas, or write ZIPs with all five digits."
    )


def _try_match(
    table_key: pd.Series, table_has_zips: bool, shape_key: pd.Series, file: ShapeFile
) -> ShapeMatch | None:
    """Match two keys, if they agree beyond chance: in half of one side's ids, and not just one."""
    try:
        match = _spell_alike(table_key, table_has_zips, shape_key, file)
    except InputError:
        return None
    n_units = match.table_ids.nunique()
    n_shapes = match.shape_ids.nunique()
    n_needed = max(min(n_units, n_shapes) / 2, min(n_units, 2))
    return match if match.share * n_units >= n_needed - 1e-9 else None


def _match_by_full_fips(
    direct: ShapeMatch, other_keys: Sequence[pd.Series], file: ShapeFile
) -> ShapeMatch | None:
    """Match by state and county, if the ids of the `direct` match recur in several states' shapes.

    One of the table's `other_keys` must have those codes too.
    """
    if file.fips is not None and file.fips.groupby(direct.shape_ids).nunique().max() > 1:
        for table_key in other_keys:
            if match := _try_match(table_key, False, file.fips, file):
                return match
    return None


def _find_best_match(
    ids: pd.Series, are_zips: bool, other_keys: Sequence[pd.Series], file: ShapeFile
) -> ShapeMatch | None:
    """Try the ids and the table's other keys against each of the file's, for the largest share."""
    matches = [_try_match(ids, are_zips, shape_key, file) for shape_key in file.keys]
    for table_key, shape_key in product(other_keys, file.keys):
        matches.append(_try_match(table_key, False, shape_key, file))
    return max(filter(None, matches), key=lambda match: match.share, default=None)


def _keep_table_ids(ids: pd.Series, match: ShapeMatch) -> ShapeMatch:
    """Restate a match on other columns in the table's own `ids`, by renaming the shapes."""
    id_of_key = dict(zip(match.table_ids, ids, strict=True))
    ids_in_use = set(id_of_key.values())
    # A shape without a unit must not be taken for the unit whose id its key happens to equal.
    fallback = {
        text: f"{text} (shape)" if text in ids_in_use else text
        for text in list_distinct_ids(match.shape_ids)
    }
    return ShapeMatch(ids, match.shape_ids.map(fallback | id_of_key), are_zips=False)


def _describe_keys(match: ShapeMatch, file: ShapeFile) -> Note:
    message = (
        f"The table's {match.table_ids.name!r} was matched with {match.shape_ids.name!r} in "
        f"{file.owner}."
    )
    return Note("ids", message)


def _describe_respelling(match: ShapeMatch, file: ShapeFile) -> list[Note]:
    """Note an example, if the file's likeliest key had to be respelled for the match."""
    original = tidy_ids(file.keys[0], match.are_zips)
    changed = (original != match.shape_ids) & original.notna()
    if not changed.any():
        return []
    message = (
        f"Ids in {file.owner} were matched apart from letter case, leading zeros or a Census "
        f"prefix: {original[changed].iloc[0]} is the table's {match.shape_ids[changed].iloc[0]}."
    )
    return [Note("ids", message)]
