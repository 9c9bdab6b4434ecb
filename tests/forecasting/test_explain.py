"""The parts of simulated forecasts add up, and what was planted shows in its own part."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import gtlmma_spatial as gs
from tests.support import gappy, rebuilt, seasonal_logs, with_logs


def make_ragged():
    """Gaps, a newcomer, units without a shape, a region that is young and one that ended early."""
    whole = gs.datasets.make_housing_panel(3, 10, 40)
    frame = gappy(whole, 0.05, late={"01003": 38}).frame
    frame = frame.query(
        "(city != 'Sim2' or date > '2023-08') and (city != 'Sim3' or date < '2023-11')"
    )
    return gs.Panel(frame, "price", ["inventory"], shapes=whole.shapes[2:]).whole


def make_counts():
    counts = np.random.default_rng(0).poisson(np.exp(seasonal_logs(40, 10)[1] - 3)).astype(float)
    counts[:, 0] = 0
    panel = with_logs(counts)
    return rebuilt(panel, panel.frame.assign(price=counts.ravel()))


def make_shares():
    return with_logs(np.random.default_rng(0).normal(0.01, 0.001, (30, 8)).cumsum(axis=0) - 0.32)


@pytest.mark.parametrize(
    ("make_panel", "options"),
    [
        (make_ragged, {}),
        (make_ragged, {"methods": ["target-mle"]}),
        (make_ragged, {"model": gs.Linear(ridge=1e-9), "targets": "Sim1"}),
        (make_counts, {}),
        (make_shares, {}),
    ],
    ids=["ragged", "alone", "window", "counts", "shares"],
)
def test_the_parts_add_up_for_every_unit(make_panel, options):
    result = gs.forecast(make_panel(), horizon=4, **options)
    parts = result.explain()
    rows = result.predictions[result.predictions["method"] == result.methods[0]]
    rows = rows.query("predicted > 0").set_index(["id", "horizon"])
    totals = parts.groupby(["id", "horizon"])["points"].sum()
    assert list(parts) == ["target", "id", "horizon", "part", "points"] and len(totals) == len(rows)
    assert_allclose(totals[rows.index], 100 * np.log(rows["predicted"] / rows["latest"]), atol=1e-8)
    assert ("ceiling" in set(parts["part"])) == (make_panel is make_shares)


def test_borrowing_is_the_distance_from_the_targets_own_forecast():
    result = gs.forecast(make_ragged(), horizon=3, methods=["gtlmma-mle", "target-mle"])
    rows = result.predictions.set_index(["method", "id", "horizon"]).sort_index()
    change = 100 * np.log1p(rows["change"] / 100)
    borrowing = result.explain().query("part == 'borrowing'").set_index(["id", "horizon"])["points"]
    expected = change["gtlmma-mle"] - change["target-mle"]
    assert_allclose(borrowing, expected[borrowing.index], atol=1e-8)
    assert borrowing.abs().max() > 0.1


@pytest.mark.parametrize("by", ["everywhere", "region"])
def test_the_parts_of_a_roll_up_add_up_also_under_a_scenario(by):
    panel = make_ragged()
    sizes = pd.Series(np.arange(30.0), sorted(set(panel.frame["zipcode"])))
    baseline = gs.forecast(panel, horizon=3, size=sizes)
    for result in (baseline, baseline.scenario(change=-3)):
        parts = result.explain(by)
        change = result.rollup(None if by == "everywhere" else by)["change"]
        totals = parts.groupby(["group", "horizon"])["points"].sum()
        assert_allclose(totals, 100 * np.log1p(change / 100), atol=1e-8)
        assert ("scenario" in set(parts["part"])) == (result is not baseline)


def measure_parts(growth, x=None, horizon=3):
    """The mean size of each part, from growth by period and unit."""
    parts = gs.forecast(with_logs(growth.cumsum(axis=0), x), horizon=horizon).explain()
    return parts.query("horizon == @horizon")["points"].abs().groupby(parts["part"]).mean()


@pytest.mark.parametrize(
    "part", ["long-run trend", "season", "region's momentum", "own momentum", "covariate x"]
)
def test_what_was_planted_is_the_largest_part(part):
    rng = np.random.default_rng(0)
    growth = rng.normal(0, 0.001, (120, 20)) + rng.normal(0, 0.0005, (120, 1))
    x = rng.normal(size=(120, 20))
    persistent = lfilter([1], [1, -0.8], rng.normal(0, 0.003, (120, 20)), axis=0)
    persistent[-4:, 0] = [0.002, 0.005, 0.007, 0.009]  # it ends on a run
    planted = {
        "long-run trend": 0.005,
        "season": 0.005 * np.tile([1, 1, 1, 0, 0, 0, -1, -1, -1, 0, 0, 0], 10)[:, None],
        "region's momentum": persistent[:, :1] - persistent[:, 0].mean(),
        "own momentum": persistent,
        "covariate x": 0.005 * np.roll(x, 1, axis=0),
    }
    sizes = measure_parts(growth + planted[part], {"x": x})
    assert sizes[part] > 2 * sizes.drop(part).max()


def test_growth_that_comes_from_next_door_is_the_neighbours():
    rng = np.random.default_rng(0)
    growth = rng.normal(0, 0.003, (120, 40))
    graph = gs.knn_graph(with_logs(growth[:2]).shapes).sparse
    for period in range(1, 120):
        growth[period] += 0.7 * graph @ growth[period - 1]
    assert measure_parts(growth, horizon=1).idxmax() == "neighbours"


def test_the_plain_recipe_says_that_it_cannot_be_explained():
    with pytest.raises(gs.InputError, match="Leave out --lags"):
        gs.forecast(gs.datasets.make_housing_panel(1, 10, 12), lags=1).explain()
