import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import rebuilt, seasonal_logs, with_logs


@pytest.mark.parametrize(
    ("method", "growth"),
    [
        ("last-value", lambda y: 1),
        ("drift", lambda y: (y[26] / y[24]) ** (1 / 2)),
        ("mean-growth", lambda y: (y[26] / y[15]) ** (1 / 11)),
    ],
)
def test_the_naive_rules_use_only_what_was_observed(method, growth):
    panel = gs.datasets.make_housing_panel(1, 9, 30)
    frame = panel.frame
    rows = frame.index[frame["zipcode"] == "01001"]
    y = frame["price"][rows].to_numpy()
    gappy = rebuilt(panel, frame.drop(rows[[14, 25, 27, 28, 29]]))
    found = gs.forecast(gappy, horizon=2, methods=[method]).predictions.query("id == '01001'")
    assert_allclose(found["predicted"], y[26] * growth(y) ** np.array([4, 5]))


def test_seasonal_naive_repeats_the_latest_value_of_that_month():
    panel = gs.datasets.make_housing_panel(1, 9, 20)
    frame = panel.frame
    rows = frame.index[frame["zipcode"] == "01001"]
    y = frame["price"][rows].to_numpy()
    gappy = rebuilt(panel, frame.drop(rows[[9, 14]]))
    found = gs.forecast(gappy, horizon=13, methods=["seasonal-naive"]).predictions
    expected = y[[8, 19, 10, 11, 12, 13, 2, 15, 16, 17, 18, 19, 8]]
    assert_allclose(found.query("id == '01001'")["predicted"], expected)


@pytest.mark.parametrize("options", [{}, {"lags": 1, "window": 3}])
def test_seasonal_naive_competes_in_the_verdict_but_adds_no_rows(options):
    panel = with_logs(seasonal_logs(40, noise=0.01)[0])
    result = gs.backtest(panel, horizon=3, last=6, methods=["ols"], **options)
    assert "last year's values" in " ".join(str(result.summary()).split())
    assert "seasonal-naive" not in {*result.horizons["method"], *result.scores["method"]}
