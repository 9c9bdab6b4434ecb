import numpy as np
import pytest
import statsmodels.api as sm
from numpy.lib.stride_tricks import sliding_window_view

import gtlmma_spatial as gs
from gtlmma_spatial.results.metrics import run_diebold_mariano


@pytest.mark.parametrize(
    ("size", "ahead"), [(5, 1), (24, 1), (12, 3), (48, 3), (48, 6), (48, 12), (144, 12), (2000, 12)]
)
@pytest.mark.parametrize("loss", ["summed", "squared"])
def test_a_true_null_is_rejected_about_one_time_in_twenty(size, ahead, loss):
    shocks = np.random.default_rng(size + ahead).normal(size=(2, 3000, size + ahead - 1))
    ours, theirs = sliding_window_view(shocks, ahead, axis=2).sum(axis=3)
    series = ours if loss == "summed" else ours**2 - theirs**2
    assert 0.025 < np.mean([run_diebold_mariano(gaps, ahead)[1] < 0.05 for gaps in series]) <= 0.07


def test_it_is_the_t_test_of_a_regression_that_removes_the_fast_cosines():
    gaps = np.random.default_rng(0).normal(0.4, 1, 40)
    fast = np.cos(np.pi * np.outer(np.arange(40) + 0.5, np.arange(4, 40)) / 40)
    fit = sm.OLS(gaps, sm.add_constant(fast)).fit()
    assert run_diebold_mariano(gaps, 6) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))


@pytest.mark.parametrize(("size", "ahead"), [(4, 1), (11, 3), (47, 12)])
def test_too_few_periods_give_no_p_value(size, ahead):
    assert np.isnan(run_diebold_mariano(np.random.default_rng(0).normal(size=size), ahead)).all()


def test_the_scores_follow_from_the_predictions():
    panel = gs.datasets.make_housing_panel(2, 15, 22)
    result = gs.backtest(panel, methods=["target-mle", "drift"], horizon=2, lags=1, window=3)
    rows = result.predictions.query("target == 'Sim2'").copy()
    rows["loss"] = np.log(rows["predicted"] / rows["observed"]) ** 2
    losses, rows = rows.pivot_table("loss", "time", "method"), rows.query("method == 'drift'")
    gaps, misses = losses["drift"] - losses["target-mle"], rows["predicted"] - rows["observed"]
    bounded = rows.dropna()
    expected = {
        "mspe": rows["loss"].mean(),
        "rmse": np.linalg.norm(misses) / np.sqrt(len(rows)),
        "mape": 100 * (misses.abs() / rows["observed"]).mean(),
        "rmse_log": 100 * rows["loss"].mean() ** 0.5,
        "n": len(rows),
        "periods": len(losses),
        "coverage": bounded["observed"].between(bounded["lower"], bounded["upper"]).mean(),
    } | dict(zip(["dm_stat", "dm_p"], run_diebold_mariano(gaps.to_numpy(), 2), strict=True))
    assert result.scores.iloc[-1][list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("options", [{"lags": 1, "window": 3}, {}], ids=["plain", "standard"])
def test_a_forecast_is_scored_at_each_horizon_as_a_backtest_would_be(options):
    panel = gs.datasets.make_housing_panel(2, 10, 66).select(["Sim1"])
    table = gs.forecast(
        panel,
        horizon=3,
        methods=["gtlmma-mle", "target-mle", "last-value", "drift", "mean-growth"],
        **options,
    ).horizons.set_index(["horizon", "method"])
    methods = ["gtlmma-mle", "target-mle", "last-value", "drift", "mean-growth"]
    for horizon in (1, 3):
        scores = gs.backtest(panel, horizon=horizon, last=24, methods=methods, **options).scores
        columns = [
            "n",
            "periods",
            "rmse_log",
            "mspe",
            "mape",
            *["coverage", "interval_score"] * (horizon == 1),
        ]
        assert list(table.loc[horizon].index) == methods
        np.testing.assert_allclose(table.loc[horizon][columns], scores[columns])


def test_the_interval_score_and_a_regions_growth_follow_from_the_predictions():
    panel = gs.datasets.make_housing_panel(1, 15, 30)
    result = gs.backtest(panel, methods=["drift"], horizon=2, last=2, level=0.8, lags=1, window=3)
    y, mid, low, high = 100 * np.log(
        result.predictions[["observed", "predicted", "lower", "upper"]].to_numpy().T
    )
    score = high - low + 10 * (np.maximum(low - y, 0) + np.maximum(y - high, 0))
    assert result.scores["interval_score"][0] == pytest.approx(score.mean())
    start, last = 100 * np.log(panel.frame["price"][-45:-30]).mean(), result.growth.iloc[-1]
    expected = 100 * np.expm1((np.array([y[15:].mean(), mid[15:].mean()]) - start) / 100)
    assert list(last[["observed", "predicted"]]) == pytest.approx(expected)
    assert last["lower"] < last["predicted"] < last["upper"]
