"""A run's tables read as an analyst would: what will happen, and how far to trust it."""

from collections.abc import Container, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import listing, number, percent, versus

BARE = "no-covariates"
"""In `all_horizons`, the `lead_method` without its covariates."""


def borrows(method: str, naive: Container[str] = ()) -> bool:
    """Whether a method uses other regions at all."""
    return not (method.startswith("target") or method == "ols" or method in naive)


def lead_method(methods: Sequence[str], naive: Container[str] = ()) -> str:
    """The method that a summary is about: GTLMMA, or else one that borrows, or else the first."""
    return min(methods, key=lambda name: (not name.startswith("gtlmma"), not borrows(name, naive)))


class Reading:
    """One method's part of a backtest or forecast.

    Attributes
    ----------
    naive : mapping
        The naive rules, in words.
    relative : bool
        Whether changes and errors are in percent. They are unless the plain recipe met a value that
        is not positive.
    """

    def __init__(self, result: Any, method: str | None = None) -> None:
        self.result, self.panel, self.naive = result, result.panel, result.naive
        self.method = method or lead_method(result.methods, result.naive)
        self.level = f"{100 * result.options['level']:g}%"
        self._rows = result.predictions[result.predictions["method"] == self.method]
        self.relative = result.options["recipe"] == "standard" or bool(
            min(self.panel.frame[self.panel.y].min(), self._rows["predicted"].min()) > 0
        )
        self._places = self._rows.groupby("target", observed=True).indices
        self._histories: dict[str, pd.DataFrame] = {}

    def rows(self, target: str) -> pd.DataFrame:
        """One target's predictions."""
        return self._rows.iloc[self._places[target]]

    def date(self, when: Any) -> str:
        """A period as people name it."""
        return self.panel.calendar.name(when)

    def span(self, periods: int) -> str:
        """A number of periods, in the panel's own unit."""
        return self.panel.calendar.duration(periods)

    def size(self, error: float) -> str:
        """An error."""
        return "" if np.isnan(error) else percent(error) if self.relative else number(error)

    def history(self, target: str) -> pd.DataFrame:
        """The observed response by date and id, up to the last period that has any."""
        if target not in self._histories:
            ids, values = self.panel.grid(target)
            seen = np.flatnonzero(~np.isnan(values[..., 0]).all(axis=1))
            span = slice(seen[0], seen[-1] + 1)
            self._histories[target] = pd.DataFrame(values[span, :, 0], self._dates[span], ids)
        return self._histories[target]

    @cached_property
    def _dates(self) -> pd.Index:
        return pd.to_datetime(self.panel.periods)

    def _marked(self, target: str, history: pd.DataFrame, kind: str) -> pd.DataFrame:
        """Which of these values the run cleaned, for that kind of accident."""
        marked, options = pd.DataFrame(False, history.index, history.columns), self.result.options
        if options["recipe"] == "standard" and options["outliers"] != "keep":
            for note in self.result.notes:
                if note.kind == kind and note.region == target:
                    marked.loc[pd.to_datetime(note.periods), list(note.ids)] = True
        return marked

    def sound(self, target: str) -> pd.DataFrame:
        """The `history` without the outliers that were set aside."""
        history = self.history(target)
        if not any(note.kind == "outlier" and note.region == target for note in self.result.notes):
            return history
        return history.mask(self._marked(target, history, "outlier"))

    def typical(self, target: str) -> tuple[pd.Series, pd.DataFrame]:
        """A forecast for the region: its past, then predicted, lower and upper by date.

        The past is chained from its units' mean growth, so units that come and go do not move it.
        """
        history, rows = self.sound(target), self.rows(target)
        if not self.relative:
            ahead = rows.groupby("time")[["predicted"]].mean().assign(lower=np.nan, upper=np.nan)
            return history.mean(axis=1), ahead
        growth = (
            1 + self.growth.loc[[target]].set_index("time")[["predicted", "lower", "upper"]] / 100
        )
        first = rows[rows["time"] == growth.index[0]]["predicted"]
        now = np.exp(np.log(first[first > 0]).mean()) / growth["predicted"].iloc[0]
        steps = np.log(history.where(history > 0)).interpolate(limit_area="inside").diff()
        steps = steps.mask(self._marked(target, history, "level-break"))
        chained = steps.mean(axis=1).fillna(0).cumsum()
        return now * np.exp(chained - chained.iloc[-1]), now * growth

    @cached_property
    def growth(self) -> pd.DataFrame:
        """The regions' growth, by target."""
        growth = self.result.growth
        return growth[growth["method"] == self.method].set_index("target")

    def unit_changes(self) -> pd.Series:
        """By id, a forecast's change from the latest value to the last period, in percent."""
        rows = self._rows[self._rows["time"] == self._rows["time"].max()]
        if not self.relative:
            return pd.Series(dtype=float)
        base = pd.concat(self.sound(target).ffill().iloc[-1] for target in self.result.targets)
        base = base.where(base > 0)
        return (100 * (rows["predicted"].set_axis(rows["id"].astype(str)) / base - 1)).dropna()

    def outlook(self, target: str) -> str:
        """A forecast's answer for one region."""
        last = self.growth.loc[[target]].iloc[-1]
        if not self.relative:
            past, ahead = self.typical(target)
            now, then = number(past.iloc[-1]), number(ahead["predicted"].iloc[-1])
            return f"expected to average {then} by {self.date(last['time'])}, from {now} now"
        text = (
            f"expected to change by {percent(last['predicted'], True)} by {self.date(last['time'])}"
        )
        if np.isnan(last["lower"]):
            return f"{text}, with too few past errors to give a range"
        return (
            f"{text} ({self.level} range {percent(last['lower'], True)} to "
            f"{percent(last['upper'], True)})"
        )

    @cached_property
    def errors(self) -> pd.DataFrame:
        """By target and horizon, each method's typical error."""
        table = self.result.all_horizons.query("n > 0")
        table = table.assign(error=table["rmse_log"] if self.relative else np.sqrt(table["mspe"]))
        return table.pivot(index=["target", "horizon"], columns="method", values="error")

    @cached_property
    def _scored(self) -> pd.DataFrame:
        table = self.result.all_horizons.query("n > 0")
        return table[table["method"] == self.method].set_index(["target", "horizon"])

    def accuracy(self, target: str | None = None) -> pd.DataFrame:
        """By horizon: error, naive, rule, own, coverage and periods; by default of all targets."""
        errors, scored = self.errors, self._scored[["coverage", "periods"]]
        if not len(errors) or (target is not None and target not in errors.index):
            return pd.DataFrame(columns=["error", "naive", "rule", "own", "coverage", "periods"])
        if target is None:
            errors, scored = errors.groupby("horizon").mean(), scored.groupby("horizon").mean()
        else:
            errors, scored = errors.loc[target], scored.loc[target]
        naive = errors[list(self.naive)].fillna(np.inf)
        own = (
            errors[self.result.all_scores["dm_reference"].iloc[0]]
            if len(self.result.all_scores)
            else np.nan
        )
        best = naive.min(axis=1)
        rule = naive.le(best * (1 + 1e-9), axis=0).idxmax(axis=1)  # of rules that tie, the first
        return scored.assign(error=errors[self.method], naive=best, rule=rule, own=own)

    def trust(self, target: str | None = None) -> tuple[str, str]:
        """The record at the furthest horizon scored, and its tone: good, bad or even."""
        table, asked = self.accuracy(target), self.result.options["horizon"]
        if not len(table):
            return (
                "The history is too short to test any forecast on, so its accuracy is untested.",
                "even",
            )
        horizon, row = int(table.index[-1]), table.iloc[-1]
        ours, theirs = (
            self.size(row["error"]),
            f"{self.size(row['naive'])} for {self.naive[row['rule']]}",
        )
        lost = row["error"] > row["naive"] * 1.0005
        if lost:
            text = (
                f"A naive forecast did better {self.span(horizon)} ahead: an error of "
                f"{theirs}, against {ours} for this forecast."
            )
        else:
            text = (
                f"{self.span(horizon)} ahead, the forecast erred by {ours}, against "
                f"{theirs}, the best naive rule."
            )
        if not np.isnan(row["coverage"]):
            text += f" Its {self.level} ranges held {row['coverage']:.0%} of the outcomes."
        if horizon < asked:
            text += f" Further ahead, up to {self.span(asked)}, it is untested."
        if target in self.unscored or (target is None and self.unscored):
            text += (
                " Those scores are without some sources that the forecast uses, so the "
                "forecast itself is untested."
            )
        return text, "bad" if lost else "good" if row["error"] * 1.0005 < row["naive"] else "even"

    def covariates(self) -> str:
        """What the covariates gained or lost at the furthest horizon scored, if known."""
        if not self.panel.x or self.result.options["recipe"] != "standard":
            return ""
        names = listing(self.panel.x)
        if BARE not in self.errors:
            return f"What the covariates ({names}) add is untested. Run without them to compare."
        errors = self.errors.groupby("horizon").mean()
        row = errors.iloc[-1]
        ratio = row[self.method] / row[BARE] if row[BARE] else np.nan
        return (
            f"{self.span(errors.index[-1])} ahead, the error with the covariates ({names}) was "
            f"{versus(ratio)}: {self.size(row[self.method])}, against "
            f"{self.size(row[BARE])} without them."
        ) + " Consider leaving them out." * bool(ratio > 1.02)

    @cached_property
    def unscored(self) -> set[str]:
        """The targets whose forecast gives weight to a source that no scored period had."""
        if not (earlier := getattr(self.result, "backtest", None)):
            return set()
        now, then = (w[w["method"] == self.method] for w in (self.result.weights, earlier.weights))
        used = now[now["weight"] > 0.005][["target", "candidate"]].drop_duplicates()
        both = used.merge(
            then[["target", "candidate"]].drop_duplicates(), how="left", indicator=True
        )
        return set(both["target"][both["_merge"] == "left_only"])

    @cached_property
    def beaten(self) -> list[str]:
        """The targets in which a naive rule did better at the furthest horizon scored."""
        if not len(self.errors):
            return []
        last = self.errors.groupby(level="target").tail(1).droplevel("horizon")
        return list(last.index[last[self.method] > 1.0005 * last[list(self.naive)].min(axis=1)])
