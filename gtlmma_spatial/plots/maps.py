"""Maps: of any values, of the graph, of predictions, and of weights."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

from .._support import style
from .._support.style import axes, literal
from .._support.text import listing, number
from .._support.types import Array
from ..data.results import Results
from ..errors import InputError
from .colours import colour_range
from .views import Snapshot, mean_weights, pick, titled

_LABELLED = 8


def _centres(geometry: Any) -> Array:
    return shapely.get_coordinates(shapely.point_on_surface(geometry.to_numpy()))


def _draw(geometry: Any, colours: Any, ax: Any) -> None:
    if (geometry.geom_type == "Point").all():
        size = float(np.clip(4000 / len(geometry), 3, 45))
        geometry.plot(ax=ax, color=colours, markersize=size, edgecolor="#777777", linewidth=0.3)
    else:
        geometry.plot(ax=ax, color=colours, edgecolor="#888888", linewidth=0.2)
    ax.set_axis_off()


def _colour_bar(ax: Any, scale: ScalarMappable, extend: str = "neither") -> Any:
    options = {
        "shrink": 0.7,
        "aspect": 25,
        "pad": 0.02,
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
) -> Any:
    """Colour `shapes` by `values`, matched by id. Areas without a value are drawn grey.

    A `diverging` scale is centred on zero. `norm` replaces the default range of colours.
    """
    if not (values.index.is_unique and values.index.isin(shapes.index).all()):
        odd = values.index[values.index.duplicated() | ~values.index.isin(shapes.index)]
        raise InputError(f"These ids repeat or have no shape: {listing(odd)}. Index both by id.")
    ax, numbers = axes(ax), values.reindex(shapes.index).to_numpy(dtype=float, na_value=np.nan)
    norm = norm or colour_range(numbers, diverging)
    colours = colormaps[style.DIVERGING if diverging else style.SEQUENTIAL].with_extremes(
        bad="#bbbbbb"
    )
    scale = ScalarMappable(norm, colours)
    _draw(shapes.geometry, scale.to_rgba(numbers), ax)
    beyond = (numbers < norm.vmin).any() + 2 * (numbers > norm.vmax).any()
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
    centres = _centres(shapes.geometry)
    _draw(shapes.geometry, "#f3f3f3", ax)
    ax.add_collection(
        LineCollection(list(centres[ends]), colors=style.SOURCE, linewidths=0.5, alpha=0.6)
    )
    ax.scatter(*centres.T, s=4, color=style.INK, zorder=3)
    return ax


def _plot_snapshot(result: Results, view: Snapshot, column: str, ax: Any) -> Any:
    shared = colour_range(view.values[["observed", "predicted"]].to_numpy())
    errors = column == "error"
    ax = plot_map(
        view.values[column], view.shapes, diverging=errors, norm=None if errors else shared, ax=ax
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
    return _plot_snapshot(result, Snapshot.of(result, target, None, time), "observed", ax)


def plot_predicted(
    result: Results,
    target: str | None = None,
    *,
    method: str | None = None,
    time: Any = None,
    ax: Any = None,
) -> Any:
    """Map one target's predictions, in the colours of `plot_observed`."""
    return _plot_snapshot(result, Snapshot.of(result, target, method, time), "predicted", ax)


def plot_errors(
    result: Results,
    target: str | None = None,
    *,
    method: str | None = None,
    time: Any = None,
    ax: Any = None,
) -> Any:
    """Map predicted minus observed, centred on zero. For a forecast, the predicted change."""
    return _plot_snapshot(result, Snapshot.of(result, target, method, time), "error", ax)


def plot_weight_map(
    result: Results, target: str | None = None, *, method: str | None = None, ax: Any = None
) -> Any:
    """Map the regions, coloured by the mean weight that `target` gives each."""
    target, shapes = pick("target", target, result.targets), result.panel.shapes
    if shapes is None:
        raise InputError("The panel has no shapes to map. Pass some to read_panel.")
    ax, weights = axes(ax), mean_weights(result, method).loc[target].dropna()
    scale = ScalarMappable(
        Normalize(0, weights.max()), colormaps["YlGnBu"].with_extremes(bad="#bbbbbb")
    )
    places = pd.DataFrame(_centres(shapes.geometry)).groupby(shapes["region"].to_numpy())
    centres, areas = places.median(), 40 + 700 * weights / weights.max()
    whole = (places.max().max() - places.min().min()).max()
    if (places.max() - places.min()).max(
        axis=1
    ).median() < whole / 12:  # too far apart to see areas
        _draw(shapes.geometry[:1], "none", ax)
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
        ax.margins(0.12, 0.35)  # room for the labels
    else:
        _draw(
            shapes.geometry, scale.to_rgba(shapes["region"].map(weights).to_numpy(dtype=float)), ax
        )

    mapped = weights[weights.index.isin(centres.index)].sort_values(ascending=False)
    named = mapped.index if len(mapped) <= _LABELLED else mapped.index[mapped >= 0.02][:_LABELLED]
    halo, home = [withStroke(linewidth=3, foreground="white")], centres.loc[target].to_numpy()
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
        ax.annotate(
            label,
            here,
            (0, -lift - 8 if name == target else lift),
            textcoords="offset points",
            **look,
        )
    if len(unmapped := weights.drop(mapped.index)):
        text = "Not on the map: " + listing(
            f"{name} {share:.0%}" for name, share in unmapped.items()
        )
        ax.text(0, -0.02, literal(text), transform=ax.transAxes, va="top", fontsize="small")
    _colour_bar(ax, scale).set_label("mean weight")
    ax.set_title(
        literal(titled(result, f"The weight that {target} gives each region")), fontsize="medium"
    )
    return ax
