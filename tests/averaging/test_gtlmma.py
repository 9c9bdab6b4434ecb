from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import X, sar_region, with_y


@pytest.fixture(scope="module")
def regions():
    return [
        sar_region(40, seed=1, name="home"),
        sar_region(200, seed=2, name="alike"),
        sar_region(200, seed=3, beta=(1.2, 1.8, -1, 0.6), name="near"),
        sar_region(200, seed=4, rho=-0.5, beta=(9, -2, 3, 0), name="hostile"),
    ]


def average(regions, method="mle"):
    return gs.GTLMMA(gs.SAR(method, "sparse")).fit(regions[0], regions[1:])


def test_helpful_sources_count_and_harmful_ones_do_not(regions):
    weights = average(regions).weights
    assert list(weights.index) == ["home", "alike", "near", "hostile"]
    assert weights["alike"] + weights["near"] > 0.3
    assert weights["hostile"] < 0.03


def test_prediction_and_impacts_average_the_candidates(regions):
    result, home = average(regions), regions[0]
    w, mean, totals, params = home.graph.sparse.toarray(), 0, 0, 0
    for region, weight in zip(regions, result.weights, strict=True):
        own = gs.SAR(engine="sparse").fit(region).params
        mean += weight * np.linalg.solve(
            np.eye(40) - own["rho"] * w, own["intercept"] + home.X @ own[X]
        )
        totals += weight * own[X] / (1 - own["rho"])
        params += weight * own
    assert_allclose(result.predict(home.frame), mean)
    assert_allclose(result.impacts()["total"], totals)
    assert_allclose(result.params, params)


@pytest.mark.parametrize("method", ["mle", "2sls"])
@pytest.mark.parametrize("change", ["shuffle", "columns", 1e6, 1e-6, "files"])
def test_invariance(regions, method, change, tmp_path):
    scale = 1
    if change == "shuffle":
        frames = [region.frame.sample(frac=1, random_state=0) for region in regions]
        changed = [
            gs.Region(f, "y", X, gs.knn_graph(f), r.name)
            for f, r in zip(frames, regions, strict=True)
        ]
    elif change == "columns":
        changed = [
            regions[0],
            *(gs.Region(r.frame, "y", X[::-1], r.graph, r.name) for r in regions[1:]),
        ]
    elif change == "files":
        files = [gs.SAR(method).fit(r).estimates.save(tmp_path / r.name) for r in regions[1:]]
        changed = [regions[0], *map(gs.Estimates.load, files)]
    else:
        scale, changed = change, [with_y(region, change * region.y) for region in regions]
    before, after = average(regions, method), average(changed, method)
    assert_allclose(after.weights, before.weights, atol=1e-8)
    assert_allclose(after.predict().sort_index() / scale, before.predict(), rtol=1e-7)


def test_no_sources(regions):
    result = gs.GTLMMA().fit(regions[0])
    assert result.weights.to_dict() == {"home": 1}
    pd.testing.assert_series_equal(result.predict(), result.target.predict())


def test_a_repeated_source_changes_no_prediction(regions):
    with pytest.warns(gs.SourceWarning, match=r"alike \(2\)"):
        result = average([*regions, regions[1]])
    assert_allclose(result.predict(), average(regions).predict())


def test_a_source_that_cannot_be_fitted_is_left_out(regions):
    with pytest.warns(gs.SourceWarning, match="alike"):
        result = average([regions[0], with_y(regions[1], 3.0), regions[2]])
    assert list(result.weights.index) == ["home", "near"]
    assert result.notes[0].kind == "source-left-out"


@pytest.mark.parametrize(
    ("x", "transform", "message"),
    [(["a", "b"], "none", "Only in the target: c"), (X, "zscore", "transform 'zscore'")],
)
def test_a_source_that_is_not_comparable_is_refused(regions, x, transform, message):
    source = gs.Region(regions[1].frame, "y", x, regions[1].graph, "odd", transform=transform)
    with pytest.raises(gs.InputError, match=message):
        average([regions[0], source])


def test_summary_shows_each_candidate_and_escapes_names(regions):
    result = gs.GTLMMA(gs.SAR("2sls")).fit(regions[0], {"<b>x</b>": regions[1]})
    for word in ("rho", "rss", "penalty", "weight", "first_stage_f", "<b>x</b>"):
        assert word in result.summary()
    assert "&lt;b&gt;x" in result._repr_html_() and "<b>x" not in result._repr_html_()


def test_the_weights_minimise_the_criterion_that_is_reported(regions):
    result, home = average(regions[:2]), regions[0]
    own, other = result.target.candidates(result.sources).T
    shares = np.linspace(0, 1, 2001)
    mixes = np.outer(shares, own) + np.outer(1 - shares, other)
    values = np.sum((home.y - mixes) ** 2, axis=1) + 2 * shares * result.target.penalty
    assert 0 < result.weights["home"] == pytest.approx(shares[values.argmin()], abs=5e-4)
    assert result.criterion == pytest.approx(values.min())
    assert_allclose(result.candidates["criterion"], values[[-1, 0]])
    text = " ".join(result.summary().split())
    assert f"Criterion {result.criterion:.5g}; the target alone has {values[-1]:.5g}" in text
    assert f"averaged intercept {result.target.params.iloc[0]:.5g} " in text


@pytest.mark.parametrize("predictor", ["blp", "reduced"])
def test_without_sources_new_sites_get_the_fit_s_own_prediction(predictor):
    whole = sar_region(50)
    old, new = whole.frame[:40], whole.frame[40:]
    result = gs.GTLMMA(gs.SAR(engine="sparse")).fit(gs.Region(old, "y", X, gs.knn_graph(old)))
    expected = result.target.predict_new(new, whole.graph, predictor)
    assert_allclose(result.predict_new(new, whole.graph, predictor), expected)


def test_a_source_keeps_its_notes_and_never_takes_the_target_s_name(regions):
    twin = gs.Region(regions[1].frame.assign(c=1.0), "y", X, name="home")
    result = gs.GTLMMA(gs.Linear()).fit(regions[0], [twin])
    assert list(result.weights.index) == ["home", "home (2)"]
    assert [(n.kind, n.region) for n in result.notes] == [("constant-covariate", "home (2)")]


def test_a_source_that_predicts_nothing_finite_is_named(regions):
    own = gs.Linear().fit(regions[0]).estimates
    wild = replace(own, name="wild", coefficients=dict.fromkeys(own.coefficients, 1e308))
    with np.errstate(all="ignore"), pytest.raises(gs.InputError, match=r"^wild cannot predict"):
        gs.GTLMMA(gs.Linear()).fit(regions[0], [wild])
