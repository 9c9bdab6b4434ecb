"""The errors to expect, from made-up records."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.standard.intervals import expected_errors
from gtlmma_spatial.forecasting.standard.record import Record
from tests.forecasting.standard.support import design_of


@pytest.fixture(scope="module")
def design():
    return design_of(gs.datasets.make_housing_panel(1, 12, 60), [59], 12)


def record(origins, size):
    return Record(np.outer([origins, size / 100, size, size], np.ones(12)), np.full(2, 0.002))


def test_a_record_without_a_turn_still_leaves_the_autoregressions_floor(design):
    signals, ahead = design.features.signals, np.arange(1, 13)
    responses = np.cumsum(signals.shared.persistence[59] ** (ahead - 1))
    implied = np.sqrt(np.cumsum(responses**2) + np.cumsum(responses) ** 2 / 59)
    noise = signals.noise(design.starts, design.units).common
    _, region = expected_errors(design, [record(1e6, 0)], [[]])
    assert_allclose(region[0], noise * implied * ahead / (ahead + 2))


def test_a_sources_record_counts_for_at_most_eight_origins(design):
    many, eight, seven = (
        expected_errors(design, [record(5, 1)], [[(0.5, record(origins, 9))]])[0]
        for origins in (40, 8, 7)
    )
    assert_allclose(many, eight)
    assert (seven[0, 0] < 0.99 * eight[0, 0]).all()
