"""What each of a table's columns holds.

The three *roles* are "id", "region" and "time": the keys of a row. A *long* table has a row for
each unit and period. A *wide* one has a column for each period, or for each unit.
"""

from dataclasses import dataclass, field, replace
from typing import Self

from ..._support.text import normalise_name
from ..options import ReadOptions, name_table
from ..publishers import PROPERTY_TYPE_COLUMN, Publisher
from .columns import CODES, KINDS, TOTAL_FLAGS, classify_descriptive_columns, find_column
from .compound_keys import find_year_and_part_columns
from .header import Header
from .wide import Periods


@dataclass(frozen=True)
class TableLayout:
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
    value_columns : dict of str to str
        The column of each variable that has just one, by the name that the user gave it.
    periods : dict of str to Periods
        The columns of each variable, where periods run across.
    unit_columns : list of str
        The units' columns, where dates run down and units across.
    year_column : str or None
        The year's column, where years run down and their months or quarters across.
    spare_id : list of str
        Columns that could be the id, if one turns out to be needed.
    reads_headline_series : bool
        Whether to read the publisher's headline series, since the user has not chosen another.
    has_automatic_regions : bool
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
    value_columns: dict[str, str] = field(default_factory=dict)
    periods: dict[str, Periods] = field(default_factory=dict)
    unit_columns: list[str] = field(default_factory=list)
    year_column: str | None = None
    spare_id: list[str] = field(default_factory=list)
    reads_headline_series: bool = False
    has_automatic_regions: bool = False

    @property
    def table_name(self) -> str:
        """How messages refer to the table."""
        return name_table(self.options.table)

    def find_column(self, *names: str | None) -> str | None:
        """Find the first of these names that is a column, and return the header's spelling."""
        return find_column(self.names, [name for name in names if name], self.table_name)

    def find_publisher_column(self, what: str) -> str | None:
        """Find the column that a field of `Publisher` names, such as "serial" or "level".

        The result is None if the publisher is unknown, or the table has no such column.
        """
        return self.find_column(getattr(self.publisher, what, None))

    def format_role(self, role: str) -> str:
        """Write a role's columns as its option would name them, such as "state,county"."""
        return ",".join(self.roles[role])

    def replace_roles(self, **roles: list[str]) -> Self:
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
        value_columns = {*self.period_columns, *self.value_columns.values()}
        return [
            name for name in self.names if name not in value_columns and self.names.count(name) == 1
        ]

    def list_descriptive_columns(self, *kinds: str) -> list[str]:
        """List the columns that describe each unit, in the order of the `kinds` asked for.

        A kind is a key of `KINDS`, such as "state", "metro" or "name". By default all are listed.
        """
        if self.unit_columns:
            return []
        kind_of_column = classify_descriptive_columns(self.label_columns)
        columns = []
        for kind in kinds or KINDS:
            columns += [name for name in kind_of_column if kind_of_column[name] == kind]
        return columns

    @property
    def code_columns(self) -> list[str]:
        """The columns that give the units' official codes."""
        if self.unit_columns:
            return []
        return [name for name in self.label_columns if CODES.fullmatch(normalise_name(name))]

    @property
    def total_flag_columns(self) -> list[str]:
        """The columns that may say which rows are totals."""
        if self.unit_columns:
            return []
        return [name for name in self.label_columns if TOTAL_FLAGS.fullmatch(normalise_name(name))]

    def list_columns_to_load(self) -> list[str]:
        """List the file's columns that any later step may use. Some may be listed twice."""
        names: list[str | None] = [*self.role_columns]
        names += [self.find_column(str(name)) for name in self.options.where]
        if not self.unit_columns:
            names += self.spare_id
            names += self.fips
            names += find_year_and_part_columns(self.names)
            names.append(self.find_column(PROPERTY_TYPE_COLUMN))
            names += self.value_columns.values()
            names += self.list_descriptive_columns()
            names += self.code_columns
            names += self.total_flag_columns
            names.append(self.find_publisher_column("serial"))
            if self.publisher:
                names += [self.find_column(name) for name in self.publisher.headline]
            if self.periods:  # any label may be what tells a wide table's series apart
                names += self.period_columns
                names += self.label_columns
        names += self.unit_columns
        names += self.coordinates

        packed_column_of_part: dict[str, str] = {}
        for packed_column, parts in self.packed.items():
            packed_column_of_part |= dict.fromkeys(parts, packed_column)
        return [packed_column_of_part.get(name, name) for name in names if name]
