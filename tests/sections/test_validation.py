"""Cross-validation, on simulated panels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ttest_rel

import gtlmma_spatial as gs
from tests.support import rebuilt

VALUES = ["predicted", "lower", "upper"]
SEM = gs.SEM(engine="sparse")


@pytest.fixture(scope="module")
def panel():
    made = gs.datasets.make_housing_panel(3, 30, 1)
    return gs.Panel(made.frame, "price", ["inventory", "median_dom"], shapes=made.shapes)


def run(panel, model=SEM, **options):
    return gs.transfer(panel, model, **{"targets": ["Sim1"], "transform": "log"} | options)


def repriced(panel, ids, factor):
    frame = panel.frame
    frame.loc[frame["zipcode"].isin(ids), "price"] *= factor
    return rebuilt(panel, frame)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (gs.SAR(engine="sparse"), {"transform": "zscore"}),
        (SEM, {"pool": True}),
        (gs.Linear(), {"select": "bic"}),
        (gs.Forest(5, 2), {}),
    ],
    ids=["sar", "pooled", "selected", "forest"],
)
def test_a_row_s_own_y_cannot_reach_its_prediction(panel, model, options):
    before, after = (
        run(data, model, folds=3, **options).predictions
        for data in (panel, repriced(panel, ["01007"], 3))
    )
    together = before["fold"] == before["fold"][before["id"] == "01007"].iloc[0]
    assert before[VALUES][together].equals(after[VALUES][together])
    assert (before["upper"] != after["upper"])[~together].all()


def test_a_fold_is_predicted_as_rows_that_lack_y_are(panel):
    panel = repriced(panel, ["01003"], np.nan)
    rows = run(panel, folds=3, level=0.8).predictions
    held, lacking = (rows["fold"] == 2).fillna(False), rows["fold"].isna()
    blanked = run(repriced(panel, rows["id"][held], np.nan), level=0.8).predictions
    assert_allclose(rows[VALUES][held], blanked[VALUES][held])
    assert set(rows["id"][lacking]) == {"01003"}
    assert_allclose(rows[VALUES][lacking], run(panel, level=0.8).predictions[VALUES][lacking])


def test_the_scores_and_the_verdict_are_those_of_the_rows_held_out(panel):
    result = run(panel, folds=3)
    rows = result.predictions
    losses = np.log(rows["predicted"] / rows["observed"]).to_numpy().reshape(2, -1) ** 2
    inside = rows["observed"].between(rows["lower"], rows["upper"]).to_numpy().reshape(2, -1)
    assert_allclose(result.scores[["mspe", "coverage"]].T, [losses.mean(1), inside.mean(1)])
    assert result.scores["p"][0] == pytest.approx(ttest_rel(*losses).pvalue)
    gain = 1 - np.sqrt(losses[0].mean() / losses[1].mean())
    first = result.summary().split("\n\n")[1]
    assert f"{gain:.1%} lower" in first and f"held {inside[0].mean():.0%}" in first
    assert "in sample" in run(panel).summary() and "--folds" in run(panel).summary()


def test_folds_are_even_seeded_and_the_same_for_any_jobs(panel):
    one, two, other = (
        run(panel, gs.Linear(), targets=None, folds=4, **options).predictions
        for options in ({}, {"jobs": 2}, {"seed": 1})
    )
    assert one.equals(two) and not one["fold"].equals(other["fold"])
    assert set(one.groupby(["target", "method", "fold"]).size()) == {7, 8}


def test_a_unit_s_rows_share_a_fold_or_else_a_group_s():
    frame = gs.datasets.make_housing_panel(2, 18, 4).frame
    frame["block"] = pd.factorize(frame["zipcode"])[0] % 3
    panel = gs.Panel(frame, "price", ["inventory"], keep="block")
    rows = run(panel, gs.Linear(), folds=5).predictions
    assert set(rows.groupby("id")["fold"].nunique()) == {1} and rows["fold"].nunique() == 5
    result = run(panel, gs.Mixed("block"), folds=5)
    blocks = result.predictions["id"].map(frame.groupby("zipcode")["block"].first())
    assert set(result.predictions.groupby(blocks)["fold"].nunique()) == {1}
    assert "3 groups" in next(n.message for n in result.notes if n.kind == "few-folds")


def test_a_target_too_small_to_spare_a_fold_is_named(panel, tmp_path):
    few = repriced(panel, panel.rows_of("Sim1")["zipcode"][5:], np.nan)
    result = run(few, gs.Linear(), targets=["Sim1", "Sim2"], folds=2)
    assert list(result.scores["n"]) == [0, 0, 30, 30]
    assert [len(n.ids) for n in result.notes if n.kind == "not-validated"] == [3, 2]
    gs.write_results(result, tmp_path)
    assert "Transfer is untested for Sim1" in (tmp_path / "report.html").read_text("utf-8")
    assert "No row could be" in run(few, gs.Linear(), folds=2).summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "at least 2"),
        ({"folds": 5, "model": gs.FixedEffects(gs.Linear())}, "cannot predict a unit"),
        ({"level": 90}, "level must"),
    ],
)
def test_bad_options_are_refused(panel, options, message):
    with pytest.raises(gs.InputError, match=message):
        run(panel, **options)
