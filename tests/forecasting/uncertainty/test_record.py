import numpy as np
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.uncertainty.record import build_records, choose_test_origins
from tests.forecasting.support import make_features


def test_a_record_holds_the_known_errors_of_one_origin_a_quarter():
    features = make_features(gs.datasets.make_housing_panel(1, 8, 72))
    logs = np.log(features.history.y).mean(axis=1)
    test_origins = choose_test_origins(features.history, [64, 71], 13)

    def repeat_last_value(snapshot):
        levels = snapshot.latest[:, None].repeat(5, axis=1)
        levels[snapshot.origins == 60] = np.nan  # no fit
        return levels

    records = build_records(features, [64, 71], test_origins, repeat_last_value, 4, 13)
    for origin, earlier in {64: [51, 54, 57, 63], 71: [63, 66, 69]}.items():
        for horizon in range(1, 5):
            known = np.array([t for t in earlier if t + horizon <= origin])
            weights = 0.5 ** ((origin - known) / 96)
            errors = logs[known + horizon] - logs[known]
            expected = weights.sum(), np.average(np.abs(errors), weights=weights)
            assert_allclose(records[origin].table[:2, horizon - 1], expected)
