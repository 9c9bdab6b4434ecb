import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import gtlmma_spatial as gs
from gtlmma_spatial.data.covariance import restrict_estimates
from tests.support import curve, curved_region, plain_region, sar_region


def shared(model, region):
    return model.fit(region).estimates.covariance.matrix


def test_least_squares_shares_the_textbook_covariance():
    region = plain_region()
    theirs = sm.OLS(region.y, sm.add_constant(region.X)).fit()
    assert_allclose(shared(gs.Linear(), region), theirs.cov_params() * 46 / 50)
    assert_allclose(shared(gs.Linear(robust=True), region), theirs.cov_HC0)
    smooth = gs.PartiallyLinear(["v"], knots=0, degree=1, robust=True)
    theirs = sm.OLS(region.y, sm.add_constant(np.c_[region.frame["v"], region.X])).fit()
    assert_allclose(shared(smooth, region), theirs.cov_HC0[2:, 2:])


def test_the_other_models_share_theirs():
    region = sar_region()
    assert_allclose(shared(gs.SAR(), region), gs.SAR().fit(region).covariance())
    region, start = curved_region(2000), [1, 2, 0.5, -1]
    theirs = curve_fit(lambda x, *p: curve(x, p), region.X, region.y, start)[1]
    assert_allclose(np.diag(shared(gs.Nonlinear(curve, start), region)), np.diag(theirs), rtol=0.1)
    region = plain_region(80)
    fit, groups = gs.Mixed("g").fit(region), region.frame["g"].to_numpy()
    variance = fit.sigma2 * np.eye(80) + fit.random_covariance.iloc[0, 0] * (
        groups == groups[:, None]
    )
    x = sm.add_constant(region.X)
    assert_allclose(
        fit.estimates.covariance.matrix, np.linalg.inv(x.T @ np.linalg.solve(variance, x))
    )
    assert gs.Forest(3).fit(region).estimates.covariance is None


def test_one_fit_holds_every_smaller_one():
    region = plain_region()
    whole = gs.Linear().fit(region).estimates
    dropped = np.array([False, True, False, True])
    found = restrict_estimates(
        whole.params.to_numpy(), whole.covariance.precision, ~dropped, dropped
    )
    expected = gs.Linear().fit(gs.Region(region.frame, "y", ["b"])).params
    assert found == pytest.approx([expected["intercept"], 0, expected["b"], 0])
