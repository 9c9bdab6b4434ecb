"""The command line's options. One left out is not passed on, so Python's defaults apply.

A help text ends with its option's default, in brackets. A *group* is a heading of the help, with
the options under it.
"""

import argparse
import re
from typing import Any, NoReturn

from .._version import __version__
from .data_options import COUNT, NAMES, NUMBERS, GatherScenarios, add_data_options

REGRESSIONS = ("sar", "durbin", "sem", "sdem", "sarar", "slx", "linear")
MODELS = (*REGRESSIONS, "partially-linear", "mixed", "forest")

# argparse keeps these two classes private.
Commands = Any  # what add_subparsers returns
Group = Any  # what add_argument_group returns


class Parser(argparse.ArgumentParser):
    """A parser with short errors, and no abbreviations that a later option could break."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)
        self._negative_number_matcher = re.compile(r"-[0-9]")  # as in --na-values -999,-888

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> Parser:
    """Build the parser of every command. It stores the command's name as ``command``."""
    parser = Parser(
        prog="gtlmma", description="Borrow strength between regions without sharing rows."
    )
    parser.add_argument("--version", action="version", version=f"gtlmma {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_demo_command(commands)
    _add_check_command(commands)
    _add_diagnose_command(commands)
    _add_backtest_command(commands)
    _add_forecast_command(commands)
    _add_fit_command(commands)
    _add_compare_command(commands)
    _add_transfer_command(commands)

    reproduce = _add_command(commands, "reproduce", "run one of the paper's experiments")
    experiments = reproduce.add_subparsers(required=True, metavar="EXPERIMENT")
    _add_simulation_command(experiments)
    _add_consistency_command(experiments)
    _add_housets_command(experiments)
    return parser


def _add_command(commands: Commands, name: str, purpose: str) -> Parser:
    """Add a command with no options yet. `purpose` is its line in the list of commands."""
    sentence = f"{purpose[0].upper()}{purpose[1:]}."
    command = commands.add_parser(name, help=purpose, description=sentence)
    command.set_defaults(command=name)
    return command


def _add_demo_command(commands: Commands) -> None:
    command = _add_command(commands, "demo", "run two offline examples on real data")
    _add_output_group(command, "gtlmma-demo")


def _add_check_command(commands: Commands) -> None:
    purpose = "show how a panel and its shapes are understood, without fitting"
    add_data_options(_add_command(commands, "check", purpose))


def _add_diagnose_command(commands: Commands) -> None:
    purpose = "test each region for spatial dependence, and suggest a model"
    command = _add_command(commands, "diagnose", purpose)
    add_data_options(command)
    tests = command.add_argument_group("tests")
    tests.add_argument("--transform", help="log, zscore or none (none)")
    tests.add_argument("--level", type=float, help="the confidence behind the advice (0.95)")
    _add_section_options(tests)
    _add_effects_options(tests, with_correction=False)


def _add_backtest_command(commands: Commands) -> None:
    purpose = "score rolling forecasts, with each region as the target in turn"
    command = _add_command(commands, "backtest", purpose)
    estimation = _add_forecasting_groups(command, "gtlmma-backtest", "the first nine")
    estimation.add_argument("--last", **COUNT, help="score only the last N periods")
    _add_rollup_group(command)


def _add_forecast_command(commands: Commands) -> None:
    command = _add_command(commands, "forecast", "predict the periods after the data end")
    _add_forecasting_groups(command, "gtlmma-forecast", "gtlmma-mle")
    add = command.add_argument_group("every month").add_argument
    add(
        "--previous",
        metavar="DIR",
        help="an earlier forecast's folder: say what changed, and keep its automatic regions",
    )
    add("--xlsx", action="store_true", help="also write a workbook, outlook.xlsx")
    _add_rollup_group(command).add_argument(
        "--scenario",
        dest="scenarios",
        action=GatherScenarios,
        metavar="NAME=WHAT",
        help="a change everywhere, as down=-10%%; a file with a path or future covariates; or one "
        "covariate's, as high=rate:7 or high=rate:FILE; may be repeated",
    )


def _add_fit_command(commands: Commands) -> None:
    purpose = "fit one region, and save estimates that others can borrow"
    command = _add_command(commands, "fit", purpose)
    add_data_options(command)
    estimation = command.add_argument_group("estimation")
    estimation.add_argument(
        "--transform", help="growth, log, zscore or none (growth for forecasts, else none)"
    )
    _add_recipe_options(estimation)
    _add_engine_options(estimation)
    _add_section_options(estimation)
    _add_effects_options(estimation)
    model = _add_model_group(command)
    model.add_argument("--seed", **COUNT, help="forest: the random seed (0)")
    _add_standard_errors_group(command)
    add = command.add_argument
    add("--name", help="what the file calls the region")
    add(
        "--no-covariance",
        action="store_true",
        help="leave the estimates' covariance out of the file",
    )
    add("--out", metavar="FILE", help="the JSON file to write (none: only print)")


def _add_compare_command(commands: Commands) -> None:
    purpose = "fit several models to one region, and set them side by side"
    command = _add_command(commands, "compare", purpose)
    add_data_options(command)
    estimation = command.add_argument_group("estimation")
    estimation.add_argument(
        "--models",
        **NAMES,
        help=f"from {', '.join(REGRESSIONS)}, each with any method, as sar:2sls (linear,sar,sem)",
    )
    estimation.add_argument("--transform", help="log, zscore or none (none)")
    _add_section_options(estimation)
    _add_effects_options(estimation)
    _add_standard_errors_group(command)
    command.add_argument("--out", metavar="FILE", help="also write a .tex, .html, .csv or .txt")


def _add_transfer_command(commands: Commands) -> None:
    purpose = "average within one cross-section, from its other regions or from files"
    command = _add_command(commands, "transfer", purpose)
    add_data_options(command)
    estimation = command.add_argument_group("estimation")
    add = estimation.add_argument
    add("--transform", help="log, zscore or none (the sources', else none)")
    _add_engine_options(estimation)
    _add_source_options(estimation)
    _add_section_options(estimation)
    _add_effects_options(estimation)
    add("--select", metavar="RULE", help="bic: let each target choose its covariates")
    add("--pool", action="store_true", help="add each target's fit drawn towards its sources")
    add("--folds", **COUNT, help="score on unseen rows, by cross-validation in N folds")
    add("--level", type=float, help="the intervals' coverage (0.9)")
    add("--seed", **COUNT, help="the random seed of the folds, and of a forest (0)")
    _add_model_group(command)
    _add_output_group(command, "gtlmma-transfer")
    command.add_argument("--jobs", **COUNT, help="processes to use, or -1 for every core (1)")


def _add_simulation_command(experiments: Commands) -> None:
    command = _add_command(experiments, "simulation", "the simulation study")
    add = command.add_argument
    add("--scenarios", **NUMBERS, help="from 1, 2 and 3 (all)")
    add("--informative", **NUMBERS, help="counts of helpful sources (0,5,10,15,20)")
    add("--methods", **NAMES, help="the methods to compare (all ten)")
    add("--replications", **COUNT, help="runs of each setting (100)")
    _add_parallel_options(_add_output_group(command, "gtlmma-simulation"))


def _add_consistency_command(experiments: Commands) -> None:
    command = _add_command(experiments, "consistency", "the weights' consistency")
    add = command.add_argument
    add("--sizes", **NUMBERS, help="units per region (the paper's seven sizes)")
    add("--replications", **COUNT, help="runs of each setting (100)")
    _add_parallel_options(_add_output_group(command, "gtlmma-consistency"))


def _add_housets_command(experiments: Commands) -> None:
    command = _add_command(experiments, "housets", "the application to house prices")
    add = command.add_argument
    add("table", nargs="?", help="HouseTS.csv or its zip (looked for in data/)")
    add("--shapes", metavar="FILE", help="the Census ZCTA zip (looked for in data/)")
    add("--year", **COUNT, help="the year to predict (2023)")
    add("--regions", **NAMES, help="the metros (SD,LA,SF)")
    add("--transform", help="zscore, log or none (zscore)")
    add(
        "--zeros", help="whether a 0 in the file counts among the 'values' or as 'missing' (values)"
    )
    _add_parallel_options(_add_output_group(command, "gtlmma-housets"), with_cluster=False)


def _add_forecasting_groups(command: Parser, default_folder: str, default_methods: str) -> Group:
    """Add all the options that backtest and forecast share, and return their estimation group.

    `default_methods` is what the help says of --methods.
    """
    add_data_options(command)
    estimation = command.add_argument_group("estimation")
    add = estimation.add_argument
    add("--transform", help="growth, log, zscore or none (growth)")
    _add_recipe_options(estimation)
    _add_engine_options(estimation)
    _add_source_options(estimation)
    add(
        "--methods",
        **NAMES,
        help=(
            "from gtlmma-mle, gtlmma-2sls, target-mle, target-2sls, equal, tracked, ols, "
            "last-value, drift, mean-growth, gtlmma, target, target-sar, transar, k-transar, "
            f"oracle-transar ({default_methods}; with --model, gtlmma and target)"
        ),
    )
    add("--same-response", action="store_true", help="accept sources whose y has another name")
    add("--informative", **NAMES, help="the sources of oracle-transar")
    add("--horizon", **COUNT, help="periods ahead (1)")
    add("--level", type=float, help="the intervals' coverage (0.9)")
    _add_model_group(command)
    _add_parallel_options(_add_output_group(command, default_folder))
    return estimation


def _add_rollup_group(command: Parser) -> Group:
    """Add the options that say how units are added up, and return their group."""
    group = command.add_argument_group("units together")
    add = group.add_argument
    add(
        "--size",
        metavar="WHAT",
        help="what each unit counts for: a column, or a file of ids and amounts, as FILE or "
        "FILE:COLUMN (all alike)",
    )
    add("--rollup", **NAMES, help="also roll the units up by these columns")
    add("--rollup-how", metavar="HOW", help="mean, or sum for counts (mean)")
    return group


def _add_model_group(command: Parser) -> Group:
    """Add the choice of working model and each model's options, and return their group."""
    group = command.add_argument_group("working model")
    add = group.add_argument
    add("--model", choices=MODELS, metavar="MODEL", help=f"{', '.join(MODELS)} (sar)")
    add("--method", help="sar, durbin: mle or 2sls; sem, sdem, sarar: mle or gm (mle)")
    add("--durbin", **NAMES, help="spatial models: add the spatial lags of only these covariates")
    add("--instruments", **COUNT, help="sar, durbin by 2sls: the highest power of W in them (1)")
    add("--ridge", type=float, help="linear: the ridge penalty (0)")
    add(
        "--robust",
        action="store_true",
        help="linear, partially-linear: allow unequal error variances",
    )
    add("--smooth", **NAMES, help="partially-linear: the spline columns")
    add("--group", metavar="COLUMN", help="mixed: the clusters")
    add("--random", **NAMES, help="mixed: columns with random slopes")
    add("--penalty", help="mixed: corrected or paper; forest: oob, oob-variance or paper")
    add("--trees", **COUNT, help="forest: the number of trees (200)")
    add("--leaf", **COUNT, help="forest: the fewest rows in a leaf (5)")
    return group


def _add_standard_errors_group(command: Parser) -> None:
    add = command.add_argument_group("standard errors").add_argument
    add(
        "--errors",
        choices=("classical", "white", "cluster", "conley"),
        help="their kind (white for 2sls and --robust, else classical)",
    )
    add("--by", **NAMES, help="cluster: the one or two columns that hold the clusters")
    add("--cutoff", type=float, metavar="METRES", help="conley: how far errors are related")


def _add_output_group(command: Parser, default_folder: str) -> Group:
    """Add the options that say what is written and where, and return their group."""
    group = command.add_argument_group("running")
    add = group.add_argument
    add("--out", metavar="DIR", default=default_folder, help="the folder to write (%(default)s)")
    add("--no-report", dest="report", action="store_false", default=True, help="write tables only")
    return group


def _add_parallel_options(group: Group, with_cluster: bool = True) -> None:
    """Add the seed and the number of processes and, if `with_cluster`, a Dask scheduler."""
    add = group.add_argument
    add("--seed", **COUNT, help="the random seed (0)")
    add("--jobs", **COUNT, default=-1, help="processes to use (every core)")
    if with_cluster:
        add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _add_recipe_options(group: Group) -> None:
    """Add the options that say how a forecasting model is made from the history."""
    add = group.add_argument
    add("--recipe", help="standard or plain (plain with --lags, --window or another transform)")
    add("--outliers", help="set-aside or keep: typos, breaks and thin periods (set-aside)")
    add("--lags", **COUNT, help="plain recipe: own lags of the transformed response (12)")
    add("--window", **COUNT, help="plain recipe: periods in each training set (24)")
    add(
        "--x-lag",
        **COUNT,
        help="periods by which covariates lag (1; 0 with --lags 0 --window 1)",
    )


def _add_engine_options(group: Group) -> None:
    """Add the options that say what computes a fit, and what happens to an unstable one."""
    add = group.add_argument
    add("--engine", help="auto, spreg or sparse (auto)")
    add(
        "--on-unstable",
        metavar="ACTION",
        help="for an unstable 2SLS or GM fit: mle to refit, raise, or keep (mle)",
    )


def _add_section_options(group: Group) -> None:
    """Add the options that cut a cross-section from the table."""
    add = group.add_argument
    add("--period", metavar="DATE", help="use this one cross-section of a panel")
    add("--log", **NAMES, help="use the logarithms of these covariates")
    add("--merge-regions", action="store_true", help="take all the regions read as one")


def _add_effects_options(group: Group, with_correction: bool = True) -> None:
    """Add the choice of fixed effects and, if `with_correction`, of Lee and Yu's correction."""
    add = group.add_argument
    add("--effects", choices=("unit", "two-way"), help="use all periods, with these fixed effects")
    if with_correction:
        add("--no-lee-yu", action="store_true", help="leave out Lee and Yu's correction for them")


def _add_source_options(group: Group) -> None:
    """Add the options that say which regions borrow, and from which files."""
    add = group.add_argument
    add("--targets", **NAMES, help="the regions to predict (each in turn)")
    add(
        "--source",
        dest="sources",
        action="append",
        metavar="FILE",
        help="estimates from 'gtlmma fit', or 'stock' for those in the package; may be repeated",
    )
