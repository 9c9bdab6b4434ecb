import pytest

from gtlmma_spatial.forecasting.shelf import Shelf


@pytest.mark.parametrize("place", range(5))
def test_a_target_is_offered_everyone_else_by_their_places_after_it(place):
    row, asked = [10, None, 30, 40, None], []
    shelf, rest = Shelf(row), row[:place] + row[place + 1 :]
    shelf.without(2).table("twice", lambda offer: asked.append(offer) or 2 * offer)
    others = shelf.without(place)
    assert dict(zip(others.places, others.offers, strict=True)) == {
        k: offer for k, offer in enumerate(rest, 1) if offer
    }
    assert list(others.table("twice", asked.append)) == [2 * offer for offer in others.offers]
    assert asked == [10, 30, 40]
