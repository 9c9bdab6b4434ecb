"""The command line's options. One left out is not passed on, so Python's defaults apply."""

import argparse
import csv
import re
from functools import partial
from typing import Any, NoReturn

from .._version import __version__

MODELS = ("sar", "durbin", "linear", "partially-linear", "mixed", "forest")


class Parser(argparse.ArgumentParser):
    """Short errors, and no abbreviations that a later option could break."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)
        self._negative_number_matcher = re.compile(r"-[0-9]")  # as in --na-values -999,-888

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}. See '{self.prog} --help'.\n")


def names(text: str) -> list[str]:
    """Comma-separated names. Put double quotes round one that holds a comma."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return [cell.strip() for cell in cells if cell.strip()]


def numbers(text: str) -> list[int]:
    """Comma-separated whole numbers."""
    return list(map(int, names(text)))


_NAMES: dict[str, Any] = {"type": names, "action": "extend", "metavar": "A,B"}
_NUMBERS: dict[str, Any] = {"type": numbers, "action": "extend", "metavar": "1,2"}
_COUNT: dict[str, Any] = {"type": int, "metavar": "N"}


def _data(command: Parser) -> None:
    command.add_argument("table", help="CSV, TSV, Parquet, xlsx, Stata or a geographic file")
    add = command.add_argument_group("data").add_argument
    add(
        "--shapes",
        metavar="FILE",
        help="shapefile, GeoPackage, GeoJSON, GeoParquet, Gazetteer, GAL or GWT",
    )
    add("--y", metavar="COLUMN", help="the response (price)")
    add("--x", **_NAMES, help="the covariates (none)")
    add("--id", metavar="COLUMN", help="identifies units (zipcode)")
    add("--region", metavar="COLUMN", help="groups units into regions (city)")
    add("--time", metavar="COLUMN", help="holds the dates (date)")
    add("--regions", **_NAMES, help="read only these regions")
    add("--start", metavar="DATE", help="read from this date, as 2015-01")
    add("--end", metavar="DATE", help="read up to this date")
    add("--graph", metavar="KIND", help="knn, queen or rook (knn)")
    add("--k", **_COUNT, help="neighbours in a knn graph (5)")
    add = command.add_argument_group("for files that need help").add_argument
    add("--shape-id", metavar="FIELD", help="the shapes' id field")
    add("--lon", metavar="COLUMN", help="longitudes, in place of shapes")
    add("--lat", metavar="COLUMN", help="latitudes")
    add("--neighbours", metavar="FILE", help="a GAL or GWT file to use as the graph")
    add("--crs", help="the coordinates' CRS, as EPSG:4326, or planar")
    add("--layer", help="which layer of the shapes' file")
    add("--sheet", help="which worksheet, or which file in an archive")
    add("--encoding", help="the text encoding, as cp1252")
    add("--decimal", metavar="MARK", help="the decimal mark, . or ,")
    add("--na-values", **_NAMES, help="further spellings or codes of a missing number")
    add("--date-order", metavar="ORDER", help="mdy, dmy or ymd, for dates like 1/2/23")
    add("--property-type", metavar="TYPE", help="which rows of a Redfin file")


def _estimation(command: Parser, transforms: str, lagged: bool = True) -> Any:
    add = command.add_argument_group("estimation").add_argument
    add("--transform", help=transforms)
    if lagged:
        add("--lags", **_COUNT, help="own lags of the transformed response (12)")
        add("--window", **_COUNT, help="periods in each training set (24)")
        add(
            "--x-lag",
            **_COUNT,
            help="periods by which covariates lag (1; 0 with --lags 0 --window 1)",
        )
    add("--engine", help="auto, spreg or sparse (auto)")
    add(
        "--on-unstable",
        metavar="ACTION",
        help="for an unstable 2SLS fit: mle to refit, or raise (mle)",
    )
    return add


def _section(add: Any) -> None:
    add("--period", metavar="DATE", help="use this one cross-section of a panel")


def _model(command: Parser, seed: bool = True) -> None:
    add = command.add_argument_group("working model").add_argument
    add("--model", choices=MODELS, metavar="MODEL", help=f"{', '.join(MODELS)} (sar)")
    add("--method", help="sar, durbin: mle or 2sls (mle)")
    add("--ridge", type=float, help="linear: the ridge penalty (0)")
    add(
        "--robust",
        action="store_true",
        help="linear, partially-linear: allow unequal error variances",
    )
    add("--smooth", **_NAMES, help="partially-linear: the spline columns")
    add("--group", metavar="COLUMN", help="mixed: the clusters")
    add("--random", **_NAMES, help="mixed: columns with random slopes")
    add("--penalty", help="mixed: corrected or paper; forest: oob, oob-variance or paper")
    add("--trees", **_COUNT, help="forest: the number of trees (200)")
    add("--leaf", **_COUNT, help="forest: the fewest rows in a leaf (5)")
    if seed:
        add("--seed", **_COUNT, help="forest: the random seed (0)")


def _sources(add: Any) -> None:
    add("--targets", **_NAMES, help="the regions to predict (each in turn)")
    add(
        "--source",
        dest="sources",
        action="append",
        metavar="FILE",
        help="estimates from 'gtlmma fit'; may be repeated",
    )


def _output(command: Parser, folder: str, jobs: bool = True, cluster: bool = True) -> None:
    add = command.add_argument_group("running").add_argument
    add("--out", metavar="DIR", default=folder, help="the folder to write (%(default)s)")
    add("--no-report", dest="report", action="store_false", default=True, help="write tables only")
    if jobs:
        add("--seed", **_COUNT, help="the random seed (0)")
        add("--jobs", **_COUNT, default=-1, help="processes to use (every core)")
    if jobs and cluster:
        add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _command(commands: Any, name: str, text: str) -> Any:
    command = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
    command.set_defaults(command=name)
    return command


def _rolling(command: Parser, name: str, methods: str) -> Any:
    _data(command)
    add = _estimation(command, "growth, log, zscore or none (growth)")
    _sources(add)
    add("--methods", **_NAMES, help=(
        "from gtlmma-mle, gtlmma-2sls, target-mle, target-2sls, equal, tracked, ols, last-value, "
        "drift, gtlmma, target, target-sar, transar, k-transar, oracle-transar "
        f"({methods}; with --model, gtlmma and target)"
    ))  # fmt: skip
    add("--informative", **_NAMES, help="the sources of oracle-transar")
    add("--horizon", **_COUNT, help="periods ahead (1)")
    add("--level", type=float, help="the intervals' coverage (0.9)")
    _model(command, seed=False)
    _output(command, f"gtlmma-{name}")
    return add


def _experiments(command: Parser) -> None:
    new = partial(_command, command.add_subparsers(required=True, metavar="EXPERIMENT"))
    simulation = new("simulation", "the simulation study")
    simulation.add_argument("--scenarios", **_NUMBERS, help="from 1, 2 and 3 (all)")
    simulation.add_argument(
        "--informative", **_NUMBERS, help="counts of helpful sources (0,5,10,15,20)"
    )
    simulation.add_argument("--methods", **_NAMES, help="the methods to compare (all eight)")
    consistency = new("consistency", "the weights' consistency")
    consistency.add_argument(
        "--sizes", **_NUMBERS, help="units per region (the paper's seven sizes)"
    )
    for name, experiment in (("simulation", simulation), ("consistency", consistency)):
        experiment.add_argument("--replications", **_COUNT, help="runs of each setting (100)")
        _output(experiment, f"gtlmma-{name}")
    housets = new("housets", "the application to house prices")
    housets.add_argument("table", nargs="?", help="HouseTS.csv or its zip (looked for in data/)")
    housets.add_argument(
        "--shapes", metavar="FILE", help="the Census ZCTA zip (looked for in data/)"
    )
    housets.add_argument("--year", **_COUNT, help="the year to predict (2023)")
    housets.add_argument("--regions", **_NAMES, help="the metros (SD,LA,SF)")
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
    _data(new("check", "show how a panel and its shapes are understood, without fitting"))
    backtest = new("backtest", "score rolling forecasts, with each region as the target in turn")
    _rolling(backtest, "backtest", "the first nine")(
        "--last", **_COUNT, help="score only the last N periods"
    )
    _rolling(new("forecast", "predict the periods after the data end"), "forecast", "gtlmma-mle")

    fit = new("fit", "fit one region, and save estimates that others can borrow")
    _data(fit)
    _section(_estimation(fit, "growth, log, zscore or none (growth for a panel, else none)"))
    _model(fit)
    fit.add_argument("--name", help="what the file calls the region")
    fit.add_argument("--out", metavar="FILE", required=True, help="the JSON file to write")
    transfer = new(
        "transfer", "average within one cross-section, from its other regions or from files"
    )
    _data(transfer)
    add = _estimation(transfer, "log, zscore or none (the sources', else none)", lagged=False)
    _sources(add)
    _section(add)
    _model(transfer)
    _output(transfer, "gtlmma-transfer", jobs=False)
    _experiments(new("reproduce", "run one of the paper's experiments"))
    return top
