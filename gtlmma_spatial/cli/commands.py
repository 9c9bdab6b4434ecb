"""Each command: a call of the public functions, and its printing.

A command takes the options that the user gave, as a dict, and uses them up.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gtlmma_spatial as gs

from .._support.files import check_folder
from .._support.notes import silence_warnings
from .._support.types import PathLike
from ..errors import InputError
from . import console
from .regressions import run_compare, run_diagnose, run_fit
from .settings import (
    Options,
    build_model,
    read_input_panel,
    refuse_options,
    select_options,
    take_arguments,
)


class _Destination(NamedTuple):
    """Where a run's files go, and whether they include the page and figures, and a workbook."""

    folder: PathLike
    report: bool
    xlsx: bool = False


def _take_destination(options: Options) -> _Destination:
    """Remove the options that say what to write, and check the folder before any work."""
    check_folder(options["out"])
    return _Destination(options.pop("out"), options.pop("report"), options.pop("xlsx", False))


def _write_and_summarise(result: Any, destination: _Destination, jobs: int = 1) -> None:
    """Write a result's files, drawing figures in `jobs` processes, and print its summary."""
    with console.show_progress() as progress:
        files = gs.write_results(
            result,
            destination.folder,
            report=destination.report,
            xlsx=destination.xlsx,
            progress=progress,
            jobs=jobs,
        )
    console.print_result(result.summary())
    console.print_files(files)


def _run_forecasting(function: Callable[..., Any], options: Options) -> None:
    """Run `gs.backtest` or `gs.forecast`, and write and print the result."""
    destination = _take_destination(options)
    previous = select_options(options, ["previous"])  # both the reader and the forecast take it
    panel = read_input_panel(options)
    options.update(previous)
    if options.keys() & {"model", "method", "durbin", "instruments"}:
        # Building the model uses these up, but the other methods need them too.
        shared_options = select_options(options, ("seed", "engine", "on_unstable"))
        options["model"] = build_model(options)
        options.update(shared_options)
    arguments = take_arguments(options, function)
    refuse_options(options, "this model")
    with console.show_progress() as progress:
        result = function(panel, **arguments, progress=progress)
    _write_and_summarise(result, destination, arguments.get("jobs", 1))


def _run_check(options: Options) -> None:
    """Print how the files are understood. The summary lists the notes, so none is warned of."""
    with silence_warnings():
        panel = read_input_panel(options)
    console.print_result(panel.summary(**options))


def _run_transfer(options: Options) -> None:
    """Run `gs.transfer`, and write and print the result."""
    # A forest uses up the seed, which the folds need too.
    seed_of_folds = select_options(options, ["seed"]) if "folds" in options else {}
    destination = _take_destination(options)
    panel = read_input_panel(options)
    model = build_model(options)
    if "seed" in options and not seed_of_folds:
        raise InputError("--seed applies only to --folds or a forest. Leave it out.")
    arguments = take_arguments(options, gs.transfer) | seed_of_folds
    refuse_options(options, "this model")
    _write_and_summarise(gs.transfer(panel, model, **arguments), destination)


def _run_demo(options: Options) -> None:
    """Run a backtest and a transfer on the bundled data, each into its own folder."""
    folder, report, _ = _take_destination(options)
    with console.show_progress() as progress:
        income = gs.backtest(gs.datasets.load_us_income(), last=20, progress=progress)
    _write_and_summarise(income, _Destination(Path(folder, "us-income"), report))
    console.print_result("")
    houses = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    _write_and_summarise(houses, _Destination(Path(folder, "baltimore"), report))


def _run_experiment(function: Callable[..., Any], options: Options) -> None:
    """Run one of the functions of `gs.reproduce`, and write and print the result."""
    folder, report, _ = _take_destination(options)
    with console.show_progress() as progress:
        experiment = function(**options, progress=progress)
    files = experiment.write(folder, report=report)
    console.print_result(experiment.summary())
    console.print_files(files)


# The lambdas put off importing a layer until its command is run.
COMMANDS: dict[str, Callable[[Options], None]] = {
    "demo": _run_demo,
    "check": _run_check,
    "diagnose": run_diagnose,
    "backtest": lambda options: _run_forecasting(gs.backtest, options),
    "forecast": lambda options: _run_forecasting(gs.forecast, options),
    "fit": run_fit,
    "compare": run_compare,
    "transfer": _run_transfer,
    "simulation": lambda options: _run_experiment(gs.reproduce.simulation, options),
    "consistency": lambda options: _run_experiment(gs.reproduce.consistency, options),
    "housets": lambda options: _run_experiment(gs.reproduce.housets, options),
}
