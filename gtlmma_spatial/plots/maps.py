"""Maps: of any values, of the graph, of predictions, and of weights."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._support import style
from .._support.style import axes, literal
from .._support.text import listing, number
from .._support.types import Array
from ..errors import InputError
from ..forecasting import Forecast
from ..results.base import Results
from .bearings import states_behind
from .colours import colour_range
from .views import Snapshot, mean_weights, pick, titled

_LABELLED = 8
_MOST_AREAS = 2000


def _centres(geometry: Any) -> Array:
    return shapely.get_coordinates(shapely.point_on_surface(geometry.to_numpy()))


def _outlines(shapes: Array) -> list[Path]:
    """One path for each polygonal shape, with its holes."""
    parts, owners = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, outer = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1), Path.MOVETO, Path.LINETO).astype(np.uint8)
    cuts = np.searchsorted(owners[outer[ring]], np.arange(1, len(shapes)))
    return list(map(Path, np.split(points, cuts), np.split(codes, cuts)))


def _draw_states(geometry: Any, ax: Any) -> None:
    """Any US states round these shapes, for bearings. They do not widen the map."""
    if (states := states_behind(geometry)) is not None:
        corners = geometry.total_bounds.reshape(2, 2)
        reach = shapely.box(*geometry.total_bounds).buffer(2 * np.ptp(corners, axis=0).max())
        if len(near := states.to_numpy()[states.sindex.query(reach)]):
            look: Any = {"facecolors": "#f6f6f3", "edgecolors": "#b5b5b5", "linewidths": 0.6}
            ax.add_collection(PathCollection(_outlines(near), zorder=0, **look), autolim=False)


def _draw(geometry: Any, colours: Any, ax: Any) -> None:
    """Polygons as areas, and anything else as dots."""
    colours = np.broadcast_to(to_rgba_array(colours), (len(geometry), 4))
    areas = geometry.geom_type.isin(["Polygon", "MultiPolygon"]).to_numpy()
    if areas.any():
        paths = _outlines(geometry.to_numpy()[areas])
        ax.add_collection(
            PathCollection(paths, facecolors=colours[areas], edgecolors="#888888", linewidths=0.2),
            autolim=False,
        )
    if not areas.any():
        _draw_states(geometry, ax)
    if not areas.all():
        size = float(np.clip(4000 / len(geometry), 3, 45))
        ax.scatter(
            *_centres(geometry[~areas]).T, size, colours[~areas], edgecolors="#777777", lw=0.3
        )
    _frame(geometry, geometry.total_bounds.reshape(2, 2), ax)


def _frame(geometry: Any, points: Array, ax: Any) -> None:
    """Make the axes a map that holds these points."""
    ax.update_datalim(points)
    ax.autoscale_view()
    degrees = geometry.crs and geometry.crs.is_geographic
    ax.set_aspect(
        1 / np.cos(np.radians(points[:, 1].mean())) if degrees else 1, adjustable="datalim"
    )
    ax.set_axis_off()


def _colour_bar(ax: Any, scale: ScalarMappable, extend: str = "neither") -> Any:
    options = {
        "shrink": 0.7,
        "aspect": 25,
        "pad": 0.02,
        "ticks": MaxNLocator(4),
        "format": FuncFormatter(lambda value, _: number(value)),
    }
    bar = ax.figure.colorbar(scale, ax=ax, extend=extend, **options)
    bar.outline.set_visible(False)
    return bar


def plot_map(
    values: pd.Series,
    shapes: Any,
    *,
    diverging: bool = False,
    norm: Normalize | None = None,
    ax: Any = None,
    cmap: str | None = None,
    bar: bool = True,
) -> Any:
    """Colour `shapes` by `values`, matched by id. Areas without a value are drawn grey.

    A `diverging` scale is centred on zero. `norm` and `cmap` replace the default colours.
    """
    if not (values.index.is_unique and values.index.isin(shapes.index).all()):
        odd = values.index[values.index.duplicated() | ~values.index.isin(shapes.index)]
        raise InputError(f"These ids repeat or have no shape: {listing(odd)}. Index both by id.")
    ax, numbers = axes(ax), values.reindex(shapes.index).to_numpy(dtype=float, na_value=np.nan)
    norm = norm or colour_range(numbers, diverging)
    colours = colormaps[cmap or (style.DIVERGING if diverging else style.SEQUENTIAL)].with_extremes(
        bad="#bbbbbb"
    )
    scale = ScalarMappable(norm, colours)
    _draw(shapes.geometry, scale.to_rgba(numbers), ax)
    beyond = (numbers < norm.vmin).any() + 2 * (numbers > norm.vmax).any()
    if bar:
        _colour_bar(ax, scale, ("neither", "min", "max", "both")[beyond])
    if np.isnan(numbers).any():
        key = Patch(color="#bbbbbb", label="no data")
        ax.legend(
            handles=[key],
            loc="upper left",
            bbox_to_anchor=(0, 0.02),
            frameon=False,
            fontsize="small",
        )
    return ax


def plot_graph(graph: Any, shapes: Any, *, ax: Any = None) -> Any:
    """Draw a libpysal Graph's links over `shapes`, which are indexed by its ids."""
    ax, links = axes(ax), graph.adjacency[graph.adjacency > 0].index
    ends = np.column_stack(
        [shapes.index.get_indexer(links.get_level_values(end)) for end in (0, 1)]
    )
    if (ends < 0).any():
        raise InputError(
            "Some of the graph's ids are not in the shapes' index. Index the shapes by id."
        )
    return plot_links(ends, shapes, ax)


def plot_links(ends: Array, shapes: Any, ax: Any) -> Any:
    """Draw links between these pairs of places in `shapes`."""
    centres = _centres(shapes.geometry)
    _draw(shapes.geometry, "#f3f3f3", ax)
    ax.add_collection(
        LineCollection(list(centres[ends]), colors=style.SOURCE, linewidths=0.5, alpha=0.6)
    )
    ax.scatter(*centres.T, s=4, color=style.INK, zorder=3)
    return ax


def plot_snapshot(result: Results, view: Snapshot, column: str, ax: Any, bar: bool = True) -> Any:
    """Map one column of a snapshot."""
    shared = colour_range(view.values[["observed", "predicted"]].to_numpy())
    errors = column == "error"
    ax = plot_map(
        view.values[column],
        view.shapes,
        diverging=errors,
        norm=None if errors else shared,
        ax=ax,
        bar=bar,
        cmap=style.CHANGE if errors and isinstance(result, Forecast) else None,
    )
    title = f"{view.target}: {view.titles[column]}"
    simulated = any(note.kind == "simulated" for note in result.notes)
    title = (
        titled(result, title) if column != "observed" else title + "\n(simulated data)" * simulated
    )
    ax.set_title(literal(title), fontsize="medium")
    return ax


def plot_observed(
    result: Results, target: str | None = None, *, time: Any = None, ax: Any = None
) -> Any:
    """Map one target's observed values; by default in the last period."""
    return plot_snapshot(result, Snapshot.of(result, target, None, time), "observed", ax)


def plot_predicted(
    result: Results,
    target: str | None = None,
    *,
    method: str | None = None,
    time: Any = None,
    ax: Any = None,
) -> Any:
    """Map one target's predictions, in the colours of `plot_observed`."""
    return plot_snapshot(result, Snapshot.of(result, target, method, time), "predicted", ax)


def plot_errors(
    result: Results,
    target: str | None = None,
    *,
    method: str | None = None,
    time: Any = None,
    ax: Any = None,
) -> Any:
    """Map predicted minus observed, centred on zero. For a forecast, the predicted change."""
    return plot_snapshot(result, Snapshot.of(result, target, method, time), "error", ax)


def plot_weight_map(
    result: Results, target: str | None = None, *, method: str | None = None, ax: Any = None
) -> Any:
    """Map the regions, coloured by the mean weight that `target` gives each."""
    target, shapes = pick("target", target, result.targets), result.panel.shapes
    if shapes is None:
        raise InputError("The panel has no shapes to map. Pass some to read_panel.")
    if target not in set(shapes["region"]):
        raise InputError(f"No unit of {target} has a shape to map. Add some to the shapes.")
    ax, weights = axes(ax), mean_weights(result, method).loc[target].dropna()
    scale = ScalarMappable(
        Normalize(0, weights.max()), colormaps["YlGnBu"].with_extremes(bad="#bbbbbb")
    )
    bounds = shapes.bounds.to_numpy()
    places = pd.DataFrame((bounds[:, :2] + bounds[:, 2:]) / 2).groupby(shapes["region"].to_numpy())
    centres, areas = places.median(), 40 + 700 * weights / weights.max()
    if len(centres) > 2 * _LABELLED:  # smaller circles, and no room for a remote one that is unused
        low, high = centres.quantile([0.1, 0.9]).to_numpy()
        remote = ((centres < low - (high - low) / 2) | (centres > high + (high - low) / 2)).any(
            axis=1
        )
        used = centres.index.isin([target, *weights.index[weights >= 0.005]])
        centres, areas = centres[~remote | used], areas / 3
    whole = np.ptp(centres.to_numpy(), axis=0).max() + 1e-300
    extent = (places.quantile(0.95) - places.quantile(0.05)).max(axis=1).median()
    if extent < whole / 12 or (
        len(shapes) > _MOST_AREAS and len(centres) > 1
    ):  # too small to see as areas
        _draw_states(shapes.geometry, ax)
        _frame(shapes.geometry, centres.to_numpy(), ax)
        shown = weights.reindex(centres.index).to_numpy()
        sizes = areas.reindex(centres.index).fillna(40).to_numpy()
        ax.scatter(
            centres[0],
            centres[1],
            sizes,
            scale.to_rgba(shown),
            edgecolors="#555555",
            lw=0.6,
            zorder=2,
        )
        ax.margins(0.12, 0.2)  # room for the labels
    else:
        if len(centres) < places.ngroups:
            shapes = shapes[shapes["region"].isin(centres.index)]
        _draw(
            shapes.geometry, scale.to_rgba(shapes["region"].map(weights).to_numpy(dtype=float)), ax
        )

    mapped = weights[weights.index.isin(centres.index)].sort_values(ascending=False)
    named = mapped.index if len(mapped) <= _LABELLED else mapped.index[mapped >= 0.02][:_LABELLED]
    halo, home = [withStroke(linewidth=3, foreground="white")], centres.loc[target].to_numpy()
    above: list[Array] = []
    for name in dict.fromkeys([target, *named]):
        here, share = centres.loc[name].to_numpy(), weights[name]
        if name != target and share >= 0.005:
            arrow = {
                "arrowstyle": "-|>",
                "lw": 0.6 + 4 * share,
                "color": "#d55e00",
                "shrinkA": 8,
                "shrinkB": 8,
            }
            ax.annotate("", home, here, arrowprops=arrow | {"connectionstyle": "arc3,rad=0.2"})
        label = f"{literal(name, 22)}{' (own)' * (name == target)} {share:.0%}"
        look = {"ha": "center", "fontsize": "small", "path_effects": halo, "zorder": 5}
        lift = 4 + np.sqrt(areas[name]) / 2  # clear of its circle
        below = name == target or any(
            (np.abs(here - other) < [whole / 5, whole / 25]).all() for other in above
        )
        above += [] if below else [here]
        ax.annotate(
            label,
            here,
            (0, -lift - 8 if below else lift),
            textcoords="offset points",
            **look,
        )
    if len(unmapped := weights.drop(list(places.groups), errors="ignore")):
        text = "Not on the map: " + listing(
            f"{name} {share:.0%}" for name, share in unmapped.items()
        )
        ax.text(0, -0.02, literal(text), transform=ax.transAxes, va="top", fontsize="small")
    _colour_bar(ax, scale).set_label("mean weight")
    ax.set_title(
        literal(titled(result, f"The weight that {target} gives each region")), fontsize="medium"
    )
    return ax
