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
        self._block = block
        self._centred = centred
        self._n_periods = periods - 1 if lee_yu else periods
        self._loses_unit = centred and lee_yu
        n_units = block.n - 1 if self._loses_unit else block.n
        self.n = self._n_periods * n_units

    def apply(self, action: Callable[[Block, Array], Array], values: Array) -> Array:
        """Run `action` on each period's rows and, if centred, remove each period's mean again.

        Parameters
        ----------
        action : callable
            Takes a block and an ndarray of shape (its units, columns).
        values : ndarray of shape (rows, ...)
        """
        result = super().apply(action, values)
        if self._centred and result.size:
            by_period = result.reshape(len(self.blocks), self._block.n, -1)
            by_period -= by_period.mean(axis=1, keepdims=True)
        return result

    def sum_over_periods(self, quantity: Callable[[Block, float], float], rho: float) -> float:
        """Add up a `Block` method, such as ``Block.trace``, over the smaller model's periods."""
        per_period = quantity(self._block, rho)
        if self._loses_unit:
            per_period -= quantity(_MEAN, rho)
        return self._n_periods * per_period

    def trace_scan(self) -> Array:
        """Approximate the smaller model's tr G, G = (I - rho W)^-1 W, at `scan.SCAN_NODES`."""
        per_period = self._block.trace_scan
        if self._loses_unit:
            per_period = per_period - _MEAN.trace_scan
        return self._n_periods * per_period

    def trace_gram(self, rho: float, other: float | None = None) -> float:
        """Compute the smaller model's tr G'G, where G' is taken at `other` if that is given."""
        block = self._block
        per_period = block.trace_gram(rho, other)
        if self._loses_unit:  # centring takes the mean row out of G
            sums_of_w = block.transpose @ np.ones(block.n)  # by column
            sums_of_g = block.make_solver(rho)(sums_of_w, True)
            sums_at_other = (
                sums_of_g if other is None else block.make_solver(other)(sums_of_w, True)
            )
            per_period -= float(sums_of_g @ sums_at_other / block.n)
        return self._n_periods * per_period

    def link_traces(self) -> tuple[float, float]:
        """Compute the smaller model's tr W'W and tr W."""
        matrix = self._block.matrix
        sum_of_squares = matrix.data @ matrix.data
        trace = 0
        if self._loses_unit:
            sum_of_squares -= np.mean(matrix.sum(axis=0) ** 2)
            trace = -1
        return self._n_periods * float(sum_of_squares), self._n_periods * trace
