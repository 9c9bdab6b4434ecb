"""The slices of a result that figures and the report show."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, proxy

import pandas as pd

from .._support.style import NO_DATA, OWN, SERIES
from .._support.text import check_choice
from ..dates.parsing import month_of, months
from ..errors import InputError
from ..forecasting import Forecast
from ..results.base import Results
from ..sections import Transfer
from ..summaries.reading import RunReader

T = TypeVar("T")


def caveat(result: Results) -> str:
    """What any figure of this result must say, or nothing."""
    labels = {
        "simulated data": any(note.kind == "simulated" for note in result.notes),
        "conditional on that period's covariates": result.options.get("conditional"),
        "in sample": isinstance(result, Transfer) and "folds" not in result.options,
    }
    return "; ".join(label for label, applies in labels.items() if applies)


def titled(result: Results, title: str) -> str:
    """The title, over its caveat."""
    return f"{title}\n({caveat(result)})" if caveat(result) else title


def pick(what: str, name: str | None, options: list[str]) -> str:
    """The name, checked; by default the first option, with GTLMMA before other methods."""
    if not options:
        raise InputError("The result has no weights. Run an averaging method, such as gtlmma-mle.")
    if name is None:
        return min(options, key=lambda option: what == "method" and not option.startswith("gtlmma"))
    check_choice(what, name, options)
    return name


_MADE: WeakKeyDictionary[Results, dict[Any, Any]] = WeakKeyDictionary()


def _shared(function: Callable[[Any, str | None], T]) -> Callable[[Any, str | None], T]:
    """Work it out once for all of a result's figures, and forget it with the result."""

    @wraps(function)
    def remembered(result: Results, method: str | None) -> T:
        made = _MADE.setdefault(result, {})
        if (function, method) not in made:
            made[function, method] = function(result, method)
        return made[function, method]

    return remembered


@_shared
def reading_of(result: Results, method: str | None) -> RunReader:
    """One method's reading of a backtest or forecast."""
    return RunReader(proxy(result), method and pick("method", method, result.methods))


def near(result: Results, target: str) -> Any:
    """A target's shapes, without any so far off that the rest would shrink to a speck."""
    shapes = result.panel.shapes
    if shapes is None:
        raise InputError("The panel has no shapes to map. Pass some to read_panel.")
    far = [
        unit for n in result.notes if (n.kind, n.region) == ("far-units", target) for unit in n.ids
    ]
    return shapes.geometry[shapes["region"] == target].drop(far)


@_shared
def weight_rows(result: Results, method: str | None) -> pd.DataFrame:
    """The weights of one averaging method."""
    weights = result.weights
    return weights[weights["method"] == pick("method", method, list(weights["method"].unique()))]


def weights_by_time(result: Results, target: str | None, method: str | None) -> pd.DataFrame:
    """Periods by candidates, the target first. A forecast's recent backtest comes before it."""
    target, rows = pick("target", target, result.targets), weight_rows(result, method)
    rows = rows[rows["target"] == target]
    if isinstance(result, Forecast) and result.backtest:
        earlier = weight_rows(result.backtest, method)
        rows = pd.concat([earlier[earlier["target"] == target], rows])
    table = rows.pivot(index="time", columns="candidate", values="weight").fillna(0)
    return table[rows["candidate"].unique()]


@_shared
def mean_weights(result: Results, method: str | None) -> pd.DataFrame:
    """Targets by candidates: the weights averaged over the periods predicted."""
    rows = weight_rows(result, method)
    totals = rows.groupby(["target", "candidate"])["weight"].sum().unstack()
    columns = list(dict.fromkeys([*result.targets, *totals.columns]))
    return totals.div(totals.sum(axis=1), axis=0).loc[result.targets, columns]


def leading(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """`weights_by_time` with its minor sources added together, and a colour for each column."""
    means = table.iloc[:, 1:].mean().sort_values(ascending=False, kind="stable")
    named = means.index[means > 0][: len(SERIES)]
    parts = [table.iloc[:, 0].rename(f"{table.columns[0]} (own)"), table[named]]
    colours = [OWN, *SERIES[: len(named)]]
    if len(rest := means.index[means > 0][len(named) :]):
        parts, colours = (
            [*parts, table[rest].sum(axis=1).rename(f"{len(rest)} more")],
            [*colours, NO_DATA],
        )
    return pd.concat(parts, axis=1), colours


def _dated(rows: pd.DataFrame, time: Any) -> pd.DataFrame:
    """The rows of that very day, or else those of its month."""
    exact = rows["time"].dt.strftime("%Y-%m-%d") == str(time)[:10]
    return rows[exact if exact.any() else months(rows["time"]) == month_of(time, "time")]


@dataclass(frozen=True)
class Snapshot:
    """One target in one period: observed, predicted and error by id, with a title for each."""

    target: str
    values: pd.DataFrame
    titles: dict[str, str]
    shapes: Any

    @classmethod
    def of(
        cls, result: Results, target: str | None, method: str | None, time: Any = None
    ) -> "Snapshot":
        """By default the last period. A forecast is set against the last values observed."""
        target, method = (
            pick("target", target, result.targets),
            pick("method", method, result.methods),
        )
        panel, rows = result.panel, result.predictions
        shapes = near(result, target)
        if not len(shapes):
            raise InputError(f"No unit of {target} has a shape to map. Add some to the shapes.")
        if isinstance(result, Transfer):
            rows = rows[(rows["target"] == target) & (rows["method"] == method)]
        else:
            rows = reading_of(result, method).get_predictions(target)
        if time is not None and not len(rows := _dated(rows, time)):
            raise InputError(
                f"Nothing was predicted for {time}. Choose a date from predictions['time']."
            )
        when = then = rows["time"].max()
        rows = rows if pd.isna(when) else rows[rows["time"] == when]
        values = rows.set_axis(rows["id"].astype(str)).filter(
            ["observed", "predicted", "lower", "upper"]
        )
        values, gap = values.reindex(shapes.index), "Predicted \u2212 observed"
        seen = panel.rows_of(target).dropna(subset=panel.y)
        if isinstance(result, Forecast):
            then, gap = seen[panel.time].max(), "Predicted change"
        if pd.notna(then):  # a unit may be observed although it could not be predicted
            latest = seen[
                panel.period_of(seen) == panel.period_of(pd.DataFrame({panel.time: [then]}))[0]
            ]
            values["observed"] = latest.drop_duplicates(panel.id).set_index(panel.id)[panel.y]
        values["error"] = values["predicted"] - values["observed"]
        if not (values["observed"] <= 0).any():
            values["error"], gap = 100 * values["error"] / values["observed"], f"{gap}, %"

        def dated(text: str, date: Any) -> str:
            if pd.isna(date) or not panel.calendar:
                return text
            return f"{text}, {panel.calendar.name(date)}"

        titles = {"observed": dated(f"Observed {panel.y}", then), "error": gap}
        return cls(
            target,
            values,
            titles
            | {
                "predicted": dated(
                    "Predicted"
                    + f" by {method}" * (method != pick("method", None, result.methods)),
                    when,
                )
            },
            shapes,
        )
