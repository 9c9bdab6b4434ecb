"""The shortcuts for large graphs, against dense algebra."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.spatial import Block, Multiplier, SpatialOperator, operator
from gtlmma_spatial.spatial.cholesky import find_symmetrising_scale
from tests.support import cells, sar_region


@pytest.fixture
def large(monkeypatch):
    """Treat every graph as a large one."""

    def switch():
        monkeypatch.setattr(operator, "EIGEN_LIMIT", 0)
        monkeypatch.setattr(operator, "CHOLESKY_LIMIT", 0)

    return switch


@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.4, 0.98, 0.9999])
def test_cholesky_matches_dense_algebra(rho, large):
    large()
    w = sp.csr_array(gs.contiguity_graph(cells(90)).sparse)
    block, inverse = Block(w), np.linalg.inv(np.eye(90) - rho * w.toarray())
    g, values = inverse @ w, np.random.default_rng(0).normal(size=(90, 2))
    assert find_symmetrising_scale(w) is not None
    assert block.log_det(rho) == pytest.approx(-np.linalg.slogdet(inverse)[1], abs=1e-9)
    block = pickle.loads(pickle.dumps(block))
    assert block.trace(rho) == pytest.approx(np.trace(g), rel=1e-7, abs=1e-8)
    assert block.trace_squared(rho) == pytest.approx(
        np.trace(g @ g), rel=1e-5 + 0.01 * (rho > 0.99)
    )
    assert block.trace_gram(rho) == pytest.approx(np.sum(g**2), rel=1e-6)
    other = np.linalg.solve(np.eye(90) + 0.7 * w.toarray(), w.toarray())
    assert block.trace_gram(rho, -0.7) == pytest.approx(np.sum(g * other), rel=1e-8)
    solve, whole = Multiplier(rho).solve, SpatialOperator([block])
    assert_allclose(solve(whole, values), inverse @ values, rtol=1e-7)
    assert_allclose(solve(whole, values[:, 0], True), inverse.T @ values[:, 0], rtol=1e-7)


def test_only_a_rescaled_symmetric_matrix_takes_cholesky():
    assert find_symmetrising_scale(sp.csr_array(gs.knn_graph(cells(40)).sparse)) is None
    assert find_symmetrising_scale(sp.csr_array(np.roll(np.eye(5), 1, axis=1))) is None


@pytest.mark.parametrize("graph", ["knn", "queen"])
@pytest.mark.parametrize("rho", [-0.8, 0.02, 0.5, 0.995])
def test_the_short_search_finds_the_exact_root(rho, graph, large, monkeypatch):
    model = gs.SAR(engine="sparse")
    expected = model.fit(sar_region(200, rho, graph=graph))
    large()
    calls, trace = [], Block.trace
    monkeypatch.setattr(Block, "trace", lambda *given: calls.append(1) or trace(*given))
    found = model.fit(sar_region(200, rho, graph=graph))
    assert len(calls) <= 6
    assert_allclose(found.params, expected.params, rtol=1e-7)
    assert_allclose(found.std_errors, expected.std_errors, rtol=1e-4)
    assert found.penalty == pytest.approx(expected.penalty, rel=1e-5)
