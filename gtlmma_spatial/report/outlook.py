"""What only a forecast's page has: figures for regions and everywhere, scenarios, and reasons.

`readers` holds the baseline and then each scenario, by name. script_data.py describes a *dataset*.
A forecast's datasets also have `why`: each place's row holds the parts of its change, one after the
other, each by horizon.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..forecasting import Forecast
from ..plots.forecasts import count_past_periods
from ..summaries.reading import RunReader
from ..summaries.rollups import describe_assumption, describe_group, list_headlines, name_everywhere
from .packing import convert_to_days, pack_rows
from .script_data import BOUNDED_COLUMNS, pack_outcome

# Enough for a group's changes in percent to be those of the page's sentences.
_GROUP_DECIMALS = 6
_POINT_DECIMALS = 2

Readers = dict[str, RunReader]


def read_scenarios(reader: RunReader) -> Readers:
    """Set the readers of a forecast's scenarios after its own."""
    scenarios = reader.result.scenarios.items()
    return {"baseline": reader} | {name: RunReader(each, reader.method) for name, each in scenarios}


def _select_rollups(reader: RunReader, by: str) -> pd.DataFrame:
    """Select the roll-ups of one grouping, indexed by group, with the change as `predicted`."""
    rollups = reader.result.rollups
    rollups = rollups[rollups["by"] == by].set_index("group")
    return rollups.assign(predicted=rollups["change"])


def counts_units_unequally(reader: RunReader) -> bool:
    """Tell whether a region's figure is a total or goes by size, and so is no typical unit's."""
    options = reader.result.options
    return reader.in_percent and bool(options["size"] or options["rollup_how"] == "sum")


def tabulate_region_changes(reader: RunReader) -> pd.DataFrame:
    """Tabulate, by region, each time's predicted change in percent, and its bounds."""
    return _select_rollups(reader, "region") if counts_units_unequally(reader) else reader.growth


def write_headlines(readers: Readers) -> list[dict[str, Any]]:
    """Write the answer for everywhere in each scenario, at every horizon, if there is one."""
    if not list_headlines(readers["baseline"]):
        return []
    headlines = []
    for name, reader in readers.items():
        rows = _select_rollups(reader, "everywhere").iterrows()
        headlines.append(
            {
                "name": name_everywhere(reader.result) if name == "baseline" else name,
                "answers": [describe_group(reader, row) for _, row in rows],
                "assumption": describe_assumption(reader.result),
            }
        )
    return headlines


def add_outlook_data(data: dict[str, Any], readers: Readers, dates: pd.Index) -> None:
    """Add the scenarios, the groups' datasets and the reasons to the scripts' `data`, in place."""
    baseline, *scenarios = readers.values()
    regions = data["regions"]
    data["scenarios"] = list(readers)
    for region in regions:
        ids = pd.Index(region["units"]["ids"])
        for reader in scenarios:
            rows = reader.get_predictions(region["name"])
            region["units"]["outcomes"].append(pack_outcome(rows, ids, dates))

    pasts = {target: baseline.trace_typical_unit(target)[0] for target in baseline.result.targets}
    changes = [tabulate_region_changes(reader) for reader in readers.values()]
    for region in regions:
        target = region["name"]
        if baseline.in_percent:
            rows_by_scenario = [table[table.index == target] for table in changes]
            futures = [_apply_changes(pasts[target], rows) for rows in rows_by_scenario]
        else:
            futures = [reader.trace_typical_unit(target)[1] for reader in readers.values()]
        region["typical"] = _pack_group(baseline, pasts[target], futures, dates)

    data["headlines"] = [headline["answers"] for headline in write_headlines(readers)]
    if data["headlines"]:
        unit_counts = pd.Series({region["name"]: len(region["units"]["ids"]) for region in regions})
        past = _chain_regions(pasts, unit_counts)
        rollups = [_select_rollups(reader, "everywhere") for reader in readers.values()]
        futures = [_apply_changes(past, rows) for rows in rollups]
        data["everywhere"] = _pack_group(baseline, past, futures, dates)
    _add_reasons(data, baseline.result)


def _apply_changes(past: pd.Series, changes: pd.DataFrame) -> pd.DataFrame:
    """Continue a level by the percent `changes`, giving its predictions and bounds by time."""
    return past.iloc[-1] * (1 + changes.set_index("time")[list(BOUNDED_COLUMNS)] / 100)


def _chain_regions(pasts: dict[str, pd.Series], unit_counts: pd.Series) -> pd.Series:
    """Chain the regions' growth, weighted by their unit counts, into an index ending at 100."""
    growth = np.log(pd.concat(pasts, axis=1, sort=True)).diff()  # (periods, regions)
    mean_growth = (growth * unit_counts).sum(axis=1) / (growth.notna() * unit_counts).sum(axis=1)
    log_index = mean_growth.fillna(0).cumsum()
    return 100 * np.exp(log_index - log_index.iloc[-1])


def _pack_group(
    reader: RunReader, past: pd.Series, futures: list[pd.DataFrame], dates: pd.Index
) -> dict[str, Any]:
    """Make the dataset of a region or everywhere, from its levels so far and in each scenario."""

    def pack_exactly(levels: pd.Series) -> list[Any]:
        return pack_rows(levels.to_numpy(float)[None], _GROUP_DECIMALS)

    past = past.iloc[-count_past_periods(reader) :]
    return {
        "pastDays": convert_to_days(past.index),
        "past": pack_rows(past.to_numpy()[None]),
        "base": pack_exactly(past.iloc[-1:]),
        "outcomes": [
            {name: pack_exactly(future[name].reindex(dates)) for name in BOUNDED_COLUMNS}
            for future in futures
        ],
    }


def _add_reasons(data: dict[str, Any], result: Forecast) -> None:
    """Add `why` to each dataset, and the names of the parts, if the forecast can be explained."""
    try:
        unit_parts = result.explain()
    except InputError:
        return
    parts = pd.Index(unit_parts.loc[unit_parts["points"] != 0, "part"].unique().sort_values())
    data["parts"] = list(parts)

    def pack_parts(rows: pd.DataFrame, key: str, places: list[str]) -> list[Any]:
        """Pack a row for each of the `places`, which the column `key` names."""
        rows = rows[rows["part"].isin(parts)]
        codes, names = pd.factorize(rows[key])
        points = np.full((len(names) + 1, len(parts), len(data["dates"])), np.nan)
        points[codes, parts.get_indexer(rows["part"]), rows["horizon"] - 1] = rows["points"]
        points = points[names.astype(str).get_indexer(places)]  # the last, empty row if it has none
        return pack_rows(points.reshape(len(places), -1), _POINT_DECIMALS)

    regions = data["regions"]
    lines_by_target = unit_parts.groupby("target", observed=True).indices
    for region in regions:
        rows = unit_parts.iloc[lines_by_target.get(region["name"], [])]
        region["units"]["why"] = pack_parts(rows, "id", region["units"]["ids"])

    if result.options["rollup_how"] == "sum":  # the parts add up to a mean change, not to a total's
        return
    region_rows = pack_parts(result.explain("region"), "group", result.targets)
    for region, row in zip(regions, region_rows, strict=True):
        region["typical"]["why"] = [row]
    if "everywhere" in data:
        data["everywhere"]["why"] = pack_parts(
            result.explain("everywhere"), "group", ["everywhere"]
        )
