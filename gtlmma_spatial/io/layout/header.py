"""A table's header."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

HEAD = 60


@dataclass(frozen=True)
class Header:
    """A table's column names, and its first rows of data as text.

    `chosen` are the columns to load. The data start after `height` rows, and those numbered in
    `titles` were skipped. `aliases` are the columns' other names, from a row of codes or labels.
    Rows may have `spare` further cells, in columns without a name.
    """

    names: list[str]
    rows: list[list[str]]
    chosen: Sequence[str] = ()
    height: int = 0
    titles: Sequence[int] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    spare: int = 0

    @property
    def places(self) -> list[int]:
        """Where the chosen columns are in a row."""
        places = {name: place for place, name in enumerate(self.names)}
        return [places[name] for name in self.chosen]

    @property
    def nameless(self) -> bool:
        """Whether the table has no header row."""
        return all(map(unnamed, self.names))

    def sample(self, name: str) -> list[str]:
        """The filled cells of a column."""
        place = self.names.index(name)
        return [row[place] for row in self.rows if len(row) > place and row[place]]


@dataclass(frozen=True)
class Wanted:
    """What to read of a table.

    `select` names the columns to load, or refuses the header. `hints` are names likely to be in
    the header, `missing` further words for a missing number, and `rows` the only rows to keep.
    """

    select: Callable[[Header], Iterable[str]]
    hints: Collection[str] = ()
    missing: Collection[str] = ()
    rows: Collection[int] | None = None


def unnamed(name: str) -> bool:
    """Whether a name only stands in for an empty header cell."""
    return bool(re.fullmatch(r"\(column [0-9]+\)", name))
