"""A region's own fits, each with its record of errors so far."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..._support.arrays import pieces, solved
from ..._support.notes import Note
from ..._support.types import Array
from ...errors import FitError, UnstableFitError
from ...models import WorkingModel
from ...models.running import Running, Summed
from ...spatial import Block, Traces
from ..fit import Fit, Fits, fit_each
from ..share import Sources
from .clean import CleanHistory
from .covariates import distrusted
from .design import Features, StandardDesign
from .predict import paths, residuals
from .record import records, tested_origins
from .source import Source, standing
from .window import WindowCandidates, fit_window

_LEVEL = Note(
    "level-model",
    "The series has a strong season or returns to a level, so the forecast rests mostly on the "
    "region's own season and means. The weights of sources bear only on the rest.",
)


def fit(
    history: CleanHistory, models: Mapping[str, WorkingModel], origins: Sequence[int], horizon: int
) -> Fits[Source]:
    """Every model at every origin. A region whose data have ended lends its last fit."""
    alive = [origin for origin in origins if history.alive(origin).any()]
    ended = {
        t: int(history.start(np.array(t))) for t in {*origins} - {*alive} if t >= history.first
    }
    features, wanted = Features(history), sorted({*alive, *ended.values()})
    fitters = {
        name: fitter(features, model, wanted, horizon) for name, model in models.items() if wanted
    }

    def solve(origin: int) -> tuple[dict[str, Fit[Source]], list[Note]]:
        history.require(origin)
        start = history.start(np.array(origin))
        notes = history.graph(history.alive(start))[1]
        notes = [*notes, _LEVEL] if features.signals.level_shares[start] >= 0.5 else notes
        lags = history.terms.simple_lags(origin)
        return {name: at(origin, lags) for name, at in fitters.items()}, notes

    lent = {}
    for origin, last in ended.items():
        with suppress(FitError):
            lags = history.terms.simple_lags(origin)
            lent[origin] = {name: at(last, lags) for name, at in fitters.items()}
    # That a region is absent is worth a note only at the end.
    return replace(fit_each(history, sorted({*alive, origins[-1]}), solve), lent=lent)


def fitter(
    features: Features, model: WorkingModel, origins: Sequence[int], horizon: int
) -> Callable[[int, int], Fit[Source]]:
    """The fit at any of these origins, given the lags that a model without running sums takes."""
    if (running := model.running()) is None:
        return _from_windows(features, model, origins, horizon)
    found = _from_sums(features, model.kind, running, origins, horizon)

    def at(origin: int, lags: int) -> Fit[Source]:
        if isinstance(one := found[origin], UnstableFitError):
            raise one
        return one

    return at


def _from_windows(
    features: Features, model: WorkingModel, origins: Sequence[int], horizon: int
) -> Callable[[int, int], Fit[Source]]:
    history, terms = features.history, features.history.terms
    seasoned = history.spans.seasoned

    def predict(design: StandardDesign) -> Array:
        levels = np.full((len(design.origins), design.horizons[0], len(history.ids)), np.nan)
        for origin, path in zip(design.origins.tolist(), levels, strict=True):
            with suppress(FitError, UnstableFitError):
                one = StandardDesign(features, np.array([origin]), len(path))
                own = fit_window(model, features, origin, terms.own_lags(origin - history.first))
                alone = WindowCandidates(one, own, Sources({history.name: 0}, {0: Source(1, None)}))
                path[:] = alone.paths(alone.weights)[0][0, 1:]
        return levels

    # Each fit may take seconds, so the record is short.
    tested = tested_origins(history, origins, seasoned)
    record = records(features, origins, tested, predict, horizon, seasoned)

    @cache
    def at(origin: int, lags: int) -> Fit[Source]:
        whole = fit_window(model, features, origin, lags)
        periods = min(features.until(origin), seasoned)
        trust, grown = standing(periods, whole.estimates.n, terms)
        source = Source(
            trust, record[origin], estimates=whole.estimates, grown=grown, periods=periods
        )
        own = terms.own_lags(origin - history.first)
        return replace(Fit.of(whole, source), alone=None if own == lags else at(origin, own))

    return at


def _from_sums(
    features: Features, kind: str, running: Running, origins: Sequence[int], horizon: int
) -> dict[int, Fit[Source] | UnstableFitError]:
    history, terms, memory = features.history, features.history.terms, features.history.spans.record
    tested = tested_origins(history, origins, memory)
    starts = {origin: int(history.start(np.array(origin))) for origin in [*origins, *tested]}
    summed, refused = discounted_fits(features, running, sorted(set(starts.values())))

    def predict(design: StandardDesign) -> Array:
        sources = [[Source.summed(*summed[start], terms)] for start in design.starts.tolist()]
        return paths(design, running, sources, [np.ones(1)] * len(sources))[0][:, 1:]

    tested = [origin for origin in tested if starts[origin] in summed]
    record = records(features, origins, tested, predict, horizon, memory)
    found: dict[int, Fit[Source] | UnstableFitError] = {}
    for some in pieces([t for t in origins if starts[t] in summed], history.together()):
        fits, periods = zip(*(summed[starts[origin]] for origin in some), strict=True)
        rows = _diagnostics(StandardDesign(features, np.array(some)), running, fits)
        for origin, one, worth, row in zip(some, fits, periods, rows, strict=True):
            source = Source.summed(one, worth, terms, record[origin])
            source.cut(terms, history.order(starts[origin]), short=True)  # once, for all targets
            found[origin] = Fit(kind, source, row, one.notes)
    return found | {t: refused[starts[t]] for t in origins if starts[t] in refused}


def discounted_fits(
    features: Features, running: Running, periods: Sequence[int]
) -> tuple[dict[int, tuple[Summed, float]], dict[int, UnstableFitError]]:
    """The fit to all history up to each period, with the periods it is worth; or its refusal."""
    history, terms = features.history, features.history.terms
    parts, blocks = [], list[Block | None]()
    # Without any rows, one empty period gives the tallies their shape.
    places: Sequence[int | None] = range(features.until(periods[-1])) or [None]
    for some in pieces(places, history.together()):
        parts.append(running.tally(sample := features.stacked(some)))
        blocks += sample.graphs.blocks
    tallies, fits, refused = np.concatenate(parts), {}, {}
    # Most periods share a graph, whose traces then count once, by the sum of their weights.
    distinct = {block: code for code, block in enumerate(dict.fromkeys(blocks))}
    codes, graphs = np.array([distinct[block] for block in blocks]), np.array([*distinct])
    for period in periods:
        order, used = features.usable(period)
        span = slice(used.start, used.stop)
        weights = terms.spans.discount ** (period - features.fitted[span])
        prior = terms.prior(order, len(used), features.signals.size[period] + 1e-9)
        shares = np.bincount(codes[span], weights, len(graphs)) * graphs.astype(bool)
        traces = Traces(graphs[shares > 0].tolist(), shares[shares > 0])
        try:
            fit, worth = running.solve(weights @ tallies[span], prior, traces), float(weights.sum())
            fits[period] = distrusted(fit, terms, worth), worth
        except UnstableFitError as error:
            refused[period] = error
    return fits, refused


def _diagnostics(
    design: StandardDesign, running: Running, fits: Sequence[Summed]
) -> list[dict[str, Any]]:
    features, clustered = design.features, design.history.spans.parts.clustered
    latest = [max(features.usable(start)[1][-1:], default=None) for start in design.starts.tolist()]
    further = running.diagnostics(fits, features.stacked(latest))
    errors = residuals(design, running, np.array([[one.values] for one in fits]))[:, 0]
    rows = []
    for one, terms, own, more in zip(fits, design.judged[1], errors, further, strict=True):
        extra = dict(zip(running.extra, one.values[1 + terms.shape[1] :].tolist(), strict=True))
        penalty = _penalty(one, terms, own[: len(terms)], clustered) if len(terms) else 0.0
        rows.append({"n": one.n, **extra, "sigma2": float(one.sigma2), "penalty": penalty} | more)
    return rows


def _penalty(fit: Summed, terms: Array, errors: Array, clustered: bool) -> float:
    """tr((X'X)^-1 sum_t s_t s_t'), with s_t = X_t' e_t over the periods judged.

    Shocks are common to a period, which the paper's penalty ignores; that one is the floor.
    """
    used = np.flatnonzero(fit.precision.diagonal()[: 1 + terms.shape[1]] > 0)
    share, scores = min(len(used) / fit.rows, 0.95), np.empty((1 + terms.shape[1], len(terms)))
    scores[0], scores[1:] = errors.sum(axis=1), (terms @ errors[..., None])[..., 0].T
    scores, precision = scores[used], fit.precision.take(used, axis=0).take(used, axis=1)
    by_period = np.vdot(scores, solved(precision, scores)) / fit.sigma2 * clustered
    # The errors of a fit with few rows to spare understate the noise.
    return float(max(np.vdot(errors, errors) * share, by_period)) / (1 - share)
