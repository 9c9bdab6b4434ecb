import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial._support.files import stage_files
from gtlmma_spatial.io.writing import write_csv


def test_csv_keeps_every_digit_and_runs_no_formula(tmp_path):
    frame = pd.DataFrame(
        {"name": ["=1+1", 'a,"b"', "-5", None], "value": [np.pi, -1e-300, 1e22, np.nan]}
    )
    write_csv(frame, tmp_path / "t.csv")
    back = pd.read_csv(tmp_path / "t.csv", float_precision="round_trip")
    assert list(back["name"][:3]) == ["'=1+1", 'a,"b"', "-5"]
    assert back["value"].equals(frame["value"])


@pytest.mark.parametrize("when", ["writing", "moving"])
def test_an_interrupted_run_leaves_the_earlier_files(when, tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name).write_text("old")
    move = Path.replace

    def interrupted(file, place):
        if file.name == "b":
            raise KeyboardInterrupt
        return move(file, place)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), stage_files(tmp_path) as scratch:
        for name in "ab":
            (scratch / name).write_text("new")
        if when == "writing":
            raise KeyboardInterrupt
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_an_input_is_never_overwritten(sample, tmp_path):
    sample[0].to_csv(path := tmp_path / "scores.csv")
    before, result = path.read_bytes(), gs.backtest(gs.read_panel(path, sample[1]), methods=["ols"])
    with pytest.raises(gs.InputError, match="is an input"):
        gs.write_results(result, tmp_path, report=False)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_cell_is_a_formula_whatever_the_separator(separator, tmp_path):
    names = ["A;=1+1", "B; @SUM(1)", 'C;"=1"', "D\t+cmd", "E\n=1", "F,=1", "Winston-Salem; NC"]
    write_csv(pd.DataFrame({"first": 1, "name": names}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))] == []
    assert pd.read_csv(tmp_path / "t.csv")["name"].iloc[-1] == names[-1]
