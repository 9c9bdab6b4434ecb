"""What each unit counts for in a roll-up, and which group it is in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._support.frames import as_pandas
from ..._support.notes import Note
from ..._support.text import format_count, format_list, suggest_option
from ..._support.types import PathLike
from ...data.panel import Panel
from ...errors import InputError
from ...io.amounts import find_size_file, read_amounts, spell_ids_like
from ...io.layout.columns import find_column
from ...io.values.cells import to_labels
from ...io.values.numbers import NumberParser

EVERYWHERE = "everywhere"
"""The name of the group that holds every unit predicted."""

Size: TypeAlias = PathLike | pd.Series | pd.DataFrame | Mapping[Any, float]
By: TypeAlias = str | pd.Series | Mapping[Any, Any] | None


class Sizes(NamedTuple):
    """The units' sizes, and where they came from.

    Attributes
    ----------
    amounts : Series
        By id, each once. It may hold ids that the panel lacks.
    name : str
        The column or file, for messages.
    file : Path or None
    notes : list of Note
    """

    amounts: pd.Series
    name: str
    file: Path | None
    notes: list[Note]


def read_sizes(size: Size, panel: Panel) -> Sizes:
    """Read sizes from a column of the panel, a file, a table, or amounts by id."""
    size = as_pandas(size)
    known_ids = _list_ids(panel)
    name = "the sizes given"
    file = None
    if isinstance(size, pd.DataFrame):
        amounts, notes = read_amounts(size, None, known_ids)
    elif isinstance(size, pd.Series | Mapping):
        cells = pd.Series(size, name="size")
        amounts, notes = _parse_amounts(cells.set_axis(_spell_index(cells, known_ids)))
    elif not isinstance(size, str | Path):
        raise InputError(f"size must be a column, a file or a Series by id; got {size!r:.60}.")
    elif str(size) not in panel.frame and (file_and_column := find_size_file(size)):
        file, column = file_and_column
        name = file.name
        amounts, notes = read_amounts(file, column, known_ids)
    else:
        cells = _take_latest(panel, str(size), "size", "no file and no column")
        name = str(cells.name)
        amounts, notes = _parse_amounts(cells)

    is_invalid = (amounts < 0) | np.isinf(amounts)
    if is_invalid.any():
        raise InputError(
            f"A size must be finite and at least 0, but is not for "
            f"{format_list(amounts.index[is_invalid].unique())} in {name}. Correct or remove those."
        )
    amounts = amounts.set_axis(amounts.index.fillna("(no id)"))
    if amounts.isna().any():
        ids = tuple(amounts.index[amounts.isna()].unique())
        message = f"Some amounts are missing in {name}, and count as 0: {format_list(ids)}."
        notes.append(Note("no-size", message, ids=ids))
    # Sorted, so that not even rounding depends on the order of the rows.
    sizes = Sizes(amounts.sort_values().groupby(level=0).sum(), name, file, notes)
    match_sizes(sizes, pd.Index(known_ids))  # refuses sizes that fit no unit
    return sizes


def match_sizes(sizes: Sizes, ids: pd.Index) -> tuple[pd.Series, list[Note]]:
    """Give each of these units its size, or 0. The notes list what is left over on either side."""
    amounts = sizes.amounts
    matched = amounts.reindex(ids)
    if not matched.sum() > 0:
        raise InputError(
            f"No unit that is predicted ({format_list(ids, 3)}) has a size above 0 in {sizes.name} "
            f"({format_list(amounts.index, 3)}). Give sizes by the panel's own ids."
        )
    notes = list(sizes.notes)
    unmatched = amounts[ids.get_indexer(amounts.index) < 0].sort_values(
        ascending=False, kind="stable"
    )
    if len(unmatched):
        message = (
            f"Nothing is predicted for {format_count(len(unmatched), 'id')} in {sizes.name}, with "
            f"{unmatched.sum() / amounts.sum():.1%} of the total size, so roll-ups leave them out: "
            f"{format_list(unmatched.index)}."
        )
        notes.append(Note("unmatched-size", message, ids=tuple(unmatched.index)))
    if unsized := tuple(ids[matched.isna()]):
        message = (
            f"Roll-ups leave out {format_count(len(unsized), 'unit')} with no size in "
            f"{sizes.name}: {format_list(unsized)}."
        )
        notes.append(Note("no-size", message, ids=unsized))
    return matched.fillna(0), notes


def label_units(by: By, panel: Panel, ids: pd.Index) -> tuple[pd.Series, list[Note]]:
    """Name the group of each of these units. The notes list those that are in none."""
    if by is None:
        return pd.Series(EVERYWHERE, ids), []
    if isinstance(by, str):
        labels = _take_latest(panel, panel.region if by == "region" else by, "rollup", "no column")
    elif isinstance(by, pd.Series | Mapping):
        labels = pd.Series(by)
        pairs = pd.DataFrame({"id": _spell_index(labels, _list_ids(panel)), "label": labels.array})
        labels = pairs.dropna().drop_duplicates().set_index("id")["label"]
        if not labels.index.is_unique:
            repeated = format_list(labels.index[labels.index.duplicated()].unique())
            raise InputError(f"Several groups are given for {repeated}. Give each unit one.")
    else:
        raise InputError(
            f'by must be None, "region", a column or a mapping from ids to groups; got {by!r:.60}.'
        )
    labels = to_labels(labels).reindex(ids)
    left_out = tuple(ids[labels.isna()])
    name = repr(by) if isinstance(by, str) else "the mapping"
    if len(left_out) == len(ids):
        raise InputError(
            f"No unit ({format_list(ids, 3)}) has a group in {name}. Use the panel's ids."
        )
    if not left_out:
        return labels, []
    message = (
        f"The roll-up by {name} leaves out {format_count(len(left_out), 'unit')} with no group: "
        f"{format_list(left_out)}."
    )
    return labels, [Note("no-group", message, ids=left_out)]


def _list_ids(panel: Panel) -> pd.Series:
    """List a panel's distinct ids, named as their column."""
    return pd.Series(panel.frame[panel.id].unique(), name=panel.id).sort_values()


def _spell_index(values: pd.Series, known_ids: pd.Series) -> pd.Index:
    """Spell a Series' index as the known ids are."""
    return pd.Index(spell_ids_like(pd.Series(values.index), known_ids))


def _parse_amounts(cells: pd.Series) -> tuple[pd.Series, list[Note]]:
    """Read a named Series as numbers, and keep its index."""
    name = str(cells.name)
    numbered = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    numbers, notes = NumberParser("The sizes", None).parse({name: numbered})
    return numbers[name].set_axis(cells.index), notes


def _take_latest(panel: Panel, name: str, option: str, lack: str) -> pd.Series:
    """Take each unit's latest value in a column. An error says the `option` names a `lack`."""
    frame = panel.frame
    columns = list(map(str, frame.columns))
    column = find_column(columns, [name], "The panel")
    if column is None:
        raise InputError(
            f"{option} {name!r} is {lack} of the panel. {suggest_option(name, columns)} "
            f"`read_panel` keeps a further column if it is named, as in keep=[{name!r}]."
        )
    if column in (panel.id, panel.region):
        rows = frame[[panel.id, panel.region]].drop_duplicates(panel.id)
    else:
        rows = frame[list(dict.fromkeys([panel.id, panel.time, column]))].dropna()
        rows = rows.sort_values(panel.time).drop_duplicates(panel.id, keep="last")
    return rows[column].set_axis(pd.Index(rows[panel.id]))
