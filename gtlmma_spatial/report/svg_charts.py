"""Line charts as SVG, so that they show without scripts and in print.

A chart's x axis holds dates or horizons. Its box is 400 by 200, with y growing downwards.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from .._support.types import Array

_WIDTH = 400
_HEIGHT = 200
_Y_LOCATOR = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])
# As many labels of each kind as fit along the x axis.
_MOST_YEARS = 6
_MOST_DATES = 4
_MOST_NUMBERS = 12


@dataclass(frozen=True)
class ChartLine:
    """A series, and the style sheet's class for it. A band runs from `values` up to `upper`."""

    css_class: str
    values: pd.Series
    upper: pd.Series | None = None


@dataclass(frozen=True)
class _ChartScale:
    """The data's values at the four edges of the box."""

    left: float
    right: float
    bottom: float
    top: float

    def place_x(self, index: pd.Index) -> Array:
        """Convert dates or horizons to the box's x. A lone one goes in the middle."""
        if self.right <= self.left:
            return np.full(len(index), _WIDTH / 2)
        return _WIDTH * (_convert_to_numbers(index) - self.left) / (self.right - self.left)

    def place_y(self, values: Any) -> Any:
        """Convert a value, or an array of them, to the box's y."""
        return _HEIGHT * (self.top - values) / (self.top - self.bottom)

    def write_points(self, series: pd.Series) -> list[str]:
        """Write each finite value of a series as "x y" in the box."""
        series = series[np.isfinite(series.to_numpy(float))]
        points = zip(self.place_x(series.index), self.place_y(series.to_numpy()), strict=True)
        return [f"{x:.1f} {y:.1f}" for x, y in points]


def lay_out_chart(
    lines: Sequence[ChartLine],
    format_x: Callable[[Any], str],
    format_y: Callable[[float], str],
    include_zero: bool = False,
    longest_step: float = math.inf,
) -> dict[str, Any]:
    """Work out the paths and ticks that the page's `chart` macro draws.

    Parameters
    ----------
    lines : list of ChartLine
        From back to front.
    format_x, format_y : callable
        Write a tick's label.
    include_zero : bool
        Whether the y axis must reach zero.
    longest_step : float
        A line is broken where two of its points are further apart along x.

    Returns
    -------
    dict
        "paths" holds pairs of a CSS class and an SVG path; "x" and "y", of a position and a label.
        "left" and "right" are the values at the ends of the x axis.
    """
    all_series = [line.values for line in lines]
    all_series += [line.upper for line in lines if line.upper is not None]
    all_values = pd.concat(all_series)
    index = all_values.index.unique().sort_values()
    y_ticks = _choose_y_ticks(all_values.to_numpy(float), include_zero)
    left, right = _convert_to_numbers(index[[0, -1]])
    scale = _ChartScale(left, right, bottom=y_ticks[0], top=y_ticks[-1])

    paths = []
    for line in lines:
        for piece in _split_at_gaps(line.values, longest_step):
            points = scale.write_points(piece)
            if line.upper is not None:
                points += reversed(scale.write_points(line.upper[piece.index]))
            css_class = f"{line.css_class} dot" if len(points) == 1 else line.css_class
            paths.append((css_class, f"M{'L'.join(points)}h0"))

    x_ticks, x_labels = _choose_x_ticks(index, format_x)
    x_positions = scale.place_x(x_ticks).round(1)
    y_positions = [round(scale.place_y(tick), 1) for tick in y_ticks]
    y_labels = [format_y(round(tick, 12) + 0.0) for tick in y_ticks]  # adding 0.0 turns -0 into 0
    return {
        "paths": paths,
        "left": left,
        "right": right,
        "x": list(zip(x_positions, x_labels, strict=True)),
        "y": list(zip(y_positions, y_labels, strict=True)),
    }


def _split_at_gaps(series: pd.Series, longest_step: float) -> list[pd.Series]:
    """Split the finite values of a series wherever two are more than `longest_step` apart."""
    series = series[np.isfinite(series.to_numpy(float))]
    positions = _convert_to_numbers(series.index)
    starts_piece = np.diff(positions, prepend=positions[:1]) > longest_step
    return [piece for _, piece in series.groupby(starts_piece.cumsum())]


def _convert_to_numbers(index: pd.Index) -> Array:
    """Convert horizons to floats, and dates to days since 1970."""
    if index.dtype.kind == "M":
        return index.to_numpy("datetime64[D]").astype(float)
    return index.to_numpy(float)


def _choose_y_ticks(values: Array, include_zero: bool) -> Array:
    """Choose a few round numbers that span the finite `values`, and zero too if asked."""
    values = values[np.isfinite(values)]
    if include_zero or not len(values):
        values = np.append(values, 0.0)
    size = abs(values.max())
    is_flat = np.ptp(values) <= 1e-3 * size
    padding = 0.01 * (size or 1) if is_flat else 0
    return np.asarray(_Y_LOCATOR.tick_values(values.min() - padding, values.max() + padding))


def _choose_x_ticks(index: pd.Index, format_x: Callable[[Any], str]) -> tuple[pd.Index, list[str]]:
    """Choose a few ticks along a sorted index, and label them: new years, if there are three."""
    most_ticks = _MOST_NUMBERS
    if index.dtype.kind == "M":
        most_ticks = _MOST_DATES
        years = range(index[0].year + 1, index[-1].year + 1)
        if len(years) >= 3:
            years = years[:: math.ceil(len(years) / _MOST_YEARS)]
            new_years = pd.Index([pd.Timestamp(year, 1, 1) for year in years])
            return new_years, [str(year) for year in years]
    ticks = index[:: math.ceil(len(index) / most_ticks)]
    return ticks, [format_x(tick) for tick in ticks]
