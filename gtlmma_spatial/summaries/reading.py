"""The figures that the console, the plots and the report draw from a backtest or forecast.

A *target* is a region that was predicted, and a *unit* is one area within it. The *own* fit is a
target's model without borrowing. A *naive rule* is a benchmark such as repeating the last value.
"""

from collections.abc import Container, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import format_number, format_percent

WITHOUT_COVARIATES = "no-covariates"
"""In a result's `all_horizons`, the label of the lead method when run without its covariates."""

TIE_RATIO = 1.0005
"""Errors within this ratio count as equal: their difference would be printed as 0.0%."""

NEGLIGIBLE_WEIGHT = 0.005
"""An averaging weight below this would be printed as 0%."""


def is_transfer_method(method: str, naive_rules: Container[str] = ()) -> bool:
    """Tell whether the method of this name uses other regions at all."""
    return not (method.startswith("target") or method == "ols" or method in naive_rules)


def choose_lead_method(methods: Sequence[str], naive: Container[str] = ()) -> str:
    """Choose the method that a summary is about: GTLMMA, another transfer method, or the first.

    `methods` names the methods that were run, and `naive` those that are naive rules.
    """
    gtlmma_methods = [name for name in methods if name.startswith("gtlmma")]
    transfer_methods = [name for name in methods if is_transfer_method(name, naive)]
    return (gtlmma_methods or transfer_methods or methods)[0]


def divide_errors(error: float, benchmark: float) -> float:
    """Return the ratio of an error to a benchmark's error, or NaN if the benchmark's is zero."""
    return error / benchmark if benchmark else np.nan


class RunReader:
    """One method's predictions and scores in a backtest or forecast, arranged for display.

    Parameters
    ----------
    result : Backtest or Forecast
    method : str, optional
        By default the lead method.

    Attributes
    ----------
    naive_rules : mapping
        Each naive rule's description, by its name.
    horizon : int
        The number of periods ahead that the run was asked for.
    level, level_label : float, str
        The intervals' nominal coverage, such as 0.9 and "90%".
    in_percent : bool
        Whether changes and errors are in percent. They are, unless the plain recipe met a value
        that is not positive.
    """

    def __init__(self, result: Any, method: str | None = None) -> None:
        self.result = result
        self.panel = result.panel
        self.naive_rules = result.naive
        self.method = method or choose_lead_method(result.methods, result.naive)
        self.horizon = result.options["horizon"]
        self.level = result.options["level"]
        self.periods_in_year = max(round(self.panel.calendar.per_year), 1)
        self.level_label = f"{100 * result.options['level']:g}%"
        self._predictions = result.predictions[result.predictions["method"] == self.method]
        self._rows_by_target = self._predictions.groupby("target", observed=True).indices
        self._histories: dict[str, pd.DataFrame] = {}
        self._typical_units: dict[str, tuple[pd.Series, pd.DataFrame]] = {}
        self.in_percent = result.options["recipe"] == "standard" or self._is_all_positive()

    def _is_all_positive(self) -> bool:
        """Tell whether every observed and predicted value is above zero."""
        lowest_observed = self.panel.frame[self.panel.y].min()
        lowest_predicted = self._predictions["predicted"].min()
        return bool(min(lowest_observed, lowest_predicted) > 0)

    def format_date(self, date: Any) -> str:
        """Name the period that holds a date, as in "Feb 2024"."""
        return self.panel.calendar.name_period(date)

    def format_duration(self, periods: int) -> str:
        """Write a number of periods in the panel's own unit, as in "3 months"."""
        return self.panel.calendar.format_duration(periods)

    @property
    def period_noun(self) -> str:
        """The plural of the panel's period, such as "months"."""
        return self.format_duration(2).removeprefix("2 ")

    def format_error(self, error: float) -> str:
        """Write a typical error, in percent if errors are; a missing one is left blank."""
        if np.isnan(error):
            return ""
        return format_percent(error) if self.in_percent else format_number(error)

    def get_predictions(self, target: str) -> pd.DataFrame:
        """Return the rows of the result's `predictions` for this method and one target."""
        return self._predictions.iloc[self._rows_by_target[target]]

    def tabulate_history(self, target: str) -> pd.DataFrame:
        """Tabulate a target's observed response, dates by ids, from its first to its last value."""
        if target not in self._histories:
            ids, values = self.panel.grid(target)
            response = values[:, :, 0]  # (periods, units)
            observed_periods = np.flatnonzero(~np.isnan(response).all(axis=1))
            span = slice(observed_periods[0], observed_periods[-1] + 1)
            self._histories[target] = pd.DataFrame(
                response[span], index=self._dates[span], columns=ids
            )
        return self._histories[target]

    @cached_property
    def _dates(self) -> pd.Index:
        return pd.to_datetime(self.panel.periods)

    def _flag_cleaned_values(self, target: str, kind: str) -> pd.DataFrame:
        """Flag, dates by ids, the values of a target that the run cleaned.

        `kind` is the kind of note that reports the cleaning: "outlier" or "level-break".
        """
        history = self.tabulate_history(target)
        is_cleaned = pd.DataFrame(False, index=history.index, columns=history.columns)
        options = self.result.options
        if options["recipe"] == "standard" and options["outliers"] != "keep":
            for note in self.result.notes:
                if note.kind == kind and note.region == target:
                    is_cleaned.loc[pd.to_datetime(note.periods), list(note.ids)] = True
        return is_cleaned

    def mask_outliers(self, target: str) -> pd.DataFrame:
        """Return a target's history, dates by ids, with NaN for each outlier set aside."""
        history = self.tabulate_history(target)
        if not any(note.kind == "outlier" and note.region == target for note in self.result.notes):
            return history
        return history.mask(self._flag_cleaned_values(target, "outlier"))

    def trace_typical_unit(self, target: str) -> tuple[pd.Series, pd.DataFrame]:
        """Trace the past and the forecast of a target's typical unit.

        The past is chained from the units' mean growth, so units that come and go do not move it.

        Returns
        -------
        past : Series
            The level by date.
        future : DataFrame
            The columns predicted, lower and upper, by date.
        """
        if target not in self._typical_units:
            self._typical_units[target] = self._chain_typical_unit(target)
        return self._typical_units[target]

    def _chain_typical_unit(self, target: str) -> tuple[pd.Series, pd.DataFrame]:
        history = self.mask_outliers(target)
        predictions = self.get_predictions(target)
        if not self.in_percent:
            future = predictions.groupby("time")[["predicted"]].mean()
            return history.mean(axis=1), future.assign(lower=np.nan, upper=np.nan)

        growth = self.growth.loc[[target]].set_index("time")
        growth_factors = 1 + growth[["predicted", "lower", "upper"]] / 100
        first_predictions = predictions.loc[predictions["time"] == growth.index[0], "predicted"]
        geometric_mean = np.exp(np.log(first_predictions[first_predictions > 0]).mean())
        current_level = geometric_mean / growth_factors["predicted"].iloc[0]

        log_levels = np.log(history.where(history > 0)).interpolate(limit_area="inside")
        log_growth = log_levels.diff().mask(self._flag_cleaned_values(target, "level-break"))
        log_index = log_growth.mean(axis=1).fillna(0).cumsum()
        past = current_level * np.exp(log_index - log_index.iloc[-1])
        return past, current_level * growth_factors

    @cached_property
    def growth(self) -> pd.DataFrame:
        """This method's rows of the result's `growth`, indexed by target."""
        growth = self.result.growth
        return growth[growth["method"] == self.method].set_index("target")

    def compute_unit_changes(self) -> pd.Series:
        """Compute, by id, the percent change from the latest value to the forecast's last period.

        It is empty where changes cannot be put in percent.
        """
        if not self.in_percent:
            return pd.Series(dtype=float)
        times = self._predictions["time"]
        last_rows = self._predictions[times == times.max()]
        predicted = last_rows["predicted"].set_axis(last_rows["id"].astype(str))
        latest = pd.concat(
            self.mask_outliers(target).ffill().iloc[-1] for target in self.result.targets
        )
        changes = 100 * (predicted / latest.where(latest > 0) - 1)
        return changes.dropna()

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The root mean square errors: a row per target and horizon, and a column per method.

        If `in_percent`, they are 100 times the error in logs. Otherwise they are on the model's
        transformed scale. A horizon with no outcome has no row.
        """
        scores = self.result.all_horizons.query("n > 0")
        error = scores["rmse_log"] if self.in_percent else np.sqrt(scores["mspe"])
        scores = scores.assign(error=error)
        return scores.pivot(index=["target", "horizon"], columns="method", values="error")

    @property
    def own_method(self) -> str:
        """The name of the method that does not borrow, which the others were tested against."""
        return self.result.all_scores["dm_reference"].iloc[0]

    @cached_property
    def _coverage(self) -> pd.DataFrame:
        """This method's coverage, bias and number of scored periods, by target and horizon."""
        scores = self.result.all_horizons.query("n > 0")
        scores = scores[scores["method"] == self.method]
        return scores.set_index(["target", "horizon"])[["coverage", "periods", "bias"]]

    def tabulate_accuracy(self, target: str | None = None) -> pd.DataFrame:
        """Tabulate the accuracy at each scored horizon, of one target or averaged over all.

        Returns
        -------
        DataFrame
            Indexed by horizon, and empty if nothing was scored. `error` is this method's, `own`
            that of the own fit, and `naive` that of the best naive rule, which `rule` names.
            `coverage` is the share of outcomes inside their intervals, over `periods` periods,
            and `bias` is the mean signed error in percent.
        """
        if not len(self.errors) or (target is not None and target not in self.errors.index):
            columns = ["error", "naive", "rule", "own", "coverage", "periods", "bias"]
            return pd.DataFrame(columns=columns)
        if target is None:
            errors = self.errors.groupby("horizon").mean()
            coverage = self._coverage.groupby("horizon").mean()
        else:
            errors = self.errors.loc[target]
            coverage = self._coverage.loc[target]
        own_error = errors[self.own_method] if len(self.result.all_scores) else np.nan
        naive_errors = errors[list(self.naive_rules)].fillna(np.inf)
        best_error = naive_errors.min(axis=1)
        # Of rules that tie but for rounding, the first is named.
        best_rule = naive_errors.le(best_error * (1 + 1e-9), axis=0).idxmax(axis=1)
        return coverage.assign(
            error=errors[self.method], naive=best_error, rule=best_rule, own=own_error
        )

    def select_dated_errors(self, target: str | None = None) -> pd.DataFrame:
        """Select the result's `dated_errors` of one target, or of all that were scored furthest."""
        rows = self.result.dated_errors
        if target is None:
            return rows[rows["horizon"] == rows["horizon"].max()]
        return rows.iloc[self._dated_rows_by_target[target]]

    @cached_property
    def _dated_rows_by_target(self) -> dict[str, np.ndarray]:
        return self.result.dated_errors.groupby("target").indices

    @cached_property
    def unprecedented_targets(self) -> list[str]:
        """The targets whose forecast is far outside anything that they have done."""
        return [note.region for note in self.result.notes if note.kind == "unprecedented"]

    @cached_property
    def untested_targets(self) -> set[str]:
        """The targets whose forecast gives weight to a source that no scored period had."""
        backtest = getattr(self.result, "backtest", None)
        if not backtest:
            return set()
        pair = ["target", "candidate"]
        weights = self.result.weights
        is_used = (weights["method"] == self.method) & (weights["weight"] > NEGLIGIBLE_WEIGHT)
        used = weights.loc[is_used, pair].drop_duplicates()
        is_scored = backtest.weights["method"] == self.method
        scored = backtest.weights.loc[is_scored, pair].drop_duplicates()
        matches = used.merge(scored, how="left", indicator=True)
        return set(matches.loc[matches["_merge"] == "left_only", "target"])

    @cached_property
    def beaten_targets(self) -> list[str]:
        """The targets in which a naive rule did better at the furthest horizon scored."""
        if not len(self.errors):
            return []
        furthest = self.errors.groupby(level="target").tail(1).droplevel("horizon")
        best_naive = furthest[list(self.naive_rules)].min(axis=1)
        return list(furthest.index[furthest[self.method] > TIE_RATIO * best_naive])
