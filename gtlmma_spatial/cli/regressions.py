"""The commands that fit a region alone: diagnose, fit and compare.

A command takes the options that the user gave, as a dict, and uses them up.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import gtlmma_spatial as gs

from .._support.files import check_folder, check_not_input, stage_files
from .._support.text import check_choice, format_count
from ..errors import FitError, InputError, UnstableFitError
from ..models.inference import Inference
from . import console
from .settings import (
    Options,
    build_compared_models,
    build_model,
    build_region,
    read_input_panel,
    refuse_options,
    take_arguments,
    take_options,
    take_standard_errors,
)

# How a comparison is written, by the ending of the file's name.
_FORMATS: dict[str, Callable[[Any], str]] = {
    ".tex": lambda table: table.to_latex(),
    ".html": lambda table: f'<!doctype html>\n<meta charset="utf-8">\n{table.to_html()}\n',
    ".csv": lambda table: table.to_csv(),
    ".txt": lambda table: f"{table}\n",
}
# The values of these options under which a model uses a single period.
_ONE_PERIOD = {"lags": 0, "window": 1, "x_lag": 0}
_MOST_FAILURES_QUOTED = 3


def _describe_region(region: "gs.Region") -> str:
    """Write a line with a region's name, size, formula and graph."""
    return repr(region).removeprefix("<").removesuffix(">")


def _report_failures(failures: list[str], n_attempts: int) -> None:
    """Print the message of each fit that failed as a note or, if all of them did, raise."""
    if len(failures) == n_attempts:
        raise FitError("\n".join(failures[:_MOST_FAILURES_QUOTED]))
    for failure in failures:
        console.print_note(failure)


def run_diagnose(options: Options) -> None:
    """Print each region's tests and advice. One that cannot be fitted does not stop the rest."""
    panel = read_input_panel(options)
    stacked = "effects" in options
    effects_flag = f" --effects {options['effects']}" if stacked else ""
    cut_region: Callable[..., gs.Region] = gs.stack if stacked else gs.cross_section
    region_arguments = take_arguments(options, cut_region)
    test_arguments = take_arguments(options, gs.diagnose)
    refuse_options(options, "fixed effects")

    failures = []
    for name in panel.regions:
        try:
            region = cut_region(panel, name, **region_arguments)
            diagnosis = gs.diagnose(region, **test_arguments)
        except FitError as error:
            failures.append(str(error))
            continue
        console.print_result(f"{_describe_region(region)}\n\n{diagnosis!r}")
        flags = f"--model {diagnosis.model.lower()}{effects_flag}"
        console.print_result(f"To fit that here, pass {flags} to fit or transfer.\n")
    _report_failures(failures, len(panel.regions))


def run_fit(options: Options) -> None:
    """Fit one region, print the fit and, with --out, save its estimates."""
    out = options.pop("out", None)
    name = options.pop("name", None)
    without_covariance = options.pop("no_covariance", False)
    check_folder(Path(out or "").parent)
    has_regression_options = bool(options.keys() & {"errors", "by", "cutoff", "log"})
    panel = read_input_panel(options)
    if out:
        check_not_input(Path(out), panel.inputs)

    if _is_for_forecasts(len(panel.periods), options):
        if has_regression_options or not out:
            raise InputError(
                "On several periods fit makes estimates for forecasts, which need --out and take "
                "no --errors or --log. For a regression, add --effects or --period."
            )
        estimates = _fit_for_forecasts(panel, options)
        summary = _describe_estimates(estimates.with_name(name) if name else estimates)
        borrowing_command = "forecast"
    else:
        estimates, summary = _fit_regression(panel, options)
        borrowing_command = "transfer"
    if not out:
        console.print_result(summary)
        return

    if name:
        estimates = estimates.with_name(name)
    if without_covariance:
        estimates = estimates.without_covariance()
    estimates.save(out)
    console.print_result(
        f"{summary}\n\nWrote {out}. Others pass it to 'gtlmma {borrowing_command}' with --source."
    )
    if estimates.trees:
        console.print_note(
            "A forest's thresholds and small leaves can reveal rows. Share it with care."
        )


def _uses_one_period(options: Options) -> bool:
    """Tell whether --lags, --window and --x-lag, where given, all keep a model to one period."""
    return all(options.get(name, value) == value for name, value in _ONE_PERIOD.items())


def _is_for_forecasts(n_periods: int, options: Options) -> bool:
    """Tell whether `gtlmma fit` is to make estimates for forecast, as opposed to transfer."""
    if n_periods <= 1 or "period" in options or "effects" in options:
        return False
    return (
        not _uses_one_period(options)
        or options.get("transform") == "growth"
        or "recipe" in options
        or options.get("model", "sar") == "sar"
    )


def _fit_for_forecasts(panel: "gs.Panel", options: Options) -> "gs.Estimates":
    """Fit the forecasting model that the options describe to a region's history."""
    model = build_model(options)
    arguments = take_arguments(options, gs.fit_panel)
    refuse_options(options, "this model")
    return gs.fit_panel(panel, model=model, **arguments)


def _describe_estimates(estimates: Any) -> str:
    """Write a sentence on a forecasting model's estimates: its size, recipe and periods."""
    timing = estimates.timing
    recipe = "standard" if estimates.recipe else "plain"
    return (
        f"{estimates.name}: a {estimates.model} model of {estimates.response} with "
        f"{format_count(timing['lags'], 'lag')} and "
        f"{format_count(len(estimates.params), 'parameter')}, by the {recipe} recipe, on "
        f"{format_count(timing['window'], 'period')} up to {timing['last_period']}."
    )


def _fit_regression(panel: "gs.Panel", options: Options) -> tuple["gs.Estimates", str]:
    """Fit one cross-section, or a panel with fixed effects. Return the estimates and a summary."""
    stacked = "effects" in options
    standard_errors = take_standard_errors(options)
    model = build_model(options)
    region = build_region(panel, options, stacked, model.spatial)
    if _uses_one_period(options):
        take_options(options, _ONE_PERIOD)  # they ask for what is done anyway
    sample = "fixed effects" if stacked else "one cross-section"
    refuse_options(options, f"{sample} with this model")
    fit = model.fit(region)
    if standard_errors and not isinstance(fit, Inference):
        raise InputError("This model has no standard errors. Leave --errors out.")
    return fit.estimates, fit.summary(**standard_errors)


def run_compare(options: Options) -> None:
    """Fit several models to one region, print them side by side and, with --out, save the table."""
    out = Path(options.pop("out")) if "out" in options else None
    if out:
        check_choice("ending of --out", out.suffix.lower(), _FORMATS)
    stacked = "effects" in options
    models = build_compared_models(options)
    panel = read_input_panel(options)
    standard_errors = take_standard_errors(options)
    spatial = any(model.spatial for model in models.values())
    region = build_region(panel, options, stacked, spatial)
    refuse_options(options, "fixed effects")
    fits = _fit_each_model(models, region)

    # The kind asked for goes to the columns that have it. If none does, compare's error says why.
    kind = standard_errors.get("kind")
    kind_by_heading = {heading: kind for heading, fit in fits.items() if kind in fit.kinds}
    if kind_by_heading:
        standard_errors["kind"] = kind_by_heading
    table = gs.compare(fits, **standard_errors)
    console.print_result(f"{_describe_region(region)}\n\n{table}")
    if out:
        format_table = _FORMATS[out.suffix.lower()]
        with stage_files(out.parent, panel.inputs) as scratch:
            (scratch / out.name).write_text(format_table(table), encoding="utf-8")
        console.print_result(f"\nWrote {out}.")


def _fit_each_model(models: dict[str, Any], region: "gs.Region") -> dict[str, Any]:
    """Fit the models, keyed by heading, to a region. One that fails is noted and left out."""
    fits = {}
    failures = []
    for heading, model in models.items():
        try:
            fits[heading] = model.fit(region)
        except (FitError, UnstableFitError) as error:
            failures.append(f"No column for {heading}. {error}")
    _report_failures(failures, len(models))
    return fits
