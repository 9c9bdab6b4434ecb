"""Which series the level model is for."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gtlmma_spatial.forecasting.prepare import seasons
from tests.forecasting.support import MONTHLY

TIME = np.arange(120)
SHOCKS, WAVE = np.random.default_rng(0).normal(size=120), np.sin(TIME * np.pi / 6)
PATHS = {
    "a strong season": (0.2 * WAVE + 0.01 * SHOCKS.cumsum(), 1),
    "much noise round a level": (0.08 * SHOCKS, 1),
    "a price with a mild season": (0.004 * TIME + 0.01 * WAVE + 0.002 * SHOCKS.cumsum(), 0),
    "a random walk": (0.02 * SHOCKS.cumsum(), 0),
    "a season under fast inflation": (0.08 * TIME + 0.1 * WAVE, 0),
    "no change at all": (0.0 * TIME, 0),
}


def shares(path, spans=MONTHLY):
    return seasons.choose_seasonal_share(np.diff(path, prepend=np.nan), spans)


@pytest.mark.parametrize("kind", PATHS)
def test_the_share_follows_the_kind_of_series(kind):
    path, share = PATHS[kind]
    assert shares(path)[-1] == pytest.approx(share, abs=0.01)


def test_a_share_needs_over_a_year_and_uses_nothing_later():
    path = PATHS["a strong season"][0]
    assert not shares(path)[:12].any() and shares(path)[24:].all()
    assert_allclose(shares(path[:20]), shares(path)[:20])


def test_a_period_gets_the_mean_of_its_place_in_earlier_years():
    growth, spans = (
        np.arange(10.0)[:, None],
        replace(MONTHLY, per_year=4, year=4, history_discount=1.0),
    )
    found = seasons.average_earlier_years(growth, spans, 1e-12)[:, 0]
    assert_allclose(found[:14], [0, 0, 0, 0, 0, 1, 2, 3, 2, 3, 4, 5, 4, 5], atol=1e-9)
