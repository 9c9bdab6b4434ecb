import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.baselines.transar import fit_lasso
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


def test_target_sar_is_2sls(regions):
    assert_allclose(
        gs.TargetSAR().fit(regions[0]).predict(), gs.SAR("2sls").fit(regions[0]).predict()
    )


def test_the_lasso_meets_its_optimality_conditions():
    rng = np.random.default_rng(0)
    z = np.column_stack([np.ones(80), rng.normal(size=(80, 15)) * rng.uniform(1, 1e4, 15)])
    y = 50 + z[:, 1] / z[:, 1].std() + rng.normal(size=80)
    theta = fit_lasso(z, y, intercept=True, seed=0)
    errors, active = y - z @ theta, theta[1:] != 0
    pull = errors @ z[:, 1:] / z[:, 1:].std(axis=0)
    assert errors.mean() == pytest.approx(0, abs=1e-9)
    assert active[0] and not active.all()
    assert_allclose(pull[active], np.abs(pull).max() * np.sign(theta[1:][active]))


def test_the_units_of_y_do_not_matter(regions):
    home, *sources = [with_y(region, 1e6 * region.y) for region in (regions[0], *regions[1])]
    expected = 1e6 * gs.TranSAR().fit(*regions).predict()
    assert_allclose(gs.TranSAR().fit(home, sources).predict(), expected, rtol=1e-6)


def test_estimates_are_not_enough(regions):
    with pytest.raises(gs.InputError, match="pools the sources' rows"):
        gs.TranSAR().fit(regions[0], [gs.SAR().fit(regions[1][0]).estimates])


def test_of_two_copies_of_a_column_the_lasso_takes_the_first():
    for seed in range(4):
        a, b, noise, rounding = np.random.default_rng(seed).normal(size=(4, 30))
        z = np.column_stack([np.ones(30), a, b, 2 * a * (1 + 1e-13 * rounding)])
        theta = fit_lasso(z, 2 * a + b + noise, intercept=True, seed=0)
        assert theta[1] > 1 and theta[3] == 0
