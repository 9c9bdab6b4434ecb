import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.standard.settings import Parts, Spans
from gtlmma_spatial.forecasting.standard.terms import Terms
from tests.support import sar_region


def test_each_term_is_what_its_name_says():
    terms, block = Terms("y", ["a"], Spans(4, Parts())), sar_region(9).operator.blocks[0]
    window, slow = (np.random.default_rng(0).normal(size=shape) for shape in ((8, 9), (9, 4)))
    found = dict(zip(terms.names, terms.matrix(window, block, slow).T, strict=True))
    assert_allclose(found["y_lag8"], window[7])
    assert_allclose(found["y_near2"], block.matrix @ window[1])
    assert_allclose(found["y_near_rest"], block.matrix @ window[3:].mean(axis=0))
    assert_allclose(found["y_mean1"], window[0].mean())
    assert_allclose(found["a_z"], slow[:, 3])


@pytest.mark.parametrize(("per_year", "lags"), [(52.18, 24), (12, 24), (4, 8), (1, 3), (0.2, 3)])
def test_a_young_fit_goes_without_what_it_cannot_estimate(per_year, lags):
    terms = Terms("y", [], Spans(per_year, Parts()))
    used = [n for n, p in zip(terms.names, terms.prior(2, 3, 1.0), strict=True) if np.isfinite(p)]
    assert terms.depth == lags and used == ["y_lag1", "y_lag2", "y_near1", "y_near2"]


def test_a_covariate_may_not_take_a_terms_name():
    with pytest.raises(gs.InputError, match="y_trend"):
        _ = Terms("y", ["y_trend"], Spans(12, Parts()), plain_lags=2).names
