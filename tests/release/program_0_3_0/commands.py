"""The command line. Each table below holds command lines, by the name of what they write."""

import csv
import json
from pathlib import Path

import pandas as pd

import gtlmma_spatial as gs
from gtlmma_spatial.cli import main
from tests.release.program_0_2_0 import printed
from tests.release.recording import shape

from .forecasts import start_scheduler
from .reading import write_files

DATA = "located.csv --lon east --lat north --crs EPSG:32611 --x inventory,median_dom"
QUIET = "--no-report --jobs 1"
PLAIN = "--recipe plain --transform growth --lags 1 --window 3 --x-lag 2 --outliers keep"
SECTION = "--period 2023-11 --transform log --log inventory"
LINEAR = "--model linear --x inventory --lags 0 --window 1"
# Between them these give each model's options.
MODELS = {
    "2sls": "--model durbin --method 2sls --durbin inventory --instruments 2 --on-unstable mle",
    "linear": "--model linear --ridge 0.5 --robust",
    "partially-linear": "--model partially-linear --smooth homes_sold",
    "forest": "--model forest --trees 3 --leaf 4 --penalty oob-variance --seed 1",
    "mixed": "--model mixed --group district --random inventory --penalty paper",
}

# A fit's estimates show that the file was read as before.
READING = {
    "european.json": f"fit european.csv {LINEAR} --y Größe --id Gebiet --region Stadt --time Tag "
    "--encoding cp1252 --decimal , --na-values -999 --date-order dmy --regions A",
    "sheet.json": f"fit book.xlsx {LINEAR} --sheet Data --regions A --start 2023-05 --end 2023-08",
    "redfin.json": f"fit redfin.tsv {LINEAR} --property-type Townhouse --shapes none --regions B",
    "sales.json": f"fit sales.csv {LINEAR} --where kind=flat --where kind=barn --aggregate mean "
    "--per quarter --merge-regions",
    "layer.json": "fit panel.csv --x inventory --shapes layers.gpkg --layer all --shape-id code "
    f"--k 3 --regions A --model slx {SECTION}",
    "ring.json": "fit panel.csv --x inventory --neighbours ring.gal --neighbour-ids rows "
    f"--regions A --model slx {SECTION}",
    "radius.json": f"fit {DATA} --graph distance --radius 40000 --regions A --model slx {SECTION}",
}
REGRESSIONS = {
    "white.json": f"fit {DATA} --regions B {SECTION} --model linear --errors white --name Other",
    "conley.json": f"fit {DATA} --merge-regions {SECTION} --model slx --cutoff 20000",
    "effects.json": f"fit {DATA} --regions B --transform log --effects two-way --no-lee-yu",
    "cluster.json": f"fit {DATA} --regions B --model linear --effects unit --by zipcode",
    "sarar.json": f"fit {DATA} --merge-regions {SECTION} --model sarar --engine sparse",
    "cluster.csv": f"compare {DATA} --merge-regions --transform log --log inventory "
    "--effects two-way --no-lee-yu --models linear,slx,sar,sem:gm --errors cluster --by zipcode",
    "conley.csv": f"compare {DATA} --regions A {SECTION} --models linear --cutoff 20000",
    "folds": f"transfer {DATA} {SECTION} --folds 2 --seed 1 --level 0.8 --pool --engine sparse "
    f"--targets A {QUIET}",
    "borrowed": f"transfer {DATA} --merge-regions {SECTION} --model linear --source white.json "
    f"--select bic {QUIET}",
}
FORECASTS = {
    "plain.json": f"fit {DATA} --regions B {PLAIN} --end 2023-10 --engine spreg --no-covariance",
    "tested": f"backtest {DATA} --regions A --source plain.json {PLAIN} --engine spreg --last 2 "
    f"--horizon 2 --level 0.8 --methods gtlmma-mle,drift {QUIET}",
    "ahead": f"forecast {DATA} --regions A --source plain.json {PLAIN} --engine spreg --horizon 2 "
    f"--level 0.8 {QUIET}",
    "oracle tested": f"backtest {DATA} --lags 0 --window 1 --methods oracle-transar --targets A "
    f"--informative B --last 1 {QUIET}",
    "oracle ahead": f"forecast {DATA} --lags 1 --window 1 --start 2023-10 --targets A "
    f"--methods oracle-transar --informative B {QUIET}",
}
EACH_MODEL = {}
for name, model in MODELS.items():
    EACH_MODEL |= {
        f"{name}.json": f"fit {DATA} {model} --regions B {PLAIN}",
        f"{name} tested": f"backtest {DATA} {model} {PLAIN} --start 2023-07 --last 1 {QUIET}",
        f"{name} ahead": f"forecast {DATA} {model} {PLAIN} --start 2023-07 {QUIET}",
        f"{name} transfer": f"transfer {DATA} {model} --transform log --targets A {QUIET}",
    }
# The standard recipe may forecast better. The release could join wrongly, and its penalty with
# fixed effects was too small.
SHAPE_ONLY = {
    "standard": f"forecast {DATA} --region auto --outliers keep --horizon 2 {QUIET}",
    "join": f"backtest {DATA} --join sold=sold.csv --last 2 --methods gtlmma-mle {QUIET}",
    "effects": f"transfer {DATA} --transform log --effects two-way --no-lee-yu {QUIET}",
}
STATUS_ONLY = {
    "stock": f"forecast {DATA} --regions A --source stock --out stock {QUIET}",
    "built in": "check panel.csv --shapes us --regions A",
    "diagnose": f"diagnose {DATA} {SECTION} --merge-regions --level 0.9",
    "diagnose effects": f"diagnose {DATA} --effects two-way",
    "tex": f"compare {DATA} --regions A --models linear --out table.tex",
    "html": f"compare {DATA} --regions A --models linear --out table.html",
    "txt": f"compare {DATA} --regions A --models linear --out table.txt",
    "demo": "demo --out examples --no-report",
    "bad input": "check panel.csv --y absent",
}
EXPERIMENTS = {
    "housets": "reproduce housets panel.csv --shapes shapes.gpkg --year 2023 --regions A,B "
    f"--transform log --zeros missing --seed 1 {QUIET}",
}
ON_DASK = {
    "ahead": f"forecast {DATA} {PLAIN} {QUIET} --scheduler ADDRESS",
    "tested": f"backtest {DATA} {PLAIN} --last 1 {QUIET} --scheduler ADDRESS",
    "consistency": "reproduce consistency --sizes 49 --replications 1 --seed 2 "
    f"{QUIET} --scheduler ADDRESS",
    "simulation": "reproduce simulation --scenarios 1 --informative 20 --replications 1 "
    f"--methods target-mle --seed 2 {QUIET} --scheduler ADDRESS",
}
WITH_OUT = (READING, REGRESSIONS, FORECASTS, EACH_MODEL, SHAPE_ONLY, EXPERIMENTS, ON_DASK)


def list_lines():
    """Every command line of this file."""
    lines = [f"{line} --out NAME" for table in WITH_OUT for line in table.values()]
    return [*lines, *STATUS_ONLY.values()]


def read_output(out, view):
    """What a command wrote: an estimates file, a table of fits, or a folder."""
    if out.suffix == ".json":
        estimates = gs.Estimates.load(out)
        return {f"{out}": estimates.params, f"{out} sigma2": estimates.sigma2}
    if out.suffix == ".csv":
        rows = list(csv.reader(out.read_text("utf-8").splitlines()))
        return {f"{out}": rows[:5]}  # the headings, and two terms with their standard errors
    record = json.loads((out / "run.json").read_text("utf-8"))
    pinned = {
        f"{out} files": dict.fromkeys(sorted(file.name for file in out.iterdir()), True),
        f"{out} options": dict.fromkeys(record["options"], True),
    }
    for file in sorted(out.glob("*.csv")):
        pinned[f"{out}/{file.name}"] = view(pd.read_csv(file, dtype={"id": str}))
    return pinned


def run_lines(lines, view=lambda table: table):
    pinned = {}
    for name, line in lines.items():
        assert main([*line.split(), "--out", name]) == 0, line
        pinned |= read_output(Path(name), view)
    return pinned


def reading_commands():
    write_files()
    return run_lines(READING)


def regression_commands():
    write_files()
    return run_lines(REGRESSIONS)


def forecast_commands():
    write_files()
    return run_lines(FORECASTS) | run_lines(SHAPE_ONLY, shape)


def model_commands():
    write_files()
    return run_lines(EACH_MODEL)


def other_commands():
    panel = write_files()
    statuses = {name: main(line.split()) for name, line in STATUS_ONLY.items()}
    panel.select(start="2023-11").frame.to_csv("panel.csv", index=False)
    return statuses | run_lines(EXPERIMENTS) | {"version": gs.__version__ in printed("--version")}


def dask_commands():
    write_files()
    with start_scheduler() as address:
        return run_lines({name: line.replace("ADDRESS", address) for name, line in ON_DASK.items()})


PARTS = (
    reading_commands,
    regression_commands,
    forecast_commands,
    model_commands,
    other_commands,
    dask_commands,
)
