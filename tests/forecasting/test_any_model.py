"""Every working model forecasts, through the same weights as `GTLMMA.fit`."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from libpysal.graph import Graph
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import gtlmma_spatial as gs
from gtlmma_spatial.report.page import render
from tests.release.program import Weighted

SHORT = {"lags": 2, "window": 3}
NAMES = ["inventory", "price_lag1", "price_lag2"]
MODELS = {
    "sar": gs.SAR("2sls"),
    "durbin": gs.SAR(durbin=True),
    "linear": gs.Linear(robust=True),
    "nonlinear": gs.Nonlinear(lambda x, p: p[0] + p[1] * np.tanh(x[:, -2]), [0, 0.1]),
    "partially-linear": gs.PartiallyLinear(["median_dom"], knots=0),
    "mixed": gs.Mixed("zipcode"),
    "forest": gs.Forest(4),
    "black-box": gs.BlackBox(Ridge(1e-6), 1),
    "own": Weighted(),
}


class Spillover(gs.WorkingModel):
    """A user's spatial model, which keeps the graph that it was fitted on."""

    kind = "spillover"

    def fit(self, region):
        return SpilloverFit(self, region)


class SpilloverFit(gs.Fit):
    def __init__(self, model, region):
        self.w = region.graph.sparse
        beta, squares = np.linalg.lstsq(self.w @ region.X, region.y)[:2]
        params = dict(zip(region.variables, beta, strict=True))
        super().__init__(model, region, params, squares[0] / len(region))

    @property
    def penalty(self):
        return self.sigma2 * len(self.params)

    def evaluate(self, sources, frame):
        return self.w @ self.region.covariates(frame) @ self.coefficients(sources)


@pytest.fixture(scope="module")
def panel():
    panel = gs.datasets.make_housing_panel(3, 14, 10, seed=3)
    return gs.Panel(panel.frame, "price", ["inventory"], shapes=panel.shapes, keep=["median_dom"])


def by_hand(panel, model, origin):
    """Sim1's weights and its prices three periods on."""
    regions = []
    for name, rows in panel.frame.groupby("city"):
        y, x = (rows.pivot_table(v, "date", "zipcode").to_numpy() for v in ("price", "inventory"))
        g = np.diff(np.log(y), axis=0, prepend=np.nan)
        stack = [np.c_[g[t], x[t - 1], g[t - 1], g[t - 2]] for t in range(origin - 2, origin + 1)]
        w = gs.knn_graph(panel.shapes[panel.shapes["region"] == name]).sparse
        graph = Graph.from_sparse(sp.csr_array(sp.block_diag([w] * 3)))
        frame = pd.DataFrame(np.vstack(stack), columns=["price", *NAMES])
        regions.append(gs.Region(frame, "price", NAMES, graph, name))
        if name == "Sim1":
            last, known, path = y[origin], x[origin], [g[origin - 1], g[origin]]
    result = gs.GTLMMA(model).fit(regions[0], regions[1:])
    for _ in range(3):
        frame = pd.DataFrame(np.tile(np.c_[known, path[-1], path[-2]], (3, 1)), columns=NAMES)
        path.append(result.predict(frame).to_numpy()[:14])
    return result.weights, last * np.exp(np.sum(path[2:], axis=0))


@pytest.mark.parametrize(
    "model", [Weighted(), Spillover(), gs.SAR(durbin=True), gs.Forest(4)], ids=lambda m: m.kind
)
def test_a_backtest_is_a_loop_around_gtlmma(panel, model):
    result = gs.backtest(panel, model=model, horizon=3, targets="Sim1", **SHORT)
    assert result.methods == ["gtlmma", "target"]
    weights, prices = zip(*(by_hand(panel, model, origin) for origin in (5, 6)), strict=True)
    assert np.min(weights, axis=0)[0] < 0.99
    assert_allclose(result.weights["weight"], np.ravel(weights), atol=1e-6)
    assert_allclose(result.predictions.query("method == 'gtlmma'")["predicted"], np.ravel(prices))


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_every_method_with_intervals_and_a_report(panel, name):
    methods = ["gtlmma", "target", "equal", "tracked"]
    result = gs.forecast(
        panel, model=MODELS[name], methods=methods, horizon=2, targets="Sim1", **SHORT
    )
    rows = result.predictions
    assert len(rows) == 4 * 2 * 14 and (rows["lower"] < rows["predicted"]).all()
    assert set(result.scores["dm_reference"]) == {"target"} and "Sim1" in render(result)


@pytest.mark.parametrize("name", ["durbin", "linear", "mixed", "forest", "own"])
def test_files_give_what_rows_give(panel, name, tmp_path):
    options = {"model": MODELS[name], **SHORT}
    files = [gs.fit_panel(panel, r, **options).save(tmp_path / r) for r in ("Sim2", "Sim3")]
    alone = gs.forecast(panel.select(["Sim1"]), sources=files, horizon=2, **options)
    together = gs.forecast(panel, targets="Sim1", horizon=2, **options)
    assert_allclose(alone.predictions["predicted"], together.predictions["predicted"])
    with pytest.raises(gs.InputError, match=r"has model|parameters"):
        gs.forecast(panel, sources=files, **SHORT)


def test_a_model_that_is_not_spatial_needs_no_geography(panel):
    bare = gs.Panel(panel.frame, "price", ["inventory"])
    with_shapes, without = (gs.forecast(p, model=Weighted(), **SHORT) for p in (panel, bare))
    assert_allclose(without.predictions["predicted"], with_shapes.predictions["predicted"])
    twice = gs.Panel(pd.concat([panel.frame, panel.frame[:1]], ignore_index=True), "price")
    with pytest.raises(gs.InputError, match="appears more than once"):
        gs.forecast(twice, model=gs.Linear(), **SHORT)


def test_a_model_that_no_method_uses_is_refused(panel):
    with pytest.raises(gs.InputError, match="None of those methods uses the model"):
        gs.forecast(panel, model=gs.Linear(), methods=["gtlmma-mle"])


@pytest.mark.parametrize("name", [*MODELS, "smooth x", "random x"])
def test_every_model_runs_under_the_standard_recipe_with_its_own_column_names(panel, name):
    models = MODELS | {
        "smooth x": gs.PartiallyLinear(["inventory"], 0),
        "random x": gs.Mixed("zipcode", ["inventory"]),
    }
    result = gs.forecast(
        panel.select(["Sim1", "Sim2"]), model=models[name], horizon=2, targets="Sim1"
    )
    assert result.options["recipe"] == "standard" and "Sim1: expected" in result.summary()
    assert (result.predictions["lower"] < result.predictions["predicted"]).all()
