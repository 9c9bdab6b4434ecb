import hashlib
import json
import re
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = gs.datasets.make_housing_panel(["A", "B"], 24, 12)
    panel.frame.to_csv("panel.csv", index=False)
    panel.shapes.rename_axis("ZCTA5CE20")[:-1].to_file("shapes.gpkg")
    return "panel.csv", "--shapes", "shapes.gpkg", "--x", "inventory,Total Population"


def test_a_named_model_forecasts_from_a_file_with_a_report(gtlmma, files):
    gtlmma("fit", *files, "--model", "linear", "--lags", "2", "--regions", "B", "--out", "b.json")
    options = "--model", "linear", "--regions", "A", "--source", "b.json", "--horizon", "2"
    gtlmma("forecast", *files, *options, "--out", "ahead")
    assert set(pd.read_csv("ahead/weights.csv")["candidate"]) == {"A", "B"}
    assert "gtlmma" in set(pd.read_csv("ahead/predictions.csv")["method"])
    assert "Forecast of price" in Path("ahead/report.html").read_text()


def test_backtest_writes_the_promised_files(gtlmma, files, tmp_path):
    text = gtlmma(
        "backtest",
        *files,
        "--start",
        "2023-03",
        "--last",
        2,
        "--no-report",
        "--jobs",
        1,
        "--out",
        "out",
    )
    assert "gtlmma-2sls" in text
    heads = {
        name: (tmp_path / f"out/{name}.csv").read_text()
        for name in ("predictions", "weights", "scores")
    }
    assert heads["predictions"].startswith("target,id,time,method,observed,predicted,lower,upper")
    assert heads["weights"].startswith(
        "target,time,method,candidate,weight\nA,2023-11-30,gtlmma-mle,A,"
    )
    assert heads["scores"].startswith("target,method,mspe,rmse,mape,n")
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert (
        record["inputs"][0]["sha256"]
        == hashlib.sha256((tmp_path / "panel.csv").read_bytes()).hexdigest()
    )
    assert record["options"]["start"] == "2023-03-31" and "spreg" in record["versions"]
    assert [note["ids"] for note in record["notes"] if note["kind"] == "no-shape"] == [["01048"]]
    assert not list(tmp_path.glob("out/*.png"))


def test_fit_then_forecast(gtlmma, files, tmp_path):
    gtlmma("fit", *files, "--regions", "B", "--out", "b.json")
    gtlmma(
        "forecast",
        *files,
        "--regions",
        "A",
        "--source",
        "b.json",
        "--horizon",
        2,
        "--out",
        "shared",
    )
    gtlmma(
        "forecast",
        *files,
        "--targets",
        "A",
        "--horizon",
        2,
        "--no-report",
        "--jobs",
        1,
        "--out",
        "rows",
    )
    shared = gpd.read_file("shared/predictions.gpkg")
    assert_allclose(shared["predicted"], pd.read_csv("rows/predictions.csv")["predicted"])
    assert len(shared) == 48 and shared.crs == 4326 and (tmp_path / "shared/maps-A.png").exists()


@pytest.mark.parametrize(
    "model",
    [
        "--period 2023-06 --transform zscore",
        "--model durbin --method 2sls --graph queen",
        "--model linear --ridge 2 --robust",
        "--model partially-linear --smooth median_dom",
        "--model mixed --group zipcode --transform log",
        "--model forest --trees 20",
    ],
)
def test_fit_then_transfer(model, gtlmma, files):
    gtlmma("fit", *files, *model.split(), "--regions", "B", "--out", "b.json")
    gtlmma(
        "transfer",
        *files,
        *model.split(),
        "--regions",
        "A",
        "--source",
        "b.json",
        "--no-report",
        "--out",
        "shared",
    )
    gtlmma("transfer", *files, *model.split(), "--targets", "A", "--no-report", "--out", "rows")
    for name in ("weights", "predictions"):
        pd.testing.assert_frame_equal(
            pd.read_csv(f"shared/{name}.csv"), pd.read_csv(f"rows/{name}.csv")
        )


def test_check_shows_what_was_understood(gtlmma, files):
    text = gtlmma("check", *files, "--graph", "rook")
    for part in ("id = zipcode", "12, monthly", "islands", "components", "no shape: 01048"):
        assert part in text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("backtest --y prize", "Did you mean 'price'"),
        ("backtest --regions C", "Unknown region 'C'"),
        ("backtest --methods gtlma-mle", "Did you mean 'gtlmma-mle'"),
        ("backtest --lags 30", "The panel has 12 periods"),
        ("backtest --k 0", "k must be"),
        ("backtest --out panel.csv", "is a file"),
        ("backtest --start 2031", "No rows lie between"),
        ("forecast --level 90", "level must lie"),
        ("forecast --source nowhere.json", "Cannot read nowhere.json"),
        ("fit --out a.json", "Choose it with --regions"),
        ("fit --regions A --out panel.csv", "is an input"),
        ("transfer --model mixed", "needs --group"),
        ("backtest --trees 5", "--trees does not apply"),
        ("transfer --ridge 1", "--ridge does not apply"),
    ],
)
def test_bad_input_gives_status_2_and_no_files(command, message, gtlmma, files, tmp_path):
    name, *options = command.split()
    assert message in gtlmma(name, *files, *options, status=2)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["panel.csv", "shapes.gpkg"]


def test_demo(gtlmma, tmp_path):
    assert "baltimore" in gtlmma("demo", "--out", tmp_path)
    assert set(pd.read_csv(tmp_path / "us-income/scores.csv")["target"]) == {
        "Midwest",
        "Northeast",
        "South",
        "West",
    }
    assert (tmp_path / "baltimore/report.html").exists() and (
        tmp_path / "us-income/maps-West.png"
    ).exists()


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gtlmma_spatial", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "backtest" in done.stdout and "numpy" not in done.stderr


def test_every_exported_name_loads():
    assert all(getattr(gs, name) is not None for name in gs.__all__)


def test_a_missing_code_spares_a_group_of_that_name(gtlmma, files):
    rows = pd.read_csv("panel.csv")
    rows.assign(block=rows["zipcode"] % 4, age=rows.index % 9).to_csv("panel.csv", index=False)
    common = "transfer", *files[:1], *files[3:], "--na-values", 0, "--no-report", "--out", "out"
    gtlmma(*common, "--model", "mixed", "--group", "block")
    assert pd.read_csv("out/scores.csv")["n"].sum() == 2 * len(rows)
    assert "64 values read as missing" in gtlmma(
        *common, "--model=partially-linear", "--smooth=age"
    )


@pytest.mark.parametrize("transform", ["log", "zscore"])
def test_a_smooth_column_matches_its_covariate_in_any_spelling(transform, gtlmma, files):
    common = "transfer", *files, "--model=partially-linear", "--transform", transform, "--no-report"
    for name in ("Total Population", "TOTAL_POPULATION"):
        gtlmma(*common, "--smooth", name, "--out", name[:2] + str(name.isupper()))
    same, shouted = (pd.read_csv(f"{out}/predictions.csv") for out in ("ToFalse", "TOTrue"))
    assert_allclose(shouted["predicted"], same["predicted"])
    assert "is the response" in gtlmma(*common, "--smooth", "PRICE", status=2)


@pytest.mark.parametrize("option", ["--graph=queen", "--graph=knn", "--k=3"])
@pytest.mark.parametrize("command", ["check", "forecast --jobs=1", "transfer", "fit --out=a.json"])
def test_a_graph_option_beside_a_neighbour_file_draws_a_note(command, option, gtlmma, files):
    ring = [f"{1001 + n:05} 1\n{1001 + (n + 1) % 24:05}\n" for n in range(24)]
    Path("ring.gal").write_text("24\n" + "".join(ring))
    words = *command.split(), "panel.csv", "--shapes=ring.gal", "--regions=A"
    words += ("--no-report",) * command.startswith(("forecast", "transfer"))
    assert gtlmma(*words, option).count("--graph and --k are ignored") == 1
    assert "ignored" not in gtlmma(*words)


def test_k_beside_contiguity_draws_a_note(gtlmma, files):
    assert "--k applies to knn graphs only" in gtlmma("check", *files, "--graph=rook", "--k=3")


@pytest.mark.parametrize(
    "model",
    [
        "durbin --method 2sls",
        "forest --trees 5 --seed 3",
        "mixed --group zipcode",
        "partially-linear --smooth homes_sold",
    ],
)
def test_fit_then_forecast_with_a_model(model, gtlmma, files):
    common = *files, "--lags=1", "--window=8", "--model", *model.split()
    gtlmma("fit", *common, "--regions=B", "--out=b.json")
    common = "forecast", *common, "--horizon=2", "--no-report", "--jobs=1"
    gtlmma(*common, "--regions=A", "--source=b.json", "--out=shared")
    gtlmma(*common, "--targets=A", "--out=rows")
    shared, rows = (pd.read_csv(f"{name}/predictions.csv") for name in ("shared", "rows"))
    assert set(rows["method"]) == {"gtlmma", "target"}
    assert_allclose(shared["predicted"], rows["predicted"])


def test_a_source_may_withhold_its_covariance(gtlmma, files):
    for name, options in {"whole": [], "less": ["--no-covariance"]}.items():
        gtlmma("fit", *files, "--regions=B", "--period=2023-06", "--out", name, *options)
    whole, less = map(gs.Estimates.load, ("whole", "less"))
    assert whole.covariance and less == whole.without_covariance()


def test_check_lists_a_region_that_has_no_shapes(gtlmma, tmp_path):
    panel = gs.datasets.make_housing_panel(["Here", "Lost"], 8, 3)
    panel.frame.to_csv(tmp_path / "t.csv", index=False)
    shapes = panel.shapes.query("region == 'Here'").rename_axis("zipcode")
    shapes.to_file(tmp_path / "s.gpkg")
    text = gtlmma("check", tmp_path / "t.csv", "--shapes", tmp_path / "s.gpkg")
    assert re.search(r"\nHere +8 .* 0\nLost +8 .* no graph +8\n", text)


def test_notes_on_defaults_are_plain_and_the_weighty_come_first(gtlmma, tmp_path):
    frame = gs.datasets.make_housing_panel(1, 8, 20).frame.drop(columns="city")
    frame.rename(columns={"zipcode": "id"})[:-1].to_csv(tmp_path / "t.csv", index=False)
    text = gtlmma(
        "forecast", tmp_path / "t.csv", "--no-report", "--jobs", 1, "--out", tmp_path / "o"
    )
    assert text.index("nothing is borrowed") < text.index("Units are identified by")
    assert not re.search("recipe|gtlmma-mle|candidate|target-only", text)
