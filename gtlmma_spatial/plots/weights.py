"""Charts of the averaging weights.

A *target* is a region that was predicted. Its *candidates* are its own fit and its sources' fits.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from .._support import style
from .._support.style import ensure_axes, escape_label, hide_spines
from ..averaging.bars import plot_weights
from ..results.base import Results
from .views import add_caveats, compute_mean_weights, tabulate_weights_by_time

_MOST_NUMBERED = 12  # with more rows or columns, the cells are too small for their numbers
_MOST_NAMED_PERIODS = 4


def plot_weight_matrix(result: Results, *, method: str | None = None, ax: Any = None) -> Any:
    """Plot the mean weight that each target (row) gives each candidate (column).

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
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
    >>> ax = gs.plots.plot_weight_matrix(result)
    """
    weights = compute_mean_weights(result, method)
    ax = ensure_axes(ax, choose_matrix_size(weights))
    colormap = colormaps["YlGnBu"].with_extremes(bad=style.NO_DATA)
    image = ax.imshow(weights, cmap=colormap, vmin=0, vmax=weights.max().max(), aspect="auto")
    candidates = [escape_label(name, 22) for name in weights.columns]
    targets = [escape_label(name, 22) for name in weights.index]
    ax.set_xticks(
        range(len(candidates)), candidates, rotation=45, ha="right", rotation_mode="anchor"
    )
    ax.set_yticks(range(len(targets)), targets)
    if max(weights.shape) <= _MOST_NUMBERED:
        _write_cell_values(weights, ax)
    ax.figure.colorbar(image, ax=ax, label="mean weight", shrink=0.8)
    title = add_caveats(result, "Who borrows from whom")
    ax.set(xlabel="borrowed from", ylabel="region", title=title)
    return ax


def _write_cell_values(weights: pd.DataFrame, ax: Any) -> None:
    """Write each weight on its cell of the matrix, in white where the cell is dark."""
    dark_from = 0.55 * weights.max().max()
    for (row, column), weight in np.ndenumerate(weights.to_numpy()):
        text = "" if np.isnan(weight) else f"{weight:.2f}"
        colour = "white" if weight > dark_from else style.INK
        ax.text(column, row, text, ha="center", va="center", color=colour)


def choose_matrix_size(weights: pd.DataFrame) -> tuple[float, float]:
    """Choose the width and height, in inches, that keep a weight matrix's labels legible."""
    targets, candidates = weights.shape
    width = np.clip(3 + 0.25 * candidates, 6.4, 24)
    height = np.clip(2 + 0.22 * targets, 4, 24)
    return float(width), float(height)


def plot_weights_over_time(
    result: Results, target: str | None = None, *, method: str | None = None, ax: Any = None
) -> Any:
    """Plot one target's weights in each predicted period, stacked; for one period, as bars.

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
    >>> panel = gs.datasets.make_housing_panel(regions=2, units=10, periods=12)
    >>> ax = gs.plots.plot_weights_over_time(gs.backtest(panel, last=3), "Sim1")
    """
    weights = tabulate_weights_by_time(result, target, method)
    if len(weights) == 1:
        return plot_weights(weights.iloc[0], ax=ax)
    ax = ensure_axes(ax, (8, 4))
    layers, colours = _merge_minor_sources(weights)
    dates = layers.index
    half_period = np.diff(dates).min() / 2
    edges = np.append(dates - half_period, dates[-1] + half_period)
    heights = np.vstack([layers, layers.iloc[-1]]).T  # (layers, edges)
    bands = ax.stackplot(edges, heights, colors=colours, step="post", linewidth=0)
    labels = [escape_label(name, 26) for name in layers.columns]
    ax.legend(bands[::-1], labels[::-1], loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    calendar = result.panel.calendar
    if len(dates) <= _MOST_NAMED_PERIODS and calendar:
        ax.set_xticks(dates, [calendar.format_date(date) for date in dates])
    else:
        style.set_date_ticks(ax)
    ax.set_yticks([0, 0.5, 1])
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1), xlabel="period predicted", ylabel="weight")
    title = add_caveats(result, f"{weights.columns[0]}: weights over time")
    ax.set_title(escape_label(title), fontsize="medium")
    return hide_spines(ax)


def _merge_minor_sources(weights: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Add together the sources for which there is no colour left, and drop those never used.

    `weights` is periods by candidates, the own fit first. Return the like table of the chart's
    layers, and a colour for each.
    """
    source_means = weights.iloc[:, 1:].mean().sort_values(ascending=False, kind="stable")
    used_sources = source_means.index[source_means > 0]
    major = used_sources[: len(style.SERIES)]
    minor = used_sources[len(style.SERIES) :]
    layers = [weights.iloc[:, 0].rename(f"{weights.columns[0]} (own)"), weights[major]]
    colours = [style.OWN, *style.SERIES[: len(major)]]
    if len(minor):
        layers.append(weights[minor].sum(axis=1).rename(f"{len(minor)} more"))
        colours.append(style.NO_DATA)
    return pd.concat(layers, axis=1), colours
