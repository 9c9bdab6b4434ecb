"""The guard against a forecast far outside its region's past, on simulated series."""

import numpy as np
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.evaluation.precedent import find_past_range, is_far_outside
from gtlmma_spatial.report.page import render
from tests.support import rebuilt


@pytest.mark.parametrize(
    ("percent", "is_far"), [(-33, True), (-32, False), (59, False), (61, True)]
)
def test_far_is_beyond_the_range_by_its_own_width(percent, is_far):
    assert is_far_outside(percent, np.log(0.9), np.log(1.2), years=1, past_years=9) == is_far


@pytest.mark.parametrize(
    ("years", "past_years", "limit"), [(0.25, 9, 10.5), (1, 2, 10.5), (1, 1.9, 22.1), (5, 9, 64.9)]
)
def test_a_flat_or_short_past_leaves_room_for_ordinary_growth(years, past_years, limit):
    assert not is_far_outside(limit - 0.1, 0, 0, years, past_years)
    assert is_far_outside(limit + 0.1, 0, 0, years, past_years)


@pytest.mark.parametrize(("n_moves", "lowest"), [(8, 0), (7, -0.99)])
def test_one_jump_is_no_precedent(n_moves, lowest):
    moves = np.r_[np.full(n_moves - 1, 0.01), -1]
    assert find_past_range(moves, 2) == pytest.approx((lowest, 0.02))


def test_a_short_past_is_extended_at_its_own_pace():
    assert find_past_range(np.array([0.01, 0.03]), 12) == pytest.approx((0, 0.24))


@pytest.mark.parametrize("recipe", ["standard", "plain"])
@pytest.mark.parametrize("factor", [1, 0.8])
def test_a_runaway_is_noted_and_headlined_under_either_recipe(recipe, factor):
    panel = gs.datasets.make_housing_panel(2, 10, 48)
    frame = panel.frame
    is_stepped = (frame["city"] == "Sim1") & (frame["date"] == frame["date"].max())
    panel = rebuilt(panel, frame.assign(price=frame["price"] * np.where(is_stepped, factor, 1)))
    # This rule repeats the last growth, so it is sure to run away.
    result = gs.forecast(panel, methods=["drift"], horizon=12, recipe=recipe, outliers="keep")
    flagged = [note.region for note in result.notes if note.kind == "unprecedented"]
    assert flagged == ([] if factor == 1 else ["Sim1"])
    warning = "far outside anything that it has done"
    assert result.summary().count(warning) == len(flagged)
    assert (warning in render(result)) == bool(flagged)
