"""Every method's predictions for one target.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *slot* is a region's or a file's position in
arrays of weights. The *offers* are the estimates that can be borrowed at one origin, by slot. A
*snapshot* is what was known of one region at a batch of origins. An *estimator* is one of the run's
models, under a name such as "mle". The *vote* is the averaged path's share of the forecast; the
target's own path has the rest. `Paths` hold log growth per step, of shape (origins, steps, nodes);
under the plain recipe, the transformed y.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Array
from . import constants
from .batch import PredictedBatch
from .borrowing.offers import Offers, OffersByOrigin
from .borrowing.tracking import ErrorTracker
from .combine import blend_with_own
from .fitting.fits import FitsByOrigin
from .forecasters.base import OriginNote, Paths
from .forecasters.naive import RULES
from .forecasters.stability import UNSTABLE
from .methods import Method
from .options import RunOptions
from .prepare.bounds import bound_levels
from .prepare.snapshot import Snapshot
from .recipe import Target
from .schedule import Schedule


class _Average(NamedTuple):
    """An averaging method's paths, its weights by origin and slot, and notes on those weights."""

    paths: Paths
    weights: Array
    notes: Sequence[OriginNote]


def predict_batches(
    target: Target[Any, Any],
    snapshots: Iterable[Snapshot],
    fits: FitsByOrigin[Any],
    offers: OffersByOrigin[Any],
    options: RunOptions,
    schedule: Schedule,
) -> Iterator[PredictedBatch[Any]]:
    """Yield the predictions from each of a target's snapshots, which come in order of time."""
    tracker = ErrorTracker()
    for snapshot in snapshots:
        yield _BatchPredictor(target, snapshot, fits, offers, options, tracker).predict(schedule)


def _drop_idle_notes(snapshot: Any, paths: Paths) -> Sequence[OriginNote]:
    """Keep the note on an unstable fit only where its damping changed the region's forecast."""
    if not paths.notes:
        return []
    is_wanted = np.arange(snapshot.n_steps) < snapshot.steps[:, None]
    effect = np.abs((paths.damping * is_wanted).sum(axis=1))
    changed = snapshot.origins[effect > constants.NOTED_DAMPING].tolist()
    return [dated for dated in paths.notes if dated.note != UNSTABLE or dated.origin in changed]


class _BatchPredictor:
    """Runs the methods on one snapshot, and keeps the work that several of them share."""

    def __init__(
        self,
        target: Target[Any, Any],
        snapshot: Any,
        fits: FitsByOrigin[Any],
        offers: OffersByOrigin[Any],
        options: RunOptions,
        tracker: ErrorTracker,
    ) -> None:
        origins = snapshot.origins.tolist()
        self._target = target
        self._snapshot = snapshot
        self._options = options
        self._tracker = tracker
        self._fits = [fits[origin] for origin in origins]
        self._offers = {}
        self._candidates = {}
        for estimator in options.shared_estimators:
            own = [by_estimator[estimator] for by_estimator in self._fits]
            self._offers[estimator] = [offers[origin][estimator] for origin in origins]
            self._candidates[estimator] = target.weigh(
                snapshot, options.models[estimator], own, self._offers[estimator]
            )
        self._own_paths: dict[tuple[str, bool], Paths] = {}

    def predict(self, schedule: Schedule) -> PredictedBatch[Any]:
        """Predict by every method that the run computes."""
        snapshot = self._snapshot
        horizon = snapshot.horizons.max()
        levels = []
        weights = {}
        notes: list[OriginNote] = []
        for name, method in self._options.computed_methods.items():
            if method.kind == "naive":
                rule = RULES[name]
                levels.append(rule.predict_levels(snapshot.history, snapshot.origins, horizon))
                continue
            if method.averages:
                paths, method_weights, weight_notes = self._predict_average(method)
                notes += weight_notes
                if method.covariates:
                    weights[name] = method_weights
            else:
                fit_name = name if method.kind == "pooled" else method.estimator
                paths = self._predict_alone(method, fit_name)
            levels.append(snapshot.convert_to_levels(paths.values))
            notes += self._select_path_notes(name, _drop_idle_notes(snapshot, paths), schedule)

        stacked = bound_levels(snapshot.history, snapshot.origins, np.array(levels))
        # Where the data stop short of the origin, each method has its own view of the level there.
        bases = np.where(snapshot.is_behind[:, None], stacked[:, :, 0], snapshot.latest)
        return PredictedBatch(snapshot, stacked[:, :, 1:], bases, weights, notes)

    def _predict_average(self, method: Method) -> _Average:
        """Predict by a method that weighs everyone's estimates.

        The weights that it returns are those to report. They count the own path's share as the
        target's, and give 0 to a file that repeats other estimates.
        """
        candidates = self._candidates[method.estimator]
        offers = self._offers[method.estimator]
        weights = candidates.weights
        notes: list[OriginNote] = []
        if method.kind == "equal":
            is_offered = np.isfinite(weights)
            weights = np.where(is_offered, 1 / is_offered.sum(axis=1, keepdims=True), np.nan)
        elif method.kind == "tracked":
            weights, notes = self._tracker.choose_weights(self._snapshot, candidates, offers)
        paths = candidates.predict(weights, method.covariates)

        weights = weights.copy()
        if method.kind == "gtlmma" and candidates.vote is not None:
            own = self._predict_alone(method, method.estimator)
            paths = blend_with_own(self._snapshot, paths, own, candidates.vote)
            local_share = candidates.vote[:, 1]
            weights *= local_share[:, None]
            weights[:, offers[0].slots[self._snapshot.history.name]] += 1 - local_share
        for row, offered in zip(weights, offers, strict=True):
            row[offered.copies] = 0
        return _Average(paths, weights, notes)

    def _predict_alone(self, method: Method, fit_name: str) -> Paths:
        """Predict from the target's own fit of that name, or else from its estimator's."""
        key = (fit_name, method.covariates)
        if key not in self._own_paths:
            fits = [by_name.get(fit_name, by_name[method.estimator]) for by_name in self._fits]
            fits = [fit.standalone or fit for fit in fits]
            offers = [Offers({self._snapshot.history.name: 0}, {0: fit.source}) for fit in fits]
            model = self._options.models[method.estimator]
            own = self._target.weigh(self._snapshot, model, fits, offers)
            self._own_paths[key] = own.predict(own.weights, method.covariates)
        return self._own_paths[key]

    def _select_path_notes(
        self, name: str, notes: Sequence[OriginNote], schedule: Schedule
    ) -> list[OriginNote]:
        """Keep the notes on a method's paths if it was asked for, and shows several steps."""
        asked = self._options.methods
        if name not in asked:
            return []
        prefix = "" if name == asked[0] else f"{name}: "
        return [
            OriginNote(origin, replace(note, message=prefix + note.message))
            for origin, note in notes
            if schedule.shown[origin, 1:].any()
        ]
