"""What a run returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._support.text import count, number
from ..data.results import MOST_ROWS, Results


def _span(results: Results) -> str:
    first, last = (f"{date:%Y-%m}" for date in results.predictions["time"].agg(["min", "max"]))
    return first if first == last else f"{first} to {last}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Rolling(Results):
    """The further tables of a backtest or forecast.

    Attributes
    ----------
    horizons : DataFrame
        ``target, method, horizon, n, rmse_log, coverage``, and more: the scores at each horizon,
        beside those of the naive rules and the target's own fit.
    growth : DataFrame
        ``target, time, method, observed, predicted, lower, upper, horizon, units``: each region's
        mean growth since the origin, in percent.
    """

    horizons: pd.DataFrame
    growth: pd.DataFrame


class Backtest(Rolling):
    """Out-of-sample predictions of periods that have been observed."""

    def caption(self) -> str:
        return f"Predicted {count(self.options['horizon'], 'period')} ahead, {_span(self)}."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Rolling):
    """Predictions past the end of the data.

    `backtest` holds the recent one-step predictions behind `scores`, or None on a panel too
    short to have any.
    """

    backtest: Backtest | None

    def caption(self) -> str:
        record = (
            f" The scores are one period ahead, {_span(self.backtest)}." if self.backtest else ""
        )
        return f"Forecasts for {_span(self)}.{record}"

    def _more(self) -> list[Any]:
        groups = self.predictions.groupby(["target", "method", "time"])
        medians = groups[["predicted", "lower", "upper"]].median().dropna(axis=1, how="all")
        return ["Median over each target's units:", medians.map(number, na_action="ignore")] * (
            len(medians) <= MOST_ROWS
        )
