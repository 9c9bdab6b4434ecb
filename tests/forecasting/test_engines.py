"""An engine, or what is done with an unstable fit, changes no model without saying so."""

import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import gtlmma_spatial as gs


@pytest.fixture(scope="module")
def panel():
    whole = gs.datasets.make_housing_panel(2, 14, 14)
    return gs.Panel(whole.frame, "price", ["inventory"], shapes=whole.shapes)


def note_kinds(result):
    return {note.kind for note in result.notes}


@pytest.mark.parametrize("run", [gs.forecast, gs.backtest])
def test_spreg_forecasts_with_covariates_and_says_that_its_model_is_simpler(panel, run):
    result = run(panel, engine="spreg", methods=["gtlmma-mle"], targets="Sim1")
    assert np.isfinite(result.predictions[["predicted", "lower", "upper"]]).all(axis=None)
    assert "simpler-model" in note_kinds(result)
    assert "add is untested" in " ".join(str(result.summary()).split())


def test_a_file_fitted_by_spreg_says_so_and_serves_the_default_engine(panel):
    with pytest.warns(gs.GTLMMAWarning, match="simpler model"):
        file = gs.fit_panel(panel, "Sim2", engine="spreg")
    weights = gs.forecast(panel.select(["Sim1"]), sources=[file]).weights
    assert weights["weight"].iloc[1] > 0


def test_under_the_plain_recipe_the_engines_agree_in_silence(panel):
    with warnings.catch_warnings():
        warnings.simplefilter("error", gs.GTLMMAWarning)
        sparse = gs.fit_panel(panel, "Sim2", engine="sparse", lags=1, window=3)
        by_spreg = gs.fit_panel(panel, "Sim2", engine="spreg", lags=1, window=3)
    assert list(by_spreg.params) == pytest.approx(list(sparse.params), abs=1e-5)


def test_keeping_unstable_fits_changes_nothing_where_there_are_none(panel):
    kept = gs.forecast(panel, on_unstable="keep", horizon=2)
    usual = gs.forecast(panel, horizon=2)
    assert_frame_equal(kept.predictions, usual.predictions)
    assert gs.fit_panel(panel, "Sim1", on_unstable="keep") == gs.fit_panel(panel, "Sim1")
    assert "simpler-model" not in note_kinds(kept)


def test_an_unstable_2sls_fit_is_kept_only_on_request():
    """Simulated growth with rho = 0.97 and a strong instrument."""
    whole = gs.datasets.make_housing_panel(1, 30, 40)
    rng = np.random.default_rng(0)
    x = rng.normal(size=(40, 30))
    signal = 0.001 * np.arcsinh(np.roll(x, 1, axis=0)) + rng.normal(0, 1e-5, x.shape)
    system = np.eye(30) - 0.97 * gs.knn_graph(whole.shapes).sparse.toarray()
    growth = np.linalg.solve(system, signal.T).T
    frame = whole.frame.assign(price=np.exp(growth.cumsum(axis=0)).ravel(), rate=x.ravel())
    panel = gs.Panel(frame, "price", ["rate"], shapes=whole.shapes)
    options = {"method": "2sls", "recipe": "standard"}
    with pytest.warns(gs.UnstableFitWarning, match="kept as asked"):
        kept = gs.fit_panel(panel, on_unstable="keep", **options)
    assert kept.details["method"] == "2sls" and 0.95 <= kept.params["rho"] < 1
    assert gs.fit_panel(panel, **options).details["refitted"]
