"""The chart of scores by method."""

from typing import Any

from .._support import style
from .._support.style import axes, literal, tidy
from .._support.text import check_choice
from ..errors import InputError
from ..results.base import Results
from .views import titled


def plot_scores(result: Results, metric: str = "mspe", *, ax: Any = None) -> Any:
    """One row per method, with a dot for each target and a bar at their mean.

    `metric` is mspe, rmse, mape or rmse_log.
    """
    check_choice("metric", metric, ("mspe", "rmse", "mape", "rmse_log"))
    if not len(result.scores):
        raise InputError("The result has no scores: its panel is too short to test on.")
    table = result.scores.pivot(index="method", columns="target", values=metric)
    table = table.loc[table.mean(axis=1).sort_values().index]
    ax, rows, few = axes(ax, (7.5, 4.5)), range(len(table)), table.shape[1] <= len(style.SERIES)
    dots = [
        ax.scatter(
            table[target],
            rows,
            34,
            style.SERIES[place] if few else style.SOURCE,
            alpha=0.8 if few else 0.4,
            lw=0,
        )
        for place, target in enumerate(table.columns)
    ]
    means = ax.scatter(table.mean(axis=1), rows, 220, style.INK, marker="|")
    names = [literal(name, 24) for name in table.columns] if few else ["one target"]
    ax.legend(
        [*dots[: len(names)], means],
        [*names, "mean"],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
    )
    if table.max().max() > 20 * table.min().min() > 0:
        ax.set_xscale("log")
    ax.set_yticks(rows, table.index)
    scale = f", transform {result.options['transform']}" if metric == "mspe" else ""
    ax.set(xlabel=f"{metric}{scale} (lower is better)", ylim=(len(table) - 0.5, -0.5))
    ax.set(title=titled(result, "Error by method"), axisbelow=True)
    ax.grid(axis="y", color="#eeeeee")
    return tidy(ax)
