"""spreg's wrapper gives the estimates of the class that it stands for."""

import pytest
import spreg

import gtlmma_spatial as gs
from tests.support import error_region


@pytest.mark.parametrize(("estimator", "form"), [("het", "_Het"), ("hom", "_Hom"), ("kp98", "")])
@pytest.mark.parametrize(("lagged", "kind"), [(False, "GM_Error"), (True, "GM_Combo")])
def test_gmm_error(estimator, form, lagged, kind):
    region = error_region(rho=0.3 * lagged)
    y, w = region.y[:, None], region.graph.to_W()
    ours = gs.Estimates.from_spreg(
        spreg.GMM_Error(y, region.X, w, estimator=estimator, add_wy=lagged), name="A"
    )
    theirs = gs.Estimates.from_spreg(getattr(spreg, kind + form)(y, region.X, w=w), name="A")
    assert ours.model == theirs.model and dict(ours.params) == pytest.approx(dict(theirs.params))
