"""Which column plays which role, in a long table or a wide one."""

from dataclasses import replace

from ..._support.text import as_names
from ..options import Options, name_of
from ..publishers import AUTO, PUBLISHERS
from ..values.ids import further_ids
from .columns import coordinate_columns, require_column
from .composites import fips_columns
from .header import Header, Wanted
from .inferred_roles import _by_place, _joined
from .key_columns import _USUAL, _role, _some_id
from .orientation import _packed, _periods, _units_across
from .table_layout import Layout

__all__ = ["Layout", "find_layout", "wanted"]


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
    filters = [require_column(names, str(name), owner, "--where") for name in options.where]
    if header.nameless:
        return _by_place(layout)
    if across := _units_across(layout, filters):
        return across
    values = {
        name: require_column(names, name, owner, "--y" if name == options.y else "--x")
        for name in (*options.x, options.y)
        if name not in layout.periods
    }
    free = [name for name in names if name not in values.values()]
    values |= {name: require_column(names, name, owner, "the model") for name in options.keep}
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
