"""Score roll-ups and scenarios on real panels.

python benchmarks/joint.py data/panels [--only rollups,scenarios]
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from panels import ABROAD, CASES, main

import gtlmma_spatial as gs

ORIGINS = 12


@cache
def forecast_from_origins(case):
    """A year's forecast from each origin, with the true log growth by horizon and id."""
    logs = case.logs
    last = len(logs) - case.year - 1
    runs = []
    for origin in np.linspace(len(logs) - case.scored - 1, last, ORIGINS).astype(int):
        known = case.panel(case.rows[case.rows["date"] <= logs.index[origin]])
        truth = logs.iloc[origin + 1 : origin + case.year + 1] - logs.iloc[origin]
        runs.append((gs.forecast(known, horizon=case.year), truth))
    return runs


def to_percent(log_points):
    return 100 * np.expm1(log_points / 100)


def rollups(case):
    """The coverage of 90% ranges a year ahead. A portfolio has 30 loans of unequal sizes."""
    rng = np.random.default_rng(0)
    regions = case.rows.groupby("id")["region"].first()
    held = {"everywhere": [], "region": [], "portfolio": []}

    def record(kind, table, outcome):
        last = table[table["horizon"] == case.year]
        outcome = to_percent(np.asarray(outcome))
        held[kind] += list((last["lower"] <= outcome) & (outcome <= last["upper"]))

    for result, truth in forecast_from_origins(case):
        growth = truth.iloc[-1]
        record("everywhere", result.rollup(), growth.mean())
        record("region", result.rollup("region"), growth.groupby(regions).mean())
        for _ in range(5):
            loans = pd.Series(rng.lognormal(size=30), rng.choice(growth.index, 30))
            outcome = np.average(growth[loans.index], weights=loans)
            record("portfolio", result.rollup(size=loans), outcome)
    yield "coverage", {kind: np.mean(inside) for kind, inside in held.items()}


def scenarios(case):
    """Units a year ahead, given the true change everywhere: by the end, or in every period."""
    for given in ("change", "path"):
        misses = []
        for result, truth in forecast_from_origins(case):
            path = list(to_percent(truth.mean(axis=1)))
            scenario = result.scenario(**{given: path if given == "path" else path[-1]})
            before, after = (
                run.predictions.query(f"horizon == {case.year}") for run in (result, scenario)
            )
            growth = truth.iloc[-1][after["id"].astype(str)].to_numpy()
            baseline = 100 * np.log1p(before["change"] / 100) - growth
            outcome = after["latest"] * np.exp(growth / 100)
            columns = {
                "ours": 100 * np.log1p(after["change"] / 100) - growth,
                "baseline": baseline,
                "alike": baseline - baseline.mean(),
                "inside": outcome.between(after["lower"], after["upper"]),
            }
            misses.append(pd.DataFrame(columns))
        table = pd.concat(misses)
        errors = (table[["ours", "baseline", "alike"]] ** 2).mean() ** 0.5
        ratios = {f"over_{name}": errors["ours"] / errors[name] for name in ("baseline", "alike")}
        yield given, ratios | {"coverage": table["inside"].mean()}


if __name__ == "__main__":
    cases = [replace(case, regions=6) for case in CASES + ABROAD if case.name != "dcsale"]
    main(__doc__, {rollups: cases, scenarios: cases})
