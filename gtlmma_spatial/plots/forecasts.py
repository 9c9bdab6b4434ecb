"""A forecast over time, and its errors by horizon."""

from typing import Any

import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._support import style
from .._support.style import axes, literal, tidy
from .._support.text import check_choice, number
from ..errors import InputError
from ..forecasting import Forecast
from ..results.base import Results, Rolling
from ..summaries.reading import RunReader, lead_method
from .views import pick, reading_of, titled


def shown_periods(reading: RunReader) -> int:
    """How much of the past goes beside a forecast: five years, or twice its length."""
    return int(
        min(
            max(5 * reading.panel.calendar.per_year, 2 * reading.result.options["horizon"], 20), 120
        )
    )


def _label(reading: RunReader) -> str:
    lead = lead_method(reading.result.methods, reading.naive_rules)
    return "forecast" if reading.method == lead else reading.method


def _reading(result: Results, method: str | None) -> RunReader:
    if not isinstance(result, Rolling):
        raise InputError("That figure is for a backtest or a forecast. For a transfer, map it.")
    return reading_of(result, method)


def plot_forecast(
    result: Results,
    target: str | None = None,
    id: Any = None,
    *,
    method: str | None = None,
    ax: Any = None,
) -> Any:
    """History and forecast with its interval: for one unit, or by default for the typical unit.

    For a backtest, it shows a unit's past predictions, or the region's predicted growth.
    """
    reading, ahead = _reading(result, method), isinstance(result, Forecast)
    if target is None and id is not None:
        target = next(iter(result.predictions["target"][result.predictions["id"] == str(id)]), None)
    target, unit = pick("target", target, result.targets), result.panel.y
    if id is not None:
        rows = reading.get_predictions(target)
        check_choice(f"id in {target}", str(id), list(rows["id"].unique()))
        past, path = (
            reading.tabulate_history(target)[str(id)],
            rows[rows["id"] == str(id)].set_index("time"),
        )
    elif ahead:
        past, path = reading.trace_typical_unit(target)
    else:
        path = reading.growth.loc[[target]].set_index("time")
        past, unit = (
            path["observed"],
            f"growth over {reading.format_duration(result.options['horizon'])}, %",
        )
    path = path[["predicted", "lower", "upper"]]
    past = past.iloc[-max(shown_periods(reading), len(path)) :]
    if ahead and len(known := past.dropna()):  # the fan opens from the last value
        path = pd.concat([pd.DataFrame(known.iloc[-1], known.index[-1:], path.columns), path])
    ax = axes(ax, (8, 4.2))
    ax.plot(
        past,
        color=style.INK,
        marker="." if past.isna().any() or len(past) < 3 else "",
        label="observed",
    )
    ax.plot(path["predicted"], color=style.SOURCE, label=_label(reading))
    band = {
        "color": style.SOURCE,
        "alpha": 0.18,
        "lw": 0,
        "label": f"{reading.level_label} interval",
    }
    ax.fill_between(path.index, path["lower"], path["upper"], **band)
    style.date_ticks(ax, offset=len(past) < 12)
    ax.yaxis.set_major_locator(MaxNLocator(5))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value, 12))))
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    name = f"{id} in {target}" if id is not None else f"{target}, typical unit" if ahead else target
    ax.set_title(literal(titled(result, f"{name}: {unit}")), fontsize="medium")
    return tidy(ax)


def plot_horizons(
    result: Results, target: str | None = None, *, method: str | None = None, ax: Any = None
) -> Any:
    """The error at each horizon, beside the target's own fit and the best naive rule.

    By default it is the mean over the targets.
    """
    reading = _reading(result, method)
    if not len(
        table := reading.tabulate_accuracy(target and pick("target", target, result.targets))
    ):
        raise InputError("The result has no scores: its panel is too short to test on.")
    ax, rules = axes(ax, (7, 4.2)), table["rule"].unique()
    naive = reading.naive_rules[rules[0]] if len(rules) == 1 else "the best at each horizon"
    ax.plot(table["naive"], "s-", color=style.SERIES[1], ms=4, label=f"naive rule: {naive}")
    ax.plot(table["own"], "^--", color=style.OWN, ms=4, label="the target's own fit")
    ax.plot(table["error"], "o-", color=style.SOURCE, ms=4, label=_label(reading))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(
        xlabel=f"{reading.format_duration(2)[2:]} ahead",
        ylabel="typical error" + ", %" * reading.in_percent,
        ylim=(0, None),
    )
    ax.legend(frameon=False, loc="lower right")
    ax.set_title(
        literal(titled(result, f"Error by horizon: {target or 'mean over the targets'}")),
        fontsize="medium",
    )
    return tidy(ax)
