"""backtest, forecast and fit_panel."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.notes import Note, merged, warn
from .._support.text import as_names, check_choice, check_count, check_level, count
from .._support.types import PathLike, Progress
from .._support.workers import workers
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.selection import chosen_targets, only_region
from ..data.sources import gather
from ..errors import FitError, InputError
from ..models import SAR
from ..spatial import GraphSpec
from .methods import BACKTEST_DEFAULT, checked
from .plain.intervals import MEMORY
from .plain.protocol import Protocol
from .plain.steps import History, Step
from .results import Backtest, Forecast
from .rolling import Run, labelled

MAX_HORIZON = 1200


def _last_observed(panel: Panel, regions: Sequence[str]) -> int:
    if panel.time is None:
        raise InputError(
            "The table has no dates. Name their column with --time, or for one cross-section run "
            "'gtlmma transfer'."
        )
    rows = panel.frame[panel.frame[panel.region].isin(regions) & panel.frame[panel.y].notna()]
    if not len(rows):
        raise InputError(f"{panel.y!r} is missing in every row of {', '.join(regions)}. Check --y.")
    return int(panel.period_of(rows).max())


def _prepare(panel: Panel, testing: bool, options: dict[str, Any]) -> tuple[Run, int]:
    """Check the options, and return the run and the last period with an observed y."""
    targets, horizon = chosen_targets(panel, options["targets"]), options["horizon"]
    check_count("horizon", horizon, 1)
    check_count("seed", options["seed"], 0)
    check_level(options["level"])
    if horizon > MAX_HORIZON:
        raise InputError(
            f"horizon counts periods, and may be at most {MAX_HORIZON}; got {horizon}."
        )
    methods = checked(options["methods"], BACKTEST_DEFAULT if testing else ["gtlmma-mle"])
    informative = as_names(options["informative"])
    if "oracle-transar" in methods and not informative:
        raise InputError("oracle-transar needs the helpful sources. Name them with --informative.")
    for name in informative:
        check_choice("region", name, panel.regions)

    sources, files, notes = gather(options.pop("sources"), panel.regions)
    end, ahead = _last_observed(panel, targets), horizon * testing
    graph = GraphSpec(options.pop("graph"), options.pop("k"))
    shape = {name: options.pop(name) for name in ("transform", "lags", "window", "x_lag")}
    protocol, chosen = Protocol.choose(panel, end + 2 - horizon, graph, sources, **shape)
    named = shape["lags"] is not None or shape["window"] is not None or bool(sources)
    # A forecast uses the defaults that a backtest could test, wherever there can be one.
    if not testing and (named or protocol.first_origin + horizon > end):
        protocol, chosen = Protocol.choose(panel, end + 1, graph, sources, **shape)
    protocol.require(end + 1, ahead, bool(sources))
    settled = {"targets": targets, "methods": methods, "informative": informative, "sources": files}
    run = Run(panel, protocol, sources, options | settled)
    run.notes[:0] = chosen + notes
    return run, end


def _check_future(run: Run, periods: range) -> None:
    histories = [run.histories[target] for target in run.targets]
    if any(
        np.isnan(np.vstack([h.covariates(t) for h in histories])).all(axis=0).any() for t in periods
    ):
        other = "refit the sources with --x-lag 1" if run.sources else "pass --x-lag 1"
        raise InputError(
            "With x_lag 0 a forecast needs the covariates up to "
            f"{run.calendar.label(periods[-1])}. Add those rows with {run.panel.y!r} empty, or "
            f"{other}."
        )


def _options(arguments: dict[str, Any]) -> dict[str, Any]:
    return {
        k: v for k, v in arguments.items() if k not in ("panel", "jobs", "scheduler", "progress")
    }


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
    engine: str = "auto",
    on_unstable: str = "mle",
    informative: Iterable[str] = (),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Predict each past period from the ones before it, with each region as the target in turn.

    Parameters
    ----------
    panel : Panel
    methods : list of str, optional
        By default gtlmma-mle, gtlmma-2sls, target-mle, target-2sls, equal, tracked, ols,
        last-value and drift. The others are target-sar, transar, k-transar and oracle-transar.
    targets : list of str, optional
        By default every region. All the others serve as sources.
    sources : list of Estimates or paths
        Further sources, from `fit_panel`. Each is used only for periods after its own data.
    transform : {"growth", "log", "zscore", "none"}, optional
        By default growth, the change in the logarithm.
    lags, window : int, optional
        Own lags of the transformed y, and periods in each training set. By default 12 and 24,
        and fewer on a short panel. With `sources`, the transform and lags default to theirs.
    x_lag : int, optional
        How many periods the covariates lag. By default 1; but 0, as in the paper, if `lags` is 0
        and `window` is 1. Predictions with 0 are conditional on the predicted period's covariates.
    horizon : int
        Score predictions made this many periods ahead.
    last : int, optional
        Score only this many periods at the end.
    level : float
        The coverage that the intervals aim for.
    graph : {"knn", "queen", "rook"}
    k : int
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
    """
    run, end = _prepare(panel, True, _options(locals()))
    first = run.protocol.first_origin
    if last is not None:
        check_count("last", last, 1)
        if (most := end - horizon + 1 - first) < last:
            message = f"Only {count(most, 'period')} can be predicted, not the {last} asked for."
            run.notes.append(Note("few-periods", message))
        first = max(first, end - horizon + 1 - last)
    with workers(jobs, scheduler, progress) as runner:
        outlooks = run.execute(dict.fromkeys(range(first, end - horizon + 1), (horizon,)), runner)
    outlooks = run.observed(outlooks)
    run.check_targets(outlooks)
    warn(merged(run.notes))
    return Backtest(**run.fields(outlooks, outlooks))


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
    engine: str = "auto",
    on_unstable: str = "mle",
    informative: Iterable[str] = (),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Forecast:
    """Predict the `horizon` periods after the last observed response, with intervals.

    The options and their defaults are those of `backtest`, but the default method is gtlmma-mle
    alone. Each prediction feeds the lags of the next. Future covariates are taken from rows without
    y, and otherwise keep their last known values. With ``x_lag=0`` such rows are needed.
    A source with newer data than the panel's is used, with a note.
    """
    run, end = _prepare(panel, False, _options(locals()))
    if run.protocol.conditional:
        _check_future(run, range(end + 1, end + horizon + 1))
    elif any(
        np.isfinite(run.histories[target].covariates(period)).any()
        for target in run.targets
        for period in range(end + 1, end + horizon + 1 - run.protocol.x_lag)
    ):
        message = (
            f"The forecast uses the covariates given for the periods after {panel.periods[end]}."
        )
        run.notes.append(Note("scenario", message))
    recent = range(max(end - MEMORY, run.protocol.first_origin), end)
    plan: dict[int, Sequence[int]] = {**dict.fromkeys(recent, (1,)), end: range(1, horizon + 1)}
    with workers(jobs, scheduler, progress) as runner:
        both = run.execute(plan, runner, final=end)
    past = run.observed({t: [one for one in some if one.period <= end] for t, some in both.items()})
    future = {t: kept for t, some in both.items() if (kept := [o for o in some if o.period > end])}
    advice = (
        f"A forecast starts from {panel.periods[end]}. If that period is incomplete, stop before "
        "it with --end; if a covariate is published late, raise --x-lag."
    )
    run.check_targets(future, advice)
    for target, some in future.items():
        if bare := tuple(run.calendar.label(o.period) for o in some if np.isnan(o.lower).all()):
            message = "There are too few earlier errors that far ahead to give an interval."
            run.notes.append(Note("no-interval", message, target, bare))
    warn(merged(run.notes))
    record = None
    if past:
        fields = run.fields(past, past)
        record = Backtest(**fields | {"options": fields["options"] | {"horizon": 1}})
    return Forecast(**run.fields(future, past), backtest=record)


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
    engine: str = "auto",
    on_unstable: str = "mle",
) -> Estimates:
    """One region's latest estimates, for others to pass as `sources` to `forecast`.

    `region` is needed if the panel has several. `method` is ``"mle"`` or ``"2sls"``. The other
    options and their defaults are those of `backtest`.
    """
    name = only_region(panel, region)
    end = _last_observed(panel, [name])
    shape: dict[str, Any] = {"transform": transform, "lags": lags, "window": window, "x_lag": x_lag}
    protocol, notes = Protocol.choose(panel, end + 1, GraphSpec(graph, k), **shape)
    protocol.require(end + 1, 0)
    history = History(panel, name, protocol)
    model = SAR(method, "sparse" if engine == "auto" else engine, on_unstable=on_unstable)
    try:
        step = Step(history, end, predicting=False)
        solution = model.estimate(step.problem)
    except FitError as error:
        raise FitError(f"Region {name!r} cannot be fitted. {error}") from None
    warn(notes + [replace(note, region=name) for note in (*step.notes, *solution.notes)])
    fields = {"n": len(step.y), "sigma2": solution.sigma2, "details": solution.details}
    return labelled(panel, history, end, solution.params, **fields)
