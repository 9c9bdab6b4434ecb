"""report.html: one page that needs no network and no other file.

The functions here gather the variables of the Jinja templates. A *section* is the dictionary of
one target region. `weights` are the mean averaging weights of the page's method, targets by
candidates, or None if that method does not average.
"""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from .._version import __version__
from ..forecasting import Forecast
from ..plots.views import compute_mean_weights, describe_caveats, read_run, take_snapshot
from ..results.base import Results
from ..sections import Transfer
from ..summaries.reading import NEGLIGIBLE_WEIGHT, choose_lead_method
from ..summaries.sentences import describe_covariate_gain, judge_accuracy
from . import svg_maps, tables
from .note_groups import group_notes
from .regions import build_region_sections
from .script_data import embed_json, sample_diverging_colours
from .verdicts import RollingJudge, judge_cross_section

_FEW_REGIONS = 8  # as many as a reader takes in one by one


def render(result: Results) -> str:
    """Render a backtest, forecast or transfer as the text of an HTML page."""
    method = choose_lead_method(result.methods, getattr(result, "naive", ()))
    weights = None
    if method in set(result.weights["method"]):
        weights = compute_mean_weights(result, method)

    content: dict[str, Any]
    if isinstance(result, Transfer):
        assert weights is not None
        template = "transfer.html"
        content = {"targets": _build_transfer_sections(result, method, weights)}
    else:
        template = "rolling.html"
        content = _build_rolling_content(result, method, weights)
    _add_tables(content["targets"], result)

    script_data = _collect_weight_data(result, weights) | content.get("shared", {})
    grave, routine = group_notes(result.notes)
    return _load_template(template).render(
        content,
        title=f"{type(result).__name__} of {result.panel.y_heading}",
        response=result.panel.y_heading,
        caption=result.caption(),
        caveat=describe_caveats(result),
        method=method,
        data=embed_json(script_data),
        grave=grave,
        routine=routine,
        left_out=[note.region for note in result.notes if note.kind == "target-left-out"],
        settings=_format_settings(result),
        has_built_in_places=any(note.kind == "placed" for note in result.panel.notes),
        version=__version__,
    )


def _load_template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def _build_transfer_sections(
    result: Transfer, method: str, weights: pd.DataFrame
) -> list[dict[str, Any]]:
    """Build each target's verdict, its maps, and its table of the rows that lack a response."""
    predictions = result.predictions
    unobserved = predictions[predictions["observed"].isna() & (predictions["method"] == method)]
    columns = ["id", "time", "predicted", "lower", "upper"]
    if unobserved["time"].nunique() <= 1:
        columns.remove("time")

    sections = []
    for target in result.targets:
        rows = unobserved.loc[unobserved["target"] == target, columns]
        maps = None
        if result.panel.shapes is not None:
            maps = svg_maps.map_snapshot(take_snapshot(result, target, method), result.panel)
        sections.append(
            {
                "name": target,
                "borrowing": judge_cross_section(result, target, weights.loc[target]),
                "maps": maps,
                "lacking": tables.format_table(rows[: tables.MOST_ROWS]) if len(rows) else None,
                "more": max(len(rows) - tables.MOST_ROWS, 0),
            }
        )
    return sections


def _build_rolling_content(
    result: Results, method: str, weights: pd.DataFrame | None
) -> dict[str, Any]:
    """Gather the variables of rolling.html, the page of a backtest or forecast."""
    reader = read_run(result, method)
    is_forecast = isinstance(result, Forecast)
    sections = build_region_sections(reader)
    judge = RollingJudge(reader)
    for section in sections:
        target = section["name"]
        target_weights = None if weights is None else weights.loc[target]
        section["borrowing"] = judge.judge(target, target_weights)

    colours = sample_diverging_colours(is_forecast)
    has_many_regions = len(sections) > _FEW_REGIONS
    overview = None
    if is_forecast and has_many_regions and reader.in_percent and result.panel.shapes is not None:
        overview = svg_maps.map_changes(result.panel, reader.compute_unit_changes(), colours)

    shared_with_script = {
        "ahead": is_forecast,
        "relative": reader.in_percent,
        "level": reader.level_label,
        "ramp": colours,
    }
    return shared_with_script | {
        "targets": sections,
        "shared": shared_with_script,
        "overview": overview,
        "many": has_many_regions,
        "trust": judge_accuracy(reader),
        "covariates": describe_covariate_gain(reader),
        "beaten": reader.beaten_targets,
        "unscored": reader.untested_targets,
        "until": reader.format_date(result.predictions["time"].max()),
        "since": reader.format_date(result.predictions["time"].min()),
        "span": reader.format_duration(reader.horizon),
        "unit": reader.period_noun,
    }


def _add_tables(sections: list[dict[str, Any]], result: Results) -> None:
    """Add to each target's section, in place, its tables of scores and of diagnostics."""
    is_transfer = isinstance(result, Transfer)
    scores_by_target = result.all_scores.groupby("target")
    diagnostics_by_target = result.diagnostics.groupby("target" if is_transfer else "region")
    tabulate_diagnostics = tables.tabulate_candidates if is_transfer else tables.summarise_fits
    for section in sections:
        target = section["name"]
        diagnostics = tabulate_diagnostics(diagnostics_by_target.get_group(target))
        section["diagnostics"] = tables.format_table(diagnostics)
        section["scores"] = None
        if target in scores_by_target.groups:
            scores = scores_by_target.get_group(target)
            if is_transfer:
                scores = tables.tabulate_transfer_scores(scores)
            else:
                horizon = 1 if isinstance(result, Forecast) else result.options["horizon"]
                level = result.options["level"]
                scores = tables.tabulate_rolling_scores(scores, result.panel.y, horizon, level)
            section["scores"] = tables.format_table(scores)


def _collect_weight_data(result: Results, weights: pd.DataFrame | None) -> dict[str, Any]:
    """Collect what the page's script needs to show whom each target borrowed from."""
    shapes = result.panel.shapes
    return {
        "country": None if shapes is None else svg_maps.map_regions(shapes),
        "regions": [[target, _rank_candidates(weights, target)] for target in result.targets],
        "first": _choose_opening_target(result),
    }


def _rank_candidates(weights: pd.DataFrame | None, target: str) -> list[tuple[str, float]]:
    """List the names and weights of a target's own fit and of the sources it uses, by weight."""
    if weights is None:
        return []
    ranked = weights.loc[target].dropna().sort_values(ascending=False)
    is_shown = (ranked >= NEGLIGIBLE_WEIGHT) | (ranked.index == target)
    return list(ranked[is_shown].round(4).items())


def _choose_opening_target(result: Results) -> int:
    """Return the position of the target that the page opens on: of many, that with most units."""
    if len(result.targets) <= _FEW_REGIONS:
        return 0
    unit_counts = result.predictions.groupby("target")["id"].nunique()
    return int(unit_counts.reindex(result.targets).argmax())


def _format_settings(result: Results) -> dict[str, Any]:
    """Give the run's options for the foot of the page, with each list joined into one text."""
    settings = {"x": result.panel.x, **result.options, "targets": None}
    # The page gets forwarded, and the reader has no use for this machine's folders.
    settings["sources"] = [Path(path).name for path in result.options["sources"]]
    return {
        name: ", ".join(value) if isinstance(value, tuple | list) else value
        for name, value in settings.items()
    }
