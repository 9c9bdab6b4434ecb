"""Several moments of one region as arrays, so that each step of the work is one call."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ..._support.types import Array
from ...models.running import Running
from .layers import Layers
from .moment import Moment


class Moments:
    """Moments in order of time. Arrays are laid out as in `Layers`."""

    def __init__(self, steps: Sequence[Moment]) -> None:
        self.steps, self.history, self.periods = steps, steps[0].history, steps[0].periods
        self.starts = np.array([step.start for step in steps])

    @cached_property
    def layers(self) -> Layers:
        """What was known at each one's `start`."""
        return Layers(self.history, self.starts)

    def sizes(self, horizons: Sequence[int]) -> Array:
        """The lengths of paths from each `start` to so many periods after its origin."""
        return np.add(horizons, [step.origin for step in self.steps]) - self.starts

    def slow(self, sizes: Array) -> Array:
        """The terms without lags, by period after `start`, for paths of these lengths."""
        periods = self.starts[:, None] + np.arange(1, sizes.max() + 1)
        known = periods - self.periods.x_lag
        for step, row, size in zip(self.steps, known, sizes, strict=True):
            row[:size] = step.covariates_from(row[:size])
        return self.layers.padded(self.periods.signals.columns(self.starts, periods, known))

    def levels(self, growth: Array, sizes: Array) -> list[Array]:
        """Each one's levels by period after its origin and unit, from growth after its `start`."""
        latest = self.history.latest(self.starts, self.layers.window[..., :-1])
        levels = np.exp(latest[:, None] + np.cumsum(growth[..., :-1], axis=1))
        return [
            path[step.origin - step.start : size].take(step.units, axis=1)
            for step, path, size in zip(self.steps, levels, sizes, strict=True)
        ]

    @cached_property
    def judged(self) -> tuple[list[int], list[Array], Array]:
        """Each fit's lag order, the terms of its latest periods, and their y; NaN where unknown."""
        orders, usable = zip(*map(self.periods.usable, self.starts.tolist()), strict=True)
        spans = [places[-self.history.spans.judging :] for places in usable]
        self.periods.terms(range(spans[0].start, spans[-1].stop))  # made in few calls
        y = np.full((len(spans), max(*map(len, spans), 1), self.periods.y.shape[1]), np.nan)
        for layer, places, alive in zip(y, spans, self.layers.alive, strict=True):
            np.copyto(layer[: len(places)], self.periods.y[places.start : places.stop], where=alive)
        return list(orders), [self.periods.terms(places) for places in spans], y

    def reduced_form(self, running: Running, params: Array) -> Callable[[Array], Array]:
        """That of candidates with these parameters, by moment and candidate."""
        extra = params[..., 1 + len(self.history.terms.names) :]
        return running.reduced_form(self.layers.graphs, extra)

    def residuals(self, running: Running, params: Array) -> Array:
        """Theirs by moment, candidate, period judged and unit; 0 where y is unknown."""
        (_, terms, y), size = self.judged, len(self.history.terms.names)
        # In the solver's own order, which spares it a copy.
        signals = np.zeros((params.shape[1], y.shape[1], len(y), y.shape[2])).transpose(2, 0, 1, 3)
        for x, own, out in zip(terms, params, signals, strict=True):
            np.matmul(own[:, 1 : 1 + size], x, out=out[:, : len(x)].swapaxes(0, 1))
        signals += params[..., :1, None]
        residuals = np.subtract(
            np.nan_to_num(y)[:, None], self.reduced_form(running, params)(signals), order="C"
        )
        residuals *= ~np.isnan(y)[:, None]
        return residuals
