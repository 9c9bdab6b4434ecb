"""The tables that every kind of run returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import Summary, format_count, format_number
from .._support.types import Array
from ..data.panel import Panel

COLUMNS = ["target", "method", "mspe", "rmse", "mape", "n", "rmse_log"]
WEIGHT_COLUMNS = ["target", "time", "method", "candidate", "weight"]
CONDITIONAL = "These predictions are conditional on the covariates of the period predicted."
MOST_ROWS = 12
_FORMATS = {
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
    """

    predictions: pd.DataFrame
    weights: pd.DataFrame
    scores: pd.DataFrame
    diagnostics: pd.DataFrame
    notes: tuple[Note, ...]
    options: Mapping[str, Any]
    panel: Panel
    all_scores: pd.DataFrame
    """With the target-only and naive methods, asked for or not, for the report to compare."""

    def __post_init__(self) -> None:
        if self.panel.names is not None:
            codes, ids = pd.factorize(self.predictions["id"])
            names = pd.Categorical(self.panel.names[ids.astype(str)]).take(codes)
            object.__setattr__(self, "predictions", self.predictions.assign(name=names))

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
        """One line on what was predicted."""
        raise NotImplementedError

    def summary(self) -> Summary:
        """The scores, as text and as HTML in a notebook."""
        parts: list[Any] = [
            self.caption(),
            *(n.message for n in self.notes if n.kind == "simulated"),
        ]
        table = self.scores.set_index(["target", "method"]).filter(list(_FORMATS))
        if len(table) > MOST_ROWS:
            parts.append(
                f"Means over {format_count(len(self.targets), 'target')}; scores.csv has each one."
            )
            table = table.drop(columns="n").groupby("method", sort=False).mean()
        table = table.dropna(axis=1, how="all")
        parts.append(table.apply(lambda c: c.map(_FORMATS[c.name], na_action="ignore")).fillna(""))
        parts.append("mspe is on the transformed scale, rmse in the response's units.")
        return Summary.from_parts(f"{type(self).__name__} of {self.panel.y}", parts + self._more())

    def _more(self) -> list[Any]:
        return []

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {format_count(len(self.targets), 'target')}. "
            f"{self.caption()}>"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Rolling(Results):
    """The further tables of a backtest or forecast.

    Attributes
    ----------
    horizons : DataFrame
        ``target, method, horizon, n, rmse_log, coverage``, and more: the scores at each horizon,
        beside those of the target's own fit, `last-value`, `drift` and `mean-growth`.
    all_horizons : DataFrame
        The same, with every method that the verdicts compare.
    growth : DataFrame
        ``target, time, method, observed, predicted, lower, upper, horizon, units``: each region's
        mean growth since the origin, in percent.
    naive : mapping
        The naive rules that were scored, each in words.
    """

    horizons: pd.DataFrame
    all_horizons: pd.DataFrame
    growth: pd.DataFrame
    naive: Mapping[str, str]


def accuracy(observed: Array, predicted: Array, errors: Array) -> dict[str, Any]:
    """The scores of one method. `errors` are on the transformed scale."""
    with np.errstate(all="ignore"):  # a percentage of 0, or the log of a negative, stays empty
        relative = {
            "mape": 100 * np.mean(np.abs(predicted / observed - 1)),
            "rmse_log": 100 * np.sqrt(np.mean((np.log(predicted) - np.log(observed)) ** 2)),
        }
        return {
            "mspe": np.mean(errors**2),
            "rmse": np.sqrt(np.mean((observed - predicted) ** 2)),
            "n": len(observed),
            **{name: value if np.isfinite(value) else np.nan for name, value in relative.items()},
        }
