"""SEM, SARAR and SLX against dense formulas, finite differences and spreg, on simulated data."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import spreg
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import gtlmma_spatial as gs
from gtlmma_spatial.spatial import operator
from tests.support import X, cells, differences, error_region, with_y

MODELS = [
    gs.SEM(engine="sparse"),
    gs.SEM("gm", "sparse"),
    gs.SEM(engine="sparse", durbin=["b"], intercept=False),
    gs.SARAR(),
    gs.SARAR("gm", "sparse", on_unstable="raise"),
    gs.SLX(),
    gs.SAR("2sls", "sparse", durbin=["c"], instruments=2, on_unstable="raise"),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda m: f"{m.kind}{MODELS.index(m)}")


def omega(fit, w):
    s, b = (np.eye(len(w)) - fit.params.get(name, 0) * w for name in ("rho", "lambda"))
    return fit.sigma2 * np.linalg.inv((b @ s).T @ b @ s)


@each_model
def test_jacobian_penalty_and_likelihood(model):
    region = error_region(30, 0.3, 0.4, seed=2)
    fit = model.fit(region)
    covariance = omega(fit, region.graph.sparse.toarray())

    def refit(moved):
        again = model.fit(moved)
        return np.append(again.params, again.predict())

    slopes, mean_slopes = np.split(differences(refit, region), [len(fit.params)])
    assert not fit.at_bound
    assert_allclose(fit.jacobian, slopes, atol=1e-6 * np.abs(slopes).max())
    assert fit.penalty == pytest.approx(np.trace(mean_slopes @ covariance), rel=1e-6)
    density = multivariate_normal(fit.predict(), covariance)
    assert fit.log_likelihood == pytest.approx(density.logpdf(region.y))


@each_model
def test_new_sites_match_the_conditional_normal(model):
    whole = error_region(70, 0.3, 0.4)
    old, new, w = whole.frame[:60], whole.frame[60:], whole.graph.sparse.toarray()
    fit = model.fit(gs.Region(old, "y", X, gs.knn_graph(old)))
    beta, theta = fit.params[X], [fit.params.get(f"W_{name}", 0) for name in X]
    signal = fit.params.get("intercept", 0) + whole.X @ beta + w @ whole.X @ theta
    mean, cov = np.linalg.solve(np.eye(70) - fit.params.get("rho", 0) * w, signal), omega(fit, w)
    best = mean[60:] + cov[60:, :60] @ np.linalg.solve(cov[:60, :60], old["y"] - mean[:60])
    assert_allclose(fit.predict_new(new, whole.graph, "reduced"), mean[60:])
    assert_allclose(fit.predict_new(new, whole.graph), best)


@each_model
def test_impacts_are_what_a_change_in_a_covariate_does(model):
    region = error_region(40, 0.3, 0.4)
    fit, frame = model.fit(region), region.frame
    total = [(fit.predict(frame.assign(**{x: frame[x] + 1})) - fit.predict()).mean() for x in X]
    assert_allclose(fit.impacts()["total"], total)


@each_model
def test_units_constant_columns_and_files(model, tmp_path):
    region = error_region(60, 0.3, 0.4)
    fit = model.fit(region)
    frame = region.frame.assign(y=1e7 * region.y, a=1e-4 * region.X[:, 0], flat=0.0)
    scaled = model.fit(gs.Region(frame, "y", ["flat", *X], region.graph))
    assert scaled.penalty == pytest.approx(1e14 * fit.penalty, rel=1e-7)
    assert scaled.std_errors["a"] == pytest.approx(1e11 * fit.std_errors["a"], rel=1e-7)
    assert np.isnan(scaled.std_errors["flat"])
    assert scaled.aic - fit.aic == pytest.approx(120 * np.log(1e7) + 0 * fit.aic, nan_ok=True)
    estimates = fit.estimates.with_name("a")
    assert gs.Estimates.load(estimates.save(tmp_path / "a.json")) == estimates
    assert pickle.loads(pickle.dumps(fit)).penalty == fit.penalty
    assert "log-likelihood" in fit.summary()


@pytest.mark.parametrize("graph", ["knn", "queen"])
@pytest.mark.parametrize("model", [MODELS[0], MODELS[3]], ids=["sem", "sarar"])
def test_large_graphs_take_another_route_to_the_same_fit(model, graph, monkeypatch):
    expected = model.fit(error_region(150, 0.4, 0.6, graph=graph))
    monkeypatch.setattr(operator, "EIGEN_LIMIT", 0)
    monkeypatch.setattr(operator, "CHOLESKY_LIMIT", 0)
    found = model.fit(error_region(150, 0.4, 0.6, graph=graph))
    assert_allclose(found.params, expected.params, rtol=1e-7)
    assert_allclose(found.std_errors, expected.std_errors, rtol=1e-5)
    assert found.penalty == pytest.approx(expected.penalty, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_sarar_finds_the_higher_of_two_peaks(seed):
    region = error_region(40, 0.8, -0.6, (1, 0.1, 0, 0), seed)
    w, x = region.graph.sparse.toarray(), np.column_stack([np.ones(40), region.X])
    systems = [np.eye(40) - value * w for value in np.linspace(-0.98, 0.98, 30)]
    log_dets = np.linalg.slogdet(systems)[1]
    lagged = np.transpose([s @ region.y for s in systems])
    best = max(
        np.max(own + log_dets - 20 * np.log(np.linalg.lstsq(b @ x, b @ lagged)[1] / 40))
        for b, own in zip(systems, log_dets, strict=True)
    )
    assert gs.SARAR().fit(region).log_likelihood >= best - 20 * np.log(2 * np.pi * np.e)


def test_the_gm_error_of_lambda_matches_its_spread():
    region, rng = error_region(300, 0, 0.4), np.random.default_rng(0)
    noise = np.linalg.solve(np.eye(300) - 0.4 * region.graph.sparse, rng.normal(size=(300, 150)))
    fits = [MODELS[1].fit(with_y(region, y)) for y in noise.T]
    values = np.array([[fit.params["lambda"], fit.std_errors["lambda"]] for fit in fits])
    assert values[:, 1].mean() == pytest.approx(values[:, 0].std(), rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_rounding_does_not_choose_between_tied_peaks(seed):
    """Without covariates, SARAR's likelihood is the same with rho and lambda swapped."""
    region = error_region(40, 0.8, -0.6, (1, 0, 0, 0), seed).with_variables([])
    fits = [gs.SARAR().fit(with_y(region, region.y * (1 + k * 1e-12))) for k in range(6)]
    for fit in fits:
        assert_allclose(fit.params, fits[0].params, rtol=1e-6)


def test_what_a_graph_cannot_identify_is_refused_and_not_left_to_rounding():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)), columns=["y", "a"])
    groups, star = np.kron(np.eye(3), 1 - np.eye(4)) / 3, np.zeros((12, 12))
    star[0, 1:], star[1:, 0] = 1 / 11, 1
    panel = frame.set_axis(pd.MultiIndex.from_product([range(4), range(3)]))
    for message, (model, rows, x, w) in {
        "tell rho from lambda": (gs.SARAR(), frame, [], groups),
        "lambda cannot be": (gs.SARAR("gm", "sparse"), frame, ["a"], star),
        "absorb all spatial": (gs.FixedEffects(gs.SAR(), "two-way"), panel, ["a"], groups[:4, :4]),
    }.items():
        with pytest.raises(gs.FitError, match=message):
            model.fit(gs.Region(rows, "y", x, sp.csr_array(w)))


def test_sarars_gm_error_of_lambda_allows_for_the_estimation_of_rho():
    region, rng = error_region(400, 0, 0), np.random.default_rng(0)
    s, b = (np.eye(400) - 0.4 * region.graph.sparse for _ in range(2))
    signal = (region.X @ [0.5, -0.3, 0.2])[:, None] + np.linalg.solve(
        b, rng.normal(size=(400, 150))
    )
    fits = [gs.SARAR("gm", "sparse").fit(with_y(region, y)) for y in np.linalg.solve(s, signal).T]
    spatial = ["rho", "lambda"]
    spread = np.cov([fit.params[spatial] for fit in fits], rowvar=False)
    stated = np.mean([fit.covariance().loc[spatial, spatial] for fit in fits], axis=0)
    assert_allclose(stated, spread, rtol=0.25)


@pytest.mark.parametrize("model", [gs.SEM(), gs.SARAR()], ids=["sem", "sarar"])
def test_a_bound_is_flagged(model):
    frame = cells(12)
    frame[["y", "a"]] = np.random.default_rng(0).normal(size=(12, 2))
    with pytest.warns(gs.UnstableFitWarning, match="lambda is at its bound"):
        fit = model.fit(gs.Region(frame, "y", ["a"], gs.knn_graph(frame, k=11)))
    assert fit.at_bound and not fit.jacobian[-1].any() and np.isfinite(fit.penalty)


def test_sarar_without_instruments_is_refitted_or_refused():
    region = error_region()
    bare = gs.Region(region.frame, "y", [], region.graph)
    assert gs.SARAR("gm").fit(bare).refitted
    with pytest.raises(gs.UnstableFitError, match="GM is unstable"):
        MODELS[4].fit(bare)


def test_a_sources_lambda_never_enters_a_prediction():
    fit = MODELS[3].fit(error_region())
    other = replace(fit.estimates, coefficients={**fit.params, "lambda": -0.9})
    assert_allclose(*fit.candidates([other]).T)


def test_bad_options_name_their_remedy():
    with pytest.raises(gs.InputError, match="durbin names 'aa'"):
        gs.SEM(durbin="aa").fit(error_region())
    with pytest.raises(gs.InputError, match="no MLE of SARAR"):
        gs.SARAR(engine="spreg")
    with pytest.raises(gs.InputError, match="2sls"):
        gs.SAR(instruments=2)


def test_spreg_is_the_default_up_to_400_units():
    assert [gs.SAR("2sls").fit(error_region(n)).engine for n in (400, 401)] == ["spreg", "sparse"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "options", "model"),
    [
        ("ML_Error", {}, gs.SEM()),
        ("ML_Error", {"slx_lags": 1}, gs.SEM(durbin=True)),
        ("GM_Error", {}, gs.SEM("gm")),
        ("GM_Combo", {"w_lags": 2}, gs.SARAR("gm")),
        ("OLS", {"slx_lags": 1}, gs.SLX()),
        ("OLS", {"slx_lags": 1, "slx_vars": [False, True, False]}, gs.SLX(durbin=["b"])),
    ],
)
def test_from_spreg(name, options, model, tmp_path):
    region = error_region(90, 0.2, 0.4)
    w, fit = region.graph.to_W(), model.fit(region)

    def theirs(transform):
        w.transform = transform
        return getattr(spreg, name)(region.y[:, None], region.X, w=w, name_x=X, **options)

    shared = gs.Estimates.from_spreg(theirs("r"), "theirs")
    assert (shared.model, shared.variables) == (model.kind, tuple(X))
    assert shared.params.to_dict() == pytest.approx(fit.params.to_dict(), abs=1e-4)
    assert shared.sigma2 == pytest.approx(fit.sigma2, rel=1e-4)
    assert gs.Estimates.load(shared.save(tmp_path / "a.json")) == shared
    with pytest.raises(gs.InputError, match="not row-standardised"):
        gs.Estimates.from_spreg(theirs("b"))


@pytest.mark.parametrize(
    ("rho", "lam", "model"),
    [(0, 0, "Linear"), (0.5, 0, "SAR"), (0, 0.6, "SEM")],
)
def test_diagnose_matches_spreg_and_points_to_the_truth(rho, lam, model):
    region = error_region(300, rho, lam)
    table, w = gs.diagnose(region), region.graph.to_W()
    ols = spreg.OLS(region.y[:, None], region.X)
    lm, moran = spreg.LMtests(ols, w), spreg.MoranRes(ols, w, z=True)
    assert_allclose(table[1:], [lm.lme, lm.lml, lm.rlme, lm.rlml, lm.sarma], atol=1e-9)
    p = table.loc["moran", "p_value"]
    assert_allclose([table.loc["moran", "statistic"], 2 * min(p, 1 - p)], [moran.I, moran.p_norm])
    assert table.model in table.advice
    # The robust tests hold their size only near the null, so the advice is right mostly.
    rng, dense = np.random.default_rng(0), region.graph.sparse.toarray()
    s, b = (np.eye(300) - value * dense for value in (rho, lam))
    signal = (region.X @ [2, -1, 0.5])[:, None] + np.linalg.solve(b, rng.normal(size=(300, 40)))
    advised = [gs.diagnose(with_y(region, y)).model for y in np.linalg.solve(s, signal).T]
    assert advised.count(model) >= 32


def test_diagnose_without_covariates_has_no_robust_tests():
    region = error_region(100, 0, 0.8, (1, 0, 0, 0))
    table = gs.diagnose(gs.Region(region.frame, "y", [], region.graph))
    assert table["statistic"].isna().tolist() == [False] * 3 + [True] * 3
    assert "alike" in table.advice
