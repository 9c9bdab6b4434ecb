import numpy as np
from numpy.testing import assert_allclose

from gtlmma_spatial.forecasting.borrowing.source import Source


def test_shrinking_to_a_source_is_least_squares_on_both_sets_of_rows():
    rng = np.random.default_rng(0)
    x, y = np.c_[np.ones(50), rng.normal(size=(50, 2))], rng.normal(size=50)
    own, source = (
        Source(params=np.linalg.lstsq(x[s], y[s])[0], precision=x[s].T @ x[s])
        for s in (slice(10), slice(10, 50))
    )
    # The source's 40 rows are to count as twice the target's 10.
    root = np.sqrt(np.r_[np.ones(10), np.full(40, 0.5)])
    assert_allclose(
        own.shrink_towards([source], np.ones(1), 2).params,
        np.linalg.lstsq(x * root[:, None], y * root)[0],
    )
