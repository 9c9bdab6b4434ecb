"""The recipe's pieces, against dense algebra on one step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.standard import history
from gtlmma_spatial.forecasting.standard.moments import Moments
from gtlmma_spatial.forecasting.standard.offers import Offer, packed
from gtlmma_spatial.forecasting.standard.paths import iterate, iterate_linear
from tests.forecasting.standard.support import learner
from tests.support import gappy


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("unplaced", [0, 2])
def test_the_fast_iteration_is_a_dense_average_of_reduced_forms(unplaced, short):
    whole = gappy(gs.datasets.make_housing_panel(1, 12, 40), 0.05, late={"01009": 35})
    panel = gs.Panel(whole.frame, "price", whole.x, shapes=whole.shapes[unplaced:]).whole
    steps, rng = learner(panel, gs.SAR()), np.random.default_rng(0)
    moments = Moments([steps(30, False), steps(39, False)])
    layers, slow = moments.layers, moments.slow(np.array([6, 6]))
    linear = rng.normal(0, 0.1, (2, 3, 1 + len(steps.history.terms.names)))
    linear[..., 1:] *= ~(steps.history.terms.long & short)
    rhos, weights = np.array([[0.2, 0.7, -0.4], [0, 0.5, 0.5]]), np.array([0.5, 0.3, 0.2])

    def dense(terms, _):
        growth = np.zeros((2, 13))
        for k, (block, present) in enumerate(
            zip(layers.blocks, layers.graphs.present, strict=True)
        ):
            w, x = block.matrix.toarray(), np.c_[np.ones(block.n), terms[k].T[present]]
            assert_allclose(w.sum(axis=1), 1)
            systems = np.eye(block.n) - rhos[k, :, None, None] * w
            growth[k, present] = (
                weights @ np.linalg.solve(systems, (linear[k] @ x.T)[..., None])[..., 0]
            )
        return growth

    reduced_form = moments.reduced_form(gs.SAR().running(), np.dstack([linear, rhos]))
    fast = iterate_linear(layers, slow, (weights[:, None] * linear)[:, None], reduced_form)
    assert_allclose(fast[:, 0], iterate(layers, slow, dense), atol=1e-14)
    assert [block.n for block in layers.blocks] == [11 + bool(unplaced), 12 + bool(unplaced)]


def test_the_penalty_is_clustered_by_period():
    whole = gs.datasets.make_housing_panel(1, 30, 60)
    shocks = np.cumsum(np.random.default_rng(0).normal(0, 0.01, 60)).repeat(30)
    panel = gs.Panel(
        whole.frame.assign(price=whole.frame["price"] * np.exp(shocks)),
        "price",
        shapes=whole.shapes,
    )
    step = learner(panel, model := gs.Linear())(59, False)
    solved = step.solve(model)
    periods = [part[:2] for part in step.periods.observed(range(24, 59)).values()]
    x = np.array([np.c_[np.ones(30), rows.X] for rows, _ in periods])
    errors = np.array([y for _, y in periods]) - x @ solved.estimates.params.to_numpy()
    inverse = solved.estimates.covariance.matrix / solved.estimates.sigma2
    scores = np.einsum("tip,ti->tp", x, errors)[-12:]
    share = x.shape[2] / (30 * np.sum(0.5 ** (np.arange(35) / 96)))
    assert solved.penalty * (1 - share) == pytest.approx(np.trace(inverse @ scores.T @ scores))
    assert solved.penalty > 2 * share * np.sum(errors[-12:] ** 2)  # the paper's


def test_a_fit_builds_no_rows_far_past_its_origin(monkeypatch):
    monkeypatch.setattr(history, "_CELLS", 1)
    steps = learner(gs.datasets.make_housing_panel(1, 12, 60), model := gs.SAR())
    steps(20, False).solve(model)
    assert steps.periods.fitted[steps.periods._made].max() == 20


def test_drawing_in_is_least_squares_on_both_sets_of_rows():
    rng = np.random.default_rng(0)
    x, y = np.c_[np.ones(50), rng.normal(size=(50, 2))], rng.normal(size=50)
    own, source = (
        Offer(1, None, np.linalg.lstsq(x[s], y[s])[0], packed(x[s].T @ x[s]))
        for s in (slice(10), slice(10, 50))
    )
    # The source's 40 rows are to count as twice the target's 10.
    root = np.sqrt(np.r_[np.ones(10), np.full(40, 0.5)])
    assert_allclose(
        own.drawn([source], np.ones(1), 2).values, np.linalg.lstsq(x * root[:, None], y * root)[0]
    )


def test_a_shortlist_keeps_the_sources_that_are_alike():
    hostile = ["Sim2", "Sim5", "Sim9"]
    whole = gs.datasets.make_housing_panel(12, 40, 30, hostile=hostile)
    panel = gs.Panel(whole.frame, "price", shapes=whole.shapes).select(start="2023-01")
    weights = gs.backtest(panel, methods=["gtlmma-mle"], targets="Sim1", last=1).weights
    assert len(weights) == 12 and set(weights["candidate"][weights["weight"] == 0]) == set(hostile)
