"""Shares, counts, indices and seasons. The files in cases/ are invented, and the rest simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import with_logs

CASES = Path(__file__).with_name("cases")


def forecast_case(name, **options):
    return gs.forecast(gs.read_panel(CASES / f"{name}.csv", region="auto", **options), horizon=12)


def notes_of(result, kind):
    return [note for note in result.notes if note.kind == kind]


def test_a_count_that_is_always_zero_is_forecast_at_zero():
    rows = forecast_case("counts-mostly-zero", y="permits").predictions
    totals = rows.groupby("id")["predicted"].sum()
    assert totals["78701"] == 0 and (totals.drop("78701") > 1).all()


@pytest.mark.parametrize(
    ("name", "scale", "ceiling"), [("rate", 1, 1), ("occupancy", 100, 100), ("index", 100, None)]
)
def test_a_share_stays_under_its_ceiling(name, scale, ceiling):
    table = pd.read_csv(CASES / "share-above-one.csv")
    table[name] = scale * table.pop("occupancy")
    result = gs.forecast(gs.read_panel(table, y=name, region="auto"), horizon=12)
    highest = result.predictions[["predicted", "upper"]].max()
    assert (highest == ceiling).all() if ceiling else (highest > scale).all()
    assert bool(notes_of(result, "ceiling")) == bool(ceiling)


def test_a_few_negative_values_count_as_missing():
    result = forecast_case("zillow-index-negative")
    assert result.predictions["id"].nunique() == 8
    assert result.predictions["time"].min() == pd.Timestamp("2024-11-30")
    assert [note.ids for note in notes_of(result, "negative")] == [("Lima, OH",)]


@pytest.mark.parametrize(("n_negative", "refused"), [(10, False), (11, True)])
def test_more_than_one_negative_value_in_twenty_is_refused(n_negative, refused):
    panel = gs.datasets.make_housing_panel(1, 10, 20)
    prices = panel.frame["price"].to_numpy().copy()
    prices[np.arange(n_negative) * 7] *= -1
    panel = gs.Panel(panel.frame.assign(price=prices), "price", shapes=panel.shapes)
    if refused:
        with pytest.raises(gs.InputError, match="needs a positive 'price'"):
            gs.forecast(panel)
    else:
        assert notes_of(gs.forecast(panel), "negative")


def test_a_holiday_trough_is_not_carried_forward():
    rows = forecast_case("zillow-weekly-holiday").predictions
    row = rows[(rows["id"] == "Akron, OH") & (rows["time"] == "2025-01-25")].iloc[0]
    assert row["predicted"] == pytest.approx(239, rel=0.15) and row["lower"] < 239 < row["upper"]


def forecast_after_sunday(sunday_share, seed):
    """Forecast simulated daily counts of about 100, with that share of them on Sundays."""
    days = pd.date_range(end="2024-06-30", periods=140)  # a Sunday
    means = np.outer(np.where(days.day_of_week == 6, sunday_share, 1), np.full(6, 100))
    counts = np.random.default_rng(seed).poisson(means)
    frame = pd.DataFrame({"date": days.repeat(6), "zipcode": [*"abcdef"] * 140, "city": "A"})
    rows = gs.forecast(gs.Panel(frame.assign(n=counts.ravel()), "n"), horizon=8).predictions
    return rows.groupby("horizon")[["lower", "predicted", "upper"]].mean()


def test_daily_counts_that_end_on_the_closing_day_open_again():
    by_day = forecast_after_sunday(0, seed=0)["predicted"]
    assert_allclose(by_day.drop(7), 100, rtol=0.15)
    assert by_day[7] < 10


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_after_a_nearly_closed_day_the_range_holds_the_usual_count(seed):
    by_day = forecast_after_sunday(0.05, seed)
    open_days = by_day.drop(7)
    assert (open_days["lower"] < 100).all() and (open_days["upper"] > 100).all()
    assert by_day.at[7, "predicted"] < 10


@pytest.mark.xfail(strict=True, reason="The noise of a small count is carried into the next days.")
def test_after_a_nearly_closed_day_the_forecast_is_the_usual_count():
    for seed in [0, 3, 4]:
        assert_allclose(forecast_after_sunday(0.05, seed)["predicted"].drop(7), 100, rtol=0.15)


def test_a_prices_season_lasts_through_the_year():
    """Prices rise in spring and fall in autumn, under shocks that the whole region shares."""
    season = 0.004 * np.tile([0, 0, 1, 1, 1, 0, 0, 0, -1, -1, -1, 0], 11)
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 0.001, (120, 12)) + rng.normal(0, 0.001, (120, 1))
    growth = gs.forecast(with_logs((season[:120, None] + noise).cumsum(axis=0)), horizon=12).growth
    monthly = np.diff(np.log1p(growth["predicted"] / 100))
    assert np.polyfit(season[126:], monthly[5:], 1)[0] == pytest.approx(1, abs=0.3)
