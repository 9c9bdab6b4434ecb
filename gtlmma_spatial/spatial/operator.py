"""Solves, log-determinants and traces of S = I - rho W, with no dense n x n matrix for large n.

G is S^-1 W. A `Block` is one graph's W, a `SpatialOperator` is the block-diagonal W of stacked
periods, and a `Multiplier` is S^-1 at one rho.
"""

import contextlib
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.types import Array
from .cholesky import SYMMETRY_TOLERANCE, Pencil, find_symmetrising_scale, solve_by_cholesky
from .curve import CURVE_NODES
from .lu import MINIMUM_DEGREE, factorise, factorise_pattern
from .scan import SCAN_NODES, compute_series_weights

# Up to this many units one eigendecomposition costs about as much as a few fits by LU.
EIGEN_LIMIT = 250
# Past this many units two Cholesky factors cost less than one complex LU.
CHOLESKY_LIMIT = 1000
# Periods are taken this many values at a time, so that a long panel's copies stay small.
_BATCH = 2**19
# The lengths of the series tr G = tr W + rho tr W^2 + ..., with estimated and with exact traces.
_ROUGH_TERMS = 32
EXACT_TERMS = 20
# Past this many units, two random probes estimate a trace well enough to start a search.
_FEW_PROBES_LIMIT = 4000
# The imaginary part of f(x + ih) / h is f'(x) to rounding error, with no cancellation.
COMPLEX_STEP = 1e-30


def _differentiate_log_det(factor: Any) -> float:
    """Compute the derivative of log |A + t B| at t = 0, from the LU of A + i COMPLEX_STEP B."""
    pivots = factor.U.diagonal()
    return float(np.sum(pivots.imag / pivots.real) / COMPLEX_STEP)


def _choose_step(rho: float) -> float:
    """Choose a step in rho at which rounding and curvature each cost about 1e-9 of a trace."""
    return 5e-5 * (1 - abs(rho))


class _SymmetricForm(NamedTuple):
    """The symmetric matrix diag(d) S diag(1/d), which has the determinant of S."""

    pencil: Pencil  # as a function of rho
    scale: Array  # d, of shape (units,)

    def make_solver(self, rho: float) -> Callable[[Array, bool], Array]:
        """Make a function that applies S^-1, or S^-T if its second argument is true."""
        factor = self.pencil.factorise(rho)

        def solve(values: Array, transposed: bool) -> Array:
            scale = 1 / self.scale if transposed else self.scale
            if values.ndim == 2:
                scale = scale[:, None]
            return solve_by_cholesky(factor, values * scale) / scale

        return solve


class Block:
    """One graph's matrix W, with whatever can be worked out once for every rho.

    A small graph takes its traces from eigenvalues. A large one takes them from Cholesky factors
    if W is a rescaled symmetric matrix, and otherwise from LU factors.

    Attributes
    ----------
    matrix : sparse array of shape (units, units)
    n : int
        The number of units.
    by_eigenvalues : bool
        Whether traces come from eigenvalues, and so cost nearly nothing for each rho.
    """

    def __init__(self, matrix: sp.csr_array) -> None:
        self.matrix = matrix
        self.n: int = matrix.shape[0]
        self.by_eigenvalues = self.n <= EIGEN_LIMIT

    def expect_reuse(self) -> None:
        """Say that many fits will share this graph, so that larger eigendecompositions pay."""
        self.by_eigenvalues = self.n <= 4 * EIGEN_LIMIT

    @cached_property
    def transpose(self) -> sp.csc_array:
        """W'."""
        return self.matrix.T

    @cached_property
    def order(self) -> Array:
        """The units' positions, in an order that keeps the LU factors of S sparse."""
        any_system = sp.csc_array(sp.eye_array(self.n) - 0.5 * self.matrix)
        return np.argsort(factorise(any_system, MINIMUM_DEGREE).perm_c)

    @cached_property
    def _pattern(self) -> sp.csc_array:
        """I + iW, with its rows and columns in `order`: one matrix that holds both parts of S."""
        ordered = self.matrix[self.order][:, self.order]
        pattern = sp.csc_array(sp.eye_array(self.n) + 1j * ordered)
        pattern.sum_duplicates()
        return pattern

    @cached_property
    def _eigenvalues(self) -> Array:
        """W's eigenvalues, which may be complex."""
        dense = self.matrix.toarray()
        degrees = np.diff(self.matrix.indptr)
        links = dense * degrees[:, None]
        if np.abs(links - links.T).max() < SYMMETRY_TOLERANCE:
            similar_symmetric = np.sqrt(dense * dense.T)
            return np.linalg.eigvalsh(similar_symmetric)
        return np.linalg.eigvals(dense)

    def _compute_eigenvalues_of_g(self, rho: float | Array) -> Array:
        """Compute G's eigenvalues: (units,) for one rho, or (rhos, units) for a column of them."""
        return self._eigenvalues / (1 - rho * self._eigenvalues)

    @cached_property
    def _symmetric(self) -> _SymmetricForm | None:
        """The symmetric form of S, for a large graph that has one."""
        if self.n <= CHOLESKY_LIMIT:
            return None
        scale = find_symmetrising_scale(self.matrix)
        if scale is None:
            return None
        similar = sp.diags_array(scale) @ self.matrix @ sp.diags_array(1 / scale)
        return _SymmetricForm(Pencil(sp.eye_array(self.n), -similar), scale)

    def make_solver(self, rho: float) -> Callable[[Array, bool], Array]:
        """Make a function that applies S^-1, or S^-T if its second argument is true.

        Its first argument and its result have shape (units,) or (units, columns).
        """
        if self._symmetric and abs(rho) < 1:
            return self._symmetric.make_solver(rho)
        factor = factorise_pattern(self._pattern, rho)

        def solve(values: Array, transposed: bool) -> Array:
            solution = np.empty(values.shape)
            solution[self.order] = factor.solve(values[self.order], "T" if transposed else "N")
            return solution

        return solve

    def log_det(self, rho: float) -> float:
        """Compute log |S|."""
        if self._symmetric and abs(rho) < 1:
            return self._symmetric.pencil.log_det(rho)
        pivots = factorise_pattern(self._pattern, rho).U.diagonal()
        return float(np.log(np.abs(pivots)).sum())

    def trace(self, rho: float) -> float:
        """Compute tr G, which is minus the derivative of log |S| in rho."""
        if self.by_eigenvalues:
            return float(self._compute_eigenvalues_of_g(rho).sum().real)
        if self._symmetric and abs(rho) < 1:
            return -self._symmetric.pencil.differentiate_log_det(rho, _choose_step(rho))
        factor = factorise_pattern(self._pattern, rho + COMPLEX_STEP * 1j)
        return -_differentiate_log_det(factor)

    @cached_property
    def _rough_series(self) -> Array:
        """tr W, tr W^2, ...: two exactly, and the rest by Hutchinson's estimator z'W^j z."""
        n_probes = 2 if self.n > _FEW_PROBES_LIMIT else 8
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (self.n, n_probes))
        lagged = probes
        traces = np.empty(_ROUGH_TERMS)
        for term in range(_ROUGH_TERMS):
            lagged = self.matrix @ lagged
            traces[term] = max(np.vdot(probes, lagged) / n_probes, 0)
        traces[0] = 0  # no unit is its own neighbour
        traces[1] = self.matrix.multiply(self.transpose).sum()
        traces[-1] = traces[-2:].max()  # else the tail has a false pole, and peak, at rho = -1
        return traces

    def rough_trace(self, rho: float) -> float:
        """Approximate tr G within a few percent, with no factorisation, to start a root search."""
        if self.by_eigenvalues:
            return self.trace(rho)
        return float(compute_series_weights(rho, _ROUGH_TERMS) @ self._rough_series)

    @cached_property
    def trace_scan(self) -> Array:
        """The `rough_trace` at each of `SCAN_NODES`."""
        if self.by_eigenvalues:
            return self._compute_eigenvalues_of_g(SCAN_NODES[:, None]).sum(axis=1).real
        return compute_series_weights(SCAN_NODES, _ROUGH_TERMS) @ self._rough_series

    @cached_property
    def trace_curve(self) -> Array:
        """(1 - rho^2) tr G at each of `CURVE_NODES`. Curves add up over periods."""
        if self.by_eigenvalues:
            traces = self._compute_eigenvalues_of_g(CURVE_NODES[:, None]).sum(axis=1).real
        else:
            traces = np.array([self.trace(rho) for rho in CURVE_NODES])
        return (1 - CURVE_NODES**2) * traces

    @cached_property
    def trace_series(self) -> Array:
        """tr W, tr W^2, ... exactly, of shape (EXACT_TERMS,). It needs dense powers of W."""
        # As tr AB = sum(A' * B), the powers up to j give the traces up to 2j.
        traces = []
        previous_power = np.eye(self.n)
        for _ in range(EXACT_TERMS // 2):
            power = self.matrix @ previous_power
            transposed = power.T.copy()
            traces.append(np.vdot(transposed, previous_power))
            traces.append(np.vdot(transposed, power))
            previous_power = power
        return np.array(traces)

    def trace_squared(self, rho: float) -> float:
        """Compute tr G^2, which is the derivative of tr G in rho."""
        if self.by_eigenvalues:
            return float((self._compute_eigenvalues_of_g(rho) ** 2).sum().real)
        if self._symmetric and abs(rho) < 1:
            step = _choose_step(rho)
            log_det = self._symmetric.pencil.log_det
            return (2 * log_det(rho) - log_det(rho - step) - log_det(rho + step)) / step**2
        step = 1e-5 * (1 - abs(rho))  # a first difference of exact traces can take a shorter one
        return (self.trace(rho + step) - self.trace(rho - step)) / (2 * step)

    def trace_gram(self, rho: float, other: float | None = None) -> float:
        """Compute tr G'G, where G' is taken at `other` in place of rho if that is given.

        It is the derivative of log |S'S + t W'W| at t = 0.
        """
        system = sp.eye_array(self.n) - rho * self.matrix
        left_system = system if other is None else sp.eye_array(self.n) - other * self.matrix
        gram_of_s = left_system.T @ system
        gram_of_w = self.transpose @ self.matrix
        # Nearer to 1, S'S is too ill-conditioned for a finite difference.
        if other is None and self.n > CHOLESKY_LIMIT and abs(rho) < 0.99:
            largest_column_sum = max(self.matrix.sum(axis=0).max(), 1)
            step = 1e-4 * (1 - abs(rho)) ** 2 / largest_column_sum
            # A hub with very many links can make the step too long for a positive definite sum.
            with contextlib.suppress(ArithmeticError):
                return Pencil(gram_of_s, gram_of_w).differentiate_log_det(0, step)
        stepped = sp.csc_array(gram_of_s + COMPLEX_STEP * 1j * gram_of_w)
        pivot_threshold = 0.0 if other is None else 0.01  # only S'S is surely positive definite
        return _differentiate_log_det(factorise(stepped, MINIMUM_DEGREE, pivot_threshold))


class SpatialOperator:
    """A block-diagonal W, with one block for each stacked period.

    Successive periods with the same block share all their work. The values that it acts on have
    shape (rows,) or (rows, columns), with the rows of one period after those of the last.

    Attributes
    ----------
    blocks : tuple of Block
    n : int
        The number of rows.
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = tuple(blocks)
        # Each block, with the number of successive periods that have it.
        self._runs = [(block, len(list(run))) for block, run in groupby(blocks)]
        self.n = sum(block.n for block in blocks)

    def apply(self, action: Callable[[Block, Array], Array], values: Array) -> Array:
        """Run ``action(block, its rows of values)`` for each block, and stack the results.

        The action must treat each column on its own and keep the shape, since periods with the
        same block are passed to it together, as further columns.

        Parameters
        ----------
        action : callable
            Takes a block and an ndarray of shape (its units, columns).
        values : ndarray of shape (rows, ...)
        """
        if len(self.blocks) == 1:
            return action(self.blocks[0], values)
        result = np.empty(values.shape)
        if not values.size:
            return result
        start = 0
        for block, periods in self._runs:
            periods_per_batch = max(_BATCH // (block.n * values[0].size), 1)
            for first_period in range(0, periods, periods_per_batch):
                n_periods = min(periods_per_batch, periods - first_period)
                rows = slice(start, start + n_periods * block.n)
                by_unit = values[rows].reshape(n_periods, block.n, -1).swapaxes(0, 1)
                transformed = action(block, by_unit.reshape(block.n, -1))
                by_period = transformed.reshape(block.n, n_periods, -1).swapaxes(0, 1)
                result[rows] = by_period.reshape(result[rows].shape)
                start = rows.stop
        return result

    def lag(self, values: Array) -> Array:
        """Compute W @ values."""
        return self.apply(lambda block, part: block.matrix @ part, values)

    def lag_transposed(self, values: Array) -> Array:
        """Compute W' @ values."""
        return self.apply(lambda block, part: block.transpose @ part, values)

    def sum_over_periods(self, quantity: Callable[[Block, float], float], rho: float) -> float:
        """Add up a `Block` method, such as ``Block.trace``, at this rho over the periods."""
        return sum(periods * quantity(block, rho) for block, periods in self._runs)

    def trace_scan(self) -> Array:
        """Approximate tr G at each of `SCAN_NODES`."""
        return np.sum([periods * block.trace_scan for block, periods in self._runs], axis=0)

    def trace_gram(self, rho: float, other: float | None = None) -> float:
        """Compute tr G'G, where G' is taken at `other` in place of rho if that is given."""
        return sum(periods * block.trace_gram(rho, other) for block, periods in self._runs)

    def link_traces(self) -> tuple[float, float]:
        """Compute tr W'W and tr W. The second is 0, except once fixed effects are removed."""
        sum_of_squares = sum(float(block.matrix.data @ block.matrix.data) for block in self.blocks)
        return sum_of_squares, 0.0

    def to_sparse(self) -> sp.csr_array:
        """Build the whole of W, of shape (rows, rows)."""
        # scipy's block_diag goes through COO, which costs more than a small solve.
        matrices = [block.matrix for block in self.blocks]
        n_units = [block.n for block in self.blocks]
        n_links = [len(matrix.data) for matrix in matrices]
        units_before = np.cumsum(n_units) - n_units
        links_before = np.cumsum(n_links) - n_links

        weights = np.concatenate([matrix.data for matrix in matrices])
        columns = np.concatenate([matrix.indices for matrix in matrices])
        columns = columns + np.repeat(units_before, n_links)
        row_ends = np.concatenate([matrix.indptr[1:] for matrix in matrices])
        row_ends = row_ends + np.repeat(links_before, n_units)
        return sp.csr_array((weights, columns, np.append(0, row_ends)), shape=(self.n, self.n))


class Multiplier:
    """S^-1 at one rho. It factorises each graph once, however many operators hold it."""

    def __init__(self, rho: float) -> None:
        self.rho = rho
        self._solvers: dict[Block, Callable[[Array, bool], Array]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Multiplier, (self.rho,)  # SuperLU objects cannot be pickled

    def solve(self, operator: SpatialOperator, values: Array, transposed: bool = False) -> Array:
        """Compute S^-1 @ values, or S^-T @ values if `transposed`, with the W of `operator`.

        `values` and the result have shape (rows,) or (rows, columns).
        """
        if self.rho == 0:
            return values

        def solve_block(block: Block, part: Array) -> Array:
            if block not in self._solvers:
                self._solvers[block] = block.make_solver(self.rho)
            return self._solvers[block](part, transposed)

        return operator.apply(solve_block, values)
