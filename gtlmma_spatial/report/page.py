"""report.html: one page that needs no network and no other file."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from .._support.text import number, percent
from .._version import __version__
from ..forecasting import Forecast
from ..plots.views import Snapshot, caveat, mean_weights, reading_of
from ..results.base import Results
from ..sections import Transfer
from ..summaries.reading import lead_method
from ..summaries.sentences import describe_covariate_gain, judge_accuracy
from . import script_data, svg_maps
from .doubts import doubts
from .regions import regions
from .verdicts import Borrowing, transferred

_MOST_ROWS = 40
_FEW = 8  # regions that a reader takes in one by one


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


def _scores(result: Results, scores: pd.DataFrame) -> pd.DataFrame:
    scores = scores.sort_values("mspe")
    if isinstance(result, Transfer):
        shown = ["method", "mspe", "rmse", "mape", "n", "coverage"]
        return scores.filter(shown).rename(columns={"mape": "mape, %"})
    columns = {
        "typical error": scores["rmse_log"].map(percent, na_action="ignore"),
        f"in {result.panel.y}": scores["rmse"],
        "inside their range": scores["coverage"].map("{:.0%}".format, na_action="ignore"),
        "p against own model": scores["dm_p"].map(
            lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}", na_action="ignore"
        ),
    }
    return pd.DataFrame(
        {"method": scores["method"], **columns, "predictions": scores["n"].map("{:,}".format)}
    )


def _diagnostics(result: Results, rows: pd.DataFrame) -> pd.DataFrame:
    if isinstance(result, Transfer):
        return rows.drop(columns="target").nlargest(_MOST_ROWS, "weight")
    fits = rows.groupby("estimator", sort=False)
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


def _transfer(result: Transfer, method: str, means: pd.DataFrame) -> list[dict[str, Any]]:
    mapped, rows = result.panel.shapes is not None, result.predictions
    rows = rows[rows["observed"].isna() & (rows["method"] == method)]
    shown = ["id", *["time"] * (rows["time"].nunique() > 1), "predicted", "lower", "upper"]
    lacking = dict(list(rows[shown].groupby(rows["target"])))
    return [
        {
            "name": name,
            "borrowing": transferred(result, name, means.loc[name]),
            "maps": svg_maps.maps(Snapshot.of(result, name, method), result.panel)
            if mapped
            else None,
            "lacking": _table(lacking[name][:_MOST_ROWS]) if name in lacking else None,
            "more": max(len(lacking.get(name, ())) - _MOST_ROWS, 0),
        }
        for name in result.targets
    ]


def _rolling(result: Results, method: str, means: pd.DataFrame | None) -> dict[str, Any]:
    reading, ahead = reading_of(result, method), isinstance(result, Forecast)
    targets, borrowing = regions(reading), Borrowing(reading)
    for target in targets:
        target["borrowing"] = borrowing.answer(
            target["name"], None if means is None else means.loc[target["name"]]
        )
    last = result.predictions["time"].max()
    shared = {
        "ahead": ahead,
        "relative": reading.in_percent,
        "level": reading.level_label,
        "ramp": script_data.ramp(ahead),
    }
    return shared | {
        "targets": targets,
        "shared": shared,
        "overview": script_data.overview(reading) if ahead and len(targets) > _FEW else None,
        "many": len(targets) > _FEW,
        "trust": judge_accuracy(reading),
        "covariates": describe_covariate_gain(reading),
        "beaten": reading.beaten_targets,
        "unscored": reading.untested_targets,
        "until": reading.format_date(last),
        "since": reading.format_date(result.predictions["time"].min()),
        "span": reading.format_duration(result.options["horizon"]),
        "unit": reading.format_duration(2)[2:],
    }


def _first(result: Results) -> int:
    """The place of the region that the page opens on: of many, the one with the most units."""
    sizes = result.predictions.groupby("target")["id"].nunique().reindex(result.targets)
    return int(sizes.argmax()) if len(sizes) > _FEW else 0


def render(result: Results) -> str:
    """The page."""
    method = lead_method(result.methods, getattr(result, "naive", ()))
    means = mean_weights(result, method) if method in set(result.weights["method"]) else None
    if isinstance(result, Transfer):
        assert means is not None
        template, content = (
            "transfer.html",
            dict[str, Any](targets=_transfer(result, method, means)),
        )
    else:
        template, content = "rolling.html", _rolling(result, method, means)
    key = "target" if isinstance(result, Transfer) else "region"
    scores, fits = result.all_scores.groupby("target"), result.diagnostics.groupby(key)
    for target in content["targets"]:
        name, weights = target["name"], []
        target["scores"] = (
            _table(_scores(result, scores.get_group(name))) if name in scores.groups else None
        )
        target["diagnostics"] = _table(_diagnostics(result, fits.get_group(name)))
        if means is not None:
            ranked = means.loc[name].dropna().sort_values(ascending=False)
            weights = list(ranked[(ranked >= 0.005) | (ranked.index == name)].round(4).items())
        target["weights"] = weights
    grave, routine = doubts(result.notes)
    settings = {"x": result.panel.x, **result.options, "targets": None}
    # The page gets forwarded, and the reader has no use for this machine's folders.
    settings["sources"] = [Path(path).name for path in result.options["sources"]]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    lenders = {
        "country": None if result.panel.shapes is None else svg_maps.by_region(result.panel.shapes),
        "regions": [[t["name"], t["weights"]] for t in content["targets"]],
        "first": _first(result),
    }
    return environment.get_template(template).render(
        content,
        title=f"{type(result).__name__} of {result.panel.y}",
        response=result.panel.y,
        caption=result.caption(),
        caveat=caveat(result),
        method=method,
        data=script_data.embedded(lenders | content.get("shared", {})),
        grave=grave,
        routine=routine,
        left_out=[note.region for note in result.notes if note.kind == "target-left-out"],
        settings={
            k: ", ".join(v) if isinstance(v, tuple | list) else v for k, v in settings.items()
        },
        version=__version__,
    )
