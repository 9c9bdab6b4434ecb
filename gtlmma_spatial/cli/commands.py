"""Each command: a call of the public functions, and its printing."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gtlmma_spatial as gs

from .._support.files import check_folder, staged
from .._support.notes import quietly
from .._support.text import as_names, check_choice, count
from ..data.panel import NEIGHBOURS_WIN
from ..errors import InputError
from ..io.open.formats import NEIGHBOURS
from ..models.inference import Inference
from ..spatial import GraphSpec
from . import console
from .arguments import REGRESSIONS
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
_FORMATS: dict[str, Callable[[Any], str]] = {
    ".tex": lambda table: table.to_latex(),
    ".html": lambda table: f'<!doctype html>\n<meta charset="utf-8">\n{table.to_html()}\n',
    ".csv": lambda table: table.to_csv(),
    ".txt": lambda table: f"{table}\n",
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
    groups = [*as_names(options.get("group")), *options.get("by", [])]
    panel = gs.read_panel(**_take(options, gs.read_panel), keep=keep, groups=groups)
    if "log" in options:
        panel = panel.with_logs(options.pop("log"))
    return panel.merged() if options.pop("merge_regions", False) else panel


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
    model = getattr(gs, kind)(**({"durbin": True} if name in ("durbin", "sdem") else {}) | given)
    if "effects" in options:
        return gs.FixedEffects(model, options.pop("effects"), not options.pop("no_lee_yu", False))
    return model


def _region(panel: Any, options: Options, stacked: bool, spatial: bool = True) -> Any:
    """The rows to fit: every period for fixed effects, and otherwise a cross-section."""
    cut: Any = gs.stack if stacked else gs.cross_section
    return cut(panel, **_take(options, cut) | ({} if spatial else {"graph": None}))


def _errors(options: Options) -> Options:
    """Remove and return the choice of standard errors, under Python's names."""
    for option, kind in (("by", "cluster"), ("cutoff", "conley")):
        if option in options and options.setdefault("errors", kind) != kind:
            raise InputError(f"--{option} applies only to --errors {kind}. Leave it out.")
    names = {"errors": "kind", "by": "by", "cutoff": "radius"}
    return {name: options.pop(option) for option, name in names.items() if option in options}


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
    cut: Any = gs.stack if "effects" in options else gs.cross_section
    rows, settings = _take(options, cut), _take(options, gs.diagnose)
    _refuse_rest(options, "fixed effects")
    report_tests(panel, partial(cut, **rows), settings)


def transfer(options: Options) -> None:
    # A forest takes the seed too.
    seeded = {"seed": options["seed"]} if options.keys() >= {"folds", "seed"} else {}
    destination, panel, model = _destination(options), _panel(options), _model(options)
    if "seed" in options and not seeded:
        raise InputError("--seed applies only to --folds or a forest. Leave it out.")
    arguments = _take(options, gs.transfer) | seeded
    _refuse_rest(options, "this model")
    _finish(gs.transfer(panel, model, **arguments), *destination)


def _for_forecasts(panel: Any, options: Options) -> bool:
    """Whether `fit` is to make estimates for forecast, as opposed to transfer."""
    if len(panel.periods) <= 1 or options.keys() & {"period", "effects"}:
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


def _check_out(out: Path, panel: Any) -> None:
    if out.exists() and any(map(out.samefile, panel.inputs)):
        raise InputError(f"{out} is an input of this run. Choose another --out.")


def _regression(panel: Any, options: Options) -> tuple[Any, str]:
    """The estimates and summary of a fit to one cross-section, or with fixed effects."""
    stacked, errors, model = "effects" in options, _errors(options), _model(options)
    region = _region(panel, options, stacked, model.spatial)
    if (options.get("lags", 0), options.get("window", 1), options.get("x_lag", 0)) == (0, 1, 0):
        options = {k: v for k, v in options.items() if k not in ("lags", "window", "x_lag")}
    _refuse_rest(options, f"{'fixed effects' if stacked else 'one cross-section'} with this model")
    fitted = model.fit(region)
    if errors and not isinstance(fitted, Inference):
        raise InputError("This model has no standard errors. Leave --errors out.")
    return fitted.estimates, fitted.summary(**errors)


def fit(options: Options) -> None:
    out, name = options.pop("out", None), options.pop("name", None)
    withheld = options.pop("no_covariance", False)
    check_folder(Path(out or "").parent)
    for_regression = options.keys() & {"errors", "by", "cutoff", "log"} or not out
    panel = _panel(options)
    if out:
        _check_out(Path(out), panel)
    if _for_forecasts(panel, options):
        if for_regression:
            raise InputError(
                "On several periods fit makes estimates for forecasts, which need --out and take "
                "no --errors or --log. For a regression, add --effects or --period."
            )
        model = _model(options)
        arguments = _take(options, gs.fit_panel)
        _refuse_rest(options, "this model")
        estimates, use = gs.fit_panel(panel, model=model, **arguments), "forecast"
        text = _described(estimates.with_name(name) if name else estimates)
    else:
        (estimates, text), use = _regression(panel, options), "transfer"
    if not out:
        console.say(text)
        return
    estimates = estimates.with_name(name) if name else estimates
    (estimates.without_covariance() if withheld else estimates).save(out)
    console.say(f"{text}\n\nWrote {out}. Others pass it to 'gtlmma {use}' with --source.")
    if estimates.trees:
        console.complain(
            "A forest's thresholds and small leaves can reveal rows. Share it with care.", "Note"
        )


def _models(options: Options) -> Options:
    """Each model that --models lists, by its heading."""
    shared: Options = {
        name: options.pop(name) for name in ("effects", "no_lee_yu") if name in options
    }
    models = {}
    for heading in options.pop("models", None) or ["linear", "sar", "sem"]:
        name, _, method = heading.partition(":")
        check_choice("model", name, REGRESSIONS)
        own: Options = {"model": name, **shared} | ({"method": method} if method else {})
        if "on_unstable" in _MODELS[name][1]:
            own["on_unstable"] = "keep"  # a column must hold what its heading says
        models[heading] = _model(own)
        _refuse_rest(own, f"{name} here")
    return models


def compare(options: Options) -> None:
    out = Path(options.pop("out")) if "out" in options else None
    if out:
        check_choice("ending of --out", out.suffix.lower(), _FORMATS)
    stacked, models = "effects" in options, _models(options)
    panel, errors = _panel(options), _errors(options)
    spatial = any(model.spatial for model in models.values())
    region = _region(panel, options, stacked, spatial)
    _refuse_rest(options, "fixed effects")
    fits = {heading: model.fit(region) for heading, model in models.items()}
    # The table says which columns have the kind asked for. If none can, the error says why.
    if able := {h: errors["kind"] for h, fit in fits.items() if errors.get("kind") in fit.kinds}:
        errors["kind"] = able
    table = gs.compare(fits, **errors)
    console.say(f"{repr(region)[1:-1]}\n\n{table}")
    if out:
        with staged(out.parent, panel.inputs) as scratch:
            (scratch / out.name).write_text(_FORMATS[out.suffix.lower()](table), encoding="utf-8")
        console.say(f"\nWrote {out}.")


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
