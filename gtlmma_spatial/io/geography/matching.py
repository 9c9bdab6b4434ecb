"""Finding the field and the spelling under which a table's ids meet those of its shapes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import listing
from ..._support.undecided import Undecided
from ...errors import InputError
from ..values.ids import distinct, holds_prefixes, holds_zips, respelled, short, tidy
from .shapes import ShapeFile


@dataclass(frozen=True)
class Join:
    """The table's ids and the shapes', in one spelling, and whether they were taken as ZIPs."""

    ours: pd.Series
    theirs: pd.Series
    zips: bool

    @property
    def share(self) -> float:
        """The share of our units that have a shape."""
        return float(self.ours.drop_duplicates().isin(self.theirs.dropna()).mean())


def _refuse_prefixes(prefixes: pd.Series, zips: pd.Series) -> InputError:
    return InputError(
        f"{prefixes.name!r} holds three-digit ZIP prefixes ({listing(distinct(prefixes), 3)}) and "
        f"{zips.name!r} five-digit ZIPs or ZCTAs ({listing(distinct(zips), 3)}), which are other "
        "areas. Use shapes of the table's own areas, or write ZIPs with all five digits."
    )


def _join(ours: pd.Series, zips: bool, theirs: pd.Series, file: ShapeFile) -> Join:
    their_zips = file.zips(theirs)
    for few, many, five in ((ours, theirs, their_zips), (theirs, ours, zips)):
        if five and holds_prefixes(few) and not short(many):
            raise _refuse_prefixes(few, many)
    zips = (zips or their_zips) and not (holds_prefixes(ours) or holds_prefixes(theirs))
    ids = tidy(ours, zips)
    join = Join(ids, respelled(tidy(theirs, zips), ids), zips)
    # A few of any run of short numbers are also ZIPs in the Caribbean.
    if (
        their_zips
        and short(ours)
        and not short(theirs)
        and 0 < join.share < 0.9
        and not holds_zips(ours)
    ):
        raise _refuse_prefixes(ours, theirs)
    return join


def _meeting(ours: pd.Series, zips: bool, theirs: pd.Series, file: ShapeFile) -> Join | None:
    """The join, if it is too good for chance: it finds most of one side's ids, and not just one."""
    with suppress(InputError):
        join = _join(ours, zips, theirs, file)
        sizes = join.ours.nunique(), join.theirs.nunique()
        if join.share * sizes[0] >= max(min(sizes) / 2, min(sizes[0], 2)) - 1e-9:
            return join
    return None


def _one_to_one(ids: pd.Series, other: pd.Series) -> bool:
    pairs = pd.DataFrame({"a": ids, "b": other}).drop_duplicates()
    return bool(pairs["b"].notna().all() and pairs["a"].is_unique and pairs["b"].is_unique)


def _through(ids: pd.Series, link: Join, file: ShapeFile, rename: bool) -> tuple[Join, list[Note]]:
    """A join on other columns. Our own ids stay, unless we are free to `rename` them."""
    message = (
        f"The table's {link.ours.name!r} was matched with {link.theirs.name!r} in {file.owner}."
    )
    if rename:
        return link, [Note("ids", message)]
    own = dict(zip(link.ours, ids, strict=True))
    taken = set(own.values())
    spare = {text: f"{text} (shape)" if text in taken else text for text in distinct(link.theirs)}
    return Join(ids, link.theirs.map(spare | own), False), [Note("ids", message)]


def join_shapes(
    ids: pd.Series, zips: bool, others: Sequence[pd.Series], file: ShapeFile, rename: bool
) -> tuple[Join, list[Note]]:
    """Join on the ids and the shapes' likeliest field, or else on the pair of keys that does meet.

    `others` are further keys of the table's rows, such as the state's and county's codes.
    """
    others = [other for other in others if _one_to_one(ids, other)]
    first, refusal = None, None
    try:
        first = _join(ids, zips, file.keys[0], file) if file.keys else None
    except InputError as error:  # unless another field holds the table's kind of area
        refusal = error
    if first and first.share:
        if file.fips is not None and file.fips.groupby(first.theirs).nunique().max() > 1:
            for other in others:  # the field repeats across states, and the table knows the state
                if link := _meeting(other, False, file.fips, file):
                    return _through(first.ours, link, file, False)
        return first, file.key_notes + _spelling_notes(first, file)
    options = [(ids, zips), *((other, False) for other in others)]
    links = (_meeting(own, five, key, file) for own, five in options for key in file.keys)
    if best := max(filter(None, links), key=lambda link: link.share, default=None):
        return _through(
            tidy(ids, zips), best, file, rename or best.ours.equals(tidy(ids, best.zips))
        )
    fields = [key.name for key in file.fields if _meeting(ids, zips, key, file)]
    if refusal:
        raise refusal
    if not first:
        raise file.keyless(fields)
    if fields:
        raise Undecided(
            f"No {ids.name} ({listing(distinct(first.ours), 3)}) matches the id of a shape "
            f"({listing(distinct(first.theirs), 3)}), but they match the field {listing(fields)}. "
            "Name it with --shape-id.",
            [("--shape-id", str(name)) for name in fields],
        )
    return first, []


def _spelling_notes(join: Join, file: ShapeFile) -> list[Note]:
    given = tidy(file.keys[0], join.zips)
    if not (changed := (given != join.theirs) & given.notna()).any():
        return []
    message = (
        f"Ids in {file.owner} were matched apart from letter case, leading zeros or a Census "
        f"prefix: {given[changed].iloc[0]} is the table's {join.theirs[changed].iloc[0]}."
    )
    return [Note("ids", message)]


def abroad(geometry: Any) -> bool:
    """Whether the shapes lie where there are no ZIPs, so that a 'zip' is another postcode."""
    if geometry is None or not len(geometry) or geometry.crs is None or geometry.crs.is_engineering:
        return False
    west, south, _, _ = geometry[:1].to_crs("EPSG:4326").total_bounds
    return bool((-50 < west < 130 and abs(south) > 10) or south < -15)
