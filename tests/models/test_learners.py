"""The forest and the black box."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

import gtlmma_spatial as gs
from tests.support import X, plain_region


def reference(region):
    """scikit-learn's own forest, on the standardised response."""
    forest = RandomForestRegressor(40, min_samples_leaf=5, random_state=0, oob_score=True)
    return forest.fit(region.X, (region.y - region.y.mean()) / region.y.std())


def test_forest_matches_scikit_learn_after_a_trip_through_a_file(tmp_path):
    region, new = plain_region(120), plain_region(seed=1)
    fit, theirs = gs.Forest(40).fit(region), reference(region)
    loaded = gs.Estimates.load(fit.estimates.save(tmp_path / "forest.json"))
    centre, scale = region.y.mean(), region.y.std()
    assert_allclose(fit.evaluate([loaded], new.frame)[:, 0], centre + scale * theirs.predict(new.X))
    assert_allclose(fit.candidates([])[:, 0], centre + scale * theirs.oob_prediction_)
    assert fit.penalty == 0


@pytest.mark.parametrize("penalty", ["paper", "oob-variance"])
def test_forest_penalty_is_the_trace_of_the_smoother(penalty):
    region = plain_region(120)
    fit, theirs = gs.Forest(40, penalty=penalty).fit(region), reference(region)
    smoother = np.zeros((120, 120))
    for tree, bag in zip(theirs.estimators_, theirs.estimators_samples_, strict=True):
        leaves = tree.apply(region.X)
        shares = (leaves[:, None] == leaves) * np.bincount(bag, minlength=120)
        smoother += shares / shares.sum(axis=1, keepdims=True) / 40
    assert_allclose(smoother @ region.y, fit.predict())
    assert fit.penalty == pytest.approx(fit.sigma2 * np.trace(smoother))


def test_forest_variables_match_by_name():
    region = plain_region(120)
    reordered = gs.Forest(40).fit(gs.Region(region.frame, "y", X[::-1]))
    columns = gs.Forest(40).fit(region).evaluate([reordered.estimates], region.frame)
    assert_allclose(columns[:, 0], reordered.predict())


@pytest.mark.parametrize(
    ("estimator", "trace"), [(LinearRegression(), 4), (KNeighborsRegressor(5), 60 / 5)]
)
def test_perturbation_finds_the_trace_of_a_linear_smoother(estimator, trace):
    region = plain_region(60)
    hat = clone(estimator).fit(region.X, np.eye(60)).predict(region.X)
    noise = np.sum((region.y - hat @ region.y) ** 2) / np.sum((np.eye(60) - hat) ** 2)
    fit = gs.BlackBox(estimator, perturbations=100).fit(region)
    assert fit.penalty == pytest.approx(noise * trace, rel=0.2)


def test_black_box_is_seeded():
    model = gs.BlackBox(ExtraTreesRegressor(3, min_samples_leaf=3), perturbations=2)
    assert model.fit(plain_region()).penalty == model.fit(plain_region()).penalty


def test_fitted_regressors_are_sources_but_never_files(tmp_path):
    big, model = plain_region(2000, seed=1, clusters=500), gs.BlackBox(LinearRegression())
    named = LinearRegression().fit(big.frame[X[::-1]], big.y)
    sources = {"named": named, "bare": LinearRegression().fit(big.X, big.y)}
    result = gs.GTLMMA(model).fit(plain_region(20), sources)
    assert result.weights["named"] == pytest.approx(result.weights["bare"])
    assert result.weights["named"] > 0.1
    with pytest.raises(gs.InputError, match="cannot be saved"):
        result.target.estimates.save(tmp_path / "model.json")
    with pytest.raises(gs.InputError, match="not fitted"):
        gs.GTLMMA(model).fit(plain_region(20), [LinearRegression()])


def test_a_forest_does_not_depend_on_the_covariates_units():
    region = plain_region(80)
    tiny = gs.Region(region.frame.assign(**region.frame[X] * 2.0**-27), "y", X)
    assert_allclose(gs.Forest(10).fit(tiny).predict(), gs.Forest(10).fit(region).predict())
    with pytest.warns(gs.DataWarning, match="cannot tell the values of a apart"):
        gs.Forest(10).fit(gs.Region(region.frame.eval("a = a + 1e9"), "y", X))
