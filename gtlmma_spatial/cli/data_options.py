"""The options that say how files are read, and the kinds of value that options take."""

import argparse
import csv
import re
from pathlib import Path
from typing import Any

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")


def _parse_names(text: str) -> list[str]:
    """Split text at its commas. A name that holds a comma stands in double quotes."""
    line = " ".join(text.splitlines())
    cells = next(csv.reader([line], skipinitialspace=True))
    return [cell.strip() for cell in cells if cell.strip()]


def numbers(text: str) -> list[int]:
    """Parse comma-separated whole numbers. argparse quotes this function's name in its error."""
    return [int(name) for name in _parse_names(text)]


class _GatherFilters(argparse.Action):
    """Gathers COLUMN=VALUE into a mapping. A column named twice may have either value."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        column, equals, value = values.partition("=")
        if not (column and equals):
            parser.error(f"--where takes COLUMN=VALUE, as in LineCode=3; got {values!r}")
        filters = vars(namespace).setdefault(self.dest, {})
        filters.setdefault(column.strip(), []).append(value)


class _GatherJoins(argparse.Action):
    """Gathers NAME=FILE into a mapping."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        name, _, file = values.partition("=")
        name = name.strip()
        files = vars(namespace).setdefault(self.dest, {})
        if not (name and file) or name in files:
            parser.error(f"--join takes a new NAME=FILE, as in rate=rates.csv; got {values!r}")
        files[name] = Path(file).expanduser()  # a shell leaves ~ alone after =


class GatherScenarios(argparse.Action):
    """Gathers NAME=CHANGE%, NAME=FILE and NAME=COVARIATE:WHAT as `forecast` takes them.

    A name may be repeated to give several covariates.
    """

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        name, _, text = (part.strip() for part in values.partition("="))
        scenario = _parse_scenario(text)
        if not name or scenario is None:
            parser.error(
                "--scenario takes NAME=CHANGE%, NAME=FILE, NAME=COVARIATE:NUMBER or "
                f"NAME=COVARIATE:FILE, as in down=-10%; got {values!r}, which names no such file"
            )
        scenarios = vars(namespace).setdefault(self.dest, {})
        if name in scenarios:
            if not (isinstance(scenario, dict) and isinstance(scenarios[name], dict)):
                parser.error(f"two scenarios are called {name!r}")
            scenario = scenarios[name] | scenario
        scenarios[name] = scenario


def _parse_scenario(text: str) -> float | Path | dict[str, float | Path] | None:
    """Read what follows a scenario's name, or give None if it has none of the forms."""
    if text.endswith("%") and _NUMBER.fullmatch(text[:-1]):
        return float(text[:-1])
    if text and Path(text).expanduser().exists():
        return Path(text).expanduser()
    covariate, _, value = text.partition(":")
    if _NUMBER.fullmatch(value):
        return {covariate: float(value)}
    if value and Path(value).expanduser().exists():
        return {covariate: Path(value).expanduser()}
    return None


# Arguments of `add_argument` for each kind of value.
NAMES: dict[str, Any] = {"type": _parse_names, "action": "extend", "metavar": "A,B"}
NUMBERS: dict[str, Any] = {"type": numbers, "action": "extend", "metavar": "1,2"}
COUNT: dict[str, Any] = {"type": int, "metavar": "N"}


def add_data_options(command: argparse.ArgumentParser) -> None:
    """Give a command the table, its geography and their options."""
    command.add_argument(
        "table", help="CSV, TSV, Parquet, a spreadsheet, Stata or a geographic file"
    )
    add = command.add_argument_group("data").add_argument
    add(
        "--shapes",
        metavar="FILE",
        help="shapefile, GeoPackage, GeoJSON, TopoJSON, KML, GeoParquet, points, GAL, GWT or KWT; "
        "us for the built-in places, or none (the built-in places, where they clearly fit)",
    )
    add("--y", metavar="COLUMN", help="the response (price)")
    add("--x", **NAMES, help="the covariates (none)")
    add(
        "--join",
        action=_GatherJoins,
        metavar="NAME=FILE",
        help="a covariate from another file; may be repeated",
    )
    add("--id", metavar="COLUMN", help="identifies units; may be a list, as State,County (zipcode)")
    add(
        "--region",
        metavar="COLUMN",
        help="groups units into regions, or auto to have them found (city)",
    )
    add("--time", metavar="COLUMN", help="holds the dates; may be a list, as Year,Quarter (date)")
    add(
        "--where",
        action=_GatherFilters,
        metavar="COLUMN=VALUE",
        help="read only such rows; may be repeated",
    )
    add(
        "--aggregate",
        metavar="HOW",
        help="median, mean, sum, min or max of a unit's rows in a period",
    )
    add("--per", metavar="PERIOD", help="week, month, quarter, half-year or year, for --aggregate")
    add("--regions", **NAMES, help="read only these regions")
    add("--start", metavar="DATE", help="read from this date, as 2015-01")
    add("--end", metavar="DATE", help="read up to this date")
    add("--graph", metavar="KIND", help="knn, queen, rook or distance (knn)")
    add("--k", **COUNT, help="neighbours in a knn graph (5)")
    add("--radius", type=float, metavar="METRES", help="the reach of a distance graph")
    _add_reading_hints(command)


def _add_reading_hints(command: argparse.ArgumentParser) -> None:
    """Add the options that settle what a file does not say about itself."""
    add = command.add_argument_group("for files that need help").add_argument
    add("--shape-id", metavar="FIELD", help="the shapes' id field, or a list of them")
    add("--lon", metavar="COLUMN", help="longitudes, in place of shapes")
    add("--lat", metavar="COLUMN", help="latitudes")
    add("--neighbours", metavar="FILE", help="a GAL, GWT or KWT file to use as the graph")
    add("--neighbour-ids", metavar="WHAT", help="rows or ids: what that file's numbers are")
    add("--crs", help="the coordinates' CRS, as EPSG:4326, or planar")
    add("--layer", help="which layer of the shapes' file")
    add("--sheet", help="which worksheet, or which file in an archive")
    add("--encoding", help="the text encoding, as cp1252")
    add("--decimal", metavar="MARK", help="the decimal mark, . or ,")
    add("--na-values", **NAMES, help="further spellings or codes of a missing number")
    add("--date-order", metavar="ORDER", help="mdy, dmy or ymd, for dates like 1/2/23")
    add("--property-type", metavar="TYPE", help="which rows of a Redfin file")
