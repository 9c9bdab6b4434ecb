"""The errors to expect, from made-up records."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gtlmma_spatial.forecasting.uncertainty.error_model import (
    Evidence,
    compute_quantile,
    expect_errors,
)
from gtlmma_spatial.forecasting.uncertainty.record import ErrorRecord
from tests.forecasting.support import take_snapshot
from tests.support import with_logs

GROWTH = np.tile([0.01, 0.01, 0.01, -0.01, -0.01], 12) + 0.002


@pytest.fixture(scope="module")
def snapshot():
    deviations = np.random.default_rng(0).normal(0, 0.01, (60, 12))
    deviations -= deviations.mean(axis=1, keepdims=True)
    return take_snapshot(with_logs((GROWTH[:, None] + deviations).cumsum(axis=0)), [59], 12)


def record(origins, size):
    return ErrorRecord(np.outer([origins, size / 100, size, size], np.ones(12)), np.full(2, 0.002))


def test_a_record_without_a_turn_still_leaves_the_autoregressions_floor(snapshot):
    now, before = pd.Series(GROWTH[1:]), pd.Series(GROWTH[1:]).shift()
    products = (now * before).ewm(halflife=96).mean()
    so_far = products / ((now**2 + before**2) / 2).ewm(halflife=96).mean()
    noise = (now - (so_far * before).fillna(0)).abs().ewm(halflife=12).mean().iloc[-1]
    persistence = so_far.iloc[-1]
    horizons = np.arange(1, 13)
    responses = np.cumsum(persistence ** (horizons - 1))
    implied = noise * np.sqrt(np.cumsum(responses**2) + np.cumsum(responses) ** 2 / 59)
    regional = expect_errors(snapshot, [Evidence(record(1e6, 0))]).regional[0]
    assert_allclose(regional, implied * horizons / (horizons + 2), rtol=1e-3)


def test_a_sources_record_counts_for_at_most_eight_origins(snapshot):
    many, eight, seven = (
        expect_errors(snapshot, [Evidence(record(5, 1), [(0.5, record(origins, 9))])]).units
        for origins in (40, 8, 7)
    )
    assert_allclose(many, eight)
    assert (seven[0, 0] < 0.99 * eight[0, 0]).all()


def test_a_half_width_is_students_quantile_over_its_mean_size():
    assert compute_quantile(0.9) == pytest.approx(stats.t(8).ppf(0.95) / stats.t(8).expect(abs))
