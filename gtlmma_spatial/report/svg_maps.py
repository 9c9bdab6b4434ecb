"""The numbers behind the report's SVG maps and charts."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from .._support import style
from .._support.text import number
from .._support.types import Array
from ..data.panel import Panel
from ..plots.bearings import states_behind
from ..plots.colours import colour_range
from ..plots.views import Snapshot

SIZE = 1000
_MOST_AREAS = 1000  # more would be specks, and swell the page


def placed(shapes: Any, frame: Any) -> tuple[Any, int]:
    """The shapes in a box `SIZE` wide that holds those of `frame`, and the box's height."""
    west, south, east, north = frame.total_bounds
    squeeze = (
        np.cos(np.radians((south + north) / 2)) if shapes.crs and shapes.crs.is_geographic else 1
    )
    width, height = (east - west) * squeeze, north - south
    scale = 0.92 * SIZE / (max(width, height) or 1)
    shift = np.array([(SIZE - scale * width) / 2, 0.04 * SIZE])
    moved = shapely.transform(
        shapes.to_numpy(), lambda c: (c - [west, north]) * [squeeze, -1] * scale + shift
    )
    return moved, int(scale * height + 0.08 * SIZE)


def _paths(moved: Any) -> list[str]:
    """The SVG path of each polygonal shape; empty for any other."""
    parts, owners = shapely.get_parts(shapely.simplify(moved, 0.8), return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    rings, outer = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    points, starts = np.round(points).astype(int), np.searchsorted(ring, np.arange(len(rings) + 1))
    moves, paths = np.diff(points, axis=0).ravel().astype(str).tolist(), [""] * len(moved)
    for owner, start, stop in zip(owners[inner[outer]], starts, starts[1:], strict=False):
        paths[owner] += (
            f"M{points[start, 0]} {points[start, 1]}l{' '.join(moves[2 * start : 2 * stop - 2])}z"
        )
    return paths


def land(shapes: Any, frame: Any) -> str:
    """One path of any US states behind the shapes, in the box that `placed` gives `frame`."""
    if (states := states_behind(shapes)) is None:
        return ""
    moved, height = placed(states, frame)
    # A box on the page may be wider than its content.
    return "".join(_paths(shapely.clip_by_rect(moved, -SIZE, -height / 2, 2 * SIZE, 1.5 * height)))


def bearings(shapes: Any) -> str:
    """`land`, for a map of points alone."""
    return land(shapes, shapes) if (shapes.geom_type == "Point").all() and len(shapes) > 1 else ""


def outlines(shapes: Any) -> tuple[list[str], int]:
    """Each shape's SVG path, and the height of their box. A point becomes a disc."""
    moved, height = placed(shapes, shapes)
    paths = _paths(moved)
    radius = int(np.clip(170 / np.sqrt(len(shapes)), 4, 24))
    centres = np.round(shapely.get_coordinates(shapely.centroid(moved))).astype(int)
    discs = (f"M{x} {y - radius}a{radius} {radius} 0 1 0 .1 0z" for x, y in centres)
    return [path or disc for path, disc in zip(paths, discs, strict=True)], height


def _tip(unit: str, row: Any, titles: dict[str, str]) -> str:
    lines = [unit]
    for column in ("observed", "predicted", "error"):
        lines.append(
            f"{titles[column]}: {'no data' if np.isnan(row[column]) else number(row[column])}"
        )
    if not np.isnan(row.get("lower", np.nan)):
        lines.insert(3, f"Interval: {number(row['lower'])} to {number(row['upper'])}")
    return "\n".join(lines)


def maps(view: Snapshot, panel: Panel) -> dict[str, Any]:
    """Outlines, hover texts, and each of the three maps' colours and legend."""
    paths, height = outlines(view.shapes)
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
    rows = view.values.to_dict("index")
    tips = [_tip(panel.name_of(unit), row, view.titles) for unit, row in rows.items()]
    return {
        "paths": paths,
        "width": SIZE,
        "height": height,
        "tips": tips,
        "layers": layers,
        "land": bearings(view.shapes),
    }


def _in_core(shapes: Any) -> Array:
    """Which shapes to frame: the odd outlying unit, or Alaska, must not shrink everything else."""
    xy = shapes.geometry.representative_point().get_coordinates()
    low, high = xy.quantile([0.02, 0.98]).to_numpy()
    reach = 0.15 * (high - low).max()
    core = ((xy >= low - reach) & (xy <= high + reach)).all(axis=1).to_numpy()
    return core if core.any() else ~core


def _country(shapes: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
    """For a map of every region: each unit's region, x, y and path, and what lies round them."""
    shapes = shapes[_in_core(shapes)]
    areas = len(shapes) <= _MOST_AREAS and shapes.geom_type.str.endswith("Polygon").all()
    frame = shapes.geometry if areas else shapes.geometry.representative_point()
    moved, height = placed(frame, frame)
    spots = shapely.get_coordinates(shapely.centroid(moved))
    dots = (f"M{x} {y}h0" for x, y in np.round(spots / 5).astype(int) * 5)
    units = pd.DataFrame(spots, shapes.index, ["x", "y"]).assign(region=shapes["region"])
    return units.assign(path=_paths(moved) if areas else list(dots)), {
        "height": height,
        "land": land(frame, frame),
        "dot": int(np.clip(160 / np.sqrt(len(shapes)), 7, 16)),
        "marks": "areas" if areas else "dots",
    }


def by_region(shapes: Any) -> dict[str, Any]:
    """One map of every region: any land, and each region's middle and its units' areas or dots."""
    units, ground = _country(shapes)
    regions = [
        (name, [*own[["x", "y"]].median().round(), "".join(own["path"].unique())])
        for name, own in units.groupby("region")
    ]
    return ground | {"regions": regions}


def changes(panel: Panel, percents: pd.Series, ramp: list[str]) -> dict[str, Any] | None:
    """One map of every unit's change, by id. Units that share a dot show their mean."""
    units, ground = _country(panel.shapes)
    units = units.assign(change=percents, id=units.index).dropna(subset="change")
    if not len(units):
        return None
    marks = units.groupby("path", sort=False).agg(
        id=("id", "first"), region=("region", "first"), n=("id", "size"), change=("change", "mean")
    )
    reach = marks["change"].abs().quantile(0.97) or 1
    shades = (1 + (marks["change"] / reach).clip(-1, 1)) * (len(ramp) - 1) / 2
    marks["colour"] = [ramp[round(shade)] for shade in shades]
    marks["tip"] = [
        f"{panel.name_of(id)}{f' and {n - 1} more' * (n > 1)}: {change:+.1f}%"
        for id, n, change in marks[["id", "n", "change"]].itertuples(index=False)
    ]
    units_off = len(percents) - len(units)
    return ground | {
        "units": marks.reset_index().to_dict("records"),
        "reach": reach,
        "off": units_off,
    }
