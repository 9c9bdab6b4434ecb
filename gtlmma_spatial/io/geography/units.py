"""A table's units, matched to a file of shapes or placed by the table's own columns."""

import re
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import as_names
from ..layout.composites import id_spellings
from ..layout.roles import Layout
from ..values.cells import labels
from ..values.ids import distinct, holds_zips, one_spelling, padded, tidy
from .matching import abroad, join_shapes
from .repairs import cleaned, points
from .shapes import ShapeFile


def own_shapes(places: list[pd.Series], ids: pd.Series, layout: Layout) -> tuple[Any, list[Note]]:
    """The shapes by id that the table's `places` give: its geometry, or two coordinates."""
    ids = ids.rename("id")
    if len(places) == 2:
        return points(places[0], places[1], ids, layout.options.crs)
    return cleaned(places[0], ids, layout.options.crs, layout.owner) if places else (None, [])


def _published_zips(rows: pd.DataFrame, layout: Layout) -> bool:
    """Whether the publisher's layout says that the ids are ZIPs."""
    if layout.roles["id"] != [layout.published("zips")]:
        return False
    level = layout.published("level")
    return not level or bool(labels(rows[level]).str.lower().isin(["zip"]).any())


def _other_keys(rows: pd.DataFrame, layout: Layout) -> list[pd.Series]:
    """Further ways to identify the units, by which their shapes may be keyed."""
    found = id_spellings(rows, layout.roles["id"])[1:] if layout.roles["id"] else []
    for columns in (layout.fips, as_names(layout.published("serial"))):
        if columns and list(columns) != layout.roles["id"] and not layout.units:
            found += id_spellings(rows, columns)[:1]
    return [*found, labels(rows["alias"])] if layout.units else found


def _shape_file(layout: Layout) -> ShapeFile:
    options, id = layout.options, layout.roles["id"]
    likely, joint = (id, []) if options.id and len(id) == 1 and not layout.publisher else ([], id)
    how = {name: getattr(options, name) for name in ("lon", "lat", "layer", "encoding")}
    return ShapeFile(options.shapes, options.shape_id, likely, joint=joint, **how)


def identify(
    rows: pd.DataFrame, keys: pd.DataFrame, places: list[pd.Series], layout: Layout
) -> tuple[pd.Series, bool, Any, list[Note]]:
    """The ids as the panel is to have them, whether they are ZIPs, and any file's shapes by id.

    The ids are named by their columns, which the shapes may have chosen anew.
    """
    name, shapes = layout.named("id"), None
    written = keys["id"].rename(name)
    zips = len(layout.roles["id"]) == 1 and (holds_zips(written) or _published_zips(rows, layout))
    file = None if layout.options.shapes is None else _shape_file(layout)
    theirs = distinct(file.keys[0]) if file and file.keys else []
    ids, notes = one_spelling(keys.assign(id=tidy(written, zips)), name, set(theirs))
    ids = ids.rename(name)
    if file:
        ours = ids if notes or not zips else written
        join, said = join_shapes(ours, zips, _other_keys(rows, layout), file, not layout.options.id)
        ids, zips = join.ours, join.zips
        shapes, found = file.geometry(join.theirs, layout.options.crs, ids.drop_duplicates())
        notes += said + found
    elif not (zips or layout.options.neighbours):
        ids, said = padded(ids)
        notes += said
    short = zips and all(re.fullmatch("[0-9]{1,4}", text) for text in distinct(written))
    if not short or any(len(text) > 4 for text in theirs):
        return ids, zips, shapes, notes
    # Only the column's name says that these short numbers are ZIPs.
    if abroad(shapes if file else own_shapes(places, ids, layout)[0]):
        shapes = None if shapes is None else shapes.rename(dict(zip(ids, written, strict=True)))
        return written, False, shapes, notes
    message = (
        f"{name!r} was taken for ZIPs that have lost their leading zeros, so {written.iloc[0]} is "
        f"{ids.iloc[0]}. To keep the ids as they are, rename it."
    )
    return ids, zips, shapes, [*notes, Note("ids", message)]
