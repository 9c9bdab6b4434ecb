"""Models without running sums, which are fitted on a window of periods, one origin at a time."""

from functools import partial

import numpy as np

from ..._support.types import Array
from ...errors import FitError
from ...models import WorkingModel
from ...models.arrays import Rows, Solved
from ...spatial import SpatialOperator
from ..predict import Candidates, Notes
from ..share import Sources
from .average import choose_weights
from .design import Features, StandardDesign
from .iterate import iterate
from .likeness import borrowed, likeness
from .source import Source
from .stability import RAN_AWAY


def training(features: Features, origin: int, lags: int) -> tuple[Rows, Array]:
    """The stacked window with so many lags, and its y."""
    history, stop = features.history, features.until(origin)
    start = max(stop - history.spans.seasoned, 0)
    # Lags from before the region began are 0, so such periods are a last resort.
    whole = features.until(history.first + lags)
    places = range(max(start, whole) if whole < stop else start, stop)
    if not places:
        raise FitError("No unit has two values in a row. Use SAR or Linear, which can borrow all.")
    masks, graphs = zip(*map(features.sample, places), strict=True)
    blocks = [block for block in graphs if block]
    rows, units = np.nonzero(np.array(masks) & [[bool(block) or not blocks] for block in graphs])
    x, y = features.terms(places)[rows, :, units], features.y[places.start + rows, units]
    operator = SpatialOperator(blocks) if blocks else None
    known = features.fitted[places.start + rows] - _extra_lag(features)
    return _rows(features, x, lags, operator, known, units), y


def _extra_lag(features: Features) -> int:
    """Further columns, such as a model's groups, lag as the covariates do."""
    return features.history.terms.x_lag if features.history.x.size else 1


def _rows(
    features: Features,
    matrix: Array,
    lags: int,
    operator: SpatialOperator | None,
    known: Array,
    units: Array,
) -> Rows:
    """Rows with only the simple terms, and the further columns of the periods `known`."""
    history, places = features.history, features.history.terms.simple(lags)
    names = tuple(history.terms.names[place] for place in places)
    return Rows(matrix[:, places], names, history.response, operator, history.extra(known, units))


def fit_window(model: WorkingModel, features: Features, origin: int, lags: int) -> Solved:
    """The region's own fit."""
    rows, y = training(features, origin, lags)
    if model.spatial and rows.operator is None:
        raise FitError("That model needs two or more units with shapes. SAR can do without.")
    try:
        return model.solve(rows, y)
    except np.linalg.LinAlgError as error:
        raise FitError(
            f"The model's algebra failed ({error}). It may need a longer history."
        ) from None


class WindowCandidates(Candidates):
    """The target's `own` fit and the others' estimates, weighed on the window of that fit."""

    def __init__(self, design: StandardDesign, own: Solved, sources: Sources[Source]) -> None:
        self._design, self._places = design, sources.candidates(design.history.name)
        by_name = design.history.terms.by_name
        self._lags = sum(by_name[name].of == "own" for name in own.estimates.variables)
        rows, self._y = training(design.features, int(design.origins[0]), self._lags)
        offered = [sources.by_place[place] for place in self._places.tolist()]
        others = [source.estimates for source in offered[1:] if source.estimates]
        self._pool, shares = own.bind(rows, [own.estimates, *others]), np.ones(1)
        if others:
            errors, parts = self._y[:, None] - self._pool.fitted(), design.history.spans.parts
            (alike,) = likeness(design, [offered])
            shares = choose_weights(parts, offered, alike, errors, own.penalty)
            self.borrowed = borrowed([offered], [alike], [shares])
        self.weights = np.full((1, len(sources.names)), np.nan)
        self.weights[0, self._places] = shares

    def _ahead(self, terms: Array, ahead: int) -> Rows:
        design, lag = self._design, _extra_lag(self._design.features)
        matrix, known = terms[0].T[design.graphs.present[0]], design.starts + ahead - lag
        if lag and design.origins[0] != design.final:
            known = np.minimum(known, design.origins)
        units = np.resize(np.flatnonzero(design.units), len(matrix))
        operator = SpatialOperator([design.history.linked(design.units[0])])
        return _rows(design.features, matrix, self._lags, operator, known, units)

    def next(self) -> Array:
        design = self._design
        predicted = self._pool.predict(
            self._ahead(design.terms(design.window, design.slow[:, 0]), 1)
        )
        values = np.full((*design.units.shape, self.weights.shape[1]), np.nan)
        values[0][np.ix_(design.units[0], self._places)] = predicted[: design.units.sum()]
        return values

    def paths(self, weights: Array) -> tuple[Array, Notes]:
        # No root can be read off such a model, so growth is held to the range that was seen.
        shared, apart = 2 * np.sqrt(np.mean(self._y**2)), np.abs(self._y).max()
        design, notes = self._design, Notes()

        def predict(terms: Array, ahead: int) -> Array:
            growth = self._pool.mix(self._ahead(terms, ahead), weights[0, self._places])
            mean, placed = growth.mean(), np.zeros(design.alive.shape)
            if not (abs(mean) <= shared and np.abs(growth - mean).max() <= apart):
                notes.append((int(design.origins[0]), RAN_AWAY))
                growth = np.clip(mean, -shared, shared) + np.clip(growth - mean, -apart, apart)
            placed[design.graphs.present] = np.nan_to_num(growth)
            return placed

        grow = partial(iterate, predict=predict)
        return design.levels(design.levelled(grow(design), grow)), notes
