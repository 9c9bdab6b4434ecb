"""--region auto, and the units that have no region. All prices are simulated."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs


def table(n, **columns):
    rows = pd.DataFrame({"id": [f"u{i:03}" for i in range(n)], **columns})
    rows = rows.merge(pd.DataFrame({"date": pd.date_range("2022", periods=8, freq="MS")}), "cross")
    return rows.assign(price=np.random.default_rng(0).normal(100, 1, len(rows)))


def sizes(panel):
    return panel.frame.groupby(panel.region)[panel.id].nunique().to_dict()


def said(panel):
    return " ".join(note.message for note in panel.notes)


def test_the_metro_comes_first_unless_it_does_not_split_the_units():
    states = ["OH"] * 6 + ["TX"] * 6
    assert sizes(gs.read_panel(table(12, state=states, metro=list("AB") * 6), region="auto")) == {
        "A": 6,
        "B": 6,
    }
    for metro in ("A", list("ABCDEFGHIJKL")):
        panel = gs.read_panel(table(12, state=states, metro=metro), region="auto")
        assert sizes(panel) == {"OH": 6, "TX": 6} and "from the column 'state'" in said(panel)


def test_a_small_region_joins_its_nearest():
    rows = table(
        15,
        zone=list("AAAAAABBBBBBBCC"),
        lon=[0] * 6 + [9] * 7 + [7] * 2,
        lat=np.arange(15) / 9 + 40,
    )
    panel = gs.read_panel(rows, region="auto")
    assert sizes(panel) == {"A": 6, "B + C": 9} and "1 small one to the nearest: C" in said(panel)
    assert sizes(gs.read_panel(rows, region="auto", regions="b + c")) == {"B + C": 9}


def test_a_unit_without_a_city_goes_with_its_nearest():
    rows = table(13, city=[*"AAAAAABBBBBB", None], lon=[0] * 6 + [9] * 6 + [8], lat=40)
    assert sizes(gs.read_panel(rows, region="auto")) == {"A": 6, "B": 7}


def test_a_remote_region_stays_alone():
    rows = table(14, zone=list("AAAAAABBBBBBCC"), lon=[0] * 6 + [9] * 6 + [70] * 2, lat=40)
    assert sizes(gs.read_panel(rows, region="auto")) == {"A": 6, "B": 6, "C": 2}


def test_regions_come_from_names_or_else_from_places():
    names = [f"{town}ton, {state}" for state in ("oh", "tx") for town in "abcdef"]
    assert sizes(gs.read_panel(table(12, name=names), region="auto")) == {"OH": 6, "TX": 6}
    panel = gs.read_panel(table(14, lon=[1, 50] * 7, lat=np.arange(14) / 9 + 40), region="auto")
    assert sizes(panel) == {"Around u006": 7, "Around u007": 7}
    assert "no way to split" in said(gs.read_panel(table(14), region="auto"))


def test_small_regions_without_places_stay_together():
    panel = gs.read_panel(table(19, zone=list("A" * 7 + "B" * 6 + "CCDDDE")), region="auto")
    assert sizes(panel) == {"A": 7, "B": 6, "D + C + E": 6}


@pytest.mark.parametrize("more", [{}, {"city": "All"}])
def test_one_region_stays_one_and_is_told_what_would_split_it(more):
    panel = gs.read_panel(table(12, state=["OH", "TX"] * 6, **more))
    assert len(panel.regions) == 1 and "--region state or --region auto" in said(panel)


def test_units_without_a_metro_are_forecast_and_move_no_fixed_number():
    rows = table(15, metro=["A"] * 6 + ["B"] * 6 + [None] * 3, state="OH")
    panel, without = (gs.read_panel(some, region="metro") for some in (rows, rows.dropna()))
    assert sizes(panel) == {"A": 6, "B": 6, "Rest of OH": 3}
    assert gs.forecast(panel).predictions["id"].nunique() == 15
    ours, theirs = (gs.backtest(p, model=gs.Linear(), lags=1, window=3) for p in (panel, without))
    pd.testing.assert_frame_equal(ours.predictions, theirs.predictions, check_exact=True)
    assert "Left out 3 units with no 'metro'" in said(ours)
    assert len(gs.read_panel(rows, region="metro", regions=["Rest of OH"]).frame) == 24
