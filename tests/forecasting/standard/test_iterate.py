"""The iteration of a path, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.standard.iterate import iterate, iterate_linear
from tests.forecasting.standard.support import design_of
from tests.support import gappy


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("unplaced", [0, 2])
def test_the_fast_iteration_is_a_dense_average_of_reduced_forms(unplaced, short):
    whole = gappy(gs.datasets.make_housing_panel(1, 12, 40), 0.05, late={"01009": 35})
    panel = gs.Panel(whole.frame, "price", whole.x, shapes=whole.shapes[unplaced:]).whole
    design, rng = design_of(panel, [30, 39], 6), np.random.default_rng(0)
    graphs = design.graphs
    linear = rng.normal(0, 0.1, (2, 3, 1 + len(design.history.terms.names)))
    linear[..., 1:] *= ~(design.history.terms.long & short)
    rhos, weights = np.array([[0.2, 0.7, -0.4], [0, 0.5, 0.5]]), np.array([0.5, 0.3, 0.2])

    def dense(terms, _):
        growth = np.zeros((2, 13))
        for k, (block, present) in enumerate(zip(graphs.blocks, graphs.present, strict=True)):
            w, x = block.matrix.toarray(), np.c_[np.ones(block.n), terms[k].T[present]]
            assert_allclose(w.sum(axis=1), 1)
            systems = np.eye(block.n) - rhos[k, :, None, None] * w
            growth[k, present] = (
                weights @ np.linalg.solve(systems, (linear[k] @ x.T)[..., None])[..., 0]
            )
        return growth

    reduced_form = gs.SAR().running().reduced_form(graphs, rhos[..., None])
    fast = iterate_linear(design, (weights[:, None] * linear)[:, None], reduced_form)
    assert_allclose(fast[:, 0], iterate(design, dense), atol=1e-14)
    assert [block.n for block in graphs.blocks] == [11 + bool(unplaced), 12 + bool(unplaced)]
