"""One valid geometry per id, from any geographic file or table of points."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .._support.notes import Note, warn
from .._support.text import count, listing
from .._support.types import PathLike
from ..errors import InputError
from ..spatial import lacks_crs, looks_like_degrees
from .columns import find, require
from .headers import Wanted, unnamed
from .ids import ID_FIELDS, holds_zips, tidy
from .numbers import NumberParser
from .tables import Table, name_of, read_table

LONGITUDES = ("INTPTLONG", "longitude", "lon", "lng", "long")
LATITUDES = ("INTPTLAT", "latitude", "lat")
PLANAR = "planar"


def coordinate_columns(
    header: Sequence[str], lon: str | None, lat: str | None, owner: str
) -> list[str]:
    """The longitude and latitude columns: those named, or the usual ones, or none."""
    if bool(lon) != bool(lat):
        raise InputError("Give both --lon and --lat.")
    if lon and lat:
        return [require(header, lon, owner, "--lon"), require(header, lat, owner, "--lat")]
    found = [find(header, LONGITUDES, owner), find(header, LATITUDES, owner)]
    return [name for name in found if name] if all(found) else []


def points(x: pd.Series, y: pd.Series, ids: pd.Series, crs: str | None) -> tuple[Any, list[Note]]:
    """One point per id, from columns of coordinates."""
    import geopandas as gpd

    both = pd.DataFrame({"x": x, "y": y}).dropna().groupby(ids)
    middle, notes = both.median(), []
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
        raise InputError(
            f"{lack}, and its coordinates could be degrees. Pass --crs EPSG:4326 if they are "
            f"longitude and latitude, or --crs {PLANAR} if not."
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
    blank = ~np.isfinite(geometry.bounds.to_numpy()).all(axis=1)
    note(
        "no-geometry",
        blank & ~geometry.index.isin(geometry.index[~blank]),
        "No geometry for {}: {}.",
    )
    geometry = geometry[~blank]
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
    return geometry, notes + assumed


class ShapeFile:
    """A file of shapes or points, read but not yet keyed. `likely` are id fields to try first."""

    def __init__(
        self,
        source: Any,
        id: str | None,
        likely: Sequence[str] = (),
        *,
        lon: str | None = None,
        lat: str | None = None,
        encoding: str | None = None,
        layer: str | None = None,
    ) -> None:
        if isinstance(source, pd.Series):
            source = source.to_frame("geometry")
        self.owner = "The shapes" if isinstance(source, pd.DataFrame) else name_of(source)
        if isinstance(source, pd.DataFrame) and not pd.api.types.is_integer_dtype(source.index):
            source = source.rename_axis(source.index.name or "index")
        if isinstance(source, pd.DataFrame) and source.index.name:  # the caller's own choice of id
            likely = [*likely, str(source.index.name)]
        hints = [*ID_FIELDS, *LONGITUDES, *LATITUDES, *likely, *filter(None, [id, lon, lat])]
        self.table: Table = read_table(
            source,
            Wanted(lambda head: [n for n in head.names if n and not unnamed(n)], hints),
            encoding,
            layer,
        )
        frame, header = self.table.frame, list(self.table.frame.columns)
        field = (
            require(header, id, self.owner, "--shape-id")
            if id
            else find(header, [*likely, *ID_FIELDS], self.owner)
        )
        if field:
            self.ids = frame[field]
        elif isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.RangeIndex):
            self.ids = pd.Series(source.index, frame.index, name="id")
        else:
            raise InputError(
                f"{self.owner} has no id field that is recognised. Name one of "
                f"{listing(header, 16)} with --shape-id."
            )
        if field and not (id or self.zips or find([field], likely, self.owner)):
            message = f"{self.owner} is keyed by {field!r}. Name another field with --shape-id."
            self.table.notes.append(Note("layout", message))
        located = self.table.geometry is None
        self._coordinates = coordinate_columns(header, lon, lat, self.owner) if located else []
        if located and not self._coordinates:
            raise InputError(
                f"{self.owner} has neither geometry nor coordinates. Name two of "
                f"{listing(header, 16)} with --lon and --lat."
            )

    @property
    def zips(self) -> bool:
        """Whether the ids are ZIPs. The Gazetteer's field is a plain GEOID."""
        return holds_zips(self.ids) or "zcta" in self.owner.lower()

    def geometry(self, ids: pd.Series, crs: str | None) -> tuple[Any, list[Note]]:
        """The shapes, indexed by these spellings of their ids."""
        if self._coordinates:
            parser = NumberParser(self.owner, self.table.delimiter, None, ())
            x, y = parser.parse(
                {name: self.table.frame[name] for name in self._coordinates}
            ).values()
            geometry, notes = points(x, y, ids, crs)
        else:
            geometry, notes = cleaned(self.table.geometry, ids, crs, self.owner)
        return geometry, self.table.notes + notes


def read_shapes(
    path: PathLike,
    *,
    id: str | None = None,
    crs: str | None = None,
    lon: str | None = None,
    lat: str | None = None,
    encoding: str | None = None,
    layer: str | None = None,
) -> Any:
    """Read shapes as a GeoDataFrame indexed by id, with one valid geometry each.

    It takes a shapefile (plain or zipped), GeoPackage, GeoJSON, GeoParquet, or a table of points
    such as the Census Gazetteer. The options are those of `read_panel`, with `id` for its
    ``shape_id``. An id with several rows keeps the attributes of its first.
    """
    file = ShapeFile(path, id, lon=lon, lat=lat, encoding=encoding, layer=layer)
    ids = tidy(file.ids, file.zips)
    geometry, notes = file.geometry(ids, crs)
    warn(notes)
    attributes = file.table.frame.drop(columns=file.ids.name, errors="ignore").set_axis(
        pd.Index(ids)
    )
    return geometry.to_frame("geometry").join(attributes[~ids.duplicated().to_numpy()])
