"""The data of the places that the page's scripts draw. templates/scripts/places.js reads it.

A *place* is a unit, a target region, or everywhere. A *dataset* holds some places' figures as
tables with a packed row for each place:

``base``
    What predictions are set against: a forecast's latest value, or else the observed values.
``outcomes``
    The tables `predicted`, `lower` and `upper`, for the baseline and then for each scenario.
``past``, ``pastDays``
    The history, and its dates. A transfer has none.

The columns of the predictions are the page's `dates`, which all regions share.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from .._support import style
from .._support.types import Array
from ..cleaning.accidents import take_logs
from ..cleaning.suspects import KINDS
from ..forecasting import Backtest, Forecast
from ..plots.forecasts import count_past_periods
from ..plots.views import select_target_shapes
from ..results.base import Results
from ..summaries.reading import RunReader
from . import svg_maps
from .packing import convert_to_days, pack_rows

# A backtest's units are shown for its last periods only, to keep the page small.
_BACKTEST_PERIODS = 24
BOUNDED_COLUMNS = ("predicted", "lower", "upper")


def sample_diverging_colours(is_forecast: bool) -> list[str]:
    """List hex colours from below zero to above it, for a forecast's changes or else for errors."""
    colormap = colormaps[style.CHANGE if is_forecast else style.DIVERGING]
    # An odd number, so that zero has a colour of its own; and without the darkest ends.
    return [to_hex(colour) for colour in colormap(np.linspace(0.08, 0.92, 41))]


def number_units(result: Results) -> pd.Series:
    """Number the units from 0, by id, with the best known first.

    Those are the largest, if the run has sizes. Otherwise they keep the table's order, since
    publishers such as Zillow list the largest first.
    """
    ids = pd.Index(result.panel.frame[result.panel.id].unique()).astype(str)
    if isinstance(result, Backtest | Forecast) and result.plan.sizes:
        sizes = result.plan.sizes.amounts.reindex(ids)
        ids = sizes.sort_values(ascending=False, kind="stable").index
    return pd.Series(np.arange(len(ids)), index=ids)


def choose_dates(reader: RunReader) -> pd.DatetimeIndex:
    """Choose the dates that the page offers: all of a forecast's, or each region's last ones."""
    dates: set[pd.Timestamp] = set()
    shown = slice(None) if isinstance(reader.result, Forecast) else slice(-_BACKTEST_PERIODS, None)
    for target in reader.result.targets:
        dates.update(sorted(reader.get_predictions(target)["time"].unique())[shown])
    return pd.DatetimeIndex(sorted(dates))


def pivot_units(rows: pd.DataFrame, column: str, ids: pd.Index, dates: pd.Index) -> Array:
    """Arrange a column of `rows`, which have an id and a time, in shape (ids, dates)."""
    unit_of_row = ids.get_indexer(rows["id"].astype(str))
    period_of_row = dates.get_indexer(rows["time"])
    is_wanted = (unit_of_row >= 0) & (period_of_row >= 0)
    table = np.full((len(ids), len(dates)), np.nan)
    table[unit_of_row[is_wanted], period_of_row[is_wanted]] = rows[column].to_numpy()[is_wanted]
    return table


def list_units(rows: pd.DataFrame) -> pd.Index:
    """List the ids in some rows of predictions, sorted."""
    return pd.Index(rows["id"].unique()).astype(str).sort_values()


def _identify_units(result: Results, ids: pd.Index, numbers: pd.Series) -> dict[str, Any]:
    """Give the units' ids, their `numbers`, and their names where those say more than the ids."""
    names = [result.panel.name_of(unit) for unit in ids]
    return {
        "ids": list(ids),
        "numbers": numbers[ids].tolist(),
        "names": None if names == list(ids) else names,
    }


def pack_outcome(rows: pd.DataFrame, ids: pd.Index, dates: pd.Index) -> dict[str, Any]:
    """Pack the predictions in `rows`, and their bounds."""
    return {name: pack_rows(pivot_units(rows, name, ids, dates)) for name in BOUNDED_COLUMNS}


def collect_unit_dataset(
    reader: RunReader, target: str, dates: pd.Index, numbers: pd.Series
) -> dict[str, Any]:
    """Collect the dataset of one target's units in a backtest or forecast.

    Besides a dataset's tables, it has the units' outlines and their suspect values. A forecast's
    has `basis`, what each unit's rests on, and a backtest's `typicalError`.
    """
    rows = reader.get_predictions(target)
    ids = list_units(rows)
    past = reader.tabulate_history(target)[ids].iloc[-count_past_periods(reader) :]
    dataset = _identify_units(reader.result, ids, numbers) | {
        "pastDays": convert_to_days(past.index),
        "past": pack_rows(past.to_numpy().T),
        "outcomes": [pack_outcome(rows, ids, dates)],
        "suspects": _list_suspect_values(reader, target, ids),
        "map": _collect_outlines(reader, target, ids),
    }
    if isinstance(reader.result, Forecast):
        by_unit = rows.groupby(rows["id"].astype(str))[["latest", "basis"]].last().loc[ids]
        dataset["base"] = pack_rows(by_unit[["latest"]].to_numpy())
        dataset["basis"] = ["" if basis == "full" else basis for basis in by_unit["basis"]]
    else:
        dataset["base"] = pack_rows(pivot_units(rows, "observed", ids, dates))
        errors = _compute_unit_rmse(rows, ids, reader.in_percent)
        dataset["typicalError"] = pack_rows(errors[:, None])
    return dataset


def collect_transfer_dataset(
    result: Results, rows: pd.DataFrame, numbers: pd.Series
) -> dict[str, Any]:
    """Collect the dataset of one target's units, from its `rows` of a transfer's predictions.

    A unit with several rows shows its last.
    """
    rows = rows.sort_values("time", kind="stable").drop_duplicates("id", keep="last")
    rows = rows.reindex(columns=["id", "observed", *BOUNDED_COLUMNS])
    ids = pd.Index(rows["id"].astype(str))
    return _identify_units(result, ids, numbers) | {
        "base": pack_rows(rows[["observed"]].to_numpy(float)),
        "outcomes": [{name: pack_rows(rows[[name]].to_numpy(float)) for name in BOUNDED_COLUMNS}],
    }


def _compute_unit_rmse(rows: pd.DataFrame, ids: pd.Index, in_percent: bool) -> Array:
    """Compute each unit's root mean square error over a backtest's `rows`, in shape (ids,).

    If `in_percent`, an error is 100 times the difference of the logarithms.
    """
    dates = pd.Index(rows["time"].unique()).sort_values()
    predicted = pivot_units(rows, "predicted", ids, dates)
    observed = pivot_units(rows, "observed", ids, dates)
    if in_percent:
        errors = 100 * (take_logs(predicted.T) - take_logs(observed.T)).T
    else:
        errors = predicted - observed
    return np.sqrt(np.nanmean(errors**2, axis=1))


def _collect_outlines(reader: RunReader, target: str, ids: pd.Index) -> dict[str, Any] | None:
    """Collect a target's map, if it has shapes.

    `paths` outlines the predicted units, in the order of `ids`. `blank` has the other units.
    """
    if reader.panel.shapes is None:
        return None
    shapes = select_target_shapes(reader.result, target)
    if not len(shapes):
        return None
    paths, height = svg_maps.outline_shapes(shapes)
    path_by_id = dict(zip(shapes.index, paths, strict=True))
    unpredicted = [unit for unit in path_by_id if unit not in ids]
    return {
        "height": height,
        "land": svg_maps.outline_states_behind_points(shapes),
        "paths": [path_by_id.get(unit, "") for unit in ids],
        "blank": [(reader.panel.name_of(unit), path_by_id[unit]) for unit in unpredicted],
    }


def _list_suspect_values(
    reader: RunReader, target: str, ids: pd.Index
) -> list[tuple[int, int, str]]:
    """List a target's suspect values, each as its unit's position in `ids`, its day and kind."""
    suspects = []
    for note in reader.result.notes:
        if note.kind not in KINDS or note.region != target:
            continue
        days = convert_to_days(pd.to_datetime(note.periods))
        kind = note.kind.replace("-", " ")
        for position in ids.get_indexer(note.ids).tolist():
            if position >= 0:
                suspects += [(position, day, kind) for day in days]
    return suspects
