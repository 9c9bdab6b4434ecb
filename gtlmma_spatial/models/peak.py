"""The search for the highest peak of a spatial likelihood, in rho, lambda or both.

Where neighbours are not mutual, or rho and lambda can trade places, there may be several peaks,
and one may lie on a bound. A rough scan finds each that may be the highest, a root of the score
pins it down, and the exact likelihood decides.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq

from .._support.types import Array
from ..spatial import ExactTraces, Traces
from ..spatial.scan import GRID
from ..spatial.traces import Trace

Point = Sequence[float]
"""A value for each spatial parameter."""


class Profile(Protocol):
    """A likelihood with beta and sigma2 concentrated out: log |S| - n/2 log e'e."""

    @property
    def n(self) -> float:
        """The number of observations."""

    def squares(self, point: Point) -> float:
        """e'e."""

    def scan(self, grid: Array, log_dets: Array) -> tuple[Array, Array]:
        """Points in a row across the grid, and the likelihood at each."""

    def climb(self, start: Point, bound: float, traces: Sequence[Trace]) -> Point:
        """The peak uphill from `start`, given tr G as a function for each parameter."""


def starts(profile: Profile, traces: Traces | ExactTraces) -> list[Point]:
    """A point near each peak that may be the highest."""
    beyond = GRID.searchsorted(-traces.bound)
    inside = slice(beyond, len(GRID) - beyond)
    points, heights = profile.scan(GRID[inside], traces.scan()[inside])
    rising = np.concatenate([[True], heights[1:] > heights[:-1], [False]])
    close = heights > heights.max() - 2 - 0.02 * profile.n  # the grid and traces are rough
    return points[rising[:-1] & ~rising[1:] & close].tolist()


def highest_peak(
    profile: Profile, traces: Traces | ExactTraces, near: Sequence[Point] = ()
) -> Point:
    """The maximum-likelihood estimates. `near` holds the `starts`, if they are at hand."""
    peaks = [
        traces.roots(partial(profile.climb, start, traces.bound), len(start))
        for start in near or starts(profile, traces)
    ]
    if len(peaks) == 1:
        return peaks[0]
    heights = [
        sum(map(traces.log_det, peak)) - profile.n / 2 * math.log(profile.squares(peak))
        for peak in peaks
    ]
    # Peaks can tie exactly, as SARAR's do without covariates, and rounding must not choose.
    level = max(heights) - 1e-8 * profile.n
    tied = [peak for peak, height in zip(peaks, heights, strict=True) if height >= level]
    return min(tied, key=lambda peak: (round(abs(peak[0]), 6), -peak[0]))


def first_root(score: Callable[[float], float], start: float, bound: float) -> float:
    """The first root of `score` uphill from `start`, or the bound that it rises towards."""
    known: dict[float, float] = {}

    def tamed(value: float) -> float:
        # tr G has poles at 1 and perhaps -1; without them the score is almost linear.
        if value not in known:
            known[value] = score(value) * (1 - value**2)
        return known[value]

    side, inner, step = math.copysign(1, tamed(start)), start, 0.02
    while inner * side < bound:
        outer = min(max(inner + side * step, -bound), bound)
        if tamed(outer) * side <= 0:
            return float(brentq(tamed, inner, outer, xtol=1e-13, rtol=1e-13))
        inner, step = outer, 2 * step
    return inner


class LagProfile(NamedTuple):
    """The `Profile` in rho alone, where e'e = least + lag (rho - best)^2."""

    n: float
    least: float
    lag: float
    best: float

    @classmethod
    def of(cls, n: float, y: Array, lag: Array) -> "LagProfile":
        """From what the covariates leave of y and of W y."""
        squares = float(lag @ lag)
        best = float(lag @ y) / squares
        return cls(n, max(float(np.sum((y - best * lag) ** 2)), 1e-300), squares, best)

    def squares(self, point: Point) -> float:
        return self.least + self.lag * (point[0] - self.best) ** 2

    def score(self, trace: Trace, rho: float) -> float:
        """The likelihood's slope: n r'e / e'e - tr G."""
        n, least, lag, best = self
        return n * lag * (best - rho) / (least + lag * (best - rho) ** 2) - trace(rho)

    def scan(self, grid: Array, log_dets: Array) -> tuple[Array, Array]:
        squares = self.least + self.lag * (grid - self.best) ** 2
        return grid[:, None], log_dets - self.n / 2 * np.log(squares)

    def climb(self, start: Point, bound: float, traces: Sequence[Trace]) -> Point:
        return [first_root(partial(self.score, traces[0]), start[0], bound)]
