import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.standard.history import FilledHistory
from gtlmma_spatial.forecasting.standard.layers import Layers
from gtlmma_spatial.forecasting.standard.settings import Parts, Spans
from gtlmma_spatial.forecasting.standard.terms import Terms
from gtlmma_spatial.spatial import GraphSpec
from tests.forecasting.standard.support import learner
from tests.support import gappy, rebuilt


@pytest.mark.parametrize(("layer", "period", "living"), [(0, 9, slice(1, 9)), (1, 22, slice(9))])
def test_each_term_is_what_its_name_says(layer, period, living):
    panel = gappy(gs.datasets.make_housing_panel(1, 9, 24), 0, late={"01001": 12})
    terms = Terms("price", ["a"], Spans(4, Parts()))
    history = FilledHistory(panel, "Sim1", GraphSpec(), [gs.SAR()], terms)
    layers, slow = (
        Layers(history, np.array([9, 22])),
        np.random.default_rng(0).normal(size=(2, 4, 10)),
    )
    found = dict(zip(terms.names, layers.terms(layers.window, slow)[layer, :, living], strict=True))
    window = history.series[period : period - 8 : -1, living]
    w = gs.knn_graph(panel.shapes[living]).sparse
    assert_allclose(found["price_lag8"], window[7])
    assert_allclose(found["price_near2"], w @ window[1])
    assert_allclose(found["price_near_rest"], w @ window[3:].mean(axis=0))
    assert_allclose(found["price_mean1"], window[0].mean())
    assert_allclose(found["a_z"], slow[layer, 3, living])


def test_a_stale_units_level_moves_on_with_its_region():
    whole = gs.datasets.make_housing_panel(1, 9, 24)
    logs = np.arange(9) + np.random.default_rng(0).normal(0, 0.02, (24, 1)).cumsum(axis=0)
    prices = np.exp(logs)
    prices[-1:, 0] = prices[-3:, 1] = np.nan
    panel = rebuilt(whole, whole.frame.assign(price=prices.ravel()))
    history, last = learner(panel, gs.SAR()).history, np.array([23])
    assert_allclose(history.latest(last, history.windows(last))[0], logs[-1], atol=1e-10)
