"""Roots of likelihood scores, with as few exact traces as will do."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from .operator import Block, SpatialOperator

BOUND = 0.9999
Trace = Callable[[float], float]
_ROUNDS = 8


def climb(score: Callable[[float], float], start: float, step: float = 0.05) -> float:
    """The first root of `score` uphill from `start`, or the bound that it rises towards."""

    @cache
    def tamed(value: float) -> float:
        # tr G has poles at 1 and perhaps -1; without them the score is almost linear.
        return score(value) * (1 - value**2)

    side, inner = np.sign(tamed(start)), start
    while side and inner * side < BOUND:
        outer = float(np.clip(inner + side * step, -BOUND, BOUND))
        if tamed(outer) * side <= 0:
            return float(brentq(tamed, inner, outer, xtol=1e-13, rtol=1e-13))
        inner, step = outer, max(2 * step, 0.05)
    return float(inner)


def exact_roots(
    operator: SpatialOperator, solve: Callable[[Sequence[Trace]], Sequence[float]], size: int = 1
) -> Sequence[float]:
    """What `solve` finds, given tr G as a function for each of its `size` parameters.

    Where an exact trace needs a factorisation, `solve` gets the rough one, corrected by a line
    through its errors at the last two answers. That converges like the secant method.
    """
    exact = cache(partial(operator.total, Block.trace))
    if all(block.by_eigenvalues for block in operator.blocks):
        return solve([exact] * size)
    rough = partial(operator.total, Block.rough_trace)

    def relative_error(at: float) -> float:
        # The error vanishes at 0 and has the poles of tr G, and is nearly linear apart from that.
        return (exact(at) - rough(at)) * (1 - at**2) / at if at else 0.0

    def corrected(first: float, last: float) -> Trace:
        before, error = relative_error(first), relative_error(last)
        slope = (error - before) / (last - first) if abs(last - first) > 1e-9 else 0.0
        return lambda at: rough(at) + (error + slope * (at - last)) * at / (1 - at**2)

    previous = roots = solve([rough] * size)
    moved = 1.0
    for _ in range(_ROUNDS):
        previous, roots = roots, solve(list(map(corrected, previous, roots)))
        step = float(np.max(np.abs(np.subtract(roots, previous)) / (1 - np.abs(roots))))
        if step * moved < 1e-11:  # the secant's error is about the product of its last two steps
            return roots
        moved = step
    return solve([exact] * size)
