from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.averaging.selection import choose_variables_to_drop, project_source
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


def extended(region, **columns):
    return gs.Region(region.frame.assign(**columns), "y", [*X, *columns], region.graph)


def shaken(region, seed):
    """The same region, but for rounding."""
    noise = 1 + 1e-13 * np.random.default_rng(seed).normal(size=len(region))
    frame = region.frame.assign(y=region.y * noise, a=region.X[:, 0] * noise[0])
    return gs.Region(frame, "y", region.variables, region.graph)


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        (gs.Linear(1.0), {"d": 3.3}),
        (gs.Linear(1.0), {"d": lambda f: f.a}),
        (
            gs.Linear(robust=True),
            {"d": lambda f: f.a == f.a.max(), "e": lambda f: f.b == f.b.max()},
        ),
    ],
    ids=["constant", "copied", "lone dummies"],
)
def test_rounding_has_no_say_where_a_covariance_is_singular(model, columns):
    regions = [extended(error_region(40, 0.3, 0, SPARSE, seed), **columns) for seed in (0, 1)]
    results = [
        gs.GTLMMA(model, "bic").fit(shaken(regions[0], seed), [shaken(regions[1], seed)])
        for seed in range(6)
    ]
    for result in results:
        assert result.selected == results[0].selected
        assert_allclose(result.sources[0].params, results[0].sources[0].params, atol=1e-9)
    assert "d" in results[0].selected or model.robust  # the target has no evidence against it


def test_of_two_variables_that_tie_the_first_stays():
    a, gap, noise = np.random.default_rng(0).normal(size=(3, 20))
    b = a + 0.1 * gap
    frame = pd.DataFrame({"a": [*a, *b], "b": [*b, *a], "y": np.tile(a + b + noise, 2)})
    for seed in range(8):
        region = shaken(gs.Region(frame, "y", ["a", "b"]), seed)
        assert gs.GTLMMA(gs.Linear(), "bic").fit(region).selected == ("a",)


def test_a_variable_pays_for_its_durbin_term_too():
    fit = gs.SLX().fit(error_region(100, 0, 0))
    price = np.log(100) + 2 * np.log(3)
    for worth, dropped in ((1.9, ["b"]), (2.1, [])):
        values = dict.fromkeys(fit.params.index, 99.0) | {"b": np.sqrt(worth * price), "W_b": 0}
        assert (
            choose_variables_to_drop(
                replace(fit.estimates, coefficients=values, covariance=np.eye(7))
            )
            == dropped
        )


def test_a_projection_never_carries_rho_past_one():
    estimates, covariance = gs.SAR(engine="sparse").fit(error_region()).estimates, np.eye(5)
    covariance[2, 4] = covariance[4, 2] = -0.5
    for b, rho in ((0.2, 0.7), (2.0, 0.6)):
        values = {**estimates.coefficients, "b": b, "rho": 0.6}
        source = replace(estimates, coefficients=values, covariance=covariance)
        assert project_source(source, ["b"]).params["rho"] == pytest.approx(rho)
