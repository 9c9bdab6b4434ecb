"""The command line's options. One left out is not passed on, so Python's defaults apply."""

import argparse
import re
from functools import partial
from typing import Any, NoReturn

from .._version import __version__
from .data_options import COUNT, NAMES, NUMBERS, add_data

REGRESSIONS = ("sar", "durbin", "sem", "sdem", "sarar", "slx", "linear")
MODELS = (*REGRESSIONS, "partially-linear", "mixed", "forest")


class Parser(argparse.ArgumentParser):
    """Short errors, and no abbreviations that a later option could break."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)
        self._negative_number_matcher = re.compile(r"-[0-9]")  # as in --na-values -999,-888

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}. See '{self.prog} --help'.\n")


def _estimation(command: Parser, transforms: str, lagged: bool = True) -> Any:
    add = command.add_argument_group("estimation").add_argument
    add("--transform", help=transforms)
    if lagged:
        add("--recipe", help="standard or plain (plain with --lags, --window or another transform)")
        add("--outliers", help="set-aside or keep: typos, breaks and thin periods (set-aside)")
        add("--lags", **COUNT, help="plain recipe: own lags of the transformed response (12)")
        add("--window", **COUNT, help="plain recipe: periods in each training set (24)")
        add(
            "--x-lag",
            **COUNT,
            help="periods by which covariates lag (1; 0 with --lags 0 --window 1)",
        )
    add("--engine", help="auto, spreg or sparse (auto)")
    add(
        "--on-unstable",
        metavar="ACTION",
        help="for an unstable 2SLS or GM fit: mle to refit, raise, or keep (mle)",
    )
    return add


def _section(add: Any) -> None:
    add("--period", metavar="DATE", help="use this one cross-section of a panel")
    add("--log", **NAMES, help="use the logarithms of these covariates")
    add("--merge-regions", action="store_true", help="take all the regions read as one")


def _effects(add: Any, correction: bool = True) -> None:
    add("--effects", choices=("unit", "two-way"), help="use all periods, with these fixed effects")
    if correction:
        add("--no-lee-yu", action="store_true", help="leave out Lee and Yu's correction for them")


def _errors(command: Parser) -> None:
    add = command.add_argument_group("standard errors").add_argument
    add(
        "--errors",
        choices=("classical", "white", "cluster", "conley"),
        help="their kind (white for 2sls and --robust, else classical)",
    )
    add("--by", **NAMES, help="cluster: the one or two columns that hold the clusters")
    add("--cutoff", type=float, metavar="METRES", help="conley: how far errors are related")


def _model(command: Parser, seed: bool = True) -> None:
    add = command.add_argument_group("working model").add_argument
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
    if seed:
        add("--seed", **COUNT, help="forest: the random seed (0)")


def _sources(add: Any) -> None:
    add("--targets", **NAMES, help="the regions to predict (each in turn)")
    add(
        "--source",
        dest="sources",
        action="append",
        metavar="FILE",
        help="estimates from 'gtlmma fit', or 'stock' for those in the package; may be repeated",
    )


def _output(command: Parser, folder: str, jobs: bool = True, cluster: bool = True) -> None:
    add = command.add_argument_group("running").add_argument
    add("--out", metavar="DIR", default=folder, help="the folder to write (%(default)s)")
    add("--no-report", dest="report", action="store_false", default=True, help="write tables only")
    if jobs:
        add("--seed", **COUNT, help="the random seed (0)")
        add("--jobs", **COUNT, default=-1, help="processes to use (every core)")
    if jobs and cluster:
        add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _command(commands: Any, name: str, text: str) -> Any:
    command = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
    command.set_defaults(command=name)
    return command


def _rolling(command: Parser, name: str, methods: str) -> Any:
    add_data(command)
    add = _estimation(command, "growth, log, zscore or none (growth)")
    _sources(add)
    add("--methods", **NAMES, help=(
        "from gtlmma-mle, gtlmma-2sls, target-mle, target-2sls, equal, tracked, ols, last-value, "
        "drift, mean-growth, gtlmma, target, target-sar, transar, k-transar, oracle-transar "
        f"({methods}; with --model, gtlmma and target)"
    ))  # fmt: skip
    add("--informative", **NAMES, help="the sources of oracle-transar")
    add("--horizon", **COUNT, help="periods ahead (1)")
    add("--level", type=float, help="the intervals' coverage (0.9)")
    _model(command, seed=False)
    _output(command, f"gtlmma-{name}")
    return add


def _compare(command: Parser) -> None:
    add_data(command)
    add = command.add_argument_group("estimation").add_argument
    add("--models", **NAMES, help=(
        f"from {', '.join(REGRESSIONS)}, each with any method, as sar:2sls (linear,sar,sem)"
    ))  # fmt: skip
    add("--transform", help="log, zscore or none (none)")
    _section(add)
    _effects(add)
    _errors(command)
    command.add_argument("--out", metavar="FILE", help="also write a .tex, .html, .csv or .txt")


def _experiments(command: Parser) -> None:
    new = partial(_command, command.add_subparsers(required=True, metavar="EXPERIMENT"))
    simulation = new("simulation", "the simulation study")
    simulation.add_argument("--scenarios", **NUMBERS, help="from 1, 2 and 3 (all)")
    simulation.add_argument(
        "--informative", **NUMBERS, help="counts of helpful sources (0,5,10,15,20)"
    )
    simulation.add_argument("--methods", **NAMES, help="the methods to compare (all ten)")
    consistency = new("consistency", "the weights' consistency")
    consistency.add_argument(
        "--sizes", **NUMBERS, help="units per region (the paper's seven sizes)"
    )
    for name, experiment in (("simulation", simulation), ("consistency", consistency)):
        experiment.add_argument("--replications", **COUNT, help="runs of each setting (100)")
        _output(experiment, f"gtlmma-{name}")
    housets = new("housets", "the application to house prices")
    housets.add_argument("table", nargs="?", help="HouseTS.csv or its zip (looked for in data/)")
    housets.add_argument(
        "--shapes", metavar="FILE", help="the Census ZCTA zip (looked for in data/)"
    )
    housets.add_argument("--year", **COUNT, help="the year to predict (2023)")
    housets.add_argument("--regions", **NAMES, help="the metros (SD,LA,SF)")
    housets.add_argument("--transform", help="zscore, log or none (zscore)")
    housets.add_argument(
        "--zeros", help="whether a 0 in the file counts among the 'values' or as 'missing' (values)"
    )
    _output(housets, "gtlmma-housets", cluster=False)


def parser() -> Parser:
    """The parser of every command."""
    top = Parser(prog="gtlmma", description="Borrow strength between regions without sharing rows.")
    top.add_argument("--version", action="version", version=f"gtlmma {__version__}")
    new = partial(_command, top.add_subparsers(required=True, metavar="COMMAND"))
    _output(new("demo", "run two offline examples on real data"), "gtlmma-demo", jobs=False)
    add_data(new("check", "show how a panel and its shapes are understood, without fitting"))
    diagnose = new("diagnose", "test each region for spatial dependence, and suggest a model")
    add_data(diagnose)
    add = diagnose.add_argument_group("tests").add_argument
    add("--transform", help="log, zscore or none (none)")
    add("--level", type=float, help="the confidence behind the advice (0.95)")
    _section(add)
    _effects(add, correction=False)
    backtest = new("backtest", "score rolling forecasts, with each region as the target in turn")
    _rolling(backtest, "backtest", "the first nine")(
        "--last", **COUNT, help="score only the last N periods"
    )
    _rolling(new("forecast", "predict the periods after the data end"), "forecast", "gtlmma-mle")

    fit = new("fit", "fit one region, and save estimates that others can borrow")
    add_data(fit)
    add = _estimation(fit, "growth, log, zscore or none (growth for forecasts, else none)")
    _section(add)
    _effects(add)
    _model(fit)
    _errors(fit)
    fit.add_argument("--name", help="what the file calls the region")
    fit.add_argument(
        "--no-covariance",
        action="store_true",
        help="leave the estimates' covariance out of the file",
    )
    fit.add_argument("--out", metavar="FILE", help="the JSON file to write (none: only print)")
    _compare(new("compare", "fit several models to one region, and set them side by side"))
    transfer = new(
        "transfer", "average within one cross-section, from its other regions or from files"
    )
    add_data(transfer)
    add = _estimation(transfer, "log, zscore or none (the sources', else none)", lagged=False)
    _sources(add)
    _section(add)
    _effects(add)
    add("--select", metavar="RULE", help="bic: let each target choose its covariates")
    add("--pool", action="store_true", help="add each target's fit drawn towards its sources")
    add("--folds", **COUNT, help="score on unseen rows, by cross-validation in N folds")
    add("--level", type=float, help="the intervals' coverage (0.9)")
    add("--seed", **COUNT, help="the random seed of the folds, and of a forest (0)")
    _model(transfer, seed=False)
    _output(transfer, "gtlmma-transfer", jobs=False)
    transfer.add_argument("--jobs", **COUNT, help="processes to use, or -1 for every core (1)")
    _experiments(new("reproduce", "run one of the paper's experiments"))
    return top
