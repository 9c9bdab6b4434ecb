"""Forecasts and backtests. Every option meets covariates, under both recipes."""

import contextlib

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from tests.release.program_0_2_0 import tables
from tests.release.recording import SHORT, X, housing, shape

METHODS = [
    *("gtlmma-mle", "gtlmma-2sls", "target-mle", "target-2sls", "equal", "tracked", "ols"),
    *("last-value", "drift", "mean-growth", "seasonal-naive"),
]
COMPETITORS = ["target-sar", "transar", "k-transar", "oracle-transar"]


def add_scenario(panel):
    """The panel with one further month, which has covariates and no response."""
    rows = panel.frame
    last = rows[rows["date"] == rows["date"].max()]
    future = last.assign(date=pd.Timestamp("2024-01-31"), price=np.nan, inventory=80.0)
    return gs.Panel(pd.concat([rows, future]), "price", X, shapes=panel.shapes)


@contextlib.contextmanager
def start_scheduler():
    """Yield the address of a Dask scheduler with one worker, both in this process."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster.scheduler_address


def plain_recipe():
    panel = housing(8)
    stages = []
    shared = gs.fit_panel(
        panel.select(end="2023-10"),
        "Sim3",
        method="2sls",
        transform="log",
        lags=1,
        window=3,
        x_lag=2,
        graph="distance",
        radius=50_000,
        engine="sparse",
        on_unstable="mle",
        outliers="keep",
    )
    by_spreg = gs.fit_panel(panel, "Sim3", k=3, engine="spreg", **SHORT)
    pinned = {"fit_panel": shared.params, "fit_panel by spreg": by_spreg.params}
    two = panel.select(["Sim1", "Sim2"])
    runs = {
        "file": gs.backtest(
            two,
            methods=["gtlmma-2sls", "tracked"],
            targets=["Sim1"],
            sources=[shared.save("Sim3.json")],
            lags=1,
            window=3,
            x_lag=2,
            graph="distance",
            radius=50_000,
            progress=lambda stage, done, total: stages.append(stage),
        ),
        "spreg": gs.forecast(two, horizon=2, k=3, engine="spreg", level=0.8, jobs=1, **SHORT),
        "keep": gs.backtest(two, methods=["gtlmma-2sls"], on_unstable="keep", last=2, **SHORT),
        "raise": gs.forecast(two, on_unstable="raise", transform="none", graph="rook", **SHORT),
        "scenario": gs.forecast(add_scenario(two), x_lag=0, outliers="keep", **SHORT),
        "methods": gs.forecast(housing(15), methods=METHODS, targets=["Sim2"], **SHORT),
        "competitors": gs.forecast(
            panel.select(start="2023-11"),
            methods=COMPETITORS,
            targets=["Sim1"],
            informative=["Sim2"],
            seed=1,
            transform="zscore",
            lags=0,
            window=1,
            x_lag=1,
            progress=lambda stage, done, total: stages.append(stage),
        ),
        "sem": gs.forecast(two, model=gs.SEM("gm", "sparse"), horizon=2, **SHORT),
        "durbin": gs.backtest(two, model=gs.SAR(durbin=["price_lag1"]), last=1, **SHORT),
    }
    for name, result in runs.items():
        pinned |= tables(name, result)
    return pinned | {"progress": bool(stages), "backtest": runs["spreg"].backtest.predictions}


def standard_recipe():
    """Its numbers may improve, so only the tables' shape and the methods' names are pinned."""
    panel = housing(15, missing=0.02)
    two = panel.select(["Sim1", "Sim2"])
    shared = gs.fit_panel(panel, "Sim3", x_lag=2, k=3, recipe="standard", outliers="keep")
    # The release could not combine covariates with "keep" under this recipe.
    no_covariates = gs.Panel(two.frame, "price", shapes=two.shapes)
    unplaced = gs.Panel(two.frame, "price", X)
    runs = {
        "methods": gs.backtest(two, methods=METHODS, last=2, horizon=2, engine="sparse", jobs=1),
        "competitors": gs.backtest(
            housing(6), methods=COMPETITORS, targets=["Sim1"], informative=["Sim2"], seed=1, last=1
        ),
        "file": gs.forecast(two, sources=[shared], x_lag=2, k=3, level=0.8, outliers="keep"),
        "outliers": gs.backtest(two, outliers="keep", graph="queen", on_unstable="mle", last=1),
        "raise": gs.forecast(two, on_unstable="raise"),
        "keep": gs.forecast(no_covariates, on_unstable="keep"),
        "distance": gs.forecast(two, targets=["Sim2"], graph="distance", radius=50_000),
        "scenario": gs.forecast(add_scenario(two), x_lag=0),
        "no shapes": gs.forecast(unplaced, horizon=2),
        "sem": gs.forecast(two.select(start="2023-06"), model=gs.SEM("gm"), horizon=2),
        "forest": gs.backtest(unplaced, model=gs.Forest(3), last=1),
    }
    pinned = {}
    for name, result in runs.items():
        pinned |= tables(name, result, shape)
        pinned[f"{name}.methods"] = list(result.methods)
    young = panel.select(["Sim1"], start="2023-07")
    stock = gs.forecast(young, horizon=2, sources=gs.datasets.stock_sources())
    return pinned | {"stock": shape(stock.predictions), "file name": shared.name}


def on_dask():
    panel = housing(6)
    with start_scheduler() as address:
        forecast = gs.forecast(panel, lags=1, window=2, scheduler=address)
        backtest = gs.backtest(panel, lags=1, window=2, last=1, scheduler=address)
        curve = gs.reproduce.consistency(sizes=[49], replications=1, scheduler=address)
        study = gs.reproduce.simulation(
            scenarios=[1],
            informative=[20],
            replications=1,
            methods=["target-mle"],
            scheduler=address,
        )
    return {
        "forecast": forecast.predictions,
        "backtest": backtest.predictions,
        **curve.tables,
        **study.tables,
    }


PARTS = (plain_recipe, standard_recipe, on_dask)
