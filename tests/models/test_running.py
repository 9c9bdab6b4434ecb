"""Fits from running sums, against the same models on stacked rows."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.data.covariance import restrict_estimates
from gtlmma_spatial.models.running import PeriodSample
from gtlmma_spatial.spatial import Block, Stack, SummedTraces
from tests.support import X, sar_region


def tally(running, x, y, block=None):
    """That of one period, among other units that are left out."""
    x, y = np.c_[np.ones(x.shape[1]), x.T][None], np.append(np.nan, y)[None]
    return running.compute_cross_products(PeriodSample(x, y, Stack([block], ~np.isnan(y))))[0]


def tally_of(running, region):
    return tally(running, region.X, region.y, *region.operator.blocks)


@pytest.mark.parametrize("rho", [-0.8, -0.3, 0.3, 0.5, 0.9])
@pytest.mark.parametrize(
    "model",
    [gs.SAR(engine="sparse"), gs.SAR("2sls", "sparse"), gs.Linear()],
    ids=["mle", "2sls", "ols"],
)
def test_a_weighted_sum_of_tallies_fits_as_repeated_periods_do(model, rho):
    first, second = sar_region(30, rho), sar_region(45, rho, seed=1, graph="queen")
    periods, running = [first, second, second], model.running()
    total = tally_of(running, first) + 2 * tally_of(running, second)
    traces = SummedTraces([*first.operator.blocks, *second.operator.blocks], np.array([1, 2]))
    frame = pd.concat([period.frame for period in periods], ignore_index=True)
    graph = sp.block_diag([period.graph.sparse for period in periods])
    for x, prior in ((X, [0, 0, 0]), (["a", "c"], [0, np.inf, 0])):
        found, expected = (
            running.solve(total, np.array(prior), traces),
            model.fit(gs.Region(frame, "y", x, graph)),
        )
        used = np.diag(found.precision) > 0
        assert_allclose(found.values[used], expected.params, rtol=1e-6)
        assert found.sigma2 == pytest.approx(expected.sigma2, rel=1e-6)
        errors = np.sqrt(np.diag(np.linalg.inv(found.precision[np.ix_(used, used)])))
        assert_allclose(errors, np.sqrt(np.diag(expected.estimates.covariance.matrix)), rtol=0.25)


def test_dropping_a_term_is_least_squares_at_the_same_rho():
    region, running = sar_region(), gs.SAR().running()
    traces = SummedTraces(region.operator.blocks, np.ones(1))
    fit = running.solve(tally_of(running, region), np.zeros(3), traces)
    dropped, free = np.array([[0, 0, 1, 0, 0], [1, 1, 0, 1, 0]], dtype=bool)
    filtered = region.y - fit.values[-1] * region.graph.lag(region.y)
    expected = np.linalg.lstsq(np.c_[np.ones(60), region.X[:, [0, 2]]], filtered)[0]
    assert_allclose(restrict_estimates(fit.values, fit.precision, free, dropped)[free], expected)


def test_a_prior_gives_an_answer_with_too_few_rows_or_none():
    region, running = sar_region(), gs.SAR().running()
    two = tally(running, region.X[:2], region.y[:2])
    none = SummedTraces([], np.empty(0))
    assert 0 < np.abs(running.solve(two, np.ones(3), none).values).max() < 10
    assert not running.solve(0 * two, np.ones(3), none).values.any()


@pytest.mark.parametrize("seed", range(6))
def test_instruments_that_reproduce_the_spatial_lag_are_no_instruments(seed):
    """With three linked rows among many, rounding alone would decide whether 2SLS is used."""
    few, many, running = sar_region(6, seed=seed), sar_region(), gs.SAR("2sls").running()
    triangle = Block(sp.csr_array(np.roll(np.eye(3), 1, axis=1)))
    total = 2 * tally(running, few.X[:3], few.y[:3], triangle) + tally(running, many.X, many.y)
    fit = running.solve(total, np.zeros(3), SummedTraces([triangle], np.array([2])))
    assert fit.details["refitted"] and fit.details["first_stage_f"] is None
    strict = gs.SAR("2sls", on_unstable="raise").running()
    with pytest.raises(gs.UnstableFitError, match="explains none or all of W y"):
        strict.solve(total, np.zeros(3), SummedTraces([triangle], np.array([2])))


@pytest.mark.parametrize("model", [gs.SAR(), gs.Linear()], ids=repr)
def test_the_reduced_form_multiplies_each_pattern_by_its_gain(model):
    running, block = model.running(), sar_region(25, graph="queen").operator.blocks[0]
    values, patterns = (part.real for part in np.linalg.eig(block.matrix.toarray()))
    extra = np.array([[[0.3], [-0.5], [0.9]]])[..., : len(running.extra)]
    reduced_form = running.build_reduced_form(Stack([block], np.ones((1, 25), dtype=bool)), extra)
    expected = running.compute_gains(extra, values[None])[0].T[..., None] * patterns.T
    assert_allclose(reduced_form(np.tile(patterns.T, (1, 3, 1, 1)))[0], expected, atol=1e-12)


def test_morans_i_is_that_of_the_latest_residuals():
    region, running = sar_region(), gs.SAR().running()
    blocks, w = region.operator.blocks, region.graph.sparse
    fit = running.solve(tally_of(running, region), np.zeros(3), SummedTraces(blocks, np.ones(1)))
    x, y = np.array([region.X.T] * 2), np.array([region.y[::-1]] * 2)
    linked, apart = running.diagnostics(
        [fit] * 2, PeriodSample(x, y, Stack([*blocks, None], y < np.inf))
    )
    errors = y[0] - fit.values[-1] * w @ y[0] - region.X @ fit.values[1:-1]
    errors -= errors.mean()
    assert linked["morans_i"] == pytest.approx(errors @ w @ errors / (errors @ errors))
    assert np.isnan(apart["morans_i"])


@pytest.mark.parametrize("rings", [1, 60])
def test_the_highest_of_two_peaks_of_the_likelihood_is_taken(rings):
    """On a one-way ring the likelihood can also rise towards rho = -1."""
    ring, running = np.roll(np.eye(9), 1, axis=1), gs.SAR().running()
    block = Block(sp.csr_array(sp.block_diag([ring] * rings)))
    # The sums of squares of W y and y, and their product, as if left over after X.
    lag, cross, own = 1.0, 0.7, 1.5
    total = 9 * rings * np.array([1, 0, 0, 0, lag, cross, 0, cross, own])
    fit = running.solve(total, np.empty(0), SummedTraces([block], np.ones(1)))
    rho = np.linspace(-0.99, 0.99, 19_801)
    likelihood = np.log(1 - rho**9) - 4.5 * np.log(own - 2 * rho * cross + rho**2 * lag)
    assert likelihood[0] > likelihood[1]
    assert fit.values[-1] == pytest.approx(rho[likelihood.argmax()], abs=1e-4)
