"""Simulated counts, some of which are 0."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import seasonal_logs, with_logs

METHODS = ["gtlmma-mle", "last-value", "drift", "seasonal-naive"]


@pytest.fixture(scope="module")
def panel():
    counts = np.random.default_rng(0).poisson(np.exp(seasonal_logs(72)[1] - 3.7)).astype(float)
    counts[:, 0], counts[-1, 1] = 0, 0
    with np.errstate(divide="ignore"):
        return with_logs(np.log(counts))


def test_every_unit_gets_a_forecast_whose_range_may_hold_zero(panel):
    result = gs.forecast(panel, horizon=3, methods=METHODS)
    rows = result.predictions
    assert len(rows) == 25 * 3 * 4 and np.isfinite(rows[["predicted", "lower", "upper"]]).all(
        axis=None
    )
    assert (
        rows["predicted"].between(rows["lower"], rows["upper"]).all() and rows["lower"].min() == 0
    )
    assert not rows.query("id == '01002' and method == 'last-value'")["predicted"].any()
    assert np.isfinite(result.growth["predicted"]).all()
    assert "01001" in next(note.ids for note in result.notes if note.kind == "zeros")


def test_scores_count_a_zero_as_a_half(panel):
    result = gs.backtest(panel, last=24, methods=METHODS)
    rows, scores = result.predictions, result.scores.set_index("method").loc[METHODS]
    logs = np.log(rows[["observed", "predicted"]].clip(lower=0.5))
    errors = ((logs["observed"] - logs["predicted"]) ** 2).groupby(rows["method"]).mean()
    assert_allclose(scores["rmse_log"], 100 * np.sqrt(errors[METHODS]))
    inside = rows["observed"].between(rows["lower"], rows["upper"]).groupby(rows["method"]).mean()
    assert_allclose(scores["coverage"], inside[METHODS])
    assert scores["rmse_log"].idxmin() == "gtlmma-mle" and 0.85 < inside["gtlmma-mle"] < 0.97


@pytest.mark.parametrize("run", [gs.forecast, gs.backtest])
def test_the_summary_and_the_report_stay_in_percent(panel, run, tmp_path):
    result = run(panel, horizon=2)
    gs.write_results(result, tmp_path)
    for text in (str(result.summary()), (tmp_path / "report.html").read_text()):
        assert "%, against" in " ".join(text.split()) and "nan%" not in text and "inf%" not in text
