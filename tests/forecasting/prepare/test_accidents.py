"""Accidents in a simulated panel, through the public calls."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import rebuilt

BOUNDS = ["predicted", "lower", "upper"]


@pytest.fixture(scope="module")
def panel():
    whole = gs.datasets.make_housing_panel(2, 12, 48)
    return gs.Panel(whole.frame, "price", shapes=whole.shapes)


def struck(panel, factor, periods, units=1):
    frame = panel.frame
    hit = frame["zipcode"].isin(frame["zipcode"].unique()[:units])
    hit &= frame["date"].isin(frame["date"].unique()[periods])
    return rebuilt(panel, frame.assign(price=frame["price"].mask(hit, frame["price"] * factor)))


def ahead(panel, **options):
    result = gs.forecast(panel, horizon=6, **options)
    return np.log(result.predictions.query("horizon == 6")[BOUNDS].to_numpy()), result


def kinds(result):
    return [note.kind for note in result.notes]


@pytest.mark.parametrize("model", [None, gs.SEM()], ids=["sar", "window"])
def test_a_typo_is_a_missing_value(panel, model):
    typo, gap = (struck(panel, factor, slice(-1, None)) for factor in (10, np.nan))
    (found, result), (expected, _) = ahead(typo, model=model), ahead(gap, model=model)
    assert_allclose(found[:, 0], expected[:, 0])
    is_other_unit = (result.predictions.query("horizon == 6")["id"] != "01001").to_numpy()
    assert_allclose(found[is_other_unit], expected[is_other_unit])
    assert found[0, 2] - found[0, 0] > 0.3  # the jump may be real
    assert "outlier" in kinds(result) and "Highest: 01001" not in result.summary()


def test_it_cannot_reach_a_file_but_can_be_kept(panel):
    typo, gap = (struck(panel, factor, slice(-4, -3)) for factor in (10, np.nan))
    ours, theirs = (gs.fit_panel(one, "Sim1", recipe="standard") for one in (typo, gap))
    assert ours == theirs
    assert abs(gs.fit_panel(typo, "Sim1", outliers="keep").params - ours.params).max() > 0.1


def test_a_region_that_jumps_last_keeps_its_new_level(panel):
    (found, result), (expected, _) = ahead(struck(panel, 0.4, slice(-1, None), 12)), ahead(panel)
    assert_allclose(found[:12, 0], expected[:12, 0] + np.log(0.4), atol=0.015)
    assert (found[:12, 2] - found[:12, 0] > 0.3).all()
    assert "level-break" in kinds(result)


def test_an_early_report_moves_the_others_by_its_share(panel):
    late = panel.frame.query("city != 'Sim1' or date < '2023-12' or zipcode == '01001'")
    usual, high = (ahead(struck(rebuilt(panel, late), k, slice(-1, None)))[0] for k in (1, 1.03))
    assert_allclose(
        (high - usual)[:, 0], np.log(1.03) * np.r_[1, [1 / 12] * 11, [0] * 12], atol=1e-12
    )


def test_a_backtest_scores_what_was_published_and_says_so(panel):
    typo = struck(panel, 10, slice(-2, -1))
    result = gs.backtest(typo, last=3, methods=["gtlmma-mle"])
    assert result.predictions["observed"].max() == typo.frame["price"].max()
    assert result.scores["rmse_log"][0] > 100 * np.log(10) / 6.1
    assert "Of the 72 outcomes scored, 1 may be errors" in result.summary()


def test_whatever_keeps_its_numbers_warns(panel):
    typo = struck(panel, 10, slice(-1, None))
    for result in (
        gs.forecast(typo, lags=1),
        gs.forecast(typo, outliers="keep"),
        gs.transfer(typo),
    ):
        (note,) = [note for note in result.notes if note.kind == "outlier"]
        assert (note.ids, note.periods) == (("01001",), ("2023-12-31",))
        assert "may be an error" in note.message
    assert "01001 went from" in typo.summary()
    with pytest.raises(gs.InputError, match="set-aside"):
        gs.forecast(typo, outliers="drop")
