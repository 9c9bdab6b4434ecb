"""Fits of one region, their standard errors, and transfer within a cross-section."""

import numpy as np
import spreg
from sklearn.linear_model import Ridge

import gtlmma_spatial as gs
from tests.release.recording import X, shape

TABLES = ("predictions", "weights", "scores", "diagnostics", "params")


def drop_lambda(params):
    """The release averaged the candidates' λ, which the weights never see."""
    return params.drop("lambda", errors="ignore")


def load_sales():
    sales = gs.datasets.load_baltimore()
    city, county = (gs.cross_section(sales, name, transform="log") for name in sales.regions)
    return sales, city, county


def power(x, params):
    return params[0] * x[:, 2] ** params[1]


def power_jacobian(x, params):
    """Of shape (rows, 2)."""
    curve = x[:, 2] ** params[1]
    return np.column_stack([curve, params[0] * curve * np.log(x[:, 2])])


def power_hessian(x, params):
    """Of shape (rows, 2, 2)."""
    logs = np.log(x[:, 2])
    cross = x[:, 2] ** params[1] * logs
    return np.array([[0 * cross, cross], [cross, params[0] * cross * logs]]).transpose(2, 0, 1)


class Mean(gs.WorkingModel):
    """A user's own model, which says that it needs no graph and leaves a note."""

    kind = "mean"
    spatial = False

    def fit(self, region):
        return MeanFit(self, region)


class MeanFit(gs.Fit):
    def __init__(self, model, region):
        notes = [gs.Note("mean-only", "The covariates play no part.")]
        params = {"mean": region.y.mean()}
        super().__init__(model, region, params, region.y.var(), notes, details={"method": "mean"})

    @property
    def penalty(self):
        return self.sigma2

    def evaluate(self, sources, frame):
        return np.ones((len(frame), 1)) @ self.coefficients(sources)


def working_models():
    _, city, county = load_sales()
    start = {"scale": 3, "power": 0.1}
    pinned = {}
    for name, model in {
        "sar": gs.SAR("mle", "spreg"),
        "2sls": gs.SAR("2sls", "spreg", on_unstable="keep", instruments=2),
        "sem": gs.SEM("gm", "spreg", durbin=True, intercept=True),
        "sarar": gs.SARAR("gm", "sparse", durbin=["sqft"], intercept=False, on_unstable="keep"),
        "slx": gs.SLX(durbin=["age"], intercept=False),
        "linear": gs.Linear(ridge=0.5, robust=True, intercept=False),
        "nonlinear": gs.Nonlinear(power, start, power_jacobian, power_hessian, True, 500),
        "partially-linear": gs.PartiallyLinear(["age"], knots=2, degree=2, robust=True),
        "mixed": gs.Mixed("nstor", random=(), penalty="paper"),
        "forest": gs.Forest(5, 8, max_features=0.5, max_depth=3, random_state=1, penalty="paper"),
        "black-box": gs.BlackBox(Ridge(), perturbations=2, seed=3),
        "own": Mean(),
    }.items():
        result = gs.GTLMMA(model).fit(city, [county])
        fit = result.target
        rows = city.frame.iloc[::-1]
        pinned[f"{name}.own"] = fit.params
        pinned[f"{name}.scalars"] = np.array([fit.sigma2, fit.penalty, fit.r_squared])
        pinned[f"{name}.weights"] = result.weights
        pinned[f"{name}.averaged"] = drop_lambda(result.params)
        pinned[f"{name}.predict"] = result.predict(rows)
        pinned[f"{name}.own predict"] = fit.predict(rows)
        pinned[f"{name}.candidates"] = fit.candidates(result.sources)
        pinned[f"{name}.evaluate"] = fit.evaluate(result.sources, city.frame)
    for estimator in (
        gs.TranSAR(intercept=False, seed=1),
        gs.KTranSAR(intercept=False, seed=1),
        gs.OracleTranSAR([county.name], intercept=False, seed=1),
        gs.TargetSAR(intercept=False, seed=1, lasso=True),
    ):
        result = estimator.fit(city, [county])
        pinned[type(estimator).__name__] = result.predict(city.frame)
    return pinned


def new_rows():
    sales, city, county = load_sales()
    new = sales.frame.set_index("house").loc[county.index[:10]]
    graph = gs.knn_graph(sales.shapes.loc[[*city.index, *new.index]])
    pinned = {"covariates": city.covariates(new, names=["sqft", "age"])}
    for name, model in {"sar": gs.SAR(engine="sparse"), "sem": gs.SEM(engine="sparse")}.items():
        result = gs.GTLMMA(model).fit(city, [county])
        pinned[f"{name}.own"] = result.target.predict_new(new, graph, "blp", level=0.8)
        pinned[f"{name}.averaged"] = result.predict_new(new, graph, "reduced", level=0.8)
    pinned["linear"] = gs.GTLMMA(gs.Linear()).fit(city, [county]).predict_new(new, level=0.9)
    return pinned


def standard_errors():
    _, _, county = load_sales()
    panel = gs.datasets.make_housing_panel(1, 40, 1)
    located = gs.cross_section(panel, period="2023-12", transform="log", graph="knn", k=4)
    pinned = {}
    for name, model in {
        "linear": gs.Linear(),
        "slx": gs.SLX(),
        "2sls": gs.SAR("2sls", "sparse", on_unstable="keep"),
    }.items():
        fit = model.fit(county)
        pinned[f"{name}.kinds"] = dict.fromkeys(fit.kinds, True)
        pinned[f"{name}.not robust"] = fit.covariance(robust=False)
        pinned[f"{name}.classical"] = fit.covariance(kind="classical")
        pinned[f"{name}.white"] = fit.covariance(kind="white")
        pinned[f"{name}.cluster"] = fit.covariance(kind="cluster", by="age")
        pinned[f"{name}.two-way"] = fit.covariance(kind="cluster", by=["age", "lotsz"])
        # The release matched an array of labels to rows that it had put in another order.
        labels = np.arange(len(county.y)) % 25
        pinned[f"{name}.labels"] = shape(fit.covariance(kind="cluster", by=labels))
        pinned[f"{name}.summary"] = bool(fit.summary(kind="cluster", by="age"))
    slx = gs.SLX().fit(located)
    pinned["conley"] = slx.covariance(kind="conley", radius=15_000)
    pinned["conley impacts"] = slx.impacts(kind="conley", radius=15_000)
    pinned["conley summary"] = bool(slx.summary(kind="conley", radius=15_000))
    pinned["cluster impacts"] = gs.SLX().fit(county).impacts(0.9, kind="cluster", by="age")
    pinned["conley table"] = gs.compare([slx], kind="conley", radius=15_000).std_errors

    fits = {"OLS": gs.Linear().fit(county), "SAR": gs.SAR(engine="sparse").fit(county)}
    table = gs.compare(fits, kind={"OLS": "cluster"}, by="age", digits=3, stars=(0.05, 0.001))
    for name in ("params", "std_errors", "p_values"):
        pinned[f"compare.{name}"] = getattr(table, name)
    latex = table.to_latex(caption="Prices", label="tab:prices")
    return pinned | {
        "compare.cells": table.to_frame().iloc[:4],
        "compare.latex": "Prices" in latex and "tab:prices" in latex,
        "compare.html": "<table" in table.to_html(),
        "compare.csv": "SAR" in table.to_csv(),
    }


def fixed_effects():
    panel = gs.datasets.make_housing_panel(2, 30, 5).with_logs("inventory")
    target = gs.stack(panel, "Sim1", "knn", transform="log", k=4)
    source = gs.stack(panel, "Sim2", transform="log", k=4)
    by_distance = gs.stack(panel, region="Sim1", graph="distance", radius=40_000)
    pinned = {
        "diagnose unit": gs.diagnose(by_distance, effects="unit"),
        "diagnose two-way": gs.diagnose(target, level=0.9, effects="two-way"),
    }
    for name, model in {
        "sar": gs.FixedEffects(gs.SAR(), "two-way"),
        "dummies": gs.FixedEffects(gs.SAR(durbin=True), effects="two-way", lee_yu=False),
        "2sls": gs.FixedEffects(gs.SAR("2sls")),
        "sem": gs.FixedEffects(gs.SEM()),
        "sarar": gs.FixedEffects(gs.SARAR()),
        "slx": gs.FixedEffects(gs.SLX(), "two-way"),
        "linear": gs.FixedEffects(gs.Linear()),
    }.items():
        result = gs.GTLMMA(model).fit(target, [source])
        fit = model.fit(target)
        pinned[f"{name}.params"] = fit.params
        pinned[f"{name}.std_errors"] = fit.std_errors
        pinned[f"{name}.effects"] = fit.effects["unit"]
        pinned[f"{name}.scalars"] = np.array([fit.sigma2, fit.r_squared, fit.observations])
        pinned[f"{name}.predict"] = fit.predict(target.frame)
        if "cluster" in fit.kinds:
            pinned[f"{name}.cluster"] = fit.covariance(kind="cluster", by="zipcode")
        # The release's penalty ignored lasting errors, so an average keeps only its shape.
        pinned[f"{name}.candidates"] = shape(result.candidates)
        pinned[f"{name}.averaged terms"] = list(result.params.index)
    run = gs.transfer(panel, gs.FixedEffects(gs.SAR()), transform="log")
    return pinned | {f"transfer.{table}": shape(getattr(run, table)) for table in TABLES}


def transfers():
    whole = gs.datasets.make_housing_panel(4, 30, 2)
    rows = whole.frame
    rows.loc[rows["zipcode"] == "01005", "price"] = np.nan
    panel = gs.Panel(rows, "price", X, shapes=whole.shapes)
    sar = gs.SAR(engine="sparse")
    target, *sources = (gs.cross_section(whole, name, transform="log") for name in whole.regions)
    gs.Linear().fit(gs.cross_section(panel, "Sim4", transform="log")).estimates.save("Sim4.json")
    pinned = {}
    for name, result in {
        "folds": gs.transfer(
            panel, sar, targets=["Sim1"], transform="log", k=4, folds=3, level=0.8, seed=2
        ),
        "pool": gs.transfer(panel, sar, targets=["Sim1"], transform="zscore", pool=True),
        "file": gs.transfer(
            panel.select(["Sim1", "Sim2"]), gs.Linear(), sources=["Sim4.json"], folds=2, pool=True
        ),
    }.items():
        pinned |= {f"{name}.{table}": getattr(result, table) for table in TABLES}
    for name, model in {"linear": gs.Linear(), "sem": gs.SEM(engine="sparse")}.items():
        result = gs.GTLMMA(model, select="bic", pool=True).fit(target, sources)
        pinned[f"{name}.weights"] = result.weights
        pinned[f"{name}.pooled"] = result.pooled.params
        pinned[f"{name}.averaged"] = drop_lambda(result.params)
    near = gs.cross_section(whole, "Sim1", graph="distance", radius=30_000)
    return pinned | {"distance": gs.SLX().fit(near).params}


def own_regions():
    """Regions and estimates that a user builds by hand."""
    sales, _, _ = load_sales()
    houses = sales.frame.set_index("house")
    houses["size"] = np.where(houses["nroom"] > 5, "large", "small")
    graph = gs.knn_graph(sales.shapes)
    timing = {
        "frequency": "monthly",
        "lags": 0,
        "x_lag": 0,
        "window": 1,
        "last_period": "1978-01-31",
    }
    region = gs.Region(
        houses, "price", ["sqft"], graph, "A", transform="own", timing=timing, shapes=sales.shapes
    )
    formula = gs.Region.from_formula(
        "price ~ sqft + C(size)",
        houses,
        graph,
        "B",
        levels={"size": ["small", "large"]},
        shapes=sales.shapes,
    )
    typed = gs.Estimates(
        name="typed",
        model="linear",
        response="price",
        variables=("sqft",),
        coefficients=dict(zip(gs.Linear().fit(region).params.index, [20.0, 1.5], strict=True)),
        n=100,
        sigma2=400.0,
        transform="own",
        graph=None,
        timing=timing,
        levels={},
        details={},
        trees=(),
        predictor=None,
        covariance=np.diag([4.0, 0.01]),
        recipe=None,
    )
    loaded = gs.Estimates.load(typed.save("typed.json"))
    weights = graph.to_W()
    theirs = spreg.GM_Lag(houses[["price"]], houses[["sqft"]], w=weights)
    adopted = gs.Estimates.from_spreg(theirs, "C", transform="own", graph="knn-5", w=weights)
    return {
        "formula": gs.SLX().fit(formula).params,
        "typed": gs.GTLMMA(gs.Linear()).fit(region, [loaded]).candidates,
        "covariance": loaded.covariance.to_frame(),
        "from_spreg": adopted.params,
        "labels": [adopted.name, adopted.transform, adopted.graph],
    }


PARTS = (working_models, new_rows, standard_errors, fixed_effects, transfers, own_regions)
