"""A whole backtest or forecast: fit each region, share the estimates, forecast and score.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *file* is an `Estimates` object that the
user passed as a source. An *estimator* is one of the run's models, under a name such as "mle". The
*offers* are the estimates that can be borrowed at one origin, by slot. A *slot* is a region's or a
file's position in arrays of weights. A *snapshot* is what was known of one region at a batch of
origins.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.workers import Parcel, Runner
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..summaries.reading import choose_lead_method
from .borrowing.offers import Offers, OffersByOrigin, SourceFile, find_usable_origins, note_copies
from .evaluation.scoring import ScoredTarget, ShownRows, score_batches
from .evaluation.tables import FinishedRun
from .explaining import Explanation
from .fitting.fits import RegionFits
from .fitting.transar import add_pooled_fits
from .forecasters.naive import RULES
from .predict import predict_batches
from .prepare.history import History
from .recipe import Target
from .setup import Setup


def run(setup: Setup, panel: Panel, files: Iterable[Estimates], runner: Runner) -> FinishedRun:
    """Fit every region, then forecast every target.

    `files` are the user's sources from outside the panel, and `runner` spreads tasks over
    processes. The result holds the arrays and notes from which the tables are made.
    """
    recipe = setup.recipe
    options = setup.options
    borrows = options.shared_estimators or options.pooling_methods
    regions = panel.regions if borrows else options.targets
    with runner.start_in_background(__name__, len(regions)):
        models = list(options.models.values())
        histories = {name: recipe.read_history(panel, name, models) for name in regions}

    tasks = [(histories[name], options.models, setup.origins, options.horizon) for name in regions]
    fits = dict(zip(regions, runner("Fitting regions", recipe.fit, tasks), strict=True))
    if options.pooling_methods:
        fits = add_pooled_fits(setup, histories, fits, runner)
    source_files, file_notes = _adopt_files(setup, files, histories, fits)
    offers = Parcel(_collect_offers(setup, fits, source_files))

    largest_first = sorted(options.targets, key=lambda name: -len(histories[name].ids))
    groups = runner.deal_into_batches([(histories[name], fits[name]) for name in largest_first])
    by_group = runner("Predicting targets", _forecast_group, [(setup, offers, g) for g in groups])
    by_name = {name: scored for group in by_group for name, scored in group.items()}
    targets = {name: by_name[name] for name in options.targets if name in by_name}

    notes = [note for history in histories.values() for note in history.notes]
    notes += [note for region in fits.values() for note in region.notes]
    notes += file_notes + note_copies(offers.content)
    notes += [note for scored in targets.values() for note in scored.notes]
    diagnostics = [row for region in fits.values() for row in region.diagnostics]
    failures = {name: region.failure for name, region in fits.items() if region.failure}
    return FinishedRun(histories, [*fits, *source_files], targets, diagnostics, notes, failures)


def forecast_target(
    setup: Setup, history: History, fits: RegionFits[Any], offers: OffersByOrigin[Any]
) -> ScoredTarget:
    """Forecast one target from every origin. The stages pass on a batch of origins at a time.

    `fits` are the target's own. The result holds its predictions and the sums of their errors.
    """
    options = setup.options
    schedule = setup.schedule
    origins = list(fits.by_origin)
    n_candidates = 1  # how many sets of estimates may be held at once, which sizes the batches
    if {"equal", "tracked"} & set(options.methods):  # these may give weight to every source
        n_candidates = len(offers[origins[-1]][options.shared_estimators[0]].slots)

    target = setup.recipe.prepare_target(history)
    snapshots = target.take_snapshots(origins, schedule, n_candidates)
    batches = predict_batches(target, snapshots, fits.by_origin, offers, options, schedule)
    batches = target.add_intervals(batches, fits.by_origin, offers, options, schedule)
    scored = score_batches(batches, options, schedule, setup.recipe.x_lag)
    return scored._replace(explanation=_explain_forecast(setup, target, history, fits, scored.rows))


def _explain_forecast(
    setup: Setup, target: Target[Any, Any], history: History, fits: RegionFits[Any], rows: ShownRows
) -> Explanation | None:
    """Explain a forecast by the method that the summary is about, where that can be done."""
    options = setup.options
    origin = setup.schedule.forecast_origin
    name = choose_lead_method(options.methods, RULES)
    method = options.computed_methods[name]
    if origin not in fits.by_origin or method.kind == "naive":
        return None
    own = fits.by_origin[origin][method.estimator]
    points = target.explain(origin, options.horizon, options.models[method.estimator], own)
    if not points:
        return None
    future = rows[rows.periods > origin]
    index = options.methods.index(name)
    with np.errstate(divide="ignore", invalid="ignore"):  # a forecast of 0 has no parts
        published = 100 * np.log(future.levels[:, index, 0] / future.latest[:, index])
    # Where a ceiling holds the forecast, that and not borrowing accounts for the difference.
    is_held = future.levels[:, index, 0] >= history.ceiling[origin]
    borrowing = np.where(is_held | (method.kind == "alone"), 0, published - sum(points.values()))
    return Explanation(history.ids, points | {"borrowing": borrowing})


def _forecast_group(
    setup: Setup,
    offers: Parcel[OffersByOrigin[Any]],
    targets: Iterable[tuple[History, RegionFits[Any]]],
) -> dict[str, ScoredTarget]:
    """Forecast each of some targets that has a fit, as one worker's task."""
    return {
        history.name: forecast_target(setup, history, fits, offers.content)
        for history, fits in targets
        if fits.by_origin
    }


def _adopt_files(
    setup: Setup,
    files: Iterable[Estimates],
    histories: Mapping[str, History],
    fits: Mapping[str, RegionFits[Any]],
) -> tuple[dict[str, SourceFile[Any]], list[Note]]:
    """Match each file with a target's fits, and find the origins that may use it.

    Return the files by name, put in the run's terms, and notes on how they differ from the run.
    """
    options = setup.options
    # A model's parameters are known only once it has been fitted.
    fitted_targets = [name for name in options.targets if fits[name].by_origin]
    if not fitted_targets:
        return {}, []
    history = histories[fitted_targets[0]]
    by_origin = fits[fitted_targets[0]].by_origin
    own = by_origin[max(by_origin)]
    estimators = options.shared_estimators or list(options.models)

    adopted = {}
    match_notes: list[Note] = []
    date_notes: list[Note] = []
    for file in files:
        suitable = [estimator for estimator in estimators if own[estimator].model == file.model]
        by_estimator = {}
        # One that suits no estimator is matched with the first, for the error.
        for estimator in suitable or estimators[:1]:
            model = options.models[estimator]
            by_estimator[estimator], notes = setup.recipe.adopt(
                file, history, own[estimator], model
            )
            match_notes += notes
        origins, notes = find_usable_origins(file, history.calendar, setup.schedule)
        date_notes += notes
        adopted[str(file.name)] = SourceFile(by_estimator, origins)
    return adopted, match_notes + date_notes


def _collect_offers(
    setup: Setup, fits: Mapping[str, RegionFits[Any]], files: Mapping[str, SourceFile[Any]]
) -> OffersByOrigin[Any]:
    """Put the regions' fits beside the files, at each origin and for each shared estimator.

    The result is keyed by origin, then by estimator. A file that repeats other estimates is listed
    as a copy, and is not offered.
    """
    recipe = setup.recipe
    slots = {name: slot for slot, name in enumerate([*fits, *files])}

    def collect(origin: int, estimator: str) -> Offers[Any]:
        of_regions = {}
        for name, region in fits.items():
            if by_estimator := region.by_origin.get(origin) or region.after_end.get(origin):
                of_regions[slots[name]] = by_estimator[estimator].source
        by_slot = dict(zip(of_regions, recipe.lighten(list(of_regions.values())), strict=True))
        copies = []
        for name, file in files.items():
            if origin not in file.origins or estimator not in file.by_estimator:
                continue
            source = file.by_estimator[estimator]
            if any(recipe.is_copy(source, other) for other in by_slot.values()):
                copies.append(slots[name])
            else:
                by_slot[slots[name]] = source
        return Offers(slots, by_slot, copies)

    estimators = setup.options.shared_estimators
    return {
        origin: {estimator: collect(origin, estimator) for estimator in estimators}
        for origin in setup.origins
    }
