"""One region's training set at one origin, the last period whose y may be used."""

from functools import cached_property

import numpy as np

from ..._support.notes import Note
from ..._support.text import count, listing
from ..._support.types import Array
from ...data.panel import Panel
from ...data.transforms import Scale, check_positive, modelled, moments
from ...errors import FitError
from ...models.design import Design, term_names, with_intercept
from ...models.sar.problem import Problem
from ...spatial import Block, SpatialOperator
from .protocol import Protocol

_MANY_PERIODS = 60


class History:
    """One region as arrays by period and unit, with the graphs built so far."""

    def __init__(self, panel: Panel, name: str, protocol: Protocol) -> None:
        check_positive(panel, panel.rows_of(name), protocol.transform)
        self.name, self.protocol = name, protocol
        self.ids, values = panel.grid(name)
        self.y, self.x = values[..., 0], values[..., 1:]
        self.series = modelled(self.y, protocol.transform)
        self.neighbourhood = panel.neighbourhood(self.ids, protocol.graph)
        self.terms = term_names(protocol.variables, True, ["rho"])
        self._graphs: dict[bytes, tuple[Block, list[Note]]] = {}

    def observed(self, period: int) -> Array:
        """y in that period; NaN outside the data."""
        return self.y[period] if 0 <= period < len(self.y) else np.full(len(self.ids), np.nan)

    def covariates(self, period: int) -> Array:
        """x in that period; NaN past the data."""
        return self.x[period] if period < len(self.x) else np.full(self.x.shape[1:], np.nan)

    def regressors(self, period: int) -> Array:
        """What explains that period: lagged covariates, then lags of y, the latest first."""
        lags = self.series[period - self.protocol.lags : period][::-1]
        return np.hstack([self.covariates(period - self.protocol.x_lag), lags.T])

    def complete(self, period: int) -> tuple[Array, Array]:
        """The period's regressors, and which units have all of them and y."""
        regressors = self.regressors(period)
        return regressors, ~np.isnan(regressors.sum(axis=1) + self.series[period])

    def graph(self, units: Array) -> tuple[Block, list[Note]]:
        """The graph on exactly the units marked True."""
        if (key := units.tobytes()) not in self._graphs:
            self._graphs[key] = self.neighbourhood.build(np.flatnonzero(units))
            if units.all() and len(self.y) >= _MANY_PERIODS:
                self._graphs[key][0].expect_reuse()
        return self._graphs[key]


class Step:
    """The stacked window that ends at `origin`, and the regressors of the period after it.

    The origin's units are those that can also be predicted, so that training and prediction
    share a graph. Whether a unit's y is observed after the origin plays no part.
    """

    def __init__(
        self, history: History, origin: int, predicting: bool = True, final: bool = False
    ) -> None:
        self.final = final
        self.carried: set[str] = set()
        self.history, self.origin, protocol = history, origin, history.protocol
        regressors, usable = history.complete(origin)
        ahead = history.regressors(origin + 1)
        if predicting or not protocol.conditional:
            usable &= ~np.isnan(ahead.sum(axis=1))
        if not usable.any():
            values = np.column_stack(
                [history.series[origin], regressors + ahead if predicting else regressors]
            )
            names = np.array([protocol.response, *protocol.variables])[np.isnan(values).all(axis=0)]
            cause = f"all lack {listing(names, 3)}" if len(names) else "each has a gap"
            raise FitError(
                f"No unit is complete: {cause}. Fill the gaps, or use fewer covariates or lags."
            )
        self.units = np.flatnonzero(usable)
        self.block, graph_notes = history.graph(usable)
        self._graph_notes, self._skipped = graph_notes, 0

        blocks, xs, ys = [], [], []
        for period in range(origin - protocol.window + 1, origin):
            earlier, complete = history.complete(period)
            try:
                blocks.append(history.graph(complete)[0])
            except FitError:
                self._skipped += 1
                continue
            xs.append(earlier[complete])
            ys.append(history.series[period, complete])
        x, y = (
            np.vstack([*xs, regressors[usable]]),
            np.concatenate([*ys, history.series[origin, usable]]),
        )
        self.operator = SpatialOperator([*blocks, self.block])

        self.scale, self._moments = Scale.fit(protocol.transform, y), None
        if protocol.transform == "zscore":
            self._moments = centre, spread = moments(x)
            lags = slice(len(protocol.covariates), None)
            centre[lags], spread[lags] = self.scale.centre, self.scale.spread
        self.y, self.matrix = self.scale.standardise(y), self._design(x)
        self.ahead = self._design(ahead[usable])

    def _design(self, regressors: Array) -> Array:
        if self._moments:
            regressors = (regressors - self._moments[0]) / self._moments[1]
        return with_intercept(regressors, True)

    @cached_property
    def problem(self) -> Problem:
        """The SAR model's data."""
        return Problem(
            self.y, Design(self.matrix, self.history.terms[:-1], True, extra=1), self.operator
        )

    def advance(self, matrix: Array, predicted: Array, ahead: int) -> Array:
        """The regressors for `ahead` periods on, from those and the prediction one period sooner.

        A covariate keeps its last value unless it is known at the origin, or given to a forecast.
        """
        history, protocol = self.history, self.history.protocol
        moved, lags = matrix.copy(), 1 + len(protocol.covariates)
        if protocol.lags:
            moved[:, lags:] = np.column_stack([predicted, matrix[:, lags:-1]])
        if protocol.covariates and (protocol.conditional or self.final or ahead <= protocol.x_lag):
            x = history.covariates(self.origin + ahead - protocol.x_lag)[self.units]
            x = self._design(np.hstack([x, matrix[:, lags:]]))[:, :lags]
            self.carried |= set(history.ids[self.units[np.isnan(x).any(axis=1)]])
            moved[:, :lags] = np.where(np.isnan(x), matrix[:, :lags], x)
        return moved

    @property
    def notes(self) -> list[Note]:
        """What this step left out."""
        notes = list(self._graph_notes)
        if lost := tuple(np.delete(self.history.ids.to_numpy(), self.units)):
            message = f"Left out {count(len(lost), 'unit')} with missing values: {listing(lost)}."
            notes.append(Note("incomplete", message, ids=lost))
        if self._skipped:
            message = "Some periods of the window have too few complete units, and were left out."
            notes.append(Note("short-window", message))
        return notes
