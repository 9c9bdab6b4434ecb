import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from gtlmma_spatial.averaging import Criterion, find_optimal_weights


def by_enumeration(residuals, penalties):
    """The best of the stationary points on every face of the simplex."""
    gram, k, points = residuals.T @ residuals, len(penalties), []
    for size in range(1, k + 1):
        for face in map(list, itertools.combinations(range(k), size)):
            system = np.pad(gram[np.ix_(face, face)], (0, 1), constant_values=1)
            system[-1, -1] = 0
            point = np.zeros(k)
            point[face] = np.linalg.solve(system, np.append(-penalties[face], 1))[:-1]
            points += [point] * bool(point.min() >= 0)
    return min(points, key=lambda w: w @ gram @ w + 2 * penalties @ w)


@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([1e-8, 1.0, 1e8]))
def test_weights_match_enumeration_at_any_scale(seed, k, scale):
    rng = np.random.default_rng(seed)
    residuals = rng.normal(size=(30, 1)) + rng.normal(size=(30, k)) * 10 ** rng.uniform(-2, 2, k)
    penalties = np.eye(k)[0] * rng.uniform(0, 5)
    for quick in (False, True):
        found = find_optimal_weights(scale * residuals, scale**2 * penalties, quick)
        assert_allclose(found, by_enumeration(residuals, penalties), atol=1e-7)


@given(st.integers(0, 10**6), st.sampled_from([3, 10]), st.sampled_from([20, 300]))
def test_more_candidates_than_rows(seed, n, k):
    rng = np.random.default_rng(seed)
    residuals, penalties = rng.normal(size=(n, 1)) + rng.normal(size=(n, k)), np.eye(k)[0]
    weights = find_optimal_weights(residuals, penalties, quick=seed % 2)
    gradient = residuals.T @ (residuals @ weights) + penalties
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert gradient.min() >= gradient @ weights - 1e-6


def test_duplicates_share_equally():
    residuals = np.random.default_rng(0).normal(size=(20, 3))
    once = find_optimal_weights(residuals, np.zeros(3))
    twice = find_optimal_weights(residuals[:, [0, 1, 2, 1]], np.zeros(4))
    assert_allclose(twice, once[[0, 1, 2, 1]] * [1, 0.5, 1, 0.5])


@pytest.mark.parametrize("strength", [1e-3, 1, 100])
@pytest.mark.parametrize("seed", range(5))
def test_a_pull_is_a_further_row_for_each_candidate(seed, strength):
    rng = np.random.default_rng(seed)
    residuals = rng.normal(size=(40, 1)) + rng.normal(size=(40, 12)) * rng.uniform(0, 2, 12)
    criterion = Criterion(residuals, 2.0, strength * rng.uniform(1, 3, 12))
    taller = Criterion(np.vstack([residuals, np.diag(np.sqrt(criterion.pull))]), 2.0)
    assert criterion.choose_weights() == pytest.approx(taller.choose_weights(), abs=1e-8)
    assert criterion.evaluate(taller.choose_weights()) == pytest.approx(
        taller.evaluate(taller.choose_weights())
    )


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_rounding_does_not_choose_between_near_copies(seed, quick):
    rng = np.random.default_rng(seed)
    residuals = rng.normal(size=(20, 3))
    once, copied = find_optimal_weights(residuals, np.zeros(3)), residuals[:, [0, 1, 2, 1]]
    twice = find_optimal_weights(copied + 1e-9 * rng.normal(size=(20, 4)), np.zeros(4), quick)
    assert_allclose(twice, once[[0, 1, 2, 1]] * [1, 0.5, 1, 0.5], atol=1e-7)


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_of_many_perfect_fits_the_most_even_is_taken(seed, quick):
    rng = np.random.default_rng(seed)
    residuals = rng.normal(size=(2, 7))
    residuals -= (residuals @ rng.dirichlet(np.full(7, 0.5)))[:, None]
    fits = {"type": "eq", "fun": lambda w: [*residuals @ w, w.sum() - 1]}
    options = {"bounds": [(0, 1)] * 7, "constraints": fits, "tol": 1e-14}
    expected = minimize(lambda w: w @ w, np.ones(7) / 7, **options).x
    assert_allclose(find_optimal_weights(residuals, np.zeros(7), quick), expected, atol=1e-6)
