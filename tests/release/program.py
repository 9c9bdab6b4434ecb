"""A program written against release 0.1.0, on simulated data and libpysal's examples.

Each part returns named results. `results-0.1.0.json` holds what that release gave, and must never
be rewritten from a later one. `recording.py` says how to add a part.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import spreg
from matplotlib.figure import Figure
from sklearn.linear_model import Ridge

import gtlmma_spatial as gs
from gtlmma_spatial.cli import main
from tests.release.recording import SHORT, X, housing, outline, record

RESULTS = Path(__file__).with_name("results-0.1.0.json")
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "estimates-v1"
TABLES = ("predictions", "weights", "scores", "diagnostics")
# The release's Diebold-Mariano test rejected too often, so only these columns' places are pinned.
CORRECTED = ("dm_stat", "dm_p")


class Weighted(gs.WorkingModel):
    """A user's own model, with only what the release asked for."""

    kind = "weighted"

    def fit(self, region):
        return WeightedFit(self, region)


class WeightedFit(gs.Fit):
    def __init__(self, model, region):
        x, weights = region.X, 1 / (1 + np.abs(region.X[:, 0]))
        self.slopes = np.linalg.solve(x.T * weights @ x, x.T * weights)
        beta = self.slopes @ region.y
        params = dict(zip(region.variables, beta, strict=True))
        super().__init__(model, region, params, np.mean((region.y - x @ beta) ** 2))

    @property
    def penalty(self):
        return self.sigma2 * np.trace(self.slopes @ self.region.X)

    def evaluate(self, sources, frame):
        return self.region.covariates(frame) @ self.coefficients(sources)


def tables(name, result):
    return {f"{name}.{table}": outline(getattr(result, table), CORRECTED) for table in TABLES}


def models():
    sales = gs.datasets.load_baltimore()
    city, county = (gs.cross_section(sales, name, transform="log") for name in sales.regions)
    found = {}
    for name, model in {
        "mle": gs.SAR(),
        "2sls": gs.SAR("2sls", "sparse"),
        "durbin": gs.SAR("mle", "sparse", True, True, "raise"),
        "linear": gs.Linear(1.0, True),
        "nonlinear": gs.Nonlinear(lambda x, p: p[0] * x[:, 2] ** p[1], {"scale": 3, "power": 0.1}),
        "partially-linear": gs.PartiallyLinear(["age"]),
        "mixed": gs.Mixed("nstor"),
        "forest": gs.Forest(10),
        "black-box": gs.BlackBox(Ridge(), 2),
        "own": Weighted(),
    }.items():
        result = gs.GTLMMA(model).fit(city, {"County": county})
        found |= {f"{name}.{part}": getattr(result, part) for part in ("candidates", "params")}
        found |= {f"{name}.predict": result.predict(), f"{name}.criterion": result.criterion}
    for estimator in (gs.TranSAR(), gs.KTranSAR(), gs.OracleTranSAR(["County"]), gs.TargetSAR()):
        found[type(estimator).__name__] = estimator.fit(city, [county]).predict()
    return found


def inference():
    sales = gs.datasets.load_baltimore()
    houses = sales.frame.set_index("house").assign(large=lambda rows: rows["nroom"] > 5)
    old, new, whole = houses[:200], houses[200:], gs.knn_graph(sales.shapes)
    graph = gs.knn_graph(sales.shapes.loc[old.index])
    fit = gs.SAR().fit(gs.Region.from_formula("np.log(price) ~ sqft + C(large)", old, graph, "A"))
    theirs = spreg.GM_Lag(houses[["price"]], houses[["sqft"]], w=whole.to_W())
    region = gs.Region(houses, "price", ["sqft"], whole, "B")
    result = gs.GTLMMA().fit(region, [gs.Estimates.from_spreg(theirs).with_name("spreg")])
    states = gs.datasets.load_us_income().shapes
    return {
        "covariance": fit.covariance(),
        "std_errors": fit.std_errors,
        "impacts": fit.impacts(0.9),
        "jacobian": fit.jacobian,
        "residuals": fit.residuals,
        "scalars": np.array([fit.log_likelihood, fit.morans_i, fit.sigma2, fit.penalty]),
        "new": fit.predict_new(new, whole),
        "from_spreg": result.sources[0].params,
        "averaged impacts": result.impacts(),
        "rook": gs.contiguity_graph(states, rook=True).cardinalities,
    }


def runs():
    panel, gappy = housing(), housing(missing=0.02, seed=1)
    every = ["target-sar", "transar", "k-transar", "oracle-transar"]
    paper = {"transform": "zscore", "lags": 0, "window": 1}
    shared = gs.fit_panel(panel.select(end="2023-08"), "Sim3", method="2sls", **SHORT)
    old = gs.Estimates.load(VERSION_1 / "panel.json")
    found = {"fit_panel": shared.params, "describe": gappy.describe("queen")}
    for name, result in {
        "backtest": gs.backtest(gappy, horizon=2, level=0.8, **SHORT),
        "paper": gs.backtest(gappy, last=3, graph="queen", **paper),
        "pooled": gs.backtest(
            panel.select(start="2023-11"), methods=every, informative=["Sim2"], **paper
        ),
        "lagged": gs.backtest(panel, transform="zscore", x_lag=2, horizon=3, k=3, **SHORT),
        "forecast": gs.forecast(panel, horizon=3, methods=["gtlmma-2sls", "tracked"], **SHORT),
        "window open": gs.forecast(panel, horizon=4, lags=1, transform="log"),
        "shared": gs.forecast(panel.select(["Sim1"]), sources=[shared], horizon=2, **SHORT),
        "version 1": gs.forecast(gs.datasets.make_housing_panel(1, 12, 12), sources=[old]),
        "income": gs.backtest(gs.datasets.load_us_income().select(start=1990), lags=1, window=5),
        "transfer": gs.transfer(gappy, transform="zscore", period="2023-06"),
        "own model": gs.transfer(panel, Weighted(), targets=["Sim2"], transform="log"),
    }.items():
        found |= tables(name, result)
    return found


def figures():
    panel = housing(9)
    result = gs.backtest(panel, methods=["gtlmma-mle"], last=2, **SHORT)
    names = ("observed", "predicted", "errors", "weight_map", "weights_over_time")
    calls = dict.fromkeys(names, (result, "Sim2")) | {
        "scores": (result, "rmse"),
        "weight_matrix": (result,),
        "graph": (gs.knn_graph(panel.shapes), panel.shapes),
        "map": (panel.frame.groupby("zipcode")["price"].last(), panel.shapes),
        "weights": (pd.Series({"a": 0.25, "b": 0.75}),),
    }
    found = {}
    for name, arguments in calls.items():
        ax = Figure().subplots()
        found[name] = getattr(gs.plots, f"plot_{name}")(*arguments, ax=ax) is ax and ax.has_data()
    written = gs.write_results(result, "written")
    return found | {"files": dict.fromkeys((path.name for path in written), True)}


def experiments():
    methods = ["gtlmma-mle", "gtlmma-2sls", "target-sar"]
    study = gs.reproduce.simulation(scenarios=[2], informative=[5], replications=1, methods=methods)
    curve = gs.reproduce.consistency(sizes=[49], replications=2)
    houses = gs.datasets.make_housing_panel(["SD", "LA"], 30, 2, end="2023-02")
    table = gs.reproduce.housets(houses, regions=["SD", "LA"])
    return {**study.tables, **curve.tables, **table.tables}


def commands():
    panel = gs.datasets.make_housing_panel(["A", "B"], 20, 10)
    panel.frame.to_csv("panel.csv", index=False)
    panel.shapes.rename_axis("ZCTA5CE20").to_file("shapes.gpkg")
    data, quiet = "panel.csv --shapes shapes.gpkg --x inventory", "--no-report --jobs 1"
    lines = {
        "check": f"check {data} --graph rook",
        "b.json": f"fit {data} --regions B --lags 1 --window 3 --end 2023-09 --out b.json",
        "c.json": f"fit {data} --regions B --model linear --ridge 2 --name C --out c.json",
        "backtest": f"backtest {data} --lags 1 --window 3 --last 2 --level 0.8 {quiet}",
        "forecast": f"forecast {data} --regions A --source b.json --window 3 --horizon 2 {quiet}",
        "transfer": f"transfer {data} --model linear --source c.json --targets A --no-report",
        "consistency": f"reproduce consistency --sizes 49 --replications 1 {quiet}",
        "simulation": "reproduce simulation --scenarios 1 --informative 20 --replications 1 "
        f"--methods target-mle {quiet}",
    }
    found = {}
    for name, line in lines.items():
        found[name] = main(line.split())
        for file in sorted(Path(f"gtlmma-{name}").glob("*.csv")):
            found[f"{name}/{file.name}"] = outline(pd.read_csv(file, dtype={"id": str}), CORRECTED)
    found["demo"] = main(["demo", "--no-report"])
    found["demo/baltimore"] = pd.read_csv("gtlmma-demo/baltimore/weights.csv")
    # On its defaults a run keeps its shape and method names, and may forecast better.
    found["demo/us-income"] = pd.read_csv("gtlmma-demo/us-income/scores.csv")[["method", "n"]]
    record = json.loads(Path("gtlmma-forecast/run.json").read_text())
    return found | {
        "run.json": record["options"],
        "estimates": gs.Estimates.load("b.json").params,
        "read_shapes": gs.read_shapes("shapes.gpkg").bounds,
        "read_panel": gs.read_panel("panel.csv", "shapes.gpkg", x=X, start="2023-11").frame,
    }


PARTS = (models, inference, runs, figures, experiments, commands)


if __name__ == "__main__":
    record(PARTS, RESULTS)
