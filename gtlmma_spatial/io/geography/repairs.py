"""One valid geometry per id, in a known CRS."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..._support.notes import Note
from ..._support.text import count, key, listing
from ..._support.types import Array
from ..._support.undecided import Undecided
from ...errors import InputError
from ...spatial import lacks_crs, looks_like_degrees
from ..values.ids import ID_FIELDS, further_ids

PLANAR = "planar"
_STATE = re.compile(r"(state|st|country|cntr)(code|name|abbr)?(fp|fips)?(code)?([0-9]{2})?|stusps")


def _check_size(coordinates: Array, ids: pd.Index) -> None:
    if (huge := ~(np.abs(coordinates) < 1e15).all(axis=1)).any():
        raise InputError(
            f"The coordinates of {listing(ids[huge])} are too large for any place. Correct them."
        )


def _null_island(xy: Array, ids: pd.Series, degrees: bool) -> tuple[Array, list[Note]]:
    """Which points are failed geocodes: at 0, 0 and far from the rest, unlike a grid's corner."""
    zero = (xy == 0).all(axis=1)
    rest = xy[~zero & np.isfinite(xy).all(axis=1)]
    if zero.any() and len(rest):
        reach = 1.5 if degrees else np.hypot(*np.ptp(rest, axis=0))
        zero &= np.hypot(*rest.T).min() > reach
    found = tuple(ids[zero].dropna().unique())
    message = (
        f"Coordinates of 0, 0 mark a failed geocode, and were taken as missing for "
        f"{count(len(found), 'id')}: {listing(found)}."
    )
    return zero, [Note("null-island", message, ids=found)] * bool(found)


def refuse_scattered(geometry: Any, ids: pd.Series, fields: pd.DataFrame, used: pd.Series) -> None:
    """Refuse an id field whose codes recur in unconnected places, as county codes do by state.

    The islands of one unit lie apart too, but they agree in the other `fields`.
    """
    rows = ids.isin(used) & ids.duplicated(keep=False) & geometry.notna() & ~geometry.is_empty
    if not rows.any():
        return
    states = [name for name in fields if _STATE.fullmatch(key(name))]
    codes = [name for name in fields if key(name) in map(key, ID_FIELDS[:-2])] + further_ids(fields)
    for field in states or codes:
        pairs = pd.DataFrame({"id": ids, "other": fields[field]})[rows].dropna()
        pairs = pairs[~geometry[pairs.index].to_wkb().duplicated()]
        sizes = pairs.groupby("id")["other"].agg(["size", "nunique"])
        for unit in sizes.index[(sizes["size"] > 1) & (sizes["size"] == sizes["nunique"])]:
            group = pairs[pairs["id"] == unit]
            boxes = shapely.envelope(geometry[group.index].to_numpy())
            near = shapely.STRtree(boxes).query(boxes, "dwithin", shapely.length(boxes).max() / 4)
            if near.shape[1] == len(boxes) and (states or used.isin(sizes.index).mean() > 0.5):
                unique = [name for name in codes if fields[name].is_unique]
                raise InputError(
                    f"The shapes' {ids.name!r} is no id: {unit} stands for far-apart shapes with "
                    f"different {field} ({listing(group['other'], 3)}). Give the table and the "
                    "shapes a full code, with --id and --shape-id. Both take several columns, as "
                    f"in --shape-id {unique[0] if unique else f'{field},{ids.name}'}."
                )


def points(x: pd.Series, y: pd.Series, ids: pd.Series, crs: str | None) -> tuple[Any, list[Note]]:
    """One point per id, from columns of coordinates."""
    import geopandas as gpd

    xy = pd.DataFrame({"x": x, "y": y})
    failed, notes = _null_island(
        xy.to_numpy(), ids, crs != PLANAR and not (xy.abs() > 360).any(axis=None)
    )
    both = xy[~failed].dropna().groupby(ids)
    middle = both.median()
    _check_size(middle.to_numpy(), middle.index)
    if len(moving := middle.index[(both.max() - both.min()).max(axis=1) > 0]):
        message = f"The coordinates of {listing(moving)} vary between rows; the median was used."
        notes.append(Note("repaired", message, ids=tuple(moving)))
    # Swapped American coordinates land in Antarctica, if anywhere.
    odd = (middle["x"].abs() > 360) | ~middle["y"].between(-60, 90)
    if crs is None and odd.any():
        raise InputError(
            f"For {listing(middle.index[odd], 3)}, {x.name!r} and {y.name!r} are not a longitude "
            "and a latitude. Swap --lon and --lat, correct those rows, or give the --crs (or "
            "--crs planar)."
        )
    geometry = gpd.GeoSeries.from_xy(middle["x"], middle["y"], index=middle.index)
    return with_crs(geometry, crs or "EPSG:4326", "")[0], notes


def with_crs(geometry: Any, crs: str | None, owner: str) -> tuple[Any, list[Note]]:
    """The geometry with the CRS given, if any. Unlabelled degrees are refused."""
    from pyproj.exceptions import CRSError

    if crs is not None:
        try:
            return geometry.set_crs(None if crs == PLANAR else crs, allow_override=True), []
        except CRSError:
            raise InputError(
                f"Unknown CRS {crs!r}. Give one such as EPSG:4326, or {PLANAR}."
            ) from None
    if not lacks_crs(geometry):
        return geometry, []
    lack = f"{owner} has no CRS"
    if geometry.crs is not None:
        lack += f" (only {geometry.crs.name!r})"
        geometry = geometry.set_crs(None, allow_override=True)
    elif owner.lower().endswith((".shp", ".zip")):
        lack += f" ({Path(owner).stem}.prj is missing)"
    if looks_like_degrees(geometry):
        raise Undecided(
            f"{lack}, and its coordinates could be degrees. Pass --crs EPSG:4326 if they are "
            f"longitude and latitude, or --crs {PLANAR} if not.",
            [("--crs", "EPSG:4326"), ("--crs", PLANAR)],
        )
    return geometry, [Note("crs", f"{lack}, so its coordinates are taken as planar.")]


def cleaned(geometry: Any, ids: pd.Series, crs: str | None, owner: str) -> tuple[Any, list[Note]]:
    """Drop what is empty, repair what is invalid, and join the rows that share an id."""
    notes = []

    def note(kind: str, marked: Any, text: str) -> None:
        if found := tuple(dict.fromkeys(geometry.index[marked])):
            notes.append(
                Note(kind, text.format(count(len(found), "id"), listing(found)), ids=found)
            )

    if (nameless := ids.isna().to_numpy()).any():
        notes.append(
            Note(
                "no-id",
                f"Dropped the shapes in rows {listing(ids.index[nameless])}, which have no id.",
            )
        )
    geometry = geometry.set_axis(pd.Index(ids))[~nameless].force_2d()
    bounds = geometry.bounds.to_numpy()
    blank = ~np.isfinite(bounds).all(axis=1)
    _check_size(bounds[~blank], geometry.index[~blank])
    spots = np.where((geometry.geom_type == "Point").to_numpy()[:, None], bounds[:, :2], np.nan)
    degrees = crs != PLANAR and geometry.crs is not None and geometry.crs.is_geographic
    if np.isfinite(spots[~blank]).all():
        failed, found = _null_island(spots, geometry.index.to_series(), degrees)
        notes += found
    else:
        failed = np.zeros(len(blank), dtype=bool)
    note(
        "no-geometry",
        blank & ~geometry.index.isin(geometry.index[~blank]),
        "No geometry for {}: {}.",
    )
    geometry = geometry[~(blank | failed)]
    if not geometry.index.is_unique:  # a panel repeats each unit's shape
        geometry = geometry[
            ~pd.MultiIndex.from_arrays([geometry.index, geometry.to_wkb()]).duplicated()
        ]
    if (broken := ~geometry.is_valid.to_numpy()).any():
        note("repaired", broken, "Repaired the invalid geometry of {}: {}.")
        geometry = geometry.copy()
        geometry[broken] = shapely.make_valid(geometry[broken].to_numpy(), method="structure")
    if (parts := geometry.index.duplicated(keep=False)).any():
        note("dissolved", parts, "Joined the several rows of {}: {}.")
        joined = geometry[parts].to_frame("geometry").dissolve(level=0).geometry
        geometry = pd.concat([geometry[~parts], joined])
    geometry, assumed = with_crs(geometry, crs, owner)
    if geometry.crs is not None and geometry.crs.is_geographic:
        edges = geometry.bounds
        if (torn := (edges["minx"] < -360) & (edges["maxx"].abs() <= 360)).any():
            raise InputError(
                f"{owner}: a corner of {listing(geometry.index[torn])} has no possible longitude. "
                "Correct it, or give the right --crs."
            )
    return geometry, notes + assumed
