import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import X, plain_region, sar_region


@pytest.mark.parametrize(
    ("change", "x", "message"),
    [
        ({}, ["aa"], "Did you mean 'a'"),
        ({"a": lambda f: f.a.mask(f.index == "u0003")}, X, "'a' is missing or infinite at u0003"),
        ({"b": lambda f: f.b.astype(str).mask(f.index == "u0002", "tall")}, X, "'tall'.* at u0002"),
        ({}, ["a", "y"], "is the response"),
        ({}, ["a", "a"], "more than once"),
    ],
)
def test_bad_columns_are_named(change, x, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Region(sar_region().frame.assign(**change), "y", x)


def test_a_region_does_not_change():
    frame = plain_region().frame
    region = gs.Region(frame, "y", X)
    before = gs.Linear().fit(region).predict()
    frame.loc[:, "a"] = 0.0
    assert_allclose(gs.Linear().fit(region).predict(), before)
    with pytest.raises(AttributeError):
        region.name = "other"


def houses(kinds, seed=0):
    frame = plain_region(90, seed).frame
    frame["kind"] = np.resize(kinds, 90)
    return frame.assign(
        price=np.exp(frame["y"] / 5 + frame["kind"].map({"condo": 0, "flat": 1, "villa": 3}))
    )


FORMULA = "np.log(price) ~ a + C(kind)"


def test_a_formula_keeps_its_categories_at_prediction():
    frame = houses(["condo", "flat", "villa"])
    fit, new = (
        gs.Linear().fit(gs.Region.from_formula(FORMULA, frame)),
        frame[frame["kind"] == "villa"],
    )
    assert_allclose(
        fit.predict(new.drop(columns="price")), smf.ols(FORMULA, frame).fit().predict(new)
    )
    with pytest.raises(gs.InputError, match="'castle'"):
        fit.predict(new.assign(kind="castle"))


def test_a_source_with_another_reference_level_is_recoded():
    home, away = houses(["flat", "villa"]), houses(["condo", "flat", "villa"], seed=1)
    regions = [
        gs.Region.from_formula(FORMULA, frame, name=n)
        for n, frame in (("home", home), ("away", away))
    ]
    result = gs.GTLMMA(gs.Linear()).fit(regions[0], regions[1:])
    assert_allclose(
        result.target.evaluate(result.sources, home)[:, 0],
        smf.ols(FORMULA, away).fit().predict(home),
    )


def test_a_recoded_source_keeps_the_covariance_of_what_it_estimated():
    home, away = houses(["flat", "villa"]), houses(["condo", "flat", "villa"], seed=1)
    home.loc[:9, "kind"] = "hut"
    target, source = (gs.Region.from_formula(FORMULA, frame) for frame in (home, away))
    (recoded,) = gs.GTLMMA(gs.Linear()).fit(target, [source]).sources
    refit = gs.Region.from_formula(
        FORMULA, away, levels={"kind": ["flat", "hut", "villa", "condo"]}
    )
    names, expected = list(recoded.coefficients), gs.Linear().fit(refit).estimates.covariance
    assert_allclose(recoded.covariance.matrix, expected.to_frame().loc[names, names])


def test_formulas_never_change_meaning_silently():
    frame = houses(["flat", "villa"])
    with pytest.warns(gs.DataWarning, match="poly"):
        gs.Region.from_formula("y ~ poly(a, 2)", frame)
    fit = gs.Linear().fit(gs.Region.from_formula("y ~ C(kind.str.upper())", frame))
    with pytest.raises(gs.InputError, match="not fitted on"):
        fit.predict(frame.assign(kind="castle"))
    names = [
        gs.Region.from_formula("y ~ C(g)", frame.astype({"g": kind})).variables
        for kind in (int, float)
    ]
    assert names[0] == names[1]


def test_a_frame_is_no_region():
    with pytest.raises(gs.InputError, match="fit takes a Region"):
        gs.SAR().fit(plain_region().frame)


@pytest.mark.parametrize("model", [gs.Linear(), gs.SAR(durbin=True)], ids=["linear", "durbin"])
@pytest.mark.parametrize("column", ["kind", "Kind"])
@pytest.mark.parametrize("kinds", [["condo", "villa"], ["condo", "flat", "villa"]])
@pytest.mark.parametrize("spell", [str, str.title])
def test_recoding_holds_in_any_case_and_for_durbin_terms(model, column, kinds, spell):
    graph = sar_region(90).graph.sparse
    home, away = houses(["flat", "villa"]), houses(kinds, seed=1)
    away[column] = away["kind"].map(spell)
    formula = FORMULA.replace("kind", column)
    theirs = model.fit(gs.Region.from_formula(formula, away, graph))
    result = gs.GTLMMA(model).fit(gs.Region.from_formula(FORMULA, home, graph), [theirs])
    seen = home["kind"].where(home["kind"].isin(kinds), "villa").map(spell)
    assert_allclose(
        result.target.evaluate(result.sources, home)[:, 0],
        theirs.predict(home.assign(**{column: seen})),
    )


@pytest.mark.parametrize("term", ["C(a > 0)", "I(a > 0)", "np.where(a > 0, 1, 0)", "C(a == 1):b"])
def test_a_missing_value_never_becomes_false(term):
    whole = plain_region().frame
    gappy = whole.assign(a=whole["a"].mask(whole.index == 7))
    with pytest.raises(gs.InputError, match="'a' is missing at 7"):
        gs.Region.from_formula(f"y ~ {term}", gappy)
    with pytest.raises(gs.InputError, match="'a' is missing at 7"):
        gs.Region.from_formula(f"y ~ {term}", whole).covariates(gappy)
    assert gs.Region.from_formula("y ~ a.fillna(0) + C(a.isna())", gappy).X[7].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a + b | a + c", "Instruments are not supported"),
        ("y ~ np.abs(a) | np.abs(c)", "Instruments are not supported"),
        ("y ~ a + [b ~ c]", "Instruments are not supported"),
        ("y ~ a | kind | b ~ c", "Instruments are not supported"),
        ("y ~ a + (1 + np.abs(b) | kind)", "fit Mixed"),
        ("y | c ~ a", "one response"),
        ("~ a", "one response"),
        (None, "is text"),
    ],
)
def test_a_formula_with_more_parts_is_refused_by_name(formula, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Region.from_formula(formula, houses(["flat", "villa"]))


@pytest.mark.parametrize("term", ["I((a > 0) | (a < -1))", "I(~(a > 0))", "`p|q`", "{~(a > 0)}"])
def test_bars_and_tildes_inside_a_term_are_no_parts(term):
    frame = houses(["flat", "villa"]).assign(**{"p|q": lambda rows: rows["a"] > 0})
    assert len(gs.Region.from_formula(f"y ~ {term}", frame).variables) == 1
