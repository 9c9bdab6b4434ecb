"""outlook.xlsx: a forecast's lead method, arranged for someone who will read it in a spreadsheet.

Changes and chances are stored as fractions and formatted as percentages, so that formulas work.
"""

from pathlib import Path

import pandas as pd
from openpyxl import Workbook

from .._support.note_kinds import look_up_kind
from .._support.text import format_list
from ..forecasting import Forecast
from ..results.base import CONDITIONAL_MESSAGE
from ..results.revisions import Revisions, compute_percent_change
from ..summaries.borrowing import describe_borrowing
from ..summaries.cautions import describe_cautions, find_noisy_units
from ..summaries.reading import RunReader
from ..summaries.revisions import describe_revisions
from ..summaries.rollups import describe_assumption, list_headlines
from ..summaries.sentences import describe_covariate_gain, judge_accuracy
from .note_groups import group_notes
from .sheets import Column, Sheet, add_table_sheet

_CHANGE = "+0.0%;-0.0%;0.0%"
_SMALL_CHANGE = "+0.00%;-0.00%;0.00%"
_POINTS = "+0.00;-0.00;0.00"
_CHANCE = '[<0.01]"under 1%";[>0.99]"over 99%";0%'
_REMARK_OF_BASIS = {
    "short history": "Little history",
    "filled": "Recent gaps were filled in",
    "no shape": "Forecast without neighbours",
}
_SUMMARY_WIDTH = 100
_MOST_UNITS_NAMED = 12


def write_workbook(result: Forecast, path: Path) -> None:
    """Write a forecast's summary, roll-ups, units, revisions and notes, each on its own sheet."""
    reader = RunReader(result)
    book = Workbook(write_only=True)
    _add_summary(book, reader)
    _add_rollups(book, reader)
    _add_units(book, reader)
    _add_paths(book, reader)
    if result.explanations:
        _add_explanation(book, reader)
    if result.since_previous and len(result.since_previous.table):
        _add_revisions(book, reader, result.since_previous)
    _add_notes(book, result)
    book.save(path)


def _add_summary(book: Workbook, reader: RunReader) -> None:
    """Add the answer in sentences, and then each group's change by the last period."""
    result = reader.result
    rows = result.rollups[result.rollups["horizon"] == reader.horizon]
    if len(result.targets) == 1:  # that region is everywhere
        rows = rows[rows["by"] != "region"]
    cautions = {target: describe_cautions(reader, target) for target in result.targets}
    columns = [
        *_list_group_columns(rows),
        *_list_rollup_figures(reader, rows),
        Column("Caution", rows["group"].map(cautions).where(rows["by"] == "region")),
    ]
    sheet = Sheet(book, "Summary", columns, least_width=_SUMMARY_WIDTH)
    sheet.add_heading(f"Forecast of {result.panel.y_heading}", size=16)
    for heading, paragraphs in _write_sections(reader).items():
        if heading and any(paragraphs):
            sheet.add_heading(heading)
        for paragraph in filter(None, paragraphs):
            sheet.add_paragraph(paragraph)
    sheet.add_heading(f"Expected change by {reader.format_date(rows['time'].iloc[0])}")
    sheet.add_paragraph(_describe_groups(reader))
    sheet.add_table()


def _describe_groups(reader: RunReader) -> str:
    """Say what a group's change is measured from, and how its units count."""
    options = reader.result.options
    start = f"Changes in {reader.panel.y} are from {_name_origin(reader)}."
    if options["rollup_how"] == "sum":
        return f"{start} Each is the change in the total of the group's units."
    counting = f"each counting by {options['size']}" if options["size"] else "all counting alike"
    return f"{start} Each is the mean over the group's units, {counting}."


def _write_sections(reader: RunReader) -> dict[str, list[str]]:
    """Write the summary's paragraphs, by heading. Some may be empty."""
    result = reader.result
    opening = [result.caption(), describe_assumption(result)]
    if result.panel.inputs:
        opening[0] += f" The data are from {result.panel.inputs[0].name}."
    if result.options["conditional"]:
        opening.append(CONDITIONAL_MESSAGE)
    opening += [note.message for note in result.notes if note.kind == "simulated"]
    opening.append(" ".join(line.strip() for line in list_headlines(reader)))
    if len(result.targets) == 1:
        opening.append(describe_cautions(reader, result.targets[0]))
    grave_notes, _ = group_notes(result.notes)
    return {
        "": opening,
        "What changed": describe_revisions(result.since_previous) if result.since_previous else [],
        "How far to trust it": [
            judge_accuracy(reader).text,
            describe_borrowing(reader),
            describe_covariate_gain(reader),
        ],
        "See the sheet Notes": [f"{group.heading}." for group in grave_notes],
    }


def _add_rollups(book: Workbook, reader: RunReader) -> None:
    """Add every group's change by each period, and on another sheet those of any scenarios."""
    result = reader.result

    def list_columns(rows: pd.DataFrame) -> list[Column]:
        return [
            *_list_group_columns(rows),
            Column("Period", rows["time"], _choose_date_format(reader)),
            Column(f"{reader.period_noun.capitalize()} ahead", rows["horizon"], "0"),
            *_list_rollup_figures(reader, rows),
        ]

    caption = _describe_groups(reader)
    add_table_sheet(book, "Roll-ups", caption, list_columns(result.rollups))
    if result.scenarios:
        rows = result.scenario_rollups
        for name, scenario in result.scenarios.items():
            caption += f" {name}: {describe_assumption(scenario)}"
        columns = [Column("Scenario", rows["scenario"]), *list_columns(rows)]
        add_table_sheet(book, "Scenarios", caption, columns)


def _list_group_columns(rollups: pd.DataFrame) -> list[Column]:
    is_everywhere = rollups["by"] == "everywhere"
    return [
        Column("Group", rollups["group"].astype("str").mask(is_everywhere, "Everywhere")),
        Column("Grouped by", rollups["by"].mask(is_everywhere)),
    ]


def _list_rollup_figures(reader: RunReader, rollups: pd.DataFrame) -> list[Column]:
    """List the change, its range and the chance of a fall; and for a sum, the total."""
    columns = [
        Column("Change", rollups["change"] / 100, _CHANGE),
        *_list_range(reader, "Change", rollups[["lower", "upper"]] / 100, _CHANGE),
        Column("Chance of a fall", rollups["p_fall"], _CHANCE),
    ]
    if "total" in rollups:
        total_format = _choose_level_format(rollups["total"])
        columns.append(Column("Total", rollups["total"], total_format))
        bounds = rollups[["total_lower", "total_upper"]]
        columns += _list_range(reader, "Total", bounds, total_format)
    return columns


def _list_range(
    reader: RunReader, figure: str, bounds: pd.DataFrame, number_format: str
) -> list[Column]:
    """List the two columns of `bounds`, as the low and the high end of a figure's range."""
    return [
        Column(f"{figure}, {end} ({reader.level_label} range)", bounds[name], number_format)
        for end, name in zip(("low", "high"), bounds, strict=True)
    ]


def _add_units(book: Workbook, reader: RunReader) -> None:
    """Add a row for each unit, from its latest value to the last period, the highest rise first."""
    rows = _select_last_predictions(reader)
    date = reader.format_date(rows["time"].iloc[0])
    level_format = _choose_level_format(rows["latest"])
    bounds = rows[["lower", "upper"]]
    changes = bounds.apply(lambda bound: compute_percent_change(rows["latest"], bound))
    chances = reader.result.model_errors(None).paths.compute_chances_of_fall()
    remarks = rows["basis"].astype("str").map(_REMARK_OF_BASIS).astype("str")
    is_noisy = rows["id"].isin(find_noisy_units(reader))
    columns = [
        *_list_unit_columns(rows),
        Column(f"Latest, {_name_origin(reader)}", rows["latest"], level_format),
        Column(f"Forecast, {date}", rows["predicted"], level_format),
        Column("Change", rows["change"] / 100, _CHANGE),
        *_list_range(reader, "Change", changes / 100, _CHANGE),
        Column("Chance of a fall", rows["id"].map(chances), _CHANCE),
        *_list_range(reader, "Forecast", bounds, level_format),
        Column("Caution", remarks.mask(is_noisy, "Noisy: a large change may be a rebound")),
    ]
    caption = (
        f"Each unit's {reader.panel.y} by {date}, the highest change first. Latest is the level "
        "that the forecast starts from, which is an estimate if the last value is missing or "
        "was set aside."
    )
    add_table_sheet(book, "Units", caption, columns)


def _add_paths(book: Workbook, reader: RunReader) -> None:
    """Add a row for each unit, with a column for each period predicted."""
    rows = _select_last_predictions(reader)
    levels = _select_predictions(reader).pivot(index="id", columns="time", values="predicted")
    level_format = _choose_level_format(rows["latest"])
    columns = [
        *_list_unit_columns(rows),
        Column(f"Latest, {_name_origin(reader)}", rows["latest"], level_format),
    ]
    for date, predicted in levels.items():
        columns.append(Column(reader.format_date(date), rows["id"].map(predicted), level_format))
    caption = f"The forecast of {reader.panel.y} in each period. predictions.csv has their ranges."
    add_table_sheet(book, "By period", caption, columns)


def _add_explanation(book: Workbook, reader: RunReader) -> None:
    """Add the parts of the change by the last period: everywhere's, the regions', the units'."""
    result = reader.result

    def spread_parts(parts: pd.DataFrame, key: str) -> pd.DataFrame:
        last = parts[parts["horizon"] == reader.horizon].astype({key: "str"})
        return last.pivot(index=key, columns="part", values="points")

    units = spread_parts(result.explain(), "id")
    if not len(units):  # all are forecast at 0
        return
    tables = {
        "": spread_parts(result.explain("everywhere"), "group").set_axis(["Everywhere"]),
        "region": spread_parts(result.explain("region"), "group"),
        "unit": units.rename(index=reader.panel.name_of),
    }
    points = pd.concat(tables, names=["kind", "place"])
    labels = points.index.to_frame()
    columns = [
        Column("Place", labels["place"]),
        Column("Kind", labels["kind"]),
        Column("Sum of the parts", points.sum(axis=1), _POINTS),
        *(Column(part[0].upper() + part[1:], points[part], _POINTS) for part in points),
    ]
    caption = (
        f"Why each place is expected to change by {reader.format_date(reader.growth['time'].max())}"
        ". The parts are in log points, 100 log(forecast / latest), so that they add up. Those are "
        "close to percent: 5.00 points are 5.13%."
    )
    add_table_sheet(book, "Why", caption, columns)


def _add_revisions(book: Workbook, reader: RunReader, revisions: Revisions) -> None:
    """Add a row for each unit: how its previous forecast did, and how that is now revised."""
    revised = revisions.furthest.set_index("id", drop=False)
    scored = revisions.last_observed.set_index("id", drop=False)
    units = pd.concat([revised, scored]).drop_duplicates("id")
    level_format = _choose_level_format(units["previous"])
    columns = _list_unit_columns(units)
    caption = f"Changes since the forecast from {reader.format_date(revisions.previous_origin)}."
    if len(revised):
        date = reader.format_date(revised["time"].iloc[0])
        revised = revised.reindex(units.index)
        columns += [
            Column(f"Previous forecast, {date}", revised["previous"], level_format),
            Column(f"New forecast, {date}", revised["predicted"], level_format),
            Column("Revision", revised["revision"] / 100, _SMALL_CHANGE),
            Column("From the surprise in new data", revised["surprise"] / 100, _SMALL_CHANGE),
            Column("From a changed outlook", revised["rest"] / 100, _SMALL_CHANGE),
        ]
        caption += " The largest revision comes first, and the two columns after it add up to it."
    if len(scored):
        date = reader.format_date(scored["time"].iloc[0])
        scored = scored.reindex(units.index)
        columns += [
            Column(f"Previous forecast, {date}", scored["previous"], level_format),
            Column(f"Outcome, {date}", scored["observed"], level_format),
        ]
    if units["restated"].abs().max() > 0:
        origin = reader.format_date(revisions.previous_origin)
        heading = f"Publisher's revision of {origin}"
        columns.append(Column(heading, units["restated"] / 100, _SMALL_CHANGE))
    add_table_sheet(book, "Revisions", caption, columns)


def _add_notes(book: Workbook, result: Forecast) -> None:
    """Add a row for each note, with those that bear on the answer first."""
    lines = []
    for note in sorted(result.notes, key=lambda note: look_up_kind(note.kind).routine):
        kind = look_up_kind(note.kind)
        names = [result.panel.name_of(unit) for unit in note.ids]
        lines.append(
            {
                "Importance": "For the record" if kind.routine else "Bears on the answer",
                "Region": note.region,
                "Note": note.message,
                "Remedy": kind.remedy,
                "Periods": format_list(note.periods, 3) if note.periods else None,
                "Units": format_list(names, _MOST_UNITS_NAMED) if names else None,
            }
        )
    table = pd.DataFrame(
        lines, columns=["Importance", "Region", "Note", "Remedy", "Periods", "Units"]
    )
    caption = "All that was dropped, replaced or assumed. run.json lists every id and period."
    add_table_sheet(book, "Notes", caption, [Column(name, table[name]) for name in table])


def _select_predictions(reader: RunReader) -> pd.DataFrame:
    predictions = reader.result.predictions
    return predictions[predictions["method"] == reader.method].astype({"id": "str"})


def _select_last_predictions(reader: RunReader) -> pd.DataFrame:
    """Select each unit's prediction for the last period, the highest change first."""
    rows = _select_predictions(reader)
    return rows[rows["horizon"] == reader.horizon].sort_values("change", ascending=False)


def _list_unit_columns(rows: pd.DataFrame) -> list[Column]:
    """List the columns that say which unit a row is: its name, its id if different, its region."""
    ids = rows["id"].astype("str")
    names = rows.get("name", ids).astype("str")
    columns = [Column("Unit", names)]
    if (names != ids).any():
        columns.append(Column("Id", ids))
    return [*columns, Column("Region", rows["target"].astype("str"))]


def _name_origin(reader: RunReader) -> str:
    """Name the last period before those predicted."""
    calendar = reader.panel.calendar
    first_period = calendar.find_periods(reader.growth["time"]).min()
    return reader.format_date(calendar.format_label(first_period - 1))


def _choose_level_format(levels: pd.Series) -> str:
    """Choose a number format that shows about four digits of a typical level."""
    typical = levels.abs().median()
    if typical >= 1000:
        return "#,##0"
    if typical >= 10:
        return "#,##0.0" if typical >= 100 else "#,##0.00"
    return "#,##0.000" if typical >= 0.1 else "0.000E+00"


def _choose_date_format(reader: RunReader) -> str:
    per_year = reader.panel.calendar.per_year
    if per_year > 12:
        return "d mmm yyyy"
    return "mmm yyyy" if per_year > 1 else "yyyy"
