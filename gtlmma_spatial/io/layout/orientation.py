"""Whether periods or units run across."""

import difflib
import re
from dataclasses import replace

from ..._support.text import as_names
from ..values.ids import ID_FIELDS
from . import wide
from .composites import time_columns, find_year_column
from .header import Header, unnamed
from .key_columns import _role
from .table_layout import Layout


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
    first, year = as_names(layout.options.time or "date")[0], find_year_column(names)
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
