"""What a likelihood needs of log |S|, and of its slope -tr G, as functions of rho.

Here S = I - rho W and G = S^-1 W. `ExactTraces` serves a fit to rows, and `SummedTraces` a fit to
running sums over many graphs. They have the same methods.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from .._support.types import Array
from .curve import CURVE_BOUND, CURVE_NODES, interpolate_trace
from .operator import EXACT_TERMS, Block, SpatialOperator
from .scan import BOUND, SCAN_NODES, compute_series_weights, integrate_traces

Trace = Callable[[float], float]
"""tr G as a function of rho."""
Solver = Callable[[Sequence[Trace]], Sequence[float]]
"""Finds the roots of a likelihood's scores, given tr G as a function for each parameter."""

NEAR_BOUND = 0.5
"""Up to this size of rho, a `Block.trace_series` gives tr G to about 1e-8 a unit."""
# Past this many units, dense powers cost as much as the whole curve.
_SERIES_LIMIT = 500
_SERIES_AT_NODES = compute_series_weights(SCAN_NODES, EXACT_TERMS)
_MOST_CORRECTIONS = 8
_ROOT_TOLERANCE = 1e-11
_TOO_SMALL_TO_DIVIDE_BY = 1e-9


class ExactTraces:
    """The traces and log-determinants of one operator, with as few factorisations as will do."""

    bound = BOUND

    def __init__(self, operator: SpatialOperator) -> None:
        self._operator = operator

    def scan_log_det(self) -> Array:
        """Approximate log |S| at each rho of `scan.GRID`."""
        return integrate_traces(self._operator.trace_scan())

    def log_det(self, rho: float) -> float:
        """Compute log |S|."""
        return self._operator.sum_over_periods(Block.log_det, rho)

    def find_roots(self, solve: Solver, size: int) -> Sequence[float]:
        """Return the roots that `solve` finds with exact traces, for its `size` parameters.

        Where an exact trace needs a factorisation, `solve` gets the rough one, corrected by a line
        through its errors at the last two answers. That converges like the secant method.
        """
        operator = self._operator
        exact = cache(partial(operator.sum_over_periods, Block.trace))
        if all(block.by_eigenvalues for block in operator.blocks):
            return solve([exact] * size)

        rough = partial(operator.sum_over_periods, Block.rough_trace)
        previous = roots = solve([rough] * size)
        previous_step = 1.0
        for _ in range(_MOST_CORRECTIONS):
            traces = [
                _correct_trace(rough, exact, earlier, latest)
                for earlier, latest in zip(previous, roots, strict=True)
            ]
            previous = roots
            roots = solve(traces)
            distance_to_pole = 1 - np.abs(roots)
            step = float(np.max(np.abs(np.subtract(roots, previous)) / distance_to_pole))
            # The secant method's error is about the product of its last two steps.
            if step * previous_step < _ROOT_TOLERANCE:
                return roots
            previous_step = step
        return solve([exact] * size)


def _correct_trace(rough: Trace, exact: Trace, earlier: float, latest: float) -> Trace:
    """Correct the rough tr G so that it equals the exact one at two rhos, `earlier` and `latest`.

    The error vanishes at 0 and has the poles of tr G. Divided by rho / (1 - rho^2) it is nearly
    linear, so that ratio is interpolated.
    """

    def measure_error(rho: float) -> float:
        if abs(rho) <= _TOO_SMALL_TO_DIVIDE_BY:
            return 0.0
        return (exact(rho) - rough(rho)) * (1 - rho**2) / rho

    earlier_error = measure_error(earlier)
    latest_error = measure_error(latest)
    slope = 0.0
    if abs(latest - earlier) > _TOO_SMALL_TO_DIVIDE_BY:
        slope = (latest_error - earlier_error) / (latest - earlier)

    def compute_trace(rho: float) -> float:
        error = latest_error + slope * (rho - latest)
        return rough(rho) + error * rho / (1 - rho**2)

    return compute_trace


class SummedTraces:
    """Weighted sums of several graphs' traces and log-determinants.

    Once the sums are made, a trace costs no more than that of one graph.

    Parameters
    ----------
    blocks : sequence of Block
    weights : ndarray of shape (blocks,)
    """

    bound = CURVE_BOUND

    def __init__(self, blocks: Sequence[Block], weights: Array) -> None:
        self.blocks = blocks
        self.weights = weights

    @cached_property
    def _series(self) -> list[float]:
        """The sum of the `Block.trace_series`, or nothing where the curve costs no more."""
        if not self.blocks or max(block.n for block in self.blocks) > _SERIES_LIMIT:
            return []
        return (self.weights @ [block.trace_series for block in self.blocks]).tolist()

    @cached_property
    def _curve(self) -> Array:
        """The sum of the `Block.trace_curve`, of shape (nodes,)."""
        curves = np.reshape([block.trace_curve for block in self.blocks], (-1, len(CURVE_NODES)))
        return self.weights @ curves

    def trace(self, rho: float) -> float:
        """Compute tr G. Within `NEAR_BOUND` the series gives it, far faster than the curve."""
        if abs(rho) > NEAR_BOUND or not self._series:
            return float(interpolate_trace(self._curve, rho))
        # Horner's rule for `compute_series_weights`, which for one rho is several times as fast.
        *terms, last_but_one, last = self._series
        total = (last_but_one + last * rho) / (1 - rho**2)
        for term in reversed(terms):
            total = total * rho + term
        return total

    def scan_log_det(self) -> Array:
        """Approximate log |S| at each rho of `scan.GRID`. It is of use only within `bound`."""
        if self._series:
            return integrate_traces(_SERIES_AT_NODES @ self._series)
        nodes = SCAN_NODES.clip(-self.bound, self.bound)
        return integrate_traces(interpolate_trace(self._curve, nodes))

    def log_det(self, rho: float) -> float:
        """Compute log |S|."""
        return float(self.weights @ [block.log_det(rho) for block in self.blocks])

    def find_roots(self, solve: Solver, size: int) -> Sequence[float]:
        """Return the roots that `solve` finds with these traces, for its `size` parameters."""
        return solve([self.trace] * size)
