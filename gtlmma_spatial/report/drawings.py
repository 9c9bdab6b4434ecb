"""The numbers behind the report's SVG maps and charts."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from .._support import style
from .._support.text import number
from ..plots.colours import colour_range
from ..plots.views import Snapshot, leading

SIZE = 1000
_CHART = 720, 200


def _paths(shapes: Any) -> tuple[list[str], int]:
    """Each shape's SVG path in a box `SIZE` wide, and the box's height."""
    west, south, east, north = shapes.total_bounds
    squeeze = (
        np.cos(np.radians((south + north) / 2)) if shapes.crs and shapes.crs.is_geographic else 1
    )
    width, height = (east - west) * squeeze, north - south
    scale = 0.94 * SIZE / (max(width, height) or 1)
    shift = np.array([(SIZE - scale * width) / 2, 0.03 * SIZE])
    placed = shapely.transform(
        shapes.to_numpy(), lambda c: (c - [west, north]) * [squeeze, -1] * scale + shift
    )
    radius, paths = int(np.clip(120 / np.sqrt(len(shapes)), 3, 20)), []
    for shape in shapely.simplify(placed, 0.8):
        parts = [
            part
            for part in shapely.get_parts(shapely.get_parts(shape))
            if part.geom_type == "Polygon"
        ]
        rings = [
            np.round(shapely.get_coordinates(ring)).astype(int)
            for ring in shapely.get_rings(parts or [None])
        ]
        path = "".join(
            f"M{r[0, 0]} {r[0, 1]}l{' '.join(map(str, np.diff(r, axis=0).ravel()))}z" for r in rings
        )
        if not rings:
            x, y = round(shape.centroid.x), round(shape.centroid.y)
            path = f"M{x} {y - radius}a{radius} {radius} 0 1 0 .1 0z"
        paths.append(path)
    return paths, int(scale * height + 0.06 * SIZE)


def _tip(unit: str, row: Any, titles: dict[str, str]) -> str:
    lines = [unit]
    for column in ("observed", "predicted", "error"):
        lines.append(
            f"{titles[column]}: {'no data' if np.isnan(row[column]) else number(row[column])}"
        )
    if not np.isnan(row.get("lower", np.nan)):
        lines.insert(3, f"Interval: {number(row['lower'])} to {number(row['upper'])}")
    return "\n".join(lines)


def maps(view: Snapshot) -> dict[str, Any]:
    """Outlines, hover texts, and each of the three maps' colours and legend."""
    paths, height = _paths(view.shapes)
    shared, layers = colour_range(view.values[["observed", "predicted"]].to_numpy()), []
    for column in ("observed", "predicted", "error"):
        values, errors = view.values[column].to_numpy(), column == "error"
        norm = colour_range(values, diverging=True) if errors else shared
        colours = colormaps[style.DIVERGING if errors else style.SEQUENTIAL].with_extremes(
            bad="#bbbbbb"
        )
        low, high = np.array([norm.vmin, norm.vmax], dtype=float)
        layers.append(
            {
                "title": view.titles[column],
                "fills": [to_hex(colour) for colour in colours(norm(values))],
                "ramp": ",".join(to_hex(colour) for colour in colours(np.linspace(0, 1, 9))),
                "ticks": [number(float(f"{tick:.3g}")) for tick in np.linspace(low, high, 3)],
                "gaps": bool(np.isnan(values).any()),
            }
        )
    tips = [_tip(unit, row, view.titles) for unit, row in view.values.to_dict("index").items()]
    return {"paths": paths, "width": SIZE, "height": height, "tips": tips, "layers": layers}


def weight_chart(by_time: pd.DataFrame) -> dict[str, Any]:
    """Stacked bands of weight, one step per period."""
    (width, height), (table, colours) = _CHART, leading(by_time)
    edges = np.linspace(0, width, len(table) + 1).round(1)
    tops = height * (1 - np.pad(table.to_numpy(), ((0, 0), (1, 0))).cumsum(axis=1))
    bands = []
    for place, (name, colour) in enumerate(zip(table.columns, colours, strict=True)):
        upper, lower = (
            zip(edges.repeat(2)[1:-1], tops[:, side].repeat(2), strict=True)
            for side in (place + 1, place)
        )
        points = " ".join(f"{x:g},{y:.0f}" for x, y in [*upper, *reversed(list(lower))])
        bands.append(
            {
                "name": name,
                "colour": colour,
                "points": points,
                "mean": f"{table.iloc[:, place].mean():.0%}",
            }
        )
    marks = np.unique(np.linspace(0, len(table) - 1, 6).round().astype(int))
    ticks = [
        ((edges[m] + edges[m + 1]) / 2, f"{table.index[m]:%Y-%m}")
        for m in marks
        if pd.notna(table.index[m])
    ]
    return {"width": width, "height": height, "bands": bands, "ticks": ticks}
