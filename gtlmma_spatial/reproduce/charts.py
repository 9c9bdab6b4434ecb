"""The figures of the simulation study and of the check of weight consistency."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._support.style import OWN, SERIES, hide_spines
from ..report.figures import create_figure

_SCENARIOS = {
    1: "all models correct",
    2: "half the sources misspecified",
    3: "target and half the sources misspecified",
}
_METRIC_LABELS = {"mse_delta": r"MSE$_\delta$", "mse_mu": r"MSE$_\mu$"}
# The share of the distance between two ticks that their group of boxes fills.
_GROUP_WIDTH = 0.84


def draw_box_plots(errors: pd.DataFrame) -> dict[str, Figure]:
    """Draw a figure per scenario, with a panel for each metric. Return them by file name.

    `errors` has a row for each scenario, number of informative sources, replication and method.
    """
    styles = _choose_box_styles(list(errors["method"].unique()))
    figures = {}
    for scenario, rows in errors.groupby("scenario"):
        metrics = [metric for metric in _METRIC_LABELS if rows[metric].notna().any()]
        figure, axes = create_figure(11, 1.2 + 3.4 * len(metrics), rows=len(metrics))
        for ax, metric in zip(axes, metrics, strict=True):
            _draw_boxes(rows, metric, styles, ax)
        _add_legend(figure, styles)
        figure.suptitle(f"Scenario {scenario}: {_SCENARIOS[scenario]} (simulated data)")
        figures[f"scenario-{scenario}"] = figure
    return figures


def _choose_box_styles(methods: list[str]) -> dict[str, dict[str, Any]]:
    """Choose each method's facecolor and hatch. Those that the paper does not have are hatched."""
    styles = {}
    for method, colour in zip(methods, cycle((*SERIES, OWN))):
        hatch = "////" if method.endswith("-sparse") else ""
        styles[method] = {"facecolor": colour, "hatch": hatch}
    return styles


def _draw_boxes(
    errors: pd.DataFrame, metric: str, styles: dict[str, dict[str, Any]], ax: Any
) -> None:
    """Draw a group of boxes for each number of informative sources, with a box for each method.

    `errors` holds one scenario's rows, `metric` is the column to draw, and `styles` is by method.
    """
    counts = sorted(errors["informative"].unique())
    box_spacing = _GROUP_WIDTH / len(styles)
    for position, (method, style) in enumerate(styles.items()):
        rows = errors[errors["method"] == method]
        ax.boxplot(
            [rows.loc[rows["informative"] == count, metric] for count in counts],
            positions=np.arange(len(counts)) + box_spacing * (position + 0.5) - _GROUP_WIDTH / 2,
            widths=0.8 * box_spacing,
            patch_artist=True,
            boxprops={"linewidth": 0.6, **style},
            medianprops={"color": "black"},
            flierprops={"markersize": 2},
        )
    ax.set_xticks(range(len(counts)), counts)
    hide_spines(ax).set(
        yscale="log", ylabel=_METRIC_LABELS[metric], xlabel="informative sources, of 20"
    )
    ax.grid(axis="y", color="#eeeeee")


def _add_legend(figure: Figure, styles: dict[str, dict[str, Any]]) -> None:
    """Add beneath the figure a key to the methods' `styles`."""
    patches = []
    for method, style in styles.items():
        label = f"{method} (ours)" if style["hatch"] else method
        patches.append(Patch(label=label, **style))
    figure.legend(
        handles=patches,
        loc="outside lower center",
        ncols=min(len(patches), 5),
        frameon=False,
        fontsize="small",
    )


def draw_consistency_curve(probabilities: pd.DataFrame) -> dict[str, Figure]:
    """Draw Pr(nu > 0.9), a table of sample sizes by methods. Return the figure by file name."""
    figure, (ax,) = create_figure(7, 4.2)
    for method, colour, marker in zip(probabilities.columns, SERIES, ("o", "s"), strict=False):
        ax.plot(probabilities[method], color=colour, marker=marker, label=method)
    ax.set(xticks=probabilities.index, xlabel="units in each region", ylabel=r"Pr($\nu$ > 0.9)")
    bottom = max(probabilities.min().min() - 0.2, 0)
    ax.set(ylim=(bottom, 1.02), title="Weight consistency (simulated data)")
    hide_spines(ax).legend(loc="lower right", frameon=False)
    return {"consistency": figure}
