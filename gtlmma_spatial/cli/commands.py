"""Each command: a call of the public functions, and its printing."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gtlmma_spatial as gs

from .._support.files import check_folder
from .._support.notes import quietly
from .._support.text import count
from ..data.panel import NEIGHBOURS_WIN
from ..errors import InputError
from ..io.open.formats import NEIGHBOURS
from ..spatial import GraphSpec
from . import console
from .diagnose import report as report_tests

Options = dict[str, Any]

_SEM = {"method": "method", "engine": "engine", "durbin": "durbin"}
_SARAR = _SEM | {"on_unstable": "on_unstable"}
_SAR = _SARAR | {"instruments": "instruments"}
# Each model's class, and its argument for each option.
_MODELS = {
    "sar": ("SAR", _SAR),
    "durbin": ("SAR", _SAR),
    "sem": ("SEM", _SEM),
    "sdem": ("SEM", _SEM),
    "sarar": ("SARAR", _SARAR),
    "slx": ("SLX", {"durbin": "durbin"}),
    "linear": ("Linear", {"ridge": "ridge", "robust": "robust"}),
    "partially-linear": ("PartiallyLinear", {"smooth": "smooth", "robust": "robust"}),
    "mixed": ("Mixed", {"group": "group", "random": "random", "penalty": "penalty"}),
    "forest": (
        "Forest",
        {
            "trees": "n_estimators",
            "leaf": "min_samples_leaf",
            "seed": "random_state",
            "penalty": "penalty",
        },
    ),
}


def _take(options: Options, function: Callable[..., Any]) -> Options:
    """Remove and return the options that `function` takes."""
    return {
        name: options.pop(name)
        for name in inspect.signature(function).parameters
        if name in options
    }


def _refuse_rest(options: Options, context: str) -> None:
    for name in options:
        raise InputError(f"--{name.replace('_', '-')} does not apply to {context}. Leave it out.")


def _panel(options: Options) -> Any:
    keep = [*options.get("smooth", []), *options.get("random", [])]
    listed = "neighbours" in options or options.get("shapes", "").lower().endswith(NEIGHBOURS)
    asked = {name: options[name] for name in ("graph", "k") if name in options}
    if listed and asked and asked.items() <= {("graph", GraphSpec.kind), ("k", GraphSpec.k)}:
        console.complain(NEIGHBOURS_WIN, "Note")  # Python cannot tell these from its defaults
    return gs.read_panel(
        **_take(options, gs.read_panel), keep=keep, groups=options.get("group", ())
    )


def _model(options: Options) -> Any:
    name = options.pop("model", "sar")
    kind, arguments = _MODELS[name]
    for needed in {"partially-linear": ["smooth"], "mixed": ["group"]}.get(name, []):
        if needed not in options:
            raise InputError(f"--model {name} needs --{needed}.")
    given = {
        argument: options.pop(option) for option, argument in arguments.items() if option in options
    }
    if not getattr(gs, kind).spatial:
        _refuse_rest(
            {key: None for key in ("graph", "k", "radius") if key in options}, f"--model {name}"
        )
    return getattr(gs, kind)(**({"durbin": True} if name in ("durbin", "sdem") else {}) | given)


def _destination(options: Options) -> tuple[str, bool]:
    check_folder(options["out"])
    return options.pop("out"), options.pop("report")


def _finish(result: Any, out: Any, report: bool) -> None:
    with console.progress() as progress:
        files = gs.write_results(result, out, report=report, progress=progress)
    console.say(result.summary())
    console.written(files)


def _rolling(function: Callable[..., Any], options: Options) -> None:
    destination, panel = _destination(options), _panel(options)
    if options.keys() & {"model", "method", "durbin", "instruments"}:
        kept: Options = {
            name: options[name] for name in ("seed", "engine", "on_unstable") if name in options
        }
        options |= {"model": _model(options), **kept}  # the other methods use these too
    arguments = _take(options, function)
    _refuse_rest(options, "this model")
    with console.progress() as progress:
        result = function(panel, **arguments, progress=progress)
    _finish(result, *destination)


def backtest(options: Options) -> None:
    _rolling(gs.backtest, options)


def forecast(options: Options) -> None:
    _rolling(gs.forecast, options)


def check(options: Options) -> None:
    with quietly():
        panel = _panel(options)
    console.say(panel.summary(**options))


def diagnose(options: Options) -> None:
    panel = _panel(options)
    report_tests(panel, _take(options, gs.cross_section), options)


def transfer(options: Options) -> None:
    destination, panel, model = _destination(options), _panel(options), _model(options)
    arguments = _take(options, gs.transfer)
    _refuse_rest(options, "this model")
    _finish(gs.transfer(panel, model, **arguments), *destination)


def _for_forecasts(panel: Any, options: Options) -> bool:
    """Whether `fit` is to make estimates for forecast, as opposed to transfer."""
    if len(panel.periods) <= 1 or "period" in options:
        return False
    timing = (options.get("lags", 0), options.get("window", 1), options.get("x_lag", 0))
    dynamic = timing != (0, 1, 0) or options.get("transform") == "growth" or "recipe" in options
    return dynamic or options.get("model", "sar") == "sar"


def _described(estimates: Any) -> str:
    timing = estimates.timing
    return (
        f"{estimates.name}: a {estimates.model} model of {estimates.response} with "
        f"{count(timing['lags'], 'lag')} and {count(len(estimates.params), 'parameter')}, by the "
        f"{'standard' if estimates.recipe else 'plain'} recipe, on "
        f"{count(timing['window'], 'period')} "
        f"up to {timing['last_period']}."
    )


def fit(options: Options) -> None:
    out, name = Path(options.pop("out")), options.pop("name", None)
    withheld = options.pop("no_covariance", False)
    check_folder(out.parent)
    panel = _panel(options)
    if out.exists() and any(map(out.samefile, panel.inputs)):
        raise InputError(f"{out} is an input of this run. Choose another --out.")
    if _for_forecasts(panel, options):
        model = _model(options)
        arguments = _take(options, gs.fit_panel)
        _refuse_rest(options, "this model")
        estimates, use = gs.fit_panel(panel, model=model, **arguments), "forecast"
    else:
        model = _model(options)
        arguments = _take(options, gs.cross_section) | ({} if model.spatial else {"graph": None})
        if (options.get("lags", 0), options.get("window", 1), options.get("x_lag", 0)) == (0, 1, 0):
            options = {
                key: value
                for key, value in options.items()
                if key not in ("lags", "window", "x_lag")
            }
        _refuse_rest(options, "one cross-section with this model")
        fitted = model.fit(gs.cross_section(panel, **arguments))
        estimates, use = fitted.estimates, "transfer"
    estimates = estimates.with_name(name) if name else estimates
    (estimates.without_covariance() if withheld else estimates).save(out)
    console.say(fitted.summary() if use == "transfer" else _described(estimates))
    console.say(f"\nWrote {out}. Others pass it to 'gtlmma {use}' with --source.")
    if estimates.trees:
        console.complain(
            "A forest's thresholds and small leaves can reveal rows. Share it with care.", "Note"
        )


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
