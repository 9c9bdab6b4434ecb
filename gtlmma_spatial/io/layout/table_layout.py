"""What each of a table's columns holds.

The three *roles* are "id", "region" and "time": the keys of a row. A *long* table has a row for
each unit and period. A *wide* one has a column for each period, or for each unit.
"""

from dataclasses import dataclass, field, replace
from typing import Self

from ..._support.text import key
from ..options import ReadOptions, name_of
from ..publishers import PROPERTY, Publisher
from .columns import CODES, KINDS, classify_descriptive_columns, find
from .composites import time_columns
from .header import Header
from .wide import Periods


@dataclass(frozen=True)
class Layout:
    """The columns of one table that answer to the user's options, in the header's spelling.

    Attributes
    ----------
    options : ReadOptions
        What the user asked for, with any response that the publisher's layout implies.
    header : Header
    names : list of str
        The columns, with the parts of a packed one in its place.
    packed : dict of str to list of str
        The parts of each column that holds several labels, as "unit,geo" does.
    coordinates : list of str
        The longitude's and latitude's columns, or none.
    fips : list of str
        The columns of the state's and county's codes, then any of finer levels; or none.
    publisher : Publisher or None
        Whose file this is, if it is recognised.
    roles : dict of str to list of str
        The columns of "id", "region" and "time". Each may have none, one or several.
    values : dict of str to str
        The column of each variable that has just one, by the name that the user gave it.
    periods : dict of str to Periods
        The columns of each variable, where periods run across.
    units : list of str
        The units' columns, where dates run down and units across.
    year : str or None
        The year's column, where years run down and their months or quarters across.
    spare_id : list of str
        Columns that could be the id, if one turns out to be needed.
    headline : bool
        Whether to read the publisher's headline series, since the user has not chosen another.
    auto : bool
        Whether the regions are yet to be worked out, as under ``--region auto``.
    """

    options: ReadOptions
    header: Header
    names: list[str]
    packed: dict[str, list[str]]
    coordinates: list[str]
    fips: list[str]
    publisher: Publisher | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    periods: dict[str, Periods] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    year: str | None = None
    spare_id: list[str] = field(default_factory=list)
    headline: bool = False
    auto: bool = False

    @property
    def owner(self) -> str:
        """How messages refer to the table."""
        return name_of(self.options.table)

    def find(self, *names: str | None) -> str | None:
        """Find the first of these names that is a column, and return the header's spelling."""
        return find(self.names, [name for name in names if name], self.owner)

    def published(self, what: str) -> str | None:
        """Find the column that a field of `Publisher` names, such as "serial" or "level".

        The result is None if the publisher is unknown, or the table has no such column.
        """
        return self.find(getattr(self.publisher, what, None))

    def named(self, role: str) -> str:
        """Write a role's columns as its option would name them, such as "state,county"."""
        return ",".join(self.roles[role])

    def with_roles(self, **roles: list[str]) -> Self:
        """Copy the layout with other columns in some roles, given as ``id=["fips"]``."""
        return replace(self, roles=self.roles | roles)

    @property
    def role_columns(self) -> list[str]:
        """The columns of the id, the region and the time."""
        return [name for columns in self.roles.values() for name in columns]

    @property
    def period_columns(self) -> list[str]:
        """The columns of all variables' periods, where periods run across."""
        return [name for periods in self.periods.values() for name in periods]

    @property
    def label_columns(self) -> list[str]:
        """The columns that hold none of the variables asked for, and whose names are unique."""
        value_columns = {*self.period_columns, *self.values.values()}
        return [
            name for name in self.names if name not in value_columns and self.names.count(name) == 1
        ]

    def described(self, *kinds: str) -> list[str]:
        """List the columns that describe each unit, in the order of the `kinds` asked for.

        A kind is a key of `KINDS`, such as "state", "metro" or "name". By default all are listed.
        """
        if self.units:
            return []
        kind_of_column = classify_descriptive_columns(self.label_columns)
        columns = []
        for kind in kinds or KINDS:
            columns += [name for name in kind_of_column if kind_of_column[name] == kind]
        return columns

    @property
    def codes(self) -> list[str]:
        """The columns that give the units' official codes."""
        if self.units:
            return []
        return [name for name in self.label_columns if CODES.fullmatch(key(name))]

    def list_columns_to_load(self) -> list[str]:
        """List the file's columns that any later step may use. Some may be listed twice."""
        names: list[str | None] = [*self.role_columns]
        names += [self.find(str(name)) for name in self.options.where]
        if not self.units:
            names += self.spare_id
            names += self.fips
            names += time_columns(self.names)
            names.append(self.find(PROPERTY))
            names += self.values.values()
            names += self.described()
            names += self.codes
            names.append(self.published("serial"))
            if self.publisher:
                names += [self.find(name) for name in self.publisher.headline]
            if self.periods:  # any label may be what tells a wide table's series apart
                names += self.period_columns
                names += self.label_columns
        names += self.units
        names += self.coordinates

        packed_column_of_part: dict[str, str] = {}
        for packed_column, parts in self.packed.items():
            packed_column_of_part |= dict.fromkeys(parts, packed_column)
        return [packed_column_of_part.get(name, name) for name in names if name]
