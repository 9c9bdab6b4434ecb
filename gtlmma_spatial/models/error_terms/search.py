"""Finding the highest peak of the likelihood in lambda, or in rho and lambda."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._support.types import Array
from ...spatial import Block
from ...spatial.roots import BOUND, Trace, climb, exact_roots
from .filtered import Sample

# Evenly spaced in atanh, so that they crowd towards the bounds.
_GRID = np.linspace(-1, 1, 641) * np.arctanh(BOUND)
_VALUES = np.clip(np.tanh(_GRID), -BOUND, BOUND)


class Surface:
    """The likelihood with beta and sigma2 concentrated out, at a cost that does not grow with n."""

    def __init__(self, sample: Sample) -> None:
        self._operator, self._n, self._lag = sample.operator, sample.operator.n, bool(sample.lag)
        lag_left = sample.lag.lag_left if sample.lag else np.zeros(self._n)
        columns = np.column_stack([sample.design.basis, lag_left, sample.y_left])
        # The triangular factor has all the cross-products of these columns and their lags.
        small = np.linalg.qr(np.hstack([columns, self._operator.lag(columns)]), mode="r")
        self._own, self._lagged = np.hsplit(small, 2)

    def _left(self, lam: float) -> tuple[Array, Array]:
        """What B X leaves of B W y and B y, and the lags of the same errors before filtering."""
        filtered = self._own - lam * self._lagged
        beta = np.linalg.lstsq(filtered[:, :-2], filtered[:, -2:])[0]
        combination = np.vstack([-beta, np.eye(2)])
        return filtered @ combination, self._lagged @ combination

    def _rho(self, left: Array, trace: Trace) -> float:
        if not self._lag:
            return 0.0
        squares = float(left[:, 0] @ left[:, 0])
        best = float(left[:, 0] @ left[:, 1]) / squares
        least = max(float(np.sum((left @ [-best, 1]) ** 2)), 1e-300)

        def score(rho: float) -> float:
            shift = best - rho
            return self._n * squares * shift / (least + squares * shift**2) - trace(rho)

        return climb(score, 0.0, abs(best))

    def _peak(self, start: float, traces: Sequence[Trace]) -> list[float]:
        def score(lam: float) -> float:
            left, lagged = self._left(lam)
            mix = [-self._rho(left, traces[-1]), 1]
            errors = left @ mix
            return self._n * float(errors @ (lagged @ mix) / (errors @ errors)) - traces[0](lam)

        lam = climb(score, start, 0.02)
        return [lam, self._rho(self._left(lam)[0], traces[-1])][: len(traces)]

    def peak(self, start: float) -> tuple[float, float]:
        """lambda and rho at the peak uphill from this lambda."""
        lam, *rho = exact_roots(self._operator, partial(self._peak, start), 1 + self._lag)
        return lam, rho[0] if rho else 0.0

    def height(self, peak: tuple[float, float]) -> float:
        """The log-likelihood, apart from a constant."""
        errors = self._left(peak[0])[0] @ [-peak[1], 1]
        log_det = sum(self._operator.total(Block.log_det, value) for value in peak)
        return log_det - self._n / 2 * float(np.log(errors @ errors))

    def starts(self) -> list[float]:
        """A lambda near each peak that may be the highest. rho and lambda can trade places."""
        from scipy.integrate import cumulative_trapezoid  # slow to import, and seldom needed

        nodes = _VALUES[::16]
        tamed = [(1 - v**2) * self._operator.total(Block.rough_trace, v) for v in nodes]
        log_det = -cumulative_trapezoid(np.interp(_GRID, _GRID[::16], tamed), _GRID, initial=0)
        rhos, base = (_VALUES, log_det) if self._lag else (np.zeros(1), np.zeros(1))
        mixes, heights = np.array([-rhos, np.ones(len(rhos))]), log_det[::8].copy()
        for place, lam in enumerate(_VALUES[::8]):
            squares = np.sum((self._left(lam)[0] @ mixes) ** 2, axis=0)
            heights[place] += np.max(base - self._n / 2 * np.log(squares + 1e-300))
        padded = np.pad(heights, 1, constant_values=-np.inf)
        peaks = (heights >= padded[:-2]) & (heights >= padded[2:])
        close = heights > heights.max() - 2 - 0.02 * self._n  # the grid and traces are rough
        return _VALUES[::8][peaks & close].tolist()
