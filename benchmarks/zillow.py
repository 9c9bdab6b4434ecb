"""The default forecast of Zillow's home value index, beside the forecasts that Zillow published.

python benchmarks/zillow.py FOLDER [--x inventory,heat]

FOLDER holds zillow/ and panels/, as data/README.md lists them. An error is the RMSE of 100
log(predicted / observed), over the metros that both forecast.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import gtlmma_spatial as gs

SERIES = {
    "value": "Metro_zhvi_2026-06",
    "inventory": "Metro_invt_fs_uc_sfrcondo_sm_month",
    "heat": "Metro_market_temp_index_uc_sfrcondo_month",
}
HORIZONS = 1, 3, 12
# Zillow has not revised the index's growth since. Earlier, it forecast another index than ours.
UNREVISED = "2023-10"


def metros(folder, x):
    """A row for each metro and month since 2004, with its Census division and its point."""
    columns = {}
    for name in ("value", *x):
        table = pd.read_csv(folder / "zillow" / f"{SERIES[name]}.csv.gz").set_index("RegionID")
        columns[name] = table.loc[:, table.columns.str.match("20")].stack()
    rows = pd.concat(columns, axis=1).rename_axis(["id", "date"]).reset_index()
    places = pd.read_csv(
        folder / "panels" / "zhvi_metro.csv.gz", usecols=["id", "region", "lon", "lat"]
    )
    rows = rows[rows["value"].notna() & (rows["date"] >= "2004")]
    return rows.merge(places.drop_duplicates("id"))


def scored(rows, x, file):
    """Each forecaster's error by horizon, from the date of one of Zillow's files."""
    date, theirs = file.stem.removeprefix("metro_"), pd.read_csv(file).set_index("RegionID")
    columns = {"id": "id", "region": "region", "time": "date", "lon": "lon", "lat": "lat"}
    panel = gs.read_panel(rows[rows["date"] <= date], y="value", x=x, **columns)
    ours = gs.forecast(panel, horizon=max(HORIZONS)).predictions.astype({"id": int})
    ours = ours.pivot(index="id", columns="horizon", values="predicted")
    values = rows[rows["date"] >= date].pivot(index="id", columns="date", values="value")
    now = values.iloc[:, 0]
    for ahead, percent in zip(HORIZONS, theirs.columns[-len(HORIZONS) :], strict=True):
        if ahead < values.shape[1]:
            made = {
                "ours": ours[ahead],
                "Zillow": now * (1 + theirs[percent] / 100),
                "no change": now,
            }
            misses = np.log(pd.DataFrame(made).div(values.iloc[:, ahead], axis=0)).dropna()
            yield {"ahead": ahead, "date": date, **100 * np.sqrt((misses**2).mean())}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--x", type=lambda text: text.split(","), default=[])
    options = parser.parse_args()
    warnings.simplefilter("ignore", gs.GTLMMAWarning)
    rows, files = metros(options.folder, options.x), options.folder.glob("zillow/forecasts/*.csv")
    table = pd.DataFrame(row for file in sorted(files) for row in scored(rows, options.x, file))
    table = table.set_index(["ahead", "date"]).sort_index()
    unrevised = pd.Index(table.index.get_level_values("date") >= UNREVISED, name="unrevised")
    groups = table.groupby([unrevised, "ahead"])
    means = groups.mean().eval("ratio = ours / Zillow").assign(dates=groups.size())
    print(table.loc[[max(HORIZONS)]].round(2), means.round(3), sep="\n\n")
