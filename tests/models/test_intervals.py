import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.neighbors import KNeighborsRegressor

import gtlmma_spatial as gs
from gtlmma_spatial.models.family import sites
from gtlmma_spatial.models.intervals import estimate_error_quantile
from tests.support import X, curve, curved_region, error_region, plain_region


def inside(table, y):
    return ((table["lower"] <= y) & (y <= table["upper"])).mean()


def test_a_large_linear_fit_has_the_textbook_s_intervals():
    region, new = plain_region(4000, spread=(0, 0)), 30 * plain_region(5, 1).frame[X]
    ours = gs.Linear().fit(region).predict_new(new, level=0.8)
    theirs = sm.OLS(region.y, sm.add_constant(region.X)).fit().get_prediction(sm.add_constant(new))
    lower, upper = theirs.conf_int(obs=True, alpha=0.2).T
    assert_allclose(ours["upper"] - ours["lower"], upper - lower, rtol=0.03)
    assert_allclose(ours["predicted"], theirs.predicted_mean)


@pytest.mark.parametrize(("n", "sources"), [(7, 0), (12, 0), (12, 4)])
def test_a_tiny_target_s_intervals_cover(n, sources):
    shared = [gs.Linear().fit(plain_region(60, 900 + k, spread=(0, 0))) for k in range(sources)]
    frame, found = plain_region(4000, spread=(0, 0)).frame, []
    for start in range(0, 80 * n, n):
        result = gs.GTLMMA(gs.Linear()).fit(gs.Region(frame[start : start + n], "y", X), shared)
        found.append(inside(result.predict_new(frame[-500:], level=0.9), frame["y"][-500:]))
    assert 0.86 < np.mean(found) < 0.94


@pytest.mark.parametrize(
    "model",
    [
        gs.PartiallyLinear(["v"]),
        gs.Mixed("g", ["a"]),
        gs.Forest(30, 1, penalty="paper"),
        gs.BlackBox(KNeighborsRegressor(1), 2),
        gs.Nonlinear(curve, [1, 1, 0.5, 0]),
    ],
    ids=lambda model: model.kind,
)
def test_every_model_s_intervals_cover(model):
    whole = curved_region(2000) if model.kind == "nonlinear" else plain_region(2000, clusters=40)
    old, new = whole.frame[:400], whole.frame[400:]
    result = gs.GTLMMA(model).fit(gs.Region(old, "y", whole.variables))
    table = result.predict_new(new.drop(columns="y"), level=0.8)
    assert 0.75 < inside(table, new["y"]) < 0.85
    pd.testing.assert_frame_equal(table, result.target.predict_new(new, level=0.8))


def test_a_new_cluster_s_effect_is_part_of_its_interval():
    frame = plain_region(2000, clusters=160, spread=(3, 0)).frame
    old, new = frame[frame["g"] < 60], frame[frame["g"] >= 60]
    table = gs.Mixed("g").fit(gs.Region(old, "y", X)).predict_new(new, level=0.8)
    assert 0.7 < inside(table, new["y"]) < 0.9


@pytest.mark.parametrize("predictor", ["blp", "reduced"])
def test_new_sites_have_the_variances_of_the_conditional_normal(predictor):
    whole = error_region(200, 0.4, 0.4)
    old, new = whole.frame[:170], whole.frame[170:]
    fit = gs.SARAR("gm").fit(gs.Region(old, "y", X, gs.knn_graph(old)))
    s, b = (np.eye(200) - fit.params[n] * whole.graph.sparse.toarray() for n in ("rho", "lambda"))
    omega = np.linalg.inv(s.T @ b.T @ b @ s)
    told = omega[170:, :170] @ np.linalg.solve(omega[:170, :170], omega[:170, 170:])
    x, fitted = sm.add_constant(new[X].to_numpy()), sm.add_constant(old[X].to_numpy())
    estimation = 5 / 4 * np.diag(x @ np.linalg.solve(fitted.T @ fitted, x.T))
    variances = np.diag(omega[170:, 170:] - told * (predictor == "blp")) + estimation
    table = fit.predict_new(new, whole.graph, predictor, level=0.9)
    expected = estimate_error_quantile(fit.residuals.to_numpy(), 5, 0.9) * np.sqrt(variances)
    assert_allclose(table["upper"] - table["predicted"], expected)


def test_a_site_with_unusual_neighbours_has_the_textbook_s_wider_interval():
    whole = error_region(200)
    frame = whole.frame
    frame.loc[frame.index[-10:], X] *= 20
    old, new = frame[:170], frame[170:]
    fit = gs.SLX().fit(gs.Region(old, "y", X, gs.knn_graph(old)))
    fitted = np.column_stack([np.ones(170), old[X], fit.region.graph.sparse @ old[X]])
    x = np.column_stack([np.ones(200), frame[X], whole.graph.sparse @ frame[X]])[170:]
    theirs = sm.OLS(old["y"], fitted).fit().get_prediction(x).se_obs
    table = fit.predict_new(new, whole.graph, level=0.9)
    assert np.ptp((table["upper"] - table["lower"]) / theirs) < 1e-9


def test_draws_stand_in_for_many_variances(monkeypatch):
    system = sp.csc_array(sp.eye_array(150) - 0.7 * error_region(150).graph.sparse)[:, 20:]
    exact = sites.compute_variances(system, 130)
    monkeypatch.setattr(sites, "_MOST_EXACT_VARIANCES", 10)
    assert_allclose(sites.compute_variances(system, 130), exact, rtol=0.2)
    assert sites.compute_variances(system, 130).mean() == pytest.approx(exact.mean(), rel=0.03)


def test_a_level_and_a_graph_are_checked():
    region = error_region()
    with pytest.raises(gs.InputError, match="level must lie"):
        gs.Linear().fit(region).predict_new(region.frame, level=90)
    with pytest.raises(gs.InputError, match="needs a graph that links"):
        gs.SLX().fit(region).predict_new(region.frame)


def test_the_effects_of_a_short_panel_cost_degrees_of_freedom():
    frame = plain_region(3000, spread=(0, 0)).frame
    frame.index = pd.MultiIndex.from_product([range(1000), range(3)])
    old, new = frame.drop(2, level=1), frame.drop([0, 1], level=1)
    fit = gs.FixedEffects(gs.Linear()).fit(gs.Region(old, "y", X))
    assert 0.76 < inside(fit.predict_new(new, level=0.8), new["y"]) < 0.84
