"""Solves, log-determinants and traces of S = I - rho W, with no dense n x n matrix for large n."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._support.types import Array
from .curve import CURVE_NODES

# Up to this size one eigendecomposition costs about as much as a few fits by LU.
EIGEN_LIMIT = 250
# The imaginary part of f(x + ih) / h is f'(x) to rounding error, with no cancellation.
COMPLEX_STEP = 1e-30


def _factor(matrix: sp.csc_array, ordering: str = "NATURAL", pivot: bool = False) -> Any:
    # Diagonally dominant or positive definite matrices need no pivoting, and neighbour graphs
    # have supernodes too small for SuperLU's default blocking to pay.
    return splu(
        matrix,
        permc_spec=ordering,
        diag_pivot_thresh=float(pivot),
        relax=1,
        panel_size=1,
        options={"SymmetricMode": not pivot},
    )


def _log_det_slope(factor: Any) -> float:
    """The derivative of a log-determinant, from the LU of a complex-step matrix."""
    pivots = factor.U.diagonal()
    return float(np.sum(pivots.imag / pivots.real) / COMPLEX_STEP)


class Block:
    """One graph's matrix W, with whatever can be worked out once for every rho."""

    def __init__(self, matrix: sp.csr_array) -> None:
        self.matrix = matrix
        self.n: int = matrix.shape[0]
        self._by_eigenvalues = self.n <= EIGEN_LIMIT

    def expect_reuse(self) -> None:
        """Say that many fits will share this graph, so that larger eigendecompositions pay."""
        self._by_eigenvalues = self.n <= 4 * EIGEN_LIMIT

    @cached_property
    def transpose(self) -> sp.csc_array:
        return self.matrix.T

    @cached_property
    def order(self) -> Array:
        """A fill-reducing order of the units."""
        system = sp.csc_array(sp.eye_array(self.n) - 0.5 * self.matrix)
        return np.argsort(_factor(system, "MMD_AT_PLUS_A").perm_c)

    @cached_property
    def _pattern(self) -> sp.csc_array:
        """I + iW in that order: one sparsity pattern that holds both parts of S."""
        ordered = self.matrix[self.order][:, self.order]
        pattern = sp.csc_array(sp.eye_array(self.n) + 1j * ordered)
        pattern.sum_duplicates()
        return pattern

    @cached_property
    def _eigenvalues(self) -> Array:
        return np.linalg.eigvals(self.matrix.toarray())

    def factor(self, rho: complex) -> Any:
        """The LU factors of S, with rows and columns in `order`."""
        pattern = self._pattern
        # A shallow copy skips scipy's format checks, which cost as much as a small LU.
        system = copy.copy(pattern)
        system.data = pattern.data.real - rho * pattern.data.imag
        return _factor(system, pivot=abs(rho) >= 1)

    def log_det(self, rho: float) -> float:
        """log |S|."""
        return float(np.log(np.abs(self.factor(rho).U.diagonal())).sum())

    def trace(self, rho: float) -> float:
        """tr G, where G = S^-1 W. It equals -d log|S| / d rho."""
        if self._by_eigenvalues:
            return float((self._eigenvalues / (1 - rho * self._eigenvalues)).sum().real)
        return -_log_det_slope(self.factor(rho + COMPLEX_STEP * 1j))

    @cached_property
    def trace_curve(self) -> Array:
        """(1 - rho^2) tr G at `CURVE_NODES`. Curves add up over periods with any weights."""
        if self._by_eigenvalues:
            traces = (
                (self._eigenvalues / (1 - CURVE_NODES[:, None] * self._eigenvalues))
                .sum(axis=1)
                .real
            )
        else:
            traces = np.array([self.trace(rho) for rho in CURVE_NODES])
        return (1 - CURVE_NODES**2) * traces

    def factor_each(self, rhos: Array) -> Any:
        """The LU factors of one block-diagonal system: S for each rho, in `order`."""
        pattern, starts = self._pattern, np.arange(len(rhos), dtype=np.int32)[:, None]
        values = pattern.data.real - rhos[:, None] * pattern.data.imag
        rows, columns = pattern.indices + self.n * starts, pattern.indptr[1:] + pattern.nnz * starts
        parts = values.ravel(), rows.ravel(), np.append(np.int32(0), columns)
        return _factor(sp.csc_array(parts, shape=(self.n * len(rhos),) * 2))

    def trace_squared(self, rho: float) -> float:
        """tr G^2, the derivative of tr G."""
        if self._by_eigenvalues:
            return float(((self._eigenvalues / (1 - rho * self._eigenvalues)) ** 2).sum().real)
        step = 1e-5 * (1 - abs(rho))
        return (self.trace(rho + step) - self.trace(rho - step)) / (2 * step)

    def trace_gram(self, rho: float) -> float:
        """tr G'G, the slope of log|S'S + t W'W| at t = 0."""
        system = sp.eye_array(self.n) - rho * self.matrix
        gram = system.T @ system + COMPLEX_STEP * 1j * (self.transpose @ self.matrix)
        return _log_det_slope(_factor(sp.csc_array(gram), "MMD_AT_PLUS_A"))


class SpatialOperator:
    """A block-diagonal W: one block per stacked period. Repeated blocks share all their work."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = tuple(blocks)
        self._runs: list[tuple[Block, int]] = []
        for block in blocks:
            if self._runs and self._runs[-1][0] is block:
                self._runs[-1] = (block, self._runs[-1][1] + 1)
            else:
                self._runs.append((block, 1))
        self.n = sum(block.n for block in blocks)

    def apply(self, action: Callable[[Block, Array], Array], values: Array) -> Array:
        """Run `action` on each block's rows, passing a block's periods side by side."""
        if len(self.blocks) == 1:
            return action(self.blocks[0], values)
        result, start = np.empty(values.shape), 0
        for block, periods in self._runs if values.size else ():
            rows = slice(start, start + periods * block.n)
            wide = values[rows].reshape(periods, block.n, -1).swapaxes(0, 1).reshape(block.n, -1)
            tall = action(block, wide).reshape(block.n, periods, -1).swapaxes(0, 1)
            result[rows] = tall.reshape(result[rows].shape)
            start = rows.stop
        return result

    def lag(self, values: Array) -> Array:
        """W @ values."""
        return self.apply(lambda block, part: block.matrix @ part, values)

    def lag_transposed(self, values: Array) -> Array:
        """W' @ values."""
        return self.apply(lambda block, part: block.transpose @ part, values)

    def total(self, quantity: Callable[[Block, float], float], rho: float) -> float:
        """Add up a `Block` method, such as ``Block.trace``, over the periods."""
        return sum(periods * quantity(block, rho) for block, periods in self._runs)

    def to_sparse(self) -> sp.csr_array:
        """The whole of W."""
        # scipy's block_diag goes through COO, which costs more than a small solve.
        parts = [block.matrix for block in self.blocks]
        shifts = np.cumsum([0, *(block.n for block in self.blocks)])
        columns = np.concatenate(
            [part.indices + shift for part, shift in zip(parts, shifts, strict=False)]
        )
        starts = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)]).cumsum()
        values = np.concatenate([part.data for part in parts])
        return sp.csr_array((values, columns, starts), shape=(self.n, self.n))


class Multiplier:
    """S^-1 at one rho. It factorises each graph once, however many operators hold it."""

    def __init__(self, rho: float) -> None:
        self.rho = rho
        self._factors: dict[Block, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Multiplier, (self.rho,)  # SuperLU objects cannot be pickled

    def solve(self, operator: SpatialOperator, values: Array, transposed: bool = False) -> Array:
        """S^-1 @ values, or S^-T @ values."""

        def solve_block(block: Block, part: Array) -> Array:
            if block not in self._factors:
                self._factors[block] = block.factor(self.rho)
            solved = np.empty(part.shape)
            solved[block.order] = self._factors[block].solve(
                part[block.order], "T" if transposed else "N"
            )
            return solved

        return operator.apply(solve_block, values) if self.rho else values
