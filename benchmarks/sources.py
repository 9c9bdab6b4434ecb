"""What a lone, young region gains or loses by borrowing from other publishers' data.

python benchmarks/sources.py FOLDER [--only strangers,stock] [--panels six,dc] [--jobs N]

FOLDER holds the panels that data/README.md lists. Each figure is an error with the sources over
that without them, over three regions of a panel and six origins.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from panels import ABROAD, CASES, main

import gtlmma_spatial as gs

MONTHLY = [case for case in CASES if case.year == 12]


@cache
def files_of(case, end):
    """The fits of a panel's two largest regions up to a date, if it has two years by then."""
    rows = case.rows[case.rows["date"] <= end]
    sizes = rows.groupby("region")["id"].nunique().nlargest(2 * (rows["date"].nunique() >= 24))
    return [
        gs.fit_panel(case.panel(rows), name, recipe="standard").with_name(f"{case.name} {name}")
        for name in sizes.index
    ]


def borrowing(case, sources, lengths):
    """By horizon and months of history. `sources` gives the files for an origin's date."""
    few, found = replace(case, regions=3), []
    dates = few.logs.index
    for origin in np.linspace(max(len(dates) - case.scored, 36), len(dates) - 13, 6).astype(int):
        files, outcomes = sources(dates[origin]), few.logs.iloc[origin + 1 : origin + 13]
        for months in lengths:
            known = few.rows[few.rows["date"].isin(dates[origin - months + 1 : origin + 1])]
            for _, rows in known.groupby("region"):
                methods = ["gtlmma-mle", "target-mle"]
                made = gs.forecast(
                    case.panel(rows), horizon=12, sources=files, methods=methods, jobs=1
                ).predictions
                places = made["horizon"] - 1, outcomes.columns.get_indexer(made["id"].astype(str))
                found.append(
                    made.assign(months=months, observed=np.exp(outcomes.to_numpy()[places] / 100))
                )
    made = pd.concat(found).query("horizon in (1, 12)")
    made["square"] = np.log(made["predicted"] / made["observed"]) ** 2
    for (ahead, months), part in made.groupby(["horizon", "months"]):
        errors = (
            np.sqrt(part.groupby(["method", "target"])["square"].mean()).groupby("method").mean()
        )
        ours = part[part["method"] == "gtlmma-mle"]
        yield (
            f"{ahead} ahead, {months} months",
            {
                "over own": errors["gtlmma-mle"] / errors["target-mle"],
                "coverage": ours["observed"].between(ours["lower"], ours["upper"]).mean(),
            },
        )


def strangers(case):
    """The sources are the other panels, whatever they measure, as they stood at each origin."""
    others = [replace(other, folder=case.folder) for other in MONTHLY if other.name != case.name]

    def sources(end):
        return [file for other in others for file in files_of(other, end)]

    yield from borrowing(case, sources, (6, 12, 36))


def stock(case):
    """These files were fitted on US data that run past the origins."""
    yield from borrowing(case, lambda end: gs.datasets.stock_sources(), (6, 12))


if __name__ == "__main__":
    main(__doc__, {strangers: MONTHLY + ABROAD, stock: ABROAD})
