"""A source whose response is only named differently."""

import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs


def simulate(city, y):
    panel = gs.datasets.make_housing_panel([city], 12, 20)
    frame = panel.frame.rename(columns={"price": y, "inventory": "value_cuts"})
    return gs.Panel(frame, y, "value_cuts", shapes=panel.shapes)


@pytest.mark.parametrize("recipe", ["auto", "plain"])
def test_it_is_refused_unless_accepted_and_then_serves_as_under_our_name(recipe):
    target = simulate("Reno", "price")
    alike = gs.fit_panel(simulate("Boise", "price"))
    renamed = gs.fit_panel(simulate("Boise", "value"))
    with pytest.raises(gs.InputError, match="--same-response"):
        gs.forecast(target, sources=[renamed], recipe=recipe)
    accepted = gs.forecast(target, sources=[renamed], recipe=recipe, same_response=True)
    expected = gs.forecast(target, sources=[alike], recipe=recipe)
    assert_allclose(accepted.predictions["predicted"], expected.predictions["predicted"])
