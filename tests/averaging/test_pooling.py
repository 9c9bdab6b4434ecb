import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import X, error_region, plain_region

POOLING = gs.GTLMMA(gs.Linear(), pool=True)


def plain(n, seed, beta=(1, 2, -1, 0.5)):
    return plain_region(n, seed, beta, spread=(0, 0))


def errors(sources, beta=(1, 2, -1, 0.5)):
    """The mean squared error of small targets: alone, by the paper's method, and pooled."""
    new, found = plain(500, 99, beta), []
    sources = [gs.Linear().fit(source) for source in sources]
    for seed in range(100, 140):
        fit = gs.Linear().fit(plain(12, seed, beta))
        fits = [fit, gs.GTLMMA(gs.Linear()).fit(fit, sources), POOLING.fit(fit, sources)]
        found.append([np.mean((one.predict(new.frame) - new.y) ** 2) for one in fits])
    return np.mean(found, axis=0)


def test_sources_at_other_levels_lend_their_slopes():
    alone, paper, pooled = errors([plain(200, k, (10 + k, 2, -1, 0.5)) for k in range(4)])
    assert pooled < 0.9 * min(alone, paper)


def test_sources_that_agree_and_are_wrong_do_little_harm():
    alone, _, pooled = errors([plain(200, k) for k in range(8)], beta=(1, -20, 10, 5))
    assert pooled < 1.05 * alone


def test_the_pooled_candidate_comes_last_with_its_penalty():
    result = POOLING.fit(plain(20, 0), {"a": plain(80, 1), "pooled": plain(80, 2)})
    table = result.candidates
    assert list(table.index) == ["target", "a", "pooled", "pooled (shrunk)"]
    assert table["penalty"].iloc[0] > table["penalty"].iloc[-1] == result.pooled.penalty > 0
    assert result.criterion <= table["criterion"].min()


def lakeside(n, seed, share):
    region = error_region(n, seed=seed)
    frame = region.frame.assign(shore=(np.arange(n) < share * n) * 1.0)
    frame["y"] = 0.2 * frame["y"] + 0.7 * frame["shore"]
    return gs.Region(frame, "y", [*X, "shore"], region.graph)


@pytest.mark.parametrize("share", [0, 1])
@pytest.mark.parametrize(
    "model", [gs.Linear(), gs.SEM(engine="sparse"), gs.SLX(durbin=X)], ids=repr
)
def test_an_unseen_column_takes_the_value_of_the_sources_that_saw_it(model, share):
    target = lakeside(80, 0, share)
    sources = [lakeside(80, k, 0.3 * (k > 4)) for k in range(1, 8)]
    result = gs.GTLMMA(model, pool=True).fit(target, sources)
    assert result.params["shore"] == pytest.approx(0.7, abs=0.1)
    moved = result.predict(target.frame.assign(shore=1 - share)) - result.predict()
    assert_allclose(abs(moved), result.params["shore"])
    rss = result.criterion - 2 * result.weights @ result.candidates["penalty"]
    assert np.sum((target.y - result.predict()) ** 2) == pytest.approx(rss)
    assert "say nothing of shore, so it takes the sources' value" in result.summary()
    assert [source.params["shore"] for source in result.sources] == pytest.approx(
        [0.7] * 7, abs=0.15
    )


def test_the_sources_divide_an_effect_that_the_target_cannot():
    frame = plain(40, 0).frame
    frame = frame.assign(c=frame["b"], y=frame["y"] + 0.5 * (frame["b"] - frame["c"]))
    result = POOLING.fit(gs.Region(frame, "y", X), [plain(400, k) for k in range(1, 5)])
    assert_allclose(result.params[["b", "c"]], [-1, 0.5], atol=0.25)


@pytest.mark.parametrize("labels", [("barn", "flat", "house", "villa"), (8, 9, 10, 11)])
def test_unseen_categories_take_the_sources_values(labels, tmp_path):
    def homes(n, seed, kinds):
        frame, kind = plain(n, seed).frame, np.resize(kinds, n)
        frame = frame.assign(kind=np.array(labels)[kind], y=frame["y"] + 3 * kind)
        return gs.Region.from_formula("y ~ a + b + c + C(kind)", frame, name=str(seed))

    seen = [(0, 1, 2, 3), (0, 1), (1, 2, 3), (0, 3), (1, 2)]
    files = [
        gs.Linear().fit(homes(400, k, kinds)).estimates.save(tmp_path / f"{k}.json")
        for k, kinds in enumerate(seen, 1)
    ]
    target, sources = homes(40, 0, (1, 2)), list(map(gs.Estimates.load, files))
    new = pd.DataFrame({"kind": labels, "a": 0, "b": 0, "c": 0})
    assert_allclose(np.diff(POOLING.fit(target, sources).predict_new(new)), 3, atol=0.4)
    with pytest.raises(gs.InputError, match="its levels are"):
        gs.GTLMMA(gs.Linear()).fit(target, sources).predict(new)


def test_a_source_without_a_covariance_is_a_candidate_but_not_pooled():
    target, whole = plain(20, 0), gs.Linear().fit(plain(80, 1)).estimates
    bare = gs.Linear().fit(plain(80, 2)).estimates.without_covariance()
    with pytest.warns(gs.GTLMMAWarning, match="standard errors: bare"):
        result = POOLING.fit(target, {"whole": whole, "bare": bare})
    assert_allclose(result.pooled.params, POOLING.fit(target, [whole]).pooled.params)
    result = POOLING.fit(target, [bare])
    assert result.pooled is None and "no source to pool" in result.summary()
    assert result.weights.equals(gs.GTLMMA(gs.Linear()).fit(target, [bare]).weights)


def test_the_variables_are_chosen_before_pooling():
    target, *sources = (plain(60, k, (1, 2, -1, 0)) for k in range(4))
    result = gs.GTLMMA(gs.Linear(), "bic", pool=True).fit(target, sources)
    assert list(result.pooled.params.index) == ["intercept", "a", "b"] and result.params["c"] == 0


@pytest.mark.parametrize("model", [gs.Forest(), gs.FixedEffects(gs.SAR())], ids=lambda m: m.kind)
def test_other_models_are_refused(model):
    with pytest.raises(gs.InputError, match="pool serves Linear"):
        gs.GTLMMA(model, pool=True)
