"""One target's predictions at each origin, from everyone's estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Array
from ..averaging import optimal_weights
from ..spatial import Multiplier, SpatialOperator, reduced_form
from .estimation import Fits, Key
from .methods import AVERAGING, ESTIMATORS, NAIVE, POOLING
from .plain.intervals import MEMORY, half_widths
from .plain.steps import History, Step


@dataclass(frozen=True)
class Outlook:
    """Every method's prediction of one period from one origin. Arrays are (method, unit)."""

    period: int
    ahead: int
    units: Array
    observed: Array
    predicted: Array
    lower: Array
    upper: Array
    errors: Array
    weights: Mapping[str, Array]


class Candidates:
    """Sets of (beta, rho), one per row of `params`, evaluated on the target's graph."""

    def __init__(self, step: Step, params: Array) -> None:
        self.step, self.params = step, params
        self._multipliers = [Multiplier(rho) for rho in params[:, -1].tolist()]

    @cached_property
    def _means(self) -> Array:
        # One solve per candidate covers the window and the period after it.
        step = self.step
        operator = SpatialOperator([*step.operator.blocks, step.block])
        matrix = np.vstack([step.matrix, step.ahead])
        return reduced_form(operator, matrix, self.params.T, self._multipliers)

    @property
    def residuals(self) -> Array:
        """Training errors, one column per candidate."""
        return self.step.y[:, None] - self._means[: len(self.step.y)]

    @property
    def next(self) -> Array:
        """Predictions one period ahead."""
        return self._means[len(self.step.y) :]

    def path(self, weights: Array, horizon: int) -> Array:
        """The weighted prediction for each period ahead, each fed back into the lags."""
        step, operator = self.step, SpatialOperator([self.step.block])
        path, matrix = [self.next @ weights], step.ahead
        for ahead in range(2, horizon + 1):
            matrix = step.advance(matrix, path[-1], ahead)
            parts = [
                weights[k] * self._multipliers[k].solve(operator, matrix @ self.params[k, :-1])
                for k in np.flatnonzero(weights)
            ]
            path.append(np.sum(parts, axis=0))
        return np.array(path)


def _naive(step: Step, method: str, horizon: int) -> Array:
    last, before = (step.history.observed(step.origin - back)[step.units] for back in (0, 1))
    before = np.where(np.isnan(before) | (method == "last-value"), last, before)
    ahead, positive = np.arange(1, horizon + 1)[:, None], (last > 0) & (before > 0)
    ratio = np.divide(last, before, out=np.ones(len(last)), where=positive)
    return np.where(positive, last * ratio**ahead, last + ahead * (last - before))


class Roller:
    """Walks one target through the origins, remembering its past errors.

    Parameters
    ----------
    fits : Fits
        The target's own estimates.
    shared : mapping
        By estimator and origin, one row of (beta, rho) per candidate: the target's first, and NaN
        for a source that has none.
    """

    def __init__(
        self, history: History, fits: Fits, shared: Mapping[Key, Array], methods: Sequence[str]
    ) -> None:
        self.history, self.fits, self.shared, self.methods = history, fits, shared, methods
        self._track: dict[int, Array] = {}
        self.carried: dict[int, tuple[str, ...]] = {}
        self.untracked: dict[int, Array] = {}
        """By origin, the candidates that had no record of errors."""

    def roll(
        self, plan: Mapping[int, Sequence[int]], level: float, final: int | None
    ) -> list[Outlook]:
        """`plan` gives each origin, in order, and the steps ahead to return from it."""
        past: dict[int, dict[int, Array]] = {
            ahead: {} for wanted in plan.values() for ahead in wanted
        }
        outlooks = []
        for origin, wanted in plan.items():
            if ("ols", origin) not in self.fits.params:
                continue
            step = Step(self.history, origin, final=origin == final)
            paths, weights = self._predict(step, max(past))
            self.carried[origin] = tuple(sorted(step.carried)) if max(wanted, default=0) > 1 else ()
            for ahead, record in past.items():
                observed = self.history.observed(origin + ahead)[step.units]
                predicted = paths[:, ahead - 1].copy()
                errors = step.scale.errors(observed, predicted)
                record[origin] = errors[:, ~np.isnan(observed)]
                if ahead in wanted:
                    half = half_widths(record, origin, ahead, level)
                    half = np.full(len(paths), np.nan) if half is None else half
                    lower, upper = (
                        step.scale.shifted(predicted, s * half[:, None]) for s in (-1, 1)
                    )
                    values = observed, predicted, lower, upper, errors
                    outlooks.append(Outlook(origin + ahead, ahead, step.units, *values, weights))
        return outlooks

    def _predict(self, step: Step, horizon: int) -> tuple[Array, dict[str, Array]]:
        """Levels by method, period ahead and unit; and the averaging methods' weights."""
        pools: dict[str, Candidates] = {}
        paths, weights, last = [], {}, self.history.y[step.origin, step.units]
        for method in self.methods:
            if method in NAIVE:
                paths.append(_naive(step, method, horizon))
                continue
            key = (method if method in POOLING else str(ESTIMATORS[method]), step.origin)
            params = self.shared[key] if key in self.shared else self.fits.params[key][None]
            present = ~np.isnan(params[:, 0])
            if key[0] not in pools:
                pools[key[0]] = Candidates(step, params[present])
            pool = pools[key[0]]
            shares = self._weigh(method, key, pool, present)
            if method in AVERAGING:
                weights[method] = np.full(len(present), np.nan)
                weights[method][present] = shares
            paths.append(step.scale.levels(pool.path(shares, horizon), last))
        return np.array(paths), weights

    def _weigh(self, method: str, key: Key, pool: Candidates, present: Array) -> Array:
        own = np.eye(1, len(pool.params))[0]
        if method not in AVERAGING:
            return own
        if method == "equal":
            return np.full(len(own), 1 / len(own))
        if method == "tracked":
            record = self._record(pool, present)
            known = ~np.isnan(record).all(axis=0)
            self.untracked[pool.step.origin] = np.flatnonzero(present)[~known]
            if known.any():
                # Where a candidate was absent, the target's own fit is what it would have used.
                record = np.where(np.isnan(record), record[:, :1], record)[:, known]
                shares = np.zeros(len(own))
                shares[known] = optimal_weights(record, np.zeros(known.sum()), quick=True)
                return shares
        return optimal_weights(pool.residuals, own * self.fits.penalties[key], quick=True)

    def _record(self, pool: Candidates, present: Array) -> Array:
        """The present candidates' one-step errors up to the origin. It files the next ones too."""
        step, series = pool.step, self.history.series
        self._track = {past: e for past, e in self._track.items() if past >= step.origin - MEMORY}
        known = np.vstack([np.empty((0, len(present))), *self._track.values()])[:, present]
        if step.origin + 1 < len(series):
            outcome = step.scale.standardise(series[step.origin + 1, step.units])
            self._track[step.origin] = np.full((len(outcome), len(present)), np.nan)
            self._track[step.origin][:, present] = outcome[:, None] - pool.next
        return known[~np.isnan(known[:, 0])]
