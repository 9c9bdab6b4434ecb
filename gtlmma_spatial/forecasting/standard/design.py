"""A region's regressors: those of the periods that it is fitted on, and those of its paths."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from ..._support.arrays import pieces
from ..._support.notes import Note
from ..._support.types import Array
from ...data.transforms import Scale
from ...models.running import Sample
from ...spatial import Block, Stack
from ..design import Design
from . import basis
from .clean import CleanHistory
from .level import LevelModel
from .signals import Signals

# What the level model can take of the units' deviations. The rest carries their momentum.
_LEVEL_APART = 0.8


class Features:
    """A region's rows. Each period's are made from what was known before it, and never change.

    They are far larger than the history, so they are made when first needed, and not kept with it.

    Attributes
    ----------
    fitted : ndarray
        The periods in which some growth was observed. A place is a position among them.
    y : ndarray
        Growth by place and unit, with NaN for the hub.
    """

    def __init__(self, history: CleanHistory) -> None:
        self.history, self.signals = history, Signals(history.series, history.x, history.spans)
        self.fitted = np.flatnonzero((~np.isnan(history.series)).any(axis=1))
        self.y = np.full((len(self.fitted), len(history.ids) + 1), np.nan)
        self.y[:, :-1] = history.series[self.fitted]
        self._terms = np.empty((len(self.y), len(history.terms.names), self.y.shape[1]))
        self._made, self._listed = np.zeros(len(self.y), dtype=bool), self.fitted.tolist()

    @cached_property
    def level_model(self) -> LevelModel:
        """Made only for a region that gives it a share."""
        return LevelModel(self.history, self.signals)

    def until(self, period: int) -> int:
        """How many of the `fitted` periods there are up to this one."""
        return bisect_right(self._listed, period)

    def usable(self, origin: int) -> tuple[int, range]:
        """The lags of a fit at this origin, which leave a third of a short history; its places."""
        first = self.history.first
        order = min(2 * (origin - first) // 3, self.history.spans.lags)
        return order, range(self.until(first + order), self.until(origin))

    def terms(self, places: range) -> Array:
        """By place, term and unit. A unit that was not alive before gets the mean of the rest."""
        span = slice(places.start, places.stop)
        if not self._made[span].all():
            lacking = [place for place in places if not self._made[place]]
            for some in pieces(lacking, self.history.together()):
                design = StandardDesign(self, self.fitted[some] - 1)
                terms = design.terms(design.window, design.slow[:, 0])
                np.copyto(terms, design.mean(terms)[..., None], where=~design.alive[:, None])
                self._terms[some], self._made[some] = terms, True
        return self._terms[span]

    def sample(self, place: int) -> tuple[Array, Block | None]:
        """Which units are fitted in one period, and the graph of exactly those."""
        history, used = self.history, ~np.isnan(self.y[place])
        # Where most units have no shape, a graph is not worth the loss of their rows.
        if not (block := history.graph(used[:-1])[0]) or 2 * block.n < used.sum():
            return used, None
        used[:-1] &= history.placed
        return used, block

    def stacked(self, places: Sequence[int | None]) -> Sample:
        """These periods' samples side by side. None stands for one without rows."""
        layers = [layer for layer, place in enumerate(places) if place is not None]
        given = [place for place in places if place is not None]
        self.terms(range(min(given, default=0), max(given, default=-1) + 1))
        x = np.zeros((len(places), *self._terms.shape[1:]))
        y = np.full((len(places), self.y.shape[1]), np.nan)
        x[layers], y[layers] = self._terms[given], self.y[given]
        blocks: list[Block | None] = [None] * len(places)
        samples: dict[bytes, tuple[Array, Block | None]] = {}
        for layer, place, gaps in zip(layers, given, np.isnan(y[layers]), strict=True):
            if (key := gaps.tobytes()) not in samples:
                samples[key] = self.sample(place)
            used, blocks[layer] = samples[key]
            y[layer, ~used] = np.nan
        return Sample(x, y, Stack(blocks, ~np.isnan(y)))


class StandardDesign(Design):
    """What was known at some origins, in order of time.

    The last axis of `alive`, `window` and the terms holds all the units, and then the graph's hub.

    Attributes
    ----------
    starts, sizes : ndarray
        The last periods with any value, and the lengths of the paths from there.
    level_shares : ndarray
        The level model's share in each path.
    final : int or None
        A forecast's origin, whose path may use the covariates given for later periods.
    """

    history: CleanHistory

    def __init__(
        self,
        features: Features,
        origins: Array,
        horizons: Array | int = 1,
        final: int | None = None,
    ) -> None:
        self.features, self.history, self.final = features, features.history, final
        self.origins, self.horizons = origins, np.broadcast_to(horizons, len(origins))
        self.starts, self.scale = features.history.start(origins), Scale("growth")
        self.sizes = self.horizons + origins - self.starts
        self.units = features.history.alive(self.starts)
        self.alive = np.column_stack([self.units, np.zeros(len(origins), dtype=bool)])
        self.level_shares = features.signals.level_shares[self.starts]
        self._shares = (self.alive / self.units.sum(axis=1, keepdims=True))[..., None]

    @cached_property
    def graphs(self) -> Stack:
        """The graph at each origin."""
        return self.history.graphs(self.units)

    @cached_property
    def window(self) -> Array:
        """Growth by origin, lag and unit, the latest lag first."""
        return self.padded(self.history.windows(self.starts))

    @cached_property
    def neighbours(self) -> Array:
        """The spatial lag of the `window`."""
        return self.graphs.lag(self.window)

    @cached_property
    def slow(self) -> Array:
        """The terms without lags, by origin, period after its start, term and unit."""
        periods = self.starts[:, None] + np.arange(1, self.sizes.max() + 1)
        seen = self.features.signals, self.starts, self.units, periods, self._covariate_periods
        return self.padded(self.history.terms.slow(*seen))

    @property
    def _covariate_periods(self) -> Array:
        """By origin and period after its start, the one whose covariates it takes."""
        origins, ahead = self.origins[:, None], np.arange(1, self.sizes.max() + 1)
        known = self.starts[:, None] + ahead - self.history.terms.x_lag
        return np.where(self._sees_ahead(origins), known, np.minimum(known, origins))

    @cached_property
    def _level_growth(self) -> Array:
        """The level model's, by origin, period after its start and unit."""
        return self.padded(self.features.level_model.growth(self.starts, self.sizes.max()))

    def levelled(self, growth: Array, grow: Callable[["StandardDesign"], Array]) -> Array:
        """This growth, taken to the level model's as far as that has a share.

        That model has no covariates, so what the known ones add by `grow` stays on top. One that
        is carried forward adds nothing: a summer's value would push the path on all winter.
        """
        if not self.level_shares.any():
            return growth
        known = usual = growth
        if self.history.terms.covariates:
            periods = self._covariate_periods
            given = ~np.isnan(self.history.x).all(axis=(1, 2))
            fresh = given.take(periods, mode="clip") & (periods < len(self.history.x))
            fresh[:, 1:] &= periods[:, 1:] > periods[:, :-1]
            known, usual = grow(self._with_usual(~fresh)), grow(self._with_usual(fresh | True))
        gap = self._level_growth - usual
        gap = _LEVEL_APART * gap + (1 - _LEVEL_APART) * self.mean(gap)[..., None]
        return growth + self.level_shares[:, None, None] * (known - growth + gap)

    def _with_usual(self, steps: Array) -> "StandardDesign":
        """With each covariate at the unit's mean, in these periods after each start."""
        other, terms = copy(self), self.history.terms
        usual = self.slow.copy()
        usual[:, :, terms.of_covariates[-usual.shape[2] :]] = 0
        if terms.raw:
            means = np.nan_to_num(self.features.signals.centre[self.starts]).swapaxes(1, 2)
            usual[:, :, -means.shape[1] :] = self.padded(means)[:, None]
        other.slow = np.where(steps[..., None, None], usual, self.slow)
        return other

    def _sees_ahead(self, origins: Array | int) -> Array:
        """A covariate keeps its last value, unless a path is a forecast's or is conditional."""
        return np.logical_or(origins == self.final, self.history.terms.x_lag == 0)

    def terms(self, window: Array, slow: Array) -> Array:
        """The terms by origin, from any such window and one period of `slow`."""
        summaries = self.history.terms.summaries @ window
        region = np.broadcast_to(self.mean(summaries)[..., None], summaries.shape)
        return np.concatenate([window, self.graphs.lag(summaries), region, slow], axis=1)

    def mean(self, values: Array) -> Array:
        """The mean over the living units."""
        flat = values.reshape(len(values), -1, values.shape[-1])
        return (flat @ self._shares[:, : values.shape[-1]]).reshape(values.shape[:-1])

    def padded(self, values: Array) -> Array:
        """Values of the units, with their mean for the hub."""
        return np.concatenate([values, self.mean(values)[..., None]], axis=-1)

    @property
    def behind(self) -> Array:
        return self.starts < self.origins

    @cached_property
    def latest(self) -> Array:
        """The units' levels at each start. A stale one's has moved on with its region."""
        chained = self.history.latest(self.starts, self.window[..., :-1])
        return np.exp(chained + self.history.cleaned.offset[self.origins])

    def levels(self, growth: Array) -> Array:
        """Levels by origin, horizon from 0 and unit, from growth by period after each start."""
        change = np.pad(np.cumsum(growth[..., :-1], axis=1), [(0, 0), (1, 0), (0, 0)])
        levels = self.latest[:, None] * np.exp(change)
        late = self.origins - self.starts
        for place in np.flatnonzero(self.history.cleaned.thin[self.origins]).tolist():
            levels[place] *= self._news(place, levels[place, late[place]])
        ahead = late[:, None] + np.arange(self.horizons.max() + 1)
        return levels[np.arange(len(levels))[:, None], ahead.clip(max=levels.shape[1] - 1)]

    def _news(self, place: int, expected: Array) -> Array:
        """What a thin origin's few values add to the levels `expected` then, as factors.

        Those units have their own surprise. The others get the mean, with 0 for each of them.
        """
        origin, units = self.origins[place], self.units[place]
        sound = units & ~self.history.cleaned.outlier[origin] & (self.history.y[origin] > 0)
        surprise = np.log(np.where(sound, self.history.y[origin] / expected, 1))
        return np.exp(np.where(sound, surprise, surprise.sum() / units.sum()))

    @cached_property
    def judged(self) -> tuple[list[int], list[Array], Array]:
        """By origin, its fit's lag order, the terms of its latest periods, and their y or NaN."""
        features = self.features
        orders, usable = zip(*map(features.usable, self.starts.tolist()), strict=True)
        spans = [places[-self.history.spans.judging :] for places in usable]
        features.terms(range(spans[0].start, spans[-1].stop))  # made in few calls
        y = np.full((len(spans), max(*map(len, spans), 1), features.y.shape[1]), np.nan)
        for layer, places, alive in zip(y, spans, self.alive, strict=True):
            np.copyto(layer[: len(places)], features.y[places.start : places.stop], where=alive)
        return list(orders), [features.terms(places) for places in spans], y

    def basis(self) -> Array:
        return basis.of_units(self.history, self.origins)

    def remarks(self) -> list[Note]:
        return basis.remarks(self.history, self.origins[-1], self.units[-1], self.basis()[-1])

    def carried(self, origin: int) -> Array:
        place = self.origins.searchsorted(origin)
        ahead = (self.horizons[place] - self.history.terms.x_lag) * self._sees_ahead(origin)
        periods = range(origin + 1, origin + ahead + 1)
        return self.units[place] & self.history.lacks_covariates(periods)
