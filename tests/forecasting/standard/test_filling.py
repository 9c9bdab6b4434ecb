import numpy as np
from numpy.testing import assert_allclose

from gtlmma_spatial.forecasting.standard.filling import Filler


def logs_of(growth):
    """Levels by lag, the latest first."""
    return np.vstack([np.cumsum(growth[::-1], axis=0)[::-1], np.zeros(growth.shape[1])])


def filled_by(filler, logs):
    growth = logs[:-1] - logs[1:]
    growth[np.isnan(growth)] = filler.fill(logs)
    return growth


def test_gaps_get_their_conditional_means():
    rng, covariance = np.random.default_rng(0), 0.9 ** np.abs(np.subtract.outer(range(5), range(5)))
    common = np.array([1.0, 2, 0, -1, 3])
    earlier, growth = (rng.multivariate_normal(common, covariance, 40_000).T for _ in range(2))
    filler, logs = Filler(5, 1.0), logs_of(growth)
    filler.fill(logs_of(earlier))
    logs[2, 0] = logs[0, 1] = logs[3:, 2] = np.nan  # a gap, a stale unit and a young one
    filled, eye = filled_by(filler, logs), np.eye(5)
    known = [np.vstack([eye[[0, 3, 4]], eye[1] + eye[2]]), eye[1:], eye[:2]]
    for unit, sums in enumerate(known):
        gain = covariance @ sums.T @ np.linalg.inv(sums @ covariance @ sums.T)
        assert_allclose(
            filled[:, unit], common + gain @ sums @ (growth[:, unit] - common), atol=0.03
        )
        assert_allclose(sums @ filled[:, unit], sums @ growth[:, unit])
    assert_allclose(filled[:, 3:], growth[:, 3:], atol=1e-12)


def test_a_period_that_everyone_lacks_is_split_evenly():
    logs = logs_of(np.array([[1.0, 2], [3, 0], [5, 2]]))
    logs[2] = np.nan
    assert_allclose(filled_by(Filler(3, 1.0), logs), [[1, 2], [4, 1], [4, 1]])


def test_any_pattern_of_gaps_is_conditioned_on_exactly():
    rng, filler = np.random.default_rng(0), Filler(7, 1.0)
    filler.fill(logs_of(rng.normal(size=(7, 9)).cumsum(axis=0)))
    covariance = (filler._moments + np.eye(7) * filler._moments[0, 0] / 9) / 10
    growth, common = rng.normal(size=(7, 80)), rng.normal(size=7)
    logs = np.where(rng.uniform(size=(8, 80)) < np.linspace(0.1, 1, 80), np.nan, logs_of(growth))
    means, doubt = filler._expected(logs, common)
    for unit in range(80):
        sums = np.diff(np.arange(7) < np.flatnonzero(~np.isnan(logs[:, unit]))[:, None], axis=0) * 1
        gain = covariance @ sums.T @ np.linalg.inv(sums @ covariance @ sums.T)
        assert_allclose(means[:, unit], gain @ sums @ (growth[:, unit] - common), atol=1e-12)
        doubt -= covariance - gain @ sums @ covariance
    assert_allclose(doubt, 0, atol=1e-10)
