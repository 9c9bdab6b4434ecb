"""The paper's application: monthly house prices of three Californian metros in HouseTS."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._support.text import Summary, as_names, check_choice, check_count, escape_latex
from .._support.types import PathLike, Progress
from ..data.panel import Panel
from ..datasets.simulated import COVARIATES
from ..errors import InputError
from ..forecasting import Backtest, backtest
from ..io import read_panel
from ..io.open.archives import explain_read_errors, list_members
from .experiment import Experiment

METHODS = ("gtlmma-mle", "gtlmma-2sls", "transar", "k-transar", "target-sar")
# The paper's mean squared prediction errors by metro, in the order of METHODS.
PUBLISHED = {
    "SD": (0.8089, 1.0250, 1.0088, 0.8273, 1.0350),
    "LA": (0.6703, 0.7259, 0.8331, 0.8403, 0.9093),
    "SF": (0.9493, 0.9875, 1.0433, 1.0606, 0.9839),
}
_ZIP_COUNTS = {"SD": 95, "LA": 360, "SF": 166}


class _Download(NamedTuple):
    """A file that the user must fetch: the names it may have in data/, and how to get it."""

    patterns: tuple[str, ...]
    advice: str


_TABLE_DOWNLOAD = _Download(
    ("HouseTS.csv", "archive.zip", "housets*.zip"),
    "Download HouseTS from https://www.kaggle.com/datasets/shengkunwang/housets-dataset and "
    "save it as data/HouseTS.csv, or leave it zipped as data/archive.zip.",
)
_SHAPES_DOWNLOAD = _Download(
    ("cb_2020_us_zcta520_500k.zip", "*zcta*.zip"),
    "Download the 2020 ZIP Code Tabulation Areas from https://www.census.gov/geographies/"
    "mapping-files/time-series/geo/cartographic-boundary.2020.html and save the zip as "
    "data/cb_2020_us_zcta520_500k.zip, or pass --shapes.",
)


def _find_file(path: PathLike | None, patterns: Iterable[str]) -> Path | None:
    """Return `path` if it is a file, or without one the first match in data/ of the `patterns`."""
    if path:
        return Path(path) if Path(path).is_file() else None
    for pattern in patterns:
        for match in sorted(Path("data").glob(pattern)):
            if match.is_file():
                return match
    return None


def _locate_inputs(table: PathLike | None, shapes: PathLike | None) -> list[Path]:
    """Return the paths of the HouseTS table and of its shapes, or say how to get those missing."""
    files = []
    advice = []
    for path, download in ((table, _TABLE_DOWNLOAD), (shapes, _SHAPES_DOWNLOAD)):
        file = _find_file(path, download.patterns)
        if file:
            files.append(file)
        elif path:
            advice.append(f"{path} does not exist. {download.advice}")
        else:
            advice.append(download.advice)
    if advice:
        raise InputError("\n".join(["The application needs files that are not here.", *advice]))
    return files


def _read_housets(
    table: PathLike | None, shapes: PathLike | None, zeros: str, **selection: Any
) -> Panel:
    """Read HouseTS, zipped or not. The arguments are `housets`'s; `selection` is `read_panel`'s."""
    table_file, shapes_file = _locate_inputs(table, shapes)
    with explain_read_errors(table_file):
        names = list_members(table_file) if table_file.suffix.lower() == ".zip" else []
    member = next((name for name in names if Path(name).name.lower() == "housets.csv"), None)
    na_values = ["0"] if zeros == "missing" else []
    return read_panel(
        table_file, shapes_file, x=list(COVARIATES), sheet=member, na_values=na_values, **selection
    )


def _format_cell(cell: Any) -> str:
    """Write an error to the paper's four decimals, a gap as nothing, and text as it is."""
    if isinstance(cell, str):
        return cell
    return "" if pd.isna(cell) else f"{cell:.4f}"


def _write_latex_row(cells: Iterable[Any]) -> str:
    return " & ".join(escape_latex(_format_cell(cell)) for cell in cells) + r" \\"


def _write_latex_table(table: pd.DataFrame, caption: str) -> str:
    """Write a floating LaTeX table of two columns of labels followed by columns of errors."""
    alignment = "ll" + "r" * (len(table.columns) - 2)
    lines = [
        r"\begin{table}",
        r"\centering\small",
        rf"\caption{{{escape_latex(caption)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        _write_latex_row(table.columns),
        r"\hline",
        *map(_write_latex_row, table.to_numpy()),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _count_zips(panel: Panel, metro: str) -> int:
    """Count a metro's ZIPs in the file, with those that were dropped for want of a shape."""
    dropped = sum(
        len(note.ids) for note in panel.notes if note.kind == "no-shape" and note.region == metro
    )
    return panel.rows_of(metro)[panel.id].nunique() + dropped


def _describe_provenance(panel: Panel) -> str:
    """Say what the figures of this run rest on. Only the published sizes can be checked."""
    if any(note.kind == "simulated" for note in panel.notes):
        return "This run uses simulated data, so its figures are not HouseTS results."
    text = f"This run uses {panel.inputs[0].name if panel.inputs else 'the panel given'}."
    metros = set(panel.regions) & set(_ZIP_COUNTS)
    if any(_count_zips(panel, metro) != _ZIP_COUNTS[metro] for metro in metros):
        return (
            f"{text} Its metros do not have HouseTS's numbers of ZIPs, so its figures are not "
            "HouseTS results."
        )
    return f"{text} Its figures are HouseTS results only if that is the Kaggle file."


def _compare_with_published(run: Backtest, methods: list[str]) -> pd.DataFrame:
    """Tabulate each target's errors under the `methods`, over the paper's where it has any."""
    errors = run.scores.set_index(["target", "method"])["mspe"]
    rows = []
    for target in run.targets:
        rows.append([target, "this run", *errors[target][methods]])
        if target in PUBLISHED:  # the paper has no figure for the naive rule, which comes last
            rows.append([target, "published", *PUBLISHED[target], float("nan")])
    return pd.DataFrame(rows, columns=["target", "figures", *methods])


def _list_assumptions(transform: str, zeros: str) -> list[str]:
    """List what the paper leaves open and a run assumes, given these options of `housets`."""
    scaling = {
        "zscore": "y and x are standardised per metro by the training month",
        "log": "y is logged",
        "none": "Nothing is rescaled",
    }
    return [
        f"{scaling[transform]}, and the errors are on that scale (--transform).",
        f"Zeros in the file count as {zeros} (--zeros).",
        "Each model has an intercept, and the 5 neighbours are the nearest by centroid.",
        "An unstable 2SLS or TranSAR fit is replaced by MLE; run.json lists each.",
        "TranSAR follows its preprint, with 10-fold cross-validation.",
    ]


def housets(
    table: PathLike | Panel | None = None,
    shapes: PathLike | None = None,
    *,
    year: int = 2023,
    regions: Iterable[str] = tuple(PUBLISHED),
    transform: str = "zscore",
    zeros: str = "values",
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Experiment:
    """Run the paper's application, and set the errors beside the published ones.

    Parameters
    ----------
    table, shapes : paths, optional
        HouseTS as downloaded and the Census ZCTA zip; by default they are looked for in data/.
        A Panel in place of `table` needs no `shapes`, and is taken as it is.
    year : int
        Each month from February on is predicted from the one before.
    regions : list of str
        The metros to predict, which are also each other's sources.
    transform : {"zscore", "log", "none"}
        The scale on which models are fitted and errors are measured.
    zeros : {"values", "missing"}
        HouseTS writes a missing value as 0. The paper keeps every ZIP, so takes them as values.
    seed, jobs, progress
        As for `backtest`.

    Returns
    -------
    Experiment
        Its table "housets" has the errors, and its `backtest` the run behind them.

    Examples
    --------
    A simulated panel stands in for the download here.

    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD", "LA"], units=30, periods=2)
    >>> experiment = gs.reproduce.housets(panel, regions=["SD", "LA"])
    >>> list(experiment.tables["housets"]["figures"])
    ['this run', 'published', 'this run', 'published']
    """
    check_choice("transform", transform, ("zscore", "log", "none"))
    check_choice("zeros", zeros, ("values", "missing"))
    check_count("year", year, 1900)
    selection: dict[str, Any] = {"regions": as_names(regions), "start": year, "end": year}
    if isinstance(table, Panel):
        panel = table.select(**selection)
    else:
        panel = _read_housets(table, shapes, zeros, **selection)
    methods = [*METHODS, "last-value"]
    run = backtest(
        panel,
        methods=methods,
        targets=selection["regions"],
        transform=transform,
        lags=0,
        window=1,
        engine="spreg",
        seed=seed,
        jobs=jobs,
        progress=progress,
    )

    comparison = _compare_with_published(run, methods)
    caption = (
        f"MSPE of {run.scores['periods'].max()} one-month forecasts in {year}, conditional on the "
        f"predicted month's covariates. {_describe_provenance(panel)} The published figures are "
        "for SD, LA and SF in 2023, and have not been checked against this code."
    )
    cells = comparison.set_index(["target", "figures"]).map(_format_cell)
    assumptions = _list_assumptions(transform, zeros)
    bullets = "\n".join(f"- {assumption}" for assumption in assumptions)
    footnote = f"What the paper leaves open, and this run assumes:\n{bullets}"
    options = {
        "command": "reproduce housets",
        "year": year,
        "zeros": zeros,
        "assumptions": assumptions,
        **run.options,
        "caption": caption,
    }
    return Experiment(
        tables={"housets": comparison},
        options=options,
        _summary=Summary.from_parts("The paper's application", [caption, cells, footnote]),
        _texts={"housets.tex": _write_latex_table(comparison, caption)},
        backtest=run,
    )
