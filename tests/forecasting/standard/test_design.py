import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.forecasting.standard.support import design_of
from tests.support import gappy, rebuilt


@pytest.mark.parametrize(("layer", "period", "living"), [(0, 9, slice(1, 9)), (1, 22, slice(9))])
def test_each_term_is_what_its_name_says(layer, period, living):
    panel = gappy(gs.datasets.make_housing_panel(1, 9, 24), 0, late={"01001": 12})
    design, slow = (
        design_of(panel, [9, 22], per_year=4, for_seasons=True),
        np.random.default_rng(0).normal(size=(2, 4, 10)),
    )
    history = design.history
    found = dict(
        zip(history.terms.names, design.terms(design.window, slow)[layer, :, living], strict=False)
    )
    window = history.series[period : period - 8 : -1, living]
    w = gs.knn_graph(panel.shapes[living]).sparse
    assert_allclose(found["price_lag8"], window[7])
    assert_allclose(found["price_near2"], w @ window[1])
    assert_allclose(found["price_near_rest"], w @ window[3:].mean(axis=0))
    assert_allclose(found["price_mean1"], window[0].mean())
    assert_allclose(found["price_season1"], slow[layer, 2, living])


def test_a_stale_units_level_moves_on_with_its_region():
    whole = gs.datasets.make_housing_panel(1, 9, 24)
    logs = np.arange(9) + np.random.default_rng(0).normal(0, 0.02, (24, 1)).cumsum(axis=0)
    prices = np.exp(logs)
    prices[-1:, 0] = prices[-3:, 1] = np.nan
    panel = rebuilt(whole, whole.frame.assign(price=prices.ravel()))
    assert_allclose(np.log(design_of(panel, [23]).latest[0]), logs[-1], atol=1e-10)


def test_the_season_is_that_of_the_period_predicted():
    whole = gs.datasets.make_housing_panel(1, 9, 96)
    june = whole.frame["date"].dt.month == 6
    logs = (0.05 * june).groupby(whole.frame["zipcode"]).cumsum()
    design = design_of(
        rebuilt(whole, whole.frame.assign(price=np.exp(logs))), [95], 12, for_seasons=True
    )
    assert whole.periods[95] == "2023-12-31"
    assert design.slow[0, :, 1:3, 0].argmax(axis=0).tolist() == [5, 6]  # June, and its lag
