"""The array layer gives what `fit` gives, for every model."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.models.arrays import Rows
from tests.release.program import Weighted
from tests.support import X, sar_region


def rows_of(region):
    return Rows(region.X, region.variables, "y", region.operator)


@pytest.mark.parametrize(
    "model",
    [gs.SAR(), gs.SAR("2sls", durbin=True), gs.Linear(2.0, True), gs.Forest(5), Weighted()],
    ids=lambda model: model.kind,
)
def test_solve_and_bind_match_fit_and_evaluate(model):
    region, source = sar_region(40), model.fit(sar_region(seed=1)).estimates
    later = gs.Region(region.frame.assign(a=region.X[::-1, 0]), "y", X, region.graph)
    fit, solved = (
        model.fit(region),
        pickle.loads(pickle.dumps(model.solve(rows_of(region), region.y))),
    )
    pool = solved.bind(rows_of(region), [solved.estimates, source])
    expected = fit.evaluate([fit.estimates, source], later.frame)
    assert solved.penalty == pytest.approx(fit.penalty)
    fitted, predicted = pool.predict_fitted_and_new(rows_of(later))
    assert_allclose(fitted, fit.candidates([source]))
    assert_allclose(predicted, expected)
    assert_allclose(
        pool.predict_average(rows_of(later), np.array([0.3, 0.7])), expected @ [0.3, 0.7]
    )


def test_a_subclass_with_its_own_fit_is_not_bypassed():
    class Doubled(gs.Linear):
        def fit(self, region):
            return super().fit(gs.Region(region.frame.eval("y = 2 * y"), "y", X))

    region = sar_region(20)
    doubled, plain = (model.solve(rows_of(region), region.y) for model in (Doubled(), gs.Linear()))
    assert_allclose(doubled.estimates.params, 2 * plain.estimates.params)
