"""The concentrated likelihood in lambda, or in lambda and rho."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.types import Array
from ...spatial.traces import Trace
from ..peak import LagProfile, Point, first_root
from .filtered import Sample

# Rows are factorised this many at a time, which spares a long panel three copies.
_ROWS = 2**15


class ErrorProfile:
    """A `Profile` whose cost does not grow with n. A point is lambda, then any rho."""

    def __init__(self, sample: Sample) -> None:
        self.n, self._lag = sample.operator.n, bool(sample.lag)
        lag_left = sample.lag.lag_left if sample.lag else np.zeros(len(sample.y))
        rest, size = np.column_stack([lag_left, sample.y_left]), sample.design.basis.shape[1]
        parts = [sample.design.basis, rest, sample.z_lag[:, :size], sample.operator.lag(rest)]
        # The triangular factor has all the cross-products of these columns and their lags.
        small: Any = np.empty((0, 2 * size + 4))
        for start in range(0, len(rest), _ROWS):
            rows = np.hstack([part[start : start + _ROWS] for part in parts])
            small = np.linalg.qr(np.vstack([small, rows]), mode="r")
        self._own, self._lagged = np.hsplit(small, 2)

    def _left(self, lam: float) -> tuple[Array, Array]:
        """What B X leaves of B W y and B y, and the lags of the same errors before filtering."""
        filtered = self._own - lam * self._lagged
        beta = np.linalg.lstsq(filtered[:, :-2], filtered[:, -2:])[0]
        combination = np.vstack([-beta, np.eye(2)])
        return filtered @ combination, self._lagged @ combination

    def sum_squared_errors(self, point: Point) -> float:
        errors = self._left(point[0])[0] @ [-sum(point[1:]), 1]
        return float(errors @ errors)

    def scan(self, grid: Array, log_dets: Array) -> tuple[Array, Array]:
        """Every eighth lambda, since each costs a regression, with its best rho."""
        rhos, base = (grid, log_dets) if self._lag else (np.zeros(1), np.zeros(1))
        mixes, lambdas = np.array([-rhos, np.ones(len(rhos))]), grid[::8]
        # The last corner of each triangular factor is what B X leaves of B W y and B y.
        factors: Any = np.linalg.qr(self._own - lambdas[:, None, None] * self._lagged, mode="r")
        squares = np.sum((factors[:, self._own.shape[1] - 2 :, -2:] @ mixes) ** 2, axis=1)
        heights = base - self.n / 2 * np.log(squares + 1e-300)
        points = np.column_stack([lambdas, rhos[heights.argmax(axis=1)]])
        return points[:, : 1 + self._lag], log_dets[::8] + heights.max(axis=1)

    def climb(self, start: Point, bound: float, traces: Sequence[Trace]) -> Point:
        def rho(left: Array) -> Point:
            if not self._lag:
                return []
            return LagProfile.from_residuals(self.n, left[:, 1], left[:, 0]).climb(
                start[1:], bound, traces[1:]
            )

        def score(lam: float) -> float:
            left, lagged = self._left(lam)
            mix = [-sum(rho(left)), 1]
            errors = left @ mix
            return self.n * float(errors @ (lagged @ mix) / (errors @ errors)) - traces[0](lam)

        lam = first_root(score, start[0], bound)
        return [lam, *rho(self._left(lam)[0])]
