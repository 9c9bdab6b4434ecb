"""What a forecast's headlines warn of, on simulated panels."""

from dataclasses import replace

import numpy as np
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.report.page import render
from gtlmma_spatial.summaries.cautions import find_noisy_units
from gtlmma_spatial.summaries.reading import RunReader
from tests.support import rebuilt


@pytest.fixture(scope="module")
def forecast():
    return gs.forecast(gs.datasets.make_housing_panel(2, 10, 24))


@pytest.mark.parametrize(
    ("kind", "period", "n_units", "is_told"),
    [
        ("shock", -1, 0, True),
        ("shock", -2, 0, True),
        ("shock", -3, 0, False),
        ("outlier", -1, 6, True),
        ("outlier", -1, 5, False),
        ("level-break", -2, 10, True),
        ("filled", -1, 10, False),
    ],
)
def test_a_late_jump_of_a_whole_region_is_in_its_headline(forecast, kind, period, n_units, is_told):
    ids = tuple(forecast.panel.grid("Sim1")[0][:n_units])
    note = gs.Note(kind, "It jumped.", "Sim1", (forecast.panel.periods[period],), ids)
    result = replace(forecast, notes=(note,))
    assert result.summary().count("Its values jumped in") == is_told
    assert ("Its values jumped in" in render(result)) == is_told


def test_a_region_without_a_line_of_its_own_is_still_named():
    result = gs.forecast(gs.datasets.make_housing_panel(9, 7, 8))
    middle = result.growth.sort_values("predicted")["target"].iloc[4]
    note = gs.Note("shock", "It jumped.", middle, result.panel.periods[-1:])
    assert f"before relying on {middle}" in replace(result, notes=(note,)).summary()


def set_prices(forecast, prices):
    return replace(
        forecast, panel=rebuilt(forecast.panel, forecast.panel.frame.assign(price=prices))
    )


def test_a_median_of_two_sales_is_not_the_highest(forecast):
    frame = forecast.panel.frame
    is_cheap_sale = (frame["zipcode"] == "01001") & (frame["date"] == frame["date"].max())
    result = set_prices(forecast, frame["price"].mask(is_cheap_sale, frame["price"] / 1.49))
    assert RunReader(result).compute_unit_changes().idxmax() == "01001"
    assert "Highest: 0" in result.summary() and "Highest: 01001" not in result.summary()
    assert "Too noisy to rank: 1 unit of 20." in result.summary()


@pytest.mark.parametrize(("swing", "noisy"), [(0.101, ["01001"]), (0.099, [])])
def test_noise_is_a_swing_of_ten_points_that_others_do_not_share(forecast, swing, noisy):
    frame = forecast.panel.frame
    is_latest = (frame["zipcode"] == "01001") & (frame["date"] == frame["date"].max())
    season = frame["date"].dt.month % 2
    result = set_prices(forecast, np.exp(season + swing * is_latest))
    assert list(find_noisy_units(RunReader(result))) == noisy


def test_no_unit_is_named_if_all_are_noisy(forecast):
    prices = forecast.panel.frame["price"]
    result = set_prices(forecast, prices * np.random.default_rng(0).lognormal(0, 0.2, len(prices)))
    assert "too noisy to rank" in result.summary() and "Highest" not in result.summary()
