"""A region's own fits under the standard recipe, each with its record of errors so far.

An *origin* is the last period whose y a forecast may use. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period. A *record* holds the
mean absolute log errors of a region's earlier forecasts, by horizon. A fit from *running sums* uses
the discounted cross-products of all history; a *window* fit uses the stacked rows of the latest
periods. A *snapshot* is what was known of one region at a batch of origins. The *seasonal level*
model forecasts from the season and a return to past means; the *seasonal share*, from 0 to 1, is
its part in a forecast. A fit's *maturity*, from 0 to 1, is how much of a full history it was fitted
on.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from ..._support.arrays import split_into_batches
from ..._support.notes import Note
from ..._support.types import Array
from ...errors import FitError, UnstableFitError
from ...models import WorkingModel
from ...models.arrays import ArrayFit
from ...models.running import RunningEstimator
from ..borrowing.linear_candidates import make_autoregressions
from ..borrowing.offers import Offers
from ..borrowing.source import Source, Submodel, rate_fit
from ..borrowing.window_candidates import WindowCandidates
from ..combine import blend_seasonal_level
from ..forecasters.seasonal_level import SeasonalLevel
from ..prepare.clean_history import CleanHistory
from ..prepare.features import Features
from ..prepare.growth_snapshot import GrowthSnapshot
from ..prepare.window_rows import build_training_rows
from ..uncertainty.record import build_records, choose_test_origins
from .fits import OwnFit, RegionFits, fit_each_origin
from .running_sums import diagnose_fits, fit_discounted

Fitter = Callable[[int, int], OwnFit[Source]]
"""Gives one model's fit at an origin. The second argument is the own lags of a window's model."""

_MOSTLY_SEASONAL = Note(
    "level-model",
    "The series has a strong season or returns to a level, so the forecast rests mostly on the "
    "region's own season and means. The weights of sources bear only on the rest.",
)


def fit_region(
    history: CleanHistory, models: Mapping[str, WorkingModel], origins: Sequence[int], horizon: int
) -> RegionFits[Source]:
    """Fit every model at every origin. A region whose data have ended offers its last fit."""
    active = [origin for origin in origins if history.mark_active(origin).any()]
    last_period_by_origin = {
        origin: int(history.find_starts(origin))
        for origin in origins
        if origin not in active and origin >= history.first_period
    }
    features = Features(history)
    needed = sorted({*active, *last_period_by_origin.values()})
    fitters = {
        name: make_fitter(features, model, needed, horizon)
        for name, model in models.items()
        if needed
    }

    def fit_models(period: int, origin: int) -> dict[str, OwnFit[Source]]:
        n_lags = history.terms.count_shared_window_lags(origin)
        return {name: fit_at(period, n_lags) for name, fit_at in fitters.items()}

    def fit_origin(origin: int) -> tuple[dict[str, OwnFit[Source]], list[Note]]:
        history.check_active(origin)
        start = history.find_starts(origin)
        _, notes = history.build_graph(history.mark_active(start))
        if features.statistics.seasonal_share[start] >= 1 / 2:
            notes = [*notes, _MOSTLY_SEASONAL]
        return fit_models(origin, origin), notes

    after_end = {}
    for origin, last_period in last_period_by_origin.items():
        with suppress(FitError):
            after_end[origin] = fit_models(last_period, origin)
    # That a region is absent is worth a note only at the last origin.
    fits = fit_each_origin(history, sorted({*active, origins[-1]}), fit_origin)
    return replace(fits, after_end=after_end)


def make_fitter(
    features: Features, model: WorkingModel, origins: Sequence[int], horizon: int
) -> Fitter:
    """Prepare a model's fits at these origins, with records of errors up to that horizon."""
    if estimator := model.running():
        return _make_running_fitter(features, model.kind, estimator, origins, horizon)
    return _make_window_fitter(features, model, origins, horizon)


def _make_running_fitter(
    features: Features, kind: str, estimator: RunningEstimator, origins: Sequence[int], horizon: int
) -> Fitter:
    """Fit a model from running sums at all the origins at once."""
    history = features.history
    spans = history.spans
    test_origins = choose_test_origins(history, origins, spans.record_length)
    start_of = {origin: int(history.find_starts(origin)) for origin in [*origins, *test_origins]}
    by_start, refusals = fit_discounted(features, estimator, sorted(set(start_of.values())))
    seasonal_level = SeasonalLevel(history, features.statistics)

    def predict_levels(snapshot: GrowthSnapshot) -> Array:
        sources = [
            [Source.from_sums(*by_start[start], spans)] for start in snapshot.starts.tolist()
        ]
        own = make_autoregressions(snapshot, estimator, sources, [np.ones(1)] * len(sources))
        paths = blend_seasonal_level(snapshot, own, seasonal_level)
        return snapshot.convert_to_levels(paths.values)

    test_origins = [origin for origin in test_origins if start_of[origin] in by_start]
    records = build_records(
        features, origins, test_origins, predict_levels, horizon, spans.record_length
    )

    own_fits = {}
    fitted_origins = [origin for origin in origins if start_of[origin] in by_start]
    for batch in split_into_batches(fitted_origins, history.choose_batch_size()):
        fits = [by_start[start_of[origin]] for origin in batch]
        diagnostics = diagnose_fits(features, estimator, batch, [fit for fit, _ in fits])
        for origin, (fit, n_periods), row in zip(batch, fits, diagnostics, strict=True):
            source = Source.from_sums(fit, n_periods, spans, records[origin])
            # Done here, the short model is computed once and not in every worker.
            source.restrict(history.terms, Submodel(history.count_lags(start_of[origin]), True))
            own_fits[origin] = OwnFit(kind, source, row, fit.notes)

    def get_fit(origin: int, n_lags: int) -> OwnFit[Source]:
        if start_of[origin] in refusals:
            raise refusals[start_of[origin]]
        return own_fits[origin]

    return get_fit


def _make_window_fitter(
    features: Features, model: WorkingModel, origins: Sequence[int], horizon: int
) -> Fitter:
    """Build the records of a model that is fitted on a window, and fit it on demand."""
    history = features.history
    seasonal_level = SeasonalLevel(history, features.statistics)
    own_offer = Offers({history.name: 0}, {0: Source()})

    def count_own_lags(origin: int) -> int:
        return history.terms.count_own_window_lags(origin - history.first_period)

    def predict_levels(batch: GrowthSnapshot) -> Array:
        levels = np.full((len(batch.origins), 1 + batch.horizons[0], len(history.ids)), np.nan)
        for index, origin in enumerate(batch.origins.tolist()):
            with suppress(FitError, UnstableFitError):
                snapshot = features.take_snapshot([origin], batch.horizons[0])
                solved = _fit_window(features, model, origin, count_own_lags(origin))
                own = WindowCandidates(features, snapshot, seasonal_level, solved, own_offer)
                levels[index] = snapshot.convert_to_levels(own.predict(own.weights).values)[0]
        return levels

    memory = history.spans.mature_history  # each fit may take seconds, so the record is short
    test_origins = choose_test_origins(history, origins, memory)
    records = build_records(features, origins, test_origins, predict_levels, horizon, memory)

    @cache
    def fit_at(origin: int, n_lags: int) -> OwnFit[Source]:
        solved = _fit_window(features, model, origin, n_lags)
        n_periods = min(features.count_rows(origin), history.spans.mature_history)
        maturity, trust = rate_fit(n_periods, solved.estimates.n, history.spans)
        source = Source(
            maturity=maturity,
            trust=trust,
            n_periods=n_periods,
            record=records[origin],
            estimates=solved.estimates,
        )
        fit = OwnFit.from_rows(solved, source)
        if n_lags == count_own_lags(origin):
            return fit
        return replace(fit, standalone=fit_at(origin, count_own_lags(origin)))

    return fit_at


def _fit_window(features: Features, model: WorkingModel, origin: int, n_lags: int) -> ArrayFit:
    """Fit a model to the window that ends at an origin."""
    rows, y = build_training_rows(features, origin, n_lags)
    if model.spatial and rows.operator is None:
        raise FitError("That model needs two or more units with shapes. SAR can do without.")
    try:
        return model.solve(rows, y)
    except np.linalg.LinAlgError as error:
        raise FitError(
            f"The model's algebra failed ({error}). It may need a longer history."
        ) from None
