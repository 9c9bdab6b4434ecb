"""The path of made-up estimates, against the manual's formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.borrowing.linear_candidates import make_autoregressions
from gtlmma_spatial.forecasting.borrowing.source import Source
from gtlmma_spatial.forecasting.combine import Share, combine
from gtlmma_spatial.forecasting.forecasters.base import Paths
from tests.forecasting.support import take_snapshot

AHEAD = np.arange(6)[:, None]


class Region:
    def __init__(self):
        panel = gs.datasets.make_housing_panel(1, 12, 40)
        self.snapshot = take_snapshot(panel, [39], len(AHEAD))
        self.logs = np.log(panel.frame.pivot(index="date", columns="zipcode", values="price"))
        self.past = np.diff(self.logs, axis=0)
        self.snapshot.statistics.seasonal_excess[:] = 0  # test_other_series.py covers it
        weights = 0.5 ** (np.arange(39)[::-1] / 96)
        self.mean = weights @ self.past.mean(axis=1) / (weights.sum() + 12)

    def growth(self, maturity=1.0, **params):
        """The estimates are uncorrelated, so the short model keeps the first lags as they are."""
        names = ["intercept", *self.snapshot.terms.names]
        values = np.array([params.get(name, 0.0) for name in names])
        source = Source(params=values, precision=np.eye(len(names)), maturity=maturity)
        model = make_autoregressions(self.snapshot, gs.Linear().running(), [[source]], [np.ones(1)])
        paths = model.predict(self.snapshot)
        self.notes = [note for _, note in paths.notes]
        return paths.values[0, :, :-1]


@pytest.fixture
def region():
    return Region()


def split(growth):
    shared = growth.mean(axis=-1, keepdims=True)
    return shared, growth - shared


def test_a_path_can_have_one_weight_in_the_mean_and_another_in_the_deviations(region):
    first, second = np.random.default_rng(0).normal(size=(2, 1, 6, 13))
    shares = [Share(Paths(first), 0.3, 0.9), Share(Paths(second), 0.7)]
    mean, deviations = split(first[..., :-1])
    expected = 0.3 * mean + 0.9 * deviations + 0.7 * second[..., :-1]
    assert_allclose(combine(region.snapshot, shares).values[..., :-1], expected)


def test_the_full_and_short_models_mix_by_horizon(region):
    both = []
    for seasonal in (0.3, 0):
        path = list(region.past)
        for _ in AHEAD:
            path.append(0.2 * path[-1] + seasonal * path[-12])
        both.append(split(np.array(path[-len(AHEAD) :])))
    (full, short), share = both, 0.5 * 0.5 ** (AHEAD / 3)
    expected = share * full[0] + (1 - share) * short[0] + 0.75 * full[1] + 0.25 * short[1]
    values = {"price_lag1": 0.2, "price_lag12": 0.3}
    assert_allclose(region.growth(**values), expected, atol=1e-13)
    assert not region.notes


@pytest.mark.parametrize("root", [0.99, 1.1])
def test_a_root_past_its_limit_is_damped(region, root):
    shared, apart = split(root ** (AHEAD + 1) * region.past[-1])
    shared = region.mean + (shared - region.mean) * (0.7 ** (1 / 12) / root) ** AHEAD
    expected = shared + apart / max(root, 1) ** AHEAD
    assert_allclose(region.growth(price_lag1=root), expected, atol=1e-7)
    assert [note.kind for note in region.notes] == ["damped"] * (root > 1.02)


@pytest.mark.parametrize("sign", [-1, 1])
def test_growth_is_held_to_twice_the_largest_seen(region, sign):
    assert_allclose(region.growth(intercept=sign), 2 * sign * np.abs(region.past).max())
    assert ["held" in note.message for note in region.notes] == [True]


def test_the_young_share_of_a_fit_fades_to_the_long_run_mean(region):
    expected = region.mean + (0.01 - region.mean) * (0.25 + 0.75 * 0.5 ** (AHEAD / 3))
    assert_allclose(region.growth(maturity=0.25, intercept=0.01), expected.repeat(12, axis=1))
