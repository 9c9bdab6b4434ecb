"""What is kept of a forecast, so that a later one can be compared with it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from ..data.panel import Panel
from .base import ForecastingResults


@dataclass(frozen=True)
class PreviousForecast:
    """An earlier forecast, from its result or from its folder.

    Attributes
    ----------
    folder : str or None
        Where it was read from, if from files.
    y : str
        The response's name.
    level : float
        The coverage that its intervals aimed for.
    predictions : DataFrame
        ``target, id, time, method, predicted, lower, upper``, and ``name`` if the units had names.
    history : DataFrame or None
        The response as it was then known, ids by dates. Release 0.3.0 did not record it.
    first_growth : Series
        By target and method, the units' mean growth in the first period predicted, in percent. It
        is read only for lack of a `history`, and is otherwise empty.
    last_date : Timestamp
        That of the data's last row, which is after the origin if future covariates were given.
    """

    folder: str | None
    y: str
    level: float
    predictions: pd.DataFrame
    history: pd.DataFrame | None
    first_growth: pd.Series
    last_date: pd.Timestamp

    @property
    def name(self) -> str:
        """What a message calls it, at the start of a sentence."""
        return f"The forecast in {self.folder}" if self.folder else "The previous forecast"

    @classmethod
    def from_result(cls, result: ForecastingResults) -> Self:
        """Take what is needed from a `Forecast`."""
        return cls(
            folder=None,
            y=result.panel.y,
            level=result.options["level"],
            predictions=result.predictions.astype({"target": "str", "id": "str", "method": "str"}),
            history=tabulate_response(result.panel, result.targets),
            first_growth=pd.Series(dtype=float),
            last_date=pd.Timestamp(result.panel.periods[-1]),
        )


def tabulate_response(panel: Panel, regions: Iterable[str]) -> pd.DataFrame:
    """Tabulate the response in some regions of a panel, ids by the dates of all its periods."""
    dates = pd.to_datetime(panel.periods)
    tables = []
    for region in regions:
        ids, values = panel.grid(region)  # (periods, units, variables)
        tables.append(pd.DataFrame(values[:, :, 0].T, index=ids, columns=dates))
    return pd.concat(tables).rename_axis("id")
