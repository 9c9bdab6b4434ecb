"""Why rows repeat a unit and period, and the option that would tell them apart."""

import shlex
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import listing
from ..._support.types import Array
from ..._support.undecided import Undecided
from ...data.units import repeated_units, repeats_note, shared, slots, split_units
from ...dates.forms import any_span
from ...dates.periods import Calendar
from ...errors import InputError
from ..layout.headers import Header
from ..layout.roles import Layout, wanted
from ..open.tables import read_table
from ..values.cells import labels
from .frame import unpacked

_GROUPS, _ROWS = 40, 4000


def _reread(layout: Layout, numbers: Collection[int]) -> pd.DataFrame:
    """Some rows again, with every column that has no role."""
    if layout.units or layout.year:
        return pd.DataFrame()
    options = layout.options

    def select(header: Header) -> list[str]:
        if header.names != layout.header.names:
            raise InputError(f"{layout.owner} changed while it was read. Try again.")
        return [name for name in header.names if header.names.count(name) == 1]

    every = replace(wanted(options, None), select=select, rows=numbers)
    table, _ = read_table(options.table, every, options.encoding, options.sheet)
    rows = unpacked(table, layout).frame
    used = {*layout.coordinates, *(name for names in layout.roles.values() for name in names)}
    free = [name for name in layout.label_columns if name not in used]
    return rows[[name for name in free if rows[name].map(pd.api.types.is_scalar).all()]]


def _telling(rows: pd.DataFrame, groups: Array, dated: bool) -> dict[str, list[str]]:
    """The columns that differ within the groups and repeat across them, with their values."""
    size, whole, partial = np.bincount(groups).max(), {}, {}
    for name in rows:
        texts = labels(rows[name]).fillna("")
        values = list(texts.unique())
        times = not dated and all(map(any_span, values))
        measured = any("." in v and v.replace(".", "").lstrip("-").isdigit() for v in values)
        if len(values) < 2 or (not times and (measured or len(values) > 1.5 * size)):
            continue
        kinds = texts.groupby(groups).nunique()
        if kinds.sum() == len(rows):
            whole[name] = values
        elif (kinds > 1).all() and kinds.sum() >= 0.8 * len(values) * len(kinds):
            partial[name] = values
    return whole or partial


def _remedy(
    id: str, columns: dict[str, list[str]], dated: bool
) -> tuple[str | None, list[tuple[str, ...]]]:
    if not columns:
        return None, [("--aggregate", "median")]
    name, values = next(iter(columns.items()))
    times = [n for n, found in columns.items() if not dated and all(map(any_span, found))]
    if times:
        return f"They differ in {times[0]!r}. Name it with --time.", [("--time", times[0])]
    shown = " and ".join([f"{n!r} ({listing(found, 4)})" for n, found in columns.items()][:3])
    return (
        f"They differ in {shown}. Choose one series, as with --where "
        f"{shlex.quote(f'{name}={values[0]}')}, or if they are different units use --id "
        f"{shlex.quote(f'{id},{name}')}.",
        [("--where", f"{name}={value}") for value in values],
    )


def _clash(frame: pd.DataFrame, names: dict[str, str], layout: Layout) -> Undecided | None:
    """The error for rows that repeat a unit and period, if any do."""
    ids, regions, id = frame[names["id"]], frame[names["region"]], layout.named("id")
    dates = frame[names["time"]] if "time" in names else None
    calendar = None if dates is None else Calendar.of(dates, ids)
    numbers = slots(ids, dates, calendar)
    if not (repeated := shared(numbers)).any():
        return None
    kinds = pd.unique(numbers[repeated])
    chosen = np.flatnonzero(np.isin(numbers, kinds[:: max(1, len(kinds) // _GROUPS)]))
    chosen = chosen[np.argsort(numbers[chosen], kind="stable")][:_ROWS]
    rows = _reread(layout, set(ids.index[chosen])).reindex(ids.index[chosen]).reset_index(drop=True)
    columns = _telling(rows, pd.factorize(numbers[chosen])[0], dates is not None)
    remedy, choices = _remedy(id, columns, dates is not None)
    if split := split_units(ids, regions):
        pair = f"{id},{regions.name}"
        return Undecided(
            f"{split} If they are different units, use --id {shlex.quote(pair)}.", [("--id", pair)]
        )
    return Undecided(str(repeated_units(ids, dates, calendar, remedy)), choices)


def _like_sales(keys: pd.DataFrame, places: list[pd.Series], repeats: Undecided) -> bool:
    """Whether located rows that repeat are single events, and not a panel with a fault."""
    texts = (place.to_wkb() if hasattr(place, "to_wkb") else place for place in places)
    if any((place.groupby(keys["id"]).nunique() > 1).any() for place in texts):
        return True
    when = [keys["time"].dt.to_period("M")] if "time" in keys else []
    many = pd.concat([keys["id"], *when], axis=1).duplicated().mean() > 0.1
    return bool(many and repeats.choices[0][0] == "--aggregate")


def check_repeats(
    frame: pd.DataFrame,
    names: dict[str, str],
    keys: pd.DataFrame,
    places: list[pd.Series],
    layout: Layout,
) -> list[Note]:
    """Refuse rows that repeat a unit and period, unless a non-spatial model may be meant.

    Then there are notes, and the rows' own `places` cannot be used.
    """
    located = layout.options.located
    if not (located or places or "time" in names) or not (error := _clash(frame, names, layout)):
        return []
    if located or (places and not _like_sales(keys, places, error)):
        raise error
    message = (
        f"The table's coordinates were not used, since a {layout.named('id')} has several rows. "
        "For a spatial model, add --aggregate median, or name an --id that is unique to each row."
    )
    return [repeats_note(str(error))] * ("time" in names) + [Note("layout", message)] * bool(places)
