"""How well are unseen houses priced? On the real sales of Lucas County, Ohio.

    python benchmarks/sales.py data/lucas_sales.csv.gz [--only accuracy|folds]

accuracy: each area with 250 sales or more keeps a few prices, and the rest are predicted. A quarter
of those areas are targets at a time, and every other area is a source.
folds: the time to cross-validate every area, and its error with transfer over that without.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
import psutil

import gtlmma_spatial as gs

X = ["log_size", "log_lot", "age", "beds", "baths", "half_baths", "garage", "brick", "years"]


def panel_of(sales):
    return gs.read_panel(sales, y="price", x=X, id="id", region="region", lon="lon", lat="lat")


def transferred(sales, targets, pool):
    """The average's and the own fit's predictions of the sales that lack a price."""
    model = gs.SEM(engine="sparse")
    result = gs.transfer(panel_of(sales), model, targets=targets, transform="log", pool=pool)
    rows = result.predictions.query("observed.isna()").set_index("id")
    return [rows[rows["method"] == method] for method in result.methods]


def boosted(sales):
    """LightGBM on every priced row of every area, with the coordinates."""
    from lightgbm import LGBMRegressor

    features, known = sales.set_index("id")[[*X, "lon", "lat"]], sales["price"].notna().to_numpy()
    model = LGBMRegressor(n_estimators=1000, learning_rate=0.03, n_jobs=1, verbose=-1)
    model.fit(features[known], np.log(sales["price"][known]))
    return pd.DataFrame(
        {"predicted": np.exp(model.predict(features[~known]))}, features.index[~known]
    )


def accuracy(sales, draws):
    """100 times the RMSE of log price, and the 90% intervals' coverage: means over areas."""
    sizes, truth, found = sales["region"].value_counts().sort_index(), sales.set_index("id"), []
    for kept, draw, quarter in np.ndindex(3, draws, 4):
        kept, targets = (30, 60, 150)[kept], list(sizes.index[sizes >= 250][quarter::4])
        shuffled = sales.sample(frac=1, random_state=draw)
        hidden = shuffled["region"].isin(targets) & (shuffled.groupby("region").cumcount() >= kept)
        shown = sales.assign(price=sales["price"].mask(hidden))
        averaged, alone = transferred(shown, targets, pool=False)
        methods = {"alone": alone, "GTLMMA": averaged}
        methods |= {"pooled": transferred(shown, targets, pool=True)[0], "LightGBM": boosted(shown)}
        for method, rows in methods.items():
            price, area = (truth[name][rows.index] for name in ("price", "region"))
            inside = price.between(rows["lower"], rows["upper"]) if "lower" in rows else np.nan
            squares = (100 * np.log(rows["predicted"] / price)) ** 2
            means = pd.DataFrame({"error": squares, "coverage": inside}).groupby(area).mean()
            found.append(means.assign(error=means["error"] ** 0.5, method=method, kept=kept))
    return pd.concat(found).groupby(["method", "kept"], sort=False).mean().unstack(sort=False)


def cpu_seconds():
    """Those of this process and its workers, which outlive a run."""
    own = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in [own, *own.children(True)])


def folds(sales, jobs):
    panel = panel_of(sales)
    for pool in (False, True):
        start, busy = time.perf_counter(), cpu_seconds()
        result = gs.transfer(panel, gs.SEM(), transform="log", folds=5, pool=pool, jobs=jobs)
        took = f"{time.perf_counter() - start:.0f} s ({cpu_seconds() - busy:.0f} s of CPU)"
        print(f"pool={pool}, jobs={jobs}: {took}. {result.caption()}")
        averaged, alone = (result.scores[k::2].set_index("target") for k in (0, 1))
        ratios = np.sqrt(averaged["mspe"] / alone["mspe"])
        sizes = pd.cut(alone["n"], [0, 250, 500, np.inf]).rename("sales")
        print(ratios.groupby(sizes, observed=True).agg(["size", "mean", "min", "max"]).round(3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table")
    parser.add_argument("--only", choices=["accuracy", "folds"])
    parser.add_argument("--draws", type=int, default=1, help="samples of the sales kept")
    parser.add_argument("--jobs", type=int, default=2, help="processes for the folds")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gs.GTLMMAWarning)
    table = pd.read_csv(options.table, dtype={"id": str})
    if options.only != "folds":
        print(accuracy(table, options.draws).round(3).to_string())
    if options.only != "accuracy":
        folds(table, options.jobs)
