"""The options that say how files are read, and the kinds of value that options take."""

import argparse
import csv
from pathlib import Path
from typing import Any


def names(text: str) -> list[str]:
    """Comma-separated names. Put double quotes round one that holds a comma."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return [cell.strip() for cell in cells if cell.strip()]


def numbers(text: str) -> list[int]:
    """Comma-separated whole numbers."""
    return list(map(int, names(text)))


class Where(argparse.Action):
    """Gathers COLUMN=VALUE into a mapping. A column named twice may have either value."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        column, equals, value = values.partition("=")
        if not (column and equals):
            parser.error(f"--where takes COLUMN=VALUE, as in LineCode=3; got {values!r}")
        vars(namespace).setdefault(self.dest, {}).setdefault(column.strip(), []).append(value)


class Join(argparse.Action):
    """Gathers NAME=FILE into a mapping."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        name, _, file = values.partition("=")
        files = vars(namespace).setdefault(self.dest, {})
        if not (name.strip() and file) or name.strip() in files:
            parser.error(f"--join takes a new NAME=FILE, as in rate=rates.csv; got {values!r}")
        files[name.strip()] = Path(file).expanduser()  # a shell leaves ~ alone after =


NAMES: dict[str, Any] = {"type": names, "action": "extend", "metavar": "A,B"}
NUMBERS: dict[str, Any] = {"type": numbers, "action": "extend", "metavar": "1,2"}
COUNT: dict[str, Any] = {"type": int, "metavar": "N"}


def add_data(command: argparse.ArgumentParser) -> None:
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
        action=Join,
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
        "--where", action=Where, metavar="COLUMN=VALUE", help="read only such rows; may be repeated"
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
