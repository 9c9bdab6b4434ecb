import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.borrowing.offers import Offers
from gtlmma_spatial.forecasting.standard import StandardRecipe
from tests.support import rebuilt

NAMES = {name: place for place, name in enumerate("abcde")}


def test_a_target_comes_first_then_everyone_with_estimates():
    assert Offers(NAMES, {0: 10, 2: 30, 3: 40}).list_candidates("c").tolist() == [2, 0, 3]


def test_a_table_is_made_once_for_all_targets():
    sources, asked = Offers(NAMES, {0: 10, 2: 30}), []
    sources.tabulate("twice", lambda source: asked.append(source) or 2 * source)
    assert sources.tabulate("twice", asked.append).tolist() == [20, 60] and asked == [10, 30]


@pytest.mark.parametrize("young", [False, True])
def test_a_target_loses_nothing_by_what_is_left_out_of_the_sources(young, monkeypatch):
    panel = gs.datasets.make_housing_panel(3, 12, 84)
    if young:
        panel = rebuilt(panel, panel.frame.query("city != 'Sim1' or date > '2023-06'"))
    light = gs.forecast(panel, horizon=3, jobs=1).predictions
    monkeypatch.setattr(StandardRecipe, "lighten", lambda self, sources: sources)
    pd.testing.assert_frame_equal(light, gs.forecast(panel, horizon=3, jobs=1).predictions)
