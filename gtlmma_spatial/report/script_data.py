"""The JSON that the page's script, templates/units.js, reads to draw each unit's path and map.

A *unit* is one area within a *target* region. A `RunReader` holds one method's part of a backtest
or forecast.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.colors import to_hex

from .._support import style
from .._support.types import Array
from ..cleaning.accidents import take_logs
from ..cleaning.suspects import KINDS
from ..forecasting import Forecast
from ..plots.forecasts import count_past_periods
from ..plots.views import select_target_shapes
from ..summaries.reading import RunReader
from . import svg_maps

# A backtest's units are shown for its last periods only, to keep the page small.
_BACKTEST_PERIODS = 24
_JSON_ESCAPES = {"<": "\\u003c", ">": "\\u003e", "&": "\\u0026", "/": "\\/"}


def embed_json(content: Any) -> Markup:
    """Write JSON for a script element, escaped so that nothing in the data can close it."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    for character, escape in _JSON_ESCAPES.items():
        text = text.replace(character, escape)
    return Markup(text)


def sample_diverging_colours(is_forecast: bool) -> list[str]:
    """List hex colours from below zero to above it, for a forecast's changes or else for errors."""
    colormap = colormaps[style.CHANGE if is_forecast else style.DIVERGING]
    # An odd number, so that zero has a colour of its own; and without the darkest ends.
    return [to_hex(colour) for colour in colormap(np.linspace(0.08, 0.92, 41))]


def collect_unit_data(reader: RunReader, target: str) -> dict[str, Any]:
    """Collect the past, the predictions and the outlines of one target's units.

    Returns
    -------
    dict
        Its tables are nested lists, units by periods. `base` is what predictions are set against:
        the latest value in a forecast, and the outcomes in a backtest. `extra` is the last column
        of the page's table: what a forecast rests on, or a backtest's typical error.
    """
    is_forecast = isinstance(reader.result, Forecast)
    rows = reader.get_predictions(target)
    unit_of_row, ids = pd.factorize(rows["id"].astype(str), sort=True)
    period_of_row, dates = pd.factorize(rows["time"], sort=True)

    def pivot_column(column: str) -> Array:
        """Arrange a column of the predictions as an array of shape (units, periods)."""
        table = np.full((len(ids), len(dates)), np.nan)
        table[unit_of_row, period_of_row] = rows[column].to_numpy()
        return table

    shown = slice(None) if is_forecast else slice(-_BACKTEST_PERIODS, None)
    past = reader.tabulate_history(target)[ids].iloc[-count_past_periods(reader) :]
    names = reader.panel.names
    content: dict[str, Any] = {
        "ids": list(ids),
        "names": None if names is None else list(names[ids]),
        "pastDays": _convert_to_days(past.index),
        "past": _round_for_json(past.to_numpy().T),
        "days": _convert_to_days(dates[shown]),
        "dates": [reader.format_date(date) for date in dates[shown]],
    }
    for column in ("predicted", "lower", "upper"):
        content[column] = _round_for_json(pivot_column(column)[:, shown])
    content["suspects"] = _list_suspect_values(reader, target, ids)
    if is_forecast:
        latest = reader.mask_outliers(target)[ids].ffill().iloc[-1:]
        content["base"] = _round_for_json(latest.to_numpy().T)
        content["extra"] = rows["basis"].astype(str).groupby(unit_of_row).last().tolist()
    else:
        observed = pivot_column("observed")
        errors = _compute_unit_rmse(pivot_column("predicted"), observed, reader.in_percent)
        content["base"] = _round_for_json(observed[:, shown])
        content["extra"] = _round_for_json(errors)
    return content | _collect_outlines(reader, target, ids)


def _compute_unit_rmse(predicted: Array, observed: Array, in_percent: bool) -> Array:
    """Compute each unit's root mean square error.

    Parameters
    ----------
    predicted, observed : ndarray of shape (units, periods)
    in_percent : bool
        Whether an error is 100 times the difference of the logarithms.

    Returns
    -------
    ndarray of shape (units,)
    """
    if in_percent:
        errors = 100 * (take_logs(predicted.T) - take_logs(observed.T)).T
    else:
        errors = predicted - observed
    return np.sqrt(np.nanmean(errors**2, axis=1))


def _collect_outlines(reader: RunReader, target: str, ids: pd.Index) -> dict[str, Any]:
    """Collect a target's map, if it has shapes.

    `paths` outlines the predicted units, in the order of `ids`. `blank` has the other units.
    """
    if reader.panel.shapes is None:
        return {}
    shapes = select_target_shapes(reader.result, target)
    if not len(shapes):
        return {}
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
        days = _convert_to_days(pd.to_datetime(note.periods))
        kind = note.kind.replace("-", " ")
        for position in ids.get_indexer(note.ids).tolist():
            if position >= 0:
                suspects += [(position, day, kind) for day in days]
    return suspects


def _round_for_json(values: Array) -> list[Any]:
    """Turn an array of any shape into nested lists of short numbers, with None for a gap.

    A number keeps seven significant digits, and from 10,000 up it loses its decimals.
    """
    is_finite = np.isfinite(values)
    values = np.where(is_finite, values, 0)
    sizes = np.abs(values)
    decimals = np.clip(6 - np.floor(np.log10(sizes + 1e-300)), 0, 20)
    scale = 10.0**decimals
    cells = (np.round(values * scale) / scale).astype(object)
    is_large = (sizes >= 1e4) & (sizes < 1e15)  # JavaScript holds such integers exactly
    cells[is_large] = np.round(values[is_large]).astype(np.int64).tolist()
    cells[~is_finite] = None
    return cells.tolist()


def _convert_to_days(dates: pd.Index) -> list[int]:
    """Count each date's days since 1 January 1970."""
    return dates.to_numpy("datetime64[D]").astype(int).tolist()
