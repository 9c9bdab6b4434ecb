"""The base classes of `Backtest`, `Forecast` and `Transfer`, and the tables that they share.

A *run* is one call of `backtest`, `forecast` or `transfer`. A *target* is a region that it
predicts, and a *method* is one way of predicting it, such as the target's own fit.

`mspe` is on the model's transformed scale, and `rmse_log` is 100 times the root mean square log
error. `rmse` is in the response's own units in `scores`, but on the transformed scale in the tables
of errors by period.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.notes import Note
from .._support.text import Summary, check_choice, format_count, format_number
from .._support.types import PathLike
from ..data.panel import Panel
from .mapping import join_shapes

# Every table of scores opens with these columns. Each kind of run adds its own.
SHARED_SCORE_COLUMNS = ["target", "method", "mspe", "rmse", "mape", "n", "rmse_log"]
WEIGHT_COLUMNS = ["target", "time", "method", "candidate", "weight"]
CONDITIONAL_MESSAGE = "These predictions are conditional on the covariates of the period predicted."
# A summary averages a longer table, or leaves it out, so as to fit on a screen.
MAX_SUMMARY_ROWS = 12
_SCORE_FORMATS = {
    "mspe": format_number,
    "rmse": format_number,
    "mape": "{:.2f}%".format,
    "n": format_number,
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Results:
    """The tables of a run. `write_results` saves them, with figures and a report.

    Attributes
    ----------
    predictions : DataFrame
        ``target, id, time, method, observed, predicted``, in the response's own units. A last
        column, ``name``, is there if the units have names.
    weights : DataFrame
        ``target, time, method, candidate, weight``.
    scores : DataFrame
        ``target, method, mspe, rmse, mape, n``, and more.
    diagnostics : DataFrame
        One row per fit.
    notes : tuple of Note
        Everything dropped, replaced or assumed.
    options : mapping
        The settings used, with the defaults filled in.
    panel : Panel
        The data that the run used.
    """

    predictions: pd.DataFrame
    weights: pd.DataFrame
    scores: pd.DataFrame
    diagnostics: pd.DataFrame
    notes: tuple[Note, ...]
    options: Mapping[str, Any]
    panel: Panel
    all_scores: pd.DataFrame
    """`scores` with the target-only and naive methods, asked for or not, to compare with."""

    def __post_init__(self) -> None:
        """Add the units' names to `predictions`, if the panel has any."""
        if self.panel.names is None:
            return
        unit_of_row, ids = pd.factorize(self.predictions["id"])
        unit_names = pd.Categorical(self.panel.names[ids.astype(str)])
        predictions = self.predictions.assign(name=unit_names.take(unit_of_row))
        object.__setattr__(self, "predictions", predictions)  # the dataclass is frozen

    @cached_property
    def _targets(self) -> list[str]:
        return list(self.predictions["target"].unique())

    @property
    def targets(self) -> list[str]:
        """The regions that were predicted."""
        return list(self._targets)

    @property
    def methods(self) -> list[str]:
        """The methods that were run."""
        return list(self.options["methods"])

    def caption(self) -> str:
        """Say in one line what was predicted."""
        raise NotImplementedError

    def summary(self) -> Summary:
        """Summarise the scores, as text and as HTML in a notebook."""
        parts: list[Any] = [self.caption()]
        parts += [note.message for note in self.notes if note.kind == "simulated"]

        scores = self.scores.set_index(["target", "method"]).filter(list(_SCORE_FORMATS))
        if len(scores) > MAX_SUMMARY_ROWS:
            targets = format_count(len(self.targets), "target")
            parts.append(f"Means over {targets}; scores.csv has each one.")
            scores = scores.drop(columns="n").groupby("method", sort=False).mean()
        parts.append(_format_scores(scores))
        parts.append("mspe is on the transformed scale, rmse in the response's units.")

        parts += self._list_closing_parts()
        return Summary.from_parts(f"{type(self).__name__} of {self.panel.y}", parts)

    def save(self, folder: PathLike, **options: Any) -> list[Path]:
        """Write the tables, figures and report into a folder, and list the files written.

        The `options` are those of `write_results`, such as ``report=False``.
        """
        from ..report import write_results

        return write_results(self, folder, **options)

    def to_geodataframe(self, time: Any = None, *, method: str | None = None) -> Any:
        """Join the rows of `predictions` to their units' shapes, for ``explore`` or ``plot``.

        Parameters
        ----------
        time : date-like or "all", optional
            The period, as ``"2024-06"``. By default the last, so that each unit is drawn once.
        method : str, optional
            By default GTLMMA, if it was run.

        Returns
        -------
        GeoDataFrame
            Dates are ISO text, which a web map can hold. A unit with no shape has no geometry.
        """
        if method is None:
            averaged = [name for name in self.methods if name.startswith("gtlmma")]
            method = (averaged or self.methods)[0]
        check_choice("method", method, self.methods)
        return join_shapes(self.predictions[self.predictions["method"] == method], self.panel, time)

    def _list_closing_parts(self) -> list[Any]:
        """List the paragraphs and tables that a subclass adds to the end of `summary`."""
        return []

    def __repr__(self) -> str:
        targets = format_count(len(self.targets), "target")
        return f"<{type(self).__name__}: {targets}. {self.caption()}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ForecastingResults(Results):
    """The base of `Backtest` and `Forecast`, which predict the periods after an *origin*.

    The origin is the last period whose data a prediction may use, and a *horizon* counts the
    periods since.

    Attributes
    ----------
    horizons : DataFrame
        ``target, method, horizon, n, rmse_log, coverage``, and more: the scores at each horizon,
        beside those of the target's own fit, `last-value`, `drift` and `mean-growth`.
    all_horizons : DataFrame
        The same, with every method that the verdicts compare.
    dated_errors : DataFrame
        ``target, time, method, horizon, rmse, rmse_log, bias``: each period's errors at the
        furthest horizon that was scored, which the verdicts test.
    growth : DataFrame
        ``target, time, method, observed, predicted, lower, upper, horizon, units``: each region's
        mean growth since the origin, in percent.
    naive : mapping
        The naive rules that were scored, each in words.
    """

    horizons: pd.DataFrame
    all_horizons: pd.DataFrame
    dated_errors: pd.DataFrame
    growth: pd.DataFrame
    naive: Mapping[str, str]

    def plot(self, target: str | None = None, id: Any = None, **options: Any) -> Any:
        """Plot the history and the predictions of a region, or of the unit with this `id`.

        The arguments are those of `plots.plot_forecast`, and the Axes are returned.
        """
        from ..plots import plot_forecast

        return plot_forecast(self, target, id, **options)


def _format_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """Turn columns of scores into text, leaving out any column that is empty."""

    def format_column(column: pd.Series) -> pd.Series:
        return column.map(_SCORE_FORMATS[column.name], na_action="ignore")

    return scores.dropna(axis=1, how="all").apply(format_column).fillna("")
