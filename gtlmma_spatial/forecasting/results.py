"""What a backtest and a forecast return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from .._support.notes import warn
from .._support.text import Summary, format_count
from .._support.types import Array
from ..data.panel import Panel
from ..errors import InputError
from ..io.previous import Previous
from ..results.base import ForecastingResults, Results
from ..results.revisions import Revisions
from ..summaries import console
from .evaluation.rollup_scores import score_by_size, score_rollups, tabulate_past_rollups
from .explaining import Explanation, average_parts, tabulate_parts
from .revising import find_revisions, load_previous
from .rolling_up import RollupMaker, RollupPlan
from .scenarios import Assumption, assume_covariates, assume_path, tabulate_side_by_side
from .uncertainty.joint_model import JointModel, build_joint_models
from .uncertainty.published import choose_method, read_paths
from .uncertainty.simulation import Draws, simulate
from .uncertainty.sizes import EVERYWHERE, By, Size, label_units, match_sizes, read_sizes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(ForecastingResults):
    """Out-of-sample predictions of periods that have been observed, as `backtest` returns them.

    In `period_errors`, `rmse` is on the model's transformed scale, and `rmse_log` is 100 times the
    root mean square log error.

    Attributes
    ----------
    predictions, growth, weights, scores, horizons, diagnostics : DataFrame
        The tables that `write_results` saves under the same names.
    period_errors : DataFrame
        ``target, time, method, rmse, rmse_log``: each period's errors, of the naive rules too.
    notes : tuple of Note
        Everything dropped, replaced or assumed.
    options : mapping
        The settings used, with the defaults filled in.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(2, 10, 12)  # simulated
    >>> result = gs.backtest(panel, methods=["gtlmma-mle"], last=2)
    >>> result.scores[["target", "method", "n"]]
      target      method   n
    0   Sim1  gtlmma-mle  20
    1   Sim2  gtlmma-mle  20
    """

    period_errors: pd.DataFrame
    latest_levels: Array
    """The level at the origin, for each row of `predictions`."""
    plan: RollupPlan = field(default_factory=RollupPlan)

    @cached_property
    def rollups(self) -> pd.DataFrame:
        """As a forecast's `rollups` for each period predicted, with the ``observed`` change."""
        return tabulate_past_rollups(self, self.latest_levels, self.plan)

    @cached_property
    def rollup_scores(self) -> pd.DataFrame:
        """``by, group, periods, rmse, rmse_no_change, coverage, interval_score, brier``."""
        return score_rollups(self.rollups, self.options["level"])

    @cached_property
    def sized_scores(self) -> pd.DataFrame | None:
        """``target, method, rmse, mape, rmse_log, coverage`` by the units' sizes, if any."""
        return score_by_size(self.predictions, self.plan.sizes) if self.plan.sizes else None

    def caption(self) -> str:
        horizon = format_count(self.options["horizon"], "period")
        return f"Predicted {horizon} ahead, {_describe_periods(self)}."

    def summary(self) -> Summary:
        """Give the verdict against the naive rules, and each method's mean scores, as text."""
        return console.summarise_backtest(self)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(ForecastingResults):
    """Predictions past the end of the data, as `forecast` returns them.

    Attributes
    ----------
    predictions, growth, weights, scores, horizons, diagnostics : DataFrame
        The tables that `write_results` saves under the same names. `predictions` ends with
        ``latest``, the level from which the forecast starts, and ``change``, in percent of that.
    backtest : Backtest or None
        The recent one-step predictions behind `scores`; None if the panel is too short for any.
    since_previous : Revisions or None
        What changed, if `forecast` was given a `previous`. Its ``table`` is that of `revisions`,
        ``restated`` lists the history that the publisher revised, and ``came`` and ``went`` the
        units that only one of the two forecasts has.
    scenarios : dict of Forecast
        Those that the summary and the files set beside this one, by name. More may be added.
    notes : tuple of Note
        Everything dropped, replaced or assumed.
    options : mapping
        The settings used, with the defaults filled in.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(2, 10, 12)  # simulated
    >>> result = gs.forecast(panel, horizon=3)
    >>> result
    <Forecast: 2 targets. Forecasts for 2024-01 to 2024-03.>
    >>> len(result.predictions)  # 20 units, 3 months
    60
    """

    backtest: Backtest | None
    since_previous: Revisions | None = None
    plan: RollupPlan = field(default_factory=RollupPlan)
    scenarios: dict[str, "Forecast"] = field(default_factory=dict)
    assumption: Assumption | None = None
    explanations: Mapping[str, Explanation] = field(default_factory=dict)
    """By target, what `explain` makes its table from."""
    repeat: Callable[[Panel], "Forecast"] | None = None
    """Makes the same forecast from another panel."""

    def __post_init__(self) -> None:
        """End `predictions` with `latest` and `change`. Programs rely on the columns before."""
        super().__post_init__()
        latest = self.predictions["latest"]
        change = 100 * (self.predictions["predicted"] / latest.where(latest > 0) - 1)
        others = self.predictions.drop(columns=["latest", "change"], errors="ignore")
        object.__setattr__(self, "predictions", others.assign(latest=latest, change=change))

    def caption(self) -> str:
        return f"Forecasts for {_describe_periods(self)}."

    def summary(self) -> Summary:
        """Give each region's expected change, and how far to trust it, as text."""
        return console.summarise_forecast(self, self.since_previous)

    def revisions(self, previous: Previous) -> pd.DataFrame:
        """Follow up each prediction of an earlier forecast, the largest revision first.

        Units that came or went, and history that the publisher revised, draw warnings.

        Parameters
        ----------
        previous : Forecast, str or Path
            The earlier forecast, or the folder that it was written to.

        Returns
        -------
        DataFrame
            A row for each ``id`` and ``time``. ``previous`` is the earlier prediction, beside this
            forecast's ``predicted`` or the value now ``observed``. ``revision`` is the percent
            change from ``previous`` to ``predicted``, and is the sum of ``surprise``, by which the
            latest value beat its prediction, and the ``rest``. ``restated`` is how much of the
            surprise is revised history. ``previous_lower``, ``previous_upper``, ``target`` and
            ``name`` follow.

        Examples
        --------
        >>> import gtlmma_spatial as gs
        >>> panel = gs.datasets.make_housing_panel(2, 10, 12)  # simulated
        >>> november = gs.forecast(panel.select(end="2023-11"), horizon=3)
        >>> table = gs.forecast(panel, horizon=3).revisions(november)
        >>> table[["observed", "revision"]].count().tolist()  # December; January and February
        [20, 40]
        """
        revisions = find_revisions(self, load_previous(previous, self.panel))
        warn(revisions.notes)
        return revisions.table

    def explain(self, by: By = None, size: Size | None = None) -> pd.DataFrame:
        """Split each expected change into parts that add up, for the method of the summary.

        Parameters
        ----------
        by : str or mapping, optional
            By default each unit is explained. For roll-ups, give "everywhere", "region", a column
            of the panel, or each id's group.
        size : str, path or Series, optional
            What each unit counts for in a roll-up. By default the run's sizes, if it had any.

        Returns
        -------
        DataFrame
            ``target, id, horizon, part, points``, or for roll-ups ``group, horizon, part,
            points``. The points add up to 100 log(predicted / latest). The parts are the long-run
            trend, the season, the region's momentum, the unit's own, its neighbours, each
            covariate, and what borrowing changed.

        Examples
        --------
        >>> import gtlmma_spatial as gs
        >>> result = gs.forecast(gs.datasets.load_us_income().select(start=1990))
        >>> print(*result.explain("everywhere")["part"], sep=", ")
        long-run trend, season, region's momentum, own momentum, neighbours, borrowing
        """
        if not self.explanations:
            raise InputError(
                "Only a fitted method under the standard recipe can be explained. Leave out "
                "--lags, --window and --transform, and ask for a method that is no naive rule."
            )
        rows = self.predictions[self.predictions["method"] == choose_method(self, None)]
        parts = tabulate_parts(
            rows, self.explanations, "scenario" if self.assumption else "ceiling"
        )
        if by is None:
            return parts
        ids = pd.Index(rows["id"].unique().astype(str))
        is_everywhere = isinstance(by, str) and by == EVERYWHERE
        groups, _ = label_units(None if is_everywhere else by, self.panel, ids)
        sizes = self.plan.sizes if size is None else read_sizes(size, self.panel)
        amounts = match_sizes(sizes, ids)[0] if sizes else pd.Series(1.0, ids)
        return average_parts(parts, groups, amounts)

    def simulate(self, draws: int = 1000, seed: int = 0, *, method: str | None = None) -> Draws:
        """Draw paths of all the units at once, which move together as their errors do.

        Parameters
        ----------
        draws : int
            How many. They take 8 bytes for each draw, horizon and unit.
        seed : int
        method : str, optional
            By default the one that the summary is about.

        Returns
        -------
        Draws
            Its `values` are levels by draw, horizon and unit, labelled by `periods` and `ids`.
            `to_frame` makes a long table. Each unit's draws agree with its range.

        Examples
        --------
        >>> import gtlmma_spatial as gs
        >>> result = gs.forecast(gs.datasets.make_housing_panel(2, 10, 12), horizon=3)  # simulated
        >>> result.simulate(500, seed=1)
        <Draws: 500 draws of 3 periods for 20 units.>
        """
        assert self.panel.calendar
        return simulate(self.model_errors(method), self.panel.calendar, draws, seed)

    def rollup(
        self,
        by: By = None,
        size: Size | None = None,
        how: str = "mean",
        *,
        per: str | None = None,
        since: str = "latest",
        method: str | None = None,
    ) -> pd.DataFrame:
        """Give the change in groups of units, with its range and the probability of a fall.

        Parameters
        ----------
        by : str or mapping, optional
            "region", a column of the panel, or each id's group. By default there is one group,
            "everywhere", of all the units that are forecast.
        size : str, path, Series or DataFrame, optional
            What each unit counts for, as for `forecast`. By default the forecast's own sizes,
            which a sum does not use.
        how : {"mean", "sum"}
            The mean of the units' changes, taken in logarithms as in `growth`; or the change in
            the total of their levels, each times any `size`.
        per : {"quarter", "year"}, optional
            Report the mean over each calendar quarter or year that ends within the forecast. Its
            periods that have been observed count as they were.
        since : {"latest", "year"}
            Measure the change from the latest values, or from the same periods a year before.
        method : str, optional
            By default the one that the summary is about.

        Returns
        -------
        DataFrame
            ``group, time, horizon, change, lower, upper, p_fall``, with changes in percent. A sum
            also has ``total, total_lower, total_upper``.

        Examples
        --------
        >>> import gtlmma_spatial as gs
        >>> result = gs.forecast(gs.datasets.make_housing_panel(2, 10, 12), horizon=6)  # simulated
        >>> result.rollup("region", per="quarter")[["group", "horizon"]]
          group  horizon
        0  Sim1        3
        1  Sim1        6
        2  Sim2        3
        3  Sim2        6
        """
        table, notes = self._prepare_rollups(method).roll_up(by, size, how, per, since)
        warn(note for note in notes if note not in self.notes)
        return table

    def scenario(
        self, change: float | None = None, path: Any = None, *, covariates: Any = None
    ) -> "Forecast":
        """Forecast every unit again, given one of three things.

        Parameters
        ----------
        change : float, optional
            The change everywhere by the last horizon, in percent, as `rollup` measures it.
        path : list, mapping, Series, DataFrame or file, optional
            Such changes since the origin, by horizon or date. A mapping or columns by region give
            each its own path, or one number for the last horizon. Periods and regions may be left
            out. A table or file may hold an index instead, if it goes back to the origin.
        covariates : mapping, DataFrame or file, optional
            Their future values: for each a number, or a table in any layout that `read_panel`
            joins; or one table that names them. The forecast is then run again.

        Returns
        -------
        Forecast
            Its `simulate` and `rollup` take the scenario as given too. Its scores are the
            baseline's.

        Examples
        --------
        >>> import gtlmma_spatial as gs
        >>> result = gs.forecast(gs.datasets.make_housing_panel(2, 10, 12), horizon=3)  # simulated
        >>> down = result.scenario(change=-10)
        >>> down.rollup()[["group", "horizon", "change"]].tail(1).round(3)
                group  horizon  change
        2  everywhere        3   -10.0
        """
        if sum(argument is not None for argument in (change, path, covariates)) != 1:
            raise InputError("A scenario takes one of change, path and covariates.")
        if self.assumption and (self.assumption.models or covariates is not None):
            raise InputError(
                "This is a scenario already. Start from the baseline, and give any covariates "
                "before a path."
            )
        if covariates is not None:
            forecast = assume_covariates(self, covariates)
        else:
            forecast = assume_path(self, change if path is None else path)
        warn(note for note in forecast.notes if note not in self.notes and note.kind != "assumed")
        return forecast

    @property
    def probability(self) -> float:
        """Of a scenario: the baseline's chance of its least likely point or beyond. Else NaN."""
        return self.assumption.probability if self.assumption else float("nan")

    @cached_property
    def rollups(self) -> pd.DataFrame:
        """`rollup` for everywhere, the regions and each column asked for, which ``by`` names."""
        return self._prepare_rollups(None).tabulate_planned()

    @cached_property
    def yearly_changes(self) -> pd.DataFrame:
        """As `rollups`, but on a year before: ``per`` period, calendar quarter and year."""
        return self._prepare_rollups(None).tabulate_yearly_changes()

    @property
    def sized_scores(self) -> pd.DataFrame | None:
        """The backtest's scores, with each unit weighted by its size. None without either."""
        return self.backtest.sized_scores if self.backtest else None

    @property
    def scenario_rollups(self) -> pd.DataFrame:
        """The `rollups` of the baseline and of each of `scenarios`, which ``scenario`` names."""
        return tabulate_side_by_side(self, "rollups")

    @property
    def scenario_predictions(self) -> pd.DataFrame:
        """The `predictions` of the baseline and of each of `scenarios`, likewise named."""
        return tabulate_side_by_side(self, "predictions")

    def model_errors(self, method: str | None) -> JointModel:
        """Model one method's errors jointly, once they are needed. It is internal."""
        return self._prepare_rollups(method).model

    @cached_property
    def _rollup_makers(self) -> dict[str, RollupMaker]:
        return {}

    def _prepare_rollups(self, method: str | None) -> RollupMaker:
        method = choose_method(self, method)
        if method not in self._rollup_makers:
            if self.assumption and self.assumption.models:
                model = self.assumption.models[method]
            else:
                paths = read_paths(self, method, self.predictions["latest"].to_numpy())
                [model] = build_joint_models(self, paths)
            self._rollup_makers[method] = RollupMaker(self, model, self.plan)
        return self._rollup_makers[method]


def _describe_periods(result: Results) -> str:
    """Name the period that a result predicts, or its first and last."""
    calendar = result.panel.calendar
    assert calendar
    first = calendar.format_date(result.predictions["time"].min())
    last = calendar.format_date(result.predictions["time"].max())
    return first if first == last else f"{first} to {last}"
