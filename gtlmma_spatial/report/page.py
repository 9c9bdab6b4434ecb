"""report.html: one page that needs no network and no other file."""

from typing import Any

import jinja2
import numpy as np
import pandas as pd

from .._support.notes import by_kind
from .._support.text import number
from .._version import __version__
from ..data.results import Results
from ..plots.views import Snapshot, caveat, mean_weights, weights_by_time
from ..sections import Transfer
from . import drawings
from .answer import answer, lead_method

_MOST_NOTES = 25


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return number(float(value)) if isinstance(value, float | np.floating) else str(value)


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    frame = frame.dropna(axis=1, how="all")
    return {
        "head": list(frame.columns),
        "rows": [list(map(_cell, row)) for row in frame.itertuples(index=False)],
    }


def _scores(result: Results, target: str) -> pd.DataFrame:
    scores = result.all_scores
    scores = scores[scores["target"] == target].sort_values("mspe")
    table = scores.filter(["method", "mspe", "rmse", "mape", "n", "coverage", "dm_p"])
    if "coverage" in table:
        table["coverage"] = table["coverage"].map("{:.1%}".format, na_action="ignore")
    return table.rename(columns={"mape": "mape, %", "dm_p": "Diebold-Mariano p"})


def _diagnostics(result: Results, target: str) -> pd.DataFrame:
    rows = result.diagnostics
    if isinstance(result, Transfer):
        return rows[rows["target"] == target].drop(columns="target")
    fits = rows[rows["region"] == target].groupby("estimator", sort=False)
    medians = {
        "n": "rows",
        "rho": "rho",
        "morans_i": "residual Moran's I",
        "first_stage_f": "first-stage F",
    }
    counts = {"refitted": "refitted by MLE", "at_bound": "rho at its bound"}
    medians, counts = ({k: v for k, v in names.items() if k in rows} for names in (medians, counts))
    parts = [fits.size().rename("fits"), fits[list(medians)].median(), fits[list(counts)].sum()]
    return pd.concat(parts, axis=1).rename(columns=medians | counts).reset_index()


def _notes(result: Results, region: set[str | None]) -> list[dict[str, Any]]:
    groups = by_kind(note for note in result.notes if note.region in region)
    return [
        {"kind": kind, "count": len(notes), "shown": [str(note) for note in notes[:_MOST_NOTES]]}
        for kind, notes in groups.items()
    ]


def render(result: Results) -> str:
    """The page."""
    method = lead_method(result)
    targets: list[dict[str, Any]] = []
    weighted = method in set(result.weights["method"])
    means = mean_weights(result, method) if weighted else None
    for name in result.targets:
        mapped = result.panel.shapes is not None
        targets.append(
            {
                "name": name,
                "answer": answer(result, name, None if means is None else means.loc[name]),
                "maps": drawings.maps(Snapshot.of(result, name, method)) if mapped else None,
                "chart": drawings.weight_chart(weights_by_time(result, name, method))
                if weighted
                else None,
                "scores": _table(_scores(result, name)),
                "diagnostics": _table(_diagnostics(result, name)),
                "notes": _notes(result, {name}),
            }
        )
    settings = {"x": result.panel.x, **result.options}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=f"{type(result).__name__} of {result.panel.y}",
        caption=result.caption(),
        caveat=caveat(result),
        method=method,
        level=result.options.get("level"),
        targets=targets,
        overview=list(dict.fromkeys(cell for target in targets for cell in target["answer"].cells)),
        notes=_notes(result, {None, *(note.region for note in result.notes)} - set(result.targets)),
        left_out=[str(note) for note in result.notes if note.kind == "target-left-out"],
        settings={
            k: ", ".join(v) if isinstance(v, tuple | list) else v for k, v in settings.items()
        },
        version=__version__,
    )
