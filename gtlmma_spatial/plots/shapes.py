"""Drawing a GeoSeries on matplotlib axes, which every map builds on."""

from typing import Any

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._support.text import format_number
from .._support.types import Array
from .states import find_states_behind


def find_inner_points(geometry: Any) -> Array:
    """Find a point inside each shape of a GeoSeries, as an array of shape (shapes, 2)."""
    return shapely.get_coordinates(shapely.point_on_surface(geometry.to_numpy()))


def _convert_to_paths(shapes: Array) -> list[Path]:
    """Convert each polygon or multipolygon in an array to one matplotlib path, with its holes."""
    polygons, shape_of_polygon = shapely.get_parts(
        shapely.orient_polygons(shapes), return_index=True
    )
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    starts_ring = np.diff(ring_of_point, prepend=-1) != 0
    codes = np.where(starts_ring, Path.MOVETO, Path.LINETO).astype(np.uint8)
    shape_of_point = shape_of_polygon[polygon_of_ring[ring_of_point]]
    shape_starts = np.searchsorted(shape_of_point, np.arange(1, len(shapes)))
    return list(map(Path, np.split(points, shape_starts), np.split(codes, shape_starts)))


def draw_states(geometry: Any, ax: Any) -> None:
    """Draw any US states round a GeoSeries, to show where it lies. They do not widen the map."""
    states = find_states_behind(geometry)
    if states is None:
        return
    west, south, east, north = geometry.total_bounds
    margin = 2 * max(east - west, north - south)
    surroundings = shapely.box(west, south, east, north).buffer(margin)
    nearby = states.to_numpy()[states.sindex.query(surroundings)]
    if len(nearby):
        outlines = PathCollection(
            _convert_to_paths(nearby),
            zorder=0,
            facecolors="#f6f6f3",
            edgecolors="#b5b5b5",
            linewidths=0.6,
        )
        ax.add_collection(outlines, autolim=False)


def draw_shapes(geometry: Any, colours: Any, ax: Any) -> None:
    """Draw the polygons of a GeoSeries as areas, and its other shapes as dots.

    `colours` is one colour for all, or an RGBA array of shape (shapes, 4).
    """
    colours = np.broadcast_to(to_rgba_array(colours), (len(geometry), 4))
    is_area = geometry.geom_type.isin(["Polygon", "MultiPolygon"]).to_numpy()
    if is_area.any():
        paths = _convert_to_paths(geometry.to_numpy()[is_area])
        areas = PathCollection(
            paths, facecolors=colours[is_area], edgecolors="#888888", linewidths=0.2
        )
        ax.add_collection(areas, autolim=False)
    else:
        draw_states(geometry, ax)
    if not is_area.all():
        dot_size = float(np.clip(4000 / len(geometry), 3, 45))  # the more dots, the smaller
        x, y = find_inner_points(geometry[~is_area]).T
        ax.scatter(x, y, dot_size, colours[~is_area], edgecolors="#777777", lw=0.3)
    frame_map(geometry.total_bounds.reshape(2, 2), geometry.crs, ax)


def frame_map(points: Array, crs: Any, ax: Any) -> None:
    """Make the axes an undistorted map that holds `points`, of shape (points, 2), in `crs`."""
    ax.update_datalim(points)
    ax.autoscale_view()
    aspect = 1.0
    if crs and crs.is_geographic:  # degrees of longitude shorten towards the poles
        aspect = 1 / np.cos(np.radians(points[:, 1].mean()))
    ax.set_aspect(aspect, adjustable="datalim")
    ax.set_axis_off()


def add_colour_bar(ax: Any, scale: ScalarMappable, extend: str = "neither") -> Any:
    """Add and return a slim colour bar. `extend` names the ends that values go beyond."""
    bar = ax.figure.colorbar(
        scale,
        ax=ax,
        extend=extend,
        shrink=0.7,
        aspect=25,
        pad=0.02,
        ticks=MaxNLocator(4),
        format=FuncFormatter(lambda value, _: format_number(value)),
    )
    bar.outline.set_visible(False)
    return bar
