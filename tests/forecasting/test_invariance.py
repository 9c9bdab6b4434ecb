"""What must not change a forecast."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs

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
