r"""Matching the user's options to a table's header, to find what each column holds.

The *roles* are "id", "region" and "time": the keys of a row. A *packed* column holds several
labels with commas between, as Eurostat's "unit,geo\time" does. `likely_id` is the id column that
a neighbour file names, if there is such a file.
"""

import re
from dataclasses import replace

from ..._support.text import as_names
from ...errors import InputError
from ..options import ReadOptions, name_table
from ..publishers import AUTO, PUBLISHERS, Publisher
from ..values.ids import find_further_id_columns
from .columns import find_coordinate_columns, require_column
from .compound_keys import find_fips_columns
from .header import Header, LoadRequest
from .inferred_roles import complete_headerless_layout, complete_joined_layout
from .key_columns import ROLES, USUAL_NAMES, find_fallback_id, find_role_columns
from .missing_options import describe_missing_response
from .orientation import detect_periods_across, detect_units_across
from .table_layout import TableLayout
from .wide import find_period_columns

_DEFAULT_RESPONSE = "price"
_NIXTLA_COLUMNS = {"id": "unique_id", "time": "ds", "y": "y"}
"""The names that statsforecast and mlforecast give to a long table's columns."""
_COMMON_WORDS = ("region", "frequency", "last_updated")  # too common in titles to mark a header
_PACKED_NAME = re.compile(r"\w+(,\w+)*\\\w+|\w+(,\w+)+")  # unit,geo\time or unit,geo


def build_load_request(options: ReadOptions, likely_id: str | None) -> LoadRequest:
    """Tell a format's reader how to recognise the header, and which columns the options need."""
    hints = [options.y, *options.x]
    for role in ROLES:
        hints.append(USUAL_NAMES[role][0])
        for name in as_names(getattr(options, role)):
            hints.append(name)
            if "\\" not in name:  # so that it may be a list, as "state,county" is
                hints += name.split(",")
    for publisher in PUBLISHERS:
        hints += [name for name in publisher.telltale_columns if name not in _COMMON_WORDS]

    def select_columns(header: Header) -> list[str]:
        return find_layout(header, options, likely_id).list_columns_to_load()

    return LoadRequest(select_columns, hints, options.na_values)


def find_layout(header: Header, options: ReadOptions, likely_id: str | None) -> TableLayout:
    """Find the column for everything that the options ask, or raise InputError if one lacks."""
    layout = _start_layout(header, options)
    layout = detect_periods_across(layout)
    layout = _apply_publisher_defaults(layout)
    if options.is_joined:
        return complete_joined_layout(layout)
    layout = _apply_nixtla_defaults(layout)
    filter_columns = [
        require_column(layout.names, str(name), layout.table_name, "--where")
        for name in options.where
    ]
    if header.nameless:
        return complete_headerless_layout(layout)
    units_layout = detect_units_across(layout, filter_columns)
    if units_layout:
        return units_layout
    return _complete_layout_by_name(layout, likely_id)


def _start_layout(header: Header, options: ReadOptions) -> TableLayout:
    """Begin a layout with what holds for a table of any shape: its names, coordinates and codes."""
    packed = _find_packed_columns(header)
    names = []
    for name in header.names:
        names += packed.get(name, [name])

    coordinates = []
    if options.shapes is None and (options.lon or not options.places):
        owner = name_table(options.table)
        coordinates = find_coordinate_columns(header.names, options.lon, options.lat, owner)

    has_automatic_regions = options.region == AUTO and AUTO not in names
    if has_automatic_regions:
        options = replace(options, region=None)
    fips = find_fips_columns(header)
    return TableLayout(
        options,
        header,
        names,
        packed,
        coordinates,
        fips,
        has_automatic_regions=has_automatic_regions,
    )


def _find_packed_columns(header: Header) -> dict[str, list[str]]:
    r"""Map each packed column to its parts' names, as "unit,geo\time" to ["unit", "geo"].

    A name without the backslash counts only as the first of a table with periods across.
    """
    packed = {}
    for name in header.names:
        if not _PACKED_NAME.fullmatch(name):
            continue
        if "\\" not in name and not (name == header.names[0] and find_period_columns(header.names)):
            continue
        parts = name.partition("\\")[0].split(",")
        parts_are_new = set(parts).isdisjoint(header.names)
        cells_fit = all(text.count(",") == len(parts) - 1 for text in header.sample(name))
        if parts_are_new and cells_fit:
            packed[name] = parts
    return packed


def _recognise_publisher(layout: TableLayout) -> Publisher | None:
    """Find the first publisher whose telltale columns the table has."""
    for publisher in PUBLISHERS:
        has_columns = all(layout.find_column(name) for name in publisher.telltale_columns)
        if has_columns and (layout.periods or not publisher.wide):
            return publisher
    return None


def _apply_publisher_defaults(layout: TableLayout) -> TableLayout:
    """Copy the layout with the table's publisher, if any, and with its regions and response.

    The publisher's response is taken if the user named none and there is no column "price".
    """
    options = layout.options
    publisher = _recognise_publisher(layout)
    if publisher and publisher.refusal:
        raise InputError(f"{layout.table_name} cannot be read as a panel. {publisher.refusal}")
    layout = replace(layout, publisher=publisher, reads_headline_series=bool(layout.periods))
    # Release 0.2.0 read such a file only with --id, and as one region.
    if publisher and publisher.region == AUTO and not (options.id or options.region):
        layout = replace(layout, has_automatic_regions=True)

    publishers_y = layout.find_publisher_column("y")
    if not publishers_y or options.y != _DEFAULT_RESPONSE:
        return layout
    if layout.find_column(_DEFAULT_RESPONSE) or options.main_table_roles:
        return layout
    return replace(layout, options=replace(options, y=publishers_y), reads_headline_series=True)


def _apply_nixtla_defaults(layout: TableLayout) -> TableLayout:
    """Copy the layout with unique_id, ds and y in the roles that nothing else would take."""
    options = layout.options
    if not set(_NIXTLA_COLUMNS.values()) <= set(layout.names):
        return layout
    if options.y == _DEFAULT_RESPONSE and not layout.find_column(_DEFAULT_RESPONSE):
        options = replace(options, y=_NIXTLA_COLUMNS["y"])
    if options.y != _NIXTLA_COLUMNS["y"]:
        return layout
    if not options.id and not layout.find_column("zipcode"):
        options = replace(options, id=_NIXTLA_COLUMNS["id"])
    if not options.time and not layout.find_column("date"):
        options = replace(options, time=_NIXTLA_COLUMNS["time"])
    return replace(layout, options=options)


def _complete_layout_by_name(layout: TableLayout, likely_id: str | None) -> TableLayout:
    """Fill in the `values` and `roles` of a table that is long or has periods across."""
    options = layout.options
    values = {}
    for name in (*options.x, options.y):
        if name in layout.periods:
            continue
        if name == options.y and not layout.find_column(name):
            raise describe_missing_response(layout)
        values[name] = require_column(layout.names, name, layout.table_name, "--x")
    candidates = [name for name in layout.names if name not in values.values()]
    for name in options.keep:  # these stay candidates, since a model may group by a key
        values[name] = require_column(layout.names, name, layout.table_name, "the model")

    roles = {
        "id": find_role_columns(layout, "id", candidates, likely_id),
        "region": find_role_columns(layout, "region", candidates),
        "time": find_role_columns(layout, "time", candidates),
    }
    spare_id = layout.fips or find_further_id_columns(candidates)[:1]
    layout = replace(layout, value_columns=values, roles=roles, spare_id=spare_id)
    needs_id = roles["time"] or layout.periods or options.shapes is not None
    if needs_id and not roles["id"]:
        return layout.replace_roles(id=find_fallback_id(layout, candidates))
    return layout
