"""Maps of any values, of a graph, and of a result's predictions."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Patch

from .._support import style
from .._support.style import ensure_axes, escape_label
from .._support.text import format_list
from .._support.types import Array
from ..errors import InputError
from ..forecasting import Forecast
from ..results.base import Results
from .colours import MISSING_COLOUR, choose_colour_range
from .shapes import add_colour_bar, draw_shapes, find_inner_points
from .views import MapSnapshot, add_caveats, is_simulated, take_snapshot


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
    """Colour shapes by values. Areas without a value are drawn grey.

    Parameters
    ----------
    values : Series
        Indexed by id.
    shapes : GeoDataFrame or GeoSeries
        Indexed by id.
    diverging : bool
        Whether to centre the colours on zero.
    norm : matplotlib.colors.Normalize, optional
        The range of the colours. By default it leaves out a few extreme values.
    cmap : str, optional
        The name of a matplotlib colormap.
    bar : bool
        Whether to add a colour bar.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.load_baltimore()
    >>> ax = gs.plots.plot_map(panel.frame.set_index("house")["price"], panel.shapes)
    """
    is_unmatched = values.index.duplicated() | ~values.index.isin(shapes.index)
    if is_unmatched.any():
        ids = format_list(values.index[is_unmatched])
        raise InputError(f"These ids repeat or have no shape: {ids}. Index both by id.")
    ax = ensure_axes(ax)
    numbers = values.reindex(shapes.index).to_numpy(dtype=float, na_value=np.nan)
    norm = norm or choose_colour_range(numbers, diverging)
    cmap = cmap or (style.DIVERGING if diverging else style.SEQUENTIAL)
    scale = ScalarMappable(norm, colormaps[cmap].with_extremes(bad=MISSING_COLOUR))
    draw_shapes(shapes.geometry, scale.to_rgba(numbers), ax)
    if bar:
        add_colour_bar(ax, scale, _name_exceeded_ends(numbers, norm))
    if np.isnan(numbers).any():
        ax.legend(
            handles=[Patch(color=MISSING_COLOUR, label="no data")],
            loc="upper left",
            bbox_to_anchor=(0, 0.02),
            frameon=False,
            fontsize="small",
        )
    return ax


def _name_exceeded_ends(values: Array, norm: Normalize) -> str:
    """Name the ends of a colour range that `values` go beyond, as a colour bar's `extend`."""
    any_above = (values > norm.vmax).any()
    if (values < norm.vmin).any():
        return "both" if any_above else "min"
    return "max" if any_above else "neither"


def plot_graph(graph: Any, shapes: Any, *, ax: Any = None) -> Any:
    """Draw a graph's links over its units.

    Parameters
    ----------
    graph : libpysal.graph.Graph
    shapes : GeoDataFrame or GeoSeries
        Indexed by the graph's ids.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> shapes = gs.datasets.make_housing_panel(regions=1, units=10, periods=1).shapes
    >>> ax = gs.plots.plot_graph(gs.knn_graph(shapes, 3), shapes)
    """
    ax = ensure_axes(ax)
    pairs = graph.adjacency[graph.adjacency > 0].index
    focal = shapes.index.get_indexer(pairs.get_level_values(0))
    neighbours = shapes.index.get_indexer(pairs.get_level_values(1))
    links = np.column_stack([focal, neighbours])
    if (links < 0).any():
        raise InputError(
            "Some of the graph's ids are not in the shapes' index. Index the shapes by id."
        )
    return plot_links(links, shapes, ax)


def plot_links(links: Array, shapes: Any, ax: Any) -> Any:
    """Draw `shapes` and the lines between them, and return `ax`.

    `links` has shape (links, 2), and holds the positions in `shapes` of each line's ends.
    """
    centres = find_inner_points(shapes.geometry)
    draw_shapes(shapes.geometry, "#f3f3f3", ax)
    lines = LineCollection(list(centres[links]), colors=style.SOURCE, linewidths=0.5, alpha=0.6)
    ax.add_collection(lines)
    ax.scatter(*centres.T, s=4, color=style.INK, zorder=3)
    return ax


def plot_snapshot(
    result: Results, snapshot: MapSnapshot, column: str, ax: Any, bar: bool = True
) -> Any:
    """Map one column of a result's snapshot under its title, and return the axes.

    `column` is "observed", "predicted" or "error". `bar` adds a colour bar.
    """
    is_error = column == "error"
    is_change = is_error and isinstance(result, Forecast)
    ax = plot_map(
        snapshot.values[column],
        snapshot.shapes,
        diverging=is_error,
        norm=snapshot.choose_colour_range(column),
        ax=ax,
        bar=bar,
        cmap=style.CHANGE if is_change else None,
    )
    title = f"{snapshot.target}: {snapshot.titles[column]}"
    if column != "observed":
        title = add_caveats(result, title)
    elif is_simulated(result):  # the other caveats concern predictions only
        title += "\n(simulated data)"
    ax.set_title(escape_label(title), fontsize="medium")
    return ax


def plot_observed(
    result: Results, target: str | None = None, *, time: Any = None, ax: Any = None
) -> Any:
    """Map one target's observed values. For a forecast, they are the last observed.

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
    target : str, optional
        The region. By default the result's first.
    time : str or date, optional
        A period that was predicted, such as "2023-06". By default the last.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> result = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    >>> ax = gs.plots.plot_observed(result, "City")
    """
    return plot_snapshot(result, take_snapshot(result, target, None, time), "observed", ax)


def plot_predicted(
    result: Results,
    target: str | None = None,
    *,
    method: str | None = None,
    time: Any = None,
    ax: Any = None,
) -> Any:
    """Map one target's predictions, in the colours of `plot_observed`.

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
    target : str, optional
        The region. By default the result's first.
    method : str, optional
        By default GTLMMA, if it was run.
    time : str or date, optional
        A period that was predicted, such as "2023-06". By default the last.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> result = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    >>> ax = gs.plots.plot_predicted(result, "City")
    """
    return plot_snapshot(result, take_snapshot(result, target, method, time), "predicted", ax)


def plot_errors(
    result: Results,
    target: str | None = None,
    *,
    method: str | None = None,
    time: Any = None,
    ax: Any = None,
) -> Any:
    """Map predicted minus observed, centred on zero. For a forecast, map the predicted change.

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
    target : str, optional
        The region. By default the result's first.
    method : str, optional
        By default GTLMMA, if it was run.
    time : str or date, optional
        A period that was predicted, such as "2023-06". By default the last.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> result = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    >>> ax = gs.plots.plot_errors(result, "City")
    """
    return plot_snapshot(result, take_snapshot(result, target, method, time), "error", ax)
