"""Forecasts of simulated series that have a season, or return to a level."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import gappy, seasonal_logs, with_logs


def logs_of(result, column="predicted"):
    rows = result.predictions[result.predictions["method"] == result.methods[0]]
    return np.log(rows.pivot(index="horizon", columns="id", values=column).to_numpy())


@pytest.mark.parametrize("model", [None, gs.SEM()], ids=["running", "window"])
def test_a_forecast_follows_the_season_and_not_the_last_noise(model):
    logs, truth = seasonal_logs(84)
    result = gs.forecast(with_logs(logs[:60]), horizon=24, model=model)
    # Holding the last value, with the season known, would miss by the noise of 0.1.
    assert np.sqrt(np.mean((logs_of(result) - truth[60:]) ** 2)) < 0.06
    assert "level-model" in [note.kind for note in result.notes]


def test_a_price_has_no_level_model():
    result = gs.forecast(gs.datasets.make_housing_panel(1, 16, 60))
    assert "level-model" not in [note.kind for note in result.notes]


def test_a_unit_returns_to_its_mean_at_the_rate_that_it_did():
    rng, apart = np.random.default_rng(0), np.zeros((144, 100))
    for period in range(1, 144):
        apart[period] = 0.7 * apart[period - 1] + 0.05 * rng.normal(size=100)
    truth = seasonal_logs(150, 100)[1]
    found = logs_of(gs.forecast(with_logs(truth[:144] + apart), horizon=6)) - truth[144:]
    slopes = np.polyfit(apart[-1], found.T, 1)[0]
    assert_allclose(slopes, 0.7 ** np.arange(1, 7), atol=0.15)


def test_nothing_after_an_origin_reaches_its_forecast():
    panel = gappy(with_logs(seasonal_logs(60)[0]), 0.05, late={"01003": 30})
    later = gs.backtest(panel, horizon=6, last=8, methods=["gtlmma-mle"]).predictions
    then = gs.forecast(panel.select(end=panel.periods[-14]), horizon=6).predictions
    both = later.merge(then.query("horizon == 6"), on=["id", "time"])
    assert len(both) > 20
    for column in ("predicted", "upper"):
        assert_allclose(both[f"{column}_x"], both[f"{column}_y"], rtol=1e-8)


def test_intervals_hold_their_level():
    walk = 0.03 * np.random.default_rng(1).normal(size=(240, 1)).cumsum(axis=0)
    panel = with_logs(seasonal_logs(240)[0] + walk)
    scores = gs.backtest(panel, horizon=12, last=180, methods=["gtlmma-mle"]).horizons
    assert scores.query("method == 'gtlmma-mle'")["coverage"].between(0.85, 0.97).all()


@pytest.mark.parametrize("yearly", [-0.02, 0.02])
def test_a_steady_drift_goes_on_its_own_way(yearly):
    logs = seasonal_logs(120, noise=0.01)[0] + yearly * np.arange(120)[:, None] / 12
    ahead = logs_of(gs.forecast(with_logs(logs), horizon=24))
    assert (ahead[23] - ahead[11]).mean() == pytest.approx(yearly, rel=0.15)


def test_a_unit_follows_its_neighbours_if_it_always_has():
    """Each unit's distance from its mean is 0.8 of its neighbours' in the period before."""
    truth = seasonal_logs(121, 100)[1]
    graph = gs.knn_graph(with_logs(truth[:2]).shapes).sparse
    rng, distance = np.random.default_rng(0), np.zeros((120, 100))
    for period in range(1, 120):
        distance[period] = 0.8 * graph @ distance[period - 1] + 0.05 * rng.normal(size=100)
    ahead = logs_of(gs.forecast(with_logs(truth[:120] + distance)))[0] - truth[120]
    assert np.polyfit(graph @ distance[-1], ahead, 1)[0] == pytest.approx(0.8, abs=0.2)
