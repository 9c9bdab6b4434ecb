import numpy as np
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.prepare.terms import Terms
from gtlmma_spatial.forecasting.spans import Spans


@pytest.mark.parametrize(("per_year", "lags"), [(52.18, 24), (12, 24), (4, 8), (1, 3), (0.2, 3)])
def test_a_young_fit_goes_without_what_it_cannot_estimate(per_year, lags):
    terms = Terms("y", [], Spans.at_frequency(per_year))
    used = [
        n for n, p in zip(terms.names, terms.choose_prior(2, 3, 1.0), strict=True) if np.isfinite(p)
    ]
    assert terms.n_lags == lags and used == ["y_lag1", "y_lag2", "y_near1", "y_near2"]


def test_a_covariate_may_not_take_a_terms_name():
    with pytest.raises(gs.InputError, match="y_trend"):
        _ = Terms("y", ["y_trend"], Spans.at_frequency(12), with_raw_covariates=True).names
