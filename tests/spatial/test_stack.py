"""Stacked graphs, against dense algebra on each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gtlmma_spatial.spatial import GraphSpec, Neighbourhood, Stack
from tests.support import cells


@pytest.fixture(params=["knn", "queen"])
def layers(request):
    """A stack of four subsets, the third without a graph, and each one's dense W on all units."""
    shapes, present = cells(30), np.random.default_rng(0).uniform(size=(4, 30)) < 0.7
    around = Neighbourhood(shapes.index, shapes.geometry, GraphSpec(request.param))
    blocks, dense = [None] * 4, np.zeros((4, 30, 30))
    for layer in (0, 1, 3):
        blocks[layer] = around.build(units := np.flatnonzero(present[layer]))[0]
        dense[layer][np.ix_(units, units)] = blocks[layer].matrix.toarray()
    return Stack(blocks, present), dense


@pytest.mark.parametrize("shape", [(4, 30), (4, 3, 30), (4, 2, 3, 30)])
def test_each_layer_is_lagged_by_its_own_graph(layers, shape):
    (stack, dense), values = layers, np.random.default_rng(1).normal(size=shape)
    assert_allclose(stack.lag(values), np.einsum("lij,l...j->l...i", dense, values), atol=1e-15)


def test_one_factorisation_solves_for_every_layer_and_rho(layers):
    (stack, dense), rng = layers, np.random.default_rng(1)
    signals = rng.normal(size=(4, 3, 2, 30))
    for rhos in rng.uniform(-0.99, 0.99, (2, 4, 3)):
        inverses = np.linalg.inv(np.eye(30) - rhos[..., None, None] * dense[:, None])
        expected = np.einsum("lkij,lkcj->lkci", inverses, signals) * stack.present[:, None, None]
        assert_allclose(stack.make_solver(rhos)(signals), expected, atol=1e-12)
    assert not stack.present[2].any()


def test_a_layer_that_overflows_spoils_no_other(layers):
    solve, signals = layers[0].make_solver(np.full((4, 1), 0.5)), np.ones((4, 1, 1, 30))
    signals[0] = np.inf
    assert_allclose(solve(signals)[1:, 0, 0], 2.0 * layers[0].present[1:])


def test_a_stack_may_hold_no_graph_at_all():
    assert not Stack([None, None], np.ones((2, 3), dtype=bool)).lag(np.ones((2, 3))).any()
