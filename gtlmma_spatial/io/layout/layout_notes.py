"""Notes on a layout."""

import re
import shlex
from itertools import chain

from ..._support.notes import Note
from ..._support.text import key, listing
from ...dates.forms import any_span
from . import wide
from .header import Header
from .table_layout import Layout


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
