"""Whole runs, side by side with another checkout of this package, such as an earlier release.

python benchmarks/runs.py FOLDER --against CHECKOUT [--panels FOLDER] [--only panels,housets,...]

FOLDER takes the simulated files and the outputs. Only the runs on --panels use real data.
"""

import argparse
import filecmp
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path
from statistics import median

from common import SIZES, X, measured, write_simulated_housets

import gtlmma_spatial as gs

HERE = Path(__file__).resolve().parents[1]
YEAR = ["--horizon=12", "--no-report"]


def compare(options, label, *arguments):
    """The two take turns, since a machine's speed drifts. Each figure is the median of its runs."""
    pairs = [
        [measured(*arguments, checkout=path) for path in (HERE, options.against)]
        for _ in range(options.repeats)
    ]
    ours, theirs = (
        runs[0]._replace(
            **{
                name: median(getattr(run, name) for run in runs)
                for name in ("seconds", "memory", "cpu")
            }
        )
        for runs in zip(*pairs, strict=True)
    )
    ratios = ", ".join(f"{one.cpu / other.cpu:.2f}" for one, other in pairs)
    print(
        f"{label}: {ours.seconds:.1f} s, {ours.cpu:.1f} s of CPU, {ours.memory:.2f} GB; against "
        f"{theirs.seconds:.1f} s, {theirs.cpu:.1f} s, {theirs.memory:.2f} GB; "
        f"time {ours.seconds / theirs.seconds:.2f}, CPU {ours.cpu / theirs.cpu:.2f} ({ratios})",
        flush=True,
    )


def panels(options):
    columns = "--y=value", "--id=id", "--region=region", "--lon=lon", "--lat=lat"
    for name in ("realtor_county", "zori_zip") if options.panels else ():
        table, out = options.panels / f"{name}.csv.gz", options.folder / name
        compare(
            options,
            name,
            "-m",
            "gtlmma_spatial",
            "forecast",
            table,
            *columns,
            *YEAR,
            "--jobs=1",
            "--out",
            out,
        )


def housets(options, *extra):
    table, shapes = write_simulated_housets(options.folder)
    command = "-m", "gtlmma_spatial", "backtest", table, "--shapes", shapes, "--x", ",".join(X)
    rest = "--jobs=2", "--methods=gtlmma-mle", "--no-report", "--out", options.folder / "backtest"
    compare(options, " ".join(["HouseTS-sized backtest", *extra]), *command, *rest, *extra)


def housets_plain(options):
    housets(options, "--lags=12", "--window=24")


def report(options):
    """The page and the PNG files of 6,226 ZIPs with polygons in 30 metros, and opening the page."""
    from playwright.sync_api import sync_playwright

    ours, theirs = (
        float(measured(__file__, options.folder / name, "--draw", checkout=path).output)
        for name, path in (("ours", HERE), ("theirs", options.against))
    )
    file = options.folder / "ours" / "report.html"
    with sync_playwright() as driver:
        path = shutil.which("chromium")
        page = driver.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        ).new_page()
        start = time.perf_counter()
        page.goto(file.as_uri())
        page.fill("#search", "07000")
        page.wait_for_selector("#unit-name:has-text('07000')")
        usable = time.perf_counter() - start
    print(
        f"Page and figures: {ours:.1f} s of CPU against {theirs:.1f} s, {ours / theirs:.2f}; "
        f"{file.stat().st_size / 1e6:.1f} MB; opened and searched in {usable:.1f} s"
    )


def draw(folder):
    result = gs.forecast(
        gs.datasets.make_housing_panel(SIZES, periods=72), horizon=12, lags=2, window=4
    )
    times = []
    for whole in (False, True):
        start = time.process_time()
        gs.write_results(result, folder, report=whole)
        times.append(time.process_time() - start)
    print(times[1] - times[0])


def nation(folder, regions):
    """The command for a year's forecast of regions with 84 or 85 ZIPs; 400 of them have 33,791."""
    if not (table := folder / f"nation-{regions}.parquet").exists():
        sizes = {f"R{place}": 84 + (place % 400 < 191 * regions / 400) for place in range(regions)}
        panel = gs.datasets.make_housing_panel(sizes, periods=120)
        points = panel.shapes.representative_point().get_coordinates()
        points = points.set_axis(["lon", "lat"], axis=1)
        points["lat"] = (points["lat"] - 34) / 2 + 25
        panel.frame[["date", "city", "zipcode", "price"]].join(points, on="zipcode").to_parquet(
            table
        )
    return "-m", "gtlmma_spatial", "forecast", table, *YEAR


def national(options):
    runs = {
        regions: measured(
            *nation(options.folder, regions),
            "--jobs=2",
            "--out",
            options.folder / f"nation-{regions}",
        )
        for regions in (40, 400)
    }
    for regions, run in runs.items():
        print(
            f"{regions} regions: {run.seconds:.0f} s, {run.cpu:.0f} s of CPU, {run.memory:.2f} GB"
        )
    print(
        f"  growth: time {runs[400].seconds / runs[40].seconds:.1f}, memory "
        f"{runs[400].memory / runs[40].memory:.1f}"
    )


def cluster(options):
    """After `national`: the same on a local Dask cluster, which loses a worker half way."""
    from distributed import Client, LocalCluster

    out, local = options.folder / "cluster", options.folder / "nation-400"
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as workers, Client(workers) as client:
        address, killed = workers.scheduler_address, []

        def kill():
            # Half way is when the 400 regions are fitted, and the first targets are under way.
            while client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) <= 401:
                time.sleep(1)
            time.sleep(5)
            killed.append(workers.workers[0].pid)
            subprocess.run(["kill", "-9", str(killed[0])], check=True)

        threading.Thread(target=kill, daemon=True).start()
        run = measured(*nation(options.folder, 400), "--scheduler", address, "--out", out)
    tables = sorted(file.name for file in local.glob("*.csv"))
    same = filecmp.cmpfiles(local, out, tables, shallow=False)[0]
    print(
        f"Dask, {len(killed)} worker killed: {run.seconds:.0f} s; {len(same)} of "
        f"{len(tables)} tables the same"
    )


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (panels, housets, housets_plain, report, national, cluster)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("--against", type=Path, default=HERE)
    parser.add_argument("--panels", type=lambda text: Path(text).resolve())
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--repeats", type=int, default=1, help="for the side-by-side commands")
    parser.add_argument("--draw", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    if options.draw:
        sys.exit(draw(options.folder))
    for name in options.only.split(","):
        parts[name](options)
