"""What a table says of each unit besides its values: its name, its state, its metro."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..layout.roles import Layout
from ..values.cells import labels
from ..values.states import STATES, split_place, state_code


@dataclass(frozen=True)
class Units:
    """A table's units. Everything here is indexed by id.

    Attributes
    ----------
    columns : DataFrame
        Each unit's first value in the columns that describe it.
    label : Series or None
        What each is called in words, if some column says so.
    state : Series
        The code of its US state, where the table gives one.
    """

    columns: pd.DataFrame
    label: pd.Series | None
    state: pd.Series

    @property
    def ids(self) -> pd.Index:
        return self.columns.index


def _in_words(texts: pd.Series) -> bool:
    return bool(
        len(texts)
        and texts.str.contains(r"[^\W\d_]{2}").mean() > 0.9 > texts.str.contains("[0-9]{2}").mean()
    )


def describe_units(rows: pd.DataFrame, ids: pd.Series, kept: Any, layout: Layout) -> Units:
    """Those `kept` of the units. `ids` are indexed as the `rows` are."""
    first, own = ids.drop_duplicates(), [name for name in layout.roles["id"] if name in rows]
    first = first[first.isin(kept)]
    named = (
        ["alias"] if layout.units else layout.described("name", "county", "metro", "city", "state")
    )
    codes = [*layout.codes, layout.published("serial")]
    wanted = dict.fromkeys([*own, *named, *layout.roles["region"], *layout.described(), *codes])
    texts = {name: labels(rows[name][first.index]) for name in wanted if name in rows}
    columns = pd.DataFrame(texts, first.index).set_axis(pd.Index(first).rename(None))
    state = pd.Series(None, columns.index, "str")
    for name in layout.described("state"):
        state = state.fillna(columns[name].map(state_code).astype("str"))

    def tells_apart(name: str) -> bool:
        pairs = pd.concat([columns[name], state], axis=1)[columns[name].notna()]
        return _in_words(columns[name].dropna()) and len(pairs.drop_duplicates()) > 0.9 * len(state)

    label = next((columns[name] for name in (*own, *named) if tells_apart(name)), None)
    if label is not None and (label.str.upper() == state).all():  # Texas reads better than tx
        label = state.map(STATES).rename(label.name)
    if label is not None:
        ends = label.dropna().map(lambda text: next(iter(split_place(text)[1]), None))
        state = state.fillna(ends.astype("str"))
    return Units(columns, label, state)


def _capitalised(text: str) -> str:
    """Realtor.com writes "austin, tx"."""
    if not text.islower():
        return text
    name, states = split_place(text)
    name = re.sub(r"(?<![\w'])\w", lambda letter: letter[0].upper(), name)
    return f"{name}, {'-'.join(states)}" if states else name


def _with_state(text: str, state: object) -> str:
    whole = split_place(text)[1] or state_code(text) == state or not isinstance(state, str)
    return _capitalised(text) if whole else f"{_capitalised(text)}, {state}"


def _without_shared_parts(texts: pd.Series) -> pd.Series:
    """Of series called "Median price ; Hobart ;", the parts that differ."""
    parts = texts.map(lambda text: [part.strip() for part in text.split(";")])
    shared = set.intersection(*map(set, parts))
    return parts.map(lambda own: "; ".join(part for part in own if part not in shared))


def names_of(units: Units, known: pd.DataFrame | None, layout: Layout) -> pd.Series | None:
    """What to show for each unit, where there is more to say than its id.

    `known` is the gazetteer's table of the units that are ZIPs, if they are.
    """
    ids, state, label = units.ids.to_series(), units.state, units.label
    if known is not None:
        # A table's `city` may be a metro or a sales area, unless a publisher wrote it.
        kinds = ("name", "city") if layout.publisher else ("name",)
        theirs = [
            units.columns[n]
            for n in layout.described(*kinds)
            if _in_words(units.columns[n].dropna())
        ]
        label = pd.Series(None, ids.index, "str")
        for texts in (*theirs, known["city"]):
            label = label.fillna(texts)
    if layout.units and len(ids) > 1 and ids.str.contains(";").all():
        return _without_shared_parts(ids)
    if label is None:
        return None
    label = label.dropna()
    names = pd.Series(list(map(_with_state, label, state[label.index])), label.index, "str")
    names = (names if known is None else ids + " " + names).reindex(ids.index).fillna(ids)
    return names if layout.publisher or (names != ids).any() else None
