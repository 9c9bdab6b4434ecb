"""Read a geographic file as a GeoDataFrame, leaving its shapes and fields as they are.

GDAL, through pyogrio, does the reading. A *driver* is its reader of one format, and a *layer* is
one table of shapes in a file that may hold several.
"""

import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ..._support.notes import Note
from ...errors import InputError
from .archives import FileContent, choose_part
from .encodings import check_encoding, note_guessed_encoding, read_document
from .kml import read_kml

KINDS = ("shapefile", "geopackage", "json", "kml")
_MAX_EXACT_INTEGER = 2**53  # in a float

_GEOJSON_TYPES = {
    *("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint"),
    *("LineString", "MultiLineString", "Polygon", "MultiPolygon"),
}


_COORDINATE_KEYS = ("coordinates", "arcs", "rings")
# Where TopoJSON keeps the positions of each type of shape, the preferred type first.
_TOPOJSON_POSITIONS = {"Polygon": "arcs", "LineString": "arcs", "Point": "coordinates"}
_START_OF_DATE_LIKE_TEXT = re.compile(r'(:\s*")(?=\s*[0-9]+[-/:][0-9])')
_DATE_GUARD = "\u2063"  # an invisible character, which keeps such a text from being read as a date

_SHP_SIGNATURE = b"\0\0\x27\x0a"
# Of a DBF's language byte, 0 says nothing, and 87 says only "the writer's own code page".
_UNINFORMATIVE_LANGUAGES = (bytes([0]), bytes([87]))
_REBUILD_INDEX = "SHAPE_RESTORE_SHX"  # an option of GDAL


def read_geofile(source: FileContent, encoding: str | None) -> tuple[Any, list[Note]]:
    """Read a file of one of `KINDS` as a GeoDataFrame, with notes on what was guessed or repaired.

    `encoding` is that of its text fields, if the user gave one.
    """
    check_encoding(encoding)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if source.kind == "shapefile":
            return _read_shapefile(source.path, Path(source.name), encoding)
        if source.kind == "kml":
            return read_kml(source, encoding)
        if source.kind == "json":
            return _read_json(source, encoding)
        return _read_layer(source.path, source), []


def restore_long_integers(frame: Any, read_columns: Callable[[list[str]], pa.Table]) -> Any:
    """Restore the digits of long integers, which pandas rounds to floats if a column has a null.

    Parameters
    ----------
    frame : DataFrame or GeoDataFrame
        A file as it was read. It is not changed; a frame of the same type is returned.
    read_columns : callable
        Reads the named columns of that file again, as an Arrow table.
    """
    floats = frame.select_dtypes("float64")
    may_be_rounded = (floats.abs() >= _MAX_EXACT_INTEGER).any()
    names = list(floats.columns[may_be_rounded])
    if not names:
        return frame
    table = read_columns(names)
    integer_names = [name for name in names if pa.types.is_integer(table[name].type)]
    return frame.assign(**{name: pd.array(table[name].to_pylist()) for name in integer_names})


def _read_with_gdal(file: Path | str, **options: Any) -> Any:
    """Read a file as a GeoDataFrame, closing any open rings. `options` go to pyogrio."""
    import pyogrio

    def read_columns(names: list[str]) -> pa.Table:
        _, table = pyogrio.read_arrow(file, columns=names, **options)
        return table

    frame = pyogrio.read_dataframe(file, on_invalid="fix", **options)
    return restore_long_integers(frame, read_columns)


def _read_layer(file: Path | str, source: FileContent) -> Any:
    """Read as a GeoDataFrame the only layer of shapes in `file`, or that named by `source.part`."""
    import pyogrio

    names = [name for name, geometry_type in pyogrio.list_layers(file) if geometry_type]
    layer = choose_part(source.origin, names, "layer", source.part)
    return _read_with_gdal(file, layer=layer)


def _read_json(source: FileContent, encoding: str | None) -> tuple[Any, list[Note]]:
    """Read GeoJSON, TopoJSON or Esri JSON as a GeoDataFrame, with notes on what was guessed."""
    text, notes = read_document(source, encoding)
    outline, has_more_objects = _parse_outline(text)
    driver = _choose_json_driver(outline, has_more_objects, source.origin)
    if driver == "TopoJSON":
        text = _flatten_topology(text)
    frame = _read_json_text(text, driver, source)
    if driver == "TopoJSON" and frame.crs is None and abs(frame.total_bounds).max() <= 180:
        frame = frame.set_crs("EPSG:4326")
        message = f"{source.name} is TopoJSON with no CRS; it is taken as longitude and latitude."
        notes.append(Note("crs", message))
    features = outline.get("features") or [outline]
    return _add_feature_ids(frame, features), notes


def _parse_outline(text: str) -> tuple[dict[str, Any], bool]:
    """Parse the first object of a JSON text without its bulky coordinates.

    Return that outline, which is empty if the text is no object, and whether more objects follow.
    """

    def drop_coordinates(item: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in item.items() if name not in _COORDINATE_KEYS}

    decoder = json.JSONDecoder(object_hook=drop_coordinates, strict=False)
    try:
        outline, end = decoder.raw_decode(text)
    except ValueError:  # GDAL forgives some slips, and reports the rest
        return {"type": "FeatureCollection"}, False
    if not isinstance(outline, dict):
        return {}, False
    return outline, "{" in text[end:]


def _choose_json_driver(outline: dict[str, Any], has_more_objects: bool, origin: Path) -> str:
    """Name GDAL's driver for the JSON file `origin`, given its first object and if others follow.

    Left to itself GDAL picks a driver by content, and some can point at other files or servers.
    """
    if outline.get("type") == "Topology":
        return "TopoJSON"
    if "geometryType" in outline:
        return "ESRIJSON"
    if str(outline.get("type")) in _GEOJSON_TYPES:
        return "GeoJSONSeq" if has_more_objects else "GeoJSON"
    raise InputError(f"{origin} is JSON, but neither GeoJSON nor TopoJSON. Save a table as CSV.")


def _read_json_text(text: str, driver: str, source: FileContent) -> Any:
    """Read a JSON text as a GeoDataFrame with one of GDAL's drivers, keeping text fields as text.

    `source` is the file that the text came from, whose `part` chooses a layer of TopoJSON.
    """
    # GDAL takes an id such as 01-02-03 for a date, and only one of its drivers can be told not to.
    text, guard_count = _START_OF_DATE_LIKE_TEXT.subn(rf"\1{_DATE_GUARD}", text)
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "layer.json")
        file.write_text(text, "utf-8")
        if driver == "TopoJSON":
            frame = _read_layer(f"{driver}:{file}", source)
        else:
            frame = _read_with_gdal(f"{driver}:{file}")
    if guard_count > 0:
        for name in frame.select_dtypes("str"):
            frame[name] = frame[name].str.replace(_DATE_GUARD, "")
    return frame


def _add_feature_ids(frame: Any, features: list[Any]) -> Any:
    """Add to a GeoDataFrame the "id" of the JSON feature behind each row, if it has no such column.

    GDAL keeps an id that is text, but not one that is a number.
    """
    ids = [feature.get("id") for feature in features if isinstance(feature, dict)]
    if len(ids) != len(frame) or all(feature_id is None for feature_id in ids):
        return frame
    if any(name.lower() == "id" for name in frame.columns):
        return frame
    return frame.assign(id=[None if feature_id is None else str(feature_id) for feature_id in ids])


def _flatten_topology(text: str) -> str:
    """Rewrite a TopoJSON text without collections inside its layers, which GDAL would skip."""
    topology = json.loads(text, strict=False)
    for layer in topology["objects"].values():
        if "geometries" in layer:
            layer["geometries"] = _flatten_geometries(layer["geometries"])
    return json.dumps(topology)


def _flatten_geometries(geometries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Replace each collection among TopoJSON geometries by its members, or by one shape of them.

    A collection with an id or properties is one unit. Any other is a mere group of units.
    """
    flat_geometries = []
    for geometry in geometries:
        if geometry.get("type") != "GeometryCollection":
            flat_geometries.append(geometry)
            continue
        parts = _flatten_geometries(geometry.get("geometries", []))
        if "id" not in geometry and not geometry.get("properties"):
            flat_geometries += parts
        elif merged := _merge_geometries(parts):
            flat_geometries.append(geometry | merged)
    return flat_geometries


def _merge_geometries(parts: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Merge TopoJSON polygons into a MultiPolygon; failing those, lines or points. None if none."""
    for shape_type, key in _TOPOJSON_POSITIONS.items():
        positions = [part[key] for part in parts if part.get("type") == shape_type]
        for part in parts:
            if part.get("type") == f"Multi{shape_type}":
                positions += part[key]
        if positions:
            return {"type": f"Multi{shape_type}", key: positions}
    return None


def _read_shapefile(file: Path, label: Path, encoding: str | None) -> tuple[Any, list[Note]]:
    """Read a shapefile as a GeoDataFrame, with notes on a rebuilt index or a guessed encoding.

    Parameters
    ----------
    file : Path
        A temporary copy of the .shp file, with the other files beside it.
    label : Path
        The name under which the user knows it, for messages.
    encoding : str or None
        The encoding of its fields, if the user gave one.
    """
    import pyogrio

    if not _is_complete_shp(file):  # GDAL would read the shapes past a cut as empty ones
        raise InputError(f"{label} is cut short or is no shapefile. Save or download it again.")
    if not file.with_suffix(".dbf").exists():
        raise InputError(
            f"{label.with_suffix('.dbf')} is missing, and it holds the ids. Put it beside {label}."
        )
    notes = []
    lacks_index = not file.with_suffix(".shx").exists()
    if lacks_index:
        message = f"{label.with_suffix('.shx')} is missing, so the index was rebuilt."
        notes.append(Note("repaired", message))
    if not encoding and not file.with_suffix(".cpg").exists():
        encoding = _guess_dbf_encoding(file.with_suffix(".dbf"))
        if encoding == "cp1252":
            notes.append(note_guessed_encoding(label.with_suffix(".dbf").name))

    previous_setting = pyogrio.get_gdal_config_option(_REBUILD_INDEX)
    pyogrio.set_gdal_config_options({_REBUILD_INDEX: lacks_index})
    try:
        return _read_with_gdal(file, encoding=encoding), notes
    finally:
        pyogrio.set_gdal_config_options({_REBUILD_INDEX: previous_setting})


def _is_complete_shp(file: Path) -> bool:
    """Tell whether a file starts as a .shp does, and is as long as its header says."""
    with file.open("rb") as stream:
        header = stream.read(28)
    declared_size = 2 * int.from_bytes(header[24:28], "big")  # it counts 16-bit words
    return header.startswith(_SHP_SIGNATURE) and declared_size <= file.stat().st_size


def _guess_dbf_encoding(dbf: Path) -> str | None:
    """Guess the encoding of a DBF that has no .cpg. None if GDAL can go by its language byte."""
    import pyogrio

    content = dbf.read_bytes()
    header_size = int.from_bytes(content[8:10], "little")
    with suppress(UnicodeDecodeError):  # other text is hardly ever valid UTF-8 by chance
        content[header_size:].decode("utf-8")
        return "utf-8"
    language_byte = content[29:30]
    if language_byte in _UNINFORMATIVE_LANGUAGES:
        return "cp1252"
    with tempfile.TemporaryDirectory() as scratch:  # alone, so that a missing .shx is no obstacle
        gdal_can_decode = pyogrio.read_info(shutil.copy(dbf, scratch))["encoding"] == "UTF-8"
    return None if gdal_can_decode else "cp1252"
