"""Any regular step is recognised and forecast; mixed ones are named."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.dates.periods import Calendar, is_frequency
from tests.support import cells

SHAPES = cells(16)


def panel(north, south=None, **options):
    rng, parts = np.random.default_rng(0), []
    for number, unit in enumerate(SHAPES.index):
        dates = north if number < 8 or south is None else south
        price = 100 * np.exp(rng.normal(0.01, 0.01, len(dates)).cumsum())
        city = "North" if number < 8 else "South"
        parts.append(pd.DataFrame({"zipcode": unit, "city": city, "date": dates, "price": price}))
    return gs.Panel(pd.concat(parts, ignore_index=True), "price", **{"shapes": SHAPES, **options})


def dates(step, periods=16, start="1900-01-01"):
    return pd.date_range(start, periods=periods, freq=step)


def said(found, kind):
    return " ".join(note.message for note in found.notes if note.kind == kind)


@pytest.mark.parametrize(
    ("step", "frequency", "per_year"),
    [
        ("D", "daily", 365),
        ("B", "every weekday", 261),
        ("W-SUN", "weekly", 52),
        ("2W", "every 2 weeks", 26),
        ("4W", "every 4 weeks", 13),
        ("10D", "every 10 days", 36.5),
        ("2ME", "every 2 months", 6),
        ("6MS", "half-yearly", 2),
        ("5YS", "every 5 years", 0.2),
    ],
)
def test_any_regular_step_is_forecast(step, frequency, per_year):
    every = dates(step, 18)
    found = panel(every[:16])
    assert (found.frequency, found.notes) == (frequency, ()) and is_frequency(frequency)
    assert found.calendar.per_year == pytest.approx(per_year, rel=0.01)
    assert found.calendar.find_period(f"{every[17]:%Y-%m-%d}") == 17
    rows = gs.forecast(found, lags=1, window=2, horizon=2, targets=["North"]).predictions
    assert sorted(set(rows["time"])) == list(every[16:]) and rows["predicted"].notna().all()


@pytest.mark.parametrize("step", ["BME", "WOM-1MON"])
def test_a_wandering_day_of_the_month_is_still_monthly(step):
    assert (panel(dates(step)).frequency, len(panel(dates(step)).periods)) == ("monthly", 16)


def test_weeks_are_selected_by_the_day():
    weekly = panel(dates("W-MON", start="2023-01-02"))
    assert weekly.select(start="2023-01-09", end="2023-W04").periods[::2] == (
        "2023-01-09",
        "2023-01-23",
    )
    assert (
        gs.cross_section(weekly, "North", period="2023-01-09").timing["last_period"] == "2023-01-09"
    )
    with pytest.raises(gs.InputError, match="matches 5 periods"):
        gs.cross_section(weekly, "North", period="2023-01")


@pytest.mark.parametrize(
    ("start", "end", "frequency"),
    [("QS", "QE", "quarterly"), ("YS", "YE", "yearly"), ("W-MON", "W-SUN", "weekly")],
)
def test_periods_dated_by_start_and_by_end_are_the_same(start, end, frequency):
    found = panel(dates(start), dates(end))
    assert (found.frequency, len(found.periods), found.frame["date"].nunique()) == (
        frequency,
        16,
        16,
    )
    assert f"{dates(end)[0]:%Y-%m-%d} (South)" in said(found, "mixed-dating")


def test_a_week_moved_by_a_holiday_keeps_its_place():
    days = dates("W-THU") - pd.to_timedelta((np.arange(16) == 5).astype(int), "D")
    assert panel(days).periods == tuple(dates("W-THU").strftime("%Y-%m-%d"))


def test_mixed_steps_are_named():
    mixed = panel(dates("ME", 24), dates("QE", 8))
    assert "South is quarterly in a monthly panel" in said(mixed, "mixed-steps")
    assert mixed.select(["South"]).frequency == "quarterly"
    later = panel(dates("YS", 5).append(dates("MS", 12, "1904-02-01")))
    assert "yearly from 1900-01-01 to 1904-01-01" in said(later, "missing-periods")


def test_dates_that_follow_no_step_are_taken_by_month():
    days = pd.Timestamp("2023-01-01") + pd.to_timedelta([0, 3, 4, 19, 40, 47, 70], "D")
    found = panel(days, shapes=None)
    assert found.frequency == "monthly" and "dated 2023-01-01, 2023-01-04" in said(
        found, "repeated"
    )


@pytest.mark.parametrize(
    ("step", "name", "duration"),
    [
        ("YS", "2023", "2 years"),
        ("QS", "Q1 2023", "2 quarters"),
        ("MS", "Jan 2023", "2 months"),
        ("7D", "1 Jan 2023", "2 weeks"),
        ("14D", "1 Jan 2023", "2 periods"),
    ],
)
def test_periods_are_named_as_people_name_them(step, name, duration):
    dates = pd.Series(pd.date_range("2023-01-01", periods=6, freq=step))
    calendar = Calendar.infer(dates)
    assert (calendar.name_period(dates[0]), calendar.format_duration(2)) == (name, duration)
    assert list(calendar.list_dates(range(6))) == list(dates)
