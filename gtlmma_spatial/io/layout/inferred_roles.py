"""Roles that no option names."""

from dataclasses import replace
from itertools import chain

from ..._support.text import suggestion
from ...errors import InputError
from ..publishers import PROPERTY
from ..values.ids import further_ids
from . import guesses
from .columns import require_column
from .composites import time_columns
from .header import unnamed
from .key_columns import _USUAL, _role
from .orientation import _units_across
from .table_layout import Layout


def _by_place(layout: Layout) -> Layout:
    """The layout of a table without a header: an id, then dates, then values, unless told."""
    options, names, owner = layout.options, layout.names, layout.owner
    roles = {role: _role(layout, role, []) for role in _USUAL}
    values = {name: require_column(names, name, owner, "--x") for name in (*options.x, *options.keep)}
    y = require_column(names, options.y, owner, "--y") if unnamed(options.y) else None
    taken = {y, *values.values(), *chain(*roles.values())}
    free = [name for name in names if name not in taken]
    few = len(free) <= 6  # among more, a guess is too likely to be wrong
    roles["time"] = roles["time"] or guesses.guess_time_columns(layout.header, free)
    free = [name for name in free if name not in roles["time"]]
    if few and roles["time"]:
        roles["id"] = roles["id"] or free[:1]
        last = max(map(names.index, roles["id"] + roles["time"]))
        y = y or next(
            iter(guesses.list_numeric_columns(layout.header, [n for n in free if names.index(n) > last])), None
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
        time = time or theirs("time") or time_columns(names) or guesses.guess_time_columns(header, free)
    free = [name for name in free if name not in time]
    numbers = guesses.list_numeric_columns(header, free)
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
