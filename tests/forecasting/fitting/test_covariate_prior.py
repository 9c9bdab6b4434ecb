"""What the standard recipe makes of covariates, on simulated growth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial._support.text import format_percent
from gtlmma_spatial.forecasting import constants
from tests.support import gappy, rebuilt, seasonal_logs, with_logs


def driven(x, effect=0.002, seed=0):
    """Prices whose growth is `effect` times the covariate of the period before, and noise."""
    rng = np.random.default_rng(seed)
    growth = 0.003 * (rng.normal(size=(len(x), 25)) + rng.normal(size=(len(x), 1)))
    return with_logs(12 + (growth + effect * np.roll(x, 1, axis=0)).cumsum(axis=0), {"x": x})


def slopes(panel):
    found = gs.fit_panel(panel, recipe="standard", model=gs.Linear()).coefficients
    return found["x_z"], found["x_zmean"]


@pytest.mark.parametrize("seed", range(3))
def test_a_national_random_walk_keeps_little_of_the_slope_that_luck_gave_it(seed, monkeypatch):
    walk = np.random.default_rng(seed).normal(size=(72, 1)).cumsum(axis=0)
    panel = gappy(driven(walk, 0, seed + 10), 0.03, late={"01003": 30})
    own, common = slopes(panel)
    monkeypatch.setattr(constants, "NATIONAL_PRIOR_YEARS", 0)
    monkeypatch.setattr(constants, "LOCAL_PRIOR_YEARS", 0)
    _, lucky = slopes(panel)
    assert abs(own) < 1e-9 and 0 < common / lucky < 0.15


def test_a_covariate_of_each_unit_keeps_its_slope_for_the_region_too():
    rng = np.random.default_rng(1)
    x = (rng.normal(size=(240, 25)) + rng.normal(size=(240, 1))) / np.sqrt(2)
    # Scores pass through arcsinh, which raises the slope by about a third.
    assert_allclose(slopes(driven(x)), 0.002 * 4 / 3, rtol=0.2)


def with_future(panel, value):
    frame = panel.frame
    future = frame["date"] > frame["date"].unique()[-7]
    return rebuilt(
        panel, frame.assign(price=frame["price"].mask(future), x=frame["x"].mask(future, value))
    )


def test_a_scenario_of_a_national_series_moves_the_forecast_its_way():
    panel = driven(np.random.default_rng(2).normal(size=(120, 1)), 0.004)
    low, high = (gs.forecast(with_future(panel, x), horizon=6).growth["predicted"] for x in (-1, 1))
    assert (high - low).iloc[0] == pytest.approx(0) and (high - low).iloc[-1] > 0.5


@pytest.mark.parametrize("model", [None, gs.SEM()], ids=["running", "window"])
def test_a_scenario_moves_a_seasonal_forecast_too(model):
    x = np.random.default_rng(3).normal(size=(66, 25))
    panel = with_logs(seasonal_logs(66, noise=0.02)[0] + 0.1 * np.roll(x, 1, axis=0), {"x": x})
    low, high = (gs.forecast(with_future(panel, x), horizon=2, model=model) for x in (-1, 1))
    assert "level-model" in [note.kind for note in low.notes]
    # The true effect is 0.2 in logs.
    gap = np.log(high.predictions["predicted"] / low.predictions["predicted"])
    assert 0.1 < gap[low.predictions["horizon"] == 2].mean() < 0.4


@pytest.mark.parametrize("effect", [0, 0.004])
def test_the_summary_and_the_report_say_what_a_run_without_covariates_shows(effect, tmp_path):
    panel = driven(np.random.default_rng(4).normal(size=(72, 25)), effect)
    result, without = (
        gs.backtest(one, last=24, methods=["gtlmma-mle"])
        for one in (panel, gs.Panel(panel.frame, "price", shapes=panel.shapes))
    )
    errors, bare = (
        result.all_horizons.set_index("method")["rmse_log"],
        without.scores["rmse_log"][0],
    )
    assert errors["no-covariates"] == pytest.approx(bare, rel=0.005)
    assert "no-covariates" not in {*result.horizons["method"], *result.weights["method"]}
    said = (
        f"{format_percent(errors['gtlmma-mle'])}, against "
        f"{format_percent(errors['no-covariates'])} without them"
    )
    assert said in " ".join(str(result.summary()).split())
    gs.write_results(result, tmp_path)
    assert said in (tmp_path / "report.html").read_text()


def test_a_model_that_cannot_drop_its_covariates_says_that_they_are_untested():
    result = gs.backtest(
        driven(np.random.default_rng(4).normal(size=(30, 25))), last=2, model=gs.SEM()
    )
    assert "(x) add is untested" in " ".join(str(result.summary()).split())


def test_a_summer_s_covariate_does_not_push_real_inventory_on_all_winter(data):
    columns = {"id": "id", "region": "region", "lon": "lon", "lat": "lat", "regions": ["GA"]}
    file = data / "panels/realtor_county.csv.gz"
    panel = gs.read_panel(file, y="inventory", x=["median_dom"], **columns)
    scores = gs.forecast(panel, horizon=12).all_horizons.query("horizon == 12")
    errors = scores.set_index("method")["rmse_log"]
    assert errors["gtlmma-mle"] < 1.05 * errors["no-covariates"]
