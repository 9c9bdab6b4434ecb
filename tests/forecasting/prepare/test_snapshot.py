import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.forecasting.support import take_snapshot
from tests.support import gappy, rebuilt, with_logs


@pytest.mark.parametrize(("index", "period", "active"), [(0, 9, slice(1, 9)), (1, 22, slice(9))])
def test_each_term_is_what_its_name_says(index, period, active):
    panel = gappy(gs.datasets.make_housing_panel(1, 9, 24), 0, late={"01001": 12})
    snapshot = take_snapshot(panel, [9, 22], per_year=4)
    values = snapshot.build_terms(snapshot.lags)[index, :, active]
    terms = dict(zip(snapshot.terms.names, values, strict=True))

    logs = np.log(panel.frame.pivot(index="date", columns="zipcode", values="price"))
    lags = logs.diff().to_numpy()[period : period - 8 : -1, active]
    w = gs.knn_graph(panel.shapes[active]).sparse
    assert_allclose(terms["price_lag8"], lags[7])
    assert_allclose(terms["price_near2"], w @ lags[1])
    assert_allclose(terms["price_near_rest"], w @ lags[3:].mean(axis=0))
    assert_allclose(terms["price_mean1"], lags[0].mean())


def test_a_stale_units_level_moves_on_with_its_region():
    logs = np.arange(9) + np.random.default_rng(0).normal(0, 0.02, (24, 1)).cumsum(axis=0)
    reported = logs.copy()
    reported[-1:, 0] = reported[-3:, 1] = np.nan
    assert_allclose(
        np.log(take_snapshot(with_logs(reported), [23]).latest[0]), logs[-1], atol=1e-10
    )


def test_the_season_is_that_of_the_period_predicted():
    whole = gs.datasets.make_housing_panel(1, 9, 96)
    june = whole.frame["date"].dt.month == 6
    logs = (0.05 * june).groupby(whole.frame["zipcode"]).cumsum()
    panel = rebuilt(whole, whole.frame.assign(price=np.exp(logs)))
    snapshot = take_snapshot(panel, [95], 12, with_seasons=True)
    assert whole.periods[95] == "2023-12-31"
    assert snapshot.slow_terms[0, :, 1:3, 0].argmax(axis=0).tolist() == [5, 6]  # June, and its lag
