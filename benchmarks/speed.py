"""Speed and memory, beside the baseline. All data are simulated.

python benchmarks/speed.py FOLDER [--gazetteer FILE] [--only fit,scale,backtest,...]
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
from common import (
    SIZES,
    X,
    baseline_average,
    baseline_fit,
    measured,
    timed,
    write_simulated_housets,
)
from threadpoolctl import threadpool_limits

import gtlmma_spatial as gs

PAPER = {"transform": "zscore", "lags": 0, "window": 1}


def simulated(shapes):
    """Points with SAR data on them, and the seconds that their graph took."""
    rng = np.random.default_rng(0)
    if isinstance(shapes, int):
        shapes = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*rng.uniform(0, 1e6, (2, shapes))))
    seconds, graph = timed(lambda: gs.knn_graph(shapes))
    frame = shapes.assign(**{name: rng.normal(size=len(shapes)) for name in X})
    y = signal = 1 + frame[X].sum(axis=1).to_numpy() + rng.normal(size=len(frame))
    w = graph.sparse
    for _ in range(40):
        y = signal + 0.5 * w @ y
    return frame.assign(y=y), graph, seconds


def fit_with_penalty(frame, graph, method="mle"):
    fitted = gs.SAR(method).fit(gs.Region(frame, "y", X, graph))
    return fitted.params.to_numpy(), fitted.penalty


def fit(options):
    frame, graph, _ = simulated(2000)
    # A new graph each time, so nothing is cached; building it is left out on both sides.
    runs = [timed(lambda g=gs.knn_graph(frame): fit_with_penalty(frame, g)) for _ in range(3)]  # noqa: B008
    ours, (params, penalty) = min(runs, key=lambda run: run[0])
    w = graph.to_W()
    theirs, (expected, dense) = timed(
        lambda: baseline_fit(frame["y"].to_numpy(), frame[X].to_numpy(), w), 3
    )
    print(
        f"MLE and penalty, n = 2,000: {ours:.3f} s; baseline {theirs:.2f} s; {theirs / ours:.0f}x"
    )
    print(
        f"  largest gap in parameters {np.abs(params - expected).max():.0e}, in penalty "
        f"{abs(penalty / dense - 1):.0e}"
    )


def one_large(what, method):
    frame, graph, seconds = simulated(
        int(what) if what.isdigit() else gs.read_shapes(what)[["geometry"]]
    )
    fitting = timed(lambda: fit_with_penalty(frame, graph, method))[0]
    print(
        f"{method} and penalty, n = {len(frame):,}: {fitting:.2f} s, after {seconds:.2f} s for "
        "the graph",
        end="",
    )


def scale(options):
    for what, method in (
        (options.gazetteer or 33_791, "mle"),
        (338_000, "mle"),
        (1_000_000, "2sls"),
    ):
        seconds, memory, text, _ = measured(__file__, options.folder, "--large", what, method)
        print(f"{text}; whole process {seconds:.1f} s, {memory:.2f} GB")


def baseline_period(panel, graphs, period):
    """Every metro's prediction of one period."""
    frame, data = panel.frame, {}
    for name in panel.regions:
        now, then = (
            frame[(frame["city"] == name) & (frame["date"] == panel.periods[t])]
            for t in (period - 1, period)
        )
        centre, spread = now[["price", *X]].mean(), now[["price", *X]].std()
        now, then = (((rows[["price", *X]] - centre) / spread).to_numpy() for rows in (now, then))
        data[name] = now[:, 0], now[:, 1:], then[:, 1:], centre["price"], spread["price"]
    start, predictions = time.perf_counter(), []
    fits = {name: baseline_fit(y, x, graphs[name]) for name, (y, x, *_) in data.items()}
    for name, (y, x, x_next, centre, spread) in data.items():
        params = [fits[other][0] for other in sorted(fits, key=lambda other: other != name)]
        predictions.append(
            centre + spread * baseline_average(y, x, x_next, graphs[name], params, fits[name][1])
        )
    return time.perf_counter() - start, np.concatenate(predictions)


def backtest(options):
    panel = gs.datasets.make_housing_panel(SIZES, periods=142)
    graphs = {name: gs.knn_graph(shapes).to_W() for name, shapes in panel.shapes.groupby("region")}
    with threadpool_limits(1):
        seconds, result = timed(lambda: gs.backtest(panel, methods=["gtlmma-mle"], **PAPER))
        runs = {period: baseline_period(panel, graphs, period) for period in (1, 70, 141)}
    ours, theirs = seconds / (141 * 30), min(run[0] for run in runs.values()) / 30
    by_time = result.predictions.groupby("time")["predicted"]
    gap = max(
        np.abs(by_time.get_group(np.datetime64(panel.periods[t])) / run[1] - 1).max()
        for t, run in runs.items()
    )
    print(
        f"Backtest step on one core: {1e3 * ours:.1f} ms; baseline {1e3 * theirs:.0f} ms; "
        f"{theirs / ours:.1f}x"
    )
    print(f"  largest relative gap in predictions {gap:.0e}")


def housets(options):
    table, shapes = write_simulated_housets(options.folder)
    out = options.folder / "housets"
    seconds, memory, *_ = measured(
        "-m", "gtlmma_spatial", "reproduce", "housets", table, "--shapes", shapes, "--out", out
    )
    print(
        f"reproduce housets on {table.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s, {memory:.2f} "
        "GB"
    )


def sources(options):
    frame, graph, _ = simulated(400)
    rng, names = np.random.default_rng(1), ["intercept", *X, "rho"]
    shared = [
        gs.Estimates(
            name=f"source {k}",
            model="sar",
            response="y",
            variables=tuple(X),
            coefficients=dict(
                zip(names, np.append(rng.normal(1, 0.2, 6), rng.uniform(0.2, 0.8)), strict=True)
            ),
            n=100,
            sigma2=1.0,
            graph="knn-5",
        )
        for k in range(1000)
    ]
    target = gs.Region(frame, "y", X, graph)
    seconds = timed(lambda: gs.GTLMMA(gs.SAR()).fit(target, shared).predict(), 2)[0]
    print(f"One target of 400 units with 1,000 sources: {seconds:.2f} s")


def help_text(options):
    command = [sys.executable, "-m", "gtlmma_spatial", "--help"]
    seconds, _ = timed(lambda: subprocess.run(command, capture_output=True, check=True), 5)
    print(f"gtlmma --help: {seconds:.2f} s")


if __name__ == "__main__":
    parts = {
        "fit": fit,
        "scale": scale,
        "backtest": backtest,
        "housets": housets,
        "sources": sources,
        "help": help_text,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the simulated files, about 300 MB")
    parser.add_argument(
        "--gazetteer", help="the Census ZCTA Gazetteer; by default 33,791 random points"
    )
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--large", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    if options.large:
        one_large(*options.large)
    else:
        for name in options.only.split(","):
            parts[name](options)
