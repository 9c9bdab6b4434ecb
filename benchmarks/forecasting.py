"""How well the default forecasts do on real panels, and what each part of the recipe is worth.

python benchmarks/forecasting.py FOLDER [--only accuracy,parts,...] [--panels six,dc] [--jobs N]

FOLDER holds the panels that data/README.md lists.
"""

from unittest import mock

import numpy as np
import pandas as pd
from panels import CASES, COUNTS, NAIVE, covered, errors, main, over_naive

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting import constants


def without_term(kind):
    return {"FITTED_TERMS": tuple(other for other in constants.FITTED_TERMS if other != kind)}


LEFT_OUT = {
    "nothing": {"PULL": constants.PULL},
    "neighbours' lags": without_term("neighbours"),
    "the region's lags": without_term("region"),
    "the unit's trend": without_term("trend"),
    "the level model": {"SWING_RAMP": (1e6, 2e6)},
    "likeness": {"PERSISTENCE_SCALE": 1e6, "NOISE_SCALE": 1e6},
    "the second year of lags": {"LAGS": constants.Span(1, 3)},
    "old history (half-life 1 year)": {"HISTORY_HALF_LIFE": constants.Span(1, 2.5)},
    "the pull": {"PULL": 1e-9},
    "the short model at first": {"FULL_SHARE_REGIONAL": 1, "FULL_SHARE_LOCAL": 1},
    "the shortlist": {"SHORTLIST": 10**6},
    "the prior on covariates": {"NATIONAL_PRIOR_YEARS": 0, "LOCAL_PRIOR_YEARS": 0},
}
"""The constants that turn each part of the recipe off."""


def leave_out(part):
    """Turn a part off, within a `with` block."""
    return mock.patch.multiple(constants, **LEFT_OUT[part])


def boosted(case, horizon):
    """LightGBM on every region's rows, refitted each year: own, neighbours' and region's growth."""
    from lightgbm import LGBMRegressor

    logs, shapes, lags = case.logs, case.panel().shapes, 2 * case.year
    growth = logs.diff()
    near, mean = growth.copy(), growth.copy()
    for _, units in shapes.groupby("region"):
        part = growth[units.index]
        near[units.index] = part.to_numpy() @ gs.knn_graph(units).sparse.T
        mean[units.index] = np.tile(part.mean(axis=1), (len(units), 1)).T
    terms = [growth.shift(lag) for lag in range(lags)]
    for series in (near, mean):
        terms += [*(series.shift(lag) for lag in range(3)), series.rolling(case.year).mean()]
    x, y = np.stack(terms, axis=2), (logs.shift(-horizon) - logs).to_numpy()
    misses, origins = [], range(len(logs) - case.scored - horizon, len(logs) - horizon)
    for first in origins[:: case.year]:
        known = slice(case.year, first - horizon + 1)
        model = LGBMRegressor(n_estimators=200, learning_rate=0.05, n_jobs=1, verbose=-1)
        model.fit(np.vstack(x[known]), y[known].ravel())
        misses += [model.predict(x[t]) - y[t] for t in origins if first <= t < first + case.year]
    return case.error(pd.DataFrame(misses, columns=logs.columns))


def accuracy(case):
    for name, horizon in (("period", 1), ("year", case.year)):
        ours, plain = (case.backtest(horizon, recipe=recipe) for recipe in ("standard", "plain"))
        found = errors(ours)
        both = ours.predictions.merge(
            plain.predictions.dropna(), on=["id", "time"], suffixes=("", "_plain")
        )
        yield (
            name,
            {
                "standard": over_naive(ours),
                "plain": over_naive(plain),
                "lightgbm": boosted(case, horizon) / found[NAIVE].min(),
                "over own": found["gtlmma-mle"] / found["target-mle"],
                "coverage": covered(ours.predictions),
                "region": covered(ours.growth),
                "plain coverage": covered(plain.predictions.dropna()),
                "interval score": interval_score(both) / interval_score(both, "_plain"),
            },
        )


def interval_score(rows, suffix=""):
    y, low, high = (np.log(rows[name + suffix]) for name in ("observed", "lower", "upper"))
    return np.mean(high - low + 20 * (np.maximum(low - y, 0) + np.maximum(y - high, 0)))


def parts(case):
    """Both horizons come from one run, so a period ahead is scored a year earlier than above."""
    for name in LEFT_OUT:
        with leave_out(name):
            result = case.backtest(case.year)
        yield name, {"period": over_naive(result, 1), "year": over_naive(result)}


def young(case, months, origins=6, **options):
    """Every other region keeps its last `months` periods: errors with and without sources."""
    rows, logs, misses = case.rows, case.logs, []
    targets = sorted(set(rows["region"]))[::2]
    for back in np.linspace(case.scored, case.year + 1, origins).astype(int):
        origin = len(logs) - back
        begun = rows["date"] > logs.index[max(origin - months, 0)]
        kept = rows[(rows["date"] <= logs.index[origin]) & (begun | ~rows["region"].isin(targets))]
        # A backtest's last origin sees only the past, and needs none of a forecast's other work.
        later = rows[rows["date"].isin(logs.index[origin + 1 : origin + 1 + case.year])]
        panel = case.panel(pd.concat([kept, later]))
        misses.append(
            case.backtest(case.year, panel, last=1, targets=targets, **options).all_horizons
        )
    squares = pd.concat(misses).eval("square = rmse_log ** 2")
    by_region = squares.groupby(["horizon", "method", "target"])["square"].mean() ** 0.5
    return by_region.groupby(["horizon", "method"]).mean().unstack()


def history(case):
    """Against the best naive rule on the whole history."""
    whole = young(case, 10**4)
    for months in (2, 3, 6, 12, 24, 48, None):
        found = young(case, months) if months else whole
        yield (
            months or "all",
            {
                f"{name}, {words}": found[method][horizon] / whole[NAIVE].min(axis=1)[horizon]
                for name, horizon in (("period", 1), ("year", case.year))
                for method, words in (("gtlmma-mle", "borrowing"), ("target-mle", "alone"))
            },
        )


def young_parts(case):
    for name in ("nothing", "likeness", "the pull"):
        with leave_out(name):
            found = young(case, 6)
        ratio = found["gtlmma-mle"] / found[NAIVE].min(axis=1)
        yield name, {"period": ratio[1], "year": ratio[case.year]}


def gaps(case):
    """A tenth of the values deleted: the error one period ahead, where the latest one remains."""
    kept = case.rows[np.random.default_rng(0).uniform(size=len(case.rows)) >= 0.1]
    whole, gappy = (
        case.backtest(1, case.panel(rows), last=48).predictions for rows in (None, kept)
    )
    dates = dict(zip(case.logs.index[:-1], pd.to_datetime(case.logs.index[1:]), strict=True))
    latest = kept.assign(time=kept["date"].map(dates))[["id", "time"]]
    both = gappy.merge(latest).merge(whole, on=["id", "time", "target"], suffixes=("", "_whole"))
    sizes = [
        (np.log(both[c] / both["observed"]) ** 2).groupby(both["target"]).mean().pow(0.5).mean()
        for c in ("predicted", "predicted_whole")
    ]
    ahead = gs.forecast(case.panel(kept)).predictions
    yield "period", {"over whole": sizes[0] / sizes[1], "forecast": len(ahead) / case.logs.shape[1]}


def seasonal(case):
    """Last year's change from the last value is a further naive rule here."""
    logs = case.logs
    for ahead in (1, 6, 12):
        result = case.backtest(ahead)
        with leave_out("the level model"):
            before = case.backtest(ahead)
        repeated = case.error((logs.diff(ahead).shift(12) - logs.diff(ahead))[-case.scored :])
        naive = min(errors(result)[NAIVE].min(), repeated)
        yield (
            f"{ahead} ahead",
            {
                "over naive": errors(result)["gtlmma-mle"] / naive,
                "no level model": errors(before)["gtlmma-mle"] / naive,
                "coverage": covered(result.predictions),
            },
        )


def covariates(case):
    """The error a year ahead over that without any, with and without their prior."""
    rng, rows, without = np.random.default_rng(0), case.rows, errors(case.backtest(case.year))
    dates, ids = (pd.factorize(rows[name], sort=True)[0] for name in ("date", "id"))

    def walks(units):
        values = rng.normal(size=(3, dates.max() + 1, units.max() + 1)).cumsum(axis=1)
        return case.panel(
            rows.assign(**dict(zip("abc", values[:, dates, units], strict=True))), [*"abc"]
        )

    draws = {
        "three national random walks": [walks(0 * ids) for _ in range(3)],
        "three random walks for each unit": [walks(ids)],
    }
    if "inventory" in rows:
        draws["inventory and days on market"] = [case.panel(x=["inventory", "median_dom"])]
    for name, panels in draws.items():
        found = {}
        for words, part in (("with", "nothing"), ("without", "the prior on covariates")):
            with leave_out(part):
                results = [case.backtest(case.year, panel) for panel in panels]
            found[words] = np.mean([errors(result)["gtlmma-mle"] for result in results])
        yield name, {words: error / without["gtlmma-mle"] for words, error in found.items()}


if __name__ == "__main__":
    tests = dict.fromkeys((accuracy, parts, young_parts, history, gaps, covariates), CASES)
    main(__doc__, tests | {seasonal: COUNTS})
