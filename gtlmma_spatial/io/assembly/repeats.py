"""Why rows repeat a unit and period, and the option that would tell them apart."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from ..._support.text import listing
from ..._support.types import Array
from ...data.choices import Undecided
from ...data.date_forms import any_span
from ...data.periods import Calendar
from ...data.units import repeated_units, shared, slots, split_units
from ..values.cells import labels

Reread = Callable[[Collection[int]], pd.DataFrame]
"""Given row numbers, returns those rows with the columns that have no role yet."""

_GROUPS, _ROWS = 40, 4000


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
        f"They differ in {shown}. Choose one series, as with --where {name}={values[0]}, or if "
        f"they are different units use --id {id},{name}.",
        [("--where", f"{name}={value}") for value in values],
    )


def clash(
    ids: pd.Series, regions: pd.Series, dates: pd.Series | None, id: str, reread: Reread
) -> Undecided | None:
    """The error for rows that repeat a unit and period, if any do. `id` is its --id."""
    calendar = None if dates is None else Calendar.of(dates, ids)
    numbers = slots(ids, dates, calendar)
    if not (repeated := shared(numbers)).any():
        return None
    kinds = pd.unique(numbers[repeated])
    chosen = np.flatnonzero(np.isin(numbers, kinds[:: max(1, len(kinds) // _GROUPS)]))
    chosen = chosen[np.argsort(numbers[chosen], kind="stable")][:_ROWS]
    rows = reread(set(ids.index[chosen])).reindex(ids.index[chosen]).reset_index(drop=True)
    columns = _telling(rows, pd.factorize(numbers[chosen])[0], dates is not None)
    remedy, choices = _remedy(id, columns, dates is not None)
    if split := split_units(ids, regions):
        pair = f"{id},{regions.name}"
        return Undecided(f"{split} If they are different units, use --id {pair}.", [("--id", pair)])
    return Undecided(str(repeated_units(ids, dates, calendar, remedy)), choices)
