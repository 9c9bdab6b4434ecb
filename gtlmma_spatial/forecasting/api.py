"""backtest, forecast and fit_panel."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.notes import Note, merged, warn
from .._support.text import as_names, check_count, count
from .._support.types import PathLike, Progress
from .._support.workers import workers
from ..averaging import GTLMMA
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.selection import only_region
from ..errors import FitError, InputError
from ..models import SAR, WorkingModel
from ..spatial import GraphSpec
from . import assembly
from .choice import Request, last_observed, prepare, suited
from .fallback import with_plain
from .options import Options, chosen_methods
from .recipe import MEMORY
from .results import Backtest, Forecast
from .rolling import Schedule
from .run import Setup, execute


def _future_covariates(setup: Setup, end: int) -> list[Note]:
    """A note if a forecast is a scenario, or an error if it must be one and cannot."""
    recipe, panel = setup.recipe, setup.panel
    histories = [setup.histories[target] for target in setup.options.targets]
    periods = range(end + 1, end + setup.options.horizon + 1 - recipe.x_lag)
    given = np.array(
        [np.isfinite(np.vstack([h.covariates(t) for h in histories])).any(axis=0) for t in periods]
    )
    if recipe.conditional and not given.all():
        other = "refit the sources with --x-lag 1" if setup.sources else "pass --x-lag 1"
        raise InputError(
            "With x_lag 0 a forecast needs the covariates up to "
            f"{histories[0].calendar.label(periods[-1])}. Add those rows with {panel.y!r} empty, "
            f"or {other}."
        )
    message = f"The forecast uses the covariates given for the periods after {panel.periods[end]}."
    return [Note("scenario", message)] if given.any() and not recipe.conditional else []


def backtest(
    panel: Panel,
    *,
    methods: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    sources: Iterable[Estimates | PathLike] = (),
    transform: str | None = None,
    lags: int | None = None,
    window: int | None = None,
    x_lag: int | None = None,
    horizon: int = 1,
    last: int | None = None,
    level: float = 0.9,
    graph: str = "knn",
    k: int = 5,
    radius: float | None = None,
    engine: str = "auto",
    on_unstable: str = "mle",
    informative: Iterable[str] = (),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    model: WorkingModel | None = None,
    recipe: str = "auto",
) -> Backtest:
    """Predict each past period from the ones before it, with each region as the target in turn.

    Parameters
    ----------
    panel : Panel
    methods : list of str, optional
        By default gtlmma-mle, gtlmma-2sls, target-mle, target-2sls, equal, tracked, ols,
        last-value and drift. The others are mean-growth, gtlmma, target, target-sar,
        transar, k-transar and oracle-transar.
    targets : list of str, optional
        By default every region. All the others serve as sources.
    sources : list of Estimates or paths
        Further sources, from `fit_panel`. Each is used only for periods after its own data.
    transform : {"growth", "log", "zscore", "none"}, optional
        By default growth, the change in the logarithm.
    lags, window : int, optional
        For the plain recipe: own lags of the transformed y, and periods in each training set. By
        default 12 and 24, fewer on a short panel, and with `sources` their transform and lags.
    x_lag : int, optional
        How many periods the covariates lag. By default 1; but 0, as in the paper, if `lags` is 0
        and `window` is 1. Predictions with 0 are conditional on the predicted period's covariates.
    horizon : int
        Score predictions made this many periods ahead.
    last : int, optional
        Score only this many periods at the end.
    level : float
        The coverage that the intervals aim for.
    graph : {"knn", "queen", "rook", "distance"}
    k : int
    radius : float
        For a distance graph, in metres.
    engine : {"auto", "spreg", "sparse"}
        Here auto means sparse.
    on_unstable : {"mle", "raise"}
        As for `SAR`.
    informative : list of str
        The sources of oracle-transar.
    seed : int
        Seeds TranSAR. Nothing else is random.
    jobs : int
        Processes to use; -1 for every core. The results do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : callable, optional
        Called with a stage's name, its tasks done and its tasks in all.
    model : WorkingModel, optional
        What each region fits, in place of SAR. The methods gtlmma and target are its average and
        its own fit, and become the defaults; equal and tracked use it too.
    recipe : {"auto", "standard", "plain"}
        The standard recipe forecasts best, and takes short and gappy data. auto means plain
        where `lags`, `window` or a transform other than growth is named, or where every one of
        `sources` was made by it.
    """
    options = Options(
        methods=chosen_methods(methods, model, testing=True),
        targets=as_names(targets),
        model=model,
        horizon=horizon,
        level=level,
        engine=engine,
        on_unstable=on_unstable,
        informative=as_names(informative),
        seed=seed,
    )
    request = Request(transform, lags, window, x_lag, GraphSpec(graph, k, radius), recipe)
    setup, end = prepare(panel, options, request, sources, testing=True)
    first, notes = setup.recipe.first_origin, list(setup.notes)
    if last is not None:
        check_count("last", last, 1)
        if (most := end - horizon + 1 - first) < last:
            message = f"Only {count(most, 'period')} can be predicted, not the {last} asked for."
            notes.append(Note("few-periods", message))
        first = max(first, end - horizon + 1 - last)
    origins = range(first, end - horizon + 1)
    schedule = Schedule(
        dict.fromkeys(origins, (horizon,)), dict.fromkeys(origins, range(1, horizon + 1))
    )
    with workers(jobs, scheduler, progress) as runner:
        outcome = execute(setup, schedule, runner)
    scored, unscored = assembly.observed(setup, outcome.outlooks)
    notes += [
        *outcome.notes,
        *unscored,
        *assembly.left_out(outcome, scored),
        *assembly.bases(setup, scored),
    ]
    warn(merged(notes))
    common = assembly.common_fields(setup, outcome, scored, notes, last=last)
    return assembly.backtest_of(setup, scored, common)


def forecast(
    panel: Panel,
    *,
    horizon: int = 1,
    methods: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    sources: Iterable[Estimates | PathLike] = (),
    transform: str | None = None,
    lags: int | None = None,
    window: int | None = None,
    x_lag: int | None = None,
    level: float = 0.9,
    graph: str = "knn",
    k: int = 5,
    radius: float | None = None,
    engine: str = "auto",
    on_unstable: str = "mle",
    informative: Iterable[str] = (),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    model: WorkingModel | None = None,
    recipe: str = "auto",
) -> Forecast:
    """Predict the `horizon` periods after the last observed response, with intervals.

    The options and their defaults are those of `backtest`, but the default method is gtlmma-mle
    alone. Each prediction feeds the lags of the next. Future covariates are taken from rows without
    y, and otherwise keep their last known values. With ``x_lag=0`` such rows are needed.
    A source with newer data than the panel's is used, with a note.
    """
    options = Options(
        methods=chosen_methods(methods, model, testing=False),
        targets=as_names(targets),
        model=model,
        horizon=horizon,
        level=level,
        engine=engine,
        on_unstable=on_unstable,
        informative=as_names(informative),
        seed=seed,
    )
    request = Request(transform, lags, window, x_lag, GraphSpec(graph, k, radius), recipe)
    setup, end = prepare(panel, options, request, sources, testing=False)
    notes = [*setup.notes, *_future_covariates(setup, end)]
    recent = range(max(end - MEMORY, setup.recipe.first_origin), end)
    plan: dict[int, Sequence[int]] = {**dict.fromkeys(recent, (1,)), end: range(1, horizon + 1)}
    # Each horizon is scored on the same last periods.
    judged = {
        origin: range(max(end - MEMORY + 1 - origin, 1), min(end - origin, horizon) + 1)
        for origin in range(max(end - MEMORY + 1 - horizon, setup.recipe.first_origin), end)
    }
    with workers(jobs, scheduler, progress) as runner:
        outcome = execute(setup, Schedule(plan, judged, end), runner)
    both = outcome.outlooks.items()
    past, unscored = assembly.observed(
        setup, {t: [o for o in some if o.period <= end] for t, some in both}
    )
    future = {t: kept for t, some in both if (kept := [o for o in some if o.period > end])}
    advice = (
        f"A forecast starts from {setup.panel.periods[end]}. If that period is "
        "incomplete, stop before "
        "it with --end; if a covariate is published late, raise --x-lag."
    )
    notes += [*outcome.notes, *unscored, *assembly.left_out(outcome, future, advice)]
    for target, some in future.items():
        label = setup.histories[target].calendar.label
        if bare := tuple(label(one.period) for one in some if np.isnan(one.lower).all()):
            message = "There are too few earlier errors that far ahead to give an interval."
            notes.append(Note("no-interval", message, target, bare))
    warn(merged(notes))
    common, record = assembly.common_fields(setup, outcome, past, notes), None
    if past:
        one_step: dict[str, Any] = common | {"options": common["options"] | {"horizon": 1}}
        record = assembly.backtest_of(setup, past, one_step)
    return Forecast(**common, **assembly.shown_fields(setup, future), backtest=record)


def fit_panel(
    panel: Panel,
    region: str | None = None,
    *,
    method: str = "mle",
    transform: str | None = None,
    lags: int | None = None,
    window: int | None = None,
    x_lag: int | None = None,
    graph: str = "knn",
    k: int = 5,
    radius: float | None = None,
    engine: str = "auto",
    on_unstable: str = "mle",
    model: WorkingModel | None = None,
    recipe: str = "auto",
) -> Estimates:
    """One region's latest estimates, for others to pass as `sources` to `forecast`.

    `region` is needed if the panel has several. `method` is ``"mle"`` or ``"2sls"``. The other
    options and their defaults are those of `backtest`.
    """
    request = Request(transform, lags, window, x_lag, GraphSpec(graph, k, radius), recipe)
    name = only_region(suited(panel, request), region)
    if model is None:
        model = SAR(method, engine, on_unstable=on_unstable)
    elif method != "mle":
        raise InputError("method applies only where no model is named. Set it on the model.")
    model = GTLMMA(model).model  # refuses what is no working model
    request = replace(request, windowed=not model.running())
    estimates, notes = _share(suited(panel, request), name, request, model)
    if estimates.recipe and recipe == "auto" and name in panel.regions:
        with suppress(FitError, InputError):  # the plain recipe needs more data
            plain, _ = _share(panel, name, replace(request, name="plain"), model)
            estimates = with_plain(estimates, plain)
    warn(notes)
    return estimates


def _share(
    panel: Panel, name: str, request: Request, model: WorkingModel
) -> tuple[Estimates, list[Note]]:
    end = last_observed(panel, [name])
    chosen, notes = request.recipe(panel, end + 1)
    try:
        estimates, caveats = chosen.share(chosen.history(panel, name, [model]), end, model)
    except FitError as error:
        cause = str(error).removeprefix("The region cannot be fitted. ")
        raise FitError(f"Region {name!r} cannot be fitted. {cause}") from None
    return estimates, notes + [replace(note, region=name) for note in caveats]
