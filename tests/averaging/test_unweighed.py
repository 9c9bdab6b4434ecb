"""A parameter that the weights never see keeps the target's value. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import cells, error_region


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize("model", [gs.SEM(engine="sparse"), gs.SARAR()], ids=["sem", "sarar"])
def test_lambda_is_the_targets(model, pool):
    target, source = error_region(40, lam=0.7), error_region(200, lam=-0.3, seed=1)
    result = gs.GTLMMA(model, pool=pool).fit(target, [source])
    assert result.weights.iloc[0] < 0.7
    assert result.params["lambda"] == model.fit(target).params["lambda"]
    assert result.candidates["lambda"].iloc[1] == model.fit(source).params["lambda"]


def test_a_covariate_called_lambda_is_averaged():
    frames = [
        error_region(n, lam=0, seed=n).frame.rename(columns={"a": "lambda"}) for n in (20, 200)
    ]
    target, source = (gs.Region(frame, "y", ["lambda", "b", "c"]) for frame in frames)
    result = gs.GTLMMA(gs.Linear()).fit(target, [source])
    slopes = [gs.Linear().fit(region).params["lambda"] for region in (target, source)]
    assert result.weights.iloc[1] > 0.1
    assert result.params["lambda"] == pytest.approx(result.weights @ slopes)


def panel_with_size(units, size_varies):
    rng, graph = np.random.default_rng(units), gs.knn_graph(cells(units))
    index = pd.MultiIndex.from_product([graph.unique_ids, range(3)])
    frame = pd.DataFrame(rng.normal(size=(len(index), 3)), index, ["a", "size", "y"])
    if not size_varies:
        frame["size"] = frame["size"].groupby(level=0).transform("first")
    frame["y"] += frame["a"] + 5 * frame["size"]
    return gs.Region(frame, "y", ["a", "size"], graph)


def test_an_absorbed_covariate_takes_no_share_of_a_sources_slope():
    target, source = panel_with_size(25, size_varies=False), panel_with_size(200, size_varies=True)
    result = gs.GTLMMA(gs.FixedEffects(gs.SAR())).fit(target, [source])
    assert result.weights.iloc[1] > 0.1
    assert result.params["size"] == 0
    assert not result.impacts().loc["size"].any()
    larger = target.frame.assign(size=lambda rows: rows["size"] + 1)
    assert_allclose(result.predict(larger), result.predict(), atol=1e-9)
