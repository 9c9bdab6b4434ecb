import numpy as np
import pytest

from gtlmma_spatial.forecasting.forecasters import stability
from gtlmma_spatial.forecasting.prepare.terms import Terms
from tests.forecasting.support import MONTHLY


def test_the_shared_root_takes_in_neighbours_and_region():
    terms = Terms("y", [], MONTHLY)
    slopes = {"y_lag1": 0.3, "y_near1": 0.1, "y_mean2": 0.2}
    local = np.array([slopes.get(name, 0) for name in terms.names])
    effects = np.outer([2, 2, 1], local)[None]
    regional, local = stability.find_roots(terms, np.array([[1, 1, 0]]), effects)
    assert regional == pytest.approx(np.roots([1, -0.8, -0.4]).max()) and local < 1
    damping = stability.compute_damping(regional, stability.limit_regional_root(12), 13)
    assert damping[0, -1] * regional**12 == pytest.approx(0.7)
    assert (stability.compute_damping(local, 1, 5) == 1).all()


def test_no_root_past_its_limit_is_missed():
    terms, rng = Terms("y", [], MONTHLY), np.random.default_rng(0)
    slopes = rng.normal(0, 0.13, (300, len(terms.names))) * (terms.kinds == "own")
    slopes[::3] *= 5 * (terms.last_lags <= 3)  # short models among the full ones
    exact = np.array([np.abs(np.roots(np.append(1, -row[:24]))).max() for row in slopes])
    found = stability.find_roots(terms, np.tile([1, 0], (300, 1)), np.stack([slopes] * 2, axis=1))[
        1
    ]
    assert np.maximum(found, 1) == pytest.approx(np.maximum(exact, 1))
    assert 50 < (exact > 1).sum() < 250


@pytest.mark.parametrize(
    "roots",
    [
        [1.01, -1.01],
        [0.6 + 0.8j, 0.6 - 0.8j, 0.999],
        [1.1, 1.1, 0.3],
        [1e4, 2],
        np.exp(2j * np.pi * np.arange(24) / 24),
    ],
    ids=["opposite", "close", "double", "wild", "season"],
)
def test_the_largest_root_is_found_among_its_equals(roots):
    slopes = np.pad(-np.poly(roots).real[1:], (0, 24 - len(roots)))
    assert stability.find_largest_roots(slopes[None])[0] == pytest.approx(
        np.abs(roots).max(), rel=2e-5
    )
