"""The stock sources, and the age of a source."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import gtlmma_spatial as gs
from gtlmma_spatial.data.stock import FOLDER
from tests.support import rebuilt


@pytest.fixture(scope="module")
def panel():
    whole = gs.datasets.make_housing_panel(1, 12, 9)
    return gs.Panel(whole.frame, "price", shapes=whole.shapes)


def lenders(result):
    return set(result.weights["candidate"]) - {"Sim1"}


def test_they_are_small_and_credited():
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 300_000
    assert all(one.details["stock"]["credit"] for one in gs.datasets.stock_sources())


def test_they_serve_any_response_and_the_word_stands_for_them(panel):
    renamed = gs.Panel(panel.frame.rename(columns={"price": "Miete"}), "Miete", shapes=panel.shapes)
    ours, theirs = (
        gs.forecast(panel, sources=gs.datasets.stock_sources()),
        gs.forecast(renamed, sources="stock"),
    )
    assert_frame_equal(ours.predictions, theirs.predictions)
    assert ours.weights["weight"][0] < 0.9 and len(lenders(ours)) == 10


def test_only_those_of_the_panels_frequency_are_offered():
    whole = gs.datasets.make_housing_panel(1, 8, 48)
    quarterly, yearly = (
        gs.forecast(
            rebuilt(whole, whole.frame[whole.frame["date"].dt.month % step == 0]), sources="stock"
        )
        for step in (3, 12)
    )
    assert len(lenders(quarterly)) == 5 and "is quarterly" not in str(quarterly.notes)
    assert not lenders(yearly) and "No stock source is yearly" in str(yearly.notes)


@pytest.mark.parametrize("x_lag", [None, 2])
def test_they_serve_beside_covariates(x_lag):
    result = gs.forecast(gs.datasets.make_housing_panel(1, 12, 9), sources="stock", x_lag=x_lag)
    assert result.panel.x and result.weights["weight"][0] < 0.9
    assert np.isfinite(result.predictions["upper"]).all()


@pytest.mark.parametrize(
    ("options", "remedy"), [({"lags": 1}, "--lags"), ({"model": gs.Linear()}, "--model")]
)
def test_other_recipes_and_models_are_refused_with_the_remedy(panel, options, remedy):
    with pytest.raises(gs.InputError, match=f"Leave out {remedy}"):
        gs.forecast(panel, sources="stock", **options)


def test_a_cross_section_refuses_them():
    with pytest.raises(gs.InputError, match="fitted for forecasting"):
        gs.transfer(gs.datasets.make_housing_panel(1, 30, 1), sources=["stock"])


def test_a_backtest_never_sees_their_future_and_a_lone_region_is_offered_them(panel):
    early = rebuilt(panel, panel.frame.assign(date=panel.frame["date"] - pd.DateOffset(years=9)))
    assert not lenders(gs.backtest(early, sources="stock", methods=["gtlmma-mle"]))
    assert "untested" in str(gs.forecast(early, sources="stock").summary())
    assert "--source stock" in str(gs.forecast(panel).notes)


@pytest.mark.parametrize(("months", "old"), [(36, False), (37, True)])
def test_a_source_over_three_years_behind_draws_a_note(months, old):
    whole = gs.datasets.make_housing_panel(2, 8, 60)
    file = gs.fit_panel(whole.select(end=whole.periods[-1 - months]), "Sim2", recipe="standard")
    notes = gs.forecast(whole.select(["Sim1"], start="2023-06"), sources=[file]).notes
    assert [(n.region, n.periods) for n in notes if n.kind == "old-source"] == [
        ("Sim2", ("2024-01-31",))
    ] * old
