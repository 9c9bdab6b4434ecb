import numpy as np
import pytest

from gtlmma_spatial.spatial import GraphSpec, Neighbourhood, SummedTraces
from gtlmma_spatial.spatial.traces import NEAR_BOUND
from tests.support import cells


def graph(n, spec):
    shapes = cells(n)
    return Neighbourhood(shapes.index, shapes.geometry, spec).build(np.arange(n))[0]


@pytest.mark.parametrize("rho", [-0.9, -NEAR_BOUND, 0.1, NEAR_BOUND, 0.51])
@pytest.mark.parametrize(
    "spec", [GraphSpec("knn", 1), GraphSpec("knn", 2), GraphSpec(), GraphSpec("rook")], ids=str
)
def test_the_series_and_the_curve_match_dense_traces(spec, rho):
    blocks, weights = [graph(n, spec) for n in (8, 70)], np.array([2, 0.5])
    dense = [block.matrix.toarray() for block in blocks]
    expected = weights @ [np.trace(np.linalg.solve(np.eye(len(w)) - rho * w, w)) for w in dense]
    traces, units = SummedTraces(blocks, weights), weights @ [8, 70]
    error = 2e-8 if abs(rho) <= NEAR_BOUND else 1e-6
    assert traces.trace(rho) == pytest.approx(expected, abs=error * units)


def test_a_large_graph_is_never_made_dense():
    block = graph(501, GraphSpec())
    SummedTraces([block], np.ones(1)).trace(0.1)
    assert "trace_series" not in vars(block)
