import numpy as np
from numpy.testing import assert_allclose

from gtlmma_spatial.forecasting.prepare.gaps import GapFiller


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
    filler, logs = GapFiller(5, 1.0), logs_of(growth)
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
    assert_allclose(filled_by(GapFiller(3, 1.0), logs), [[1, 2], [4, 1], [4, 1]])


def test_any_pattern_of_gaps_is_conditioned_on_exactly():
    rng = np.random.default_rng(0)
    earlier = rng.normal(size=(7, 9)).cumsum(axis=0)
    filler = GapFiller(7, 1.0)
    filler.fill(logs_of(earlier))
    products = np.cov(earlier, ddof=8)
    covariance = products + np.eye(7) * products[0, 0] / 9

    growth = rng.normal(size=(7, 80))
    logs = np.where(rng.uniform(size=(8, 80)) < np.linspace(0.1, 1, 80), np.nan, logs_of(growth))
    regional = np.nanmean(logs[:-1] - logs[1:], axis=1)
    filled = filled_by(filler, logs)
    for unit in range(80):
        observed = np.flatnonzero(~np.isnan(logs[:, unit]))
        sums = np.diff(np.arange(7) < observed[:, None], axis=0) * 1
        gain = covariance @ sums.T @ np.linalg.inv(sums @ covariance @ sums.T)
        expected = regional + gain @ sums @ (growth[:, unit] - regional)
        assert_allclose(filled[:, unit], expected, atol=1e-10)


def test_filled_values_do_not_make_later_gaps_look_smooth():
    """Growth is white noise, so the last lag says nothing of a stale unit's next one."""
    rng = np.random.default_rng(0)
    filler = GapFiller(2, 1.0)
    filler.fill(logs_of(rng.normal(size=(2, 20_000))))
    half_missing = logs_of(rng.normal(size=(2, 20_000)))
    half_missing[1, 1000:] = np.nan  # each such unit's two lags are filled with equal values
    filler.fill(half_missing)
    stale = logs_of(np.vstack([np.zeros(1000), np.r_[1.0, np.zeros(999)]]))
    stale[0, 0] = np.nan
    assert abs(filler.fill(stale)[0]) < 0.05
