"""The search for the highest peak of a spatial likelihood, in rho, lambda or both.

Where neighbours are not mutual, or rho and lambda can trade places, there may be several peaks,
and one may lie on a bound. A rough scan finds each that may be the highest, a root of the score
pins it down, and the exact likelihood decides.

A *profile* is the log-likelihood with beta and sigma2 concentrated out, and its *score* is its
slope. With S = I - rho W and G = S^-1 W, the slope of log |S| is -tr G. A `traces` object supplies
both for the graph, and the `bound` on a spatial parameter's size.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq

from .._support.types import Array
from ..spatial import ExactTraces, SummedTraces
from ..spatial.scan import GRID
from ..spatial.traces import Trace

Point = Sequence[float]
"""A value for each spatial parameter."""

# The grid and its traces are rough, so a peak may be the highest though the scan puts it this far
# below the best, in log-likelihood.
_SCAN_ERROR = 2
_SCAN_ERROR_PER_ROW = 0.02
# Peaks can tie exactly, as SARAR's do without covariates, and rounding must not choose.
_TIE_PER_ROW = 1e-8
# The search for a change of sign in the score starts with this step, and doubles it each time.
_FIRST_STEP = 0.02
# Keeps the logarithm of an exact fit's sum of squares finite.
SMALLEST_SQUARES = 1e-300


class Profile(Protocol):
    """A log-likelihood with beta and sigma2 concentrated out: log |S| - n/2 log e'e."""

    @property
    def n(self) -> float:
        """The number of observations."""

    def sum_squared_errors(self, point: Point) -> float:
        """Compute e'e at these spatial parameters and their best beta."""

    def scan(self, grid: Array, log_dets: Array) -> tuple[Array, Array]:
        """Evaluate the log-likelihood along a path across the parameter space.

        Parameters
        ----------
        grid : ndarray of shape (nodes,)
            Ascending values of a spatial parameter.
        log_dets : ndarray of shape (nodes,)
            log |S| at each.

        Returns
        -------
        points : ndarray of shape (points, spatial parameters)
        log_likelihoods : ndarray of shape (points,)
        """

    def climb(self, start: Point, bound: float, traces: Sequence[Trace]) -> Point:
        """Find the peak uphill from `start`, with no parameter larger in size than `bound`.

        `traces` holds, for each parameter, tr G as a function of it.
        """


def scan_for_peaks(profile: Profile, traces: SummedTraces | ExactTraces) -> list[Point]:
    """Find a point near each peak of `profile` that may be the highest."""
    nodes_beyond_bound = GRID.searchsorted(-traces.bound)
    inside = slice(nodes_beyond_bound, len(GRID) - nodes_beyond_bound)
    points, heights = profile.scan(GRID[inside], traces.scan_log_det()[inside])
    rises_to = np.concatenate([[True], heights[1:] > heights[:-1], [False]])
    is_peak = rises_to[:-1] & ~rises_to[1:]
    is_high = heights > heights.max() - _SCAN_ERROR - _SCAN_ERROR_PER_ROW * profile.n
    return points[is_peak & is_high].tolist()


def find_highest_peak(
    profile: Profile, traces: SummedTraces | ExactTraces, starts: Sequence[Point] = ()
) -> Point:
    """Find the maximum-likelihood estimates of the spatial parameters.

    Parameters
    ----------
    profile : Profile
        The log-likelihood to maximise.
    traces : SummedTraces or ExactTraces
        The graph's log |S| and tr G.
    starts : sequence of Point, optional
        Where to climb from. By default `scan_for_peaks` chooses.
    """
    peaks = []
    for start in starts or scan_for_peaks(profile, traces):
        climb = partial(profile.climb, start, traces.bound)
        peaks.append(traces.find_roots(climb, len(start)))
    if len(peaks) == 1:
        return peaks[0]

    heights = []
    for peak in peaks:
        log_det = sum(traces.log_det(value) for value in peak)
        heights.append(log_det - profile.n / 2 * math.log(profile.sum_squared_errors(peak)))
    threshold = max(heights) - _TIE_PER_ROW * profile.n
    tied = [peak for peak, height in zip(peaks, heights, strict=True) if height >= threshold]
    # Of those, take the one whose first parameter is nearest to 0, and then the positive one.
    return min(tied, key=lambda peak: (round(abs(peak[0]), 6), -peak[0]))


def find_first_root(score: Callable[[float], float], start: float, bound: float) -> float:
    """Walk uphill from `start` to the first root of a likelihood's `score`.

    If the likelihood rises all the way to `bound` or ``-bound``, return that.
    """
    evaluated: dict[float, float] = {}

    def score_without_poles(value: float) -> float:
        # tr G has poles at 1 and perhaps -1; without them the score is almost linear.
        if value not in evaluated:
            evaluated[value] = score(value) * (1 - value**2)
        return evaluated[value]

    direction = math.copysign(1, score_without_poles(start))
    current = start
    step = _FIRST_STEP
    while current * direction < bound:
        ahead = min(max(current + direction * step, -bound), bound)
        if score_without_poles(ahead) * direction <= 0:
            return float(brentq(score_without_poles, current, ahead, xtol=1e-13, rtol=1e-13))
        current = ahead
        step *= 2
    return current


class LagProfile(NamedTuple):
    """The `Profile` in rho alone, where e'e = ols_squares + lag_squares (rho - ols_rho)^2.

    Attributes
    ----------
    n : float
        The number of observations.
    ols_squares : float
        The residual sum of squares of y on X and W y.
    lag_squares : float
        The residual sum of squares of W y on X.
    ols_rho : float
        The least-squares coefficient of W y.
    """

    n: float
    ols_squares: float
    lag_squares: float
    ols_rho: float

    @classmethod
    def from_residuals(cls, n: float, y_residuals: Array, lag_residuals: Array) -> "LagProfile":
        """Build the profile from the residuals of y and of W y on X.

        Parameters
        ----------
        n : float
            The number of observations.
        y_residuals, lag_residuals : ndarray of shape (rows,)
        """
        lag_squares = float(lag_residuals @ lag_residuals)
        ols_rho = float(lag_residuals @ y_residuals) / lag_squares
        ols_squares = float(np.sum((y_residuals - ols_rho * lag_residuals) ** 2))
        return cls(n, max(ols_squares, SMALLEST_SQUARES), lag_squares, ols_rho)

    def sum_squared_errors(self, point: Point) -> float:
        """Compute e'e at the point [rho]."""
        return self.ols_squares + self.lag_squares * (point[0] - self.ols_rho) ** 2

    def compute_score(self, trace: Trace, rho: float) -> float:
        """Compute the log-likelihood's slope at `rho`. `trace` gives tr G as a function of rho."""
        n, ols_squares, lag_squares, ols_rho = self
        gap = ols_rho - rho
        return n * lag_squares * gap / (ols_squares + lag_squares * gap**2) - trace(rho)

    def scan(self, grid: Array, log_dets: Array) -> tuple[Array, Array]:
        """Evaluate the log-likelihood on a grid.

        Parameters
        ----------
        grid, log_dets : ndarray of shape (nodes,)
            The values of rho, and log det S at each.

        Returns
        -------
        points : ndarray of shape (nodes, 1)
        heights : ndarray of shape (nodes,)
        """
        squares = self.ols_squares + self.lag_squares * (grid - self.ols_rho) ** 2
        return grid[:, None], log_dets - self.n / 2 * np.log(squares)

    def climb(self, start: Point, bound: float, traces: Sequence[Trace]) -> Point:
        """Find the peak uphill from the point [rho], with rho no larger in size than `bound`."""
        score = partial(self.compute_score, traces[0])
        return [find_first_root(score, start[0], bound)]
