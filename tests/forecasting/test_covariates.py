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
