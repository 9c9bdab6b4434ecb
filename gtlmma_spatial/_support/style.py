"""Colours, axes and labels shared by every figure."""

from typing import Any

OWN = "#52606d"  # what comes from the target's own data
SOURCE = "#1f78b4"  # what is borrowed
NO_DATA = "#dddddd"
INK = "#222222"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
# Brown for a fall and blue-green for a rise, which colour-blind readers can tell apart.
CHANGE = "BrBG"


def ensure_axes(ax: Any, size: tuple[float, float] = (6.4, 4.8)) -> Any:
    """Return `ax` or, if that is None, the axes of a new figure of `size` inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    _figure, new_ax = plt.subplots(figsize=size, layout="constrained")
    return new_ax


def escape_label(text: Any, most: int = 200) -> str:
    """Cut text to `most` characters, and keep matplotlib from reading it as mathematics."""
    label = str(text)
    if len(label) > most:
        label = label[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return label.replace("$", r"\$")


def set_date_ticks(ax: Any, offset: bool = True) -> None:
    """Put a few short dates along the x axis. `offset` adds what they share, such as the year."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    # With fewer than seven, matplotlib finds no step for just under three years, and warns.
    locator = AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=offset))


def hide_spines(ax: Any) -> Any:
    """Remove the top and right edges of the axes, and return the axes."""
    ax.spines[["top", "right"]].set_visible(False)
    return ax
