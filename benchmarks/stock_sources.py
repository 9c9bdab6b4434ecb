"""Rebuild the stock sources, the estimates files that ship in the package.

python benchmarks/stock_sources.py FOLDER

FOLDER holds the panels that data/README.md lists.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd

import gtlmma_spatial as gs
from gtlmma_spatial.data import stock

# What is measured, its panel, its credit, every how many periods it is read, and its regions.
# They are the largest, from different parts of the country.
KINDS = [
    (
        "home values",
        "zhvi_metro",
        "Zillow Research",
        1,
        ["East North Central", "South Atlantic", "Pacific"],
    ),
    ("ZIP home values", "dc", "Zillow Research, through HouseTS", 1, ["Virginia"]),
    ("rents", "zori_zip", "Zillow Research", 1, ["New York", "Los Angeles"]),
    ("sale prices", "dcsale", "Redfin, through HouseTS", 1, ["Virginia", "Maryland"]),
    ("listing prices", "realtor_county", "Realtor.com", 1, ["TX", "GA"]),
    ("price index", "fhfa_zip3", "FHFA", 1, ["East North Central", "South Atlantic", "Pacific"]),
    ("quarterly home values", "zhvi_metro", "Zillow Research", 3, ["Mountain", "Middle Atlantic"]),
]


def fitted(rows, name, credit):
    columns = {"id": "id", "time": "date", "lon": "lon", "lat": "lat"}
    panel = gs.read_panel(rows[[*columns.values(), "value"]], y="value", x=[], **columns)
    estimates = gs.fit_panel(panel, recipe="standard")
    about = {"credit": credit, "first_period": panel.periods[0]}
    return replace(estimates, name=name, graph=None, details={**estimates.details, "stock": about})


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GTLMMAWarning)
    for old in stock.FOLDER.glob("*.json"):
        old.unlink()
    for kind, file, credit, step, regions in KINDS:
        table = pd.read_csv(Path(sys.argv[1], f"{file}.csv.gz"), dtype={"id": str})
        table = table[(table["value"] > 0) & (table["date"].str[5:7].astype(int) % step == 0)]
        for region in regions:
            rows = table[table["region"].str.startswith(region)]
            path = stock.FOLDER / f"{kind} {region}.json".lower().replace(" ", "-")
            fitted(rows, f"stock {kind}, {region}", credit).save(path)
            print(f"{path.name}: {rows['id'].nunique()} units, to {rows['date'].max()}")
