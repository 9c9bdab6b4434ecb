"""backtest, forecast and fit_panel."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any

from .._support.notes import Note, warn
from .._support.text import as_names
from .._support.types import PathLike, Progress
from .._support.workers import open_runner
from ..averaging import GTLMMA
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.targets import choose_single_region, choose_targets
from ..errors import FitError, InputError
from ..io.previous import Previous
from ..models import SAR, WorkingModel
from ..spatial import GraphSpec
from .borrowing.plain_fallback import attach_plain
from .evaluation.assembly import assemble_backtest, assemble_forecast
from .evaluation.tables import FinishedRun
from .methods import MODEL
from .options import RunOptions, choose_methods
from .parameters import describe_parameters
from .plain.recipe import PlainRecipe
from .recipe import Recipe
from .results import Backtest, Forecast
from .revising import find_revisions, load_previous
from .rolling_up import RollupPlan, plan_rollups
from .run import run
from .scenarios import plan_scenarios
from .setup import Setup, find_last_period, set_up, uses_plain_recipe
from .standard import StandardRecipe
from .uncertainty.sizes import Size

Sources = Iterable[Estimates | PathLike] | Mapping[str, Estimates | PathLike]

# From this many rows, the workers' memory is freed before the tables are made.
_LARGE_PANEL = 10**6


@describe_parameters
def backtest(
    panel: Panel,
    *,
    methods: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    sources: Sources = (),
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
    size: Size | None = None,
    rollup: Iterable[str] = (),
    rollup_how: str = "mean",
    same_response: bool = False,
) -> Backtest:
    """Predict each past period from the ones before it, with each region as the target in turn.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Backtest
        The predictions made exactly `horizon` periods ahead, and the scores at every horizon.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD", "LA"], 10, 18)  # simulated
    >>> gs.backtest(panel, targets=["SD"], methods=["gtlmma-mle", "drift"], last=3)
    <Backtest: 1 target. Predicted 1 period ahead, 2023-10 to 2023-12.>
    """
    options = _read_options(locals(), choose_methods(methods, model, is_backtest=True))
    setup, panel, files = set_up(panel, options, sources, is_backtest=True, last=last)
    plan = plan_rollups(panel, size, rollup, rollup_how)
    finished = _run_on_workers(setup, panel, files, jobs, scheduler, progress)
    result = assemble_backtest(setup, panel, finished, plan, last)
    warn(result.notes[len(panel.notes) :])
    return result


@describe_parameters
def forecast(
    panel: Panel,
    *,
    horizon: int = 1,
    methods: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    sources: Sources = (),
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
    previous: Previous | None = None,
    size: Size | None = None,
    rollup: Iterable[str] = (),
    rollup_how: str = "mean",
    scenarios: Mapping[str, Any] | None = None,
    same_response: bool = False,
) -> Forecast:
    """Predict the `horizon` periods after the last observed response, with intervals.

    Each prediction feeds the lags of the next. Future covariates are taken from rows without y,
    and otherwise keep their last known values. With ``x_lag=0`` such rows are needed.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Forecast
        Each unit's predictions and each region's growth, with the scores of recent forecasts.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> income = gs.datasets.load_us_income().select(start=1990)  # by state and year
    >>> result = gs.forecast(income, targets=["South"], horizon=2)
    >>> result.growth[["target", "horizon", "units"]]
      target  horizon  units
    0  South        1     16
    1  South        2     16
    """
    options = _read_options(locals(), choose_methods(methods, model, is_backtest=False))
    if isinstance(sources, Iterator):  # a scenario of covariates goes through them again
        sources = list(sources)
    setup, panel, files = set_up(panel, options, sources, is_backtest=False)
    earlier = None if previous is None else load_previous(previous, panel)
    plan = plan_rollups(panel, size, rollup, rollup_how)
    planned_scenarios = plan_scenarios(scenarios or {}, panel)
    finished = _run_on_workers(setup, panel, files, jobs, scheduler, progress)
    repeat = partial(_repeat_forecast, options, sources, plan, jobs, scheduler)
    result = assemble_forecast(setup, panel, finished, plan, repeat)
    warn(result.notes[len(panel.notes) :])
    for name, arguments in planned_scenarios.items():
        try:
            result.scenarios[name] = result.scenario(**arguments)
        except InputError as error:
            raise InputError(f"--scenario {name}: {error}") from None
    if earlier is None:
        return result
    # The summary quotes the notes of the revisions, so none is warned of.
    revisions = find_revisions(result, earlier)
    return replace(
        result,
        since_previous=revisions,
        notes=(*result.notes, *revisions.notes),
        options={**result.options, "previous": earlier.folder},
    )


@describe_parameters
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
    """Fit one region's latest estimates, for others to pass as `sources` to `forecast`.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Estimates
        They hold no rows, and their `save` writes the file to share.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD", "LA"], 10, 30)  # simulated
    >>> shared = gs.fit_panel(panel, "LA")
    >>> young = panel.select(["SD"], start="2023-09")
    >>> list(gs.forecast(young, sources=[shared]).weights["candidate"])
    ['SD', 'LA']
    """
    choose_targets(panel, None)  # refuses what is no Panel
    if model is None:
        model = SAR(method, engine, on_unstable=on_unstable)
    elif method != "mle":
        raise InputError("method applies only where no model is named. Set it on the model.")
    model = GTLMMA(model).model
    options = _read_options(locals(), methods=("target",))
    plain = uses_plain_recipe(options)
    panel = panel.as_given(spatial=plain and bool(model.spatial))
    usable = panel if plain else panel.whole
    name = choose_single_region(usable, region)
    estimates, notes = _export_region(usable, name, options)
    if estimates.recipe and recipe == "auto" and name in panel.regions:
        with suppress(FitError, InputError):  # the plain recipe needs more data
            plain_estimates, _ = _export_region(panel, name, replace(options, recipe="plain"))
            estimates = attach_plain(estimates, plain_estimates)
    warn(notes)
    return estimates


def _repeat_forecast(
    options: RunOptions,
    sources: Sources,
    plan: RollupPlan,
    jobs: int,
    scheduler: str | None,
    panel: Panel,
) -> Forecast:
    """Forecast another panel, with the settings of an earlier call of `forecast`."""
    setup, panel, files = set_up(panel, options, sources, is_backtest=False)
    finished = _run_on_workers(setup, panel, files, jobs, scheduler, None)
    return assemble_forecast(setup, panel, finished, plan, None)


def _read_options(arguments: Mapping[str, Any], methods: tuple[str, ...]) -> RunOptions:
    """Check those of a public function's arguments, by name, that are options of a run."""
    names = [field.name for field in fields(RunOptions)]
    options = {name: arguments[name] for name in names if name in arguments}
    options["methods"] = methods
    options["targets"] = as_names(arguments.get("targets"))
    options["informative"] = as_names(arguments.get("informative"))
    options["graph"] = GraphSpec(arguments["graph"], arguments["k"], arguments["radius"])
    return RunOptions(**options)


def _run_on_workers(
    setup: Setup,
    panel: Panel,
    files: Iterable[Estimates],
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> FinishedRun:
    """Carry a run out, on so many local processes or on a scheduler's workers."""
    with open_runner(jobs, scheduler, progress) as runner:
        finished = run(setup, panel, files, runner)
        if len(panel.frame) > _LARGE_PANEL:
            runner.stop_workers()
    return finished


def _export_region(panel: Panel, name: str, options: RunOptions) -> tuple[Estimates, list[Note]]:
    """Fit one region at its last period, by the recipe that the options ask for."""
    end = find_last_period(panel, [name])
    model = options.models[MODEL]
    recipe_class = PlainRecipe if uses_plain_recipe(options) else StandardRecipe
    chosen, notes = recipe_class.choose(panel, options, end + 1)
    recipe: Recipe[Any, Any] = chosen
    try:
        history = recipe.read_history(panel, name, [model])
        estimates, fit_notes = recipe.export(history, end, model)
    except FitError as error:
        raise FitError(f"Region {name!r} cannot be fitted. {error.reason}") from None
    return estimates, notes + history.notes + [replace(note, region=name) for note in fit_notes]
