"""A result's predictions as a GeoDataFrame."""

from typing import Any

import pandas as pd

from ..data.panel import Panel
from ..errors import InputError


def join_shapes(predictions: pd.DataFrame, panel: Panel, time: Any) -> Any:
    """Join one period's `predictions` to the panel's shapes: the last for None, or else "all"."""
    import geopandas as gpd

    if panel.shapes is None:
        raise InputError("The panel has no shapes to map. Pass some to read_panel.")
    rows = _select_period(predictions, panel, time).reset_index(drop=True)
    # A web map holds its rows as JSON, which has no dates.
    rows["time"] = pd.to_datetime(rows["time"]).dt.strftime("%Y-%m-%d")
    # A legend would list even the categories that no row has.
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))
    return gpd.GeoDataFrame(rows, geometry=panel.shapes.geometry.reindex(rows["id"]).array)


def _select_period(predictions: pd.DataFrame, panel: Panel, time: Any) -> pd.DataFrame:
    dates = predictions["time"]
    if time == "all" or not panel.calendar or dates.isna().all():
        return predictions
    if time is None:
        return predictions[dates == dates.max()]
    rows = predictions[panel.calendar.mark_dates_between(dates, time, time, ("time", "time"))]
    if not len(rows):
        raise InputError(
            f"Nothing was predicted for {time}. Choose a date from predictions['time']."
        )
    return rows
