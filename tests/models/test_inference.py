"""Each kind of standard error, against other packages."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import X, curve, curved_region, plain_region, sar_region


@pytest.fixture(scope="module")
def region():
    plain, rng = sar_region(120), np.random.default_rng(1)
    frame = plain.frame.assign(g=rng.integers(25, size=120), h=rng.integers(22, size=120))
    return gs.Region(frame, "y", X, plain.graph)


@pytest.mark.parametrize("model", [gs.Linear(), gs.SLX()], ids=["linear", "slx"])
def test_least_squares_matches_statsmodels(model, region):
    lags = [region.graph.sparse @ region.X] * model.spatial
    ols, fit = sm.OLS(region.y, np.hstack([sm.add_constant(region.X), *lags])), model.fit(region)
    assert fit.r_squared == pytest.approx(ols.fit().rsquared)
    g, both = region.frame["g"].to_numpy(), region.frame[["g", "h"]].to_numpy()
    for ours, theirs in [
        ({"kind": "classical"}, {}),
        ({"kind": "white"}, {"cov_type": "HC1"}),
        ({"kind": "cluster", "by": "g"}, {"cov_type": "cluster", "cov_kwds": {"groups": g}}),
    ]:
        expected = ols.fit(use_t=True, **theirs)
        assert_allclose(fit.covariance(**ours), expected.cov_params(), rtol=1e-8)
        assert_allclose(fit.errors(**ours).tabulate(fit.params)["p"], expected.pvalues, rtol=1e-6)
    expected = ols.fit(cov_type="cluster", cov_kwds={"groups": both}).cov_params()
    if not model.spatial:
        assert_allclose(fit.covariance(kind="cluster", by=["g", "h"]), expected, rtol=1e-8)


@pytest.mark.filterwarnings("ignore:With only")
def test_two_way_clustering_never_gives_a_negative_variance(region):
    few = [region.frame["g"] % 2, region.frame["h"] % 2]
    assert np.linalg.eigvalsh(gs.SLX().fit(region).covariance(kind="cluster", by=few))[0] > -1e-12


def test_conleys_errors_match_spreg(region):
    import spreg
    from libpysal.weights import Kernel

    points = region.frame.centroid.get_coordinates().to_numpy()
    near = Kernel(points, bandwidth=200.0, function="triangular", diagonal=True)
    y, options = region.y[:, None], {"robust": "hac", "gwk": near}
    with warnings.catch_warnings(action="ignore"):
        ols = spreg.OLS(y, region.X, **options)
        lag = spreg.GM_Lag(y, region.X, w=region.graph.to_W(), **options)
    for model, expected in ((gs.Linear(), ols.vm * 120 / 116), (gs.SAR("2sls"), lag.vm)):
        found = model.fit(region).covariance(kind="conley", radius=200)
        assert_allclose(found, expected, rtol=1e-6)


def test_clustered_2sls_matches_the_dense_formula(region):
    w, x = region.graph.sparse, sm.add_constant(region.X)
    z, instruments = np.c_[x, w @ region.y], np.c_[x, w @ region.X]
    reach = np.linalg.pinv(instruments @ np.linalg.lstsq(instruments, z)[0])
    scores, g = reach * (region.y - z @ reach @ region.y), region.frame["g"].to_numpy()
    size, fit = len(set(g)), gs.SAR("2sls").fit(region)
    expected = scores @ (g == g[:, None]) @ scores.T * size / (size - 1) * 119 / 120
    for by in ("g", g, list(g), region.frame["g"][::-1]):
        assert_allclose(fit.covariance(kind="cluster", by=by), expected, rtol=1e-8)
    assert_allclose(fit.covariance(kind="white"), fit.covariance())
    ratio = fit.impacts(kind="cluster", by="g")["total_se"] / fit.impacts()["total_se"]
    assert (ratio != 1).all() and ratio.between(0.5, 2).all()


def test_conleys_radius_is_in_metres_on_the_ground(region):
    frame = region.frame.set_geometry(region.frame.centroid.translate(5e5, 5e6), crs=32610)
    planar, degrees = (
        gs.Linear().fit(gs.Region(pd.DataFrame(frame), "y", X, shapes=shapes[::-1]))
        for shapes in (frame, frame.to_crs(4326))
    )
    options = {"kind": "conley", "radius": 200}
    assert_allclose(degrees.covariance(**options), planar.covariance(**options), atol=1e-4)
    assert_allclose(planar.covariance(kind="conley", radius=1e-3), planar.covariance(kind="white"))


@pytest.mark.parametrize(
    ("model", "other"),
    [(gs.SAR(), "2sls"), (gs.SEM(), "Linear"), (gs.SEM("gm"), "Linear"), (gs.SARAR(), "2sls")],
)
def test_an_estimator_without_robust_errors_names_one_that_has_them(model, other, region):
    fit = model.fit(region)
    with pytest.raises(gs.InputError, match=f"no errors of the kind 'cluster'.*{other}"):
        fit.covariance(kind="cluster", by="g")
    with pytest.warns(gs.DataWarning, match=f"is the classical one.*{other}"):
        assert fit.covariance(robust=True).equals(fit.covariance(kind="classical"))
    assert "Standard errors: classical." in fit.summary()


def test_every_summary_names_its_errors(region):
    fit = gs.SAR("2sls").fit(region)
    assert "errors: White." in fit.summary() and "errors: White." in fit._repr_html_()
    assert "errors: Conley, within 1,500 m." in fit.summary(kind="conley", radius=1500)
    assert "errors: clustered by h (22)." in gs.Linear().fit(region).summary(kind="cluster", by="h")
    for fit in (
        gs.Linear(robust=True).fit(region),
        gs.PartiallyLinear(["v"], robust=True).fit(plain_region(400)),
        gs.Nonlinear(curve, [1, 1, 1, 1], robust=True).fit(curved_region(400)),
    ):
        assert "errors: White." in fit.summary()
        assert_allclose(fit.covariance(), fit.estimates.covariance.matrix, rtol=0.04)


def test_a_summary_has_the_impacts_where_they_are_not_the_coefficients(region):
    fit, options = gs.SAR("2sls", durbin=["a"]).fit(region), {"kind": "cluster", "by": "g"}
    summary, impacts = fit.summary(**options), fit.impacts(**options).loc["c"]
    assert summary.startswith("SAR(method='2sls', durbin=('a',)) fitted") and "<0.0001" in summary
    shown = [line.split()[1:] for line in summary.splitlines() if line.startswith("c ")][-1]
    names = [name + end for name in ("direct", "indirect", "total") for end in ("", "_se")]
    assert_allclose(np.array(shown, float), impacts[names], rtol=1e-4)
    assert "Impacts" not in gs.SEM().fit(region).summary()


def test_a_covariate_left_out_has_no_error_of_any_kind(region):
    with pytest.warns(gs.DataWarning):
        fit = gs.Linear().fit(gs.Region(region.frame.assign(b=1.0), "y", X))
    for options in ({"kind": "cluster", "by": ["g", "h"]}, {"kind": "conley", "radius": 99}):
        assert np.isnan(np.diag(fit.covariance(**options))).tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "hc3"}, "Unknown kind"),
        ({"kind": "cluster"}, "need the clusters"),
        ({"kind": "cluster", "by": "gg"}, "Did you mean 'g'"),
        ({"kind": "cluster", "by": np.ones(50)}, "one cluster"),
        ({"kind": "cluster", "by": np.ones(49)}, "each of the 50 rows"),
        ({"kind": "cluster", "by": pd.Series(range(49))}, "is missing at 49"),
        ({"by": "g"}, "applies only"),
        ({"kind": "conley"}, "need the distance"),
        ({"kind": "conley", "radius": 5}, "has no shapes"),
        ({"kind": "white", "robust": True}, "not both"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Linear().fit(plain_region()).covariance(**options)


def test_few_clusters_draw_a_warning():
    with pytest.warns(gs.DataWarning, match="only 10 clusters"):
        gs.Linear().fit(plain_region(200)).covariance(kind="cluster", by="g")
