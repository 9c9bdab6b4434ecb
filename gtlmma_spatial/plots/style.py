"""Colours, axes and labels shared by every figure."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from .._support.types import Array

OWN, SOURCE, NO_DATA, INK = "#52606d", "#1f78b4", "#dddddd", "#222222"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.8)) -> Any:
    """`ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def literal(text: Any, most: int = 200) -> str:
    """Text that matplotlib will not read as mathematics, cut to `most` characters."""
    text = str(text)
    return (text if len(text) <= most else text[: most - 1] + "\u2026").replace("$", r"\$")


def tidy(ax: Any) -> Any:
    """Remove the top and right edges."""
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colour_range(values: Array, diverging: bool = False) -> Normalize:
    """A range that a few extreme areas cannot flatten. A diverging one is centred on zero."""
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    trim = 0.02 * (len(values) >= 50)
    if diverging:
        reach = np.quantile(np.abs(values), 1 - trim) or 1.0
        return Normalize(-reach, reach)
    low, high = np.quantile(values, [trim, 1 - trim])
    return Normalize(low, high if high > low else low + 1)
