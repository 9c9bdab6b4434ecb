import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import gtlmma_spatial as gs
from gtlmma_spatial.models.pooled import PooledFit, Prior
from tests.support import X, differences, error_region, with_y

MODELS = [
    gs.Linear(),
    gs.Linear(robust=True, intercept=False),
    gs.SLX(),
    gs.SAR(engine="sparse", durbin=["a"]),
    gs.SAR("2sls", "sparse"),
    gs.SEM(engine="sparse"),
    gs.SARAR(),
]


def setting(model, n=20):
    sources = [
        model.fit(error_region(50, 0.3, 0.3, (k, 2, -1 + k / 5, 0.5), k)).estimates
        for k in (1, 2, 3)
    ]
    return error_region(n, 0.3, 0.3), Prior.from_sources(sources, list(sources[0].coefficients))


def filters(region, params):
    w = region.graph.sparse.toarray()
    return [np.eye(len(w)) - params.get(name, 0) * w for name in ("rho", "lambda")]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_penalties_match_finite_differences(model):
    region, prior = setting(model)

    def means(region):
        own = model.fit(region)
        return np.append(PooledFit(own, prior).predict(), own.predict())

    fit = PooledFit(model.fit(region), prior)
    s, b = filters(region, fit.params)
    squares = (b @ s @ (region.y - fit.predict())) ** 2
    noise = squares / squares.mean() if getattr(model, "robust", False) else np.ones(len(region))
    omega = fit.sigma2 * np.linalg.inv((b @ s).T / noise @ b @ s)
    expected = [np.trace(half @ omega) for half in np.vsplit(differences(means, region), 2)]
    assert_allclose([fit.penalty, fit.own_penalty], expected, rtol=1e-5)
    assert fit.penalty < fit.own_penalty


def test_the_estimates_match_the_dense_formulas():
    region, prior = setting(gs.SARAR())
    x, y, n = np.column_stack([np.ones(len(region)), region.X]), region.y, len(region)

    def regression(point):
        s, b = filters(region, dict(zip(("rho", "lambda"), point, strict=True)))
        return b @ s, b @ x, np.linalg.lstsq(b @ x, b @ s @ y)[1][0] / (n - 4)

    def loss(point):
        (a, z, sigma2), gap = regression(point), point - prior.mean[4:]
        restricted = (n - 4) * np.log(sigma2) + np.linalg.slogdet(z.T @ z)[1]
        drawn = gap @ np.linalg.solve(prior.covariance[4:, 4:], gap)
        return restricted + drawn - 2 * np.linalg.slogdet(a)[1]

    point = minimize(loss, [0.3, 0.3], method="Nelder-Mead", tol=1e-10).x
    (a, z, sigma2), t = regression(point), prior.covariance
    gain = t[:4, 4:] @ np.linalg.inv(t[4:, 4:])
    mean = prior.mean[:4] + gain @ (point - prior.mean[4:])
    spread = t[:4, :4] - gain @ t[4:, :4] + np.diag([1e7, 0, 0, 0])  # the level is free
    told = np.linalg.solve(z @ spread @ z.T + sigma2 * np.eye(n), a @ y - z @ mean)
    expected = [*(mean + spread @ z.T @ told), *point]
    assert_allclose(PooledFit(gs.SARAR().fit(region), prior).params, expected, atol=1e-5)


@pytest.mark.parametrize("model", [MODELS[0], MODELS[3], MODELS[5]], ids=repr)
def test_the_level_is_the_target_s_own(model):
    region, prior = setting(model)
    low, high = (PooledFit(model.fit(with_y(region, region.y + c)), prior) for c in (0, 50))
    assert_allclose(high.predict() - low.predict(), 50)


def test_a_source_is_shrunk_to_its_posterior_mean():
    region, prior = setting(gs.Linear())
    fit, x = gs.Linear().fit(region), np.column_stack([np.ones(len(region)), region.X])
    precision = np.linalg.inv(prior.covariance + np.diag([1e9, 0, 0, 0]))
    signal = x.T @ region.y / fit.sigma2 + precision @ prior.mean
    expected = np.linalg.solve(x.T @ x / fit.sigma2 + precision, signal)
    assert_allclose(prior.shrink(fit.estimates).params, expected, atol=1e-7)


def test_the_prior_tells_the_regions_differences_from_their_noise():
    rng, between = np.random.default_rng(0), np.array([[4, 3, 0], [3, 4, 0], [0, 0, 1]]) / 100
    sources = []
    for true in rng.multivariate_normal([1, 2, 3], between, 1500):
        variances = rng.uniform(0.005, 0.08, 3)
        values = rng.normal(true, np.sqrt(variances))
        if rng.uniform() < 0.5:  # c was constant there
            values[2], variances[2] = 0, np.nan
        shared = {
            "coefficients": dict(zip(X, values, strict=True)),
            "covariance": np.diag(variances),
        }
        labels = {"name": None, "model": "linear", "response": "y", "variables": X}
        sources.append(gs.Estimates(**labels, **shared, n=20, sigma2=1))
    prior = Prior.from_sources(sources, X)
    assert_allclose(prior.mean, [1, 2, 3], atol=0.025)
    assert_allclose(prior.covariance, between, atol=0.007)
