"""tr G summed over many periods' graphs, as a function of rho."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from .curve import CURVE_NODES
from .operator import Block

NEAR_BOUND = 0.5
"""Up to this size of rho, a `Block.trace_series` gives tr G to about 1e-8 a unit."""
# Past this size, dense powers cost as much as the whole curve.
_SERIES_LIMIT = 500


@dataclass(frozen=True)
class Traces:
    """Graphs, and what each counts for."""

    blocks: Sequence[Block]
    weights: Array

    def near(self) -> Callable[[float], float] | None:
        """The sum within `NEAR_BOUND`, at a fraction of the cost of `curve`; None if not so."""
        if not self.blocks or max(block.n for block in self.blocks) > _SERIES_LIMIT:
            return None
        *terms, odd, even = (self.weights @ [block.trace_series for block in self.blocks]).tolist()

        def trace(rho: float) -> float:
            # Later terms change slowly, but may alternate, so the last two stand for them.
            total = (odd + even * rho) / (1 - rho**2)
            for term in reversed(terms):
                total = total * rho + term
            return total

        return trace

    def curve(self) -> Array:
        """The sum of the `Block.trace_curve`, for `trace_at`."""
        curves = np.reshape([block.trace_curve for block in self.blocks], (-1, len(CURVE_NODES)))
        return self.weights @ curves
