import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import X, plain_region, sar_region

MODELS = [
    gs.Linear(),
    gs.SAR(),
    gs.SAR("2sls"),
    gs.SEM(engine="sparse"),
    gs.SARAR("gm"),
    gs.SLX(),
    gs.Mixed("g"),
    gs.PartiallyLinear(["v"]),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.kind)
def test_collinear_columns_are_left_out_with_a_note(model):
    region = sar_region() if model.spatial else plain_region()
    frame = region.frame.assign(d=lambda f: f.a - 2 * f.b, e=lambda f: 1 - f.c)
    with pytest.warns(gs.DataWarning, match="d is collinear with a, b"):
        fit = model.fit(gs.Region(frame, "y", ["a", "b", "d", "c", "e"], region.graph))
    without = model.fit(gs.Region(frame, "y", X, region.graph))
    assert_allclose(fit.params[without.params.index], without.params, rtol=1e-6)
    assert fit.penalty == pytest.approx(without.penalty)
    assert not fit.params[["d", "e"]].any()
    assert fit.estimates.covariance.to_frame().loc[["d", "e"]].isna().all(axis=None)
    assert {("d",), ("e",)} <= {n.ids for n in fit.notes if n.kind == "collinear-covariate"}
