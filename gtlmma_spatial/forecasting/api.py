"""backtest, forecast and fit_panel."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from .._support.notes import Note, warn
from .._support.text import as_names
from .._support.types import PathLike, Progress
from .._support.workers import workers
from ..averaging import GTLMMA
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.selection import chosen_targets, only_region
from ..errors import FitError, InputError
from ..models import SAR, WorkingModel
from ..spatial import GraphSpec
from .fallback import with_plain
from .methods import MODEL
from .options import Options, chosen_methods
from .plain.recipe import Plain
from .recipe import Recipe
from .results import Backtest, Forecast, backtest_of, forecast_of
from .run import run
from .settle import Setup, is_plain, last_observed, settle
from .standard.recipe import Standard
from .tables import Run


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
    outliers: str = "set-aside",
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
    sources : list or dict of Estimates or paths
        Further sources, from `fit_panel`; a dict gives them new names. Each is used only for
        periods after its own data.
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
    outliers : {"set-aside", "keep"}
        Whether the standard recipe sets aside typos, breaks in level, and periods that few units
        have reported. Either way they draw notes, and outcomes are scored as they were published.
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
        recipe=recipe,
        outliers=outliers,
        transform=transform,
        lags=lags,
        window=window,
        x_lag=x_lag,
        graph=GraphSpec(graph, k, radius),
    )
    setup, panel, files = settle(panel, options, sources, testing=True, last=last)
    done = _run(setup, panel, files, jobs, scheduler, progress)
    result = backtest_of(setup, panel, done, last=last)
    warn(result.notes[len(panel.notes) :])
    return result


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
    outliers: str = "set-aside",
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
        recipe=recipe,
        outliers=outliers,
        transform=transform,
        lags=lags,
        window=window,
        x_lag=x_lag,
        graph=GraphSpec(graph, k, radius),
    )
    setup, panel, files = settle(panel, options, sources, testing=False)
    result = forecast_of(setup, panel, _run(setup, panel, files, jobs, scheduler, progress))
    warn(result.notes[len(panel.notes) :])
    return result


def _run(
    setup: Setup,
    panel: Panel,
    files: Iterable[Estimates],
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> Run:
    with workers(jobs, scheduler, progress) as runner:
        done = run(setup, panel, files, runner)
        if len(panel.frame) > 10**6:  # its tables will need the room
            runner.dismiss()
    return done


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
    outliers: str = "set-aside",
) -> Estimates:
    """One region's latest estimates, for others to pass as `sources` to `forecast`.

    `region` is needed if the panel has several. `method` is ``"mle"`` or ``"2sls"``. The other
    options and their defaults are those of `backtest`.
    """
    chosen_targets(panel, None)  # refuses what is no Panel
    if model is None:
        model = SAR(method, engine, on_unstable=on_unstable)
    elif method != "mle":
        raise InputError("method applies only where no model is named. Set it on the model.")
    options = Options(
        methods=("target",),
        targets=(),
        model=GTLMMA(model).model,
        recipe=recipe,
        outliers=outliers,
        transform=transform,
        lags=lags,
        window=window,
        x_lag=x_lag,
        graph=GraphSpec(graph, k, radius),
    )
    panel = panel.as_given(spatial=is_plain(options) and bool(model.spatial))
    suited = panel if is_plain(options) else panel.whole
    name = only_region(suited, region)
    estimates, notes = _export(suited, name, options)
    if estimates.recipe and recipe == "auto" and name in panel.regions:
        with suppress(FitError, InputError):  # the plain recipe needs more data
            plain, _ = _export(panel, name, replace(options, recipe="plain"))
            estimates = with_plain(estimates, plain)
    warn(notes)
    return estimates


def _export(panel: Panel, name: str, options: Options) -> tuple[Estimates, list[Note]]:
    end, model = last_observed(panel, [name]), options.models[MODEL]
    chosen, notes = (Plain if is_plain(options) else Standard).choose(panel, options, end + 1)
    recipe: Recipe[Any, Any, Any] = chosen
    try:
        estimates, caveats = recipe.export(
            history := recipe.clean(panel, name, [model]), end, model
        )
    except FitError as error:
        raise FitError(f"Region {name!r} cannot be fitted. {error.reason}") from None
    return estimates, notes + history.suspects + [replace(note, region=name) for note in caveats]
