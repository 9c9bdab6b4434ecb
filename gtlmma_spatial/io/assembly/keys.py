"""Each row's id, region and date."""

from dataclasses import replace

import pandas as pd

from ..._support.notes import Note
from ..._support.text import as_names, count, listing
from ...data.subsets import subset
from ...dates.forms import any_span, is_average, overlap
from ...dates.parsing import read_dates
from ...errors import InputError
from ..layout.composites import id_spellings, time_texts
from ..layout.roles import Layout
from ..open.raw import Table
from ..values.cells import MISSING, is_error, labels
from ..values.ids import mapped, spelling_note, variants

NO_REGION = "(none)"


def _blanked(texts: pd.Series, role: str) -> pd.Series:
    words = MISSING - {"na"} if role == "region" else MISSING  # a region may really be called NA
    void = [t for t in texts.dropna().unique() if t.lower() in words or is_error(t)]
    return texts.mask(texts.isin(void)) if void else texts


def _awaiting_regions(keys: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The keys, with `NO_REGION` for the units of a panel that lie outside every metro."""
    if not ("id" in keys and "region" in keys and ("time" in keys or layout.periods)):
        return keys
    blank = keys["region"].isna()
    outside = layout.roles["region"][0] in layout.described("metro") or layout.described("state")
    if not (outside and blank.any()) or blank.all():
        return keys
    if not layout.periods:  # a few empty cells of a unit that has a region are a fault
        blank &= ~keys["id"].isin(keys["id"][~blank].unique())
    return keys.assign(region=keys["region"].mask(blank, NO_REGION))


def _complete(
    keys: pd.DataFrame, rows: pd.DataFrame, layout: Layout
) -> tuple[pd.DataFrame, list[Note]]:
    blank, notes = keys.isna().any(axis=1), []
    used = rows[blank].apply(labels).notna().any(axis=1)  # the rest are empty rows
    for role in keys if used.any() else ():
        if len(lost := used.index[used & keys[role][blank].isna()]):
            ids = tuple(keys["id"][lost].dropna().unique()) if "id" in keys else ()
            message = (
                f"Dropped {count(len(lost), 'row')} with no {layout.named(role)!r}: rows "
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


def read_keys(table: Table, layout: Layout) -> tuple[pd.DataFrame, list[Note]]:
    """The id, region and time of the rows that have them all."""
    rows, options = table.frame, layout.options
    texts = {
        role: time_texts(rows, names) if role == "time" else id_spellings(rows, names)[0]
        for role, names in layout.roles.items()
        if names
    }
    keys = pd.DataFrame({role: _blanked(text, role) for role, text in texts.items()}, rows.index)
    keys, notes = _complete(_awaiting_regions(keys, layout), rows, layout)
    if "id" not in keys:
        keys["id"] = keys.index.astype(str)
    if "region" not in keys:
        whole = "" if isinstance(options.table, pd.DataFrame) else layout.owner.split(".")[0]
        keys["region"] = whole or "all"
    if spelling := variants(keys["region"]):
        keys["region"] = mapped(keys["region"], spelling)
        notes.append(spelling_note(layout.named("region"), spelling))
    if "time" in keys:
        keys, dropped = _finest(keys)
        keys["time"], understood = read_dates(
            keys["time"].rename(layout.named("time")), options.date_order, table.epoch
        )
        notes += dropped + understood
    return keys, notes


def _chosen_later(keys: pd.DataFrame, layout: Layout) -> bool:
    """Whether --regions may name regions that are yet to be worked out."""
    present = {name.casefold() for name in keys["region"].unique()}
    asked = {str(name).casefold() for name in as_names(layout.options.regions)}
    return bool(asked) and (layout.auto or (NO_REGION in present and not asked <= present))


def select(table: Table, keys: pd.DataFrame, layout: Layout) -> tuple[Table, pd.DataFrame]:
    """The rows and keys of the regions asked for, and in a long table of the dates."""
    options = layout.options
    span = (None, None) if layout.periods else (options.start, options.end)
    regions = None if _chosen_later(keys, layout) else options.regions
    keys = subset(keys, "id", "region", "time" if "time" in keys else None, regions, *span)
    if len(keys) < len(table.frame):
        table = replace(table, frame=table.frame.loc[keys.index])
    return table, keys


def distinguish(
    rows: pd.DataFrame, keys: pd.DataFrame, layout: Layout
) -> tuple[pd.DataFrame, Layout, list[Note]]:
    """Replace an id that several units share, as counties of different states do, by a full one."""
    id, fuller = layout.roles["id"], []
    if len(id) == 1 and id[0] in layout.fips[1:]:
        fuller = layout.fips[: layout.fips.index(id[0]) + 1]
    elif (serial := layout.published("serial")) and not layout.options.id:
        fuller = layout.fips or [serial]
    elif layout.options.beside is not None and not keys["id"].str.isdecimal().all():
        # No option can name the id of a joined table, so its two Portlands are told apart here.
        states = [name for name in layout.described("state") if name not in id]
        fuller = [*id, states[0]] if len(id) == 1 and states else []
    if not fuller or (full := id_spellings(rows, fuller)[0]).isna().any():
        return keys, layout, []
    if not len(shared := (sizes := full.groupby(keys["id"]).nunique()).index[sizes > 1]):
        return keys, layout, []
    message = (
        f"Several units have the same {id[0]!r} ({listing(shared, 3)}), so "
        f"{' with '.join(map(repr, fuller))} is the id."
    )
    layout = replace(layout.with_roles(id=fuller), options=replace(layout.options, id=None))
    return keys.assign(id=full), layout, [Note("ids", message)]
