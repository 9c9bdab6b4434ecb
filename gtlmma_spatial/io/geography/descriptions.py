"""Gather what a table says of each unit besides its values: its name, its state, its metro.

A unit's *label* is the table's own words for it. Its *name* is what reports show, which may add its
state or its ZIP.
"""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..layout.table_layout import TableLayout
from ..values.cells import to_labels
from ..values.states import STATES, find_state_code, split_place

_NEARLY_ALL = 0.9  # a share of the units, which leaves room for a few odd or repeated names


@dataclass(frozen=True)
class UnitDescriptions:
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


def describe_units(
    rows: pd.DataFrame, ids: pd.Series, panel_ids: Any, layout: TableLayout
) -> UnitDescriptions:
    """Collect each unit's label, state and other descriptions from its first row.

    Parameters
    ----------
    rows : DataFrame
        The table's raw columns.
    ids : Series
        Each row's id.
    panel_ids : array-like of str
        The units to describe.
    layout : TableLayout
    """
    first_rows = ids.drop_duplicates()
    first_rows = first_rows[first_rows.isin(panel_ids)]
    label_columns = [name for name in layout.roles["id"] if name in rows]
    if layout.unit_columns:
        label_columns.append("alias")
    else:
        label_columns += layout.list_descriptive_columns("name", "county", "metro", "city", "state")
    other_columns = [
        *layout.roles["region"],
        *layout.list_descriptive_columns(),
        *layout.code_columns,
    ]
    names = dict.fromkeys([*label_columns, *other_columns, layout.find_publisher_column("serial")])
    texts = {name: to_labels(rows[name][first_rows.index]) for name in names if name in rows}
    columns = pd.DataFrame(texts, first_rows.index).set_axis(pd.Index(first_rows).rename(None))

    states = pd.Series(None, columns.index, "str")
    for name in layout.list_descriptive_columns("state"):
        states = states.fillna(columns[name].map(find_state_code).astype("str"))
    label = _choose_label([columns[name] for name in label_columns], states)
    if label is not None:
        states = states.fillna(label.dropna().map(_find_state_in_name).astype("str"))
    return UnitDescriptions(columns, label, states)


def _choose_label(candidates: list[pd.Series], states: pd.Series) -> pd.Series | None:
    """Choose the first column that is in words and, with the `states`, tells the units apart."""
    for texts in candidates:
        n_places = len(pd.concat([texts, states], axis=1)[texts.notna()].drop_duplicates())
        if _are_words(texts.dropna()) and n_places > _NEARLY_ALL * len(states):
            if (texts.str.upper() == states).all():  # Texas reads better than tx
                return states.map(STATES).rename(texts.name)
            return texts
    return None


def _are_words(texts: pd.Series) -> bool:
    """Tell whether the texts are names and not codes: nearly all have letters, and not digits."""
    if not len(texts):
        return False
    share_with_letters = texts.str.contains(r"[^\W\d_]{2}").mean()
    share_with_digits = texts.str.contains("[0-9]{2}").mean()
    return bool(share_with_letters > _NEARLY_ALL and share_with_digits < _NEARLY_ALL)


def _find_state_in_name(text: str) -> str | None:
    """Find the first state's code in a name such as "Kansas City, MO-KS"."""
    _, states = split_place(text)
    return states[0] if states else None


def compose_unit_names(
    units: UnitDescriptions, zip_table: pd.DataFrame | None, layout: TableLayout
) -> pd.Series | None:
    """Compose the name to show for each id, or return None if there is no more to say than the id.

    `zip_table` has the gazetteer's rows for the units, if they are ZIPs: "77002 Houston, TX".
    """
    ids = units.ids.to_series()
    if layout.unit_columns and len(ids) > 1 and ids.str.contains(";").all():
        return _drop_shared_parts(ids)
    label = units.label if zip_table is None else _label_zips(units, zip_table["city"], layout)
    if label is None:
        return None
    label = label.dropna()
    names = pd.Series(list(map(_add_state, label, units.state[label.index])), label.index, "str")
    if zip_table is not None:
        names = ids + " " + names
    names = names.reindex(ids.index).fillna(ids)
    return names if layout.publisher or (names != ids).any() else None


def _label_zips(
    units: UnitDescriptions, postal_cities: pd.Series, layout: TableLayout
) -> pd.Series:
    """Label each ZIP by the table's name for it, or else by its city in the gazetteer."""
    # A table's `city` may be a metro or a sales area, unless a publisher wrote it.
    kinds = ("name", "city") if layout.publisher else ("name",)
    label = pd.Series(None, units.ids, "str")
    for column in layout.list_descriptive_columns(*kinds):
        if _are_words(units.columns[column].dropna()):
            label = label.fillna(units.columns[column])
    return label.fillna(postal_cities)


def _add_state(text: str, state: object) -> str:
    """Write a place as "Austin, TX", unless its `state` is missing or the text already has it."""
    name = _capitalise(text)
    if not isinstance(state, str) or _find_state_in_name(text) or find_state_code(text) == state:
        return name
    return f"{name}, {state}"


def _capitalise(text: str) -> str:
    """Give capitals to a name that has none, such as Realtor.com's "austin, tx"."""
    if not text.islower():
        return text
    name, states = split_place(text)
    name = re.sub(r"(?<![\w'])\w", lambda letter: letter[0].upper(), name)
    return f"{name}, {'-'.join(states)}" if states else name


def _drop_shared_parts(titles: pd.Series) -> pd.Series:
    """Reduce titles such as "Median price ; Hobart ;" to the parts in which they differ."""
    split_titles = titles.map(lambda title: [part.strip() for part in title.split(";")])
    shared = set.intersection(*map(set, split_titles))
    return split_titles.map(lambda parts: "; ".join(part for part in parts if part not in shared))
