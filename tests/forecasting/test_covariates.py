"""Covariates at prediction: their scale, and which of their values are used."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import rebuilt

PAPER = {"transform": "zscore", "lags": 0, "window": 1}


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(3, 25, 14)


def test_a_covariate_that_was_constant_in_training_moves_no_zscore_prediction(panel):
    pair = panel.select(start="2023-11")
    frame, home = pair.frame, pair.frame["city"] == "Sim1"
    absent = frame.assign(inventory=frame["inventory"].mask(home, 0))
    late = frame.assign(inventory=frame["inventory"].mask(home & (frame["date"] < "2023-12"), 0))
    expected, found = (
        gs.backtest(rebuilt(pair, rows), methods=["equal"], targets=["Sim1"], **PAPER)
        for rows in (absent, late)
    )
    assert_allclose(found.predictions["predicted"], expected.predictions["predicted"])
    assert "constant-covariate" in [note.kind for note in found.notes]


def test_nor_does_it_move_a_transfer(panel):
    frame = panel.select(start="2023-12").frame
    frame.loc[frame["city"] == "Sim1", "inventory"] = 0.0
    new = frame["zipcode"] == "01003"
    frame.loc[new, "price"] = np.nan
    expected, found = (
        gs.transfer(rebuilt(panel, rows), transform="zscore", targets=["Sim1"])
        for rows in (frame, frame.assign(inventory=frame["inventory"].mask(new, 5e4)))
    )
    assert found.weights["weight"].iloc[0] < 1
    assert_allclose(found.predictions["predicted"], expected.predictions["predicted"])


def test_a_month_of_zeros_in_real_metros(data):
    x = ["inventory", "median_dom", "homes_sold", "Total Population", "pending_sales"]
    files = data / "metro_panel.csv", data / "zcta2020_metros.zip"
    panel = gs.read_panel(*files, x=x, regions=["SD", "LA", "SF"])
    frame = panel.frame
    frame.loc[(frame["city"] == "SD") & (frame["date"] == panel.periods[0]), x[3]] = 0
    result = gs.backtest(rebuilt(panel, frame), methods=["gtlmma-mle"], **PAPER)
    assert result.scores["mspe"].max() < 1.3


@pytest.fixture(scope="module")
def scenario(panel):
    """One region whose last three months have covariates and no price."""
    frame = panel.select(["Sim1"]).frame
    frame["price"] = frame["price"].where(frame["date"] < "2023-10")
    return gs.Panel(frame, "price", ["inventory"], shapes=panel.shapes)


@pytest.mark.parametrize("x_lag", [0, 1, 2])
def test_a_forecast_uses_the_future_covariates_given(scenario, x_lag):
    options = {"lags": 1, "window": 4, "x_lag": x_lag}
    intercept, effect, slope, rho = gs.fit_panel(scenario, **options).params
    y, x = (
        scenario.frame.pivot_table(v, "date", "zipcode").to_numpy() for v in ("price", "inventory")
    )
    system, logs = np.eye(25) - rho * gs.knn_graph(scenario.shapes).sparse, list(np.log(y))
    for period in (11, 12, 13):
        signal = intercept + effect * x[period - x_lag] + slope * (logs[-1] - logs[-2])
        logs.append(logs[-1] + np.linalg.solve(system, signal))
    result = gs.forecast(scenario, horizon=3, **options)
    assert_allclose(result.predictions["predicted"], np.exp(logs[-3:]).ravel(), rtol=1e-9)
    kinds = [note.kind for note in result.notes]
    assert ("scenario" in kinds) == (x_lag > 0) and "carried-forward" not in kinds


@pytest.mark.parametrize("x_lag", [0, 1])
def test_a_unit_without_a_future_row_is_named(scenario, x_lag):
    frame = scenario.frame
    gappy = frame[(frame["zipcode"] != "01004") | (frame["date"] != "2023-11-30")]
    result = gs.forecast(rebuilt(scenario, gappy), horizon=3, lags=1, window=4, x_lag=x_lag)
    assert [note.ids for note in result.notes if note.kind == "carried-forward"] == [("01004",)]
    assert len(result.predictions) == 75
