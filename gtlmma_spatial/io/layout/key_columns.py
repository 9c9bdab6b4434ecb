"""The columns of the id, region and time."""

from collections.abc import Sequence

from ..._support.text import as_names, key, listing
from ..._support.undecided import Undecided
from ..values.annotations import is_value
from ..values.ids import ID_FIELDS, further_ids
from .columns import find, several
from .table_layout import Layout

_USUAL = {"id": ["zipcode", *ID_FIELDS], "region": ["city"], "time": ["date"]}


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
