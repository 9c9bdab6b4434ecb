"""The linear, nonlinear, partially linear and mixed models, against other programs."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.optimize import curve_fit
from sklearn.linear_model import Ridge

import gtlmma_spatial as gs
from tests.support import X, curve, curved_region, differences, plain_region, with_y

START = [0.5, 1, 0.3, 0]


def test_least_squares_matches_statsmodels():
    region = plain_region()
    fit, theirs = gs.Linear().fit(region), sm.OLS(region.y, sm.add_constant(region.X)).fit()
    assert_allclose(fit.params, theirs.params)
    assert fit.sigma2 == pytest.approx(theirs.ssr / 50)


@pytest.mark.parametrize("rows", [50, 3])
def test_ridge_matches_scikit_learn(rows):
    region = plain_region(rows)
    theirs = Ridge(alpha=7).fit(region.X, region.y)
    assert_allclose(gs.Linear(ridge=7).fit(region).params, [theirs.intercept_, *theirs.coef_])


def test_nonlinear_matches_scipy_with_or_without_derivatives():
    region = curved_region()
    theirs = curve_fit(
        lambda x, *p: curve(x, p), region.X, region.y, START, xtol=1e-14, ftol=1e-14
    )[0]

    def jacobian(x, p):
        grown = np.exp(p[2] * x[:, 0])
        return np.column_stack([np.ones(len(x)), grown, p[1] * x[:, 0] * grown, x[:, 1]])

    def hessian(x, p):
        out, grown = np.zeros((len(x), 4, 4)), np.exp(p[2] * x[:, 0])
        out[:, 1, 2] = out[:, 2, 1] = x[:, 0] * grown
        out[:, 2, 2] = p[1] * x[:, 0] ** 2 * grown
        return out

    numeric = gs.Nonlinear(curve, START).fit(region)
    exact = gs.Nonlinear(curve, dict(zip("pqrs", START, strict=True)), jacobian, hessian).fit(
        region
    )
    assert_allclose(numeric.params, theirs, rtol=1e-6)
    assert_allclose(exact.params[list("pqrs")], theirs, rtol=1e-6)
    assert numeric.penalty == pytest.approx(exact.penalty, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_nonlinear_holds_in_any_units(scale):
    region = curved_region()
    start = np.array(START) * [scale, scale, 1, scale]
    fit = gs.Nonlinear(curve, start).fit(with_y(region, scale * region.y))
    assert fit.penalty == pytest.approx(
        scale**2 * gs.Nonlinear(curve, START).fit(region).penalty, rel=1e-5
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (gs.Nonlinear(curve, START, max_evaluations=2), "did not converge"),
        (gs.Nonlinear(lambda x, p: np.log(p[0]) * x[:, 0], [-1]), "not finite at the start"),
        (gs.Nonlinear(lambda x, p: p[0] * p[1] * x[:, 0], [1, 1]), "not identified"),
        (gs.Nonlinear(lambda x, p: p[0] * x[:, 0], [1, 1]), "b1 has no effect"),
    ],
)
def test_nonlinear_failures_are_named(model, message):
    with pytest.raises(gs.ConvergenceError, match=message):
        model.fit(curved_region())


def test_partially_linear_matches_least_squares_on_a_spline_basis():
    region = plain_region(80)
    blocks = []
    for name in ("v", "c"):
        values = region.frame[name].to_numpy()
        knots = np.pad(np.quantile(values, np.linspace(0, 1, 5)), 3, mode="edge")
        blocks.append(BSpline.design_matrix(values, knots, 3).toarray()[:, 1:])
    theirs = sm.OLS(region.y, np.column_stack([region.X[:, :2], np.ones(80), *blocks])).fit()
    fit = gs.PartiallyLinear(["v", "c"]).fit(region)
    assert_allclose(fit.params[["a", "b"]], theirs.params[:2])
    assert_allclose(fit.predict(region.frame[:5]), theirs.fittedvalues[:5])  # the knots are kept


def test_a_source_may_have_other_smooth_terms():
    other = plain_region(400, seed=1).frame.rename(columns={"v": "w"})
    source = gs.PartiallyLinear(["w"]).fit(gs.Region(other, "y", X, name="other")).estimates
    result = gs.GTLMMA(gs.PartiallyLinear(["v"])).fit(plain_region(), [source])
    assert result.weights["other"] > 0
    assert list(result.params.index) == X


@pytest.mark.parametrize("random", [[], ["a"]])
def test_mixed_matches_statsmodels_on_unbalanced_clusters(random):
    region = plain_region(300, clusters=25)
    frame, fit = region.frame, gs.Mixed("g", random).fit(region)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = sm.MixedLM.from_formula(
            "y ~ a + b + c", frame, " + ".join(["1", *random]), groups="g"
        )
        theirs = model.fit(reml=False, gtol=1e-10)
    assert_allclose(fit.params, theirs.fe_params, rtol=1e-4)
    # statsmodels inverts the observed information in all parameters, and we the fixed ones'.
    assert_allclose(fit.std_errors, theirs.bse_fe, rtol=0.02)
    assert "Standard errors: classical." in fit.summary()
    assert_allclose(fit.random_covariance, theirs.cov_re, atol=1e-4)
    assert_allclose(fit.predict(), theirs.fittedvalues, atol=1e-4)
    assert fit.sigma2 == pytest.approx(theirs.scale, rel=1e-4)
    assert_allclose(fit.predict(frame.assign(g=-1)), theirs.predict(frame), atol=1e-4)
    with pytest.raises(gs.InputError, match="no cluster would be recognised"):
        fit.predict(frame.assign(g=frame["g"].astype(str)))


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize(
    ("make", "region"),
    [
        (lambda robust: gs.Linear(robust=robust), plain_region(25)),
        (lambda robust: gs.Linear(ridge=5, robust=robust), plain_region(25)),
        (lambda robust: gs.Nonlinear(curve, START, robust=robust), curved_region(25)),
        (lambda robust: gs.PartiallyLinear(["v"], robust=robust), plain_region(25)),
    ],
    ids=["ols", "ridge", "nonlinear", "partially-linear"],
)
def test_penalty_matches_finite_differences(make, region, robust):
    model = make(robust)
    fit = model.fit(region)

    def own_part(moved):
        candidates = model.fit(moved).candidates([fit.estimates])
        return candidates[:, 0] - candidates[:, 1]

    variance = (region.y - fit.predict()) ** 2 if robust else fit.sigma2
    expected = np.sum(np.diag(differences(own_part, region, 1e-3)) * variance)
    assert fit.penalty == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("random", "spread", "seed", "rank"),
    [([], (1, 0), 0, 1), (["a"], (1.5, 1.5), 2, 2), (["a"], (1.5, 0), 0, 1), ([], (0, 0), 0, 0)],
    ids=["intercepts", "slopes", "one-variance-on-the-boundary", "all-on-the-boundary"],
)
def test_mixed_penalties_match_finite_differences(random, spread, seed, rank):
    region = plain_region(36, seed, clusters=6, spread=spread)
    model = gs.Mixed("g", random)
    fit, x = model.fit(region), sm.add_constant(region.X)
    assert np.linalg.matrix_rank(fit.random_covariance, tol=1e-8) == rank

    def refit(moved):
        again = model.fit(moved)
        return np.append(x @ again.params, again.predict())

    fixed, whole = np.split(differences(refit, region, 1e-4), 2)
    assert fit.penalty == pytest.approx(fit.sigma2 * np.trace(fixed), rel=1e-5)
    printed = gs.Mixed("g", random, penalty="paper").fit(region)
    assert printed.penalty == pytest.approx(fit.sigma2 * np.trace(whole), rel=1e-5)


def test_mixed_needs_more_rows_than_random_effects():
    frame = plain_region().frame.assign(g=range(50))
    with pytest.raises(gs.FitError, match="50 clusters of 'g'"):
        gs.Mixed("g").fit(gs.Region(frame, "y", X))


def test_a_new_cluster_gets_no_random_effect():
    region = plain_region(80)
    fit = gs.Mixed("g").fit(region)
    assert_allclose(
        fit.predict(region.frame.assign(g=99)), fit.params.iloc[0] + region.X @ fit.params[1:]
    )


def test_mixed_is_least_squares_where_every_variance_component_is_zero():
    fits = []

    class Recorded(gs.Mixed):
        def fit(self, region):
            fits.append(super().fit(region))
            return fits[-1]

    # Three rows to a cluster. In one period the search closes on L = 0 without meeting its
    # tolerance.
    panel = gs.datasets.make_housing_panel(3, 14, 10, seed=1).select(["Sim2"])
    model = Recorded("zipcode", ["inventory"], penalty="paper")
    result = gs.forecast(panel, model=model, lags=1, window=3, jobs=1)
    assert "not-fitted" not in {note.kind for note in result.notes}
    at_zero = [fit for fit in fits if fit.random_covariance.iloc[0, 0] < 1e-12 * fit.sigma2]
    assert at_zero
    for fit in at_zero:
        assert_allclose(fit.params, gs.Linear().fit(fit.region).params, rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_mixed_never_takes_exact_cluster_effects_for_noise(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"g": np.arange(18) % 6, "a": rng.normal(size=18)})
    frame["y"] = frame["a"] + rng.normal(size=6)[frame["g"]]
    exact = gs.Region(frame, "y", ["a"])
    try:
        sigma2 = gs.Mixed("g").fit(exact).sigma2
    except gs.ConvergenceError as error:  # the likelihood has no maximum, so this is right too
        assert "varies within clusters" in str(error)
    else:
        assert sigma2 < 1e-8
