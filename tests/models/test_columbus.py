"""Every spatial model and test against the stored output of R's spatialreg and spdep."""

import json
from pathlib import Path

import geopandas as gpd
import libpysal
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs

R = json.loads((Path(__file__).parents[1] / "fixtures/columbus-r.json").read_text())
MODELS = {
    "SAR": gs.SAR,
    "SDM": lambda **options: gs.SAR(durbin=True, **options),
    "SEM": gs.SEM,
    "SDEM": lambda **options: gs.SEM(durbin=True, **options),
    "SARAR": gs.SARAR,
    "SLX": lambda engine: gs.SLX(),
    "GMerrorsar": lambda **options: gs.SEM("gm", **options),
    "gstsls": lambda **options: gs.SARAR("gm", **options),
    "stsls": lambda **options: gs.SAR("2sls", instruments=2, **options),
    "stsls_WX_only": lambda **options: gs.SAR("2sls", **options),
}


@pytest.fixture(scope="module")
def columbus(data):
    frame = gpd.read_file(data / "columbus.gpkg")
    frame.index = frame["POLYID"].astype(int).astype(str)
    w = libpysal.io.open(str(data / "columbus.gal")).read()
    w.transform = "r"
    return gs.Region(frame, "CRIME", ["INC", "HOVAL"], w)


def ours(values):
    names = {"(Intercept)": "intercept", "Rho": "rho"}
    return {names.get(name, name.replace("lag.", "W_")): value for name, value in values.items()}


@pytest.mark.parametrize("engine", ["auto", "sparse"])
@pytest.mark.parametrize("name", MODELS)
def test_models_match_r(columbus, name, engine):
    fit, r = MODELS[name](engine=engine).fit(columbus), R[name]
    assert (fit.engine == "spreg") == (engine == "auto" and name not in ("SARAR", "SLX"))
    spatial = [term for term in ("rho", "lambda") if term in r]
    root = r.get("score_root", r)
    params = ours(root["coefficients"]) | {term: root[term] for term in spatial}
    assert fit.params.to_dict() == pytest.approx(params, rel=1e-6, abs=1e-7)
    assert list(fit.params.index) == list(params)
    errors = ours(r.get("std_errors_HC0", r["std_errors"]))
    errors |= {term: r[f"{term}_se"] for term in spatial if f"{term}_se" in r}
    if name == "GMerrorsar":
        del errors["lambda"]  # ours is checked by simulation
    assert fit.std_errors[list(errors)].to_dict() == pytest.approx(errors, rel=1e-5)
    assert fit.aic == pytest.approx(r.get("AIC", np.nan), abs=1e-4, nan_ok=True)
    if "AIC" in r:
        assert fit.log_likelihood == pytest.approx(r["log_likelihood"], abs=1e-5)
        assert fit.bic - fit.aic == pytest.approx((len(params) + 1) * (np.log(49) - 2))
    impacts = fit.impacts()
    for kind, values in r.get("impacts", {}).items():
        assert impacts[kind].to_dict() == pytest.approx(values, rel=1e-5)
    for kind, values in r.get("impacts_se", {}).items():
        factor = np.sqrt(49 / 44) if name == "SDEM" else 1
        assert (factor * impacts[f"{kind}_se"]).to_dict() == pytest.approx(values, rel=1e-5)


def test_diagnose_matches_r(columbus):
    table, moran = gs.diagnose(columbus), R["moran_residuals"]
    tests = [[test["statistic"], test["p"]] for test in R["LM_tests"].values()]
    assert_allclose(table, [[moran["I"], moran["p_greater"]], *tests], rtol=1e-6)
    assert table.model == "SAR" and table.advice in repr(table)
    assert gs.Linear().fit(columbus).aic == pytest.approx(R["OLS"]["AIC"])
