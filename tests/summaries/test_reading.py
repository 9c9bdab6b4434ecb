import numpy as np
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.summaries.reading import RunReader
from gtlmma_spatial.summaries.sentences import judge_accuracy
from tests.support import gappy, rebuilt

SHORT = {"lags": 1, "window": 3}


@pytest.mark.parametrize("regions", [2, 14])
def test_a_summary_gives_the_answer_on_one_screen(regions):
    result = gs.forecast(gs.datasets.make_housing_panel(regions, 9, 8), horizon=2, **SHORT)
    best, text = (
        result.growth.query("horizon == 2").nlargest(1, "predicted").iloc[0],
        result.summary(),
    )
    assert f"{best['target']}: expected to change by {best['predicted']:+.1f}% by Feb 2024" in text
    assert len(text.splitlines()) <= 19 and len(result.backtest.summary().splitlines()) <= 19
    assert "2 months ahead" in result._repr_html_()


def test_a_naive_winner_comes_first():
    panel = gs.datasets.make_housing_panel(2, 20, 4)
    result = gs.backtest(panel, methods=["gtlmma-mle"], transform="zscore", lags=0, window=1)
    text, tone = judge_accuracy(RunReader(result), "Sim1")
    assert text.startswith("A naive forecast did better") and tone == "bad"
    assert f"against {result.scores['rmse_log'][0]:.1f}% for this forecast" in text


def test_a_newcomer_does_not_move_its_regions_past():
    panel = gs.datasets.make_housing_panel(1, 9, 8)
    frame = gappy(panel, 0, late={"01001": 4}).frame
    frame["price"] = 1.01 ** frame["date"].dt.month * np.where(
        frame["zipcode"] == "01001", 9e5, 1e5
    )
    past, _ = RunReader(gs.forecast(rebuilt(panel, frame))).trace_typical_unit("Sim1")
    assert np.allclose(past.pct_change()[1:], 0.01)


def test_values_that_are_not_positive_are_not_put_in_percent():
    panel = gs.datasets.make_housing_panel(2, 9, 8)
    moved = rebuilt(panel, panel.frame.eval("price = log(price) - 13.3"))
    text = gs.forecast(moved, transform="none", **SHORT).summary()
    assert "expected to average" in text and "nan" not in text
