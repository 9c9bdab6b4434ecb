"""A run, from top to bottom."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .._support.arrays import pieces
from .._support.notes import Note
from .._support.workers import Parcel, Runner
from ..data.estimates import Estimates
from ..data.panel import Panel
from .fit import Fits
from .history import History
from .predict import predict
from .score import Scored, score
from .settle import Setup
from .share import Shared, note_copies, share, usable
from .tables import Run
from .transar import pool_rows

_POOLING_TASKS = 16


def run(setup: Setup, panel: Panel, files: Iterable[Estimates], runner: Runner) -> Run:
    """Fit every region, then forecast every target."""
    recipe, options = setup.recipe, setup.options
    regions = panel.regions if options.shared or options.pooling else options.targets
    with runner.starting(__name__, len(regions)):
        models = [*options.models.values()]
        histories = {name: recipe.clean(panel, name, models) for name in regions}

    tasks = [(one, options.models, setup.origins, options.horizon) for one in histories.values()]
    fits = dict(zip(histories, runner("Fitting regions", recipe.fit, tasks), strict=True))
    if options.pooling:
        fits = _with_pooled(setup, histories, fits, runner)
    adopted, file_notes = _adopted(setup, files, histories, fits)
    shared = Parcel(
        share(fits, adopted, setup.origins, options.shared, recipe.lend, recipe.repeats)
    )

    largest_first = sorted(options.targets, key=lambda name: -len(histories[name].ids))
    batches = runner.batches([(histories[name], fits[name]) for name in largest_first])
    parts = runner("Predicting targets", _forecast_each, [(setup, shared, b) for b in batches])
    found = {name: scored for part in parts for name, scored in part.items()}
    targets = {name: found[name] for name in options.targets if name in found}

    notes = [note for history in histories.values() for note in history.suspects]
    notes += [note for region in fits.values() for note in region.notes] + file_notes
    notes += note_copies(shared.content)
    notes += [note for scored in targets.values() for note in scored.notes]
    diagnostics = [row for region in fits.values() for row in region.diagnostics]
    return Run(histories, [*fits, *adopted], targets, diagnostics, notes)


def forecast_target(setup: Setup, history: History, fits: Fits[Any], shared: Shared[Any]) -> Scored:
    """One target, from every origin. The stages pass on a batch of origins at a time."""
    recipe, options, schedule = setup.recipe, setup.options, setup.schedule
    broad = any(method.kind in ("equal", "tracked") for method in options.computed.values())
    breadth = len(shared[max(fits.own)][options.shared[0]].names) if broad else 1

    designs = recipe.features(history, list(fits.own), schedule, breadth)
    paths = predict(designs, recipe.average, fits.own, shared, options, schedule)
    paths = recipe.intervals(paths, fits.own, shared, options, schedule)
    return score(paths, options, schedule, recipe.x_lag)


def _forecast_each(
    setup: Setup, shared: Parcel[Shared[Any]], targets: Iterable[tuple[History, Fits[Any]]]
) -> dict[str, Scored]:
    return {
        history.name: forecast_target(setup, history, fits, shared.content)
        for history, fits in targets
        if fits.own
    }


def _with_pooled(
    setup: Setup, histories: Mapping[str, History], fits: Mapping[str, Fits[Any]], runner: Runner
) -> dict[str, Fits[Any]]:
    """The fits with TranSAR's, each under its method's name, and with 2SLS's record of errors."""
    spans = pieces(setup.origins, -(-len(setup.origins) // _POOLING_TASKS))
    parts = runner("Pooling rows", pool_rows, [(setup, [*histories.values()], s) for s in spans])
    own = {name: {t: dict(by) for t, by in region.own.items()} for name, region in fits.items()}
    for (target, origin, method), solved in (item for part, _ in parts for item in part.items()):
        if by_estimator := own[target].get(origin):
            by_estimator[method] = replace(by_estimator["2sls"], solved=solved, alone=None)
    notes = [note for _, some in parts for note in some]
    return {
        name: replace(one, own=own[name], notes=one.notes + [n for n in notes if n.region == name])
        for name, one in fits.items()
    }


def _adopted(
    setup: Setup,
    files: Iterable[Estimates],
    histories: Mapping[str, History],
    fits: Mapping[str, Fits[Any]],
) -> tuple[dict[str, Any], list[Note]]:
    """Each file by the estimators that it can stand beside, with the origins that may use it."""
    # A model's parameters are known only once it has been fitted.
    options, adopted, matched, dated = setup.options, {}, [], []
    if (target := next((name for name in options.targets if fits[name].own), None)) is None:
        return {}, []
    history, own = histories[target], fits[target].own[max(fits[target].own)]
    estimators = options.shared or list(options.models)
    for file in files:
        sources = {}
        # One that suits no estimator is matched with the first, for the error.
        for key in [key for key in estimators if own[key].model == file.model] or estimators[:1]:
            sources[key], notes = setup.recipe.adopt(file, history, own[key], options.models[key])
            matched += notes
        origins, notes = usable(file, history.calendar, setup.schedule)
        adopted[str(file.name)] = sources, origins
        dated += notes
    return adopted, matched + dated
