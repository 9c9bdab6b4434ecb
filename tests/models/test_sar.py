import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import spreg
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import gtlmma_spatial as gs
from gtlmma_spatial.spatial import operator
from tests.support import X, cells, differences, sar_region, with_y

METHODS = ["mle", "2sls"]


@pytest.mark.filterwarnings("ignore")  # plain spreg warns freely
@pytest.mark.parametrize("graph", ["knn", "queen"])
@pytest.mark.parametrize("durbin", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_engines_agree_with_each_other_and_with_plain_spreg(method, durbin, graph):
    region = sar_region(120, rho=0.3, graph=graph)
    ours = gs.SAR(method, "sparse", durbin=durbin).fit(region)
    wrapped = gs.SAR(method, "spreg", durbin=durbin).fit(region)
    assert (wrapped.engine, wrapped.method) == ("spreg", method)
    assert_allclose(wrapped.params, ours.params, rtol=1e-8)
    options = {"w": region.graph.to_W(), "slx_lags": int(durbin), "name_x": X, "name_y": "y"}
    y, x = region.y[:, None].copy(), region.X.copy()
    if method == "mle":
        plain = spreg.ML_Lag(y, x, method="LU", **options)
    else:
        plain = spreg.GM_Lag(y, x, robust="white", **options)
    assert_allclose(ours.params, plain.betas.ravel(), atol=1e-6)
    assert_allclose(ours.std_errors, plain.std_err, rtol=1e-5)
    shared = gs.Estimates.from_spreg(plain, name="theirs")
    assert_allclose(shared.params[ours.params.index], ours.params, atol=1e-6)


@pytest.mark.parametrize("limit", [0, 1000], ids=["by-lu", "by-eigenvalues"])
@pytest.mark.parametrize("graph", ["knn", "queen"])
@pytest.mark.parametrize("durbin", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_jacobian_and_penalty(method, durbin, graph, limit, monkeypatch):
    monkeypatch.setattr(operator, "EIGEN_LIMIT", limit)
    region = sar_region(36, rho=0.5, beta=(1, 6, -4, 3), graph=graph, seed=1)
    model = gs.SAR(method, "sparse", durbin=durbin, on_unstable="raise")
    fit = model.fit(region)

    def refit(moved):
        again = model.fit(moved)
        return np.append(again.params, again.predict())

    slopes, mean_slopes = np.split(differences(refit, region), [len(fit.params)])
    assert_allclose(fit.jacobian, slopes, atol=1e-6 * np.abs(slopes).max())

    w = region.graph.sparse.toarray()
    inverse = np.linalg.inv(np.eye(36) - fit.params["rho"] * w)
    omega = fit.sigma2 * inverse @ inverse.T
    x = np.column_stack([np.ones(36), region.X, *[w @ region.X] * durbin])
    dense = inverse @ x @ fit.jacobian[:-1]
    dense += np.outer(inverse @ w @ inverse @ x @ fit.params.to_numpy()[:-1], fit.jacobian[-1])
    assert fit.penalty == pytest.approx(np.trace(dense @ omega), rel=1e-9)
    assert fit.penalty == pytest.approx(np.trace(mean_slopes @ omega), rel=1e-6)


@pytest.mark.parametrize("engine", ["spreg", "sparse"])
def test_columbus_matches_r(data, engine):
    frame = gpd.read_file(data / "columbus.gpkg")
    frame.index = frame["POLYID"].astype(int).astype(str)
    w = libpysal.io.open(str(data / "columbus.gal")).read()
    w.transform = "r"
    fit = gs.SAR(engine=engine).fit(gs.Region(frame, "CRIME", ["INC", "HOVAL"], w))
    assert_allclose(fit.params, [46.851431, -1.073533, -0.269997, 0.40389], rtol=1e-5)
    assert_allclose(fit.std_errors, [7.314754, 0.310872, 0.090128, 0.12071], rtol=1e-4)
    assert_allclose([fit.log_likelihood, fit.sigma2], [-183.1683, 99.164], rtol=1e-5)
    published = [[-1.1225156, -0.6783818, -1.8008973], [-0.2823163, -0.1706152, -0.4529315]]
    assert_allclose(fit.impacts()[["direct", "indirect", "total"]], published, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_spreg_is_silent_on_dollar_prices(method, capsys):
    region = sar_region(150)
    small = gs.SAR(method, "spreg").fit(region)
    large = gs.SAR(method, "spreg").fit(with_y(region, 1e7 * region.y + 3e8))
    assert large.engine == "spreg"
    assert large.params["rho"] == pytest.approx(small.params["rho"], rel=1e-7)
    assert capsys.readouterr() == ("", "")


def test_rho_on_its_bound_is_flagged_and_has_no_derivative():
    frame = cells(12)
    graph = gs.knn_graph(frame, k=11)  # with everyone linked, the likelihood falls in rho
    frame[["y", "a"]] = np.random.default_rng(0).normal(size=(12, 2))
    with pytest.warns(gs.UnstableFitWarning, match="bound"):
        fit = gs.SAR().fit(gs.Region(frame, "y", ["a"], graph))
    assert fit.at_bound
    assert not fit.jacobian[-1].any()
    assert fit.std_errors.isna().all()


def test_unstable_2sls_is_refitted_or_refused():
    region = sar_region(40, rho=0.8, beta=(1, 0, 0, 0), seed=3, name="weak")
    with pytest.warns(gs.UnstableFitWarning, match="first-stage F"):
        fit = gs.SAR("2sls").fit(region)
    assert fit.refitted
    assert_allclose(fit.params, gs.SAR("mle").fit(region).params)
    with pytest.raises(gs.UnstableFitError, match="weak"):
        gs.SAR("2sls", on_unstable="raise").fit(region)


def test_first_stage_f_matches_statsmodels():
    import statsmodels.api as sm

    region = sar_region()
    w, x = region.graph.sparse, sm.add_constant(region.X)
    full = sm.OLS(w @ region.y, np.hstack([x, w @ region.X])).fit()
    expected = full.compare_f_test(sm.OLS(w @ region.y, x).fit())[0]
    assert gs.SAR("2sls").fit(region).first_stage_f == pytest.approx(expected)


@pytest.mark.parametrize("engine", ["spreg", "sparse"])
@pytest.mark.parametrize("method", METHODS)
def test_a_constant_covariate_shifts_no_coefficient(method, engine):
    region, model = sar_region(), gs.SAR(method, engine)
    padded = gs.Region(region.frame.assign(flat=7.0), "y", ["flat", *X], region.graph)
    with pytest.warns(gs.DataWarning, match="flat"):
        params = model.fit(padded).params
    assert params["flat"] == 0
    assert_allclose(params.drop("flat"), model.fit(region).params)


def test_redundant_instruments_are_omitted():
    region = sar_region(80)
    frame = region.frame.assign(lag=region.graph.sparse @ region.X[:, 0])
    region = gs.Region(frame, "y", [*X, "lag"], region.graph)
    w, x = region.graph.sparse, np.column_stack([np.ones(80), region.X])
    instruments, z = np.hstack([x, w @ region.X]), np.column_stack([x, w @ region.y])
    expected = np.linalg.lstsq(instruments @ np.linalg.pinv(instruments) @ z, region.y)[0]
    assert_allclose(gs.SAR("2sls").fit(region).params, expected)


@pytest.mark.parametrize(
    ("change", "x", "message"),
    [
        ({"y": 5.0}, X, "same in every row"),
        ({"d": lambda f: 2 * f.y}, ["d"], "explain the response exactly"),
        ({"rho": lambda f: f.a}, ["rho"], "own term called rho"),
    ],
)
def test_hopeless_data_are_refused(change, x, message):
    region = sar_region()
    with pytest.raises(gs.InputError, match=message):
        gs.SAR().fit(gs.Region(region.frame.assign(**change), "y", x, region.graph))


def test_predict_aligns_by_id():
    region = sar_region()
    fit, shuffled = gs.SAR().fit(region), region.frame.sample(frac=1, random_state=0)
    pd.testing.assert_series_equal(fit.predict(shuffled), fit.predict()[shuffled.index])
    with pytest.raises(gs.InputError, match="Missing: u0000"):
        fit.predict(region.frame[1:])


def test_new_sites_match_the_conditional_normal():
    whole = sar_region(70)
    old, new = whole.frame[:60], whole.frame[60:].drop(columns="y")
    fit = gs.SAR().fit(gs.Region(old, "y", X, gs.knn_graph(old)))
    inverse = np.linalg.inv(np.eye(70) - fit.params["rho"] * whole.graph.sparse.toarray())
    mean, omega = inverse @ (fit.params["intercept"] + whole.X @ fit.params[X]), inverse @ inverse.T
    best = mean[60:] + omega[60:, :60] @ np.linalg.solve(omega[:60, :60], old["y"] - mean[:60])
    assert_allclose(fit.predict_new(new, whole.graph, "reduced"), mean[60:])
    assert_allclose(fit.predict_new(new, whole.graph, "blp"), best)


def test_durbin_impacts_and_their_errors_match_dense_algebra():
    region = sar_region()
    fit, w = gs.SAR(durbin=True).fit(region), region.graph.sparse.toarray()

    def impacts(params):
        effect = np.linalg.solve(
            np.eye(60) - params["rho"] * w, params["b"] * np.eye(60) + params["W_b"] * w
        )
        return np.array([np.trace(effect), effect.sum() - np.trace(effect), effect.sum()]) / 60

    slopes = (
        np.array([impacts(fit.params + h) - impacts(fit.params - h) for h in 1e-6 * np.eye(8)])
        / 2e-6
    )
    row = fit.impacts().loc["b"]
    assert_allclose(row[["direct", "indirect", "total"]], impacts(fit.params))
    errors = np.sqrt(np.diag(slopes.T @ fit.covariance().to_numpy() @ slopes))
    assert_allclose(row[["direct_se", "indirect_se", "total_se"]], errors, rtol=1e-6)
    assert row["total_upper"] == pytest.approx(row["total"] + 1.959964 * row["total_se"])


def test_morans_i_matches_its_definition():
    region = sar_region()
    fit, w = gs.SAR().fit(region), region.graph.sparse.toarray()
    e = (
        region.y
        - fit.params["rho"] * w @ region.y
        - fit.params["intercept"]
        - region.X @ fit.params[X]
    )
    assert fit.morans_i == pytest.approx(60 / w.sum() * (e @ w @ e) / (e @ e))
    assert "Moran" in fit.summary()


def test_a_large_fit_allocates_no_square_matrix():
    import tracemalloc

    rng, n = np.random.default_rng(0), 6000
    frame = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*rng.uniform(0, 1e5, (2, n))))
    frame[["y", *X]] = rng.normal(size=(n, 4))
    region = gs.Region(frame, "y", X, gs.knn_graph(frame))
    tracemalloc.start()
    fit = gs.SAR().fit(region)
    assert fit.penalty > 0 and fit.std_errors.notna().all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [spreg.ML_Lag, spreg.GM_Lag])
@pytest.mark.parametrize("level", [0, 100])
@pytest.mark.parametrize("graph", ["knn", "queen"])
def test_from_spreg_refuses_weights_that_are_not_row_standardised(estimator, level, graph):
    region = sar_region(graph=graph)
    y, w = region.y - region.y.mean() + level, region.graph.to_W()
    w.transform = "r"
    proper = estimator(y[:, None], region.X, w=w)
    assert gs.Estimates.from_spreg(proper).params["rho"] == np.ravel(proper.betas)[-1]
    w.transform = "b"
    with pytest.raises(gs.InputError, match="not row-standardised"):
        gs.Estimates.from_spreg(estimator(y[:, None], region.X, w=w))
    with pytest.raises(gs.InputError, match="not row-standardised"):
        gs.Estimates.from_spreg(proper, w=0.9 * region.graph.sparse)


def test_a_negative_penalty_counts_as_unstable():
    region = sar_region(20, rho=0.3, beta=(1, 0.3, 0, 0), seed=1)
    w, x = region.graph.sparse.toarray(), np.column_stack([np.ones(20), region.X])
    instruments = np.hstack([x, w @ region.X])

    def estimate(region):
        z = np.column_stack([x, w @ region.y])
        fitted = instruments @ np.linalg.lstsq(instruments, z)[0]
        return np.linalg.lstsq(fitted, region.y)[0]

    def mean(region):
        *beta, rho = estimate(region)
        return np.linalg.solve(np.eye(20) - rho * w, x @ beta)

    inverse = np.linalg.inv(np.eye(20) - (rho := estimate(region)[-1]) * w)
    assert abs(rho) < 0.95 and np.trace(differences(mean, region) @ inverse @ inverse.T) < 0
    with pytest.warns(gs.UnstableFitWarning, match="penalty is negative"):
        assert gs.SAR("2sls").fit(region).penalty > 0


def test_log_likelihood_is_the_normal_density_of_y():
    region = sar_region(30)
    fit = gs.SAR(engine="sparse").fit(region)
    system = np.eye(30) - fit.params["rho"] * region.graph.sparse.toarray()
    density = multivariate_normal(fit.predict(), fit.sigma2 * np.linalg.inv(system.T @ system))
    assert fit.log_likelihood == pytest.approx(density.logpdf(region.y))


def test_an_unstable_2sls_fit_can_be_kept_if_it_is_stationary():
    region, model = (
        sar_region(80, rho=0.97, beta=(0, 20, -10, 5)),
        gs.SAR("2sls", on_unstable="keep"),
    )
    with pytest.warns(gs.UnstableFitWarning, match="rho = 0.97.*kept"):
        fit = model.fit(region)
    w, x = region.graph.sparse, np.c_[np.ones(80), region.X]
    instruments, z = np.c_[x, w @ region.X], np.c_[x, w @ region.y]
    fitted = instruments @ np.linalg.lstsq(instruments, z)[0]
    assert_allclose(fit.params, np.linalg.lstsq(fitted, region.y)[0])
    assert "cluster" in fit.kinds and not fit.refitted
    assert "MLE stood in" in str(gs.compare([gs.SAR("2sls").fit(region)]))
    with pytest.raises(gs.UnstableFitError, match=r"rho = 1\.2"):
        model.fit(sar_region(80, rho=1.2, beta=(0, 20, -10, 5)))


def test_2sls_past_095_is_refitted_and_plain_errors_match_spreg():
    region = sar_region(80, rho=0.97, beta=(0, 20, -10, 5))
    assert "rho = 0.97" in gs.SAR("2sls").fit(region).notes[0].message
    region = sar_region(80)
    theirs = spreg.GM_Lag(region.y[:, None], region.X, w=region.graph.to_W())
    assert_allclose(gs.SAR("2sls").fit(region).covariance(robust=False), theirs.vm, rtol=1e-5)


@pytest.mark.parametrize("engine", ["sparse", "spreg"])
def test_a_lower_peak_on_the_bound_is_passed_over(engine):
    """On a one-way ring the likelihood can rise again towards rho = -1."""
    ring, grid = np.roll(np.eye(9), 1, axis=1), np.linspace(-0.9999, 0.9999, 4001)
    twin_peaks = 0
    for seed in range(120):
        x, noise = np.random.default_rng(seed).normal(size=(2, 9))
        y, design = np.linalg.solve(np.eye(9) + 0.3 * ring, noise), np.c_[np.ones(9), x]
        squares = np.linalg.lstsq(design, y[:, None] - np.outer(ring @ y, grid))[1]
        likelihood = np.log(1 - grid**9) - 4.5 * np.log(squares)
        if likelihood[1] < likelihood[0] < likelihood.max() and grid[likelihood.argmax()] < 0:
            region = gs.Region(pd.DataFrame({"y": y, "x": x}), "y", ["x"], sp.csr_array(ring))
            fit = gs.SAR(engine=engine).fit(region)
            assert fit.params["rho"] == pytest.approx(grid[likelihood.argmax()], abs=1e-3)
            twin_peaks += 1
    assert twin_peaks > 5
