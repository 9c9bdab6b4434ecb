"""A year's forecast with 90% intervals and a backtest, beside mlforecast and statsforecast.

python benchmarks/peers.py FOLDER --python PYTHON [--panels six,dc]

FOLDER holds the panels that data/README.md lists. The peers need an older pandas, so PYTHON is
that of another environment, with mlforecast, statsforecast and lightgbm. Each side forecasts the
last 24 months from a year before, and then the year ahead, on one core. Times leave out imports
and reading.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

HORIZON, ORIGINS = 12, 24
# Ours is refitted at every origin. Once a year spares the peers most of that cost.
TESTING = {"h": HORIZON, "n_windows": ORIGINS, "step_size": 1, "refit": 12, "level": [90]}


def lightgbm():
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.target_transforms import Differences
    from mlforecast.utils import PredictionIntervals

    model = MLForecast(
        {"model": LGBMRegressor(n_estimators=200, learning_rate=0.05, n_jobs=1, verbose=-1)},
        freq="ME",
        lags=range(1, 13),
        lag_transforms={1: [RollingMean(12)]},
        date_features=["month"],
        target_transforms=[Differences([1])],
    )
    # The panels are too short for the ten windows that a 90% quantile would want.
    conformal = {"prediction_intervals": PredictionIntervals(2, HORIZON)}

    def run(logs):
        tested = model.cross_validation(logs, **TESTING, **conformal)
        model.fit(logs, **conformal).predict(HORIZON, level=[90])
        return tested

    return run


def ets():
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    model = StatsForecast([AutoETS(season_length=12, alias="model")], freq="ME", n_jobs=1)

    def run(logs):
        tested = model.cross_validation(df=logs, **TESTING)
        model.forecast(df=logs, h=HORIZON, level=[90])
        return tested

    return run


PEERS = {"mlforecast with LightGBM": lightgbm, "statsforecast's AutoETS": ets}


def run_peer(name, file):
    """Replace the file of log values by the predictions a year ahead, and print the CPU time."""
    run, logs = PEERS[name](), pd.read_csv(file, dtype={"unique_id": str}, parse_dates=["ds"])
    start, tested = time.process_time(), run(logs)
    print(time.process_time() - start)
    tested = tested[tested["ds"] == tested["cutoff"] + pd.offsets.MonthEnd(HORIZON)]
    names = {"y": "observed", "model": "predicted", "model-lo-90": "lower", "model-hi-90": "upper"}
    np.exp(tested.set_index("unique_id")[list(names)].rename(columns=names)).to_csv(file)


def theirs(case, name, python):
    rows = case.rows.assign(
        unique_id=case.rows["id"],
        ds=pd.to_datetime(case.rows["date"]) + pd.offsets.MonthEnd(0),
        y=np.log(case.rows["value"]),
    )
    with tempfile.TemporaryDirectory() as folder:
        rows[["unique_id", "ds", "y"]].to_csv(file := Path(folder, "logs.csv"), index=False)
        seconds = subprocess.check_output([python, __file__, file, "--peer", name], text=True)
        made = pd.read_csv(file, dtype={"unique_id": str})
    return float(seconds), made.assign(
        target=made["unique_id"].map(rows.groupby("id")["region"].first())
    )


def ours(case):
    import gtlmma_spatial as gs

    panel, start = case.panel(), time.process_time()
    made = case.backtest(HORIZON, panel, last=ORIGINS, jobs=1).predictions
    gs.forecast(panel, horizon=HORIZON, jobs=1)
    return time.process_time() - start, made


def compare(options):
    from panels import CASES, covered

    for case in CASES:
        if case.name in options.panels.split(","):
            case = replace(case, folder=options.folder)
            runs = {"ours": ours(case)} | {
                name: theirs(case, name, options.python) for name in PEERS
            }
            for name, (seconds, made) in runs.items():
                squares = np.log(made["predicted"] / made["observed"]) ** 2
                error = 100 * np.sqrt(squares.groupby(made["target"]).mean()).mean()
                print(
                    f"{case.name}, {name}: {seconds:.1f} s, {len(made):,} predictions, "
                    f"error {error:.2f}, coverage {covered(made):.0%}",
                    flush=True,
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--panels", default="six,realtor_county")
    parser.add_argument("--peer", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    run_peer(options.peer, options.folder) if options.peer else compare(options)
