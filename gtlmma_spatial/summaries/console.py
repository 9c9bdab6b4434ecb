"""The one-screen summary of a backtest or forecast.

A `RunReader` holds one method's part of a backtest or forecast, and a *target* is a region that was
predicted. An *error* is a root mean square: 100 times that of the log errors if the reader is
`in_percent`, and otherwise on the model's transformed scale.

A *naive rule* is a benchmark such as repeating the last value.
"""

import textwrap

import pandas as pd

from .._support.text import Summary, format_count, format_list, format_percent
from ..results.base import CONDITIONAL_MESSAGE, ForecastingResults
from ..results.revisions import Revisions
from .borrowing import describe_borrowing
from .cautions import describe_cautions, find_noisy_units
from .evidence import format_coverage
from .reading import RunReader
from .revisions import describe_revisions
from .rollups import (
    describe_assumption,
    describe_group,
    describe_rollup_scores,
    get_last_rollups,
    list_headlines,
    list_scenario_parts,
)
from .sentences import describe_covariate_gain, describe_outlook, judge_accuracy

_LINE_WIDTH = 100
# Up to this many regions get a line each. Of more, only those at either end do.
_MOST_REGIONS = 8
_REGIONS_AT_EACH_END = 3


def summarise_backtest(result: ForecastingResults) -> Summary:
    """Summarise a backtest: the verdict against the naive rules, and each method's mean scores."""
    reader = RunReader(result)
    table = _tabulate_methods(reader)
    opening = _describe_run(result)
    if len(table) > 1:
        opening += f" The forecast is {reader.method}."
    verdict = f"{_write_verdict(reader)}\n{_wrap(describe_rollup_scores(reader))}".rstrip()
    return Summary.from_parts(f"Backtest of {result.panel.y_heading}", [opening, verdict, table])


def summarise_forecast(result: ForecastingResults, revisions: Revisions | None = None) -> Summary:
    """Summarise a forecast: the regions' expected changes, how far to trust them, what changed."""
    reader = RunReader(result)
    outlook = "\n".join(
        list_headlines(reader) + _list_outlooks(reader) + _list_extreme_units(reader)
    )
    opening = f"{_describe_run(result)}\n{_wrap(describe_assumption(result))}".rstrip()
    scenarios = [
        _wrap(part) if isinstance(part, str) else part for part in list_scenario_parts(reader)
    ]
    paragraphs = [f"{opening}\n{outlook}", *scenarios, _write_verdict(reader)]
    if revisions:
        changes = [textwrap.fill(text, _LINE_WIDTH) for text in describe_revisions(revisions)]
        paragraphs.append("\n".join(changes))
    return Summary.from_parts(f"Forecast of {result.panel.y_heading}", paragraphs)


def _wrap(text: str) -> str:
    return textwrap.fill(text, _LINE_WIDTH)


def _describe_run(result: ForecastingResults) -> str:
    """Say what was run, and whether it was conditional or on simulated data."""
    sentences = [result.caption()]
    if result.options["conditional"]:
        sentences.append(CONDITIONAL_MESSAGE)
    sentences += [note.message for note in result.notes if note.kind == "simulated"]
    return " ".join(sentences)


def _write_verdict(reader: RunReader) -> str:
    """Write the paragraphs on accuracy, borrowing, covariates and the regions left out."""
    targets = reader.result.targets
    notes = reader.result.notes
    beaten = reader.beaten_targets
    paragraphs = [judge_accuracy(reader).text]
    if len(targets) > 1 and beaten:
        paragraphs.append(
            f"A naive rule did better in {len(beaten)} of {len(targets)} regions: "
            f"{format_list(beaten, 4)}."
        )
    paragraphs += [note.message for note in notes if note.kind == "suspect-outcomes"]
    paragraphs.append(describe_borrowing(reader))
    paragraphs.append(describe_covariate_gain(reader))
    left_out = [note.region for note in notes if note.kind == "target-left-out"]
    if left_out:
        paragraphs.append(f"No prediction for {format_list(left_out, 4)}: see the notes.")
    return "\n".join(_wrap(text) for text in paragraphs if text)


def _tabulate_methods(reader: RunReader) -> pd.DataFrame:
    """Tabulate each method's mean error and coverage over the targets, as text, the best first."""
    result = reader.result
    scores = result.all_horizons.query(f"horizon == {reader.horizon}")
    by_method = scores.groupby("method", sort=False)
    coverage = by_method["coverage"].mean()
    periods = scores["periods"].mean()
    is_shown = coverage.map(
        lambda share: bool(format_coverage(share, periods, reader.horizon, reader.level))
    )
    errors = reader.errors.xs(reader.horizon, level="horizon").mean()[list(coverage.index)]
    best_naive_error = errors[list(result.naive)].min()
    table = pd.DataFrame(
        {
            "error": errors.map(reader.format_error),
            "over naive": (errors / best_naive_error).map("{:.3f}".format),
            "coverage": coverage.where(is_shown).map("{:.1%}".format, na_action="ignore"),
        }
    )
    if reader.in_percent:
        table["bias"] = by_method["bias"].mean().map("{:+.2f}%".format, na_action="ignore")
    ranking = errors[result.methods].sort_values().index
    return table.loc[ranking].rename_axis(None)


def _list_outlooks(reader: RunReader) -> list[str]:
    """Write a line per region, the fastest growing first. Of many, the middle share one line."""

    changes = reader.growth.groupby("target")["predicted"].last()
    outlooks = {}
    options = reader.result.options
    if reader.in_percent and (options["size"] or options["rollup_how"] == "sum"):
        rollups = get_last_rollups(reader.result, "region").dropna(subset="change")
        outlooks = {target: describe_group(reader, row) for target, row in rollups.iterrows()}
        changes = rollups["change"]

    def write_lines(targets: pd.Index) -> list[str]:
        lines = []
        for target in targets:
            lines.append(f"{target}: {outlooks.get(target) or describe_outlook(reader, target)}.")
            if cautions := describe_cautions(reader, target):
                lines.append(f"  {cautions}")
        return lines

    changes = changes.sort_values(ascending=False)
    if len(changes) <= _MOST_REGIONS:
        return write_lines(changes.index)
    highest = changes.index[:_REGIONS_AT_EACH_END]
    lowest = changes.index[-_REGIONS_AT_EACH_END:]
    middle = changes.iloc[_REGIONS_AT_EACH_END:-_REGIONS_AT_EACH_END]
    skipped = f"{len(middle)} more"
    if reader.in_percent:
        skipped += (
            f", from {format_percent(middle.max(), True)} to {format_percent(middle.min(), True)}"
        )
    if doubtful := [target for target in middle.index if describe_cautions(reader, target)]:
        skipped += f"; see the notes before relying on {format_list(doubtful, 4)}"
    return [*write_lines(highest), f"... {skipped} ...", *write_lines(lowest)]


def _list_extreme_units(reader: RunReader) -> list[str]:
    """Write a line on the steady units expected to rise most and least, if there are two units."""
    all_changes = reader.compute_unit_changes()
    if len(all_changes) < 2:
        return []
    changes = all_changes.drop(find_noisy_units(reader), errors="ignore")
    if len(changes) < 2:
        return ["The units are too noisy to rank: the largest changes would be rebounds."]
    highest = f"{reader.panel.name_of(changes.idxmax())} {format_percent(changes.max(), True)}"
    lowest = f"{reader.panel.name_of(changes.idxmin())} {format_percent(changes.min(), True)}"
    line = f"Highest: {highest}. Lowest: {lowest}."
    if n_noisy := len(all_changes) - len(changes):
        line += f" Too noisy to rank: {format_count(n_noisy, 'unit')} of {len(all_changes):,}."
    return [line]
