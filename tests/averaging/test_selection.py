import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import X, error_region, plain_region

SPARSE = (1, 2, 0, 0.8)


def only(region, variables):
    return gs.Region(region.frame, "y", variables, region.graph, region.name)


@pytest.mark.parametrize("model", [gs.Linear(), gs.SLX(), gs.SLX(durbin=["b", "c"])], ids=repr)
def test_projecting_least_squares_equals_refitting(model):
    target, source = error_region(150, 0, 0, SPARSE), error_region(60, 0, 0, seed=1)
    frame = source.frame.assign(b=source.X[:, 1] + source.X[:, 0])
    source = gs.Region(frame, "y", ["c", "b", "a"], source.graph)
    result = gs.GTLMMA(model, select="bic").fit(target, [model.fit(source).estimates])
    assert result.selected == ("a", "c")
    refitted = result.target.model.fit(only(source, ["a", "c"]))
    assert result.sources[0].params.to_dict() == pytest.approx(refitted.params.to_dict())
    assert list(result.params.index) == list(model.fit(target).params.index)
    assert result.params["b"] == 0 and "left out b" in result.summary()


@pytest.mark.parametrize("model", [gs.SAR(engine="sparse"), gs.SEM("gm"), gs.SARAR()], ids=repr)
def test_spatial_models_are_refitted_and_their_sources_projected(model):
    target = error_region(150, 0.3 * (model.kind != "sem"), 0.3 * (model.kind != "sar"), SPARSE)
    source = error_region(200, 0.3, 0.3, (1, 2, 0.2, 0.8), seed=1)
    result = gs.GTLMMA(model, select="bic").fit(target, [source])
    assert_allclose(result.target.params, model.fit(only(target, ["a", "c"])).params)
    refitted = model.fit(only(source, ["a", "c"]))  # which the projection gives to first order
    assert ((result.sources[0].params - refitted.params).abs() < refitted.std_errors / 2).all()
    assert not result.impacts().loc["b"].any()
    assert_allclose(result.predict(target.frame.drop(columns="b")), result.predict())


def test_a_variable_stays_if_the_extended_bic_says_so():
    for size in np.linspace(0, 0.5, 11):
        region = error_region(100, 0, 0, (1, 2, size, 0.8))
        full, short = (gs.Linear().fit(only(region, x)) for x in (X, ["a", "c"]))
        gain = short.bic - full.bic - 2 * np.log(3)
        if abs(gain) > 0.4:  # Wald and likelihood ratio differ a little
            chosen = gs.GTLMMA(gs.Linear(), select="bic").fit(region).selected
            assert ("b" in chosen) == (gain > 0)


def test_a_source_without_a_covariance_is_cut_down_with_a_warning():
    bare = gs.Linear().fit(error_region(seed=1)).estimates.without_covariance()
    with pytest.warns(gs.SourceWarning, match="no covariance"):
        result = gs.GTLMMA(gs.Linear(), "bic").fit(error_region(150, 0, 0, SPARSE), [bare])
    assert_allclose(result.sources[0].params, bare.params.drop("b"))


@pytest.mark.parametrize("model", [gs.Mixed("g", ["b"]), gs.PartiallyLinear(["v"])], ids=repr)
def test_other_regressions_select(model):
    target, source = (plain_region(200, seed, SPARSE, spread=(0.5, 0)) for seed in (0, 1))
    result = gs.GTLMMA(model, select="bic").fit(target, [source])
    assert result.selected == ("a", "c") and result.predict().notna().all()


def test_formulas_select_and_forests_cannot():
    frame = plain_region(200, beta=SPARSE, spread=(0, 0)).frame
    region = gs.Region.from_formula("y ~ a + np.exp(b) + c + C(g > 4)", frame)
    result = gs.GTLMMA(gs.Linear(), select="bic").fit(region, [region])
    assert result.selected == ("a", "c")
    assert_allclose(result.predict(frame[:5]), result.predict()[:5])
    with pytest.raises(gs.InputError, match="Forest does not have"):
        gs.GTLMMA(gs.Forest(5), select="bic").fit(region)
    with pytest.raises(gs.InputError, match="select"):
        gs.GTLMMA(select="aic")
