import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import rebuilt


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(3, 25, 20)


def test_transfer_is_gtlmma_on_cross_sections(panel):
    regions = [
        gs.cross_section(panel, name, period="2023-06", transform="log") for name in panel.regions
    ]
    rows = gs.transfer(panel, period="2023-06", transform="log", targets=["Sim1"]).predictions
    expected = np.exp(gs.GTLMMA().fit(regions[0], regions[1:]).predict())
    assert_allclose(rows[rows["method"] == "gtlmma-mle"]["predicted"], expected)


def test_transfer_predicts_units_that_lack_y(panel):
    frame = panel.frame
    frame.loc[frame["zipcode"] == "01003", "price"] = np.nan
    rows = gs.transfer(rebuilt(panel, frame), transform="log").predictions
    lacking = rows[rows["observed"].isna()]
    assert set(lacking["id"]) == {"01003"} and lacking["predicted"].between(1e5, 3e6).all()
    assert rows["lower"].notna().equals(rows["observed"].isna())
    narrow = gs.transfer(rebuilt(panel, frame), transform="log", level=0.5).predictions
    bounds = [lacking["lower"], narrow["lower"].dropna(), lacking["predicted"], lacking["upper"]]
    assert (np.diff(bounds, axis=0) > 0).all()


@pytest.mark.parametrize("model", [gs.SAR(), gs.Forest(n_estimators=5)], ids=lambda m: m.kind)
def test_transfer_does_not_depend_on_jobs(model, panel):
    one, two = (gs.transfer(panel, model, transform="log", jobs=jobs) for jobs in (1, 2))
    assert one.predictions.equals(two.predictions) and one.notes == two.notes
    with pytest.raises(gs.InputError, match="jobs"):
        gs.transfer(panel, model, jobs=0)


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize("fault", ["constant", "collinear"])
def test_rows_with_a_feature_that_the_target_has_not_seen_are_named(fault, pool):
    frame = gs.datasets.make_housing_panel(3, 30, 1).frame
    rng, own = np.random.default_rng(0), frame["city"] == "Sim1"
    frame["water"] = rng.integers(0, 2, len(frame)).astype(float)
    frame.loc[own, "water"] = 0 if fault == "constant" else 3 + frame["inventory"] / 7
    frame.loc[frame.index[own][:4], "price"] = np.nan

    def named():
        panel = gs.Panel(frame, "price", ["inventory", "water"])
        result = gs.transfer(panel, gs.Linear(), transform="log", pool=pool)
        return [note for note in result.notes if note.kind == "unseen-feature"]

    assert named() == []
    frame.loc[frame.index[own][:2], "water"] += 1
    (note,) = named()
    assert note.region == "Sim1" and note.ids == tuple(frame["zipcode"][own][:2])
    assert "water" in note.message and ("--pool" in note.message) != pool
