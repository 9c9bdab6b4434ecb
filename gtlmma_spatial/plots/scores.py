"""The chart of scores by method."""

from typing import Any

import pandas as pd

from .._support import style
from .._support.style import ensure_axes, escape_label, hide_spines
from .._support.text import check_choice
from ..errors import InputError
from ..results.base import Results
from .views import add_caveats

# Scores that differ by a greater factor than this are drawn on a logarithmic axis.
_MOST_LINEAR_RATIO = 20


def plot_scores(result: Results, metric: str = "mspe", *, ax: Any = None) -> Any:
    """Plot a row for each method, with a dot for each target's score and a bar at their mean.

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
    metric : {"mspe", "rmse", "mape", "rmse_log"}
        The column of the result's `scores` to plot.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> result = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    >>> ax = gs.plots.plot_scores(result, "rmse")
    """
    check_choice("metric", metric, ("mspe", "rmse", "mape", "rmse_log"))
    if not len(result.scores):
        raise InputError("The result has no scores: its panel is too short to test on.")
    scores = result.scores.pivot(index="method", columns="target", values=metric)
    scores = scores.loc[scores.mean(axis=1).sort_values().index]

    ax = ensure_axes(ax, (7.5, 4.5))
    rows = range(len(scores))
    legend = _draw_target_dots(scores, ax)
    means = ax.scatter(scores.mean(axis=1), rows, s=220, c=style.INK, marker="|")
    legend[means] = "mean"
    ax.legend(
        list(legend),
        list(legend.values()),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
    )
    lowest = scores.min().min()
    if lowest > 0 and scores.max().max() > _MOST_LINEAR_RATIO * lowest:
        ax.set_xscale("log")
    ax.set_yticks(rows, scores.index)
    scale = f", transform {result.options['transform']}" if metric == "mspe" else ""
    ax.set(xlabel=f"{metric}{scale} (lower is better)", ylim=(len(scores) - 0.5, -0.5))
    ax.set(title=add_caveats(result, "Error by method"), axisbelow=True)
    ax.grid(axis="y", color="#eeeeee")
    return hide_spines(ax)


def _draw_target_dots(scores: pd.DataFrame, ax: Any) -> dict[Any, str]:
    """Draw a dot for each of the `scores`, methods by targets. Return legend labels by artist.

    Each target has its own colour, unless there are too many.
    """
    rows = range(len(scores))
    if len(scores.columns) > len(style.SERIES):
        for target in scores.columns:
            dots = ax.scatter(scores[target], rows, s=34, c=style.SOURCE, alpha=0.4, lw=0)
        return {dots: "one target"}
    legend = {}
    for target, colour in zip(scores.columns, style.SERIES, strict=False):
        dots = ax.scatter(scores[target], rows, s=34, c=colour, alpha=0.8, lw=0)
        legend[dots] = escape_label(target, 24)
    return legend
