"""Fixed effects: speed beside spreg, scale, and what transfer gains. All values are simulated.

python benchmarks/fixed_effects.py [--only spreg,scale,transfer] [--counties FILE]

Times are CPU seconds on one thread, each from a process of its own. spreg needs about 10 GB.
"""

import argparse
import contextlib
import io
import json
import os
import resource
import subprocess
import sys
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely
from common import show
from scipy.sparse.linalg import splu

import gtlmma_spatial as gs

X = list("abcde")
BETA = np.array([1, -1, 0.5, 0.5, 0])
MODELS = {
    "SAR": gs.SAR(),
    "SAR, 2SLS": gs.SAR("2sls"),
    "Durbin": gs.SAR(durbin=True),
    "SEM": gs.SEM(),
    "SLX": gs.SLX(),
    "Linear": gs.Linear(),
}


def sites(n, rng):
    return gpd.GeoSeries.from_xy(*rng.uniform(1e3, 1e6, (2, n)))


def simulated(w, periods, rng, beta=BETA, rho=0.4, lam=0.0, lasting=0.0):
    """Rows in order of period, whose covariates lean on the effects, and their true mean.

    `lasting` is the correlation of errors and of covariates from one period to the next.
    """
    n = w.shape[0]

    def shocks(*shape):
        values = rng.normal(size=(periods, *shape))
        for period in range(1, periods):
            values[period] = lasting * values[period - 1] + np.sqrt(1 - lasting**2) * values[period]
        return values

    def spread(by, values):
        return splu(sp.csc_array(sp.eye_array(n) - by * w)).solve(values.T).T

    effects = rng.normal(size=n) + rng.normal(size=(periods, 1))
    x = shocks(n, len(X)) + effects[..., None] / 2
    mean = spread(rho, x @ beta + effects)
    y = mean + spread(rho, spread(lam, shocks(n)))
    index = pd.MultiIndex.from_product([range(periods), range(n)]).swaplevel()
    return pd.DataFrame(x.reshape(-1, len(X)), index, X).assign(y=y.ravel()), mean.ravel()


def on_counties(who, counties):
    """A two-way SAR with standard errors. spreg has neither period effects nor a correction."""
    import spreg

    rng = np.random.default_rng(0)
    if counties:
        shapes = gpd.read_file(counties, columns=[])
    else:
        cells = shapely.voronoi_polygons(shapely.multipoints(sites(3085, rng).to_numpy()))
        shapes = gpd.GeoSeries(list(cells.geoms))
    graph = gs.contiguity_graph(shapes)
    rows, weights = simulated(graph.sparse, 20, rng)[0], graph.to_W()
    with_dummies = np.c_[np.repeat(np.eye(20)[:, 1:], len(shapes), axis=0), rows[X]]
    start = time.process_time()
    if who == "ours":
        fit = gs.FixedEffects(gs.SAR(), "two-way", False).fit(gs.Region(rows, "y", X, graph))
        values = [*fit.params, *fit.std_errors]
    else:
        with contextlib.redirect_stdout(io.StringIO()):
            fit = spreg.ML_LagFE(rows[["y"]].to_numpy(), with_dummies, weights, spat_impacts=None)
        values = [*fit.betas[-6:, 0], *fit.std_err[-6:]]
    return time.process_time() - start, values


def at_scale(name, _):
    """From a Panel of 33,000 points in 120 months to a summary, with its graph and impacts."""
    rng = np.random.default_rng(0)
    points = sites(33_000, rng)
    rows = simulated(gs.knn_graph(points).sparse, 120, rng)[0]
    unit, period = (rows.index.get_level_values(level) for level in (0, 1))
    dates = pd.date_range("2010-01", periods=120, freq="MS")[period]
    rows = rows.reset_index(drop=True).assign(zipcode=unit, city="all", date=dates)
    panel = gs.Panel(rows, "y", X, shapes=points)
    del rows, unit, period, dates
    start = time.process_time()
    fit = gs.FixedEffects(MODELS[name], "two-way").fit(gs.stack(panel))
    fit.summary()
    return time.process_time() - start, []


def apart(task, *arguments):
    """A task's CPU seconds, its process's peak GB, and its values."""
    command = [sys.executable, __file__, "--worker", task.__name__, *arguments]
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    return json.loads(subprocess.check_output(command, env=os.environ | threads))


def against_spreg(options):
    ours, theirs = (apart(on_counties, who, options.counties) for who in ("ours", "spreg"))
    show([["ours", *ours[:2]], ["ML_LagFE", *theirs[:2]]], ["3,085 x 20", "seconds", "peak GB"])
    gaps = np.abs(np.divide(ours[2], theirs[2]) - 1).reshape(2, -1).max(axis=1)
    print(
        f"{theirs[0] / ours[0]:.0f} times as fast. Largest relative gap: {gaps[0]:.0e} in the "
        f"estimates, {gaps[1]:.0e} in their errors."
    )


def scale(_):
    rows = [[name, *apart(at_scale, name, "")[:2]] for name in MODELS]
    show(rows, ["33,000 x 120", "seconds", "peak GB"])


def replicate(model, seed, target_periods, lasting):
    """Squared errors of the slopes and the mean: alone, with similar and with hostile sources."""
    rng, inner = np.random.default_rng(seed), model.model

    def draw(units, periods, sign):
        w, beta = gs.knn_graph(sites(units, rng)).sparse, sign * BETA + rng.normal(0, 0.05, 5)
        rho, lam = (0.4 * sign * isinstance(inner, kind) for kind in (gs.SAR, gs.SEM))
        rows, mean = simulated(w, periods, rng, beta, rho, lam, lasting)
        return gs.Region(rows, "y", X, w), beta, mean

    target, beta, mean = draw(30, target_periods, 1)
    fits = [model.fit(target)]
    for sign in (1, -1):
        fits.append(gs.GTLMMA(model).fit(fits[0], [draw(60, 10, sign)[0] for _ in range(4)]))
    return [[np.sum((f.params[X] - beta) ** 2), np.sum((f.predict() - mean) ** 2)] for f in fits]


def transfer(options):
    rows = []
    for name, inner in MODELS.items():
        model = gs.FixedEffects(inner, "two-way")
        seeds = range(options.replications)
        errors = [replicate(model, seed, options.periods, options.lasting) for seed in seeds]
        alone, *others = np.mean(errors, axis=0)
        rows.append([name, *(others / alone).T.ravel()])
    show(rows, ["model", "slopes: similar", "hostile", "mean: similar", "hostile"])


if __name__ == "__main__":
    parts = {"spreg": against_spreg, "scale": scale, "transfer": transfer}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--counties", default="", help="polygons, in place of 3,085 simulated ones")
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--periods", type=int, default=3, help="the target's, in transfer")
    parser.add_argument("--lasting", type=float, default=0.0, help="the errors' AR(1) coefficient")
    parser.add_argument("--worker", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.worker:
        seconds, values = globals()[options.worker[0]](*options.worker[1:])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(json.dumps([seconds, peak, values]))
    else:
        for name in options.only.split(","):
            parts[name](options)
