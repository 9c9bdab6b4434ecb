import numpy as np
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.standard import record
from tests.forecasting.standard.support import design_of


def test_a_record_holds_the_known_errors_of_one_origin_a_quarter():
    features = design_of(gs.datasets.make_housing_panel(1, 8, 72), [71]).features
    logs, tested = (
        np.log(features.history.y).mean(axis=1),
        record.tested_origins(features.history, [64, 71], 13),
    )

    def last_value(design):
        levels = design.latest[:, None].repeat(4, axis=1)
        levels[design.origins == 60] = np.nan  # no fit
        return levels

    records = record.records(features, [64, 71], tested, last_value, 4, 13)
    for origin, origins in {64: [51, 54, 57, 63], 71: [63, 66, 69]}.items():
        for ahead in range(1, 5):
            known = np.array([t for t in origins if t + ahead <= origin])
            weights, errors = 0.5 ** ((origin - known) / 96), logs[known + ahead] - logs[known]
            expected = weights.sum(), np.average(np.abs(errors), weights=weights)
            assert_allclose(records[origin].table[:2, ahead - 1], expected)
