"""The numbers that the page's script draws: each unit's path, and the maps."""

import json
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.colors import to_hex

from .._support import style
from .._support.types import Array
from ..cleaning.accidents import logarithms
from ..cleaning.suspects import KINDS
from ..forecasting import Forecast
from ..plots.forecasts import shown_periods
from ..plots.views import near
from ..summaries.reading import RunReader
from . import svg_maps

# A backtest's units are shown for its last periods only, to keep the page small.
_LAST = 24


def embedded(content: Any) -> Markup:
    """JSON that nothing in the data can break out of."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return Markup(
        text.replace("<", "\\u003c")
        .replace(">", "\\u003e")
        .replace("&", "\\u0026")
        .replace("/", "\\/")
    )


def _rounded(values: Array) -> list[Any]:
    """Rows of numbers as precise as the page shows them, with None for a gap."""
    sound = np.isfinite(values)
    values = np.where(sound, values, 0)
    scale = 10.0 ** np.clip(6 - np.floor(np.log10(np.abs(values) + 1e-300)), 0, 20)
    cells = (np.round(values * scale) / scale).astype(object)
    whole = (np.abs(values) >= 1e4) & (np.abs(values) < 1e15)
    cells[whole], cells[~sound] = np.round(values[whole]).astype(np.int64).tolist(), None
    return cells.tolist()


def _days(dates: pd.Index) -> list[int]:
    return dates.to_numpy("datetime64[D]").astype(int).tolist()


def units(reading: RunReader, target: str) -> dict[str, Any]:
    """One region's units: their past, their predictions by period, and their outlines."""
    rows, ahead = reading.get_predictions(target), isinstance(reading.result, Forecast)
    places, ids = pd.factorize(rows["id"].astype(str), sort=True)
    periods, times = pd.factorize(rows["time"], sort=True)
    values = np.full((4, len(ids), len(times)), np.nan)
    values[:, places, periods] = rows[["observed", "predicted", "lower", "upper"]].to_numpy().T
    kept = slice(None if ahead else -_LAST, None)
    history = reading.tabulate_history(target)[ids]
    past = history.iloc[-shown_periods(reading) :]
    content: dict[str, Any] = {
        "ids": list(ids),
        "names": None if reading.panel.names is None else list(reading.panel.names[ids]),
        "pastDays": _days(past.index),
        "past": _rounded(past.to_numpy().T),
        "days": _days(times[kept]),
        "dates": [reading.format_date(time) for time in times[kept]],
        **{
            name: _rounded(part[:, kept])
            for name, part in zip(("predicted", "lower", "upper"), values[1:], strict=True)
        },
    }
    content["suspects"] = _suspects(reading, target, ids)
    if ahead:
        content["base"] = _rounded(
            reading.mask_outliers(target)[ids].ffill().iloc[-1:].to_numpy().T
        )
        content["extra"] = rows["basis"].astype(str).groupby(places).last().tolist()
    else:
        misses = values[1] - values[0]
        if reading.in_percent:
            misses = 100 * (logarithms(values[1].T) - logarithms(values[0].T)).T
        content["base"] = _rounded(values[0][:, kept])
        content["extra"] = _rounded(np.sqrt(np.nanmean(misses**2, axis=1)))
    shapes = near(reading.result, target) if reading.panel.shapes is not None else pd.Series()
    if len(shapes):
        paths, content["height"] = svg_maps.outlines(shapes)
        content["land"] = svg_maps.bearings(shapes)
        by_id = dict(zip(shapes.index, paths, strict=True))
        content["paths"] = [by_id.pop(unit, "") for unit in ids]
        content["blank"] = [(reading.panel.name_of(unit), path) for unit, path in by_id.items()]
    return content


def overview(reading: RunReader) -> dict[str, Any] | None:
    """A forecast's map of every unit's expected change at the last horizon, if it has one."""
    if reading.panel.shapes is None or not reading.in_percent:
        return None
    return svg_maps.changes(reading.panel, reading.compute_unit_changes(), ramp(True))


def _suspects(reading: RunReader, target: str, ids: pd.Index) -> list[tuple[int, int, str]]:
    """The place of each suspect value's unit, its day, and its kind."""
    notes = [note for note in reading.result.notes if note.kind in KINDS and note.region == target]
    return [
        (place, day, note.kind.replace("-", " "))
        for note in notes
        for place in ids.get_indexer(note.ids).tolist()
        for day in _days(pd.to_datetime(note.periods))
        if place >= 0
    ]


def ramp(ahead: bool) -> list[str]:
    """A diverging scale's colours, from below zero to above it."""
    colours = colormaps[style.CHANGE if ahead else style.DIVERGING]
    return [to_hex(colour) for colour in colours(np.linspace(0.08, 0.92, 41))]
