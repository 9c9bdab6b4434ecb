import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import rebuilt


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
