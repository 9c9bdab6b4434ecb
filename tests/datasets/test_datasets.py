import gtlmma_spatial as gs


def test_the_simulator_is_seeded_and_labelled():
    first, again, other = (
        gs.datasets.make_housing_panel({"A": 9, "B": 12}, periods=3, seed=s) for s in (1, 1, 2)
    )
    assert first.frame.equals(again.frame) and not first.frame.equals(other.frame)
    assert list(first.describe()["units"]) == [9, 12]
    assert first.periods == ("2023-10-31", "2023-11-30", "2023-12-31")
    assert first.shapes.is_valid.all() and first.notes[0].kind == "simulated"


def test_the_bundled_data_are_joined_by_id():
    income = gs.datasets.load_us_income()
    assert income.describe()["units"].to_dict() == {
        "Midwest": 12,
        "Northeast": 9,
        "South": 16,
        "West": 11,
    }
    assert len(income.periods) == 81 and income.shapes.geometry["Maine"].centroid.y > 44
    assert gs.datasets.load_baltimore().describe()["units"].to_dict() == {"City": 83, "County": 128}
