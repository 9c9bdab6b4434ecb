"""Settle the units' ids, and find their shapes in a file or in the table's own columns.

A table's *places* are a list of its columns: its geometry, or its two coordinates, or none.
"""

import re
from typing import Any, NamedTuple

import pandas as pd

from ..._support.notes import Note
from ..._support.text import as_names
from ..layout.compound_keys import list_id_spellings
from ..layout.table_layout import TableLayout
from ..values.cells import to_labels
from ..values.ids import (
    holds_zips,
    list_distinct_ids,
    restore_leading_zeros,
    tidy_ids,
    unify_spellings,
)
from .repairs import build_points, clean_shapes
from .shape_matching import match_shapes
from .shapes import ShapeFile


class IdentifiedUnits(NamedTuple):
    """The ids as the panel is to have them.

    Attributes
    ----------
    ids : Series
        Each row's id, named by its columns, which the shapes may have chosen anew.
    are_zips : bool
    shapes : GeoSeries or None
        By id, if there is a file of shapes.
    notes : list of Note
    """

    ids: pd.Series
    are_zips: bool
    shapes: Any
    notes: list[Note]


def build_table_shapes(
    places: list[pd.Series], ids: pd.Series, layout: TableLayout
) -> tuple[Any, list[Note]]:
    """Build a GeoSeries by id from each row's place and id, or None if there are no `places`."""
    if not places:
        return None, []
    ids = ids.rename("id")
    if len(places) == 2:
        return build_points(places[0], places[1], ids, layout.options.crs)
    return clean_shapes(places[0], ids, layout.options.crs, layout.table_name)


def identify_units(
    rows: pd.DataFrame, keys: pd.DataFrame, places: list[pd.Series], layout: TableLayout
) -> IdentifiedUnits:
    """Give the ids their final spelling, and match them with the file of shapes if there is one.

    Parameters
    ----------
    rows : DataFrame
        The table's raw columns.
    keys : DataFrame
        Each row's "id" as it is written, its "region" and any "time".
    places : list of Series
        The rows' geometry or coordinates, which can show that the ids are not American.
    layout : TableLayout
    """
    options = layout.options
    column = layout.format_role("id")
    written_ids = keys["id"].rename(column)
    are_zips = len(layout.roles["id"]) == 1 and (
        holds_zips(written_ids) or _has_publishers_zips(rows, layout)
    )
    file = None if options.shapes is None else _open_shape_file(layout)
    file_ids = list_distinct_ids(file.keys[0]) if file and file.keys else []
    ids, notes = unify_spellings(
        keys.assign(id=tidy_ids(written_ids, are_zips)), column, set(file_ids)
    )
    ids = ids.rename(column)

    shapes = None
    if file:
        # ZIPs go in as written, since leading zeros would hide that they are three-digit prefixes.
        ids_to_match = written_ids if are_zips and not notes else ids
        other_keys = _list_other_keys(rows, layout)
        match, match_notes = match_shapes(ids_to_match, are_zips, other_keys, file, not options.id)
        ids = match.table_ids
        are_zips = match.are_zips
        shapes, shape_notes = file.build_shapes(match.shape_ids, options.crs, ids.drop_duplicates())
        notes += match_notes + shape_notes
    elif not (are_zips or options.neighbours):
        ids, padding_notes = restore_leading_zeros(ids)
        notes += padding_notes

    if are_zips and _are_all_short(written_ids, file_ids):
        # Only the column's name says that these numbers are ZIPs.
        geometry = shapes if file else build_table_shapes(places, ids, layout)[0]
        if _lies_abroad(geometry):
            if shapes is not None:
                shapes = shapes.rename(dict(zip(ids, written_ids, strict=True)))
            return IdentifiedUnits(written_ids, False, shapes, notes)
        message = (
            f"{column!r} was taken for ZIPs that have lost their leading zeros, so "
            f"{written_ids.iloc[0]} is {ids.iloc[0]}. To keep the ids as they are, rename it."
        )
        notes.append(Note("ids", message))
    return IdentifiedUnits(ids, are_zips, shapes, notes)


def _has_publishers_zips(rows: pd.DataFrame, layout: TableLayout) -> bool:
    """Tell whether the publisher's layout says that the ids are ZIPs."""
    if layout.roles["id"] != [layout.find_publisher_column("zips")]:
        return False
    level_column = layout.find_publisher_column("level")
    return not level_column or bool(to_labels(rows[level_column]).str.lower().isin(["zip"]).any())


def _open_shape_file(layout: TableLayout) -> ShapeFile:
    """Read the file of --shapes, with the table's id columns as hints for its id field."""
    options = layout.options
    id_columns = layout.roles["id"]
    is_users_column = options.id and len(id_columns) == 1 and not layout.publisher
    return ShapeFile(
        options.shapes,
        options.shape_id,
        likely_fields=id_columns if is_users_column else [],
        table_id_columns=[] if is_users_column else id_columns,
        lon=options.lon,
        lat=options.lat,
        encoding=options.encoding,
        layer=options.layer,
    )


def _list_other_keys(rows: pd.DataFrame, layout: TableLayout) -> list[pd.Series]:
    """List further columns that identify the rows' units, by which their shapes may be keyed."""
    id_columns = layout.roles["id"]
    other_keys = list_id_spellings(rows, id_columns)[1:] if id_columns else []
    if layout.unit_columns:
        return [*other_keys, to_labels(rows["alias"])]
    for columns in (layout.fips, as_names(layout.find_publisher_column("serial"))):
        if columns and list(columns) != id_columns:
            other_keys += list_id_spellings(rows, columns)[:1]
    return other_keys


def _are_all_short(table_ids: pd.Series, file_ids: list[str]) -> bool:
    """Tell whether neither the table nor the file of shapes has an id as long as a ZIP."""
    table_is_short = all(re.fullmatch("[0-9]{1,4}", text) for text in list_distinct_ids(table_ids))
    return table_is_short and all(len(text) <= 4 for text in file_ids)


def _lies_abroad(geometry: Any) -> bool:
    """Tell whether the first shape lies where there are no ZIPs. False if that is not known."""
    if geometry is None or not len(geometry) or geometry.crs is None or geometry.crs.is_engineering:
        return False
    lon, lat, _, _ = geometry[:1].to_crs("EPSG:4326").total_bounds
    # ZIPs reach east to the Virgin Islands, west to Palau, and south to American Samoa.
    in_old_world = -50 < lon < 130 and abs(lat) > 10
    return bool(in_old_world or lat < -15)
