"""Fixed effects against dense likelihoods, R's output, linearmodels and finite differences."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, null_space
from scipy.optimize import minimize
from scipy.special import ndtr

import gtlmma_spatial as gs
from tests.support import cells, with_y

pytestmark = pytest.mark.filterwarnings("ignore:.*sum to")
X = ["a", "b"]
EFFECTS = ["unit", "two-way"]


def panel_region(units=14, periods=4, graph="knn", seed=0, beta=(2, -1), rho=0.4):
    """Simulated, with covariates that lean on the effects, and rows in order of unit."""
    rng, shapes = np.random.default_rng(seed), cells(units, seed)
    w = gs.knn_graph(shapes, 3).sparse.toarray()
    if graph == "island":
        w[0] = w[:, 0] = 0
        w /= np.maximum(w.sum(axis=1, keepdims=True), 1e-9)
    elif graph == "uneven":
        w *= rng.uniform(0.5, 1, w.shape)
    effects = 2 * rng.normal(size=(units, 1)) + rng.normal(size=periods)
    x = rng.normal(size=(2, units, periods)) + effects
    errors = np.linalg.solve(np.eye(units) - 0.2 * w, rng.normal(size=(units, periods)))
    y = np.linalg.solve(np.eye(units) - rho * w, np.tensordot(beta, x, 1) + effects + errors)
    index = pd.MultiIndex.from_product([shapes.index, range(periods)], names=["id", "t"])
    frame = pd.DataFrame({"y": y.ravel(), "a": x[0].ravel(), "b": x[1].ravel()}, index)
    return gs.Region(frame, "y", X, sp.csr_array(w), shapes=shapes)


def dense(region, effects):
    """W for all periods, and the dummies."""
    w = region.graph.toarray()
    units, periods = len(w), len(region) // len(w)
    dummies = [np.tile(np.eye(units), (periods, 1))]
    dummies += [np.repeat(np.eye(periods)[:, 1:], units, axis=0)] * (effects == "two-way")
    return np.kron(np.eye(periods), w), np.hstack(dummies)


def dense_fit(y, x, w, extra):
    """The estimates, sigma2, log-likelihood and covariance, from the normal density of y."""
    n, eye = len(y), np.eye(len(y))

    def parts(values):
        given = dict(zip(extra, values, strict=True))
        return eye - given.get("rho", 0) * w, eye - given.get("lambda", 0) * w

    def profile(values):
        s, b = parts(values)
        beta, (squares,), *_ = np.linalg.lstsq(b @ x, b @ s @ y)
        height = np.linalg.slogdet(b @ s)[1] - n / 2 * (np.log(2 * np.pi * squares / n) + 1)
        return -height, beta, squares / n

    found = minimize(lambda v: profile(v)[0], [0.2] * len(extra), method="Nelder-Mead", tol=1e-8).x
    depth, beta, sigma2 = profile(found)

    def moments(values):
        s, b = parts(values[len(beta) : -1])
        root = np.linalg.inv(b @ s)
        return np.c_[np.linalg.solve(s, x @ values[: len(beta)]), values[-1] * root @ root.T]

    at = np.r_[beta, found, sigma2]
    slopes = np.array([moments(at + 1e-20j * step).imag * 1e20 for step in np.eye(len(at))])
    means, spreads = slopes[..., 0], np.linalg.solve(moments(at)[:, 1:], slopes[..., 1:])
    information = means @ np.linalg.solve(moments(at)[:, 1:], means.T)
    information += np.einsum("aij,bji->ab", spreads, spreads) / 2
    return at[:-1], sigma2, -depth, np.linalg.inv(information)[:-1, :-1]


@pytest.mark.parametrize("lee_yu", [True, False])
@pytest.mark.parametrize(
    ("model", "effects", "graph"),
    [
        (gs.SAR(), "unit", "uneven"),
        (gs.SAR(durbin=True), "two-way", "knn"),
        (gs.SAR(durbin=["b"]), "two-way", "island"),
        (gs.SEM(), "unit", "island"),
        (gs.SEM(durbin=True), "two-way", "knn"),
        (gs.SEM(), "two-way", "uneven"),
        (gs.SARAR(), "two-way", "knn"),
    ],
    ids=lambda value: getattr(value, "kind", value),
)
def test_the_fit_is_that_of_the_dense_likelihood(model, effects, graph, lee_yu):
    region = panel_region(10, 4, graph)
    fit = gs.FixedEffects(model, effects, lee_yu).fit(region)
    (w, dummies), y = dense(region, effects), region.y
    x = np.c_[region.X, w @ region.X[:, model.find_lagged(X)]]
    if lee_yu:  # rotate away the effects; period effects only if W's rows sum to 1
        gone = dummies.shape[1] if graph == "knn" else 10
        turn = null_space(dummies[:, :gone].T).T
        y, x, w, dummies = turn @ y, turn @ x, turn @ w @ turn.T, turn @ dummies[:, gone:]
    values, sigma2, height, covariance = dense_fit(
        y, np.c_[dummies, x], w, model.spatial_parameters
    )
    own = slice(dummies.shape[1], None)
    assert_allclose(fit.params, values[own], atol=2e-6)
    assert_allclose([fit.sigma2, fit.log_likelihood], [sigma2, height], rtol=1e-6)
    assert_allclose(fit.covariance(), covariance[own, own], atol=1e-6)
    assert fit.aic == pytest.approx(2 * (len(values) + 1) - 2 * height)
    noted = lee_yu and effects == "two-way" and graph != "knn"
    assert [note.kind for note in fit.notes] == ["period-dummies"] * noted


@pytest.fixture(scope="module")
def produc(data):
    frame, pairs = (pd.read_csv(data / f"reference/produc/{n}.csv") for n in ("panel", "pairs"))
    logs = {f"log({name})": np.log(frame[name]) for name in ("pcap", "pc", "emp")}
    neighbours = pairs.groupby("focal")["neighbour"].agg(list).to_dict()
    frame = frame.assign(**logs, city="US")
    panel = gs.Panel(frame, "gsp", [*logs, "unemp"], neighbours=neighbours, id="state", time="year")
    return gs.stack(panel, transform="log")


@pytest.mark.parametrize("lee_yu", [True, False])
@pytest.mark.parametrize("effects", EFFECTS)
@pytest.mark.parametrize("name", ["lag", "error"])
def test_produc_agrees_with_r(name, effects, lee_yu, produc):
    models = json.loads((Path(__file__).parents[1] / "fixtures/produc-r.json").read_text())[
        "models"
    ]
    r = models[name]["individual" if effects == "unit" else "two_way"]
    r = r["lee_yu" if lee_yu else "uncorrected"]
    fit = gs.FixedEffects(gs.SAR() if name == "lag" else gs.SEM(), effects, lee_yu).fit(produc)
    assert fit.params.to_dict() == pytest.approx(r["coefficients"], rel=2e-8)
    assert fit.std_errors.to_dict() == pytest.approx(r["std_errors"], rel=2e-8)
    assert_allclose([fit.sigma2, fit.log_likelihood], [r["sigma2"], r["log_likelihood"]], rtol=2e-8)
    for impact, expected in r.get("impacts", {}).items():
        assert fit.impacts()[impact].to_dict() == pytest.approx(expected, rel=2e-8)


@pytest.mark.parametrize("effects", EFFECTS)
@pytest.mark.parametrize("model", [gs.Linear(), gs.SLX()], ids=["linear", "slx"])
def test_least_squares_matches_linearmodels(model, effects):
    from linearmodels import PanelOLS

    region = panel_region(30, 5, "island")
    lags = dense(region, effects)[0] @ region.X
    frame = region.frame.assign(W_a=lags[:, 0], W_b=lags[:, 1])
    fit = gs.FixedEffects(model, effects).fit(region)
    options = {"entity_effects": True, "time_effects": effects == "two-way"}
    theirs = PanelOLS(frame["y"], frame[fit.params.index], **options)
    assert_allclose(fit.params, theirs.fit().params)
    assert_allclose(fit.covariance(), theirs.fit().cov)
    assert_allclose(fit.residuals, theirs.fit().resids)
    assert fit.r_squared == pytest.approx(theirs.fit().rsquared)
    assert_allclose(fit.covariance(kind="white"), theirs.fit(cov_type="robust").cov)
    # As in Stata's xtreg, effects that lie within the clusters cost no degrees of freedom.
    plain = theirs.fit(
        cov_type="clustered",
        cluster_entity=True,
        debiased=False,
        count_effects=False,
        auto_df=False,
    )
    spare = 150 - 1 - len(fit.params) - 4 * (effects == "two-way")
    assert_allclose(fit.covariance(kind="cluster", by="id"), plain.cov * 30 / 29 * 149 / spare)
    assert_allclose(fit.covariance(kind="conley", radius=1e-3), plain.cov * 150 / spare)


@pytest.mark.parametrize("graph", ["knn", "uneven"])
def test_2sls_matches_linearmodels_with_dummies(graph):
    from linearmodels import IV2SLS

    region = panel_region(30, 4, graph)
    w, dummies = dense(region, "two-way")
    instruments = np.c_[w @ region.X, w @ dummies[:, 30:] if graph == "uneven" else w[:, :0]]
    theirs = IV2SLS(region.y, np.c_[dummies, region.X], w @ region.y, instruments)
    fit = gs.FixedEffects(gs.SAR("2sls"), "two-way").fit(region)
    assert_allclose(fit.params, theirs.fit().params[-3:])
    for kind, name in (("classical", "unadjusted"), ("white", "robust")):
        expected = theirs.fit(cov_type=name).cov.to_numpy()[-3:, -3:] * 120 / (29 * 3)
        assert_allclose(fit.covariance(kind=kind), expected)


@pytest.mark.parametrize(
    ("model", "effects", "graph", "lee_yu"),
    [
        (gs.SAR(), "unit", "knn", False),
        (gs.SAR(durbin=True), "two-way", "knn", True),
        (gs.SAR(), "two-way", "uneven", True),
        (gs.SAR("2sls"), "two-way", "knn", True),
        (gs.SEM(), "two-way", "knn", True),
        (gs.SEM("gm"), "two-way", "knn", True),
        (gs.SEM("gm"), "two-way", "island", True),
        (gs.SARAR("gm"), "two-way", "knn", True),
        (gs.SARAR(), "two-way", "knn", False),
        (gs.SLX(), "two-way", "island", True),
        (gs.Linear(ridge=2.0), "unit", "knn", True),
    ],
    ids=lambda value: getattr(value, "kind", value),
)
def test_the_penalty_matches_finite_differences(model, effects, graph, lee_yu):
    """It is what the target's candidate costs beyond a source's, which also holds the effects."""
    region, model = panel_region(8, 3, graph, seed=2), gs.FixedEffects(model, effects, lee_yu)
    fit, source = model.fit(region), model.fit(panel_region(20, 4, seed=5)).estimates
    w = dense(region, effects)[0]
    s, b = (np.eye(24) - fit.params.get(name, 0) * w for name in ("rho", "lambda"))
    trace = 0
    for step in np.linalg.inv(b @ s).T * 1e-5:  # Omega is sigma2 times the sum of their squares
        up, down = (model.fit(with_y(region, region.y + sign * step)) for sign in (1, -1))
        trace += step @ (up.candidates([source]) - down.candidates([source])) @ [1, -1] / 2e-10
    assert not fit.refitted if model.spatial else not fit.notes
    assert fit.penalty == pytest.approx(fit.sigma2 * trace, rel=1e-5)


@pytest.mark.parametrize("effects", EFFECTS)
def test_diagnose_gives_the_score_tests_of_the_rotated_model(effects):
    region = panel_region(12, 3, rho=0.1)
    w, dummies = dense(region, effects)
    turn = null_space(dummies.T).T
    y, x, w = turn @ region.y, turn @ region.X, turn @ w @ turn.T
    n, m = len(y), np.eye(len(y)) - x @ np.linalg.pinv(x)
    e = m @ y
    sigma2, lag = e @ e / n, w @ (y - e)
    scores = np.array([e @ w @ e, e @ w @ y]) / sigma2 - np.trace(w)
    information = np.full((2, 2), np.trace(w @ w + w.T @ w) - 2 * np.trace(w) ** 2 / n)
    information[1, 1] += lag @ m @ lag / sigma2
    found = gs.diagnose(region, effects=effects)
    assert_allclose(found["statistic"][["lm_error", "lm_lag"]], scores**2 / np.diag(information))
    assert found["statistic"]["sarma"] == pytest.approx(
        scores @ np.linalg.solve(information, scores)
    )
    mean = np.trace(m @ w) / (n - 2)
    square = (np.trace(m @ w @ m @ (w + w.T)) + np.trace(m @ w) ** 2) / (n - 2) / n
    z = (e @ w @ e / (e @ e) - mean) / np.sqrt(square - mean**2)
    assert found["p_value"]["moran"] == pytest.approx(ndtr(-z))


def test_gm_is_near_maximum_likelihood():
    region = panel_region(150, 3, rho=0)
    gm, mle = (gs.FixedEffects(gs.SEM(m), "two-way").fit(region) for m in ("gm", "mle"))
    assert (abs(gm.params - mle.params) < mle.std_errors).all()
    assert_allclose(gm.std_errors, mle.std_errors, rtol=0.3)


@pytest.mark.parametrize("effects", EFFECTS)
def test_the_effects_are_the_dummies_coefficients(effects):
    region = panel_region()
    fit, (w, dummies) = gs.FixedEffects(gs.SAR(), effects).fit(region), dense(region, effects)
    left = region.y - np.c_[region.X, w @ region.y] @ fit.params
    found = fit.effects["unit"][region.units].to_numpy()
    if effects == "two-way":
        assert fit.effects["period"].sum() == pytest.approx(0)
        found = found + fit.effects["period"][region.index.get_level_values("t")].to_numpy()
    assert_allclose(found, dummies @ np.linalg.lstsq(dummies, left)[0])
    assert_allclose(fit.residuals, left - found)


@pytest.mark.parametrize("model", [gs.SAR(durbin=True), gs.Linear()], ids=["durbin", "linear"])
def test_unit_effects_predict_other_periods_in_any_order(model):
    region = panel_region()
    fit = gs.FixedEffects(model).fit(region)
    later = region.frame.xs(3, level="t", drop_level=False).rename({3: 9}, level="t")
    later["a"] += np.arange(14)
    w, x = region.graph.toarray(), later[X].to_numpy()
    beta = fit.params.reindex([*X, "W_a", "W_b"], fill_value=0)
    signal = np.c_[x, w @ x] @ beta + fit.effects["unit"].to_numpy()
    expected = np.linalg.solve(np.eye(14) - fit.params.get("rho", 0) * w, signal)
    assert_allclose(fit.predict(later[::-1])[::-1], expected)
    two_way = gs.FixedEffects(model, "two-way").fit(region)
    assert_allclose(two_way.predict(region.frame[::-1])[::-1], two_way.predict())
    with pytest.raises(gs.InputError, match="for the periods 9"):
        two_way.predict(later)
    with pytest.raises(gs.InputError, match="for the units new"):
        fit.predict(later.rename({"u0001": "new"}))


def test_the_order_of_the_rows_does_not_matter():
    region = panel_region()
    shuffled, model = region.frame.sample(frac=1, random_state=0), gs.FixedEffects(gs.Linear())
    fit, expected = model.fit(gs.Region(shuffled, "y", X)), model.fit(region)
    options = {"kind": "cluster", "by": np.asarray(region.units)}
    with pytest.warns(gs.DataWarning, match="14 clusters"):
        assert_allclose(fit.covariance(kind="cluster", by="id"), expected.covariance(**options))
    assert_allclose(fit.predict()[region.index], expected.predict())
    model, graph = gs.FixedEffects(gs.SAR(), "two-way"), gs.knn_graph(region.shapes, 3)
    by_formula = gs.Region.from_formula("y ~ a + b", shuffled, graph)
    assert_allclose(model.fit(by_formula).params, model.fit(region).params)


@pytest.mark.parametrize("model", [gs.SAR(durbin=True), gs.SEM(), gs.Linear(ridge=1.0)], ids=repr)
def test_an_absorbed_covariate_is_named_and_changes_nothing(model):
    region, model = panel_region(), gs.FixedEffects(model, "two-way")
    area = 1e6 + np.tile(np.sqrt(np.arange(14)), 4)
    frame = region.frame.assign(area=area, age=area / 3 + np.repeat(np.arange(4) / 7, 14))
    with pytest.warns(gs.DataWarning, match="absorb .*: area, age"):
        fit = model.fit(gs.Region(frame, "y", ["area", *X, "age"], region.graph))
    expected = model.fit(region)
    assert [note.kind for note in fit.notes] == ["absorbed-covariate"]
    assert fit.params["area"] == 0 and np.isnan(fit.std_errors["age"])
    assert_allclose(fit.std_errors.dropna(), expected.std_errors)
    assert_allclose(fit.predict(), expected.predict())
    with pytest.raises(gs.FitError, match="absorb area"):
        model.fit(gs.Region(frame, "y", ["area"], region.graph))


def test_slopes_travel_in_a_file_and_the_effects_do_not(tmp_path):
    model, target = gs.FixedEffects(gs.SAR(), "two-way"), panel_region(periods=2)
    similar, hostile = panel_region(60, 6, seed=1), panel_region(60, 6, seed=2, beta=(-2, 1))
    path = model.fit(similar).estimates.save(tmp_path / "similar.json")
    assert list(json.loads(path.read_text())["params"]) == [*X, "rho"]
    result = gs.GTLMMA(model).fit(target, [gs.Estimates.load(path), hostile])
    assert_allclose(result.weights, gs.GTLMMA(model).fit(target, [similar, hostile]).weights)
    assert result.weights["similar"] > 0.5 > 0.05 > result.weights.iloc[2]
    errors = target.y - result.predict()
    assert result.criterion == pytest.approx(
        errors @ errors + 2 * result.weights.iloc[0] * result.target.averaging_penalty
    )
    assert result.impacts().loc["a", "direct"] == pytest.approx(2, abs=0.4)
    with pytest.raises(gs.InputError, match="effects 'two-way' and the target has 'none'"):
        gs.GTLMMA(gs.SAR(intercept=False)).fit(target, [gs.Estimates.load(path)])


def test_selection_keeps_the_effects():
    region = panel_region(40, beta=(2, 0))
    model = gs.FixedEffects(gs.SAR(durbin=["b"]), "two-way")
    result = gs.GTLMMA(model, "bic").fit(region, [panel_region(40, seed=1, beta=(2, 0))])
    expected = gs.FixedEffects(gs.SAR(), "two-way").fit(region.with_variables(["a"]))
    assert_allclose(result.target.params, expected.params)


def test_no_matrix_is_dense_in_the_units():
    rng, graph = np.random.default_rng(0), gs.knn_graph(cells(1500).centroid)
    index = pd.MultiIndex.from_product([graph.unique_ids, range(3)])
    region = gs.Region(pd.DataFrame(rng.normal(size=(4500, 3)), index, ["y", *X]), "y", X, graph)
    tracemalloc.start()
    fit = gs.FixedEffects(gs.SAR(), "two-way").fit(region)
    fit.summary(), fit.impacts(), fit.effects
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1500**2 / 3


def test_a_long_panel_taken_in_batches_gives_the_same_fit(monkeypatch):
    model = gs.FixedEffects(gs.SARAR(), "two-way")
    expected = model.fit(panel_region(periods=5))
    monkeypatch.setattr("gtlmma_spatial.spatial.operator._BATCH", 30)
    monkeypatch.setattr("gtlmma_spatial.models.error_terms.profile._BATCH_ROWS", 16)
    found = model.fit(panel_region(periods=5))
    assert_allclose([*found.params, found.penalty], [*expected.params, expected.penalty])


def test_what_cannot_be_fitted_is_named():
    region, model = panel_region(), gs.FixedEffects(gs.SAR())
    frame, whole = region.frame, sp.csr_array(block_diag(*[region.graph.toarray()] * 4))
    for message, attempt in {
        "need SAR": lambda: gs.FixedEffects(gs.Forest()),
        "Did you mean 'two-way'": lambda: gs.FixedEffects(gs.SAR(), "twoways"),
        "is not a panel": lambda: model.fit(gs.Region(frame.reset_index(), "y", X, whole)),
        "over all its rows": lambda: model.fit(gs.Region(frame, "y", X, whole)),
        "periods for u0000": lambda: gs.Region(frame[1:], "y", X, region.graph),
        "swaplevel": lambda: gs.Region(frame.swaplevel(), "y", X, region.graph),
        "several rows": lambda: gs.Region(pd.concat([frame, frame[:1]]), "y", X, region.graph),
        "are too few": lambda: gs.FixedEffects(gs.Linear()).fit(gs.Region(frame[:14], "y", X)),
        "explain the response": lambda: model.fit(with_y(region, np.tile(region.y[:14], 4))),
        "no fitted effect": lambda: model.fit(region).predict_new(frame, whole),
        "Missing: u0000": lambda: model.fit(region).predict(frame[1:14]),
    }.items():
        with pytest.raises(gs.InputError, match=message):
            attempt()
