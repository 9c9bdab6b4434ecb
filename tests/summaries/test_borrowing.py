import pytest

import gtlmma_spatial as gs


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(4, 25, 40, hostile=["Sim4"])


def words(result):
    return " ".join(str(result.summary()).split())


def test_one_target_is_told_whom_it_took_and_refused_and_what_that_gained(panel):
    result = gs.backtest(panel, targets="Sim1", methods=["gtlmma-mle", "target-mle"], last=6)
    weights = result.weights.groupby("candidate")["weight"].mean().drop("Sim1")
    ratio = result.scores["rmse_log"][0] / result.scores["rmse_log"][1]
    assert f"borrows most from {weights.idxmax()} ({weights.max():.0%})" in words(result)
    assert "It turned down Sim4." in words(result)
    assert ratio < 1 and f"with borrowing was {1 - ratio:.1%} lower" in words(result)


def test_several_targets_share_one_sentence(panel):
    result = gs.forecast(panel, targets=["Sim1", "Sim2"])
    lent = result.weights.query("target != candidate")["weight"].sum() / 2
    assert f"borrow {lent:.0%} of their weight" in words(result)
    assert "All turned down Sim4." in words(result)


def test_a_lone_region_is_told_nothing_of_it(panel):
    assert "borrow" not in words(gs.forecast(panel.select(["Sim1"])))


def test_the_regions_where_borrowing_cost_are_counted():
    panel = gs.datasets.make_housing_panel(5, 12, 30, seed=2)
    result = gs.backtest(panel, methods=["gtlmma-mle", "target-mle"], last=1)
    errors = result.scores.pivot(index="target", columns="method", values="rmse_log")
    higher = (errors["gtlmma-mle"] > errors["target-mle"]).sum()
    assert 0 < higher < 5  # of five, so the other regions are never as many
    assert f"it was higher in {higher} of 5 regions" in words(result)
