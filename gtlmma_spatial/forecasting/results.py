"""What a run returns."""

from dataclasses import dataclass

import pandas as pd

from .._support.text import Summary, count
from ..data.results import Results, Rolling
from ..summaries import console


def _span(results: Results) -> str:
    calendar = results.panel.calendar
    assert calendar
    first, last = map(calendar.short, results.predictions["time"].agg(["min", "max"]))
    return first if first == last else f"{first} to {last}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Rolling):
    """Out-of-sample predictions of periods that have been observed."""

    period_errors: pd.DataFrame
    """Each period's errors, of the naive rules too, for the report."""

    def caption(self) -> str:
        return f"Predicted {count(self.options['horizon'], 'period')} ahead, {_span(self)}."

    def summary(self) -> Summary:
        """The verdict against the naive rules, and each method's mean scores over the targets."""
        return console.of_backtest(self)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Rolling):
    """Predictions past the end of the data.

    `backtest` holds the recent one-step predictions behind `scores`, or None on a panel too
    short to have any.
    """

    backtest: Backtest | None

    def caption(self) -> str:
        return f"Forecasts for {_span(self)}."

    def summary(self) -> Summary:
        """Each region's expected change, or the extremes of many; and how far to trust it."""
        return console.of_forecast(self)
