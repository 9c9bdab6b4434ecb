import numpy as np
import pytest

from gtlmma_spatial.forecasting.standard import stability
from gtlmma_spatial.forecasting.standard.settings import Parts, Spans
from gtlmma_spatial.forecasting.standard.terms import Terms


def test_the_shared_root_takes_in_neighbours_and_region():
    terms = Terms("y", [], Spans(12, Parts()))
    slopes = {"y_lag1": 0.3, "y_near1": 0.1, "y_mean2": 0.2}
    local = np.array([slopes.get(name, 0) for name in terms.names])
    shared, apart = stability.roots(terms, local, 2 * local)
    assert (shared, apart) == pytest.approx((np.roots([1, -0.8, -0.4]).max(), 0.8))
    assert stability.damping(shared, 13, 12)[-1] * shared**12 == pytest.approx(0.7)
    assert (stability.damping(apart, 5) == 1).all()
