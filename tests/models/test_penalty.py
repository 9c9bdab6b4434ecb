"""Negative penalties, which small simulated regions produce now and then."""

import warnings

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import gtlmma_spatial as gs
from gtlmma_spatial.models.arrays import Rows
from tests.support import cells, plain_region


def unstable_region(seed):
    frame, rng = cells(10), np.random.default_rng(seed)
    graph = gs.knn_graph(frame, 2)
    s, b, smooth = (
        np.eye(10) - value * graph.sparse
        for value in (*rng.uniform(-0.9, 0.99, 2), 0.9 * (seed % 2))
    )
    noise, x = rng.normal(size=(2, 10))
    frame["x"] = x = np.linalg.solve(smooth, x)
    frame["y"] = np.linalg.solve(s, rng.normal() * x + np.linalg.solve(b, noise))
    return gs.Region(frame, "y", ["x"], graph, "small")


class Contrary(BaseEstimator):
    """Predicts less where y is more."""

    def fit(self, x, y):
        self.slopes_ = -np.linalg.lstsq(x, y)[0]
        return self

    def predict(self, x):
        return np.asarray(x) @ self.slopes_


CASES = {
    "sar": lambda: (gs.SAR(engine="sparse"), unstable_region(28)),
    "sem": lambda: (gs.SEM(engine="sparse"), unstable_region(13)),
    "sarar": lambda: (gs.SARAR(), unstable_region(61)),
    "black-box": lambda: (gs.BlackBox(Contrary()), plain_region(name="small")),
}


@pytest.mark.parametrize("case", CASES)
def test_a_negative_penalty_is_not_charged_and_draws_one_note(case):
    model, region = CASES[case]()
    with pytest.warns(gs.UnstableFitWarning, match="small: The penalty came out negative"):
        result = gs.GTLMMA(model).fit(region)
    assert result.target.penalty == result.candidates["penalty"].iloc[0] == 0
    assert [note.kind for note in result.notes] == ["negative-penalty"]
    operator = region.operator if model.spatial else None
    solved = model.solve(Rows(region.X, region.variables, "y", operator), region.y)
    assert (solved.penalty, [note.kind for note in solved.notes]) == (0, ["negative-penalty"])


def test_sarar_warns_when_it_is_fitted_and_only_then():
    with pytest.warns(gs.UnstableFitWarning, match="negative"):
        fit = gs.SARAR().fit(unstable_region(61))
    with warnings.catch_warnings(action="error"):
        assert "came out negative" in fit.summary()
