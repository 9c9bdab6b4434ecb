"""The real panels that forecasts are scored on, and the running of a test over them.

Errors are the RMSE of 100 log(predicted / observed), averaged over regions, on the units without
gaps.
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gtlmma_spatial as gs

NAIVE = ["last-value", "drift", "mean-growth", "seasonal-naive"]


@dataclass(frozen=True)
class Case:
    """A panel, how many of its last periods are scored, and the periods in its year."""

    name: str
    scored: int
    year: int = 12
    start: str = ""
    regions: int | None = None
    column: str = "value"
    folder: Path = Path()

    @cached_property
    def rows(self):
        rows = pd.read_csv(self.folder / f"{self.name}.csv.gz", dtype={"id": str})
        rows["value"] = rows[self.column]
        # The logarithm of a count under 10 is mostly rounding.
        rows = rows[(rows["date"] >= self.start) & (rows["value"] > 9 * (self.column != "value"))]
        rows = rows[rows["id"].map(rows["id"].value_counts()) == rows["date"].nunique()]
        sizes = rows.groupby("region")["id"].nunique()
        return rows[rows["region"].isin(sizes.index[sizes >= 7][: self.regions])]

    @cached_property
    def logs(self):
        return 100 * np.log(self.rows.pivot(index="date", columns="id", values="value"))

    def panel(self, rows=None, x=()):
        columns = {"id": "id", "region": "region", "time": "date", "lon": "lon", "lat": "lat"}
        return gs.read_panel(self.rows if rows is None else rows, y="value", x=x, **columns)

    def backtest(self, horizon, panel=None, **options):
        options = {"methods": ["gtlmma-mle"], "last": self.scored, **options}
        return gs.backtest(panel or self.panel(), horizon=horizon, **options)

    def error(self, misses):
        """From misses by date and id."""
        regions = self.rows.groupby("id")["region"].first()
        return (misses**2).mean().groupby(regions).mean().pow(0.5).mean()


CASES = [
    Case("six", 144),
    Case("dc", 72),
    Case("dcsale", 72),
    Case("zhvi_metro", 84, start="2004"),
    Case("zori_zip", 48),
    Case("realtor_county", 36, regions=12),
    Case("fhfa_zip3", 64, year=4),
]
ABROAD = [Case("canada_crea", 120), Case("london_boroughs", 192)]
COUNTS = [
    Case("realtor_county", 36, regions=12, column="inventory"),
    Case("realtor_county", 36, regions=12, column="median_dom"),
    Case("london_boroughs", 120, column="homes_sold"),
]


def errors(result, horizon=None):
    rows = result.all_horizons.query(f"horizon == {horizon or result.options['horizon']}")
    return rows.groupby("method")["rmse_log"].mean()


def over_naive(result, horizon=None):
    found = errors(result, horizon)
    return found["gtlmma-mle"] / found[NAIVE].min()


def covered(rows):
    return rows["observed"].between(rows["lower"], rows["upper"]).mean()


def measure(test, case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        label = case.name if case.column == "value" else case.column
        return {(row, label): values for row, values in test(case)}


def main(description, tests):
    """Run the tests that the command line names, each over its own cases."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default=",".join(test.__name__ for test in tests))
    parser.add_argument("--panels", help="their names, with commas; by default all")
    parser.add_argument("--jobs", type=int, default=-1)
    options, named = parser.parse_args(), {test.__name__: test for test in tests}
    # loky would pickle Case by value, and its cached properties hold locks on Python 3.11.
    pool = Parallel(options.jobs, backend="multiprocessing")
    for name in options.only.split(","):
        cases = [
            replace(case, folder=options.folder)
            for case in tests[named[name]]
            if case.name in (options.panels or case.name).split(",")
        ]
        found = pool(delayed(measure)(named[name], case) for case in cases)
        table = pd.DataFrame({key: row for part in found for key, row in part.items()}).T
        means = np.exp(np.log(table).groupby(level=0, sort=False).mean())
        print(
            f"\n{name}",
            table.round(3).to_string(),
            "Geometric means",
            means.round(3).to_string(),
            sep="\n",
            flush=True,
        )
