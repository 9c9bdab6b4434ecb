"""The paths and colours of the report's SVG maps.

A map is drawn in a *box* that is 1000 wide, with y growing downwards. A *path* is the text of an
SVG path's `d` attribute. *Land* is the outline of any US states behind a map.
"""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex

from .._support import style
from .._support.text import format_number
from .._support.types import Array
from ..plots.colours import MISSING_COLOUR
from ..plots.states import find_states_behind
from ..plots.views import MapSnapshot

_BOX_WIDTH = 1000
_MOST_AREAS = 1000  # more would be specks, and swell the page
_SIMPLIFY_TOLERANCE = 0.8  # under a pixel
_DOT_SPACING = 5  # dots snap to a grid this fine, so that those which overlap are drawn once


def _project_to_box(shapes: Any, framed: Any) -> tuple[Array, int]:
    """Move shapes into the box, with a margin of 4% on each side.

    Parameters
    ----------
    shapes : GeoSeries
        What to move.
    framed : GeoSeries
        What the box must hold, in the same CRS.

    Returns
    -------
    geometries : ndarray of shape (shapes,)
    height : int
        The height of the box.
    """
    west, south, east, north = framed.total_bounds
    x_scale = 1.0
    if shapes.crs and shapes.crs.is_geographic:  # degrees of longitude shorten towards the poles
        x_scale = np.cos(np.radians((south + north) / 2))
    width = (east - west) * x_scale
    height = north - south
    scale = 0.92 * _BOX_WIDTH / (max(width, height) or 1)
    offset = np.array([(_BOX_WIDTH - scale * width) / 2, 0.04 * _BOX_WIDTH])
    geometries = shapely.transform(
        shapes.to_numpy(), lambda points: (points - [west, north]) * [x_scale, -1] * scale + offset
    )
    return geometries, int(scale * height + 0.08 * _BOX_WIDTH)


def _write_polygon_paths(geometries: Array) -> list[str]:
    """Write the path of each geometry in the box. That of a point or a line is empty."""
    simplified = shapely.simplify(geometries, _SIMPLIFY_TOLERANCE)
    # Twice, since a collection may hold multipolygons.
    parts, shape_of_part = shapely.get_parts(simplified, return_index=True)
    polygons, part_of_polygon = shapely.get_parts(parts, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    shape_of_ring = shape_of_part[part_of_polygon[polygon_of_ring]]
    ring_starts = np.searchsorted(ring_of_point, np.arange(len(rings) + 1))

    points = np.round(points).astype(int)
    steps = np.diff(points, axis=0).ravel().astype(str).tolist()  # dx, dy, dx, dy, ...
    paths = [""] * len(geometries)
    for shape, start, stop in zip(shape_of_ring, ring_starts[:-1], ring_starts[1:], strict=True):
        ring_steps = " ".join(steps[2 * start : 2 * (stop - 1)])
        paths[shape] += f"M{points[start, 0]} {points[start, 1]}l{ring_steps}z"
    return paths


def _outline_states(shapes: Any) -> str:
    """Write one path of any US states behind a GeoSeries, in the box that holds that series."""
    states = find_states_behind(shapes)
    if states is None:
        return ""
    geometries, height = _project_to_box(states, framed=shapes)
    # A box on the page may be wider than its content, and has a small margin above and below.
    visible = shapely.clip_by_rect(
        geometries, -0.3 * _BOX_WIDTH, -50, 1.3 * _BOX_WIDTH, height + 50
    )
    return "".join(_write_polygon_paths(visible))


def outline_states_behind_points(shapes: Any) -> str:
    """Write the path of the land behind a GeoSeries of points. Areas need none, and get ""."""
    if len(shapes) > 1 and (shapes.geom_type == "Point").all():
        return _outline_states(shapes)
    return ""


def outline_shapes(shapes: Any) -> tuple[list[str], int]:
    """Return the path of each shape in a GeoSeries, and the box's height. A point is a disc."""
    geometries, height = _project_to_box(shapes, framed=shapes)
    polygon_paths = _write_polygon_paths(geometries)
    radius = int(np.clip(170 / np.sqrt(len(shapes)), 4, 24))  # the more points, the smaller
    centres = np.round(shapely.get_coordinates(shapely.centroid(geometries))).astype(int)
    discs = [f"M{x} {y - radius}a{radius} {radius} 0 1 0 .1 0z" for x, y in centres]
    return [path or disc for path, disc in zip(polygon_paths, discs, strict=True)], height


def map_snapshot(snapshot: MapSnapshot, numbers: pd.Series) -> dict[str, Any]:
    """Lay out one target's three maps: observed, predicted and error.

    They share their paths, which the scripts know by the units' `numbers`. Each has its own layer
    of colours.
    """
    paths, height = outline_shapes(snapshot.shapes)
    layers = []
    for column in ("observed", "predicted", "error"):
        layer = _colour_layer(
            snapshot.values[column].to_numpy(),
            snapshot.choose_colour_range(column),
            style.DIVERGING if column == "error" else style.SEQUENTIAL,
        )
        layers.append({"title": snapshot.titles[column], **layer})
    return {
        "paths": paths,
        "width": _BOX_WIDTH,
        "height": height,
        "numbers": numbers.reindex(snapshot.shapes.index, fill_value=-1).tolist(),
        "layers": layers,
        "land": outline_states_behind_points(snapshot.shapes),
    }


def _colour_layer(values: Array, norm: Normalize, colormap_name: str) -> dict[str, Any]:
    """Give the fills and the legend for `values` of shape (units,), coloured over `norm`."""
    colormap = colormaps[colormap_name].with_extremes(bad=MISSING_COLOUR)
    low, high = np.array([norm.vmin, norm.vmax], dtype=float)
    ticks = [format_number(float(f"{tick:.3g}")) for tick in np.linspace(low, high, 3)]
    if (values < low).any():
        ticks[0] += " or less"
    if (values > high).any():
        ticks[-1] += " or more"
    return {
        "fills": [to_hex(colour) for colour in colormap(norm(values))],
        "ramp": ",".join(to_hex(colour) for colour in colormap(np.linspace(0, 1, 9))),
        "ticks": ticks,
        "gaps": bool(np.isnan(values).any()),
    }


def _drop_remote_shapes(shapes: Any) -> Any:
    """Drop the rows of a GeoDataFrame that, like Alaska, would shrink the rest of a map."""
    coordinates = shapes.geometry.representative_point().get_coordinates()
    low, high = coordinates.quantile([0.02, 0.98]).to_numpy()
    margin = 0.15 * (high - low).max()
    is_near = ((coordinates >= low - margin) & (coordinates <= high + margin)).all(axis=1)
    return shapes[is_near.to_numpy()] if is_near.any() else shapes


def _lay_out_all_units(shapes: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Lay out a panel's shapes in one box: as areas if they are few polygons, or else as dots.

    Returns
    -------
    units : DataFrame
        By id: x, y, region and path. Remote units are left out.
    background : dict
        The box's height, the land, the size of a dot, and which kind of mark was chosen.
    """
    shapes = _drop_remote_shapes(shapes)
    as_areas = len(shapes) <= _MOST_AREAS and shapes.geom_type.str.endswith("Polygon").all()
    marks = shapes.geometry if as_areas else shapes.geometry.representative_point()
    geometries, height = _project_to_box(marks, framed=marks)
    centres = shapely.get_coordinates(shapely.centroid(geometries))
    if as_areas:
        paths = _write_polygon_paths(geometries)
    else:
        snapped = np.round(centres / _DOT_SPACING).astype(int) * _DOT_SPACING
        paths = [f"M{x} {y}h0" for x, y in snapped]
    units = pd.DataFrame(centres, index=shapes.index, columns=["x", "y"])
    background = {
        "height": height,
        "land": _outline_states(marks),
        "dot": int(np.clip(160 / np.sqrt(len(shapes)), 7, 16)),  # the more dots, the smaller
        "marks": "areas" if as_areas else "dots",
    }
    return units.assign(region=shapes["region"], path=paths), background


def map_regions(shapes: Any) -> dict[str, Any]:
    """Lay out one map of a panel's shapes, with each region as its name and [x, y, path]."""
    units, background = _lay_out_all_units(shapes)
    regions = []
    for name, members in units.groupby("region"):
        x, y = members[["x", "y"]].median().round()
        regions.append((name, [x, y, "".join(members["path"].unique())]))
    return background | {"regions": regions}


def map_changes(
    shapes: Any, numbers: pd.Series, changes: pd.Series, colours: list[str]
) -> dict[str, Any] | None:
    """Lay out one map of every unit that was predicted, or return None if none can be placed.

    Parameters
    ----------
    shapes : GeoDataFrame
    numbers : Series
        By id, the number by which the scripts know each predicted unit.
    changes : Series
        In percent, by id, to colour the map by without scripts. It may be empty. Units that share
        a dot show their mean.
    colours : list of str
        A diverging scale, from the greatest fall to the greatest rise.
    """
    units, background = _lay_out_all_units(shapes)
    units = units.join(numbers.rename("number"), how="inner").sort_values("number")
    if not len(units):
        return None
    units["change"] = changes.reindex(units.index)
    units["number"] = units["number"].astype(str)
    marks = units.groupby("path", sort=False).agg(
        numbers=("number", " ".join), change=("change", "mean")
    )
    # A quantile, so that a few extreme units do not wash out the rest.
    limit = marks["change"].abs().quantile(0.97) or 1
    shades = (1 + (marks["change"] / limit).clip(-1, 1)) * (len(colours) - 1) / 2
    marks["colour"] = [
        MISSING_COLOUR if np.isnan(shade) else colours[round(shade)] for shade in shades
    ]
    return background | {
        "marks": marks[::-1].reset_index().to_dict("records"),  # the best known are drawn on top
        "style": background["marks"],
        "limit": limit if len(changes) else None,
        "off": len(numbers) - len(units),
    }
