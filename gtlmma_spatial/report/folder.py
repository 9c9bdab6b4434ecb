"""Writing a run's folder: its tables, figures, page and record."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from .._support.files import stage_files
from .._support.types import PathLike, Progress
from ..errors import InputError
from ..forecasting import Backtest, Forecast
from ..io.previous import write_history
from ..io.writing import write_csv, write_geopackage, write_record
from ..results.base import ForecastingResults, Results
from ..sections import Transfer
from ..summaries.rollups import describe_assumption


def write_results(
    result: Results,
    folder: PathLike,
    *,
    report: bool = True,
    progress: Progress | None = None,
    jobs: int = 1,
    xlsx: bool = False,
) -> list[Path]:
    """Write a run's tables, figures and HTML report into a folder.

    The files appear together or not at all, and never replace an input.

    Parameters
    ----------
    result : Backtest, Forecast or Transfer
    folder : str or Path
        It is made if it does not exist.
    report : bool
        If False, write only the tables and run.json.
    progress : callable, optional
        Told of the drawing's progress, as for `backtest`.
    jobs : int
        The number of processes that may draw figures.
    xlsx : bool
        Whether to write a forecast as a workbook too, outlook.xlsx.

    Returns
    -------
    list of Path
        The files written, sorted by name.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import tempfile
    >>> result = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     files = gs.write_results(result, folder, report=False)
    >>> "predictions.csv" in [file.name for file in files]
    True
    """
    if xlsx and not isinstance(result, Forecast):
        raise InputError("Only a forecast has a workbook. Leave out xlsx.")
    inputs = list_inputs(result)
    options = _collect_options(result)
    with stage_files(folder, protect=inputs) as scratch:
        write_outputs(scratch, result, report, progress, jobs)
        if xlsx and isinstance(result, Forecast):
            from .workbook import write_workbook  # openpyxl takes a while to load

            write_workbook(result, scratch / "outlook.xlsx")
        write_record(scratch, options, inputs, result.notes)
        return [Path(folder, file.name) for file in sorted(scratch.iterdir())]


def list_inputs(result: Results) -> list[Path]:
    """List the files that a run read: the panel's, the sources' estimates, sizes and scenarios."""
    inputs = [*result.panel.inputs, *map(Path, result.options["sources"])]
    if isinstance(result, Backtest | Forecast) and result.plan.sizes and result.plan.sizes.file:
        inputs.append(result.plan.sizes.file)
    if isinstance(result, Forecast):
        for forecast in (result, *result.scenarios.values()):
            inputs += forecast.assumption.files if forecast.assumption else ()
    return list(dict.fromkeys(inputs))


def write_outputs(
    folder: Path, result: Results, report: bool, progress: Progress | None = None, jobs: int = 1
) -> None:
    """Write every file but run.json straight into `folder`. The arguments are `write_results`'s."""
    _write_tables(folder, result)
    if isinstance(result, Forecast):
        _write_monthly_files(folder, result)
    if report:
        # Imported here, since matplotlib takes a while to load.
        from .figures import write_figures
        from .page import render

        write_figures(result, folder, progress, jobs)
        (folder / "report.html").write_text(render(result), encoding="utf-8")


def _write_tables(folder: Path, result: Results) -> None:
    """Write a result's tables as CSV files, and a forecast with shapes as a GeoPackage too."""
    names = ["predictions", "weights", "scores", "diagnostics"]
    if isinstance(result, ForecastingResults):
        names += ["horizons", "growth"]
    if isinstance(result, Backtest | Forecast):
        names += _list_rollup_tables(result)
    if isinstance(result, Transfer) and len(result.params):
        names.append("params")
    tables = map(partial(getattr, result), names)
    paths = [folder / f"{name}.csv" for name in names]
    with ThreadPoolExecutor(1) as thread:  # Arrow and GDAL both write without the interpreter
        pending = thread.map(write_csv, tables, paths)
        if isinstance(result, Forecast) and result.panel.shapes is not None:
            write_geopackage(result.predictions, result.panel.shapes, folder / "predictions.gpkg")
        list(pending)  # waits for the thread, and raises any error from it


def _write_monthly_files(folder: Path, result: Forecast) -> None:
    """Write what changed since the previous forecast, and the data that the next will look at."""
    write_history(result.panel, result.targets, folder)
    if revisions := result.since_previous:
        write_csv(revisions.table, folder / "revisions.csv")
        if revisions.restated is not None:
            write_csv(revisions.restated, folder / "restated.csv")


def _list_rollup_tables(result: Backtest | Forecast) -> list[str]:
    """Name the tables of roll-ups, sizes and scenarios that a result has."""
    names = ["rollups", "rollup_scores" if isinstance(result, Backtest) else "yearly_changes"]
    if result.sized_scores is not None:
        names.append("sized_scores")
    if isinstance(result, Forecast) and result.scenarios:
        names += ["scenario_rollups", "scenario_predictions"]
    return names


def _collect_options(result: Results) -> dict[str, Any]:
    """Collect what run.json records of a run: its command, columns, dates and options."""
    panel = result.panel
    options: dict[str, Any] = {"command": type(result).__name__.lower()}
    for name in ("y", "x", "id", "region", "time", "regions"):
        options[name] = getattr(panel, name)
    if panel.time:
        options["start"] = panel.periods[0]
        options["end"] = panel.periods[-1]
    if isinstance(result, Forecast) and result.scenarios:
        scenarios = result.scenarios.items()
        options["scenarios"] = {name: describe_assumption(each) for name, each in scenarios}
    return {**options, **result.options}
