"""Read a geographic file or a table of points, and find the fields that may be its ids.

A *field* is a column of that file. A *key* is a Series of text that may identify its rows, made
from one field or several.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.notes import Note, warn
from ..._support.text import as_names, format_list, normalise_name
from ..._support.types import PathLike
from ...errors import InputError
from ..layout.columns import (
    LATITUDES,
    LONGITUDES,
    find_column,
    find_coordinate_columns,
    require_columns,
)
from ..layout.compound_keys import find_fips_columns, list_id_spellings
from ..layout.header import Header, LoadRequest, is_placeholder_name
from ..open.tables import read_table
from ..options import name_table
from ..values.cells import to_labels
from ..values.ids import ID_FIELDS, find_further_id_columns, has_short_ids, holds_zips, tidy_ids
from ..values.numbers import NumberParser
from .repairs import build_points, clean_shapes, refuse_scattered_ids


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

    Invalid shapes are repaired and empty ones dropped, with a warning. An id with several rows gets
    the union of their shapes, and the attributes of the first.

    Parameters
    ----------
    path : path
        A shapefile (plain or zipped), GeoPackage, GeoJSON, TopoJSON, KML, GeoParquet, or a table of
        points such as the Census Gazetteer.
    id : str or list of str, optional
        The id's field or fields, where it is not recognised. `read_panel` calls it ``shape_id``.
    crs : str, optional
        The coordinates' CRS, or ``"planar"``. It overrides the file's.
    lon, lat : str, optional
        The coordinates' columns in a table of points, where they are not recognised.
    encoding : str, optional
        The encoding of the file's text, where it is not recognised.
    layer : str, optional
        The layer to read, where the file has several.

    Returns
    -------
    GeoDataFrame
        The geometry and the file's other fields. The ids are text, and ZIPs have five digits.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "points.csv")
    ...     _ = path.write_text("zip,lon,lat\\n2108,-71.06,42.36\\n77002,-95.37,29.76\\n")
    ...     shapes = gs.read_shapes(path)
    >>> list(shapes.index)
    ['02108', '77002']
    """
    file = ShapeFile(path, id, lon=lon, lat=lat, encoding=encoding, layer=layer)
    if not file.keys:
        raise file.ask_for_id_field()
    ids = tidy_ids(file.keys[0], file.is_zip_key(file.keys[0]))
    geometry, notes = file.build_shapes(ids, crs, ids.drop_duplicates())
    warn(file.key_notes + notes)
    attributes = file.table.frame.drop(columns=ids.name, errors="ignore").set_axis(pd.Index(ids))
    return geometry.to_frame("geometry").join(attributes[~ids.duplicated().to_numpy()])


class ShapeFile:
    """A file of shapes or points that has been read, but whose id is yet to be chosen.

    Parameters
    ----------
    source : path, GeoDataFrame, GeoSeries or DataFrame
    id : str, list of str or None
        The id's fields, if the user named them.
    likely_fields : list of str
        Fields to try as the id before the usual ones.
    table_id_columns : list of str
        The columns of the table's id. If there are several and the file has them all, they lead.
    lon, lat, encoding, layer : str, optional
        As for `read_shapes`.

    Attributes
    ----------
    owner : str
        How messages refer to the file.
    table : RawTable
    keys : list of Series
        The ids that the file may have, the likeliest first.
    key_notes : list of Note
        What to tell the user if the first key is used.
    fips : Series or None
        Each row's state and county code, if the file has those.
    """

    def __init__(
        self,
        source: Any,
        id: str | Sequence[str] | None,
        likely_fields: Sequence[str] = (),
        *,
        table_id_columns: Sequence[str] = (),
        lon: str | None = None,
        lat: str | None = None,
        encoding: str | None = None,
        layer: str | None = None,
    ) -> None:
        if isinstance(source, pd.Series):
            source = source.to_frame("geometry")
        self.owner = "The shapes" if isinstance(source, pd.DataFrame) else name_table(source)
        if isinstance(source, pd.DataFrame):
            if not pd.api.types.is_integer_dtype(source.index):
                source = source.rename_axis(source.index.name or "index")
            if source.index.name:  # the caller's own choice of id
                likely_fields = [*likely_fields, str(source.index.name)]
        hints = [*ID_FIELDS, *LONGITUDES, *LATITUDES, *likely_fields, *as_names(id)]
        hints += filter(None, [lon, lat])
        request = LoadRequest(_list_named_columns, hints)
        self.table, self._reading_notes = read_table(source, request, encoding, layer)

        frame = self.table.frame
        header = list(frame.columns)
        fips_fields = find_fips_columns(self.table.header)
        self.fips = list_id_spellings(frame, fips_fields)[0] if fips_fields else None
        self.keys: list[pd.Series] = []
        self.key_notes: list[Note] = []
        if id:
            self.keys = list_id_spellings(
                frame, require_columns(header, id, self.owner, "--shape-id")
            )
        else:
            self._guess_keys(source, likely_fields, table_id_columns)

        self._coordinate_fields: list[str] = []
        if self.table.geometry is None:
            self._coordinate_fields = find_coordinate_columns(header, lon, lat, self.owner)
            if not self._coordinate_fields:
                raise InputError(
                    f"{self.owner} has neither geometry nor coordinates. Name two of "
                    f"{format_list(header, 16)} with --lon and --lat."
                )

    def _guess_keys(
        self, source: Any, likely_fields: Sequence[str], table_id_columns: Sequence[str]
    ) -> None:
        """Fill `keys`, the likeliest first, and `key_notes`. The arguments are the class's."""
        frame = self.table.frame
        header = list(frame.columns)
        is_frame = isinstance(source, pd.DataFrame)
        id_field = find_column(header, [*likely_fields, *ID_FIELDS], self.owner)

        spellings = [find_column(header, [name], self.owner) for name in table_id_columns]
        shared_fields = list(filter(None, spellings))
        if len(shared_fields) == len(table_id_columns) > 1:
            self.keys += list_id_spellings(frame, shared_fields)
        if id_field:
            self.keys.append(to_labels(frame[id_field]))
        elif is_frame and not isinstance(source.index, pd.RangeIndex):
            self.keys.append(to_labels(pd.Series(source.index, frame.index, name="id")))
        self.keys += [to_labels(frame[name]) for name in find_further_id_columns(header)]
        if self.fips is not None:
            self.keys.append(self.fips)
        last_resorts = [
            name for name in header if normalise_name(name) in map(normalise_name, ID_FIELDS)
        ]
        last_resorts += [name for name in header if normalise_name(name) == "name"]
        self.keys += [to_labels(frame[name]) for name in last_resorts if name != id_field]

        if self.keys and (id_field or not is_frame):
            name = str(self.keys[0].name)
            is_expected = self.is_zip_key(self.keys[0]) or normalise_name(name) in map(
                normalise_name, likely_fields
            )
            if not is_expected:
                message = f"{self.owner} is keyed by {name!r}. Name another field with --shape-id."
                self.key_notes.append(Note("layout", message))

    def list_fields(self) -> list[pd.Series]:
        """List every field that could be an id, as text."""
        return [
            to_labels(values)
            for _, values in self.table.frame.items()
            if values.map(pd.api.types.is_scalar).all() and values.notna().any()
        ]

    def ask_for_id_field(self, candidates: Sequence[Any] = ()) -> AmbiguousInputError:
        """Build the error that asks which field is the id, among the `candidates` or else all."""
        names = candidates or list(self.table.frame.columns)
        return AmbiguousInputError(
            f"{self.owner} has no id field that is recognised. Name one of "
            f"{format_list(names, 16)} with --shape-id.",
            [("--shape-id", name) for name in names],
        )

    def is_zip_key(self, ids: pd.Series) -> bool:
        """Tell whether a key holds ZIPs. In the Census's files of ZCTAs it is a plain GEOID."""
        is_census_zcta = "zcta" in self.owner.lower() and normalise_name(str(ids.name)).startswith(
            "geoid"
        )
        return holds_zips(ids) or (is_census_zcta and not has_short_ids(ids))

    def build_shapes(
        self, ids: pd.Series, crs: str | None, used_ids: pd.Series
    ) -> tuple[Any, list[Note]]:
        """Build a GeoSeries with one valid shape for each id.

        Parameters
        ----------
        ids : Series
            The id of each of the file's rows, in its final spelling.
        crs : str or None
            What the user gave as --crs.
        used_ids : Series
            The distinct ids that the table needs, each of which must be a single place.
        """
        import geopandas as gpd

        frame = self.table.frame
        if not self._coordinate_fields:
            refuse_scattered_ids(self.table.geometry, ids, frame, used_ids)
            geometry, notes = clean_shapes(self.table.geometry, ids, crs, self.owner)
            return geometry, self._reading_notes + notes

        cells = {name: frame[name] for name in self._coordinate_fields}
        coordinates, parser_notes = NumberParser(self.owner, self.table.delimiter).parse(cells)
        x, y = coordinates.values()
        if ids.duplicated().any():
            refuse_scattered_ids(gpd.GeoSeries.from_xy(x, y), ids, frame, used_ids)
        geometry, notes = build_points(x, y, ids, crs)
        return geometry, self._reading_notes + notes + parser_notes


def _list_named_columns(header: Header) -> list[str]:
    return [name for name in header.names if name and not is_placeholder_name(name)]
