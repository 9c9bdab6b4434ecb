"""What a backtest and a forecast return."""

from dataclasses import dataclass

import pandas as pd

from .._support.notes import warn
from .._support.text import Summary, format_count
from ..io.previous import Previous
from ..results.base import ForecastingResults, Results
from ..results.revisions import Revisions
from ..summaries import console
from .revising import find_revisions, load_previous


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
    since_previous : Revisions or None
        What changed, if `forecast` was given a `previous`. Its ``table`` is that of `revisions`,
        ``restated`` lists the history that the publisher revised, and ``came`` and ``went`` the
        units that only one of the two forecasts has.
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
    since_previous: Revisions | None = None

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
        return console.summarise_forecast(self, self.since_previous)

    def revisions(self, previous: Previous) -> pd.DataFrame:
        """Follow up each prediction of an earlier forecast, the largest revision first.

        Units that came or went, and history that the publisher revised, draw warnings.

        Parameters
        ----------
        previous : Forecast, str or Path
            The earlier forecast, or the folder that it was written to.

        Returns
        -------
        DataFrame
            A row for each ``id`` and ``time``. ``previous`` is the earlier prediction, beside this
            forecast's ``predicted`` or the value now ``observed``. ``revision`` is the percent
            change from ``previous`` to ``predicted``, and is the sum of ``surprise``, by which the
            latest value beat its prediction, and the ``rest``. ``restated`` is how much of the
            surprise is revised history. ``previous_lower``, ``previous_upper``, ``target`` and
            ``name`` follow.

        Examples
        --------
        >>> import gtlmma_spatial as gs
        >>> panel = gs.datasets.make_housing_panel(2, 10, 12)  # simulated
        >>> november = gs.forecast(panel.select(end="2023-11"), horizon=3)
        >>> table = gs.forecast(panel, horizon=3).revisions(november)
        >>> table[["observed", "revision"]].count().tolist()  # December; January and February
        [20, 40]
        """
        revisions = find_revisions(self, load_previous(previous, self.panel))
        warn(revisions.notes)
        return revisions.table


def _describe_periods(result: Results) -> str:
    """Name the period that a result predicts, or its first and last."""
    calendar = result.panel.calendar
    assert calendar
    first = calendar.format_date(result.predictions["time"].min())
    last = calendar.format_date(result.predictions["time"].max())
    return first if first == last else f"{first} to {last}"
