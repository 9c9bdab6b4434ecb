"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._support.notes import Note
from .._support.text import Summary, count, number
from ..averaging import GTLMMAResult
from ..data.panel import Panel

CONDITIONAL = "These predictions are conditional on the covariates of the period predicted."
_MOST_ROWS = 60
_FORMATS = {
    "mspe": number,
    "rmse": number,
    "mape": "{:.2f}%".format,
    "n": number,
    "coverage": "{:.1%}".format,
    "dm_p": "{:.3f}".format,
}
_LEGEND = {
    "mspe": "mspe is on the transformed scale, rmse in the response's units.",
    "coverage": "coverage is the share of outcomes inside their interval.",
    "dm_p": "dm_p tests each method against target-only (Diebold-Mariano).",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Results:
    """The tables of a run. `write_results` saves them, with figures and a report.

    Attributes
    ----------
    predictions : DataFrame
        ``target, id, time, method, observed, predicted``, in the response's own units.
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
    """

    predictions: pd.DataFrame
    weights: pd.DataFrame
    scores: pd.DataFrame
    diagnostics: pd.DataFrame
    notes: tuple[Note, ...]
    options: Mapping[str, Any]
    panel: Panel
    _all_scores: pd.DataFrame
    """With the target-only and naive methods, asked for or not, for the report to compare."""

    @property
    def targets(self) -> list[str]:
        """The regions that were predicted."""
        return list(self.predictions["target"].unique())

    @property
    def methods(self) -> list[str]:
        """The methods that were run."""
        return list(self.options["methods"])

    def _caption(self) -> str:
        raise NotImplementedError

    def summary(self) -> Summary:
        """The scores, as text and as HTML in a notebook."""
        parts: list[Any] = [self._caption(), *[CONDITIONAL] * bool(self.options.get("conditional"))]
        parts += [note.message for note in self.notes if note.kind == "simulated"]
        if len(self.scores):
            table = self.scores.set_index(["target", "method"]).filter(list(_FORMATS))
            if len(table) > _MOST_ROWS:
                parts.append(
                    f"Means over {count(len(self.targets), 'target')}; scores.csv has each one."
                )
                table = (
                    table.drop(columns=["n", "dm_p"], errors="ignore")
                    .groupby("method", sort=False)
                    .mean()
                )
            table = table.dropna(axis=1, how="all")
            parts.append(
                table.apply(lambda c: c.map(_FORMATS[c.name], na_action="ignore")).fillna("")
            )
            parts.append("\n".join(_LEGEND[name] for name in table.columns if name in _LEGEND))
        return Summary.of(f"{type(self).__name__} of {self.panel.y}", parts + self._more())

    def _more(self) -> list[Any]:
        return []

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {count(len(self.targets), 'target')}. {self._caption()}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _span(results: Results) -> str:
    first, last = (f"{date:%Y-%m}" for date in results.predictions["time"].agg(["min", "max"]))
    return first if first == last else f"{first} to {last}"


class Backtest(Results):
    """Out-of-sample predictions of periods that have been observed."""

    def _caption(self) -> str:
        return f"Predicted {count(self.options['horizon'], 'period')} ahead, {_span(self)}."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Results):
    """Predictions past the end of the data.

    `backtest` holds the recent one-step predictions behind `scores`, or None on a panel too
    short to have any.
    """

    backtest: Backtest | None

    def _caption(self) -> str:
        record = (
            f" The scores are one period ahead, {_span(self.backtest)}." if self.backtest else ""
        )
        return f"Forecasts for {_span(self)}.{record}"

    def _more(self) -> list[Any]:
        groups = self.predictions.groupby(["target", "method", "time"])
        medians = groups[["predicted", "lower", "upper"]].median().dropna(axis=1, how="all")
        return ["Median over each target's units:", medians.map(number, na_action="ignore")] * (
            len(medians) <= _MOST_ROWS
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Transfer(Results):
    """GTLMMA within one cross-section. `results` holds each target's `GTLMMAResult`."""

    results: Mapping[str, GTLMMAResult] = field(default_factory=dict)

    @property
    def params(self) -> pd.DataFrame:
        """``target, term, own, averaged``."""
        rows = [
            (target, term, result.target.params[term], value)
            for target, result in self.results.items()
            for term, value in result.params.items()
        ]
        return pd.DataFrame(rows, columns=["target", "term", "own", "averaged"])

    def _caption(self) -> str:
        return "The scores are in sample, which flatters the target's own fit."

    def _more(self) -> list[Any]:
        few = len(self.weights) <= _MOST_ROWS
        return [self.diagnostics.set_index(["target", "candidate"])] * few
