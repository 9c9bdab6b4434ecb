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
from ..plots.views import (
    compute_mean_weights,
    describe_caveats,
    read_run,
    select_target_shapes,
    take_snapshot,
)
from ..results.base import Results
from ..sections import Transfer
from ..summaries.reading import RunReader, choose_lead_method
from ..summaries.sentences import describe_covariate_gain, judge_accuracy
from . import outlook, script_data, svg_maps, tables
from .doubts import list_region_doubts, list_unit_doubts
from .lenders import collect_lenders
from .note_groups import group_notes
from .packing import convert_to_days, embed_json
from .regions import build_region_sections, compute_longest_step, name_error_unit
from .revisions import build_revisions_section
from .verdicts import RollingJudge, judge_cross_section

_FEW_REGIONS = 8  # as many as a reader takes in one by one


def render(result: Results) -> str:
    """Render a backtest, forecast or transfer as the text of an HTML page."""
    method = choose_lead_method(result.methods, getattr(result, "naive", ()))
    weights = None
    if method in set(result.weights["method"]):
        weights = compute_mean_weights(result, method)

    numbers = script_data.number_units(result)
    if isinstance(result, Transfer):
        assert weights is not None
        template = "transfer.html"
        content: dict[str, Any] = {
            "targets": _build_transfer_sections(result, method, weights, numbers)
        }
        data = _collect_transfer_data(result, method, numbers)
    else:
        template = "rolling.html"
        reader = read_run(result, method)
        dates = script_data.choose_dates(reader)
        content = _build_rolling_content(reader, weights, numbers)
        data = _collect_rolling_data(reader, dates, numbers)
        if isinstance(result, Forecast):
            readers = outlook.read_scenarios(reader)
            content["headlines"] = outlook.write_headlines(readers)
            outlook.add_outlook_data(data, readers, dates)
            if result.since_previous:
                content["revisions"] = build_revisions_section(result.since_previous)
    _add_tables(content["targets"], result)

    region_doubts = list_region_doubts(result.notes)
    for section in content["targets"]:
        section["doubts"] = [*section.get("cautions", ()), *region_doubts.get(section["name"], ())]
    data["unitDoubts"] = list_unit_doubts(result.notes, numbers)
    data["response"] = result.panel.y_heading
    data["level"] = f"{100 * result.options['level']:g}%"
    data["neverNegative"] = bool(result.panel.frame[result.panel.y].min() >= 0)

    grave, routine = group_notes(result.notes, result.panel.name_of)
    return _load_template(template).render(
        content,
        title=f"{type(result).__name__} of {result.panel.y_heading}",
        response=result.panel.y_heading,
        caption=result.caption(),
        caveat=describe_caveats(result),
        method=method,
        data=embed_json(data),
        level=data["level"],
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
    result: Transfer, method: str, weights: pd.DataFrame, numbers: pd.Series
) -> list[dict[str, Any]]:
    """Build each target's verdict, its maps, and its table of the rows that lack a response."""
    predictions = result.predictions
    unobserved = predictions[predictions["observed"].isna() & (predictions["method"] == method)]
    columns = ["id", "time", "predicted", "lower", "upper"]
    if unobserved["time"].nunique() <= 1:
        columns.remove("time")

    unobserved = unobserved.assign(id=unobserved["id"].astype(str).map(result.panel.name_of))

    sections = []
    for target in result.targets:
        rows = unobserved.loc[unobserved["target"] == target, columns]
        maps = None
        if result.panel.shapes is not None and len(select_target_shapes(result, target)):
            maps = svg_maps.map_snapshot(take_snapshot(result, target, method), numbers)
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


def _collect_transfer_data(result: Transfer, method: str, numbers: pd.Series) -> dict[str, Any]:
    """Collect what the scripts of a transfer's page draw."""
    predictions = result.predictions[result.predictions["method"] == method]
    by_target = predictions.groupby("target", observed=True)
    regions = []
    for target in result.targets:
        units = script_data.collect_transfer_dataset(result, by_target.get_group(target), numbers)
        regions.append({"name": target, "units": units})
    return {
        "kind": "transfer",
        "relative": not (predictions["observed"] <= 0).any(),
        "dates": [""],
        "regions": regions,
        "lenders": collect_lenders(result, method, None),
    }


def _collect_rolling_data(reader: RunReader, dates: pd.Index, numbers: pd.Series) -> dict[str, Any]:
    """Collect what the scripts of a backtest's or forecast's page draw."""
    is_forecast = isinstance(reader.result, Forecast)
    regions = []
    for target in reader.result.targets:
        units = script_data.collect_unit_dataset(reader, target, dates, numbers)
        regions.append({"name": target, "units": units})
    return {
        "kind": "forecast" if is_forecast else "backtest",
        "relative": reader.in_percent,
        "ramp": script_data.sample_diverging_colours(is_forecast),
        "dates": [reader.format_date(date) for date in dates],
        "days": convert_to_days(dates),
        "longestStep": compute_longest_step(reader),
        "regions": regions,
        "lenders": collect_lenders(reader.result, reader.method, None if is_forecast else dates),
    }


def _build_rolling_content(
    reader: RunReader, weights: pd.DataFrame | None, numbers: pd.Series
) -> dict[str, Any]:
    """Gather the variables of rolling.html, the page of a backtest or forecast."""
    result = reader.result
    is_forecast = isinstance(result, Forecast)
    sections = build_region_sections(reader)
    judge = RollingJudge(reader)
    for section in sections:
        target = section["name"]
        target_weights = None if weights is None else weights.loc[target]
        section["borrowing"] = judge.judge(target, target_weights)

    colours = script_data.sample_diverging_colours(is_forecast)
    overview = None
    if len(sections) > 1 and result.panel.shapes is not None:
        changes = reader.compute_unit_changes() if is_forecast else pd.Series(dtype=float)
        predicted = numbers[script_data.list_units(result.predictions)]
        overview = svg_maps.map_changes(result.panel.shapes, predicted, changes, colours)

    return {
        "ahead": is_forecast,
        "relative": reader.in_percent,
        "error_unit": name_error_unit(reader),
        "ramp": colours,
        "unequal": is_forecast and outlook.counts_units_unequally(reader),
        "targets": sections,
        "overview": overview,
        "many": len(sections) > _FEW_REGIONS,
        "trust": judge_accuracy(reader),
        "covariates": describe_covariate_gain(reader),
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


def _format_settings(result: Results) -> dict[str, Any]:
    """Give the run's options for the foot of the page, with each list joined into one text."""
    settings = {"x": result.panel.x, **result.options, "targets": None}
    # The page gets forwarded, and the reader has no use for this machine's folders.
    settings["sources"] = [Path(path).name for path in result.options["sources"]]
    return {
        name: ", ".join(value) if isinstance(value, tuple | list) else value
        for name, value in settings.items()
    }
