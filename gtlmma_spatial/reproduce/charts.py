"""The figures of the simulation study."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Patch

from .._support.style import OWN, SERIES, tidy
from ..report.figures import create_figure

_SCENARIOS = {
    1: "all models correct",
    2: "half the sources misspecified",
    3: "target and half the sources misspecified",
}
_ERRORS = {"mse_delta": r"MSE$_\delta$", "mse_mu": r"MSE$_\mu$"}


def box_plots(table: pd.DataFrame) -> dict[str, Any]:
    """One figure per scenario, with a panel for each kind of error."""
    figures, methods = {}, list(table["method"].unique())
    colours, width = dict(zip(methods, cycle((*SERIES, OWN)))), 0.84 / len(methods)
    # The methods that the paper does not have are hatched.
    hatches = {method: "////" * method.endswith("-sparse") for method in methods}
    for scenario, rows in table.groupby("scenario"):
        errors, counts = (
            [name for name in _ERRORS if rows[name].notna().any()],
            sorted(rows["informative"].unique()),
        )
        figure, axes = create_figure(11, 1.2 + 3.4 * len(errors), len(errors))
        for ax, error in zip(axes, errors, strict=True):
            for place, method in enumerate(methods):
                own = rows[rows["method"] == method]
                ax.boxplot(
                    [own.loc[own["informative"] == count, error] for count in counts],
                    positions=np.arange(len(counts)) + width * (place + 0.5) - 0.42,
                    widths=0.8 * width,
                    patch_artist=True,
                    boxprops={
                        "facecolor": colours[method],
                        "linewidth": 0.6,
                        "hatch": hatches[method],
                    },
                    medianprops={"color": "black"},
                    flierprops={"markersize": 2},
                )
            ax.set_xticks(range(len(counts)), counts)
            tidy(ax).set(yscale="log", ylabel=_ERRORS[error], xlabel="informative sources, of 20")
            ax.grid(axis="y", color="#eeeeee")
        keys = [
            Patch(facecolor=colours[m], hatch=hatches[m], label=m + " (ours)" * bool(hatches[m]))
            for m in methods
        ]
        figure.legend(
            handles=keys,
            loc="outside lower center",
            ncols=min(len(methods), 5),
            frameon=False,
            fontsize="small",
        )
        figure.suptitle(f"Scenario {scenario}: {_SCENARIOS[scenario]} (simulated data)")
        figures[f"scenario-{scenario}"] = figure
    return figures


def consistency_curve(shares: pd.DataFrame) -> dict[str, Any]:
    """Pr(nu > 0.9) against the sample size."""
    figure, (ax,) = create_figure(7, 4.2)
    for method, colour, marker in zip(shares.columns, SERIES, "os", strict=False):
        ax.plot(shares[method], color=colour, marker=marker, label=method)
    ax.set(xticks=shares.index, xlabel="units in each region", ylabel=r"Pr($\nu$ > 0.9)")
    ax.set(
        ylim=(max(shares.min().min() - 0.2, 0), 1.02), title="Weight consistency (simulated data)"
    )
    tidy(ax).legend(loc="lower right", frameon=False)
    return {"consistency": figure}
