"""A geographic file or a table of points, and the fields that may be its ids."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._support.notes import Note, warn
from ..._support.text import as_names, key, listing
from ..._support.types import PathLike
from ..._support.undecided import Undecided
from ...errors import InputError
from ..layout.columns import LATITUDES, LONGITUDES, coordinate_columns, find, several
from ..layout.composites import fips_columns, id_spellings
from ..layout.headers import Wanted, unnamed
from ..open.tables import read_table
from ..options import name_of
from ..values.cells import labels
from ..values.ids import ID_FIELDS, further_ids, holds_zips, short, tidy
from ..values.numbers import NumberParser
from .repairs import cleaned, points, refuse_scattered


class ShapeFile:
    """A file of shapes or points, read but not yet keyed. `likely` are id fields to try first.

    `joint` are the columns that make up the table's id. `keys` are the ids that the file may have,
    the likeliest first, and `fips` its state and county codes.
    """

    def __init__(
        self,
        source: Any,
        id: str | Sequence[str] | None,
        likely: Sequence[str] = (),
        *,
        joint: Sequence[str] = (),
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
        hints = [
            *ID_FIELDS,
            *LONGITUDES,
            *LATITUDES,
            *likely,
            *as_names(id),
            *filter(None, [lon, lat]),
        ]
        wanted = Wanted(lambda head: [n for n in head.names if n and not unnamed(n)], hints)
        self.table, self._notes = read_table(source, wanted, encoding, layer)
        parts = fips_columns(self.table.header)
        frame, header = self.table.frame, list(self.table.frame.columns)
        self.fips = id_spellings(frame, parts)[0] if parts else None
        self.keys: list[pd.Series] = []
        self.key_notes: list[Note] = []
        if id:
            self.keys = id_spellings(frame, several(header, id, self.owner, "--shape-id"))
        else:
            self._guess_keys(source, likely, joint)
        located = self.table.geometry is None
        self._coordinates = coordinate_columns(header, lon, lat, self.owner) if located else []
        if located and not self._coordinates:
            raise InputError(
                f"{self.owner} has neither geometry nor coordinates. Name two of "
                f"{listing(header, 16)} with --lon and --lat."
            )

    def _guess_keys(self, source: Any, likely: Sequence[str], joint: Sequence[str]) -> None:
        frame, header = self.table.frame, list(self.table.frame.columns)
        if field := find(header, [*likely, *ID_FIELDS], self.owner):
            self.keys.append(labels(frame[field]))
        elif isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.RangeIndex):
            self.keys.append(labels(pd.Series(source.index, frame.index, name="id")))
        parts = [found for name in joint if (found := find(header, [name], self.owner))]
        if len(parts) == len(joint) > 1:
            self.keys[:0] = id_spellings(frame, parts)
        usual = [name for name in header if key(name) in map(key, [*ID_FIELDS, "name"])]
        usual.sort(key=lambda name: key(name) == "name")
        self.keys += [labels(frame[name]) for name in further_ids(header)]
        self.keys += [] if self.fips is None else [self.fips]
        self.keys += [labels(frame[name]) for name in usual if name != field]
        if self.keys and (field or not isinstance(source, pd.DataFrame)):
            name = str(self.keys[0].name)
            if not (self.zips(self.keys[0]) or key(name) in map(key, likely)):
                message = f"{self.owner} is keyed by {name!r}. Name another field with --shape-id."
                self.key_notes.append(Note("layout", message))

    @property
    def fields(self) -> list[pd.Series]:
        """Every field that could be an id, as text."""
        plain = (values for _, values in self.table.frame.items())
        return [labels(v) for v in plain if v.map(pd.api.types.is_scalar).all() and v.notna().any()]

    def keyless(self, likely: Sequence[Any] = ()) -> Undecided:
        """The error for a file whose id field is not known."""
        header = list(self.table.frame.columns)
        return Undecided(
            f"{self.owner} has no id field that is recognised. Name one of "
            f"{listing(likely or header, 16)} with --shape-id.",
            [("--shape-id", name) for name in likely or header],
        )

    def zips(self, ids: pd.Series) -> bool:
        """Whether a key holds ZIPs. The Gazetteer's field is a plain GEOID."""
        census = "zcta" in self.owner.lower() and key(str(ids.name)).startswith("geoid")
        return holds_zips(ids) or (census and not short(ids))

    def geometry(self, ids: pd.Series, crs: str | None, used: pd.Series) -> tuple[Any, list[Note]]:
        """The shapes, indexed by these spellings of their ids. Those `used` must be one place."""
        import geopandas as gpd

        if self._coordinates:
            columns = {name: self.table.frame[name] for name in self._coordinates}
            numbers, parsed = NumberParser(self.owner, self.table.delimiter).parse(columns)
            x, y = numbers.values()
            if ids.duplicated().any():
                refuse_scattered(gpd.GeoSeries.from_xy(x, y), ids, self.table.frame, used)
            geometry, notes = points(x, y, ids, crs)
            notes += parsed
        else:
            refuse_scattered(self.table.geometry, ids, self.table.frame, used)
            geometry, notes = cleaned(self.table.geometry, ids, crs, self.owner)
        return geometry, self._notes + notes


def read_shapes(
    path: PathLike,
    *,
    id: str | Sequence[str] | None = None,
    crs: str | None = None,
    lon: str | None = None,
    lat: str | None = None,
    encoding: str | None = None,
    layer: str | None = None,
) -> Any:
    """Read shapes as a GeoDataFrame indexed by id, with one valid geometry each.

    It takes a shapefile (plain or zipped), GeoPackage, GeoJSON, TopoJSON, KML, GeoParquet, or a
    table of points such as the Census Gazetteer.
    The options are those of `read_panel`, with `id` for its
    ``shape_id``. An id with several rows keeps the attributes of its first.
    """
    file = ShapeFile(path, id, lon=lon, lat=lat, encoding=encoding, layer=layer)
    if not file.keys:
        raise file.keyless()
    ids = tidy(file.keys[0], file.zips(file.keys[0]))
    geometry, notes = file.geometry(ids, crs, ids.drop_duplicates())
    warn(file.key_notes + notes)
    attributes = file.table.frame.drop(columns=ids.name, errors="ignore").set_axis(pd.Index(ids))
    return geometry.to_frame("geometry").join(attributes[~ids.duplicated().to_numpy()])
