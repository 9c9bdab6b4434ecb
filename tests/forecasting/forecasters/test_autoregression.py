"""The iteration of a path, against dense algebra on terms that are built anew at each step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.forecasters.autoregression import Autoregression, predict_first_step
from tests.forecasting.support import take_snapshot
from tests.support import gappy


def make_dense_graph(shapes, has_shape):
    """Units without a shape have one neighbour, a last node whose neighbours are everyone."""
    links = gs.knn_graph(shapes[has_shape]).sparse.toarray()
    if has_shape.all():
        return links
    w = np.zeros((13, 13))
    w[np.ix_(*[np.flatnonzero(has_shape)] * 2)] = links
    w[np.flatnonzero(~has_shape), -1] = 1
    w[-1, :-1] = 1 / 12
    return w


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("unplaced", [0, 2])
def test_a_path_is_a_dense_average_of_reduced_forms(unplaced, short):
    whole = gappy(gs.datasets.make_housing_panel(1, 12, 40), 0.05, late={"01009": 35})
    panel = gs.Panel(whole.frame, "price", whole.x, shapes=whole.shapes[unplaced:]).whole
    snapshot = take_snapshot(panel, [30, 39], 6)
    linear = np.random.default_rng(0).normal(0, 0.1, (3, 1 + len(snapshot.terms.names)))
    if short:
        linear[:, 1:][:, snapshot.terms.is_long] = 0
    rhos, weights = np.array([0.2, 0.7, -0.4]), np.array([0.5, 0.3, 0.2])
    params = np.tile(np.column_stack([linear, rhos]), (2, 1, 1))
    model = Autoregression(gs.SAR().running(), params, np.tile(weights, (2, 1)))
    path = model.iterate(snapshot)[1]

    w = make_dense_graph(whole.shapes, np.arange(12) >= unplaced)
    lags = snapshot.lags[1, :, : len(w)]
    for step in range(6):
        grouped = np.vstack([lags[:3], lags[3:].mean(axis=0)])
        regional = grouped[:, :12].mean(axis=1, keepdims=True).repeat(len(w), axis=1)
        slow = snapshot.slow_terms[1, step, :, : len(w)]
        signals = linear @ np.vstack([np.ones(len(w)), lags, grouped @ w.T, regional, slow])
        each = np.linalg.solve(np.eye(len(w)) - rhos[:, None, None] * w, signals[..., None])[..., 0]
        assert_allclose(path[step, : len(w)], weights @ each, atol=1e-12)
        if step == 0:
            first_step = predict_first_step(snapshot, model.estimator, params)
            assert_allclose(first_step[1, :, : len(w)], each, atol=1e-12)
        lags = np.vstack([weights @ each, lags[:-1]])
