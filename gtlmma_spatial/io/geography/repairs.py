"""Turn raw shapes or coordinates into one valid geometry for each id, in a known CRS.

Throughout, `geometry` is a GeoSeries, `crs` is what the user gave as --crs, and `owner` is how
messages refer to the file.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.notes import Note
from ..._support.text import format_count, format_list, normalise_name
from ..._support.types import Array
from ...errors import InputError
from ...spatial import lacks_crs, looks_like_degrees
from ..values.ids import ID_FIELDS, find_further_id_columns

PLANAR = "planar"
_STATE_FIELD = re.compile(
    r"(state|st|country|cntr)(code|name|abbr)?(fp|fips)?(code)?([0-9]{2})?|stusps"
)
_OFFICIAL_ID_FIELDS = {normalise_name(name) for name in ID_FIELDS} - {
    "polyid",
    "id",
}  # those may count rows
_MAX_COORDINATE = 1e15
_MAX_LONGITUDE = 360  # some files count from 0 to 360
_MIN_LATITUDE = -60  # swapped American coordinates land in Antarctica, if anywhere
_OPEN_SEA_DEGREES = 1.5  # there is no land this near to longitude 0, latitude 0


def build_points(
    x: pd.Series, y: pd.Series, ids: pd.Series, crs: str | None
) -> tuple[Any, list[Note]]:
    """Build a GeoSeries with each id's median point, from the coordinates and id of each row.

    Without a `crs`, `x` and `y` must be a longitude and a latitude.
    """
    import geopandas as gpd

    coordinates = pd.DataFrame({"x": x, "y": y})
    in_degrees = crs != PLANAR and not (coordinates.abs() > _MAX_LONGITUDE).any(axis=None)
    failed, notes = _find_failed_geocodes(coordinates.to_numpy(), ids, in_degrees)
    by_id = coordinates[~failed].dropna().groupby(ids)
    medians = by_id.median()
    _check_magnitude(medians.to_numpy(), medians.index)
    varying = medians.index[(by_id.max() - by_id.min()).max(axis=1) > 0]
    if len(varying):
        message = (
            f"The coordinates of {format_list(varying)} vary between rows; the median was used."
        )
        notes.append(Note("repaired", message, ids=tuple(varying)))

    impossible = (medians["x"].abs() > _MAX_LONGITUDE) | ~medians["y"].between(_MIN_LATITUDE, 90)
    if crs is None and impossible.any():
        raise InputError(
            f"For {format_list(medians.index[impossible], 3)}, {x.name!r} and {y.name!r} are not a "
            "longitude and a latitude. Swap --lon and --lat, correct those rows, or give the --crs "
            "(or --crs planar)."
        )
    geometry = gpd.GeoSeries.from_xy(medians["x"], medians["y"], index=medians.index)
    return _override_crs(geometry, crs or "EPSG:4326"), notes


def clean_shapes(
    geometry: Any, ids: pd.Series, crs: str | None, owner: str
) -> tuple[Any, list[Note]]:
    """Drop what is empty, repair what is invalid, and join the rows that share an id.

    `geometry` and `ids` have an entry for each row. The result is a GeoSeries indexed by id.
    """
    notes = []
    lacks_id = ids.isna().to_numpy()
    if lacks_id.any():
        message = (
            f"Dropped the shapes in rows {format_list(ids.index[lacks_id])}, which have no id."
        )
        notes.append(Note("no-id", message))
    geometry = geometry.set_axis(pd.Index(ids))[~lacks_id].force_2d()
    geometry, empty_notes = _drop_empty_shapes(geometry, crs)
    notes += empty_notes
    if not geometry.index.is_unique:  # a panel repeats each unit's shape
        id_and_shape = pd.MultiIndex.from_arrays([geometry.index, geometry.to_wkb()])
        geometry = geometry[~id_and_shape.duplicated()]

    invalid = ~geometry.is_valid.to_numpy()
    if invalid.any():
        opening = "Repaired the invalid geometry of"
        notes.append(_describe_ids("repaired", opening, geometry.index[invalid]))
        geometry = geometry.copy()
        geometry[invalid] = shapely.make_valid(geometry[invalid].to_numpy(), method="structure")

    is_part = geometry.index.duplicated(keep=False)
    if is_part.any():
        opening = "Joined the several rows of"
        notes.append(_describe_ids("dissolved", opening, geometry.index[is_part]))
        dissolved = geometry[is_part].to_frame("geometry").dissolve(level=0).geometry
        geometry = pd.concat([geometry[~is_part], dissolved])

    geometry, crs_notes = _settle_crs(geometry, crs, owner)
    _check_longitudes(geometry, owner)
    return geometry, notes + crs_notes


def _drop_empty_shapes(geometry: Any, crs: str | None) -> tuple[Any, list[Note]]:
    """Drop the rows without a shape and, if all the shapes are points, the failed geocodes."""
    ids = geometry.index
    bounds = geometry.bounds.to_numpy()  # (rows, 4): the least x and y, then the greatest
    empty = ~np.isfinite(bounds).all(axis=1)
    _check_magnitude(bounds[~empty], ids[~empty])

    failed = np.zeros(len(ids), dtype=bool)
    notes: list[Note] = []
    is_point = (geometry.geom_type == "Point").to_numpy()
    if is_point[~empty].all():
        coordinates = np.where(is_point[:, None], bounds[:, :2], np.nan)
        in_degrees = crs != PLANAR and geometry.crs is not None and geometry.crs.is_geographic
        failed, notes = _find_failed_geocodes(coordinates, ids.to_series(), in_degrees)
    shapeless_ids = ids[~ids.isin(ids[~empty])]
    if len(shapeless_ids):
        notes.append(_describe_ids("no-geometry", "No geometry for", shapeless_ids))
    return geometry[~(empty | failed)], notes


def _find_failed_geocodes(
    coordinates: Array, ids: pd.Series, in_degrees: bool
) -> tuple[Array, list[Note]]:
    """Mark the points that lie at 0, 0 and far from the rest, unlike the corner of a grid.

    `coordinates` has shape (rows, 2), and `ids` and the marks have shape (rows,).
    """
    failed = (coordinates == 0).all(axis=1)
    other_points = coordinates[~failed & np.isfinite(coordinates).all(axis=1)]
    if failed.any() and len(other_points):
        diagonal = np.hypot(*np.ptp(other_points, axis=0))
        gap_to_origin = np.hypot(*other_points.T).min()
        failed &= gap_to_origin > (_OPEN_SEA_DEGREES if in_degrees else diagonal)
    failed_ids = ids[failed].dropna()
    if not len(failed_ids):
        return failed, []
    opening = "Coordinates of 0, 0 mark a failed geocode, and were taken as missing for"
    return failed, [_describe_ids("null-island", opening, failed_ids)]


def _describe_ids(kind: str, opening: str, ids: pd.Index | pd.Series) -> Note:
    """Write a note of this kind, in which the `opening` is followed by "2 ids: a, b."."""
    distinct_ids = tuple(dict.fromkeys(ids))
    message = f"{opening} {format_count(len(distinct_ids), 'id')}: {format_list(distinct_ids)}."
    return Note(kind, message, ids=distinct_ids)


def _check_magnitude(coordinates: Array, ids: pd.Index) -> None:
    """Refuse the ids whose coordinates, of shape (ids, any number), are absurdly large."""
    too_large = ~(np.abs(coordinates) < _MAX_COORDINATE).all(axis=1)
    if too_large.any():
        raise InputError(
            f"The coordinates of {format_list(ids[too_large])} are too large for any place. "
            "Correct them."
        )


def _check_longitudes(geometry: Any, owner: str) -> None:
    """Refuse shapes in degrees that have a possible eastern edge and an impossible western one."""
    if geometry.crs is None or not geometry.crs.is_geographic:
        return
    bounds = geometry.bounds
    torn = (bounds["minx"] < -_MAX_LONGITUDE) & (bounds["maxx"].abs() <= _MAX_LONGITUDE)
    if torn.any():
        raise InputError(
            f"{owner}: a corner of {format_list(geometry.index[torn])} has no possible longitude. "
            "Correct it, or give the right --crs."
        )


def _override_crs(geometry: Any, crs: str) -> Any:
    """Label the geometry with a CRS, or with none for "planar". No coordinate changes."""
    from pyproj.exceptions import CRSError

    try:
        return geometry.set_crs(None if crs == PLANAR else crs, allow_override=True)
    except CRSError:
        raise InputError(f"Unknown CRS {crs!r}. Give one such as EPSG:4326, or {PLANAR}.") from None


def _settle_crs(geometry: Any, crs: str | None, owner: str) -> tuple[Any, list[Note]]:
    """Use the user's CRS, or else the file's, or else a plane. Unlabelled degrees are refused."""
    if crs is not None:
        return _override_crs(geometry, crs), []
    if not lacks_crs(geometry):
        return geometry, []
    problem = f"{owner} has no CRS"
    if geometry.crs is not None:
        problem += f" (only {geometry.crs.name!r})"
        geometry = _override_crs(geometry, PLANAR)
    elif owner.lower().endswith((".shp", ".zip")):
        problem += f" ({Path(owner).stem}.prj is missing)"
    if looks_like_degrees(geometry):
        raise AmbiguousInputError(
            f"{problem}, and its coordinates could be degrees. Pass --crs EPSG:4326 if they are "
            f"longitude and latitude, or --crs {PLANAR} if not.",
            [("--crs", "EPSG:4326"), ("--crs", PLANAR)],
        )
    return geometry, [Note("crs", f"{problem}, so its coordinates are taken as planar.")]


def refuse_scattered_ids(
    geometry: Any, ids: pd.Series, fields: pd.DataFrame, used_ids: pd.Series
) -> None:
    """Refuse an id field whose codes recur in unconnected places, as county codes do by state.

    The islands of one unit lie apart too, but they agree in their state and their other codes.

    Parameters
    ----------
    geometry : GeoSeries
    ids : Series
    fields : DataFrame
        The shape, the id and the other columns of each of the file's rows.
    used_ids : Series
        The distinct ids that the table needs. Only those are checked.
    """
    suspect = ids.isin(used_ids) & ids.duplicated(keep=False)
    suspect &= geometry.notna() & ~geometry.is_empty
    if not suspect.any():
        return
    state_fields = [name for name in fields if _STATE_FIELD.fullmatch(normalise_name(name))]
    code_fields = [name for name in fields if normalise_name(name) in _OFFICIAL_ID_FIELDS]
    code_fields += find_further_id_columns(fields)
    for field in state_fields or code_fields:
        parts = pd.DataFrame({"id": ids, "value": fields[field]})[suspect].dropna()
        parts = parts[~geometry[parts.index].to_wkb().duplicated()]
        counts = parts.groupby("id")["value"].agg(["size", "nunique"])
        # Another code is weaker evidence than a state, so most of the ids must recur.
        if not (state_fields or used_ids.isin(counts.index).mean() > 0.5):
            continue
        all_parts_differ = (counts["size"] > 1) & (counts["size"] == counts["nunique"])
        for unit in counts.index[all_parts_differ]:
            unit_parts = parts[parts["id"] == unit]
            if _lie_far_apart(geometry[unit_parts.index]):
                unique_fields = [name for name in code_fields if fields[name].is_unique]
                full_id = unique_fields[0] if unique_fields else f"{field},{ids.name}"
                raise InputError(
                    f"The shapes' {ids.name!r} is no id: {unit} stands for far-apart shapes with "
                    f"different {field} ({format_list(unit_parts['value'], 3)}). Give the table "
                    "and the shapes a full code, with --id and --shape-id. Both take several "
                    f"columns, as in --shape-id {full_id}."
                )


def _lie_far_apart(geometry: Any) -> bool:
    """Tell whether every two shapes are further apart than a side of the largest bounding box."""
    boxes = shapely.envelope(geometry.to_numpy())
    mean_side = shapely.length(boxes).max() / 4
    near_pairs = shapely.STRtree(boxes).query(boxes, "dwithin", mean_side)  # (2, pairs)
    return bool(near_pairs.shape[1] == len(boxes))  # each box is near itself
