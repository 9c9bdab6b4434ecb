"""Solves, log-determinants and traces of S = I - rho W, with no dense n x n matrix for large n."""

import contextlib
import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._support.types import Array
from .cholesky import Pencil, solved, symmetriser
from .curve import CURVE_NODES
from .scan import SCAN_NODES, series_weights

# Up to this size one eigendecomposition costs about as much as a few fits by LU.
EIGEN_LIMIT = 250
# Past this size two Cholesky factors cost less than one complex LU.
CHOLESKY_LIMIT = 1000
# Periods are taken this many values at a time, so that a long panel's copies stay small.
_BATCH = 2**19
_SERIES_TERMS = 32
EXACT_TERMS = 20
# The imaginary part of f(x + ih) / h is f'(x) to rounding error, with no cancellation.
COMPLEX_STEP = 1e-30


def _factor(matrix: sp.csc_array, ordering: str = "NATURAL", pivot: float = 0.0) -> Any:
    # Diagonally dominant or positive definite matrices need no pivoting, and neighbour graphs
    # have supernodes too small for SuperLU's default blocking to pay.
    return splu(
        matrix,
        permc_spec=ordering,
        diag_pivot_thresh=float(pivot),
        relax=1,
        panel_size=1,
        options={"SymmetricMode": pivot < 1},
    )


def factorised(pattern: sp.csc_array, rho: complex | Array) -> Any:
    """The LU factors of I - rho W, from I + iW. rho may differ by stored entry."""
    # A shallow copy skips scipy's format checks, which cost as much as a small LU.
    system = copy.copy(pattern)
    system.data = pattern.data.real - rho * pattern.data.imag
    return _factor(system, pivot=np.abs(rho).max() >= 1)


def _log_det_slope(factor: Any) -> float:
    """The derivative of a log-determinant, from the LU of a complex-step matrix."""
    pivots = factor.U.diagonal()
    return float(np.sum(pivots.imag / pivots.real) / COMPLEX_STEP)


def _step(rho: float) -> float:
    """A step in rho at which rounding and curvature both cost about 1e-9 of a trace."""
    return 5e-5 * (1 - abs(rho))


class Block:
    """One graph's matrix W, with whatever can be worked out once for every rho."""

    def __init__(self, matrix: sp.csr_array) -> None:
        self.matrix = matrix
        self.n: int = matrix.shape[0]
        self.by_eigenvalues = self.n <= EIGEN_LIMIT

    def expect_reuse(self) -> None:
        """Say that many fits will share this graph, so that larger eigendecompositions pay."""
        self.by_eigenvalues = self.n <= 4 * EIGEN_LIMIT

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
        dense = self.matrix.toarray()
        links = dense * np.diff(self.matrix.indptr)[:, None]
        if np.abs(links - links.T).max() < 1e-14:
            return np.linalg.eigvalsh(np.sqrt(dense * dense.T))
        return np.linalg.eigvals(dense)

    @cached_property
    def _symmetric(self) -> tuple[Pencil, Array] | None:
        """diag(d) S diag(1/d) as a pencil in rho, and d, for a large graph that has one."""
        if self.n <= CHOLESKY_LIMIT or (scale := symmetriser(self.matrix)) is None:
            return None
        similar = sp.diags_array(scale) @ self.matrix @ sp.diags_array(1 / scale)
        return Pencil(sp.eye_array(self.n), -similar), scale

    def solver(self, rho: float) -> Callable[[Array, bool], Array]:
        """A function that applies S^-1, or S^-T if its second argument is true."""
        if self._symmetric and abs(rho) < 1:
            pencil, scale = self._symmetric
            cholesky = pencil.factor(rho)

            def by_cholesky(values: Array, transposed: bool) -> Array:
                d = 1 / scale if transposed else scale
                return (solved(cholesky, (values.T * d).T).T / d).T

            return by_cholesky
        factor = self.factor(rho)

        def by_lu(values: Array, transposed: bool) -> Array:
            result = np.empty(values.shape)
            result[self.order] = factor.solve(values[self.order], "T" if transposed else "N")
            return result

        return by_lu

    def factor(self, rho: complex) -> Any:
        """The LU factors of S, with rows and columns in `order`."""
        return factorised(self._pattern, rho)

    def log_det(self, rho: float) -> float:
        """log |S|."""
        if self._symmetric and abs(rho) < 1:
            return self._symmetric[0].log_det(rho)
        return float(np.log(np.abs(self.factor(rho).U.diagonal())).sum())

    def trace(self, rho: float) -> float:
        """tr G, where G = S^-1 W. It equals -d log|S| / d rho."""
        if self.by_eigenvalues:
            return float((self._eigenvalues / (1 - rho * self._eigenvalues)).sum().real)
        if self._symmetric and abs(rho) < 1:
            return -self._symmetric[0].slope(rho, _step(rho))
        return -_log_det_slope(self.factor(rho + COMPLEX_STEP * 1j))

    @cached_property
    def _moments(self) -> Array:
        """tr W, tr W^2, ...: two exactly, and the rest from fixed random probes."""
        count = 2 if self.n > 4000 else 8
        power = probes = np.random.default_rng(0).choice([-1.0, 1.0], (self.n, count))
        moments = np.empty(_SERIES_TERMS)
        for place in range(_SERIES_TERMS):
            power = self.matrix @ power
            moments[place] = max(np.vdot(probes, power) / count, 0)
        moments[:2] = 0, self.matrix.multiply(self.transpose).sum()
        moments[-1] = moments[-2:].max()  # else the tail has a false pole, and peak, at rho = -1
        return moments

    def rough_trace(self, rho: float) -> float:
        """tr G within a few percent, with no factorisation: a start for a root search."""
        if self.by_eigenvalues:
            return self.trace(rho)
        return float(series_weights(rho, _SERIES_TERMS) @ self._moments)

    def _traces_by_eigenvalues(self, rhos: Array) -> Array:
        return (self._eigenvalues / (1 - rhos[:, None] * self._eigenvalues)).sum(axis=1).real

    @cached_property
    def trace_scan(self) -> Array:
        """`rough_trace` at `SCAN_NODES`."""
        if self.by_eigenvalues:
            return self._traces_by_eigenvalues(SCAN_NODES)
        return series_weights(SCAN_NODES, _SERIES_TERMS) @ self._moments

    @cached_property
    def trace_curve(self) -> Array:
        """(1 - rho^2) tr G at `CURVE_NODES`. Curves add up over periods with any weights."""
        if self.by_eigenvalues:
            traces = self._traces_by_eigenvalues(CURVE_NODES)
        else:
            traces = np.array([self.trace(rho) for rho in CURVE_NODES])
        return (1 - CURVE_NODES**2) * traces

    @cached_property
    def trace_series(self) -> Array:
        """tr W, tr W^2, ... exactly: the coefficients of tr G in rho. It needs dense powers."""
        lower, traces = np.eye(self.n), []
        for _ in range(EXACT_TERMS // 2):
            power = self.matrix @ lower
            turned = power.T.copy()
            traces += [np.vdot(turned, lower), np.vdot(turned, power)]
            lower = power
        return np.array(traces)

    def trace_squared(self, rho: float) -> float:
        """tr G^2, the derivative of tr G."""
        if self.by_eigenvalues:
            return float(((self._eigenvalues / (1 - rho * self._eigenvalues)) ** 2).sum().real)
        if self._symmetric and abs(rho) < 1:
            step, log_det = _step(rho), self._symmetric[0].log_det
            return (2 * log_det(rho) - log_det(rho - step) - log_det(rho + step)) / step**2
        step = 1e-5 * (1 - abs(rho))
        return (self.trace(rho + step) - self.trace(rho - step)) / (2 * step)

    def trace_gram(self, rho: float, other: float | None = None) -> float:
        """tr G'G, the slope of log|S'S + t W'W| at t = 0. G' may be taken at an `other` rho."""
        system, squares = sp.eye_array(self.n) - rho * self.matrix, self.transpose @ self.matrix
        left = system if other is None else sp.eye_array(self.n) - other * self.matrix
        gram = left.T @ system
        if other is None and self.n > CHOLESKY_LIMIT and abs(rho) < 0.99:
            # A hub with very many links can make the step too long for a positive definite sum.
            step = 1e-4 * (1 - abs(rho)) ** 2 / max(self.matrix.sum(axis=0).max(), 1)
            with contextlib.suppress(ArithmeticError):
                return Pencil(gram, squares).slope(0, step)
        gram = sp.csc_array(gram + COMPLEX_STEP * 1j * squares)
        return _log_det_slope(_factor(gram, "MMD_AT_PLUS_A", 0 if other is None else 0.01))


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
            end, most = start + periods * block.n, max(_BATCH // (block.n * values[0].size), 1)
            while start < end:
                size = min(most, (end - start) // block.n)
                rows = slice(start, start + size * block.n)
                wide = values[rows].reshape(size, block.n, -1).swapaxes(0, 1).reshape(block.n, -1)
                tall = action(block, wide).reshape(block.n, size, -1).swapaxes(0, 1)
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

    def trace_scan(self) -> Array:
        """The sum of the periods' `Block.trace_scan`."""
        return np.sum([periods * block.trace_scan for block, periods in self._runs], axis=0)

    def trace_gram(self, rho: float, other: float | None = None) -> float:
        """The sum of the periods' `Block.trace_gram`."""
        return sum(periods * block.trace_gram(rho, other) for block, periods in self._runs)

    def link_traces(self) -> tuple[float, float]:
        """tr W'W and tr W."""
        return sum(float(block.matrix.data @ block.matrix.data) for block in self.blocks), 0.0

    def to_sparse(self) -> sp.csr_array:
        """The whole of W."""
        # scipy's block_diag goes through COO, which costs more than a small solve.
        parts = [block.matrix for block in self.blocks]
        sizes, counts = [block.n for block in self.blocks], [len(part.data) for part in parts]
        columns = np.concatenate([part.indices for part in parts])
        columns = columns + np.repeat(np.cumsum(sizes) - sizes, counts)
        ends = np.concatenate([part.indptr[1:] for part in parts])
        starts = np.append(0, ends + np.repeat(np.cumsum(counts) - counts, sizes))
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
                self._factors[block] = block.solver(self.rho)
            return self._factors[block](part, transposed)

        return operator.apply(solve_block, values) if self.rho else values
