"""A bar chart of averaging weights. It lies below plots/ so that a result can draw itself."""

from typing import Any

import pandas as pd

from .._support import style
from .._support.style import ensure_axes, escape_label, hide_spines

# Further sources share one bar, so that the labels stay legible.
_MAX_SOURCE_BARS = 20
_MAX_LABEL_LENGTH = 30


def plot_weights(weights: pd.Series, *, ax: Any = None) -> Any:
    """Draw one bar for each candidate: the target's own fit, then the sources by weight.

    Parameters
    ----------
    weights : Series
        The weights by candidate, the target first, as in `GTLMMAResult.weights`.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import pandas as pd
    >>> ax = gs.plots.plot_weights(pd.Series({"Austin": 0.5, "Dallas": 0.2, "Waco": 0.3}))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['Austin (own)', 'Waco', 'Dallas']
    """
    sources = weights.iloc[1:].sort_values(ascending=False, kind="stable")
    largest = sources.iloc[:_MAX_SOURCE_BARS]
    remainder = sources.iloc[_MAX_SOURCE_BARS:]
    labels = [f"{weights.index[0]} (own)", *largest.index]
    lengths = [weights.iloc[0], *largest]
    if len(remainder):
        labels.append(f"{len(remainder):,} more")
        lengths.append(remainder.sum())

    positions = range(len(labels))
    colours = [style.OWN if position == 0 else style.SOURCE for position in positions]
    ax = ensure_axes(ax, (6.4, 1.2 + 0.3 * len(labels)))
    bars = ax.barh(positions, lengths, color=colours)
    ax.bar_label(bars, fmt="%.2f", padding=3)
    ax.set_yticks(positions, [escape_label(label, _MAX_LABEL_LENGTH) for label in labels])
    ax.set(xlabel="weight", xlim=(0, 1.12 * max(lengths)), ylim=(len(labels) - 0.4, -0.6))
    return hide_spines(ax)
