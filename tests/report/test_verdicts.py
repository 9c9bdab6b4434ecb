"""The page's verdicts against the result's own tables, on simulated panels."""

import html
import re

import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.report.page import render

RULES = {"last-value", "drift", "mean-growth"}
UNCLEAR = "made no clear difference to"


def words(result):
    """The page's text, without its markup."""
    page = re.sub(r"<(script|style).*?</\1>", "", render(result), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", page)).split())


def housing(periods=20):
    return gs.datasets.make_housing_panel(4, 15, periods, hostile=["Sim4"])


@pytest.mark.parametrize(
    ("method", "periods", "window", "target", "gains", "p_within", "verdict", "sentence"),
    [
        ("gtlmma-mle", 20, 1, "Sim1", True, (0.005, 0.02), "helped", "is unlikely to be chance"),
        ("gtlmma-mle", 20, 1, "Sim2", True, (0.05, 0.06), UNCLEAR, "could be chance"),
        ("gtlmma-mle", 20, 1, "Sim4", False, (0.5, 1), UNCLEAR, "could be chance"),
        ("equal", 40, 6, "Sim4", False, (0, 0.05), "hurt", "is unlikely to be chance"),
    ],
)
def test_the_verdict_follows_the_gain_and_its_test(
    method, periods, window, target, gains, p_within, verdict, sentence
):
    options = {"lags": 1, "window": window, "targets": [target]}
    result = gs.backtest(housing(periods), methods=[method, "target-mle"], **options)
    ours, own = result.scores.itertuples()
    assert (ours.mspe < own.mspe) == gains and p_within[0] < ours.dm_p < p_within[1]
    text = words(result)
    assert f"Transfer {verdict} {target}" in text
    assert f" {sentence} (p = {ours.dm_p:.2g})" in text


@pytest.mark.parametrize(("target", "beaten"), [("Sim1", False), ("Sim4", True)])
def test_the_page_compares_with_the_best_naive_rule(target, beaten):
    result = gs.backtest(housing(), methods=["equal"], targets=[target], lags=1, window=1, last=3)
    errors = result.horizons.set_index("method")["rmse_log"]
    ours, naive = errors["equal"], errors[errors.index.isin(RULES)]
    assert (naive.min() < ours) == beaten and ours < naive.max()
    text = words(result)
    assert f"erred by {ours:.2f}%, against {naive.min():.2f}% for the best naive rule" in text
    assert ("A naive forecast did better" in text) == beaten
    assert ("A naive rule did better here" in text) == beaten


def test_a_backtest_s_page_quotes_its_weights_errors_and_coverage():
    result = gs.backtest(housing(), methods=["gtlmma-mle"], targets=["Sim1"], lags=1, window=1)
    text, table = words(result), result.horizons.set_index("method")
    weights = result.weights.groupby("candidate")["weight"].mean()
    most = weights.drop("Sim1").idxmax()
    assert f"keeps {weights['Sim1']:.0%} of the weight on its own fit" in text
    assert f"borrows most from {most} ({weights[most]:.0%})" in text
    ours, naive = table.loc["gtlmma-mle"], table["rmse_log"][table.index.isin(RULES)].min()
    assert f"for the best naive rule: {1 - ours['rmse_log'] / naive:.1%} lower" in text
    assert f"ranges held {ours['coverage']:.0%} of the outcomes" in text


def test_a_forecast_s_page_quotes_its_range_and_its_furthest_gain():
    methods, options = ["gtlmma-mle", "target-mle"], {"lags": 1, "window": 2, "horizon": 2}
    result = gs.forecast(housing(30), methods=methods, targets=["Sim1"], **options)
    text, last = words(result), result.growth.query("method == 'gtlmma-mle'").iloc[-1]
    assert f"(90% range {last['lower']:+.1f}% to {last['upper']:+.1f}%)" in text
    errors = result.horizons.query("horizon == 2").set_index("method")["rmse_log"]
    gain = 1 - errors["gtlmma-mle"] / errors["target-mle"]
    assert f"own model, 2 months ahead, the forecast's error is {gain:.1%} lower" in text
    assert "Sim1, 2 months ahead" in text and "1 month ahead" not in text


def test_a_transfer_s_page_leads_with_its_cross_validation():
    panel, options = gs.datasets.make_housing_panel(4, 15, 1), {"transform": "log"}
    result = gs.transfer(panel, gs.Linear(), folds=5, pool=True, **options)
    text = words(result)
    assert f"Transfer of price {result.caption()}" in text and "in sample" not in text
    for target, scores in result.scores.groupby("target"):
        ours, own = scores.itertuples()
        effect = "helped" if ours.mspe < own.mspe else "hurt"
        if ours.p >= 0.05:
            effect = UNCLEAR
        change = abs((ours.mspe / own.mspe) ** 0.5 - 1)
        assert (
            f"Transfer {effect} {target} On 15 unseen rows the error with transfer is {change:.1%}"
        ) in text
    plain = words(gs.transfer(panel, gs.Linear(), **options))
    assert "in sample" in plain and "--folds 5" in plain
    assert "called pooled is no region" in text and "no region" not in plain


def test_a_transfer_s_page_prices_the_rows_that_lack_y():
    panel = gs.datasets.make_housing_panel(2, 60, 1)
    frame = panel.frame
    frame.loc[frame["city"].eq("Sim2").cumsum().between(1, 43), "price"] = None
    result = gs.transfer(gs.Panel(frame, "price", ["inventory"]), gs.Linear(), level=0.8)
    row, text = result.predictions.dropna(subset="lower").iloc[0], words(result)
    assert "Rows of Sim2 with no price" in text and "Rows of Sim1" not in text
    assert f"{row['id']}{row['predicted']:,.0f}{row['lower']:,.0f}{row['upper']:,.0f}" in text
    assert "hold 80% of the true values. predictions.csv has 3 more rows." in text
    assert "Predicted 43 rows with no price" in result.summary()
