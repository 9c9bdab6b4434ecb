"""Each command: a call of the public functions, and its printing."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import gtlmma_spatial as gs

from .._support.files import check_folder
from .._support.notes import quietly
from ..errors import InputError
from . import console
from .regressions import compare as compare
from .regressions import diagnose as diagnose
from .regressions import fit as fit
from .settings import Options, model_from, panel_from, refuse_rest, take


def _destination(options: Options) -> tuple[str, bool]:
    check_folder(options["out"])
    return options.pop("out"), options.pop("report")


def _finish(result: Any, out: Any, report: bool, jobs: int = 1) -> None:
    with console.progress() as progress:
        files = gs.write_results(result, out, report=report, progress=progress, jobs=jobs)
    console.say(result.summary())
    console.written(files)


def _rolling(function: Callable[..., Any], options: Options) -> None:
    destination, panel = _destination(options), panel_from(options)
    if options.keys() & {"model", "method", "durbin", "instruments"}:
        kept: Options = {
            name: options[name] for name in ("seed", "engine", "on_unstable") if name in options
        }
        options |= {"model": model_from(options), **kept}  # the other methods use these too
    arguments = take(options, function)
    refuse_rest(options, "this model")
    with console.progress() as progress:
        result = function(panel, **arguments, progress=progress)
    _finish(result, *destination, arguments.get("jobs", 1))


def backtest(options: Options) -> None:
    _rolling(gs.backtest, options)


def forecast(options: Options) -> None:
    _rolling(gs.forecast, options)


def check(options: Options) -> None:
    with quietly():
        panel = panel_from(options)
    console.say(panel.summary(**options))


def transfer(options: Options) -> None:
    # A forest takes the seed too.
    seeded = {"seed": options["seed"]} if options.keys() >= {"folds", "seed"} else {}
    destination, panel, model = _destination(options), panel_from(options), model_from(options)
    if "seed" in options and not seeded:
        raise InputError("--seed applies only to --folds or a forest. Leave it out.")
    arguments = take(options, gs.transfer) | seeded
    refuse_rest(options, "this model")
    _finish(gs.transfer(panel, model, **arguments), *destination)


def demo(options: Options) -> None:
    out, report = _destination(options)
    with console.progress() as progress:
        income = gs.backtest(gs.datasets.load_us_income(), last=20, progress=progress)
    _finish(income, Path(out, "us-income"), report)
    console.say("")
    _finish(
        gs.transfer(gs.datasets.load_baltimore(), transform="log"), Path(out, "baltimore"), report
    )


def _experiment(function: Callable[..., Any], options: Options) -> None:
    out, report = _destination(options)
    with console.progress() as progress:
        result = function(**options, progress=progress)
    files = result.write(out, report=report)
    console.say(result.summary())
    console.written(files)


def simulation(options: Options) -> None:
    _experiment(gs.reproduce.simulation, options)


def consistency(options: Options) -> None:
    _experiment(gs.reproduce.consistency, options)


def housets(options: Options) -> None:
    _experiment(gs.reproduce.housets, options)
