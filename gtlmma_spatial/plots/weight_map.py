"""The map of whom one target region borrows from.

Throughout, `weights` are the target's mean averaging weights by region, and `centres` is a table of
each region's x and y.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke

from .._support.style import ensure_axes, escape_label
from .._support.text import format_list
from .._support.types import Array
from ..errors import InputError
from ..results.base import Results
from ..summaries.reading import NEGLIGIBLE_WEIGHT
from .colours import MISSING_COLOUR
from .shapes import add_colour_bar, draw_shapes, draw_states, frame_map
from .views import add_caveats, choose_target, compute_mean_weights, require_shapes

# Of more regions than there is room to label, only those with some weight get a label.
_MOST_LABELS = 8
_LEAST_LABELLED_WEIGHT = 0.02
# A map of more regions than this gets smaller circles, and no remote region that is unused.
_MOST_UNCROWDED = 16
# Regions are circles once their units are too many, or they span too little of the map, to be seen.
_MOST_AREAS = 2000
_MOST_REGIONS_ACROSS = 12
_SMALLEST_CIRCLE = 40  # in square points


def plot_weight_map(
    result: Results, target: str | None = None, *, method: str | None = None, ax: Any = None
) -> Any:
    """Map the regions, coloured by the mean weight that one target gives each.

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
    target : str, optional
        The region. By default the result's first.
    method : str, optional
        By default GTLMMA, if it was run.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> result = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    >>> ax = gs.plots.plot_weight_map(result, "City")
    """
    target = choose_target(result, target)
    shapes = require_shapes(result)
    if target not in set(shapes["region"]):
        raise InputError(f"No unit of {target} has a shape to map. Add some to the shapes.")
    ax = ensure_axes(ax)
    weights = compute_mean_weights(result, method).loc[target].dropna()
    colormap = colormaps["YlGnBu"].with_extremes(bad=MISSING_COLOUR)
    scale = ScalarMappable(Normalize(0, weights.max()), colormap)

    bounds = shapes.bounds.to_numpy()
    unit_centres = pd.DataFrame((bounds[:, :2] + bounds[:, 2:]) / 2, columns=["x", "y"])
    by_region = unit_centres.groupby(shapes["region"].to_numpy())
    centres = by_region.median()
    circle_sizes = _SMALLEST_CIRCLE + 700 * weights / weights.max()
    if len(centres) > _MOST_UNCROWDED:
        centres = _drop_remote_unused(centres, weights, target)
        circle_sizes = circle_sizes / 3

    region_width = (by_region.quantile(0.95) - by_region.quantile(0.05)).max(axis=1).median()
    too_small = region_width < _measure_width(centres) / _MOST_REGIONS_ACROSS
    too_many = len(shapes) > _MOST_AREAS and len(centres) > 1
    if too_small or too_many:
        draw_states(shapes.geometry, ax)
        frame_map(centres.to_numpy(), shapes.crs, ax)
        colours = scale.to_rgba(weights.reindex(centres.index).to_numpy())
        _draw_circles(centres, circle_sizes, colours, ax)
    else:
        shown = shapes[shapes["region"].isin(centres.index)]
        colours = scale.to_rgba(shown["region"].map(weights).to_numpy(dtype=float))
        draw_shapes(shown.geometry, colours, ax)

    _label_regions(centres, weights, circle_sizes, target, ax)
    _list_unmapped(weights.drop(list(by_region.groups), errors="ignore"), ax)
    add_colour_bar(ax, scale).set_label("mean weight")
    title = add_caveats(result, f"The weight that {target} gives each region")
    ax.set_title(escape_label(title), fontsize="medium")
    return ax


def _measure_width(centres: pd.DataFrame) -> float:
    """Measure the longer side of the rectangle round the centres. It is never quite zero."""
    return np.ptp(centres.to_numpy(), axis=0).max() + 1e-300


def _drop_remote_unused(centres: pd.DataFrame, weights: pd.Series, target: str) -> pd.DataFrame:
    """Drop the centres that lie far from the rest, unless they are the target's or have weight."""
    low, high = centres.quantile([0.1, 0.9]).to_numpy()
    margin = (high - low) / 2
    is_remote = ((centres < low - margin) | (centres > high + margin)).any(axis=1)
    is_used = centres.index.isin([target, *weights.index[weights >= NEGLIGIBLE_WEIGHT]])
    return centres[~is_remote | is_used]


def _draw_circles(centres: pd.DataFrame, sizes: pd.Series, colours: Array, ax: Any) -> None:
    """Draw a circle at each centre. `sizes` is by region, and `colours` has shape (centres, 4)."""
    areas = sizes.reindex(centres.index).fillna(_SMALLEST_CIRCLE).to_numpy()
    ax.scatter(centres["x"], centres["y"], areas, colours, edgecolors="#555555", lw=0.6, zorder=2)
    ax.margins(0.12, 0.2)  # room for the labels


def _label_regions(
    centres: pd.DataFrame, weights: pd.Series, circle_sizes: pd.Series, target: str, ax: Any
) -> None:
    """Label the target and its main sources with their weights, and draw arrows from those to it.

    A label clears its region's circle, whose area `circle_sizes` gives. It goes above, unless it is
    the target's or would run into another.
    """
    ranked = weights[weights.index.isin(centres.index)].sort_values(ascending=False)
    if len(ranked) > _MOST_LABELS:
        ranked = ranked[ranked >= _LEAST_LABELLED_WEIGHT].head(_MOST_LABELS)
    label_extent = _measure_width(centres) / np.array([5, 25])  # roughly, in x and y
    labelled_above: list[Array] = []
    for region in dict.fromkeys([target, *ranked.index]):
        centre = centres.loc[region].to_numpy()
        weight = weights[region]
        name = escape_label(region, 22)
        if region == target:
            name += " (own)"
        elif weight >= NEGLIGIBLE_WEIGHT:
            _draw_arrow(centre, centres.loc[target].to_numpy(), weight, ax)

        offset = 4 + np.sqrt(circle_sizes[region]) / 2  # in points
        collides = any((np.abs(centre - other) < label_extent).all() for other in labelled_above)
        if region == target or collides:
            offset = -offset - 8
        else:
            labelled_above.append(centre)
        ax.annotate(
            f"{name} {weight:.0%}",
            centre,
            (0, offset),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            path_effects=[withStroke(linewidth=3, foreground="white")],
            zorder=5,
        )


def _draw_arrow(start: Array, end: Array, weight: float, ax: Any) -> None:
    """Draw a curved arrow between two points.

    Parameters
    ----------
    start, end : ndarray of shape (2,)
    weight : float
        From 0 to 1. A greater weight makes a thicker arrow.
    ax : Axes
    """
    arrow = {
        "arrowstyle": "-|>",
        "connectionstyle": "arc3,rad=0.2",
        "lw": 0.6 + 4 * weight,
        "color": "#d55e00",
        "shrinkA": 8,
        "shrinkB": 8,
    }
    ax.annotate("", end, start, arrowprops=arrow)


def _list_unmapped(weights: pd.Series, ax: Any) -> None:
    """Write under the map the `weights` of the candidates that have no shapes, if there are any."""
    if len(weights):
        shares = format_list(f"{name} {weight:.0%}" for name, weight in weights.items())
        text = escape_label(f"Not on the map: {shares}")
        ax.text(0, -0.02, text, transform=ax.transAxes, va="top", fontsize="small")
