"""What is known of a table before loading (`Header`), and what to load of it (`LoadRequest`)."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

N_HEAD_ROWS = 60
"""How many of a table's first rows are searched for its header, and sampled for their content."""


@dataclass(frozen=True)
class Header:
    """A table's column names, and its first rows of data as text.

    Attributes
    ----------
    names : list of str
        A name for every column. One that has none in the file is called as "(column 3)".
    rows : list of list of str
        The first rows of data, by row and then by column. A row may be short of cells.
    chosen_columns : sequence of str
        The columns to load.
    height : int
        How many of the table's rows come before its data.
    title_rows : sequence of int
        The numbers in the file of the filled rows above the header, which are skipped.
    aliases : mapping of str to str
        Each column's other name, where the header has a row of codes and one of labels.
    n_spare_cells : int
        How many further cells every row has, to the right of the last name.
    """

    names: list[str]
    rows: list[list[str]]
    chosen_columns: Sequence[str] = ()
    height: int = 0
    title_rows: Sequence[int] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    n_spare_cells: int = 0

    @property
    def chosen_positions(self) -> list[int]:
        """The position of each chosen column in a row, counted from 0."""
        position_of_name = {name: position for position, name in enumerate(self.names)}
        return [position_of_name[name] for name in self.chosen_columns]

    @property
    def nameless(self) -> bool:
        """Whether the table has no header row."""
        return all(map(is_placeholder_name, self.names))

    def sample(self, name: str) -> list[str]:
        """List the filled cells of the column `name` in the first rows of data."""
        position = self.names.index(name)
        return [row[position] for row in self.rows if len(row) > position and row[position]]


@dataclass(frozen=True)
class LoadRequest:
    """What to load of a table, as told to the reader of its format.

    Attributes
    ----------
    select : callable
        Takes a possible header, and returns the names of the columns to load. It raises
        InputError if the header lacks what is needed, and the reader then tries another.
    hints : collection of str
        Names that are likely to be in the header, by which its row is recognised.
    missing : collection of str
        The user's further words for a missing number.
    rows : collection of int or None
        The numbers of the rows to keep. None keeps all.
    """

    select: Callable[[Header], Iterable[str]]
    hints: Collection[str] = ()
    missing: Collection[str] = ()
    rows: Collection[int] | None = None


def name_empty_cells(cells: Sequence[str]) -> list[str]:
    """Turn a header's cells into names, calling an empty one by its position, as "(column 3)"."""
    return [cell or f"(column {number})" for number, cell in enumerate(cells, 1)]


def is_placeholder_name(name: str) -> bool:
    """Tell whether a name only stands in for an empty header cell, as "(column 3)" does."""
    return bool(re.fullmatch(r"\(column [0-9]+\)", name))
