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
    printed = gtlmma("diagnose", *files, "--effects", "two-way")
    assert printed.count("in 14 periods") == printed.count("--effects two-way to fit") == 2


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


@pytest.fixture(scope="module")
def panel(files):
    return gs.read_panel(files[0], files[2], x=X.split(","))


def test_fixed_effects_transfer_through_a_file(files, panel, gtlmma, tmp_path):
    given, file = [*files, "--transform", "log", "--effects", "two-way"], tmp_path / "a.json"
    printed = gtlmma("fit", *given, "--no-lee-yu", "--regions", "Sim2", "--out", file)
    model = gs.FixedEffects(gs.SAR(), "two-way", lee_yu=False)
    source, target = (gs.stack(panel, name, transform="log") for name in ("Sim2", "Sim1"))
    assert model.fit(source).summary() in printed
    rest = ["--regions", "Sim1", "--source", file, "--no-report", "--out", tmp_path]
    gtlmma("transfer", *given, "--no-lee-yu", *rest)
    expected = gs.GTLMMA(model).fit(target, [source]).weights.to_numpy()
    assert pd.read_csv(tmp_path / "weights.csv")["weight"].to_numpy() == pytest.approx(expected)
    assert "the same effects" in gtlmma("transfer", *files, *rest, status=2)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--errors white", {"kind": "white"}),
        ("--by zipcode", {"kind": "cluster", "by": "zipcode"}),
        ("--errors conley --cutoff 9000", {"kind": "conley", "radius": 9000}),
    ],
)
def test_fit_prints_each_kind_of_standard_error(words, options, files, panel, gtlmma):
    printed = gtlmma(
        "fit", *files, "--regions=Sim1", "--model=slx", "--effects=unit", *words.split()
    )
    expected = gs.FixedEffects(gs.SLX()).fit(gs.stack(panel, "Sim1")).summary(**options)
    assert expected in printed and "Wrote" not in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "need --out"),
        ("--errors white --out a.json", "add --effects or --period"),
        ("--effects unit --period 2023-12", "--period does not apply to fixed effects"),
        ("--effects unit --errors white", "--method 2sls"),
        ("--effects unit --errors white --by zipcode", "--by applies only"),
        ("--effects unit --model forest", "Fixed effects need"),
        ("--model linear --no-lee-yu", "--no-lee-yu does not apply"),
        ("--model forest --trees 2 --errors white", "has no standard errors"),
    ],
)
def test_fit_names_options_that_do_not_go_together(words, message, files, gtlmma):
    assert message in gtlmma("fit", *files, "--regions=Sim1", *words.split(), status=2)


def test_compare_writes_the_table_that_python_makes(files, panel, gtlmma, tmp_path):
    given = [
        *files,
        "--merge-regions",
        "--log",
        "inventory",
        "--effects",
        "unit",
        "--by",
        "zipcode",
    ]
    region = gs.stack(panel.with_logs("inventory").merged())
    models = {"linear": gs.Linear(), "sem:gm": gs.SEM("gm")}
    fits = {name: gs.FixedEffects(model).fit(region) for name, model in models.items()}
    table = gs.compare(fits, kind={"linear": "cluster"}, by="zipcode")
    for name, text in {"a.tex": table.to_latex(), "a.csv": table.to_csv()}.items():
        printed = gtlmma("compare", *given, "--models", ",".join(models), "--out", tmp_path / name)
        assert str(table) in printed and (tmp_path / name).read_text() == text
        assert "log(inventory)" in text and "clustered by zipcode (60) for linear" in text
    for words, message in {
        "--models sar": "--method 2sls",
        "--models slx:gm": "--method does not apply to slx",
        "--models forest": "Unknown model",
        "--out a.pdf": "Unknown ending",
    }.items():
        assert message in gtlmma("compare", *given, *words.split(), status=2)


def test_compare_names_a_model_that_cannot_be_fitted_and_keeps_the_rest(gtlmma, tmp_path):
    panel = gs.datasets.make_housing_panel(1, 30, 1)
    panel.frame[:5].to_csv(table := tmp_path / "few.csv", index=False)
    panel.shapes.rename_axis("ZCTA5CE20").to_file(shapes := tmp_path / "zctas.shp")
    line = "compare", table, "--shapes", shapes, "--x", X, "--k", 2, "--models"
    printed = gtlmma(*line, "slx,linear")
    assert "No column for slx" in printed and "median_dom" in printed
    assert "5 rows for 5 parameters" in gtlmma(*line, "slx", status=2)


def test_transfer_takes_folds_a_level_and_pool(files, gtlmma, tmp_path):
    line = "transfer", *files, "--model=linear", "--no-report", "--out", tmp_path
    printed = gtlmma(*line, "--folds=3", "--seed=4", "--level=0.8", "--pool")
    assert "On unseen rows, in 3 folds" in printed and "The 80% intervals" in printed
    assert json.loads((tmp_path / "run.json").read_text())["options"]["seed"] == 4
    assert "pooled" in (tmp_path / "weights.csv").read_text()
    assert "only to --folds" in gtlmma(*line, "--seed=4", status=2)
