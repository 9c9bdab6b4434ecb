"""Line charts as SVG, so that they show without scripts and in print."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

WIDTH, HEIGHT = 400, 200
_TICKS = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])


@dataclass(frozen=True)
class Line:
    """A series, and the style sheet's class for it. A band has `upper` as well."""

    style: str
    values: pd.Series
    upper: pd.Series | None = None


def _positions(index: pd.Index) -> Any:
    return (
        index.to_numpy("datetime64[D]").astype(float)
        if index.dtype.kind == "M"
        else index.to_numpy(float)
    )


def _marks(index: pd.Index, words: Callable[[Any], str]) -> list[tuple[Any, str]]:
    """A few places along the axis with their labels: new years, where there are enough."""
    if index.dtype.kind == "M" and len(years := range(index[0].year + 1, index[-1].year + 1)) >= 3:
        return [(pd.Timestamp(year, 1, 1), str(year)) for year in years[:: -(-len(years) // 6)]]
    most = 4 if index.dtype.kind == "M" else 12
    return [(place, words(place)) for place in index[:: -(-len(index) // most)]]


def chart(
    lines: Sequence[Line],
    x_words: Callable[[Any], str],
    y_words: Callable[[float], str],
    zero: bool = False,
) -> dict[str, Any]:
    """The paths and ticks that the page's `chart` macro draws."""
    series = [part for line in lines for part in (line.values, line.upper) if part is not None]
    index = series[0].index.append([part.index for part in series[1:]]).unique().sort_values()
    values = np.concatenate([*(part.to_numpy(float) for part in series), [0.0] * zero])
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    pad = 0 if np.ptp(values) > 1e-3 * abs(values.max()) else 0.01 * (abs(values.max()) or 1)
    ticks = np.asarray(_TICKS.tick_values(values.min() - pad, values.max() + pad))
    first, last = _positions(index[[0, -1]])

    def across(places: pd.Index) -> Any:
        return (
            WIDTH * (_positions(places) - first) / (last - first)
            if last > first
            else np.full(len(places), WIDTH / 2)
        )

    def up(heights: Any) -> Any:
        return HEIGHT * (ticks[-1] - heights) / (ticks[-1] - ticks[0])

    def points(part: pd.Series) -> list[str]:
        part = part[np.isfinite(part.to_numpy(float))]
        return [
            f"{x:.1f} {y:.1f}" for x, y in zip(across(part.index), up(part.to_numpy()), strict=True)
        ]

    paths = []
    for line in lines:
        if drawn := points(line.values) + ([] if line.upper is None else points(line.upper)[::-1]):
            paths.append((line.style + " dot" * (len(drawn) == 1), f"M{'L'.join(drawn)}h0"))
    places, labels = zip(*_marks(index, x_words), strict=True)
    return {
        "paths": paths,
        "x": list(zip(across(pd.Index(places)).round(1), labels, strict=True)),
        "y": [(round(up(tick), 1), y_words(round(tick, 12) + 0.0)) for tick in ticks],
    }
