import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gtlmma_spatial._support import smoothing
from gtlmma_spatial.forecasting.prepare import seasons, statistics
from tests.forecasting.support import MONTHLY


def test_moments_are_discounted_and_skip_gaps():
    x = 1e6 + np.random.default_rng(0).normal(size=(30, 2, 1))
    x[[0, 7], 0], x[:, 1] = np.nan, 5
    mean, spread = statistics.compute_running_moments(x, 0.9)
    theirs = pd.Series(x[:, 0, 0]).ewm(alpha=0.1)
    assert_allclose(mean[1:, 0, 0], theirs.mean()[1:])
    assert_allclose(spread[2:, 0, 0], theirs.std(bias=True)[2:], rtol=1e-6)
    assert np.isinf(spread[:, 1]).all()


def test_a_season_is_found_apart_from_the_trend():
    pattern = np.array([3.0, -1, 0, -2])
    assert_allclose(
        seasons.estimate_excess_by_season(7 + np.resize(pattern, 400), 4, 1.0)[-1],
        pattern,
        atol=0.05,
    )


def test_a_long_history_is_summed_as_a_recursion_would():
    values = np.random.default_rng(0).lognormal(0, 3, (6000, 2))
    values[::7, 1] = np.nan
    expected = lfilter([1], [1, -0.84], np.nan_to_num(values), axis=0)
    assert_allclose(smoothing.sum_discounted(values, 0.84), expected, rtol=1e-12)


@pytest.mark.parametrize("units", [1, 30])
@pytest.mark.parametrize("root", [-0.4, 0.9])
def test_persistence_is_the_autocorrelation_of_growth(units, root):
    growth = lfilter([1], [1, -root], np.random.default_rng(0).normal(size=(600, units)), axis=0)
    found = statistics.RegionStatistics(growth, np.empty((600, units, 0)), MONTHLY)
    assert found.estimate_persistence(np.array([599]))[0] == pytest.approx(root, abs=0.1)
