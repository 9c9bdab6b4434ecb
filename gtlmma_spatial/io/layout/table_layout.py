"""What each column holds."""

from dataclasses import dataclass, field, replace
from typing import Self

from ..._support.text import key
from ..options import Options, name_of
from ..publishers import PROPERTY, Publisher
from . import wide
from .columns import CODES, KINDS, classify_descriptive_columns, find
from .composites import time_columns
from .header import Header


@dataclass(frozen=True)
class Layout:
    """The header's names for what the `options` ask.

    Attributes
    ----------
    names : list of str
        The columns, with the parts of a `packed` one in its place.
    roles : dict
        The columns of the id, the region and the time. Each may have none, one or several.
    values : dict
        The column of each other name that was asked for.
    periods : dict
        The columns of each variable, where periods run across.
    units : list of str
        The units' columns, where dates run down and units across.
    year : str or None
        The year's column, where years run down and their parts across.
    coordinates : list of str
        The longitude's and latitude's columns, or none.
    fips, spare_id : list of str
        The state's and county's codes, and columns that could be an id if one is needed.
    headline : bool
        Whether to read the publisher's headline series, since the user has not chosen another.
    auto : bool
        Whether the regions are yet to be worked out.
    """

    options: Options
    header: Header
    names: list[str]
    packed: dict[str, list[str]]
    coordinates: list[str]
    fips: list[str]
    publisher: Publisher | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    periods: dict[str, wide.Periods] = field(default_factory=dict)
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
        """The header's spelling of the first of these names that it has."""
        return find(self.names, filter(None, names), self.owner)

    def published(self, what: str) -> str | None:
        """The column that the table's publisher has for this field of `Publisher`."""
        return self.find(getattr(self.publisher, what, None))

    def named(self, role: str) -> str:
        """A role's columns, as its option would name them."""
        return ",".join(self.roles[role])

    def with_roles(self, **roles: list[str]) -> Self:
        """The layout with other columns in these roles."""
        return replace(self, roles=self.roles | roles)

    @property
    def period_columns(self) -> list[str]:
        """The columns of a wide table's values."""
        return [name for periods in self.periods.values() for name in periods]

    @property
    def label_columns(self) -> list[str]:
        """The columns that hold none of the values asked for."""
        used = {*self.period_columns, *self.values.values()}
        return [n for n in self.names if n not in used and self.names.count(n) == 1]

    def described(self, *kinds: str) -> list[str]:
        """The columns that give each unit's state, metro, name and so on, in the order asked."""
        found = {} if self.units else classify_descriptive_columns(self.label_columns)
        return [name for kind in kinds or KINDS for name in found if found[name] == kind]

    @property
    def codes(self) -> list[str]:
        """The columns that give the units' official codes."""
        return [] if self.units else [n for n in self.label_columns if CODES.fullmatch(key(n))]

    def needed(self) -> list[str]:
        """The columns to load."""
        names: list[str | None] = [n for columns in self.roles.values() for n in columns]
        names += map(self.find, map(str, self.options.where))
        if not self.units:
            names += [*self.spare_id, *self.fips, *time_columns(self.names)]
            names += [self.find(PROPERTY), *self.values.values()]
            names += [*self.described(), *self.codes, self.published("serial")]
            names += map(self.find, self.publisher.headline if self.publisher else ())
            names += [*self.period_columns, *self.label_columns * bool(self.periods)]
        whole = {part: name for name, parts in self.packed.items() for part in parts}
        return [whole.get(n, n) for n in (*names, *self.units, *self.coordinates) if n]
