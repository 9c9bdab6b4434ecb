"""What a program can name: calls with their arguments, attributes, and the commands' flags."""

import inspect
import re
from operator import attrgetter

import gtlmma_spatial as gs
from tests.release.program_0_2_0 import printed
from tests.release.recording import housing

CALLS = (
    "forecast backtest fit_panel transfer write_results read_panel read_shapes Panel cross_section "
    "stack Region knn_graph contiguity_graph distance_graph Estimates Note diagnose SAR SEM SARAR "
    "SLX Linear FixedEffects Nonlinear PartiallyLinear Mixed Forest BlackBox Fit compare GTLMMA "
    "TranSAR KTranSAR OracleTranSAR TargetSAR datasets.load_baltimore datasets.load_us_income "
    "datasets.make_housing_panel datasets.stock_sources reproduce.consistency reproduce.housets "
    "reproduce.simulation plots.plot_errors plots.plot_forecast plots.plot_graph "
    "plots.plot_horizons plots.plot_map plots.plot_observed plots.plot_predicted plots.plot_scores "
    "plots.plot_weight_map plots.plot_weight_matrix plots.plot_weights plots.plot_weights_over_time"
)
ERRORS = (
    "InputError FitError ConvergenceError UnstableFitError "
    "GTLMMAWarning DataWarning SourceWarning UnstableFitWarning"
)
COMMANDS = (
    *("demo", "check", "diagnose", "backtest", "forecast", "fit", "compare", "transfer"),
    *("reproduce simulation", "reproduce consistency", "reproduce housets"),
)

RUN = (
    "predictions weights scores all_scores diagnostics notes options panel methods targets summary"
)
ROLLING = f"{RUN} horizons all_horizons growth naive"
FIT = (
    "model region estimates notes params sigma2 penalty r_squared degrees_of_freedom "
    "evaluate candidates coefficients predict summary"
)
INFERENCE = f"{FIT} covariance std_errors kinds residuals log_likelihood aic bic"
SPATIAL = (
    f"{INFERENCE} impacts jacobian morans_i observations method engine refitted at_bound "
    "first_stage_f"
)
ATTRIBUTES = {
    "Forecast": f"{ROLLING} backtest",
    "Backtest": f"{ROLLING} period_errors",
    "Transfer": f"{RUN} params results",
    "Panel": (
        "frame y x id region time regions periods frequency shapes names notes inputs located "
        "select with_logs merged describe summary name_of rows_of suspects cells as_given"
    ),
    "Region": (
        "y X response variables name frame graph index units shapes levels covariates from_formula"
    ),
    "Estimates": (
        "name model response variables coefficients params n sigma2 transform graph timing levels "
        "details trees predictor covariance recipe save load from_spreg with_name "
        "without_covariance"
    ),
    "Note": "kind message region periods ids to_dict",
    "WorkingModel": "kind spatial fit",
    "Fit": f"{INFERENCE} predict_new",
    "SARFit": f"{SPATIAL} predict_new",
    "fit with effects": f"{SPATIAL} effects",
    "mixed fit": f"{FIT} random_effects std_errors predict_new",
    "GTLMMA": "model select pool fit",
    "GTLMMAResult": (
        "target pooled selected sources criterion notes weights params candidates predict "
        "predict_new impacts summary plot_weights"
    ),
    "TranSAR": "fit",
    "TranSARResult": "selected refitted notes params predict",
    "comparison": "params std_errors p_values statistics to_frame to_latex to_html to_csv",
    "diagnosis": "model advice",
    "Experiment": "tables options backtest summary figures write",
}


def describe_default(argument):
    if argument.default is argument.empty:
        return "required"
    if isinstance(argument.default, str | int | float | tuple | None):
        return f"default {argument.default!r}"
    return "optional"


def describe_arguments(call):
    """Each named argument's place and default, as in "place 1, default 5"."""
    described = {}
    for place, argument in enumerate(inspect.signature(call).parameters.values()):
        if argument.name.startswith("_") or argument.kind is argument.VAR_KEYWORD:
            continue
        passed = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"place {place}"
        described[argument.name] = f"{passed}, {describe_default(argument)}"
    return described


def make_examples():
    """An object for each entry of `ATTRIBUTES`."""
    panel = housing(8)
    target, *sources = (gs.cross_section(panel, name, transform="log") for name in panel.regions)
    stacked = gs.stack(panel, "Sim1", transform="log")
    fit = gs.SAR(engine="sparse").fit(target)
    return {
        "Forecast": gs.forecast(panel, lags=1),
        "Backtest": gs.backtest(panel, methods=["gtlmma-mle"], lags=1, last=1),
        "Transfer": gs.transfer(panel, gs.Linear()),
        "Panel": panel,
        "Region": target,
        "Estimates": fit.estimates,
        "Note": gs.Note("simulated", "The data are simulated."),
        "WorkingModel": gs.SAR(),
        "Fit": gs.Linear().fit(target),
        "SARFit": fit,
        "fit with effects": gs.FixedEffects(gs.SAR()).fit(stacked),
        "mixed fit": gs.Mixed("zipcode").fit(gs.cross_section(panel, "Sim1", graph=None)),
        "GTLMMA": gs.GTLMMA(),
        "GTLMMAResult": gs.GTLMMA(gs.SLX()).fit(target, sources),
        "TranSAR": gs.TranSAR(),
        "TranSARResult": gs.TargetSAR().fit(target),
        "comparison": gs.compare([fit]),
        "diagnosis": gs.diagnose(target),
        "Experiment": gs.reproduce.consistency(sizes=[49], replications=1),
    }


def signatures():
    """The arguments of each function, class and method. Any other attribute need only exist."""
    pinned = {name: describe_arguments(attrgetter(name)(gs)) for name in CALLS.split()}
    for owner, example in make_examples().items():
        for name in ATTRIBUTES[owner].split():
            value = getattr(example, name)
            pinned[f"{owner}.{name}"] = describe_arguments(value) if inspect.ismethod(value) else {}
    return pinned


def error_classes():
    """What catches each error and warning."""
    return {
        name: {base.__name__: True for base in getattr(gs, name).__mro__} for name in ERRORS.split()
    }


def flags():
    pinned = {}
    for command in COMMANDS:
        listed = re.findall(r"^  (--[a-z-]+)", printed(f"{command} --help"), re.MULTILINE)
        pinned[command] = dict.fromkeys(listed, True)
    return pinned


PARTS = (signatures, error_classes, flags)
