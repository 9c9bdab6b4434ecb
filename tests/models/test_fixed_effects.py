"""Fixed effects against dense likelihoods, R's output, linearmodels and finite differences."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize

import gtlmma_spatial as gs
from tests.support import cells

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
    x = np.c_[region.X, w @ region.X[:, model.lagged(X)]]
    if lee_yu:  # rotate away the effects; period effects only if W's rows sum to 1
        gone = dummies.shape[1] if graph == "knn" else 10
        turn = null_space(dummies[:, :gone].T).T
        y, x, w, dummies = turn @ y, turn @ x, turn @ w @ turn.T, turn @ dummies[:, gone:]
    values, sigma2, height, covariance = dense_fit(y, np.c_[dummies, x], w, model.extra)
    own = slice(dummies.shape[1], None)
    assert_allclose(fit.params, values[own], atol=2e-6)
    assert_allclose([fit.sigma2, fit.log_likelihood], [sigma2, height], rtol=1e-6)
    assert_allclose(fit.covariance(), covariance[own, own], atol=1e-6)
    assert fit.aic == pytest.approx(2 * (len(values) + 1) - 2 * height)
    noted = lee_yu and effects == "two-way" and graph != "knn"
    assert [note.kind for note in fit.notes] == ["period-dummies"] * noted
