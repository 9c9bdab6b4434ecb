"""Each row's id, region and date."""

import datetime as dt
from collections.abc import Collection

import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, listing
from ...data.date_forms import any_span, is_average, overlap
from ...data.dates import read_dates
from ...errors import InputError
from ..layout.composites import id_spellings, time_texts
from ..layout.roles import Layout
from ..values.cells import MISSING, is_error, labels
from ..values.ids import mapped, variants


def _named(layout: Layout, role: str) -> str:
    return ",".join(layout.roles[role])


def complete_time(rows: pd.DataFrame, layout: Layout, panel: bool) -> None:
    """Date the rows by year and quarter (or month), if the time so far leaves units repeated.

    Without `panel`, which says that a unit must have one row in a period, that has to be enough.
    """
    id = layout.roles["id"] or layout.spare_id
    time, pair = layout.roles["time"], layout.year_and_part
    if not (pair and id) or layout.periods or time not in ([], pair[:1], pair[1:]):
        return
    if set(pair) & set(layout.values.values()) or not rows.duplicated(id + time).any():
        return
    if (panel and not time) or not rows.duplicated(id + pair).any():
        layout.roles |= {"id": id, "time": pair}


def _blanked(texts: pd.Series, role: str) -> pd.Series:
    words = MISSING - {"na"} if role == "region" else MISSING  # a region may really be called NA
    void = [t for t in texts.dropna().unique() if t.lower() in words or is_error(t)]
    return texts.mask(texts.isin(void)) if void else texts


def _complete(
    keys: pd.DataFrame, rows: pd.DataFrame, layout: Layout
) -> tuple[pd.DataFrame, list[Note]]:
    blank, notes = keys.isna().any(axis=1), []
    used = rows[blank].apply(labels).notna().any(axis=1)  # the rest are empty rows
    for role in keys if used.any() else ():
        if len(lost := used.index[used & keys[role][blank].isna()]):
            ids = tuple(keys["id"][lost].dropna().unique()) if "id" in keys else ()
            message = (
                f"Dropped {count(len(lost), 'row')} with no {_named(layout, role)!r}: rows "
                f"{listing(lost)}."
            )
            notes.append(Note("no-key", message, ids=ids))
            used[lost] = False
    if not len(keys := keys[~blank]):
        needed = listing(repr(name) for names in layout.roles.values() for name in names)
        raise InputError(
            f"No row of {layout.owner} has all of {needed}. Check --id, --region and --time."
        )
    return keys, notes


def _finest(keys: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Without the rows for whole years or quarters that stand among a unit's shorter periods."""
    spans = {text: found for text in keys["time"].unique() if (found := any_span(text))}
    if not overlap(spans):
        return keys, []
    grain = keys["time"].map({text: span.months for text, span in spans.items()})
    longer = grain > grain.groupby(keys["id"]).transform("min")
    longer |= keys["time"].isin(list(filter(is_average, spans)))
    if not longer.any():
        return keys, []
    steps = {spans[text].unit: text for text in keys["time"][longer].unique()[::-1]}
    message = (
        f"The steps of time are mixed. Dropped {count(int(longer.sum()), 'row')} for a whole "
        f"{' or '.join(f'{unit} (as {text})' for unit, text in steps.items())}, since the "
        f"table has shorter periods too: rows {listing(keys.index[longer])}."
    )
    return keys[~longer], [Note("longer-periods", message)]


def _spelling_note(column: str, spelling: dict[str, str]) -> Note:
    pairs = listing(f"{other} is {usual}" for other, usual in spelling.items())
    message = f"Column {column!r} spells some names in several ways, now taken as one: {pairs}."
    return Note("spelling", message)


def read_keys(
    rows: pd.DataFrame, layout: Layout, order: str | None, epoch: dt.date, whole: str
) -> tuple[pd.DataFrame, list[Note]]:
    """The id, region and time of the rows that have them all. `whole` names a lone region."""
    texts = {
        role: time_texts(rows, names) if role == "time" else id_spellings(rows, names)[0]
        for role, names in layout.roles.items()
        if names
    }
    keys = pd.DataFrame({role: _blanked(text, role) for role, text in texts.items()}, rows.index)
    keys, notes = _complete(keys, rows, layout)
    if "id" not in keys:
        keys["id"] = keys.index.astype(str)
    if "region" not in keys:
        keys["region"] = whole
    if spelling := variants(keys["region"]):
        keys["region"] = mapped(keys["region"], spelling)
        notes.append(_spelling_note(_named(layout, "region"), spelling))
    if "time" in keys:
        keys, dropped = _finest(keys)
        keys["time"], understood = read_dates(
            keys["time"].rename(_named(layout, "time")), order, epoch
        )
        notes += dropped + understood
    return keys, notes


def one_spelling(
    keys: pd.DataFrame, column: str, apart: Collection[str]
) -> tuple[pd.Series, list[Note]]:
    """The ids with one spelling each, unless two spellings share a date and so are two units."""
    if "time" not in keys or not (spelling := variants(keys["id"], apart)):
        return keys["id"], []
    merged = keys.assign(id=mapped(keys["id"], spelling))
    if merged.duplicated(["id", "time"]).sum() > keys.duplicated(["id", "time"]).sum():
        return keys["id"], []
    return merged["id"], [_spelling_note(column, spelling)]


def distinguish(keys: pd.DataFrame, rows: pd.DataFrame, layout: Layout) -> list[Note]:
    """Replace an id that several units share, as counties of different states do, by a full one."""
    id, fuller = layout.roles["id"], []
    if len(id) == 1 and id[0] in layout.fips[1:]:
        fuller = layout.fips[: layout.fips.index(id[0]) + 1]
    elif layout.serial and not layout.asked["id"]:
        fuller = layout.fips or [layout.serial]
    if not fuller or (full := id_spellings(rows, fuller)[0]).isna().any():
        return []
    if not len(shared := (sizes := full.groupby(keys["id"]).nunique()).index[sizes > 1]):
        return []
    keys["id"], layout.roles["id"], layout.asked["id"] = full, fuller, None
    message = (
        f"Several units have the same {id[0]!r} ({listing(shared, 3)}), so "
        f"{' with '.join(map(repr, fuller))} is the id."
    )
    return [Note("ids", message)]
