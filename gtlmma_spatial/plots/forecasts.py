"""Charts of a forecast over time, and of its errors by horizon.

A `RunReader` holds one method's part of a backtest or forecast.
"""

from typing import Any

import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._support import style
from .._support.style import ensure_axes, escape_label, hide_spines
from .._support.text import check_choice, format_number
from ..errors import InputError
from ..forecasting import Forecast
from ..results.base import ForecastingResults, Results
from ..summaries.reading import RunReader, choose_lead_method
from .views import add_caveats, choose_target, read_run

_LEAST_PAST_PERIODS = 20
_MOST_PAST_PERIODS = 120


def plot_forecast(
    result: Results,
    target: str | None = None,
    id: Any = None,
    *,
    method: str | None = None,
    ax: Any = None,
) -> Any:
    """Plot the history and the forecast with its interval, for one unit or the typical unit.

    For a backtest, plot a unit's past predictions, or the region's predicted growth.

    Parameters
    ----------
    result : Backtest or Forecast
    target : str, optional
        The region. By default that of `id`, or else the result's first.
    id : str, optional
        The unit. By default the region as a whole.
    method : str, optional
        By default GTLMMA, if it was run.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(regions=2, units=10, periods=12)
    >>> ax = gs.plots.plot_forecast(gs.forecast(panel, horizon=2), "Sim1")
    """
    reader = _read_rolling_run(result, method)
    is_forecast = isinstance(result, Forecast)
    if target is None and id is not None:
        target = _find_target_of_unit(result.predictions, str(id))
    target = choose_target(result, target)

    if id is not None:
        past, predictions = _trace_unit(reader, target, str(id))
        title = f"{id} in {target}: {result.panel.y}"
    elif is_forecast:
        past, predictions = reader.trace_typical_unit(target)
        title = f"{target}, typical unit: {result.panel.y}"
    else:
        predictions = reader.growth.loc[[target]].set_index("time")
        past = predictions["observed"]
        title = f"{target}: growth over {reader.format_duration(reader.horizon)}, %"
    predictions = predictions[["predicted", "lower", "upper"]]
    past = past.iloc[-max(count_past_periods(reader), len(predictions)) :]
    if is_forecast and past.notna().any():
        predictions = prepend_last_value(past.dropna(), predictions)

    ax = ensure_axes(ax, (8, 4.2))
    _draw_fan_chart(reader, past, predictions, ax)
    ax.set_title(escape_label(add_caveats(result, title)), fontsize="medium")
    return hide_spines(ax)


def plot_horizons(
    result: Results, target: str | None = None, *, method: str | None = None, ax: Any = None
) -> Any:
    """Plot the error at each horizon, beside the target's own fit and the best naive rule.

    Parameters
    ----------
    result : Backtest or Forecast
    target : str, optional
        The region. By default the errors are means over all targets.
    method : str, optional
        By default GTLMMA, if it was run.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(regions=2, units=10, periods=12)
    >>> ax = gs.plots.plot_horizons(gs.backtest(panel, horizon=2, last=3))
    """
    reader = _read_rolling_run(result, method)
    if target:
        check_choice("target", target, result.targets)
    accuracy = reader.tabulate_accuracy(target)
    if not len(accuracy):
        raise InputError("The result has no scores: its panel is too short to test on.")
    rules = accuracy["rule"].unique()
    rule = reader.naive_rules[rules[0]] if len(rules) == 1 else "the best at each horizon"

    ax = ensure_axes(ax, (7, 4.2))
    ax.plot(accuracy["naive"], "s-", color=style.SERIES[1], ms=4, label=f"naive rule: {rule}")
    ax.plot(accuracy["own"], "^--", color=style.OWN, ms=4, label="the target's own fit")
    ax.plot(accuracy["error"], "o-", color=style.SOURCE, ms=4, label=_label_method(reader))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(
        xlabel=f"{reader.period_noun} ahead",
        ylabel="typical error, %" if reader.in_percent else "typical error",
        ylim=(0, None),
    )
    ax.legend(frameon=False, loc="lower right")
    title = f"Error by horizon: {target or 'mean over the targets'}"
    ax.set_title(escape_label(add_caveats(result, title)), fontsize="medium")
    return hide_spines(ax)


def count_past_periods(reader: RunReader) -> int:
    """Count the past periods to show beside a forecast: five years, or twice its length."""
    five_years = 5 * reader.panel.calendar.per_year
    periods = max(five_years, 2 * reader.horizon, _LEAST_PAST_PERIODS)
    return int(min(periods, _MOST_PAST_PERIODS))


def prepend_last_value(past: pd.Series, future: pd.DataFrame) -> pd.DataFrame:
    """Start each column of `future` at the last value of `past`, so that a fan opens from it."""
    start = pd.DataFrame(past.iloc[-1], index=past.index[-1:], columns=future.columns)
    return pd.concat([start, future])


def _read_rolling_run(result: Results, method: str | None) -> RunReader:
    """Return the reader of one method in a backtest or forecast, and refuse a transfer."""
    if not isinstance(result, ForecastingResults):
        raise InputError("That figure is for a backtest or a forecast. For a transfer, map it.")
    return read_run(result, method)


def _label_method(reader: RunReader) -> str:
    """Name the reader's method for a legend. The lead method is just "forecast"."""
    lead = choose_lead_method(reader.result.methods, reader.naive_rules)
    return "forecast" if reader.method == lead else reader.method


def _find_target_of_unit(predictions: pd.DataFrame, unit: str) -> str | None:
    """Find the region of the unit with this id, or None if it was not predicted."""
    targets = predictions.loc[predictions["id"] == unit, "target"]
    return targets.iloc[0] if len(targets) else None


def _trace_unit(reader: RunReader, target: str, unit: str) -> tuple[pd.Series, pd.DataFrame]:
    """Return the observed values and the predictions, both by date, of the unit with this id."""
    rows = reader.get_predictions(target)
    check_choice(f"id in {target}", unit, list(rows["id"].unique()))
    past = reader.tabulate_history(target)[unit]
    return past, rows[rows["id"] == unit].set_index("time")


def _draw_fan_chart(reader: RunReader, past: pd.Series, predictions: pd.DataFrame, ax: Any) -> None:
    """Draw the `past` and the `predictions` (predicted, lower and upper) against their dates."""
    needs_markers = past.isna().any() or len(past) < 3  # a line alone hides a lone value
    ax.plot(past, color=style.INK, marker="." if needs_markers else "", label="observed")
    ax.plot(predictions["predicted"], color=style.SOURCE, label=_label_method(reader))
    ax.fill_between(
        predictions.index,
        predictions["lower"],
        predictions["upper"],
        color=style.SOURCE,
        alpha=0.18,
        lw=0,
        label=f"{reader.level_label} interval",
    )
    style.set_date_ticks(ax, offset=len(past) < 12)
    ax.yaxis.set_major_locator(MaxNLocator(5))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: format_number(round(value, 12))))
    ax.legend(frameon=False, loc="upper left", fontsize="small")
