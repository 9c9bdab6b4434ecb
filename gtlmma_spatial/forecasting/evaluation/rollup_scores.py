"""A backtest's roll-ups beside their outcomes, their scores, and the units' scores by size."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.types import Array
from ...results.base import ForecastingResults
from ..rolling_up import RollupPlan, forecast_planned_groups
from ..uncertainty.joint_model import build_joint_models
from ..uncertainty.published import choose_method, read_paths
from ..uncertainty.rollup import choose_windows
from ..uncertainty.sizes import EVERYWHERE, Sizes


def tabulate_past_rollups(
    backtest: ForecastingResults, latest: Array, plan: RollupPlan
) -> pd.DataFrame:
    """Roll up each period's predictions and outcomes, given each row's level at its origin."""
    calendar = backtest.panel.calendar
    assert calendar
    observed = backtest.predictions["observed"].to_numpy()
    paths = read_paths(backtest, choose_method(backtest, None), latest)
    if plan.how == "mean" and paths.in_logs:  # a mean compares the same units on both sides
        regions = {
            name: replace(region, latest=np.where(observed[region.rows] > 0, region.latest, np.nan))
            for name, region in paths.regions.items()
        }
        paths = replace(paths, regions=regions)

    by_grouping: dict[str, list[pd.DataFrame]] = {name: [] for name in plan.groupings}
    for model in build_joint_models(backtest, paths):
        outcomes = {name: observed[region.rows] for name, region in model.paths.regions.items()}
        windows = choose_windows(calendar, model.paths.periods, None, "latest")
        for by, groups in forecast_planned_groups(backtest.panel, model, plan):
            table = groups.tabulate(calendar, windows, None)
            table = table.assign(by=by, observed=groups.compare_levels(outcomes).ravel())
            by_grouping[by].append(table.dropna(subset="observed"))
    tables = [pd.concat(parts).sort_values(["group", "time"]) for parts in by_grouping.values()]
    return pd.concat(tables, ignore_index=True)


def score_rollups(rollups: pd.DataFrame, level: float) -> pd.DataFrame:
    """Score each group's past roll-ups, in points of change. `level` is that of their ranges."""
    observed = rollups["observed"]
    miss = (rollups["lower"] - observed).clip(lower=0) + (observed - rollups["upper"]).clip(lower=0)
    losses = pd.DataFrame(
        {
            "rmse": (rollups["change"] - observed) ** 2,
            "rmse_no_change": observed**2,
            "coverage": (miss == 0).astype(float).where(miss.notna()),
            "interval_score": rollups["upper"] - rollups["lower"] + 2 / (1 - level) * miss,
            "brier": (rollups["p_fall"] - (observed < 0)) ** 2,
        }
    )
    groups = losses.groupby([rollups["by"], rollups["group"]], sort=False)
    scores = groups.mean()
    scores[["rmse", "rmse_no_change"]] **= 0.5
    scores.insert(0, "periods", groups.size())
    return scores.reset_index()


def score_by_size(predictions: pd.DataFrame, sizes: Sizes) -> pd.DataFrame:
    """Score each method with every unit counting by its size: everywhere, and in each target."""
    observed = predictions["observed"]
    predicted = predictions["predicted"]
    ratio = (predicted / observed).where((predicted > 0) & (observed > 0))
    is_inside = observed.between(predictions["lower"], predictions["upper"])
    losses = pd.DataFrame(
        {
            "rmse": (predicted - observed) ** 2,
            "mape": 100 * (predicted / observed.where(observed != 0) - 1).abs(),
            "rmse_log": (100 * np.log(ratio)) ** 2,
            "coverage": is_inside.astype(float).where(predictions["lower"].notna()),
        }
    )
    units, ids = pd.factorize(predictions["id"])
    size = sizes.amounts.reindex(ids.astype(str), fill_value=0).to_numpy()[units]

    def add_up(values: pd.DataFrame) -> pd.DataFrame:
        keys = [predictions["target"], predictions["method"]]
        by_target = values.mul(size, axis=0).groupby(keys, observed=True).sum()
        overall = by_target.groupby(level="method", observed=True).sum()
        return pd.concat([pd.concat({EVERYWHERE: overall}, names=["target"]), by_target])

    scores = add_up(losses) / add_up(losses.notna())
    scores[["rmse", "rmse_log"]] **= 0.5
    return scores.dropna(how="all").reset_index()
