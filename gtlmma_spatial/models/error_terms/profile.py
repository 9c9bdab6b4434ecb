"""The concentrated log-likelihood of SEM, in lambda, or of SARAR, in lambda and rho.

With B = I - lambda W, the errors e are the residuals of B (y - rho W y) on B X. They depend on the
data only through the cross-products of [X, W y, y] and of those columns' spatial lags. So the rows
are *compressed* once to a triangular factor with the same cross-products, and a step of the search
costs the same for any n. A *point* is [lambda] or [lambda, rho].
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.types import Array
from ...spatial.traces import Trace
from ..peak import SMALLEST_SQUARES, LagProfile, Point, find_first_root
from .filtered import ErrorProblem

# Rows are factorised this many at a time, which spares a long panel three copies.
_BATCH_ROWS = 2**15
# Each lambda costs a regression, so the scan takes only every eighth node of the grid.
_LAMBDA_STRIDE = 8


def _compress_rows(parts: Sequence[Array]) -> Array:
    """Compute R of the QR factorisation of these arrays, each (rows, columns), side by side."""
    n_columns = sum(part.shape[1] for part in parts)
    factor: Any = np.empty((0, n_columns))
    for start in range(0, len(parts[0]), _BATCH_ROWS):
        batch = np.hstack([part[start : start + _BATCH_ROWS] for part in parts])
        factor = np.linalg.qr(np.vstack([factor, batch]), mode="r")
    return factor


class ErrorProfile:
    """The log-likelihood of one data set, as the `Profile` that the search for a peak needs."""

    def __init__(self, problem: ErrorProblem) -> None:
        self.n = problem.operator.n
        self._has_rho = problem.has_rho
        # W y and y enter as their residuals on X. Without rho, zeros stand for W y.
        if problem.lag_problem:
            lag_residuals = problem.lag_problem.lag_residuals
        else:
            lag_residuals = np.zeros(len(problem.y))
        responses = np.column_stack([lag_residuals, problem.y_residuals])
        basis = problem.design.basis
        lagged_basis = problem.lagged_z[:, : basis.shape[1]]
        factor = _compress_rows([basis, responses, lagged_basis, problem.operator.lag(responses)])
        self._columns, self._lagged_columns = np.hsplit(factor, 2)  # [X, W y, y], and W times that

    def _regress_filtered(self, lam: float) -> tuple[Array, Array]:
        """Regress B W y and B y on B X.

        Returns
        -------
        residuals : ndarray of shape (compressed rows, 2)
            Those of B W y and of B y. So e is ``residuals @ [-rho, 1]``.
        lagged_residuals : ndarray of shape (compressed rows, 2)
            The spatial lags of the same residuals before filtering.
        """
        filtered = self._columns - lam * self._lagged_columns
        coefficients = np.linalg.lstsq(filtered[:, :-2], filtered[:, -2:])[0]
        to_residuals = np.vstack([-coefficients, np.eye(2)])
        return filtered @ to_residuals, self._lagged_columns @ to_residuals

    def sum_squared_errors(self, point: Point) -> float:
        """Compute e'e at this point and its best beta."""
        residuals, _ = self._regress_filtered(point[0])
        rho = point[1] if self._has_rho else 0.0
        errors = residuals @ [-rho, 1]
        return float(errors @ errors)

    def scan(self, grid: Array, log_dets: Array) -> tuple[Array, Array]:
        """Evaluate the log-likelihood across lambda, each time at the grid's best rho.

        Parameters
        ----------
        grid : ndarray of shape (nodes,)
            Ascending values of a spatial parameter a.
        log_dets : ndarray of shape (nodes,)
            log |I - a W| at each.

        Returns
        -------
        points : ndarray of shape (lambdas, 1), or (lambdas, 2) with rho
        log_likelihoods : ndarray of shape (lambdas,)
        """
        lambdas = grid[::_LAMBDA_STRIDE]
        rhos = grid if self._has_rho else np.zeros(1)
        rho_log_dets = log_dets if self._has_rho else np.zeros(1)

        # The last corner of each triangular factor holds the residuals of B W y and B y on B X.
        filtered = self._columns - lambdas[:, None, None] * self._lagged_columns
        factors: Any = np.linalg.qr(filtered, mode="r")
        rank = self._columns.shape[1] - 2
        residuals = factors[:, rank:, -2:]  # (lambdas, 2, 2)
        errors = residuals @ np.array([-rhos, np.ones(len(rhos))])
        squares = np.sum(errors**2, axis=1)  # (lambdas, rhos)
        heights = rho_log_dets - self.n / 2 * np.log(squares + SMALLEST_SQUARES)

        log_likelihoods = log_dets[::_LAMBDA_STRIDE] + heights.max(axis=1)
        if self._has_rho:
            return np.column_stack([lambdas, rhos[heights.argmax(axis=1)]]), log_likelihoods
        return lambdas[:, None], log_likelihoods

    def climb(self, start: Point, bound: float, traces: Sequence[Trace]) -> Point:
        """Find the peak uphill from `start`, by a search in lambda with the best rho at each step.

        Parameters
        ----------
        start : Point
        bound : float
            The largest size that lambda or rho may have.
        traces : sequence of callable
            For lambda, then any rho: tr (I - a W)^-1 W as a function of that parameter a.
        """

        def find_best_rho(residuals: Array) -> float:
            if not self._has_rho:
                return 0.0
            profile = LagProfile.from_residuals(self.n, residuals[:, 1], residuals[:, 0])
            return profile.climb(start[1:], bound, traces[1:])[0]

        def compute_lambda_score(lam: float) -> float:
            residuals, lagged_residuals = self._regress_filtered(lam)
            combination = [-find_best_rho(residuals), 1]
            errors = residuals @ combination
            lagged_u = lagged_residuals @ combination
            return self.n * float(errors @ lagged_u / (errors @ errors)) - traces[0](lam)

        lam = find_first_root(compute_lambda_score, start[0], bound)
        if not self._has_rho:
            return [lam]
        residuals, _ = self._regress_filtered(lam)
        return [lam, find_best_rho(residuals)]
