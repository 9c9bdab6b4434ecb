import numpy as np
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.errors import FitError
from gtlmma_spatial.forecasting.standard.history import FilledHistory
from gtlmma_spatial.forecasting.standard.ledger import Ledger, one_by_one
from gtlmma_spatial.forecasting.standard.moment import Moment
from gtlmma_spatial.forecasting.standard.periods import Periods
from gtlmma_spatial.forecasting.standard.settings import Parts, Spans
from gtlmma_spatial.forecasting.standard.terms import Terms
from gtlmma_spatial.spatial import GraphSpec


def test_a_record_holds_the_known_errors_of_one_origin_a_quarter():
    panel, spans = gs.datasets.make_housing_panel(1, 8, 72), Spans(12, Parts())
    history = FilledHistory(panel, "Sim1", GraphSpec(), [gs.SAR()], Terms("price", panel.x, spans))
    periods, logs = Periods(history, 1), np.log(history.y).mean(axis=1)

    def last_value(step, horizon):
        if step.origin == 60:
            raise FitError("No fit.")
        return np.tile(step.recent(0), (horizon, 1))

    steps = [Moment(periods, origin, False) for origin in (64, 71)]
    records = Ledger(periods, 4).records("last", one_by_one(last_value), steps, 13)
    for step, record, origins in zip(steps, records, ([51, 54, 57, 63], [63, 66, 69]), strict=True):
        for ahead in range(1, 5):
            known = np.array([t for t in origins if t + ahead <= step.origin])
            weights, errors = (
                spans.discount ** (step.origin - known),
                logs[known + ahead] - logs[known],
            )
            expected = weights.sum(), np.average(np.abs(errors), weights=weights)
            assert_allclose(record.table[:2, ahead - 1], expected)
