"""What a Python user tries on a result."""

import json

import pandas as pd
import pytest

import gtlmma_spatial as gs


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(2, 10, 12)


@pytest.fixture(scope="module")
def result(panel):
    return gs.forecast(panel, horizon=3, methods=["drift", "gtlmma-mle"])


def test_a_map_has_each_unit_once_with_its_own_shape(result, panel):
    frame = result.to_geodataframe()
    assert len(frame) == 20 and frame.crs == panel.shapes.crs
    assert set(frame["horizon"]) == {3} and set(frame["method"]) == {"gtlmma-mle"}
    assert list(frame.geometry) == list(panel.shapes.geometry[frame["id"]])
    # explore() passes the rows through json.dumps.
    assert len(json.loads(json.dumps(frame.__geo_interface__))["features"]) == 20


def test_a_map_may_be_of_another_period_or_method(result):
    assert set(result.to_geodataframe("2024-02")["horizon"]) == {2}
    assert len(result.to_geodataframe("all", method="drift")) == 60
    with pytest.raises(gs.InputError, match="Nothing was predicted for 2030-01"):
        result.to_geodataframe("2030-01")


def test_a_transfer_can_be_mapped():
    result = gs.transfer(gs.datasets.load_baltimore(), transform="log")
    frame = result.to_geodataframe()
    assert frame["id"].is_unique and len(frame) == 211


def test_a_result_plots_and_saves_itself(result, tmp_path):
    row = result.predictions.query("method == 'gtlmma-mle' and horizon == 3").iloc[-1]
    assert result.plot(id=row["id"]).lines[1].get_ydata()[-1] == row["predicted"]
    assert tmp_path / "run.json" in result.save(tmp_path, report=False)
    assert len(pd.read_csv(tmp_path / "predictions.csv")) == len(result.predictions)


@pytest.mark.parametrize("level", [[80, 95], (0.8, 0.95), "0.9"])
def test_several_levels_are_refused_clearly(panel, level):
    with pytest.raises(gs.InputError, match="level is one number"):
        gs.forecast(panel, level=level)
