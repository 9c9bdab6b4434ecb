"""Simulated data, the baseline, and measuring."""

import contextlib
import io
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import cvxopt
import numpy as np
import pandas as pd

import gtlmma_spatial as gs

X = ["inventory", "median_dom", "homes_sold", "Total Population", "pending_sales"]
# ZIPs per metro, close to HouseTS's and with its total of 6,226.
SIZES = {
    "NY": 829,
    "CHI": 376,
    "LA": 360,
    "PHL": 332,
    "DC": 314,
    "PGH": 296,
    "BOS": 272,
    "DAL": 250,
    "HOU": 219,
    "MSP": 217,
    "DET": 213,
    "STL": 211,
    "ATL": 203,
    "MIA": 181,
    "SF": 166,
    "SEA": 156,
    "CIN": 149,
    "PHX": 148,
    "BWI": 147,
    "RIV": 146,
    "TPA": 129,
    "DEN": 124,
    "PDX": 118,
    "SAC": 114,
    "CLT": 105,
    "SA": 104,
    "SD": 95,
    "ORL": 91,
    "ATX": 86,
    "LV": 75,
}
OTHER_COLUMNS = [
    "median_sale_price",
    "median_list_price",
    "median_ppsf",
    "median_list_ppsf",
    "new_listings",
    "avg_sale_to_list",
    "sold_above_list",
    "off_market_in_two_weeks",
    "bank",
    "bus",
    "hospital",
    "mall",
    "park",
    "restaurant",
    "school",
    "station",
    "supermarket",
    "Median Age",
    "Per Capita Income",
    "Total Families Below Poverty",
    "Total Housing Units",
    "Median Rent",
    "Median Home Value",
    "Total Labor Force",
    "Unemployed Population",
    "Total School Age Population",
    "Total School Enrollment",
    "Median Commute Time",
]
warnings.simplefilter("ignore")


def write_simulated_housets(folder):
    """A simulated file with HouseTS's columns, spellings and size, and its zipped shapes."""
    table, shapes = folder / "simulated_housets.csv", folder / "simulated_zcta.shp.zip"
    if not table.exists():
        panel = gs.datasets.make_housing_panel(SIZES, periods=142, missing=0.05)
        frame, rng = panel.frame.fillna(0.0), np.random.default_rng(0)
        for place, name in enumerate(OTHER_COLUMNS):
            values = rng.uniform(0, 5e4, len(frame))
            frame[name] = values / 5e4 if place in (2, 3, 5, 6, 7) else values.round()
        frame["year"], frame["city_full"] = frame["date"].dt.year, frame["city"] + "-Simulated"
        frame["zipcode"] = frame["zipcode"].astype(int)
        panel.shapes.rename_axis("ZCTA5CE20")[["geometry"]].reset_index().to_file(shapes)
        frame.to_csv(table, index=False)
    return table, shapes


def timed(function, repeats=1):
    """The shortest of some runs, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


class Run(NamedTuple):
    seconds: float
    memory: float
    output: str
    cpu: float


def measured(*arguments, checkout=None):
    """Run Python with these arguments, and any checkout first on its path.

    Memory is the peak in GB, and the CPU time the total, over all of its processes.
    """
    import psutil

    start, peak, spent = time.perf_counter(), 0, {}
    command = [sys.executable, *map(str, arguments)]
    place = (
        {"cwd": checkout, "env": os.environ | {"PYTHONPATH": str(Path(checkout).resolve())}}
        if checkout
        else {}
    )
    with psutil.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, **place
    ) as job:
        while not (ended := os.wait4(job.pid, os.WNOHANG))[0]:
            with contextlib.suppress(psutil.Error):
                family = [job, *job.children(True)]
                peak = max(peak, sum(p.memory_info().rss for p in family))
                spent |= {p.pid: sum(p.cpu_times()[:2]) for p in family}
            time.sleep(0.1)
        output = job.stdout.read()
    if ended[1]:
        raise SystemExit(f"{command} failed")
    return Run(time.perf_counter() - start, peak / 1e9, output, sum(spent.values()))


def baseline_fit(y, x, w):
    """spreg's ML_Lag with LU, and the paper's penalty from dense matrices."""
    import spreg

    with contextlib.redirect_stdout(io.StringIO()):
        params = spreg.ML_Lag(y[:, None], x, w=w, method="LU").betas.ravel()
    n, dense, x = len(y), w.sparse.toarray(), np.column_stack([np.ones(len(y)), x])
    s = np.eye(n) - params[-1] * dense
    inverse, projector = np.linalg.inv(s), np.linalg.pinv(x)
    g, e = inverse @ dense, s @ y - x @ params[:-1]
    r, g1, g2 = dense @ y - x @ (projector @ (dense @ y)), np.trace(g), np.sum(g * g.T)
    rho = (n * (dense.T @ e + s.T @ r) - 2 * g1 * s.T @ e) / (
        n * r @ r + g2 * e @ e - 2 * g1 * r @ e
    )
    beta = projector @ s - np.outer(projector @ (dense @ y), rho)
    jacobian = inverse @ x @ beta + np.outer(g @ (inverse @ (x @ params[:-1])), rho)
    return params, np.sum(jacobian * (inverse @ inverse.T)) * (e @ e) / n


def baseline_average(y, x, x_next, w, params, penalty):
    """The GTLMMA prediction from dense solves and cvxopt. The target's parameters come first."""
    dense, k = w.sparse.toarray(), len(params)
    both = [np.column_stack([np.ones(len(y)), values]) for values in (x, x_next)]
    means = np.array(
        [
            np.linalg.solve(
                np.eye(len(y)) - p[-1] * dense, np.transpose([m @ p[:-1] for m in both])
            )
            for p in params
        ]
    )
    residuals = y - means[..., 0]
    terms = (
        residuals @ residuals.T,
        np.eye(k)[0] * penalty,
        -np.eye(k),
        np.zeros(k),
        np.ones((1, k)),
        np.ones(1),
    )
    options = {"show_progress": False, "abstol": 1e-12, "reltol": 1e-12, "feastol": 1e-12}
    return (
        np.ravel(cvxopt.solvers.qp(*map(cvxopt.matrix, terms), options=options)["x"])
        @ means[..., 1]
    )


def show(rows, columns):
    print(pd.DataFrame(rows, columns=columns).to_string(index=False, float_format="{:.3f}".format))
