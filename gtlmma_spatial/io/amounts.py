"""Reading a table of ids and amounts, such as households by county or the balances of loans."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from .._support.notes import Note
from .._support.text import format_list
from .._support.types import PathLike
from ..errors import InputError
from .layout.columns import find_column, require_column
from .layout.header import LoadRequest
from .open.raw_table import RawTable
from .open.tables import read_table
from .options import name_table
from .values.cells import parse_number, to_labels
from .values.ids import holds_zips, match_spelling, tidy_ids
from .values.numbers import NumberParser

_AMOUNT_NAMES = ("size", "amount", "balance")
# A loan's number is no amount.
_SERIAL_NAME = re.compile(r"(^|[\W_])(?i:id|no|number)\W*$|[a-z]I[Dd]$|^\(column")


def find_size_file(size: PathLike) -> tuple[Path, str | None] | None:
    """Split FILE or FILE:COLUMN into those parts, if there is such a file."""
    if Path(size).expanduser().is_file():
        return Path(size).expanduser(), None
    path, _, column = str(size).rpartition(":")
    if Path(path).expanduser().is_file():
        return Path(path).expanduser(), column
    return None


def read_all_columns(source: PathLike | pd.DataFrame) -> tuple[RawTable, list[Note]]:
    """Read every column of a small table, without interpreting its cells."""
    return read_table(source, LoadRequest(lambda header: header.names))


def spell_ids_like(ids: pd.Series, known_ids: pd.Series) -> pd.Series:
    """Turn ids into text, spelt as `known_ids` where only zeros, case or a prefix differ."""
    tidied = tidy_ids(ids, holds_zips(known_ids))
    is_known = tidied.isin(known_ids)
    # Apart from the known ones, since a list may spell one id in two ways.
    return tidied.where(is_known, match_spelling(tidied[~is_known], known_ids))


def read_amounts(
    source: PathLike | pd.DataFrame, column: str | None, known_ids: pd.Series
) -> tuple[pd.Series, list[Note]]:
    """Read each row's amount, indexed by its id. Ids may repeat, and either may be missing.

    Parameters
    ----------
    source : path or DataFrame
    column : str or None
        The amounts. By default the one called size, amount or balance, or else the only numbers.
    known_ids : Series
        A panel's ids, named as its column. The table's ids are in the column of that name, or
        else in the one that holds most of them.
    """
    owner = name_table(source)
    table, notes = read_all_columns(source)
    names = list(table.frame)
    id_column = find_column(names, [str(known_ids.name)], owner)
    if id_column is None or not _count_known(table.frame[id_column], known_ids):
        id_column = max(names, key=lambda name: _count_known(table.frame[name], known_ids))
    names.remove(id_column)
    if column is None:
        column = find_column(names, _AMOUNT_NAMES, owner) or _find_only_amounts(
            table, names, source
        )
    column = require_column(names, column, owner, "--size")

    numbers, number_notes = NumberParser(owner, table.delimiter).parse(
        {column: table.frame[column]}
    )
    ids = spell_ids_like(table.frame[id_column], known_ids)
    notes = [replace(note, message=f"--size: {note.message}") for note in notes + number_notes]
    notes.append(Note("layout", f"Sizes are {column!r} of {owner}, by {id_column!r}."))
    return numbers[column].set_axis(pd.Index(ids)), notes


def _count_known(cells: pd.Series, known_ids: pd.Series) -> int:
    """Count the cells that are among the known ids."""
    return int(spell_ids_like(cells, known_ids).isin(known_ids).sum())


def _find_only_amounts(table: RawTable, names: list[str], source: PathLike | pd.DataFrame) -> str:
    """Find the one of these columns that could hold amounts, or raise an error."""

    def holds_amounts(name: str) -> bool:
        sample = to_labels(table.frame[name].head(100)).dropna()
        n_numbers = sum(bool(parse_number(cell)) for cell in sample)
        return n_numbers > len(sample) / 2 and not _SERIAL_NAME.search(name)

    candidates = list(filter(holds_amounts, names))
    if len(candidates) == 1:
        return candidates[0]
    remedy = "Call that column 'size'"
    if not isinstance(source, pd.DataFrame):
        remedy += f", or name it as in --size {Path(source).name}:COLUMN"
    raise InputError(
        f"{name_table(source)} must have ids and one column of amounts, but its columns of numbers "
        f"are: {format_list(candidates)}. {remedy}."
    )
