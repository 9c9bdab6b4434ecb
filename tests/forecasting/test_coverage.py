"""Simulated panels whose units stop reporting. Every price rises by 0.7% a month."""

import numpy as np
import pytest

import gtlmma_spatial as gs
from tests.support import with_logs

METHODS = ["gtlmma-mle", "drift"]


def thinned(months, reporting):
    noise = np.random.default_rng(0).normal(0, 2e-4, (60, 30))
    logs = 12 + (np.log(1.007) + noise).cumsum(axis=0)
    logs[-months:, reporting:] = np.nan
    return with_logs(logs)


@pytest.mark.parametrize("months", range(1, 10))
def test_when_coverage_falls_for_good_every_month_has_its_own_growth(months):
    result = gs.forecast(thinned(months, reporting=9), horizon=2, methods=METHODS)
    assert result.growth["predicted"].tolist() == pytest.approx([0.7, 0.7, 1.4, 1.4], abs=0.06)
    assert set(result.growth["units"]) == {30 if months <= 6 else 9}


def test_a_backtest_through_the_fall_predicts_and_scores_every_month():
    growth = gs.backtest(thinned(10, reporting=9), last=11, methods=["gtlmma-mle"]).growth
    assert growth["predicted"].tolist() == pytest.approx([0.7] * 11, abs=0.06)
    assert growth["observed"].tolist() == pytest.approx([0.7] * 11, abs=0.06)


@pytest.mark.parametrize(("months", "thin"), [(2, 2), (3, 2)])
def test_only_the_first_two_such_periods_count_as_late_reports(months, thin):
    notes = gs.forecast(thinned(months, reporting=9)).notes
    assert sum(note.kind == "thin-period" for note in notes) == thin


def test_a_region_that_ended_early_grows_from_the_origin_too():
    panel = gs.datasets.make_housing_panel(2, 12, 60)
    months = panel.frame.groupby("zipcode").cumcount()
    noise = np.random.default_rng(0).normal(0, 1e-5, len(months))
    frame = panel.frame.assign(price=1e5 * 1.007**months * np.exp(noise))
    frame = frame[(frame["city"] != "Sim1") | (months < 56)]
    growth = gs.forecast(gs.Panel(frame, "price", shapes=panel.shapes)).growth
    assert growth["predicted"].tolist() == pytest.approx([0.7, 0.7], abs=0.06)
