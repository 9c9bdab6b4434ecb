import numpy as np
from numpy.testing import assert_allclose

from gtlmma_spatial.report.packing import pack_rows


def test_a_row_becomes_its_decimals_and_its_steps():
    assert pack_rows(np.array([[2.5, np.nan, 2.75]]), 2) == [[2, 250, None, 25]]
    assert pack_rows(np.array([[np.inf, 412345.6, 412400.0]])) == [[0, None, 412346, 54]]


def test_rows_of_any_size_keep_the_digits_that_the_page_shows():
    sizes = 10.0 ** np.arange(-8, 25)[:, None]
    values = sizes * np.random.default_rng(0).uniform(-9, 9, (len(sizes), 6))
    packed = np.array(pack_rows(values))
    integers = packed[:, 1:].cumsum(axis=1)
    assert np.abs(integers).max() < 2**53
    assert_allclose(integers / 10.0 ** packed[:, :1], values, rtol=5e-5)
