"""The paper's application: monthly house prices of three Californian metros in HouseTS."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.text import Summary, as_names, check_choice, check_count, latex_text
from .._support.types import PathLike, Progress
from ..data.panel import Panel
from ..datasets.simulated import COVARIATES
from ..errors import InputError
from ..forecasting import backtest
from ..io import read_panel
from ..io.open.archives import members, reading
from .experiment import Experiment

METHODS = ("gtlmma-mle", "gtlmma-2sls", "transar", "k-transar", "target-sar")
PUBLISHED = {
    "SD": (0.8089, 1.0250, 1.0088, 0.8273, 1.0350),
    "LA": (0.6703, 0.7259, 0.8331, 0.8403, 0.9093),
    "SF": (0.9493, 0.9875, 1.0433, 1.0606, 0.9839),
}
_ZIPS = {"SD": 95, "LA": 360, "SF": 166}
_DOWNLOADS = {
    "panel": (
        ("HouseTS.csv", "archive.zip", "housets*.zip"),
        "Download HouseTS from https://www.kaggle.com/datasets/shengkunwang/housets-dataset and "
        "save it as data/HouseTS.csv, or leave it zipped as data/archive.zip.",
    ),
    "shapes": (
        ("cb_2020_us_zcta520_500k.zip", "*zcta*.zip"),
        "Download the 2020 ZIP Code Tabulation Areas from https://www.census.gov/geographies/"
        "mapping-files/time-series/geo/cartographic-boundary.2020.html and save the zip as "
        "data/cb_2020_us_zcta520_500k.zip, or pass --shapes.",
    ),
}


def _locate(**given: Any) -> list[Path]:
    found, advice = [], []
    for what, path in given.items():
        patterns, text = _DOWNLOADS[what]
        options = (
            [Path(path)]
            if path
            else [p for pattern in patterns for p in sorted(Path("data").glob(pattern))]
        )
        found += [option for option in options if option.is_file()][:1]
        if not any(option.is_file() for option in options):
            advice.append(f"{path} does not exist. {text}" if path else text)
    if advice:
        raise InputError("\n".join(["The application needs files that are not here.", *advice]))
    return found


def _read(table: PathLike | None, shapes: PathLike | None, zeros: str, **selection: Any) -> Panel:
    path, geography = _locate(panel=table, shapes=shapes)
    with reading(path):
        names = members(path) if path.suffix.lower() == ".zip" else []
    member = next((name for name in names if Path(name).name.lower() == "housets.csv"), None)
    missing = ["0"] * (zeros == "missing")
    return read_panel(
        path, geography, x=list(COVARIATES), sheet=member, na_values=missing, **selection
    )


def _latex(table: pd.DataFrame, caption: str) -> str:
    def line(cells: Iterable[Any]) -> str:
        texts = (
            latex_text(c) if isinstance(c, str) else "" if pd.isna(c) else f"{c:.4f}" for c in cells
        )
        return " & ".join(texts) + r" \\"

    head = [r"\begin{table}", r"\centering\small", rf"\caption{{{latex_text(caption)}}}"]
    head += [
        rf"\begin{{tabular}}{{ll{'r' * (table.shape[1] - 2)}}}",
        r"\hline",
        line(table.columns),
        r"\hline",
    ]
    return "\n".join(
        [*head, *map(line, table.to_numpy()), r"\hline", r"\end{tabular}", r"\end{table}", ""]
    )


def _provenance(panel: Panel) -> str:
    """What the figures of this run rest on. Only the published sizes can be checked."""
    if any(note.kind == "simulated" for note in panel.notes):
        return "This run uses simulated data, so its figures are not HouseTS results."
    text = f"This run uses {panel.inputs[0].name if panel.inputs else 'the panel given'}."
    for name in set(panel.regions) & set(_ZIPS):
        dropped = sum(
            len(note.ids) for note in panel.notes if (note.kind, note.region) == ("no-shape", name)
        )
        if panel.rows_of(name)[panel.id].nunique() + dropped != _ZIPS[name]:
            return (
                f"{text} Its metros do not have HouseTS's numbers of ZIPs, so its figures are not "
                "HouseTS results."
            )
    return f"{text} Its figures are HouseTS results only if that is the Kaggle file."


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
    transform : {"zscore", "log", "none"}
    zeros : {"values", "missing"}
        HouseTS writes a missing value as 0. The paper keeps every ZIP, so takes them as values.
    """
    check_choice("transform", transform, ("zscore", "log", "none"))
    check_choice("zeros", zeros, ("values", "missing"))
    check_count("year", year, 1900)
    selection: dict[str, Any] = {"regions": as_names(regions), "start": year, "end": year}
    panel = (
        table.select(**selection)
        if isinstance(table, Panel)
        else _read(table, shapes, zeros, **selection)
    )
    methods = [*METHODS, "last-value"]
    protocol: dict[str, Any] = {
        "transform": transform,
        "lags": 0,
        "window": 1,
        "engine": "spreg",
        "seed": seed,
    }
    run = backtest(
        panel,
        methods=methods,
        targets=selection["regions"],
        jobs=jobs,
        progress=progress,
        **protocol,
    )

    ours, rows = run.scores.set_index(["target", "method"])["mspe"], []
    for target in run.targets:
        rows.append([target, "this run", *ours[target][methods]])
        rows += (
            [[target, "published", *PUBLISHED[target], float("nan")]] if target in PUBLISHED else []
        )
    comparison = pd.DataFrame(rows, columns=["target", "figures", *methods])
    scaling = {
        "zscore": "y and x are standardised per metro by the training month",
        "log": "y is logged",
    }
    assumptions = [
        f"{scaling.get(transform, 'Nothing is rescaled')}, and the errors are on that scale "
        "(--transform).",
        f"Zeros in the file count as {zeros} (--zeros).",
        "Each model has an intercept, and the 5 neighbours are the nearest by centroid.",
        "An unstable 2SLS or TranSAR fit is replaced by MLE; run.json lists each.",
        "TranSAR follows its preprint, with 10-fold cross-validation.",
    ]
    caption = (
        f"MSPE of {run.scores['periods'].max()} one-month forecasts in {year}, conditional on the "
        f"predicted month's covariates. {_provenance(panel)} The published figures are for SD, LA "
        "and SF in 2023, and have not been checked against this code."
    )
    shown = comparison.set_index(["target", "figures"]).map(
        lambda v: "" if pd.isna(v) else f"{v:.4f}"
    )
    listed = "\n".join(
        ["What the paper leaves open, and this run assumes:", *(f"- {a}" for a in assumptions)]
    )
    options = {
        "command": "reproduce housets",
        "year": year,
        "zeros": zeros,
        "assumptions": assumptions,
    }
    return Experiment(
        {"housets": comparison},
        options | dict(run.options) | {"caption": caption},
        Summary.of("The paper's application", [caption, shown, listed]),
        _texts={"housets.tex": _latex(comparison, caption)},
        backtest=run,
    )
