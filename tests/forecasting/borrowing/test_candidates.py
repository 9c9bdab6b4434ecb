"""The weights that a simulated target gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.borrowing.source import Source
from gtlmma_spatial.forecasting.borrowing.trust import choose_weights


def test_the_weights_minimise_the_manuals_criterion():
    rng = np.random.default_rng(0)
    residuals = rng.normal(size=(200, 1)) + rng.normal(size=(200, 3)) * [0.1, 0.3, 0.6]
    trust, likeness, penalty = np.array([0.3, 0.9, 0.6]), np.array([0.8, 0.5]), 4.0
    weights = choose_weights([Source(trust=t) for t in trust], likeness, residuals, penalty)

    losses = (residuals**2).sum(axis=0) + np.array([2 * penalty, 0, 0])
    excess = (losses - losses.min()) / (16 * penalty) * [0, 1, 1]
    tau = trust * [0.8, 0.8, 0.5] * np.exp(-(excess**2))

    def criterion(w):
        pull = 30 * penalty * np.sum(w**2 * tau.max() / tau)
        return np.sum((residuals @ w) ** 2) + 2 * penalty * w[0] + pull

    simplex = {"type": "eq", "fun": lambda w: w.sum() - 1}
    best = minimize(criterion, np.ones(3) / 3, bounds=[(0, 1)] * 3, constraints=simplex, tol=1e-12)
    assert_allclose(weights, best.x, atol=1e-5)


@pytest.mark.parametrize(("times", "admitted"), [(29.9, True), (30.1, False)])
def test_a_source_with_thirty_times_the_best_error_plays_no_part(times, admitted):
    residuals = np.diag([1, np.sqrt(times)])
    weights = choose_weights([Source(), Source()], np.ones(1), residuals, 0.0, window_share=0)
    assert (weights[1] > 0) == admitted


def test_a_shortlist_keeps_the_sources_that_are_alike():
    hostile = ["Sim2", "Sim5", "Sim9"]
    whole = gs.datasets.make_housing_panel(11, 40, 30, hostile=hostile)
    panel = gs.Panel(whole.frame, "price", shapes=whole.shapes).select(start="2023-01")
    weights = gs.backtest(panel, methods=["gtlmma-mle"], targets="Sim1", last=1).weights
    assert len(weights) == 11 and set(weights["candidate"][weights["weight"] == 0]) == set(hostile)
