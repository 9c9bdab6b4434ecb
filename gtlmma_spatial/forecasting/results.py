"""What a run returns."""

from dataclasses import dataclass
from typing import Any

from .._support.text import count, number
from ..data.results import MOST_ROWS, Results


def _span(results: Results) -> str:
    first, last = (f"{date:%Y-%m}" for date in results.predictions["time"].agg(["min", "max"]))
    return first if first == last else f"{first} to {last}"


class Backtest(Results):
    """Out-of-sample predictions of periods that have been observed."""

    def caption(self) -> str:
        return f"Predicted {count(self.options['horizon'], 'period')} ahead, {_span(self)}."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Results):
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
