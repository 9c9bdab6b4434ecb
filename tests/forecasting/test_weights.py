"""Weights and paths, against dense formulas applied to `fit_panel`'s estimates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import gtlmma_spatial as gs

SHORT = {"lags": 1, "window": 3}


@pytest.fixture(scope="module")
def panel():
    panel = gs.datasets.make_housing_panel(3, 20, 10, hostile=["Sim3"], seed=2)
    return gs.Panel(panel.frame, "price", shapes=panel.shapes)


def prices(panel):
    return panel.frame.query("city == 'Sim1'").pivot_table("price", "date", "zipcode").to_numpy()


def candidates(panel, origin, lag, **options):
    """Each region's prediction for Sim1, one column each, from its estimates at `origin`."""
    w = gs.knn_graph(panel.shapes.query("region == 'Sim1'")).sparse.toarray()
    known, columns = panel.select(end=panel.periods[origin]), []
    for name in panel.regions:
        intercept, slope, rho = gs.fit_panel(known, name, **SHORT, **options).params
        columns.append(np.linalg.solve(np.eye(len(w)) - rho * w, intercept + slope * lag))
    return np.transpose(columns)


def tracked_by_hand(errors):
    gram = errors.T @ errors / np.sum(errors**2)
    simplex = {"type": "eq", "fun": lambda w: w.sum() - 1}
    options = {"bounds": [(0, 1)] * 3, "constraints": simplex, "tol": 1e-14}
    return minimize(lambda w: w @ gram @ w, np.ones(3) / 3, **options).x


def test_tracked_weights_minimise_past_errors(panel):
    growth = np.diff(np.log(prices(panel)), axis=0, prepend=np.nan)
    errors = [growth[t + 1, :, None] - candidates(panel, t, growth[t]) for t in range(4, 9)]
    result = gs.forecast(panel, methods=["tracked"], targets=["Sim1"], **SHORT)
    assert_allclose(result.weights["weight"], tracked_by_hand(np.vstack(errors)), atol=1e-5)


def test_a_source_without_a_record_leaves_the_others_records_alone(panel):
    options = {"methods": ["tracked"], "targets": ["Sim1"], **SHORT}
    pair, file = panel.select(["Sim1", "Sim2"]), gs.fit_panel(panel, "Sim3", **SHORT)
    with pytest.warns(gs.GTLMMAWarning, match="tracked gives no weight to Sim3"):
        found = gs.forecast(pair, sources=[file], **options).weights["weight"]
    assert_allclose(found, [*gs.forecast(pair, **options).weights["weight"], 0])


def test_a_short_record_does_not_shorten_the_others(panel):
    growth = np.diff(np.log(prices(panel)), axis=0, prepend=np.nan)
    errors = [growth[t + 1, :, None] - candidates(panel, t, growth[t]) for t in range(4, 9)]
    for earlier in errors[:-1]:
        earlier[:, 2] = earlier[:, 0]
    file = gs.fit_panel(panel.select(end=panel.periods[8]), "Sim3", **SHORT)
    result = gs.forecast(
        panel.select(["Sim1", "Sim2"]), methods=["tracked"], targets="Sim1", sources=[file], **SHORT
    )
    assert_allclose(result.weights["weight"], tracked_by_hand(np.vstack(errors)), atol=1e-5)


@pytest.mark.parametrize("method", ["equal", "gtlmma-mle"])
def test_each_step_ahead_averages_every_candidates_own_multiplier(panel, method):
    result = gs.forecast(panel, horizon=3, methods=[method], targets=["Sim1"], **SHORT)
    weights, logs = result.weights["weight"].to_numpy()[:3], list(np.log(prices(panel)))
    assert weights[1:].sum() > 0.1
    for _ in range(3):
        logs.append(logs[-1] + candidates(panel, 9, logs[-1] - logs[-2]) @ weights)
    assert_allclose(result.predictions["predicted"], np.exp(logs[-3:]).ravel(), rtol=1e-9)


def test_zscore_lags_are_on_the_responses_scale(panel):
    y, options = prices(panel), {"transform": "zscore"}
    centre, spread = y[-3:].mean(), y[-3:].std(ddof=1)
    path = [(y[-1] - centre) / spread]
    for _ in range(2):
        path.append(candidates(panel, 9, path[-1], **options).mean(axis=1))
    result = gs.forecast(panel, horizon=2, methods=["equal"], targets="Sim1", **SHORT, **options)
    assert_allclose(
        result.predictions["predicted"], centre + spread * np.ravel(path[1:]), rtol=1e-9
    )


def test_ols_has_no_spatial_term(panel):
    growth = np.diff(np.log(prices(panel)), axis=0)
    line = np.polyfit(growth[-4:-1].ravel(), growth[-3:].ravel(), 1)
    result = gs.forecast(panel, methods=["ols"], targets=["Sim1"], **SHORT)
    expected = prices(panel)[-1] * np.exp(np.polyval(line, growth[-1]))
    assert_allclose(result.predictions["predicted"], expected, rtol=1e-9)


def test_tracked_weights_forget_what_is_over_24_periods_old():
    panel = gs.datasets.make_housing_panel(3, 12, 36)
    options = {"methods": ["tracked"], "targets": "Sim1", **SHORT}
    whole, enough, less = (
        gs.forecast(panel.select(start=panel.periods[cut]), **options).weights["weight"]
        for cut in (0, 7, 8)
    )
    assert_allclose(whole, enough)
    assert not np.allclose(whole, less)
