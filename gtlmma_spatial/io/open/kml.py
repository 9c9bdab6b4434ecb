"""KML's placemarks. GDAL's own reader of their fields is not in every build."""

import html
import re
from typing import Any
from xml.etree import ElementTree

import pandas as pd
import shapely

from ..._support.notes import Note
from ...errors import InputError
from .archives import Source, one_of, open_bytes
from .encodings import whole_text

# Converters from shapefiles leave the fields as a two-column table in the description.
_TABLE_ROW = re.compile(r"<t[hd][^<>]*>([^<>]+)</t[hd]>\s*<td[^<>]*>([^<>]*)</td>", re.I)


def _positions(element: Any) -> list[tuple[float, ...]]:
    text = re.sub(r"\s*,\s*", ",", element.findtext(".//{*}coordinates", ""))
    return [tuple(map(float, point.split(",")[:2])) for point in text.split()]


def _geometry(mark: Any) -> Any:
    polygons = [
        shapely.Polygon(
            _positions(outer),
            [_positions(ring) for ring in polygon.iterfind("{*}innerBoundaryIs/{*}LinearRing")],
        )
        for polygon in mark.iterfind(".//{*}Polygon")
        for outer in polygon.iterfind("{*}outerBoundaryIs")
    ]
    if not polygons:  # a ring may stand without its Polygon
        polygons = [shapely.Polygon(_positions(ring)) for ring in mark.iterfind(".//{*}LinearRing")]
    # A point beside a polygon only places its label.
    parts = (
        polygons
        or [shapely.LineString(_positions(line)) for line in mark.iterfind(".//{*}LineString")]
        or [shapely.Point(*_positions(point)[:1]) for point in mark.iterfind(".//{*}Point")]
    )
    if len(parts) > 1:
        return shapely.MultiPolygon(parts) if polygons else shapely.union_all(parts)
    return parts[0] if parts else None


def _fields(mark: Any) -> dict[str, str | None]:
    rows = _TABLE_ROW.findall(mark.findtext("{*}description", ""))
    fields = {name.strip(): html.unescape(value) for name, value in rows}
    fields |= {d.get("name"): d.findtext("{*}value") for d in mark.iterfind(".//{*}Data")}
    fields |= {d.get("name"): d.text for d in mark.iterfind(".//{*}SimpleData")}
    own = {"Name": mark.findtext("{*}name"), "placemark": mark.get("id")}
    taken = {str(name).lower() for name in fields}
    return {name: v for name, v in own.items() if v and name.lower() not in taken} | fields


def _placemarks(root: Any, source: Source) -> list[Any]:
    """Those of the whole file, or of every folder and document that has the layer's name."""
    marks = root.findall(".//{*}Placemark")
    groups = [*root.iterfind(".//{*}Folder"), *root.iterfind(".//{*}Document")]
    if not source.part or (len(groups) < 2 and root.find(".//{*}Folder") is None):
        return marks
    names = [group.findtext("{*}name", "").strip() for group in groups]
    layer = one_of(source.origin, list(filter(None, dict.fromkeys(names))), "layer", source.part)
    chosen = (group for group, name in zip(groups, names, strict=True) if name == layer)
    inside = {mark for group in chosen for mark in group.iterfind(".//{*}Placemark")}
    return [mark for mark in marks if mark in inside]


def _own_encoding(source: Source) -> str | None:
    """The encoding that the XML declaration names, unless it is one that is tried anyway."""
    with open_bytes(source.path, source.member) as stream:
        found = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", stream.read(256))
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def _declared(text: str) -> str:
    """The text with every prefix declared. Google Earth uses xsi: without doing so."""
    used = set(re.findall(r"<([A-Za-z]\w*):\w", text))
    used |= set(re.findall(r"""\s([A-Za-z]\w*):\w+=["']""", text))
    tags = re.finditer(r"<!--.*?(?:-->|\Z)|<[A-Za-z][\w:]*(?=([^>]*))", text, re.S)
    if not (root := next((tag for tag in tags if tag[1] is not None), None)):
        return text
    lacking = sorted(used - {"xml", "xmlns", *re.findall(r"xmlns:(\w+)", root[1])})
    added = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in lacking)
    return text[: root.end()] + added + text[root.end() :]


def read_kml(source: Source, encoding: str | None) -> tuple[Any, list[Note]]:
    """The placemarks of the whole file, or of the folder that `source.part` names."""
    import geopandas as gpd

    text, notes = whole_text(source, encoding or _own_encoding(source))
    if "<!ENTITY" in text:  # they can expand without bound
        raise InputError(
            f"{source.origin} defines XML entities, which KML does not. Save it again."
        )
    root = ElementTree.fromstring(_declared(text))
    if not (marks := _placemarks(root, source)):
        raise InputError(
            f"{source.origin} holds no placemarks, and links to other files are not followed. "
            "Save the places themselves as KML."
        )
    frame = pd.DataFrame(map(_fields, marks), range(len(marks)))
    return gpd.GeoDataFrame(frame, geometry=list(map(_geometry, marks)), crs="EPSG:4326"), notes
