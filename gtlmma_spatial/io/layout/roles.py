"""Which column plays which role, in a long table or a wide one."""

import difflib
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Self

from ..._support.notes import Note
from ..._support.text import as_names, key, listing, suggestion
from ..._support.undecided import Undecided
from ...dates.forms import any_span
from ...errors import InputError
from ..options import Options, name_of
from ..publishers import AUTO, PROPERTY, PUBLISHERS, Publisher
from ..values.annotations import is_value
from ..values.ids import ID_FIELDS, further_ids
from . import guesses, wide
from .columns import CODES, KINDS, coordinate_columns, descriptions, find, require, several
from .composites import fips_columns, time_columns, year_column
from .headers import Header, Wanted, unnamed

_USUAL = {"id": ["zipcode", *ID_FIELDS], "region": ["city"], "time": ["date"]}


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
        found = {} if self.units else descriptions(self.label_columns)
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


def wanted(options: Options, likely_id: str | None) -> Wanted:
    """What to read of a table, given these options."""
    asked = [name for role in _USUAL for name in as_names(getattr(options, role))]
    hints = [options.y, *options.x, *asked, *(usual[0] for usual in _USUAL.values())]
    hints += [part for name in asked if "\\" not in name for part in name.split(",")]
    hints += [mark for publisher in PUBLISHERS for mark in publisher.marks if mark != "region"]
    return Wanted(
        lambda header: find_layout(header, options, likely_id).needed(), hints, options.na_values
    )


def find_layout(header: Header, options: Options, likely_id: str | None) -> Layout:
    """Match the options to a header. `likely_id` is the column that a neighbour file names."""
    owner, packed = name_of(options.table), _packed(header)
    names = [part for name in header.names for part in packed.get(name, [name])]
    coordinates = []
    if options.shapes is None and (options.lon or not options.places):
        coordinates = coordinate_columns(header.names, options.lon, options.lat, owner)
    auto = options.region == AUTO and AUTO not in names
    options = replace(options, region=None) if auto else options
    layout = _periods(Layout(options, header, names, packed, coordinates, fips_columns(header)))
    theirs = (p for p in PUBLISHERS if all(map(layout.find, p.marks)))
    publisher = next((p for p in theirs if layout.periods or not p.wide), None)
    # Release 0.2.0 read such a file only with --id, and as one region.
    auto |= bool(publisher and publisher.region == AUTO and not (options.id or options.region))
    layout = _published(replace(layout, publisher=publisher, auto=auto))
    options = layout.options
    if options.beside is not None:
        return _joined(layout)
    filters = [require(names, str(name), owner, "--where") for name in options.where]
    if header.nameless:
        return _by_place(layout)
    if across := _units_across(layout, filters):
        return across
    values = {
        name: require(names, name, owner, "--y" if name == options.y else "--x")
        for name in (*options.x, options.y)
        if name not in layout.periods
    }
    free = [name for name in names if name not in values.values()]
    values |= {name: require(names, name, owner, "the model") for name in options.keep}
    roles = {
        role: _role(layout, role, free, likely_id if role == "id" else None) for role in _USUAL
    }
    spare = layout.fips or further_ids(free)[:1]
    layout = replace(layout, values=values, roles=roles, spare_id=spare)
    if not roles["id"] and (roles["time"] or layout.periods or options.shapes is not None):
        return layout.with_roles(id=_some_id(layout, free))
    return layout


def _published(layout: Layout) -> Layout:
    """The layout with the publisher's own response, if the table has none by the default name."""
    y = layout.published("y")
    if y and layout.options.y == "price" and not (layout.find("price") or layout.options.beside):
        return replace(layout, options=replace(layout.options, y=y), headline=True)
    return replace(layout, headline=bool(layout.periods))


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


def _periods(layout: Layout) -> Layout:
    """The layout with the periods that run across, if any do."""
    names, y, x = layout.names, layout.options.y, layout.options.x
    first, year = as_names(layout.options.time or "date")[0], year_column(names)
    down = year and not (layout.find(y) or x) and layout.find(first) in (None, year)
    if down and (parts := wide.parts_of_a_year(names)):
        return replace(layout, year=year, periods={y: wide.one_step(parts)})
    if layout.find(y) or layout.find(first, first.partition(",")[0]):
        return layout
    if not (own := wide.periods_of(y, names) or wide.bare_periods(names)):
        return layout
    found = {y: own} | {name: wide.periods_of(name, names) for name in x if not layout.find(name)}
    return replace(layout, periods={name: wide.one_step(p) for name, p in found.items() if p})


def _units_across(layout: Layout, filters: list[str]) -> Layout | None:
    """The layout of a table with dates down and a column for each unit, if it is one."""
    options, names = layout.options, layout.names
    if layout.periods or options.x or layout.packed or layout.find(options.y, *ID_FIELDS):
        return None
    time = _role(layout, "time", names) or time_columns(names) or names[:1]
    spacers = [name for name in names if unnamed(name) and not layout.header.sample(name)]
    units = [name for name in names if name not in (*time, *filters, *spacers)]
    if (
        (isinstance(options.id, str) and layout.find(options.id))
        or difflib.get_close_matches(options.y.lower(), list(map(str.lower, units)), cutoff=0.8)
        or options.region
        or not wide.units_across(layout.header, time, units, bool(filters))
    ):
        return None
    return replace(layout, units=units, roles={"id": [], "region": [], "time": time})


def _role(layout: Layout, role: str, free: Sequence[str], likely: str | None = None) -> list[str]:
    """The columns that the user named for a role, or else the usual one among those `free`."""
    if (role == "time" and layout.periods) or (role == "region" and layout.auto):
        return []
    if asked := getattr(layout.options, role):
        for name, parts in layout.packed.items():
            if key(name) == key(",".join(as_names(asked))):
                return further_ids(parts)[:1] or parts[-1:]
        return several(layout.names, asked, layout.owner, f"--{role}")
    theirs = getattr(layout.publisher, role, None)
    usual = [theirs] if theirs else _USUAL[role]
    taken = {key(name) for other in _USUAL for name in as_names(getattr(layout.options, other))}
    free = [name for name in free if role == "id" or key(name) not in taken]
    return list(as_names(find(free, filter(None, [likely, *usual]), layout.owner)))


def _by_place(layout: Layout) -> Layout:
    """The layout of a table without a header: an id, then dates, then values, unless told."""
    options, names, owner = layout.options, layout.names, layout.owner
    roles = {role: _role(layout, role, []) for role in _USUAL}
    values = {name: require(names, name, owner, "--x") for name in (*options.x, *options.keep)}
    y = require(names, options.y, owner, "--y") if unnamed(options.y) else None
    taken = {y, *values.values(), *chain(*roles.values())}
    free = [name for name in names if name not in taken]
    few = len(free) <= 6  # among more, a guess is too likely to be wrong
    roles["time"] = roles["time"] or guesses.dated_by(layout.header, free)
    free = [name for name in free if name not in roles["time"]]
    if few and roles["time"]:
        roles["id"] = roles["id"] or free[:1]
        last = max(map(names.index, roles["id"] + roles["time"]))
        y = y or next(
            iter(guesses.numeric(layout.header, [n for n in free if names.index(n) > last])), None
        )
    if not y or (roles["time"] and not roles["id"]):
        raise InputError(
            "Name its columns by their places, as in --id '(column 1)' --time '(column 2)' "
            "--y '(column 3)'."
        )
    return replace(layout, roles=roles, values=values | {options.y: y})


def _joined(layout: Layout) -> Layout:
    """The layout of a table that adds one covariate. No option names its columns."""
    options, header, names = layout.options, layout.header, layout.names
    where = {name: value for name, value in options.where.items() if layout.find(str(name))}
    kind = options.property_type if layout.find(PROPERTY) else None
    layout = replace(layout, options=replace(options, where=where, property_type=kind))
    layout, filters = (
        replace(layout, headline=True, auto=False),
        [layout.find(str(n)) for n in where],
    )
    if not layout.described() and (across := _units_across(layout, list(filter(None, filters)))):
        return across

    def theirs(role: str) -> list[str]:
        found = [layout.find(name) for name in (options.beside or {})[role]]
        return list(filter(None, found)) if all(found) else []

    y = layout.find(options.y)
    free = [n for n in layout.label_columns if n in header.names and n not in (y, *filters)]
    time = _role(layout, "time", free)
    if not layout.periods:
        time = time or theirs("time") or time_columns(names) or guesses.dated_by(header, free)
    free = [name for name in free if name not in time]
    numbers = guesses.numeric(header, free)
    words = [name for name in free if name not in numbers and len(set(header.sample(name))) > 1]
    words = [name for name in words if not guesses.holds_dates(header, name)]
    id = (
        _role(layout, "id", free) if layout.publisher else theirs("id") or _role(layout, "id", free)
    )
    id = id or layout.fips or further_ids(free)[:1] or theirs("region")
    id = id or layout.described("name", "city", "county", "metro", "state", "area")[:1] or words[:1]
    id = id or (free[:1] if layout.periods else numbers[:1] if len(numbers) + bool(y) == 2 else [])
    layout = replace(layout, roles={"id": id, "region": [], "time": time})
    if layout.periods:
        return layout
    numbers = [name for name in numbers if name not in (*id, *layout.described())]
    if not y and len(numbers) != 1:
        raise InputError(
            f"{layout.owner} has no column {options.y!r}. Call the covariate as its column is "
            f"called, as in --join COLUMN=FILE. {suggestion(options.y, numbers or names)}"
        )
    return replace(layout, values={options.y: y or numbers[0]})


def _some_id(layout: Layout, free: Sequence[str]) -> list[str]:
    """An id for a table that needs one, and has none of the usual names."""
    header, place = layout.header, layout.names.index
    taken = {layout.year, *layout.period_columns, *layout.roles["region"], *layout.roles["time"]}
    free = [name for name in free if name not in taken]
    shared = [name for name in free if key(name) in map(key, as_names(layout.options.shape_id))]
    if found := shared or layout.fips or further_ids(free)[:1]:
        return found
    if layout.periods:
        first = min(map(place, layout.period_columns))
        leading = [name for name in free if place(name) < first] or free
        samples = {name: header.sample(name) for name in leading if name in header.names}
        worded = [name for name, cells in samples.items() if not all(map(is_value, cells))]
        if len(leading) == 1 or (len(worded) == 1 and len(set(samples[worded[0]])) > 1):
            return worded or leading

    def measured(name: str) -> bool:
        return any(is_value(text) and not text.isdigit() for text in header.sample(name))

    words = [name for name in free if name in header.names and not measured(name)]
    raise Undecided(
        f"{layout.owner} has no 'zipcode' column. Name the one that identifies units with --id, "
        f"from {listing(free, 16)}.",
        [("--id", name) for name in words or free],
    )


def _dates_in(head: Header, name: str) -> bool:
    """Whether a column's name and first cells both suggest dates."""
    named = re.search("date|time|period|year|quarter|month|week", key(name))
    return bool(named and (sample := head.sample(name)[:5]) and all(map(any_span, sample)))


def describe(layout: Layout) -> list[Note]:
    """How the table was understood, where that was not the plain way."""
    owner, roles, y = layout.owner, layout.roles, layout.options.y
    said = [f"Column {n!r} was split into {listing(parts)}." for n, parts in layout.packed.items()]
    named = {role: " with ".join(map(repr, names)) for role, names in roles.items() if names}
    if layout.units:
        said.append(
            f"{owner} has dates down and one column per unit ({listing(layout.units, 3)}); their "
            f"values are read as {y!r}."
        )
    elif layout.periods:
        variables = listing(map(repr, layout.periods))
        said.append(f"{owner} has one column per period; their values are read as {variables}.")
    if layout.header.nameless:
        keys = ", ".join(f"{role} is {name}" for role, name in named.items())
        said.append(
            f"{owner} has no header row, so its columns go by their places: {keys}, y is "
            f"{layout.values[y]!r}. Name others in that way with --id, --time, --region and --y."
        )
    elif layout.publisher:
        keys = ", ".join(f"{role} is {name}" for role, name in named.items())
        keys += f", y is {y!r}" * (layout.headline and not layout.periods)
        said.append(f"{owner} has {layout.publisher.name}'s layout: {keys}.")
    elif not (layout.units or layout.options.id) and key(layout.named("id")) not in ("", "zipcode"):
        said.append(f"Units are identified by {named['id']}. Name another column with --id.")
    elif len(roles["id"]) > 1:
        said.append(f"Units are identified by {named['id']}.")
    if len(roles["time"]) > 1:
        said.append(f"Dates are made from {named['time']}.")
    if not (roles["time"] or layout.periods):
        free = (name for name in layout.label_columns if name in layout.header.names)
        if dated := next((name for name in free if _dates_in(layout.header, name)), None):
            said.append(
                f"{owner} has no 'date' column, so it is one cross-section. If it is a panel, add "
                f"--time {shlex.quote(dated)}."
            )
    return [Note("layout", message) for message in said]


def unread(layout: Layout) -> list[Note]:
    """A note on the columns of a wide table that look like periods and were not read."""
    if not layout.periods:
        return []
    used = [*layout.period_columns, *layout.values.values(), *chain(*layout.roles.values())]
    return wide.unread_note(layout.names, used, layout.periods[layout.options.y])
