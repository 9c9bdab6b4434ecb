"""What a likelihood needs of log |S|, and of its slope -tr G, as functions of rho.

`ExactTraces` serves a fit to rows, and `Traces` a fit to running sums over many graphs.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from .._support.types import Array
from .curve import CURVE_BOUND, CURVE_NODES, trace_at
from .operator import EXACT_TERMS, Block, SpatialOperator
from .scan import BOUND, SCAN_NODES, log_dets, series_weights

Trace = Callable[[float], float]
Solver = Callable[[Sequence[Trace]], Sequence[float]]
"""Finds the roots of a likelihood's scores, given tr G as a function for each parameter."""

NEAR_BOUND = 0.5
"""Up to this size of rho, a `Block.trace_series` gives tr G to about 1e-8 a unit."""
# Past this size, dense powers cost as much as the whole curve.
_SERIES_LIMIT = 500
_ROUNDS = 8
_SERIES_AT_NODES = series_weights(SCAN_NODES, EXACT_TERMS)


class ExactTraces:
    """One operator's, with as few factorisations as will do."""

    bound = BOUND

    def __init__(self, operator: SpatialOperator) -> None:
        self._operator = operator

    def scan(self) -> Array:
        """log |S| at `GRID`, roughly."""
        return log_dets(self._operator.trace_scan())

    def log_det(self, rho: float) -> float:
        """log |S|."""
        return self._operator.total(Block.log_det, rho)

    def roots(self, solve: Solver, size: int) -> Sequence[float]:
        """What `solve` finds for its `size` parameters.

        Where an exact trace needs a factorisation, `solve` gets the rough one, corrected by a line
        through its errors at the last two answers. That converges like the secant method.
        """
        operator = self._operator
        exact = cache(partial(operator.total, Block.trace))
        if all(block.by_eigenvalues for block in operator.blocks):
            return solve([exact] * size)
        rough = partial(operator.total, Block.rough_trace)

        def relative_error(at: float) -> float:
            # The error vanishes at 0 and has the poles of tr G, and is otherwise nearly linear.
            return (exact(at) - rough(at)) * (1 - at**2) / at if abs(at) > 1e-9 else 0.0

        def corrected(first: float, last: float) -> Trace:
            before, error = relative_error(first), relative_error(last)
            slope = (error - before) / (last - first) if abs(last - first) > 1e-9 else 0.0
            return lambda at: rough(at) + (error + slope * (at - last)) * at / (1 - at**2)

        previous = roots = solve([rough] * size)
        moved = 1.0
        for _ in range(_ROUNDS):
            previous, roots = roots, solve(list(map(corrected, previous, roots)))
            step = float(np.max(np.abs(np.subtract(roots, previous)) / (1 - np.abs(roots))))
            if step * moved < 1e-11:  # the secant's error is about the product of its last steps
                return roots
            moved = step
        return solve([exact] * size)


class Traces:
    """A sum over graphs, each with its weight, at the cost of one graph."""

    bound = CURVE_BOUND

    def __init__(self, blocks: Sequence[Block], weights: Array) -> None:
        self.blocks, self.weights = blocks, weights

    @cached_property
    def _series(self) -> list[float]:
        """The sum of the `Block.trace_series`, or nothing where the curve costs no more."""
        if not self.blocks or max(block.n for block in self.blocks) > _SERIES_LIMIT:
            return []
        return (self.weights @ [block.trace_series for block in self.blocks]).tolist()

    @cached_property
    def _curve(self) -> Array:
        curves = np.reshape([block.trace_curve for block in self.blocks], (-1, len(CURVE_NODES)))
        return self.weights @ curves

    def trace(self, rho: float) -> float:
        """tr G. Within `NEAR_BOUND` the series gives it, at a fraction of the curve's cost."""
        if abs(rho) > NEAR_BOUND or not self._series:
            return float(trace_at(self._curve, rho))
        # Horner's rule for `series_weights`, which for one rho is several times as fast.
        *terms, odd, even = self._series
        total = (odd + even * rho) / (1 - rho**2)
        for term in reversed(terms):
            total = total * rho + term
        return total

    def scan(self) -> Array:
        """log |S| at `GRID`, roughly, and of use only within `bound`."""
        if self._series:
            return log_dets(_SERIES_AT_NODES @ self._series)
        return log_dets(trace_at(self._curve, SCAN_NODES.clip(-self.bound, self.bound)))

    def log_det(self, rho: float) -> float:
        """log |S|."""
        return float(self.weights @ [block.log_det(rho) for block in self.blocks])

    def roots(self, solve: Solver, size: int) -> Sequence[float]:
        """What `solve` finds for its `size` parameters."""
        return solve([self.trace] * size)
