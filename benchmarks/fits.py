"""One fit against R's spatialreg; the spatial family; graph building.

python benchmarks/fits.py [--only r,family,graphs] [--repeats 3]

Times are CPU seconds on one thread. Each of ours is measured in a process of its own.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely
from common import show
from scipy.sparse.linalg import spsolve

import gtlmma_spatial as gs

HERE = Path(__file__).resolve().parent
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
TASKS = {
    "estimates": lambda region: [gs.SAR().fit(region).params["rho"]],
    "errors": lambda region: [(fit := gs.SAR().fit(region)).params["rho"], fit.std_errors["rho"]],
    "SAR": lambda region: gs.SAR().fit(region).penalty,
    "SEM": lambda region: gs.SEM().fit(region).penalty,
    "SEM, GM": lambda region: gs.SEM("gm").fit(region).penalty,
    "SARAR": lambda region: gs.SARAR().fit(region).penalty,
    "SARAR, GM": lambda region: gs.SARAR("gm").fit(region).penalty,
    "SLX": lambda region: gs.SLX().fit(region).penalty,
    "diagnose": lambda region: len(gs.diagnose(region)),
}
BUILDERS = {
    "knn": lambda shapes: gs.knn_graph(shapes).n,
    "queen": lambda shapes: gs.contiguity_graph(shapes).n,
    "rook": lambda shapes: gs.contiguity_graph(shapes, rook=True).n,
}


def standardised(i, j, n):
    return sp.csr_array((1 / np.bincount(i, minlength=n)[i], (i, j)), shape=(n, n))


def sites(n):
    return gpd.GeoSeries.from_xy(*np.random.default_rng(0).uniform(0, 1e6, (2, n)))


def lattice(side):
    line = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    return sp.kronsum(line, line, format="csr")


def simulate(folder, links, lam=0.0):
    """Write simulated data with rho = 0.5 and five covariates, as spatialreg.R writes its own."""
    (i, j), n, rng = links.nonzero(), links.shape[0], np.random.default_rng(1)
    w, x, noise = standardised(i, j, n), rng.normal(size=(n, 5)), rng.normal(size=n)
    signal = 1 + x @ [1, -1, 0.5, 0.5, 0] + spsolve(sp.csc_array(sp.eye_array(n) - lam * w), noise)
    rows = pd.DataFrame(x).add_prefix("x")
    rows.insert(0, "y", spsolve(sp.csc_array(sp.eye_array(n) - 0.5 * w), signal))
    folder.mkdir()
    rows.to_csv(folder / "rows.csv", index=False)
    pd.DataFrame({"i": i, "j": j}).to_csv(folder / "links.csv", index=False)
    return folder


def worker(task, folder, repeats):
    """Print the least CPU time, the peak GB and the result. Every run starts from a bare matrix."""
    if task in BUILDERS:
        cells = shapely.voronoi_polygons(shapely.multipoints(sites(33_791).to_numpy())).geoms
        shapes = gpd.GeoSeries(list(cells))
    else:
        rows, links = (pd.read_csv(Path(folder, name)) for name in ("rows.csv", "links.csv"))
        w = standardised(*links.to_numpy().T, len(rows))
    times = []
    for _ in range(int(repeats)):
        start = time.process_time()
        if task in BUILDERS:
            result = BUILDERS[task](shapes)
        else:
            result = TASKS[task](gs.Region(rows, "y", rows.columns[1:], w))
        times.append(time.process_time() - start)
    print(
        json.dumps([min(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, result])
    )


def output(*command, **variables):
    settings = os.environ | ONE_THREAD | variables
    return subprocess.check_output(list(map(str, command)), env=settings, text=True)


def measure(task, folder, options):
    command = sys.executable, __file__, "--worker", task, folder, options.repeats
    return json.loads(output(*command, PYTHONPATH=str(HERE.parent)))


def has_r():
    check = ["Rscript", "-e", "library(spatialreg); library(spdep); library(spData)"]
    return shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode


def against_r(scratch, options):
    if r := has_r():
        output("Rscript", HERE / "spatialreg.R", "export", scratch)
    else:
        print("R with spatialreg and spData is absent, so it and its data sets are skipped.")
    folders = [scratch / "elect80", scratch / "house"] if r else []
    folders.append(simulate(scratch / "simulated-knn", gs.knn_graph(sites(33_000)).sparse))
    folders.append(simulate(scratch / "simulated-lattice", lattice(200)))
    table = []
    for folder in folders:
        text = (
            output("Rscript", HERE / "spatialreg.R", "time", folder, options.repeats) if r else ""
        )
        runs = sorted((line.split(";") for line in text.splitlines()), key=lambda v: float(v[2]))
        for task, flag in (("estimates", "FALSE"), ("errors", "TRUE")):
            seconds, _, values = measure(task, folder, options)
            row = {"data": folder.name, "task": task, "ours": seconds, "rho": values[0]}
            if best := next((run for run in runs if run[1] == flag), None):
                row |= {
                    "R": float(best[2]),
                    "method": best[0],
                    "R / ours": float(best[2]) / seconds,
                    "gc": float(best[5]),
                    "without gc / ours": (float(best[2]) - float(best[5])) / seconds,
                }
                row["rho gap"] = f"{abs(float(best[3]) - values[0]):.0e}"
                if values[1:]:
                    row["R's se / ours"] = pd.to_numeric(best[4], errors="coerce") / values[1]
            table.append(row)
    show(table, None)


def family(scratch, options):
    folder = simulate(scratch / "family", gs.knn_graph(sites(33_791)).sparse, lam=0.3)
    runs = {task: measure(task, folder, options) for task in list(TASKS)[2:]}
    rows = [[task, run[0], run[0] / runs["SAR"][0], run[1]] for task, run in runs.items()]
    show(rows, ["33,791 simulated points, with the penalty", "seconds", "/ SAR", "peak GB"])


def graphs(scratch, options):
    rows = [[task, measure(task, scratch, options)[0]] for task in BUILDERS]
    show(rows, ["33,791 simulated polygons", "seconds"])


if __name__ == "__main__":
    parts = {"r": against_r, "family": family, "graphs": graphs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--worker", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.worker:
        worker(*options.worker)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for name in options.only.split(","):
                parts[name](Path(scratch), options)
