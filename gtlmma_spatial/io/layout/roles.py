"""Which column plays which role: in a long table or a wide one, and in Zillow's and Redfin's."""

import difflib
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..._support.notes import Note
from ..._support.text import key, listing
from ...data.choices import Undecided
from ...data.date_forms import any_span
from ..values.annotations import is_value
from ..values.cells import labels
from ..values.ids import ID_FIELDS, further_ids
from . import wide
from .columns import find, require, several
from .composites import fips_columns, time_columns, year_column
from .headers import Header

ROLES = ("id", "region", "time")
PROPERTY = "property_type"
HINTS = ("zipcode", "city", "date", "RegionID", "RegionName", "period_end", PROPERTY)
_USUAL = {
    "plain": (["zipcode", *ID_FIELDS], ["city"], ["date"]),
    "zillow": (["RegionName"], ["Metro"], []),
    "redfin": (["region"], ["parent_metro_region"], ["period_end"]),
}


def _packed(head: Header) -> dict[str, list[str]]:
    """Columns that hold several labels with commas between, as unit,geo\\time does; their parts."""
    found = {}
    for name in head.names:
        parts = name.partition("\\")[0].split(",")
        if (
            re.fullmatch(r"\w+(,\w+)*\\\w+|\w+(,\w+)+", name)
            and ("\\" in name or (name == head.names[0] and wide.bare_periods(head.names)))
            and not set(parts) & set(head.names)
            and all(text.count(",") == len(parts) - 1 for text in head.sample(name))
        ):
            found[name] = parts
    return found


def _dates_in(head: Header, name: str) -> bool:
    """Whether a column's name and first cells both suggest dates."""
    named = re.search("date|time|period|year|quarter|month|week", key(name))
    return bool(named and (sample := head.sample(name)[:5]) and all(map(any_span, sample)))


@dataclass
class Layout:
    """What the user asked for, and after `resolve` the header's names for it.

    `roles` maps id, region and time to their columns, `values` the other names asked for to theirs,
    and `periods` each variable of a wide table to its own. `units` are the columns of a table with
    dates down and units across, and `year` is that of one with years down and their parts across.
    `fips`, `serial`, `spare_id`, `year_and_part` and `dated` may make better keys.
    """

    owner: str
    asked: dict[str, str | Sequence[str] | None]
    y: str
    x: Sequence[str]
    keep: Sequence[str]
    where: Sequence[str]
    likely_id: str | None
    shape_id: Sequence[str]
    located: bool
    roles: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    periods: dict[str, wide.Periods] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    packed: dict[str, list[str]] = field(default_factory=dict)
    header: list[str] = field(default_factory=list)
    fips: list[str] = field(default_factory=list)
    year: str | None = None
    serial: str | None = None
    spare_id: list[str] = field(default_factory=list)
    dated: list[str] = field(default_factory=list)
    year_and_part: list[str] = field(default_factory=list)
    kind: str = "plain"
    unread: list[Note] = field(default_factory=list)

    def find(self, *names: str) -> str | None:
        """The header's spelling of the first of these names that it has."""
        return find(self.header, names, self.owner)

    def resolve(self, head: Header) -> list[str]:
        """Match the header, and return the columns to load."""
        self.packed = _packed(head)
        self.header = [part for name in head.names for part in self.packed.get(name, [name])]
        self.fips, self.year_and_part = fips_columns(head), time_columns(self.header)
        self.periods, self.units, self.kind = self._periods(), [], "plain"
        if all(map(self.find, ("period_end", "region", PROPERTY))):
            self.kind = "redfin"
        elif self.periods and self.find("RegionID") and self.find("RegionName"):
            self.kind = "zillow"
        self.serial = self.find("RegionID") if self.kind == "zillow" else None
        filters = [require(self.header, name, self.owner, "--where") for name in self.where]
        if self._across(head, filters):
            return [*self.roles["time"], *filters, *self.units]
        self.values = {
            name: require(self.header, name, self.owner, "--y" if name == self.y else "--x")
            for name in (*self.x, self.y)
            if name not in self.periods
        }
        free = [name for name in self.header if name not in self.values.values()]
        self.values |= {
            name: require(self.header, name, self.owner, "the model") for name in self.keep
        }
        self.roles = {
            role: self._role(role, usual, free)
            for role, usual in zip(ROLES, _USUAL[self.kind], strict=True)
        }
        if not self.roles["id"] and (self.roles["time"] or self.periods or self.located):
            self.roles["id"] = self._some_id(head, free)
        self.spare_id = self.fips or further_ids(free)[:1]
        self.dated = [name for name in free if name in head.names and _dates_in(head, name)]
        used = [
            *self.period_columns,
            *self.values.values(),
            *self.roles["id"],
            *self.roles["region"],
        ]
        self.unread = (
            wide.unread_note(self.header, used, self.periods[self.y]) if self.periods else []
        )
        extra = [
            *self.spare_id,
            *self.fips,
            *self.year_and_part,
            self.find(PROPERTY),
            self.find("RegionType"),
        ]
        names = [
            *(n for names in self.roles.values() for n in names),
            *filter(None, extra),
            *filters,
        ]
        names += [
            *self.values.values(),
            *self.period_columns,
            *self.label_columns * bool(self.periods),
        ]
        whole = {part: name for name, parts in self.packed.items() for part in parts}
        return [whole.get(name, name) for name in names]

    @property
    def period_columns(self) -> list[str]:
        """The columns of a wide table's values."""
        return [name for periods in self.periods.values() for name in periods]

    @property
    def label_columns(self) -> list[str]:
        """The columns that hold none of the values asked for."""
        used = {*self.period_columns, *self.values.values()}
        return [n for n in self.header if n not in used and self.header.count(n) == 1]

    def _periods(self) -> dict[str, wide.Periods]:
        time, self.year = self.asked["time"] or "date", None
        first = time if isinstance(time, str) else time[0]
        year = year_column(self.header)
        down = year and not (self.find(self.y) or self.x) and self.find(first) in (None, year)
        if down and (parts := wide.parts_of_a_year(self.header)):
            self.year = year
            return {self.y: wide.one_step(parts)}
        if self.find(self.y) or self.find(first, first.partition(",")[0]):
            return {}
        if not (own := wide.periods_of(self.y, self.header) or wide.bare_periods(self.header)):
            return {}
        found = {name: wide.periods_of(name, self.header) for name in self.x if not self.find(name)}
        return {name: wide.one_step(p) for name, p in {self.y: own, **found}.items() if p}

    def _across(self, head: Header, filters: list[str]) -> bool:
        if self.periods or self.x or self.packed or self.find(self.y, *ID_FIELDS):
            return False
        time = self._role("time", ["date"], self.header) or self.year_and_part or self.header[:1]
        units = [name for name in self.header if name not in (*time, *filters)]
        named = isinstance(id := self.asked["id"], str) and self.find(id)
        misspelt = difflib.get_close_matches(
            self.y.lower(), list(map(str.lower, units)), cutoff=0.8
        )
        if (
            named
            or misspelt
            or self.asked["region"]
            or not wide.units_across(head, time, units, bool(filters))
        ):
            return False
        self.units, self.values, self.roles = units, {}, {"id": [], "region": [], "time": time}
        return True

    def _role(self, role: str, usual: Sequence[str], free: Sequence[str]) -> list[str]:
        if role == "time" and self.periods:
            return []
        if asked := self.asked[role]:
            for name, parts in self.packed.items():
                if key(name) == key(asked if isinstance(asked, str) else ",".join(asked)):
                    return further_ids(parts)[:1] or parts[-1:]
            return several(self.header, asked, self.owner, f"--{role}")
        likely = [self.likely_id] if role == "id" and self.likely_id else []
        return list(filter(None, [find(free, [*likely, *usual], self.owner)]))

    def _some_id(self, head: Header, free: Sequence[str]) -> list[str]:
        """An id for a table that needs one, and has none of the usual names."""
        taken = {self.year, *self.period_columns, *self.roles["region"], *self.roles["time"]}
        free = [name for name in free if name not in taken]
        shared = [name for name in free if key(name) in map(key, self.shape_id)]
        if found := shared or self.fips or further_ids(free)[:1]:
            return found
        if self.periods:
            first = min(map(self.header.index, self.period_columns))
            if len(leading := [n for n in free if self.header.index(n) < first] or free) == 1:
                return leading
        words = [n for n in free if n in head.names and not any(
            is_value(text) and not text.isdigit() for text in head.sample(n)
        )]  # fmt: skip
        raise Undecided(
            f"{self.owner} has no 'zipcode' column. Name the one that identifies units with --id, "
            f"from {listing(free, 16)}.",
            [("--id", name) for name in words or free],
        )

    def unpacked(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows with a column for each part of a packed one."""
        for name, parts in self.packed.items():
            if name in frame:
                cells = labels(frame[name]).str.split(",", n=len(parts) - 1)
                frame = frame.assign(**{part: cells.str[n] for n, part in enumerate(parts)})
        return frame

    def zips(self, frame: pd.DataFrame) -> bool:
        """Whether the layout itself says that the ids are ZIPs."""
        if self.kind != "zillow" or self.roles["id"] != [self.find("RegionName")]:
            return False
        kinds = self.find("RegionType")
        return not kinds or bool(labels(frame[kinds]).str.lower().isin(["zip"]).any())

    def notes(self) -> list[Note]:
        """How the table was understood, where that was not the plain way."""
        said = [
            f"Column {n!r} was split into {listing(parts)}." for n, parts in self.packed.items()
        ]
        named = {
            role: " with ".join(map(repr, names)) for role, names in self.roles.items() if names
        }
        if self.units:
            said.append(
                f"{self.owner} has dates down and one column per unit ({listing(self.units, 3)}); "
                f"their values are read as {self.y!r}."
            )
        elif self.periods:
            variables = listing(map(repr, self.periods))
            said.append(
                f"{self.owner} has one column per period; their values are read as {variables}."
            )
        if self.kind != "plain":
            roles = ", ".join(f"{role} is {name}" for role, name in named.items())
            said.append(f"{self.owner} has {self.kind.title()}'s layout: {roles}.")
        elif (
            not (self.units or self.asked["id"])
            and key(named.get("id", "'zipcode'")) != "'zipcode'"
        ):
            said.append(f"Units are identified by {named['id']}. Name another column with --id.")
        elif len(self.roles["id"]) > 1:
            said.append(f"Units are identified by {named['id']}.")
        if len(self.roles["time"]) > 1:
            said.append(f"Dates are made from {named['time']}.")
        if self.dated and not (self.roles["time"] or self.periods):
            said.append(
                f"{self.owner} has no 'date' column, so it is one cross-section. If it is a panel, "
                f"add --time {shlex.quote(self.dated[0])}."
            )
        if not self.roles["region"]:
            said.append(
                f"{self.owner} has no 'city' column, so it is one region."
                + " To split it, name a column with --region." * (not self.units)
            )
        notes = [Note("layout", message) for message in said]
        notes += self.unread
        return notes
