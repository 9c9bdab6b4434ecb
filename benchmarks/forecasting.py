"""Accuracy, robustness and coverage of the default forecasts, over a panel's last 48 months.

python benchmarks/forecasting.py PANEL SHAPES [--only accuracy,defaults,hostile,coverage]
"""

import argparse

import pandas as pd
from common import show

import gtlmma_spatial as gs

METHODS = ["last-value", "drift", "ols", "target-mle", "gtlmma-mle", "tracked", "equal"]


def run(panel, **options):
    return gs.backtest(panel, **{"methods": METHODS, "last": 48, "jobs": -1, **options}).scores


def means(scores, column="rmse_log"):
    return scores.groupby("method", sort=False)[column].mean()


def accuracy(panel):
    scores = run(panel)
    table = scores.pivot(index="target", columns="method", values="rmse_log")[METHODS]
    table.loc["mean"] = table.mean()
    table["dm_p"] = scores[scores["method"] == "gtlmma-mle"].set_index("target")["dm_p"]
    print(table.round(4).to_string())


def defaults(panel):
    settings = [
        ("log", 24, 12),
        ("growth", 1, 3),
        ("growth", 12, 6),
        ("growth", 24, 12),
        ("growth", 48, 12),
    ]
    pair = ["target-mle", "gtlmma-mle"]
    rows = [
        [t, w, n, *means(run(panel, methods=pair, transform=t, window=w, lags=n))]
        for t, w, n in settings
    ]
    show(rows, ["transform", "window", "lags", *pair])


def hostile(panel):
    names = ["Hostile1", "Hostile2", "Hostile3"]
    fake = gs.datasets.make_housing_panel(
        names, 60, len(panel.periods), hostile=names, end=panel.periods[-1][:7]
    )
    rows = fake.frame.assign(zipcode="sim" + fake.frame["zipcode"])
    shapes = fake.shapes.rename(index="sim{}".format).to_crs(panel.shapes.crs)
    both = gs.Panel(
        pd.concat([panel.frame, rows]), "price", shapes=pd.concat([panel.shapes, shapes])
    )
    before, after = means(run(panel)), means(run(both, targets=panel.regions))
    table = pd.DataFrame(
        {"real only": before, "with simulated hostile": after, "%": 100 * (after / before - 1)}
    )
    print(table.round(4).to_string())


def coverage(panel):
    rows = []
    for horizon in (1, 3, 12):
        scores = run(panel, methods=["gtlmma-mle", "drift"], horizon=horizon)
        ours = scores[scores["method"] == "gtlmma-mle"]["coverage"]
        rows.append([horizon, ours.mean(), ours.min(), ours.max(), *means(scores)])
    show(rows, ["horizon", "coverage", "lowest metro", "highest metro", "gtlmma-mle", "drift"])


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "defaults": defaults, "hostile": hostile, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel")
    parser.add_argument("shapes")
    parser.add_argument("--only", default=",".join(parts))
    options = parser.parse_args()
    panel = gs.read_panel(options.panel, options.shapes)
    for name in options.only.split(","):
        parts[name](panel)
