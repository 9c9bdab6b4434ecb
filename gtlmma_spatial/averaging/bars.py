"""One set of weights as bars. It lives here so that a result can draw itself."""

from typing import Any

import pandas as pd

from .._support import style
from .._support.style import axes, literal, tidy

_MOST_BARS = 20


def plot_weights(weights: pd.Series, *, ax: Any = None) -> Any:
    """One bar per candidate: the target, which comes first in `weights`, then the largest."""
    sources = weights.iloc[1:].sort_values(ascending=False, kind="stable")
    names = [f"{weights.index[0]} (own)", *sources.index[:_MOST_BARS]]
    values = [weights.iloc[0], *sources.iloc[:_MOST_BARS]]
    if len(rest := sources.iloc[_MOST_BARS:]):
        names, values = [*names, f"{len(rest):,} more"], [*values, rest.sum()]
    ax = axes(ax, (6.4, 1.2 + 0.3 * len(names)))
    bars = ax.barh(range(len(names)), values, color=[style.OWN, *[style.SOURCE] * (len(names) - 1)])
    ax.bar_label(bars, fmt="%.2f", padding=3)
    ax.set_yticks(range(len(names)), [literal(name, 30) for name in names])
    ax.set(xlabel="weight", xlim=(0, 1.12 * max(values)), ylim=(len(names) - 0.4, -0.6))
    return tidy(ax)
