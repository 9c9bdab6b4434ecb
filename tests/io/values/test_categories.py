"""Covariates that are categories, on simulated houses."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs

pytestmark = pytest.mark.filterwarnings("ignore::gtlmma_spatial.GTLMMAWarning")


@pytest.fixture
def houses():
    random = np.random.default_rng(0)
    kind = random.choice(["loft", "condo", "house"], 90)
    beds = random.choice([1, 2, 3], 90)
    price = 100 + 30 * (kind == "house") - 10 * (kind == "loft") + random.normal(0, 0.1, 90)
    ids = [f"h{number}" for number in range(90)]
    return pd.DataFrame({"id": ids, "kind": kind, "beds": beds, "price": price})


@pytest.mark.parametrize("dtype", ["str", "category", object])
def test_words_become_indicators_that_find_the_planted_effects(houses, dtype):
    panel = gs.read_panel(houses.astype({"kind": dtype}), id="id", x=["kind"])
    fit = gs.Linear().fit(gs.cross_section(panel, graph=None))
    assert panel.x == ("kind[house vs condo]", "kind[loft vs condo]")
    assert list(fit.params[list(panel.x)]) == pytest.approx([30, -10], abs=0.1)


def test_a_missing_category_is_not_the_reference(houses):
    houses.loc[:2, "kind"] = [None, "n/a", "unknown"]
    panel = gs.read_panel(houses, id="id", x=["kind"], na_values=["unknown"])
    assert list(panel.frame[list(panel.x)].isna().sum()) == [3, 3]


def test_numbers_are_a_category_only_if_declared(houses):
    assert gs.read_panel(houses, id="id", x=["beds"]).x == ("beds",)
    assert gs.read_panel(houses, id="id", x=["C(beds)"]).x == ("beds[2 vs 1]", "beds[3 vs 1]")


def test_a_typo_makes_no_category(houses):
    houses["beds"] = [*houses["beds"].astype(str)[:-1], "two"]
    with pytest.raises(gs.InputError, match="holds text"):
        gs.read_panel(houses, id="id", x=["beds"])


def test_names_are_no_category(houses):
    houses["owner"] = [f"owner {number % 51}" for number in range(90)]
    with pytest.raises(gs.InputError, match="2 to 50 different values, and it has 51"):
        gs.read_panel(houses, id="id", x=["owner"])
    assert len(gs.read_panel(houses[:50], id="id", x=["owner"]).x) == 49
