"""The same estimates under another name are recognised. The data are simulated."""

from dataclasses import replace

import pytest
from sklearn.linear_model import LinearRegression

import gtlmma_spatial as gs
from gtlmma_spatial.data.sources import drop_copies
from tests.support import X, plain_region, sar_region


def names(sources):
    return [source.name for source in sources]


def test_the_first_of_several_copies_stays_and_no_copy_of_the_target(tmp_path):
    own, first, second = (
        gs.SAR().fit(sar_region(seed=k, name=f"r{k}")).estimates for k in range(3)
    )
    saved = gs.Estimates.load(own.save(tmp_path / "own.json")).with_name("saved")
    sources = [saved, first, first.without_covariance().with_name("again"), second]
    distinct, notes = drop_copies(sources, [own])
    assert names(distinct) == ["r1", "r2"]
    assert [note.region for note in notes] == ["saved", "again"]
    assert "those of r0" in notes[0].message
    assert "those of r1" in notes[1].message


def test_a_fit_by_another_engine_is_a_copy():
    region = sar_region()
    ours, spregs = (gs.SAR(engine=engine).fit(region).estimates for engine in ("sparse", "spreg"))
    assert drop_copies([spregs], [ours])[0] == []


@pytest.mark.parametrize(("factor", "kept"), [(1 + 5e-6, 0), (1 + 2e-5, 1)])
def test_one_coefficient_or_the_variance_tells_two_fits_apart(factor, kept):
    own = gs.Linear().fit(plain_region()).estimates
    moved = {**own.coefficients, "c": own.coefficients["c"] * factor}
    for other in (replace(own, coefficients=moved), replace(own, sigma2=own.sigma2 * factor)):
        assert len(drop_copies([other], [own])[0]) == kept


def test_regressors_that_came_fitted_are_told_apart():
    regions = [plain_region(seed=seed) for seed in (0, 1)]
    fitted = [LinearRegression().fit(region.frame[X], region.y) for region in regions]
    model = gs.BlackBox(LinearRegression())
    first, second = (model.adopt(regressor, regions[0]) for regressor in fitted)
    sources = [first.with_name("a"), second.with_name("b"), first.with_name("c")]
    assert names(drop_copies(sources)[0]) == ["a", "b"]
