"""The slices of a result that the figures and the report show.

A *result* is a backtest, forecast or transfer. A *target* is a region that it predicts, and the
target's *candidates* are the fits that were averaged for it. Where a target or a method is None,
the first is meant, with GTLMMA before other methods.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, proxy

import pandas as pd
from matplotlib.colors import Normalize

from .._support.text import check_choice
from ..data.panel import Panel
from ..dates.parsing import parse_month_number, to_month_numbers
from ..errors import InputError
from ..forecasting import Forecast
from ..results.base import Results
from ..sections import Transfer
from ..summaries.reading import RunReader
from .colours import choose_colour_range

T = TypeVar("T")

_CACHES: WeakKeyDictionary[Results, dict[Any, Any]] = WeakKeyDictionary()


def _cache_per_result(function: Callable[[Any, str | None], T]) -> Callable[[Any, str | None], T]:
    """Decorate a function of a result and a method, to keep its values while the result lives."""

    @wraps(function)
    def look_up(result: Results, method: str | None) -> T:
        cache = _CACHES.setdefault(result, {})
        if (function, method) not in cache:
            cache[function, method] = function(result, method)
        return cache[function, method]

    return look_up


def is_simulated(result: Results) -> bool:
    """Tell whether a result rests on simulated data."""
    return any(note.kind == "simulated" for note in result.notes)


def describe_caveats(result: Results) -> str:
    """Write what any figure of this result must say, such as "in sample". It may be empty."""
    caveats = []
    if is_simulated(result):
        caveats.append("simulated data")
    if result.options.get("conditional"):
        caveats.append("conditional on that period's covariates")
    if isinstance(result, Transfer) and "folds" not in result.options:
        caveats.append("in sample")
    return "; ".join(caveats)


def add_caveats(result: Results, title: str) -> str:
    """Put the result's caveats, if it has any, on a line under a figure's title."""
    caveats = describe_caveats(result)
    return f"{title}\n({caveats})" if caveats else title


def choose_target(result: Results, target: str | None) -> str:
    """Check that `target` is one of the result's, or for None return its first."""
    if target is None:
        return result.targets[0]
    check_choice("target", target, result.targets)
    return target


def _choose_method(method: str | None, options: list[str]) -> str:
    """Check that `method` is one of the `options`, or for None return GTLMMA or else the first."""
    if method is None:
        return next((option for option in options if option.startswith("gtlmma")), options[0])
    check_choice("method", method, options)
    return method


@_cache_per_result
def read_run(result: Results, method: str | None) -> RunReader:
    """Return the reader of one method's part of a backtest or forecast."""
    if method:
        check_choice("method", method, result.methods)
    # A proxy, or the cached reader would keep its result alive for ever.
    return RunReader(proxy(result), method)


def require_shapes(result: Results) -> Any:
    """Return the GeoDataFrame of the result's panel, or refuse a panel that has none."""
    if result.panel.shapes is None:
        raise InputError("The panel has no shapes to map. Pass some to read_panel.")
    return result.panel.shapes


def select_target_shapes(result: Results, target: str) -> Any:
    """Select a target's GeoSeries, without units so far off that the rest would be a speck."""
    shapes = require_shapes(result)
    far_units: list[str] = []
    for note in result.notes:
        if note.kind == "far-units" and note.region == target:
            far_units += note.ids
    return shapes.geometry[shapes["region"] == target].drop(far_units)


@_cache_per_result
def _select_weight_rows(result: Results, method: str | None) -> pd.DataFrame:
    """Select one averaging method's rows of the result's `weights`."""
    weights = result.weights
    if not len(weights):
        raise InputError("The result has no weights. Run an averaging method, such as gtlmma-mle.")
    method = _choose_method(method, list(weights["method"].unique()))
    return weights[weights["method"] == method]


def tabulate_weights_by_time(
    result: Results, target: str | None, method: str | None
) -> pd.DataFrame:
    """Tabulate one target's weights, periods by candidates, with its own fit first.

    A forecast's periods follow those of its recent backtest.
    """
    target = choose_target(result, target)
    rows = _select_weight_rows(result, method)
    rows = rows[rows["target"] == target]
    if isinstance(result, Forecast) and result.backtest:
        earlier = _select_weight_rows(result.backtest, method)
        rows = pd.concat([earlier[earlier["target"] == target], rows])
    table = rows.pivot(index="time", columns="candidate", values="weight").fillna(0)
    return table[rows["candidate"].unique()]


@_cache_per_result
def compute_mean_weights(result: Results, method: str | None) -> pd.DataFrame:
    """Average a method's weights over the periods predicted, as targets by candidates."""
    rows = _select_weight_rows(result, method)
    totals = rows.groupby(["target", "candidate"])["weight"].sum().unstack()
    means = totals.div(totals.sum(axis=1), axis=0)
    targets_first = list(dict.fromkeys([*result.targets, *totals.columns]))
    return means.loc[result.targets, targets_first]


@dataclass(frozen=True)
class MapSnapshot:
    """One target in one period, ready to be mapped.

    Attributes
    ----------
    target : str
    values : DataFrame
        By id: observed, predicted and error, with lower and upper if there are intervals.
    titles : dict
        The title of the map of observed, of predicted and of error.
    shapes : GeoSeries
        In the order of `values`.
    """

    target: str
    values: pd.DataFrame
    titles: dict[str, str]
    shapes: Any

    def choose_colour_range(self, column: str) -> Normalize:
        """Choose a column's range of colours. Observed and predicted share theirs."""
        if column == "error":
            return choose_colour_range(self.values["error"].to_numpy(), diverging=True)
        return choose_colour_range(self.values[["observed", "predicted"]].to_numpy())


def take_snapshot(
    result: Results, target: str | None, method: str | None, time: Any = None
) -> MapSnapshot:
    """Set one method's predictions for one target beside what was observed.

    `time` is a date or a month, by default the last predicted. A forecast has no outcomes, so it is
    set against the last values observed.
    """
    panel = result.panel
    target = choose_target(result, target)
    method = _choose_method(method, result.methods)
    shapes = select_target_shapes(result, target)
    if not len(shapes):
        raise InputError(f"No unit of {target} has a shape to map. Add some to the shapes.")

    rows = _select_predictions(result, target, method, time)
    values = rows.set_axis(rows["id"].astype(str))
    values = values.filter(["observed", "predicted", "lower", "upper"]).reindex(shapes.index)
    predicted_date = rows["time"].max()

    observations = panel.rows_of(target).dropna(subset=panel.y)
    if isinstance(result, Forecast):
        observed_date = observations[panel.time].max()
        error_title = "Predicted change"
    else:
        observed_date = predicted_date
        error_title = "Predicted \u2212 observed"
    if pd.notna(observed_date):  # a unit may be observed although it could not be predicted
        values["observed"] = _select_response(panel, observations, observed_date)
    values["error"] = values["predicted"] - values["observed"]
    if not (values["observed"] <= 0).any():
        values["error"] = 100 * values["error"] / values["observed"]
        error_title += ", %"

    is_default_method = method == _choose_method(None, result.methods)
    predicted_title = "Predicted" if is_default_method else f"Predicted by {method}"
    titles = {
        "observed": _add_date(panel, f"Observed {panel.y}", observed_date),
        "predicted": _add_date(panel, predicted_title, predicted_date),
        "error": error_title,
    }
    return MapSnapshot(target, values, titles, shapes)


def _select_predictions(result: Results, target: str, method: str, time: Any) -> pd.DataFrame:
    """Select the predictions of one target and method for one period.

    That is the very day of `time`, or else the last in its month; for None, the last of all.
    """
    if isinstance(result, Transfer):
        rows = result.predictions
        rows = rows[(rows["target"] == target) & (rows["method"] == method)]
    else:
        rows = read_run(result, method).get_predictions(target)
    if time is not None:
        matches = rows["time"].dt.strftime("%Y-%m-%d") == str(time)[:10]
        if not matches.any():
            matches = to_month_numbers(rows["time"]) == parse_month_number(time, "time")
        rows = rows[matches]
        if not len(rows):
            raise InputError(
                f"Nothing was predicted for {time}. Choose a date from predictions['time']."
            )
    last_date = rows["time"].max()
    return rows if pd.isna(last_date) else rows[rows["time"] == last_date]


def _select_response(panel: Panel, rows: pd.DataFrame, date: Any) -> pd.Series:
    """Select, by id, the response in those of the panel's `rows` that share `date`'s period."""
    period = panel.period_of(pd.DataFrame({panel.time: [date]}))[0]
    rows = rows[panel.period_of(rows) == period]
    return rows.drop_duplicates(panel.id).set_index(panel.id)[panel.y]


def _add_date(panel: Panel, title: str, date: Any) -> str:
    """Follow a title with the name of `date`'s period, if the panel has dates."""
    if pd.isna(date) or not panel.calendar:
        return title
    return f"{title}, {panel.calendar.name_period(date)}"
