"""Reading a forecast's folder again, and writing the file that only a later run needs.

That file, history.parquet, has a row for each unit: its id, its region and, if the region was
forecast, the response in a column for each date. Folders from release 0.3.0 lack it.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from .._support.text import format_list, unescape_formula
from .._support.types import PathLike
from ..data.panel import Panel
from ..dates.parsing import read_dates
from ..errors import InputError
from ..results.base import ForecastingResults
from ..results.previous import PreviousForecast, tabulate_response
from .layout.header import Header, LoadRequest
from .open.tables import read_table
from .values.cells import to_labels
from .values.numbers import NumberParser

Previous = ForecastingResults | PathLike
"""A `Forecast`, or the folder that it was written to."""

HISTORY_FILE = "history.parquet"
_NUMBER_COLUMNS = ["predicted", "lower", "upper"]
_REMEDY = "Give --previous the folder that an earlier forecast wrote, with its files unchanged."


def write_history(panel: Panel, targets: Iterable[str], folder: Path) -> None:
    """Write each unit's region, and the response of the `targets`, into a forecast's folder."""
    response = tabulate_response(panel, targets)
    response.columns = response.columns.strftime("%Y-%m-%d")
    table = _list_regions(panel).to_frame("region").join(response)
    table.to_parquet(folder / HISTORY_FILE, use_dictionary=False)


def read_previous(previous: Previous) -> PreviousForecast:
    """Read an earlier forecast from its folder, or take it from its result."""
    if _is_forecast(previous):
        assert isinstance(previous, ForecastingResults)
        return PreviousForecast.from_result(previous)
    folder, record = _open_folder(previous)
    history = _read_history(folder, record)
    if history is not None:
        history = history.drop(columns="region").dropna(how="all")
        history.columns = pd.to_datetime(history.columns)
    options = record["options"]
    return PreviousForecast(
        folder=str(folder),
        y=options["y"],
        level=options["level"],
        predictions=_read_predictions(folder),
        history=history,
        first_growth=_read_first_growth(folder) if history is None else pd.Series(dtype=float),
        last_date=pd.Timestamp(options["end"]),
    )


def read_automatic_regions(previous: Previous) -> pd.Series:
    """Read, by id, those of an earlier forecast's regions that its table did not state."""
    if _is_forecast(previous):
        assert isinstance(previous, ForecastingResults)
        notes = [note.to_dict() for note in previous.notes]
        regions = _list_regions(previous.panel)
    else:
        folder, record = _open_folder(previous)
        notes = record["notes"]
        history = _read_history(folder, record, columns=["region"])
        if history is None:
            regions = _read_predictions(folder).groupby("id")["target"].first()
        else:
            regions = history["region"]
    if any(note["kind"] == "regions" for note in notes):
        return regions
    without_region = [note.get("ids", ()) for note in notes if note["kind"] == "no-region"]
    return regions[regions.index.isin(set().union(*without_region))]


def _list_regions(panel: Panel) -> pd.Series:
    """List each unit's region, by id."""
    units = panel.frame[[panel.id, panel.region]].drop_duplicates(panel.id)
    return units.set_index(panel.id)[panel.region].rename_axis("id")


def _is_forecast(previous: object) -> bool:
    """Tell a `Forecast` from a `Backtest`, or anything else. Only it has a backtest of its own."""
    return isinstance(previous, ForecastingResults) and hasattr(previous, "backtest")


def _open_folder(previous: object) -> tuple[Path, dict[str, Any]]:
    """Read a folder's run.json, and refuse all but a forecast's. Return the folder and that."""
    if not isinstance(previous, str | Path):
        raise InputError(f"previous is a Forecast or its folder; got {type(previous).__name__}.")
    folder = Path(previous).expanduser()
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. {_REMEDY}")
    path = folder / "run.json"
    if not path.is_file():
        raise InputError(f"{folder} has no run.json. {_REMEDY}")
    try:
        record = json.loads(path.read_bytes())
        command = record["options"]["command"]
        is_whole = {"y", "level", "end"} <= set(record["options"])
        is_whole = is_whole and {"files", "notes"} <= set(record)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not the record of a run. {_REMEDY}") from None
    if command != "forecast":
        raise InputError(f"{folder} holds a {command}, and no forecast. {_REMEDY}")
    if not is_whole:
        raise InputError(f"{path} is incomplete. {_REMEDY}")
    return folder, record


def _read_history(
    folder: Path, record: dict[str, Any], columns: list[str] | None = None
) -> pd.DataFrame | None:
    """Read history.parquet by id, unless it is absent or was left there by another run."""
    path = folder / HISTORY_FILE
    if HISTORY_FILE not in record["files"] or not path.is_file():
        return None
    try:
        return pd.read_parquet(path, columns=columns)
    except (OSError, pa.ArrowException):
        raise InputError(f"{path} is damaged. Restore it, or delete it.") from None


def _read_predictions(folder: Path) -> pd.DataFrame:
    return _read_forecasts(folder / "predictions.csv", ["target", "id", "time", "method"])


def _read_first_growth(folder: Path) -> pd.Series:
    """Read the growth predicted for the first period, by target and method, if it is there."""
    path = folder / "growth.csv"
    if not path.is_file():
        return pd.Series(dtype=float)
    rows = _read_forecasts(path, ["target", "time", "method"])
    return rows[rows["time"] == rows["time"].min()].set_index(["target", "method"])["predicted"]


def _read_forecasts(path: Path, keys: list[str]) -> pd.DataFrame:
    """Read a CSV file of predictions with bounds, in which the columns `keys` identify a row.

    It is read as any user's table is, since a spreadsheet may have saved it again.
    """
    if not path.is_file():
        raise InputError(f"{path.parent} has no {path.name}. {_REMEDY}")
    required = keys + _NUMBER_COLUMNS

    def select_columns(header: Header) -> list[str]:
        for name in required:
            if name not in header.names:
                raise InputError(f"{path} has no column {name!r}. {_REMEDY}")
        return [name for name in [*required, "name"] if name in header.names]

    table, _ = read_table(path, LoadRequest(select_columns, required))
    labels = {
        name: _read_text(table.frame[name]) for name in table.frame if name not in _NUMBER_COLUMNS
    }
    rows = pd.DataFrame(labels).dropna(how="all")
    is_faulty = rows[keys].isna().any(axis=1) | rows.duplicated(keys)
    if not len(rows):
        raise InputError(f"{path} has no rows. {_REMEDY}")
    if is_faulty.any():
        raise InputError(
            f"Row {is_faulty.idxmax()} of {path} repeats another, or lacks one of "
            f"{format_list(keys)}. {_REMEDY}"
        )
    try:
        parser = NumberParser(path.name, table.delimiter)
        numbers, _ = parser.parse({name: table.frame[name] for name in _NUMBER_COLUMNS})
        dates, _ = read_dates(rows["time"])
    except InputError as error:
        # The advice that follows the cause is about options, which do not apply to this file.
        cause = str(error).partition(". ")[0]
        raise InputError(f"Cannot read {path}. {cause}. {_REMEDY}") from None
    return rows.assign(time=dates, **numbers)


def _read_text(cells: pd.Series) -> pd.Series:
    """Read a column of labels, without the marks that `write_csv` puts before formulas."""
    labels = to_labels(cells)
    originals = {label: unescape_formula(label) for label in labels.dropna().unique()}
    return labels.map(originals).astype("str")
