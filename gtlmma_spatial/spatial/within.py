"""W as it acts on a panel from which fixed effects have been removed."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from .._support.types import Array
from .operator import Block, SpatialOperator

# The part of W that acts on a period's mean, if every row of W sums to 1.
_MEAN = Block(sp.csr_array([[1.0]]))


class WithinOperator(SpatialOperator):
    """One graph in every period, for values that sum to 0 over each unit's periods.

    Lee and Yu (2010) rotate such values into one period fewer and, if they also sum to 0 within
    each period, one unit fewer. A rotation changes no sum of squares, so none is made here: only
    `n` and the traces are those of the smaller model.

    Parameters
    ----------
    block : Block
    periods : int
    centred : bool
        Whether each period's mean is removed too. For rho or lambda, W's rows must then sum to 1.
    lee_yu : bool
        If not, `n` and the traces are those of the model with a dummy for each effect.
    """

    def __init__(self, block: Block, periods: int, centred: bool, lee_yu: bool) -> None:
        super().__init__([block] * periods)
        self._block, self._centred = block, centred
        self._periods, self._means = periods - lee_yu, int(centred and lee_yu)
        self.n = self._periods * (block.n - self._means)

    def apply(self, action: Callable[[Block, Array], Array], values: Array) -> Array:
        result = super().apply(action, values)
        if self._centred and result.size:
            by_period = result.reshape(len(self.blocks), self._block.n, -1)
            by_period -= by_period.mean(axis=1, keepdims=True)
        return result

    def total(self, quantity: Callable[[Block, float], float], rho: float) -> float:
        lost = quantity(_MEAN, rho) if self._means else 0.0
        return self._periods * (quantity(self._block, rho) - lost)

    def trace_scan(self) -> Array:
        return self._periods * (self._block.trace_scan - self._means * _MEAN.trace_scan)

    def trace_gram(self, rho: float, other: float | None = None) -> float:
        block, lost = self._block, 0.0
        if self._means:  # the mean row of G
            sums = block.transpose @ np.ones(block.n)
            left = block.solver(rho)(sums, True)
            lost = left @ (left if other is None else block.solver(other)(sums, True)) / block.n
        return self._periods * (block.trace_gram(rho, other) - float(lost))

    def link_traces(self) -> tuple[float, float]:
        matrix = self._block.matrix
        lost = self._means * np.mean(matrix.sum(axis=0) ** 2)
        return self._periods * float(matrix.data @ matrix.data - lost), -self._periods * self._means
