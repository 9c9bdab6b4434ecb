"""What a backtest and a forecast return."""

from dataclasses import dataclass

import pandas as pd

from .._support.text import Summary, format_count
from ..results.base import ForecastingResults, Results
from ..summaries import console


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(ForecastingResults):
    """Out-of-sample predictions of periods that have been observed, as `backtest` returns them.

    In `period_errors`, `rmse` is on the model's transformed scale, and `rmse_log` is 100 times the
    root mean square log error.

    Attributes
    ----------
    predictions, growth, weights, scores, horizons, diagnostics : DataFrame
        The tables that `write_results` saves under the same names.
    period_errors : DataFrame
        ``target, time, method, rmse, rmse_log``: each period's errors, of the naive rules too.
    notes : tuple of Note
        Everything dropped, replaced or assumed.
    options : mapping
        The settings used, with the defaults filled in.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(2, 10, 12)  # simulated
    >>> result = gs.backtest(panel, methods=["gtlmma-mle"], last=2)
    >>> result.scores[["target", "method", "n"]]
      target      method   n
    0   Sim1  gtlmma-mle  20
    1   Sim2  gtlmma-mle  20
    """

    period_errors: pd.DataFrame

    def caption(self) -> str:
        horizon = format_count(self.options["horizon"], "period")
        return f"Predicted {horizon} ahead, {_describe_periods(self)}."

    def summary(self) -> Summary:
        """Give the verdict against the naive rules, and each method's mean scores, as text."""
        return console.summarise_backtest(self)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(ForecastingResults):
    """Predictions past the end of the data, as `forecast` returns them.

    Attributes
    ----------
    predictions, growth, weights, scores, horizons, diagnostics : DataFrame
        The tables that `write_results` saves under the same names. `predictions` ends with
        ``latest``, the level from which the forecast starts, and ``change``, in percent of that.
    backtest : Backtest or None
        The recent one-step predictions behind `scores`; None if the panel is too short for any.
    notes : tuple of Note
        Everything dropped, replaced or assumed.
    options : mapping
        The settings used, with the defaults filled in.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(2, 10, 12)  # simulated
    >>> result = gs.forecast(panel, horizon=3)
    >>> result
    <Forecast: 2 targets. Forecasts for 2024-01 to 2024-03.>
    >>> len(result.predictions)  # 20 units, 3 months
    60
    """

    backtest: Backtest | None

    def __post_init__(self) -> None:
        """End `predictions` with `latest` and `change`. Programs rely on the columns before."""
        super().__post_init__()
        latest = self.predictions["latest"]
        change = 100 * (self.predictions["predicted"] / latest.where(latest > 0) - 1)
        others = self.predictions.drop(columns=["latest", "change"], errors="ignore")
        object.__setattr__(self, "predictions", others.assign(latest=latest, change=change))

    def caption(self) -> str:
        return f"Forecasts for {_describe_periods(self)}."

    def summary(self) -> Summary:
        """Give each region's expected change, and how far to trust it, as text."""
        return console.summarise_forecast(self)


def _describe_periods(result: Results) -> str:
    """Name the period that a result predicts, or its first and last."""
    calendar = result.panel.calendar
    assert calendar
    first = calendar.format_date(result.predictions["time"].min())
    last = calendar.format_date(result.predictions["time"].max())
    return first if first == last else f"{first} to {last}"
