"""What a run returns."""

import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._support.text import Summary, count, listing, percent
from ..data.results import CONDITIONAL, Results
from .reading import NAIVE, Reading

_SHOWN = 8


def _span(results: Results) -> str:
    calendar = results.panel.calendar
    assert calendar
    first, last = map(calendar.short, results.predictions["time"].agg(["min", "max"]))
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

    def _opening(self) -> list[Any]:
        lines = [self.caption(), *[CONDITIONAL] * bool(self.options["conditional"])]
        return [" ".join(lines + [note.message for note in self.notes if note.kind == "simulated"])]

    def _verdict(self, reading: Reading) -> str:
        lines, targets = [reading.trust()[0]], self.targets
        if len(targets) > 1 and reading.beaten:
            lines.append(
                f"A naive rule did better in {len(reading.beaten)} of {len(targets)} "
                f"regions: {listing(reading.beaten, 4)}."
            )
        if lost := [note.region for note in self.notes if note.kind == "target-left-out"]:
            lines.append(f"No prediction for {listing(lost, 4)}: see the notes.")
        return "\n".join(textwrap.fill(line, 100) for line in lines)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Rolling):
    """Out-of-sample predictions of periods that have been observed."""

    period_errors: pd.DataFrame
    """Each period's errors, of the naive rules too, for the report."""

    def caption(self) -> str:
        return f"Predicted {count(self.options['horizon'], 'period')} ahead, {_span(self)}."

    def summary(self) -> Summary:
        """The verdict against the naive rules, and each method's mean scores over the targets."""
        reading, horizon = Reading(self), self.options["horizon"]
        rows = self.horizons[self.horizons["horizon"] == horizon].groupby("method", sort=False)
        errors = reading.errors.xs(horizon, level="horizon").mean()[list(rows.groups)]
        table = pd.DataFrame(
            {
                "error": errors.map(reading.size),
                "over naive": (errors / errors[list(NAIVE)].min()).map("{:.3f}".format),
                "coverage": rows["coverage"].mean().map("{:.1%}".format, na_action="ignore"),
            }
        )
        table = table.loc[errors[self.methods].sort_values().index].rename_axis(None)
        return Summary.of(
            f"Backtest of {self.panel.y}", [*self._opening(), self._verdict(reading), table]
        )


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
        reading = Reading(self)
        change = reading.growth.groupby("target")["predicted"].last().sort_values(ascending=False)
        names = list(change.index)
        if len(names) > _SHOWN:
            names = [*names[: _SHOWN // 2 - 1], "", *names[1 - _SHOWN // 2 :]]
        middle = change.iloc[_SHOWN // 2 - 1 : 1 - _SHOWN // 2]
        lines = [
            f"{name}: {reading.outlook(name)}."
            if name
            else f"... {len(middle)} more"
            + f", from {percent(middle.max(), True)} to {percent(middle.min(), True)}"
            * reading.relative
            + " ..."
            for name in names
        ]
        return Summary.of(
            f"Forecast of {self.panel.y}",
            [*self._opening(), "\n".join(lines), self._verdict(reading)],
        )
