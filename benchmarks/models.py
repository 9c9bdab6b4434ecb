"""Does transfer help each working model, and is it safe? All data are simulated.

python benchmarks/models.py [--replications 200] [--only transfer,forest,mixed,select]
"""

import argparse
import resource
from functools import partial

import geopandas as gpd
import numpy as np
from common import show, timed
from joblib import Parallel, delayed
from sklearn.ensemble import GradientBoostingRegressor

import gtlmma_spatial as gs
from gtlmma_spatial._support.notes import silence_warnings
from gtlmma_spatial.reproduce import design

X = list("abcde")
BETA = np.array([1, -1, 0.5, 0.5, 0])
TARGET, SOURCE, SOURCES = 60, 300, 4


def curve(x, params):
    return params[0] * np.exp(0.4 * params[1] * x[:, 0]) + x[:, 1:] @ params[2:]


MODELS = {
    "SAR, MLE": gs.SAR("mle", "sparse"),
    "SAR, 2SLS": gs.SAR("2sls", "sparse"),
    "Durbin": gs.SAR("mle", "sparse", durbin=True),
    "SEM, MLE": gs.SEM("mle", "sparse"),
    "SEM, GM": gs.SEM("gm", "sparse"),
    "SDEM": gs.SEM("mle", "sparse", durbin=True),
    "SARAR, MLE": gs.SARAR(),
    "SARAR, GM": gs.SARAR("gm", "sparse"),
    "SLX": gs.SLX(),
    "Linear": gs.Linear(),
    "Linear, ridge": gs.Linear(ridge=3),
    "Nonlinear": gs.Nonlinear(curve, [1, 0.5, 0, 0, 0, 0]),
    "PartiallyLinear": gs.PartiallyLinear(["v"], knots=1),
    "Mixed": gs.Mixed("g"),
    "Forest": gs.Forest(60),
    "BlackBox, boosting": gs.BlackBox(GradientBoostingRegressor(n_estimators=40, max_depth=2), 3),
}


def sample(model, n, sign, rng):
    """A region drawn from the model's own family, new covariates for it, and their true mean."""
    frame = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*rng.uniform(1e3, 2e3, (2, n))))
    beta, effects = sign * BETA + rng.normal(0, 0.05, 5), rng.normal(size=n // 10)
    spatial = model.spatial
    rho = 0.4 * sign * isinstance(model, gs.SAR | gs.SARAR)
    lam = 0.4 * sign * isinstance(model, gs.SEM | gs.SARAR)
    graph = gs.knn_graph(frame) if spatial else None
    w = graph.sparse.toarray() if spatial else np.zeros((n, n))

    def draw():
        rows = frame.assign(**{name: rng.normal(size=n) for name in X})
        rows["v"], rows["g"] = rng.uniform(0, 3, n), np.arange(n) // 10
        x = rows[X].to_numpy()
        mean = curve(x, np.append(2 * sign, beta)) if isinstance(model, gs.Nonlinear) else x @ beta
        mean += 0.5 * w @ mean * getattr(model, "durbin", False)
        mean += np.sin(2 * rows["v"].to_numpy()) * isinstance(model, gs.PartiallyLinear)
        mean += effects[rows["g"]] * isinstance(model, gs.Mixed)
        noise = np.linalg.solve(np.eye(n) - lam * w, rng.normal(size=n))
        both = np.column_stack([mean, mean + noise])
        mean, rows["y"] = np.linalg.solve(np.eye(n) - rho * w, both).T
        return rows, mean

    return gs.Region(draw()[0], "y", X, graph), *draw()


def replicate(model, seed):
    """Squared error of the target alone, with similar sources, and with hostile ones."""
    rng = np.random.default_rng(seed)
    with silence_warnings():
        target, new, mean = sample(model, TARGET, 1, rng)
        fits = [model.fit(target)]
        for sign in (1, -1):
            sources = [sample(model, SOURCE, sign, rng)[0] for _ in range(SOURCES)]
            fits.append(gs.GTLMMA(model).fit(fits[0], sources))
    errors = [fit.predict(new).to_numpy() - mean for fit in fits]
    noise = new["y"].to_numpy() - mean
    return [np.mean(e**2) for e in errors] + [np.mean((e - noise) ** 2) for e in errors]


def compare(models, replications):
    rows = []
    for name, model in models.items():
        runs = Parallel(-1)(delayed(replicate)(model, seed) for seed in range(replications))
        errors = np.mean(runs, axis=0).reshape(2, 3)
        rows.append([name, errors[0, 0], *(errors[:, 1:] / errors[:, :1]).ravel()])
    show(
        rows, ["model", "alone", "similar", "hostile", "similar, with noise", "hostile, with noise"]
    )


def forest(replications):
    penalties = ("paper", "oob-variance", "oob")
    compare(
        {f"{p}, leaf {leaf}": gs.Forest(60, leaf, penalty=p) for leaf in (1, 5) for p in penalties},
        replications // 4,
    )


def selected(small, seed):
    """Errors in the paper's scenario 1 with ten like sources, if its 17 zeros are `small`."""
    rng, model = np.random.default_rng(seed), gs.SAR("mle", "sparse", intercept=False)
    shift = small * (design.TARGET_DELTA == 0)
    deltas = [design.draw_source_delta(True, rng) + shift for _ in range(10)]
    with silence_warnings():
        target = model.fit(
            design.simulate_region("target", 256, design.TARGET_DELTA + shift, False, rng)
        )
        sources = [
            model.fit(design.simulate_region(str(k), 100, d, False, rng))
            for k, d in enumerate(deltas)
        ]
        fits = [
            gs.GTLMMA(model, how).fit(target, given)
            for how in (None, "bic")
            for given in ([], sources)
        ]
    new = design.draw_covariates(256, rng)
    mean = design.compute_response(new, design.TARGET_DELTA + shift, False)
    return [np.mean((fit.predict(new) - mean) ** 2) for fit in fits]


def select(replications):
    rows = []
    for small in (0, 0.05, 0.1, 0.2, 0.5):
        runs = Parallel(-1)(delayed(selected)(small, seed) for seed in range(replications // 5))
        rows.append([small, *np.median(runs, axis=0)])
    show(rows, ["the other 17", "target-mle", "gtlmma-mle", "target-sparse", "gtlmma-sparse"])


def mixed(_):
    rng, groups = np.random.default_rng(0), np.arange(24_000) // 12
    frame = gpd.GeoDataFrame(rng.normal(size=(24_000, 5)), columns=X).assign(g=groups)
    effects = rng.normal(size=(2000, 2))[groups]
    frame["y"] = (
        frame[X] @ BETA + effects[:, 0] + effects[:, 1] * frame["a"] + rng.normal(size=24_000)
    )
    for penalty in ("corrected", "paper"):
        model = gs.Mixed("g", ["a"], penalty)
        seconds = timed(lambda model=model: model.fit(gs.Region(frame, "y", X)).penalty)[0]
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"Mixed, 2,000 clusters of 12, {penalty} penalty: {seconds:.2f} s, process peak "
            f"{memory:.2f} GB"
        )


if __name__ == "__main__":
    parts = {
        "mixed": mixed,
        "transfer": partial(compare, MODELS),
        "forest": forest,
        "select": select,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument(
        "--model", choices=MODELS, nargs="+", help="limit the transfer table to these"
    )
    options = parser.parse_args()
    if options.model:
        parts["transfer"] = partial(compare, {name: MODELS[name] for name in options.model})
    for name in options.only.split(","):
        parts[name](options.replications)
