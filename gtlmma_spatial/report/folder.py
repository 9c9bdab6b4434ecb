"""Everything that a run writes."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from .._support.files import staged
from .._support.types import PathLike, Progress
from ..forecasting import Forecast
from ..io.writing import write_csv, write_geopackage, write_record
from ..results.base import Results, Rolling
from ..sections import Transfer


def inputs_of(result: Results) -> list[Path]:
    """The files that the run read."""
    return [*result.panel.inputs, *map(Path, result.options["sources"])]


def fill(
    folder: Path, result: Results, report: bool, progress: Progress | None = None, jobs: int = 1
) -> None:
    """Write every file but run.json."""
    tables = ["predictions", "weights", "scores", "diagnostics"]
    tables += ["horizons", "growth"] * isinstance(result, Rolling)
    tables += ["params"] * bool(isinstance(result, Transfer) and len(result.params))
    paths = [folder / f"{name}.csv" for name in tables]
    with ThreadPoolExecutor(1) as thread:  # Arrow and GDAL both write without the interpreter
        written = thread.map(write_csv, map(partial(getattr, result), tables), paths)
        if isinstance(result, Forecast) and result.panel.shapes is not None:
            write_geopackage(result.predictions, result.panel.shapes, folder / "predictions.gpkg")
        list(written)
    if report:  # matplotlib takes a while to import
        from .figures import write_figures
        from .page import render

        write_figures(result, folder, progress, jobs)
        (folder / "report.html").write_text(render(result), encoding="utf-8")


def write_results(
    result: Results,
    folder: PathLike,
    *,
    report: bool = True,
    progress: Progress | None = None,
    jobs: int = 1,
) -> list[Path]:
    """Write a backtest, forecast or transfer into `folder`, and return the files' paths.

    The files appear together or not at all, and never replace an input. Without `report`
    there are only the tables and run.json. `progress` and `jobs` are as for `backtest`.
    """
    panel, inputs = result.panel, inputs_of(result)
    columns = {name: getattr(panel, name) for name in ("y", "x", "id", "region", "time", "regions")}
    span = {"start": panel.periods[0], "end": panel.periods[-1]} if panel.time else {}
    options = {"command": type(result).__name__.lower(), **columns, **span, **result.options}
    with staged(folder, protect=inputs) as scratch:
        fill(scratch, result, report, progress, jobs)
        write_record(scratch, options, inputs, result.notes)
        return [Path(folder, file.name) for file in sorted(scratch.iterdir())]
