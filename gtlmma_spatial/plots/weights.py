"""Charts of the averaging weights."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from .._support import style
from .._support.style import axes, literal, tidy
from ..averaging.bars import plot_weights
from ..results.base import Results
from .views import leading, mean_weights, titled, weights_by_time


def plot_weight_matrix(result: Results, *, method: str | None = None, ax: Any = None) -> Any:
    """The mean weight that each target (row) gives each candidate (column)."""
    table = mean_weights(result, method)
    ax = axes(ax, matrix_size(table))
    colours, top = colormaps["YlGnBu"].with_extremes(bad=style.NO_DATA), table.max().max()
    image = ax.imshow(table, cmap=colours, vmin=0, vmax=top, aspect="auto")
    turned = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(table.shape[1]), [literal(name, 22) for name in table.columns], **turned)
    ax.set_yticks(range(table.shape[0]), [literal(name, 22) for name in table.index])
    for (row, place), value in np.ndenumerate(table.to_numpy()) if max(table.shape) <= 12 else ():
        colour = "white" if value > 0.55 * top else style.INK
        ax.text(
            place,
            row,
            "" if np.isnan(value) else f"{value:.2f}",
            ha="center",
            va="center",
            color=colour,
        )
    ax.figure.colorbar(image, ax=ax, label="mean weight", shrink=0.8)
    ax.set(xlabel="borrowed from", ylabel="region", title=titled(result, "Who borrows from whom"))
    return ax


def matrix_size(table: pd.DataFrame) -> tuple[float, float]:
    """Inches in which every label of the weight matrix can be read."""
    return float(np.clip(3 + 0.25 * table.shape[1], 6.4, 24)), float(
        np.clip(2 + 0.22 * len(table), 4, 24)
    )


def plot_weights_over_time(
    result: Results, target: str | None = None, *, method: str | None = None, ax: Any = None
) -> Any:
    """One target's weights in each predicted period, stacked."""
    whole = weights_by_time(result, target, method)
    if len(whole) == 1:
        return plot_weights(whole.iloc[0], ax=ax)
    ax, (table, colours) = axes(ax, (8, 4)), leading(whole)
    half = np.diff(table.index).min() / 2
    edges = np.append(table.index - half, table.index[-1] + half)
    heights = np.vstack([table, table.iloc[-1]]).T
    layers = ax.stackplot(edges, heights, colors=colours, step="post", linewidth=0)
    labels = [literal(name, 26) for name in table.columns]
    ax.legend(layers[::-1], labels[::-1], loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    if len(table) <= 4 and result.panel.calendar:
        ax.set_xticks(table.index, [result.panel.calendar.short(date) for date in table.index])
    else:
        style.date_ticks(ax)
    ax.set_yticks([0, 0.5, 1])
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1), xlabel="period predicted", ylabel="weight")
    ax.set_title(
        literal(titled(result, f"{whole.columns[0]}: weights over time")), fontsize="medium"
    )
    return tidy(ax)
