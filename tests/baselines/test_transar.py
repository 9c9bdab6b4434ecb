import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import sar_region, with_y

TRUTH = [1, 2, -1, 0.5, 0.5]


@pytest.fixture(scope="module")
def regions():
    alike = [sar_region(150, seed=seed, name=f"alike{seed}") for seed in (1, 2, 3)]
    hostile = sar_region(150, rho=-0.4, beta=(1, -2, 2, 3), seed=4, name="hostile")
    return sar_region(50, name="home"), [*alike, hostile]


def test_detection_keeps_the_informative_sources(regions):
    found, oracle = gs.TranSAR().fit(*regions), gs.OracleTranSAR(["alike1", "alike2", "alike3"])
    assert found.selected == ("alike1", "alike2", "alike3")
    assert_allclose(found.params, oracle.fit(*regions).params)
    assert len(gs.KTranSAR().fit(*regions).selected) == 4
    alone = gs.TargetSAR().fit(*regions)
    assert np.sum((found.params - TRUTH) ** 2) < np.sum((alone.params - TRUTH) ** 2)


def test_target_sar_is_2sls_and_its_lasso_shrinks(regions):
    plain = gs.SAR("2sls").fit(regions[0])
    assert_allclose(gs.TargetSAR().fit(regions[0]).predict(), plain.predict())
    shrunk = gs.TargetSAR(lasso=True).fit(regions[0]).params
    assert 0 < shrunk[1:].abs().sum() < plain.params[1:].abs().sum()


def test_the_units_of_y_do_not_matter(regions):
    home, *sources = [with_y(region, 1e6 * region.y) for region in (regions[0], *regions[1])]
    expected = 1e6 * gs.TranSAR().fit(*regions).predict()
    assert_allclose(gs.TranSAR().fit(home, sources).predict(), expected, rtol=1e-6)


def test_estimates_are_not_enough(regions):
    with pytest.raises(gs.InputError, match="pools the sources' rows"):
        gs.TranSAR().fit(regions[0], [gs.SAR().fit(regions[1][0]).estimates])
