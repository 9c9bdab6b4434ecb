"""Colours, axes and labels shared by every figure."""

from typing import Any

OWN, SOURCE, NO_DATA, INK = "#52606d", "#1f78b4", "#dddddd", "#222222"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
# Brown for a fall and blue-green for a rise, which colour-blind readers can tell apart.
CHANGE = "BrBG"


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


def date_ticks(ax: Any, offset: bool = True) -> None:
    """A few short dates along the x axis. `offset` adds the part that they share."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    # With fewer than seven, matplotlib finds no step for just under three years, and warns.
    ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=offset))


def tidy(ax: Any) -> Any:
    """Remove the top and right edges."""
    ax.spines[["top", "right"]].set_visible(False)
    return ax
