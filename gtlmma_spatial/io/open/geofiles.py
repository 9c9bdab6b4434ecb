"""Geographic files, as they are."""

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
from .archives import Source, one_of
from .encodings import check_encoding, legacy_note, whole_text
from .kml import read_kml

KINDS = ("shapefile", "geopackage", "json", "kml")
_GUARD = "\u2063"
_GEOJSON = {
    *("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint"),
    *("LineString", "MultiLineString", "Polygon", "MultiPolygon"),
}


def read_geofile(source: Source, encoding: str | None) -> tuple[Any, list[Note]]:
    """The file's GeoDataFrame."""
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


def with_exact_integers(frame: Any, read: Callable[[list[str]], pa.Table]) -> Any:
    """The frame with all the digits of long integers, which a null turns into floats.

    `read` gives some of its columns again, as Arrow has them.
    """
    floats = frame.select_dtypes("float64")
    if not (names := list(floats.columns[(floats.abs() >= 2**53).any()])):
        return frame
    table = read(names)
    whole = [name for name in names if pa.types.is_integer(table[name].type)]
    return frame.assign(**{name: pd.array(table[name].to_pylist()) for name in whole})


def _read_gdal(file: Path | str, **options: Any) -> Any:
    import pyogrio

    return with_exact_integers(
        pyogrio.read_dataframe(file, on_invalid="fix", **options),
        lambda names: pyogrio.read_arrow(file, columns=names, **options)[1],
    )


def _read_layer(file: Path | str, source: Source) -> Any:
    import pyogrio

    names = [name for name, kind in pyogrio.list_layers(file) if kind]
    layer = one_of(source.origin, names, "layer", source.part)
    return _read_gdal(file, layer=layer)


def _flattened(unit: dict[str, Any]) -> list[dict[str, Any]]:
    """A member of a TopoJSON layer without nested collections, which GDAL would skip."""
    if unit.get("type") != "GeometryCollection":
        return [unit]
    parts = [flat for part in unit.get("geometries", []) for flat in _flattened(part)]
    if "id" not in unit and not unit.get("properties"):  # a mere group of units
        return parts
    for kind, field in (("Polygon", "arcs"), ("LineString", "arcs"), ("Point", "coordinates")):
        pieces = [part[field] for part in parts if part.get("type") == kind]
        pieces += [p for part in parts if part.get("type") == f"Multi{kind}" for p in part[field]]
        if pieces:
            return [unit | {"type": f"Multi{kind}", field: pieces}]
    return []


def _flat_topology(text: str) -> str:
    topology = json.loads(text, strict=False)
    for layer in topology["objects"].values():
        if "geometries" in layer:
            layer["geometries"] = [
                flat for unit in layer["geometries"] for flat in _flattened(unit)
            ]
    return json.dumps(topology)


def _outline(text: str) -> tuple[Any, bool]:
    """A JSON text without its bulky coordinates, and whether it has one feature to a line."""

    def slim(item: dict[str, Any]) -> dict[str, Any]:
        return {name: v for name, v in item.items() if name not in ("coordinates", "arcs", "rings")}

    decoder = json.JSONDecoder(object_hook=slim, strict=False)
    outline, end = decoder.raw_decode(text)
    return outline, "{" in text[end:]


def _read_json(source: Source, encoding: str | None) -> tuple[Any, list[Note]]:
    text, notes = whole_text(source, encoding)
    try:
        outline, lines = _outline(text)
    except ValueError:  # GDAL forgives some slips, and reports the rest
        outline, lines = {"type": "FeatureCollection"}, False
    top = outline if isinstance(outline, dict) else {}
    # Left to itself GDAL picks a driver by content, and some can point at other files or servers.
    if top.get("type") == "Topology":
        driver, text = "TopoJSON", _flat_topology(text)
    elif "geometryType" in top:
        driver = "ESRIJSON"
    elif str(top.get("type")) in _GEOJSON:
        driver = "GeoJSONSeq" if lines else "GeoJSON"
    else:
        raise InputError(
            f"{source.origin} is JSON, but neither GeoJSON nor TopoJSON. Save a table as CSV."
        )
    # GDAL takes an id such as 01-02-03 for a date, and only one of its drivers can be told not to.
    text, guarded = re.subn(r'(:\s*")(?=\s*[0-9]+[-/:][0-9])', rf"\1{_GUARD}", text)
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "layer.json")).write_text(text, "utf-8")
        if driver == "TopoJSON":
            frame = _read_layer(f"{driver}:{file}", source)
        else:
            frame = _read_gdal(f"{driver}:{file}")
    for name in frame.select_dtypes("str") if guarded else ():
        frame[name] = frame[name].str.replace(_GUARD, "")
    if driver == "TopoJSON" and frame.crs is None and abs(frame.total_bounds).max() <= 180:
        message = f"{source.name} is TopoJSON with no CRS; it is taken as longitude and latitude."
        frame, notes = frame.set_crs("EPSG:4326"), [*notes, Note("crs", message)]
    ids = [item.get("id") for item in top.get("features") or [top] if isinstance(item, dict)]
    if len(ids) == len(frame) and any(id is not None for id in ids):
        named = "id" in map(str.lower, frame.columns)  # GDAL keeps a text id, but not a number
        frame = frame if named else frame.assign(id=[None if i is None else str(i) for i in ids])
    return frame, notes


def _unmarked_encoding(dbf: Path) -> str | None:
    """The encoding of a DBF without a .cpg, or None where GDAL can go by its language byte."""
    import pyogrio

    table = dbf.read_bytes()
    with suppress(UnicodeDecodeError):  # other text is hardly ever valid UTF-8 by chance
        table[int.from_bytes(table[8:10], "little") :].decode("utf-8")
        return "utf-8"
    # 0 says nothing, and 87 says only "the writer's own code page".
    if table[29:30] in (b"\0", b"W"):
        return "cp1252"
    with tempfile.TemporaryDirectory() as scratch:  # alone, so that a missing .shx is no obstacle
        known = pyogrio.read_info(shutil.copy(dbf, scratch))["encoding"] == "UTF-8"
    return None if known else "cp1252"


def _read_shapefile(file: Path, label: Path, encoding: str | None) -> tuple[Any, list[Note]]:
    import pyogrio

    with file.open("rb") as stream:
        head = stream.read(28)
    # GDAL reads the shapes past a cut as empty ones.
    if head[:4] != b"\0\0\x27\x0a" or 2 * int.from_bytes(head[24:]) > file.stat().st_size:
        raise InputError(f"{label} is cut short or is no shapefile. Save or download it again.")
    if not file.with_suffix(".dbf").exists():
        raise InputError(
            f"{label.with_suffix('.dbf')} is missing, and it holds the ids. Put it beside {label}."
        )
    notes, restore = [], "SHAPE_RESTORE_SHX"
    if not file.with_suffix(".shx").exists():
        notes.append(
            Note("repaired", f"{label.with_suffix('.shx')} is missing, so the index was rebuilt.")
        )
    if not (encoding or file.with_suffix(".cpg").exists()):
        encoding = _unmarked_encoding(file.with_suffix(".dbf"))
        notes += [legacy_note(label.with_suffix(".dbf").name)] * (encoding == "cp1252")
    before = pyogrio.get_gdal_config_option(restore)
    pyogrio.set_gdal_config_options({restore: not file.with_suffix(".shx").exists()})
    try:
        return _read_gdal(file, encoding=encoding), notes
    finally:
        pyogrio.set_gdal_config_options({restore: before})
