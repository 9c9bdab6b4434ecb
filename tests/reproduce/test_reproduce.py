import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import gtlmma_spatial as gs
from gtlmma_spatial._support.text import escape_latex
from gtlmma_spatial.reproduce import design


def test_the_lattices_link_rows_and_columns():
    assert design.build_lattice(9).toarray()[[3, 4]].tolist() == [
        [0, 0, 0, 0, 1, 0, 0, 0, 0],
        [0, 0, 0, 0.5, 0, 0.5, 0, 0, 0],
    ]
    assert list(np.flatnonzero(design.build_lattice(9, vertical=True).toarray()[4])) == [1, 7]


def test_simulation_command(gtlmma, tmp_path):
    gtlmma(
        "reproduce",
        "simulation",
        "--scenarios",
        "1,3",
        "--informative",
        20,
        "--replications",
        2,
        "--jobs",
        2,
        "--out",
        tmp_path,
    )
    table = pd.read_csv(tmp_path / "simulation.csv")
    assert list(table.columns) == [
        "scenario",
        "informative",
        "replication",
        "method",
        "mse_delta",
        "mse_mu",
    ]
    assert (
        table["mse_delta"].isna().equals(table["scenario"] == 3)
        and (tmp_path / "scenario-3.png").exists()
    )
    errors = table[table["scenario"] == 1].groupby("method")["mse_mu"].mean()
    assert errors["transar"] < errors["gtlmma-2sls"] < errors["target-sar"]
    part = gs.reproduce.simulation(
        scenarios=[3], informative=[20], replications=2, methods=["transar"]
    )
    assert_frame_equal(
        part.tables["simulation"],
        table.query("scenario == 3 and method == 'transar'").reset_index(drop=True),
    )


def test_consistency_command(gtlmma, tmp_path):
    gtlmma(
        "reproduce",
        "consistency",
        "--sizes",
        625,
        "--replications",
        3,
        "--jobs",
        1,
        "--out",
        tmp_path,
    )
    assert list(pd.read_csv(tmp_path / "consistency.csv")["probability"]) == [1, 1]
    assert (tmp_path / "consistency.png").exists()


def test_housets_says_what_to_download_then_runs_on_the_archive(gtlmma, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = gtlmma("reproduce", "housets", status=2)
    assert "kaggle.com" in text and "data/cb_2020_us_zcta520_500k.zip" in text
    panel = gs.datasets.make_housing_panel(
        ["SD", "LA", "SF", "NY"], 25, 5, end="2023-03", missing=0.02
    )
    (tmp_path / "data").mkdir()
    with zipfile.ZipFile("data/archive.zip", "w") as archive:
        archive.writestr(
            "HouseTS.csv", panel.frame.fillna(0.0).astype({"zipcode": int}).to_csv(index=False)
        )
        archive.writestr("other.csv", "a,b\n")
    panel.shapes.rename_axis("ZCTA5CE20").to_file("data/zcta.shp.zip")
    text = gtlmma("reproduce", "housets", "--jobs", 1, "--no-report", "--out", "a")
    assert "not HouseTS results" in text and "0.8089" in text and "last-value" in text
    assert r"SD & published & 0.8089" in (tmp_path / "a/housets.tex").read_text()
    gtlmma("reproduce", "housets", "--jobs", 1, "--no-report", "--zeros", "missing", "--out", "b")
    kept, dropped = (pd.read_csv(f"{folder}/scores.csv")["n"] for folder in "ab")
    assert (kept == 2 * 25).all() and dropped.sum() < kept.sum()


@pytest.mark.parametrize(
    ("text", "escaped"), [("A&B_%", r"A\&B\_\%"), (r"\x{}", r"\textbackslash{}x\{\}")]
)
def test_names_stay_text_in_latex(text, escaped):
    assert escape_latex(text) == escaped
