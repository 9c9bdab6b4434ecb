"""What the verdicts claim from past errors, on simulated panels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.report.page import render
from gtlmma_spatial.summaries.evidence import (
    Comparison,
    compare_errors,
    describe_recent_bias,
    format_coverage,
)
from gtlmma_spatial.summaries.reading import RunReader

METHODS = ["gtlmma-mle", "target-mle"]


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(3, 10, 72)


@pytest.fixture(scope="module")
def backtest(panel):
    return gs.backtest(panel, methods=METHODS, horizon=3, last=24)


def words(result):
    return " ".join(str(result.summary()).split())


@pytest.mark.parametrize(
    ("last", "tests"), [(5, "1 independent test,"), (6, "2 independent tests")]
)
def test_overlapping_origins_count_as_few_tests_however_many_regions(panel, last, tests):
    result = gs.backtest(panel, methods=METHODS, horizon=4, last=last)
    result = replace(result, all_horizons=result.all_horizons.assign(coverage=1.0))
    for text in (words(result), render(result)):
        assert f"about {tests}" in text
        assert ("ranges held 100%" in text) == (last == 6)
    assert ("100.0%" in words(result)) == (last == 6)


def test_one_test_may_warn_of_ranges_but_not_vouch_for_them():
    assert format_coverage(0.90, 24, 60, level=0.9) == ""
    assert format_coverage(0.89, 24, 60, level=0.9) == "89%"


def test_the_bias_is_the_mean_signed_error_and_the_last_column(backtest):
    rows = backtest.predictions.query("target == 'Sim1' and method == 'gtlmma-mle'")
    expected = 100 * np.log(rows["predicted"] / rows["observed"]).mean()
    for table in (backtest.scores, backtest.horizons.query("horizon == 3")):
        assert table.columns[-1] == "bias"
        assert table["bias"].iloc[0] == pytest.approx(expected)


@pytest.mark.parametrize(("bias", "said"), [(1.02, "high"), (-1.02, "low"), (0.98, None)])
def test_a_bias_of_half_the_error_in_the_last_year_is_told(backtest, bias, said):
    rows = backtest.dated_errors
    is_recent = rows["time"] > rows["time"].max() - pd.DateOffset(days=350)
    rows = rows.assign(rmse_log=2.0, bias=np.where(is_recent, bias, -bias))
    result = replace(backtest, dated_errors=rows)
    for text in (words(result), render(result)):
        assert ("Lately" in text) == bool(said)
        assert (f"run {said}, by 1.02% on average over the last 12 months" in text) == bool(said)


@pytest.mark.parametrize("periods", [3, 4])
def test_a_bias_needs_four_periods(backtest, periods):
    rows = backtest.dated_errors.groupby(["target", "method"]).tail(periods)
    result = replace(backtest, dated_errors=rows.assign(rmse_log=2.0, bias=2.0))
    assert bool(describe_recent_bias(RunReader(result))) == (periods == 4)


def test_a_forecast_tests_borrowing_as_a_backtest_at_its_horizon_does(panel, backtest):
    reader = RunReader(gs.forecast(panel, methods=METHODS, horizon=3))
    comparison = compare_errors(reader, "target-mle", "Sim1")
    assert (comparison.horizon, comparison.periods) == (3, 24)
    assert comparison.p_value == pytest.approx(backtest.scores["dm_p"].iloc[0], rel=1e-4)


def test_copies_of_a_region_are_no_further_evidence(backtest):
    def copy_first_region(table):
        first = table[table["target"] == "Sim1"]
        return pd.concat([first.assign(target=name) for name in backtest.targets])

    copies = replace(
        backtest,
        dated_errors=copy_first_region(backtest.dated_errors),
        all_horizons=copy_first_region(backtest.all_horizons),
    )
    pooled = compare_errors(RunReader(copies), "target-mle")
    assert pooled.p_value == pytest.approx(backtest.scores["dm_p"].iloc[0])


@pytest.mark.parametrize(("p_value", "is_clear"), [(0.049, True), (0.051, False), (np.nan, False)])
def test_a_gain_that_could_be_chance_is_no_clear_difference(p_value, is_clear):
    text = Comparison(12, 24, 1.0, 1.16, p_value).describe_chance()
    assert ("no clear difference" not in text) == is_clear


def test_borrowing_and_covariates_are_not_credited_on_few_tests(panel):
    result = gs.forecast(panel, horizon=12)
    sentence = "That is no clear difference."
    assert words(result).count(sentence) == 2
    assert f"without them. {sentence}" in render(result)
    assert "Transfer made no clear difference to Sim1, 12 months ahead" in render(result)
    assert "It rests on about 2 independent tests, too few to rule out chance." in render(result)
