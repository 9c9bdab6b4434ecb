"""What must not change a forecast."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import rebuilt

BOUNDS = ["predicted", "lower", "upper"]


@pytest.fixture(scope="module")
def panel():
    whole = gs.datasets.make_housing_panel(3, 14, 56)
    return gs.Panel(whole.frame, "price", shapes=whole.shapes)


def with_copies(panel, region, copies):
    """Each copy's prices differ from the region's only by rounding."""
    rows, shapes = panel.frame.query("city == @region"), panel.shapes.query("region == @region")
    frames, places = [panel.frame], [panel.shapes]
    for k in range(1, copies + 1):
        price = rows["price"] * (1 + k * 1e-12)
        frames.append(rows.assign(city=f"Copy{k}", zipcode=f"{k}-" + rows["zipcode"], price=price))
        places.append(shapes.set_axis(f"{k}-" + shapes.index))
    return gs.Panel(pd.concat(frames, ignore_index=True), "price", shapes=pd.concat(places))


@pytest.mark.parametrize(
    "options",
    [{"methods": ["tracked"]}, {"methods": ["gtlmma-mle"]}, {"methods": ["tracked"], "lags": 12}],
    ids=str,
)
def test_copies_of_a_source_share_its_weight_equally(panel, options):
    copied = with_copies(panel.select(["Sim1", "Sim2"]), "Sim2", 9)  # more than a shortlist
    weights = gs.backtest(copied, targets="Sim1", last=4, **options).weights
    shares = weights.query("candidate != 'Sim1'").pivot_table("weight", "time", "candidate")
    assert shares.max(axis=None) > 1e-4
    assert_allclose(shares.std(axis=1), 0, atol=1e-7)


def widths(result):
    return np.log(result.predictions["upper"] / result.predictions["lower"])


@pytest.mark.parametrize("start", [None, "2023-07"])
def test_a_noisy_source_without_weight_leaves_the_intervals_alone(panel, start):
    frame = panel.frame
    # It also grows by a fifth each month, so that even a young target can turn it down.
    noise = np.random.default_rng(0).normal(0.2 * frame["date"].rank(method="dense"), 0.3)
    noisy = gs.fit_panel(rebuilt(panel, frame.assign(price=frame["price"] * np.exp(noise))), "Sim2")
    target = panel.select(["Sim1"], start=start)
    alone, beside = (gs.forecast(target, horizon=12, sources=some) for some in ([], [noisy]))
    assert beside.weights["weight"].iloc[1] < 1e-3
    assert_allclose(widths(beside), widths(alone), rtol=0.02)


@pytest.mark.parametrize("months", [1, 2])
def test_shifting_every_date_changes_nothing(panel, months):
    later = rebuilt(
        panel, panel.frame.assign(date=panel.frame["date"] + pd.offsets.MonthEnd(months))
    )
    then, now = (gs.forecast(p, horizon=12, targets="Sim1").predictions for p in (panel, later))
    assert_allclose(now[BOUNDS], then[BOUNDS], rtol=1e-10)


@pytest.mark.parametrize("run", [gs.forecast, partial(gs.backtest, methods="gtlmma-mle", last=3)])
def test_a_targets_rows_do_not_depend_on_the_other_targets(panel, run):
    early = rebuilt(panel, panel.frame.query("city != 'Sim1' or date < '2023-12'"))
    one = run(early, horizon=2, targets="Sim1").predictions
    every = run(early, horizon=2).predictions.query("target == 'Sim1'")
    assert list(one["time"]) == list(every["time"])
    assert_allclose(one[BOUNDS], every[BOUNDS], rtol=1e-10)


def test_targets_that_all_ended_long_ago_are_forecast_from_then(panel):
    ended = rebuilt(panel, panel.frame.query("city != 'Sim1' or date < '2023'"))
    result = gs.forecast(ended, targets="Sim1")
    assert set(result.predictions["time"]) == {pd.Timestamp("2023-01-31")}
    assert "early-end" in [note.kind for note in result.notes]
