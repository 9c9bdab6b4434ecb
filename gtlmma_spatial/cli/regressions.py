"""The commands that fit a region alone: diagnose, fit and compare."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gtlmma_spatial as gs

from .._support.files import check_folder, staged
from .._support.text import check_choice, count
from ..errors import FitError, InputError, UnstableFitError
from ..models.inference import Inference
from . import console
from .settings import (
    Options,
    errors_from,
    model_from,
    models_from,
    panel_from,
    refuse_rest,
    region_from,
    take,
)

_FORMATS: dict[str, Callable[[Any], str]] = {
    ".tex": lambda table: table.to_latex(),
    ".html": lambda table: f'<!doctype html>\n<meta charset="utf-8">\n{table.to_html()}\n',
    ".csv": lambda table: table.to_csv(),
    ".txt": lambda table: f"{table}\n",
}


def _report_tests(panel: Any, cut: Callable[..., Any], settings: dict[str, Any]) -> None:
    """Each region's tests and advice. One that cannot be fitted is named, and the rest go on."""
    failures, effects = [], f" --effects {settings['effects']}" if "effects" in settings else ""
    for name in panel.regions:
        try:
            region = cut(panel, name)
            tests = gs.diagnose(region, **settings)
        except FitError as error:
            failures.append(str(error))
            continue
        console.say(f"{repr(region)[1:-1]}\n\n{tests!r}")
        console.say(
            f"To fit that here, pass --model {tests.model.lower()}{effects} to fit or transfer.\n"
        )
    if len(failures) == len(panel.regions):
        raise FitError("\n".join(failures[:3]))
    for failure in failures:
        console.complain(failure, "Note")


def diagnose(options: Options) -> None:
    panel = panel_from(options)
    cut: Any = gs.stack if "effects" in options else gs.cross_section
    rows, settings = take(options, cut), take(options, gs.diagnose)
    refuse_rest(options, "fixed effects")
    _report_tests(panel, partial(cut, **rows), settings)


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
    stacked, errors, model = "effects" in options, errors_from(options), model_from(options)
    region = region_from(panel, options, stacked, model.spatial)
    if (options.get("lags", 0), options.get("window", 1), options.get("x_lag", 0)) == (0, 1, 0):
        options = {k: v for k, v in options.items() if k not in ("lags", "window", "x_lag")}
    refuse_rest(options, f"{'fixed effects' if stacked else 'one cross-section'} with this model")
    fitted = model.fit(region)
    if errors and not isinstance(fitted, Inference):
        raise InputError("This model has no standard errors. Leave --errors out.")
    return fitted.estimates, fitted.summary(**errors)


def fit(options: Options) -> None:
    out, name = options.pop("out", None), options.pop("name", None)
    withheld = options.pop("no_covariance", False)
    check_folder(Path(out or "").parent)
    for_regression = options.keys() & {"errors", "by", "cutoff", "log"} or not out
    panel = panel_from(options)
    if out:
        _check_out(Path(out), panel)
    if _for_forecasts(panel, options):
        if for_regression:
            raise InputError(
                "On several periods fit makes estimates for forecasts, which need --out and take "
                "no --errors or --log. For a regression, add --effects or --period."
            )
        model = model_from(options)
        arguments = take(options, gs.fit_panel)
        refuse_rest(options, "this model")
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


def _those_that_fit(models: dict[str, Any], region: Any) -> dict[str, Any]:
    """A model that cannot be fitted is named, and the table keeps its other columns."""
    fits, failures = {}, []
    for heading, model in models.items():
        try:
            fits[heading] = model.fit(region)
        except (FitError, UnstableFitError) as error:
            failures.append(f"No column for {heading}. {error}")
    if not fits:
        raise FitError("\n".join(failures[:3]))
    for failure in failures:
        console.complain(failure, "Note")
    return fits


def compare(options: Options) -> None:
    out = Path(options.pop("out")) if "out" in options else None
    if out:
        check_choice("ending of --out", out.suffix.lower(), _FORMATS)
    stacked, models = "effects" in options, models_from(options)
    panel, errors = panel_from(options), errors_from(options)
    spatial = any(model.spatial for model in models.values())
    region = region_from(panel, options, stacked, spatial)
    refuse_rest(options, "fixed effects")
    fits = _those_that_fit(models, region)
    # The table says which columns have the kind asked for. If none can, the error says why.
    if able := {h: errors["kind"] for h, fit in fits.items() if errors.get("kind") in fit.kinds}:
        errors["kind"] = able
    table = gs.compare(fits, **errors)
    console.say(f"{repr(region)[1:-1]}\n\n{table}")
    if out:
        with staged(out.parent, panel.inputs) as scratch:
            (scratch / out.name).write_text(_FORMATS[out.suffix.lower()](table), encoding="utf-8")
        console.say(f"\nWrote {out}.")
