"""The spatial family in every kind of run, on a simulated panel."""

import json

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs

X = "inventory,median_dom"
MODELS = ["sem", "sdem --method gm", "sarar", "sarar --method gm", "slx"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, panel = tmp_path_factory.mktemp("family"), gs.datasets.make_housing_panel(2, 30, 14)
    panel.frame.to_csv(folder / "panel.csv", index=False)
    panel.shapes.rename_axis("ZCTA5CE20").to_file(folder / "zctas.shp")
    return folder / "panel.csv", "--shapes", folder / "zctas.shp", "--x", X


@pytest.mark.parametrize("model", [*MODELS, "sar --method 2sls --instruments 2 --durbin inventory"])
def test_a_saved_section_transfers(model, files, gtlmma, tmp_path):
    given, file = [*files, "--transform", "log", "--model", *model.split()], tmp_path / "a.json"
    given += ["--engine", "sparse"] * (model != "slx")
    gtlmma("fit", *given, "--regions", "Sim2", "--period", "2023-12", "--out", file)
    given += ["--regions", "Sim1", "--source", file, "--no-report"]
    gtlmma("transfer", *given, "--out", tmp_path)
    assert list(pd.read_csv(tmp_path / "weights.csv")["candidate"]) == ["Sim1", "Sim2"]


@pytest.mark.parametrize("recipe", ["plain", "standard"])
@pytest.mark.parametrize("model", [*MODELS, "sem --durbin price_lag1"])
def test_saved_estimates_forecast(model, recipe, files, gtlmma, tmp_path):
    given, file = [*files, "--recipe", recipe, "--model", *model.split()], tmp_path / "a.json"
    given += ["--lags", 1, "--window", 6] if recipe == "plain" else ["--transform", "growth"]
    gtlmma("fit", *given, "--regions", "Sim2", "--out", file)
    running = ["--jobs", 1, "--no-report", "--out", tmp_path]
    gtlmma("forecast", *given, *running, "--regions", "Sim1", "--source", file, "--horizon", 2)
    assert np.isfinite(pd.read_csv(tmp_path / "predictions.csv")["predicted"]).sum() == 2 * 2 * 30
    assert "Sim2" in set(pd.read_csv(tmp_path / "weights.csv")["candidate"])
    gtlmma("backtest", *given, *running, "--last", 1)
    assert pd.read_csv(tmp_path / "scores.csv")["rmse_log"].max() < 2


def test_diagnose(files, gtlmma):
    printed = gtlmma("diagnose", *files, "--transform", "log", "--graph", "queen", "--level", 0.9)
    assert printed.count("robust_lm_lag") == printed.count("At the 10% level") == 2


def test_distance_graphs_and_selection(files, gtlmma, tmp_path):
    given = [*files, "--graph", "distance", "--radius", 20000]
    assert "distance-20000" in gtlmma("check", *given)
    for command in ("transfer --select bic --model sem", "forecast --jobs 1 --no-report"):
        name, *rest = command.split()
        gtlmma(name, *given, *rest, "--out", tmp_path)
        assert (
            json.loads((tmp_path / "run.json").read_text())["options"]["graph"] == "distance-20000"
        )
    assert pd.read_csv(tmp_path / "params.csv").notna().all().all()
    assert "--graph distance" in gtlmma("diagnose", *files, "--radius", 5, status=2)
    assert "--radius" in gtlmma("diagnose", *files, "--graph", "distance", status=2)
