"""Read a KML file as a GeoDataFrame. GDAL's own reader of KML's fields is not in every build.

A *placemark* is KML's record of one place: a shape and its fields. A *layer* is a named folder or
document of placemarks. In a search of the XML, ``{*}`` stands for any namespace.
"""

import html
import re
from typing import Any
from xml.etree import ElementTree

import pandas as pd
import shapely

from ..._support.notes import Note
from ...errors import InputError
from .archives import FileContent, choose_part, read_head
from .encodings import read_document

# Converters from shapefiles leave the fields as a two-column table in the description.
_TABLE_ROW = re.compile(r"<t[hd][^<>]*>([^<>]+)</t[hd]>\s*<td[^<>]*>([^<>]*)</td>", re.I)


def read_kml(source: FileContent, encoding: str | None) -> tuple[Any, list[Note]]:
    """Read a KML file as a GeoDataFrame with a row for each placemark, and notes on its encoding.

    If `source.part` names a layer, only that is read. `encoding` is used if the file is not UTF-8.
    """
    import geopandas as gpd

    text, notes = read_document(source, encoding or _find_declared_encoding(source))
    if "<!ENTITY" in text:  # they can expand without bound
        raise InputError(
            f"{source.origin} defines XML entities, which KML does not. Save it again."
        )
    root = ElementTree.fromstring(_declare_missing_namespaces(text))
    placemarks = _select_placemarks(root, source)
    if not placemarks:
        raise InputError(
            f"{source.origin} holds no placemarks, and links to other files are not followed. "
            "Save the places themselves as KML."
        )
    fields = [_read_fields(placemark) for placemark in placemarks]
    shapes = [_read_shape(placemark) for placemark in placemarks]
    frame = pd.DataFrame(fields, index=range(len(placemarks)))
    return gpd.GeoDataFrame(frame, geometry=shapes, crs="EPSG:4326"), notes


def _find_declared_encoding(source: FileContent) -> str | None:
    """Find the encoding that the XML declaration names, unless it is a UTF, which is detected."""
    head = read_head(source.path, source.member, 256)
    declaration = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    if not declaration:
        return None
    encoding = declaration[1].decode()
    return None if encoding.lower().startswith("utf") else encoding


def _declare_missing_namespaces(text: str) -> str:
    """Declare in an XML text's root tag each prefix that lacks it, as Google Earth's xsi: does."""
    tag_prefixes = re.findall(r"<([A-Za-z]\w*):\w", text)
    attribute_prefixes = re.findall(r"""\s([A-Za-z]\w*):\w+=["']""", text)
    comment_or_tag = r"<!--.*?(?:-->|\Z)|<[A-Za-z][\w:]*(?=(?P<attributes>[^>]*))"
    for match in re.finditer(comment_or_tag, text, re.S):
        if match["attributes"] is None:  # a comment before the root
            continue
        declared = {"xml", "xmlns", *re.findall(r"xmlns:(\w+)", match["attributes"])}
        missing = sorted({*tag_prefixes, *attribute_prefixes} - declared)
        declarations = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in missing)
        return text[: match.end()] + declarations + text[match.end() :]
    return text


def _select_placemarks(root: ElementTree.Element, source: FileContent) -> list[ElementTree.Element]:
    """Select the placemarks under `root`: all, or those in the layer that `source.part` names."""
    placemarks = root.findall(".//{*}Placemark")
    folders = root.findall(".//{*}Folder")
    documents = root.findall(".//{*}Document")
    has_layers = len(folders) > 0 or len(documents) > 1
    if not source.part or not has_layers:
        return placemarks

    placemarks_by_layer: dict[str, set[ElementTree.Element]] = {}
    for group in folders + documents:
        if name := group.findtext("{*}name", "").strip():
            placemarks_by_layer.setdefault(name, set()).update(group.iterfind(".//{*}Placemark"))
    layer = choose_part(source.origin, list(placemarks_by_layer), "layer", source.part)
    return [placemark for placemark in placemarks if placemark in placemarks_by_layer[layer]]


def _read_fields(placemark: ElementTree.Element) -> dict[Any, str | None]:
    """Read a placemark's fields by name. Its own name and id are added, unless those clash."""
    fields: dict[Any, str | None] = {}
    for name, value in _TABLE_ROW.findall(placemark.findtext("{*}description", "")):
        fields[name.strip()] = html.unescape(value)
    for element in placemark.iterfind(".//{*}Data"):
        fields[element.get("name")] = element.findtext("{*}value")
    for element in placemark.iterfind(".//{*}SimpleData"):
        fields[element.get("name")] = element.text

    names_in_use = {str(name).lower() for name in fields}
    identifiers = {"Name": placemark.findtext("{*}name"), "placemark": placemark.get("id")}
    extra_fields = {
        name: value
        for name, value in identifiers.items()
        if value and name.lower() not in names_in_use
    }
    return extra_fields | fields


def _read_shape(placemark: ElementTree.Element) -> shapely.Geometry | None:
    """Read a placemark's polygons, or failing those its lines, or its points, as one geometry.

    A point beside a polygon only places its label. None if the placemark has no shape.
    """
    polygons = _read_polygons(placemark)
    if polygons:
        return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    lines = placemark.findall(".//{*}LineString")
    if lines:
        parts = [shapely.LineString(_read_coordinates(line)) for line in lines]
    else:
        points = placemark.findall(".//{*}Point")
        parts = [shapely.Point(*_read_coordinates(point)[:1]) for point in points]
    if not parts:
        return None
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def _read_polygons(placemark: ElementTree.Element) -> list[shapely.Polygon]:
    """Read a placemark's polygons with their holes. If it has none, bare rings count as such."""
    polygons = []
    for polygon in placemark.iterfind(".//{*}Polygon"):
        for boundary in polygon.iterfind("{*}outerBoundaryIs"):
            inner_rings = polygon.iterfind("{*}innerBoundaryIs/{*}LinearRing")
            holes = [_read_coordinates(ring) for ring in inner_rings]
            polygons.append(shapely.Polygon(_read_coordinates(boundary), holes))
    if polygons:
        return polygons
    rings = placemark.iterfind(".//{*}LinearRing")
    return [shapely.Polygon(_read_coordinates(ring)) for ring in rings]


def _read_coordinates(element: ElementTree.Element) -> list[tuple[float, ...]]:
    """Read the longitude and latitude of each point of a ring, line or point, without altitude."""
    text = element.findtext(".//{*}coordinates", "")
    points = re.sub(r"\s*,\s*", ",", text).split()
    return [tuple(map(float, point.split(",")[:2])) for point in points]
