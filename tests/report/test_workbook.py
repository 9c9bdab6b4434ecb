"""outlook.xlsx, on simulated prices. A reader other than its writer opens it where that matters."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gtlmma_spatial as gs

pytestmark = pytest.mark.filterwarnings("ignore::gtlmma_spatial.GTLMMAWarning")
AWKWARD_NAMES = ["=1+1", "#N/A", "-5", "@home", "1/2", "bell\x07", "_x0041_", "Cañon <City>"]


@pytest.fixture(scope="module")
def panel():
    simulated = gs.datasets.make_housing_panel(2, 8, 14)
    names = dict(zip(simulated.shapes.index, AWKWARD_NAMES, strict=False))
    return gs.Panel(
        simulated.frame, "price", shapes=simulated.shapes, names=names, notes=simulated.notes
    )


@pytest.fixture(scope="module")
def result(panel):
    previous = gs.forecast(panel.select(end="2023-11"), horizon=3)
    methods = ["drift", "gtlmma-mle"]
    return gs.forecast(panel, horizon=3, methods=methods, previous=previous, scenarios={"down": -2})


@pytest.fixture(scope="module")
def path(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbook")
    result.save(folder, report=False, xlsx=True)
    return folder / "outlook.xlsx"


def read_sheet(path, name):
    options = {"dtype": {"Unit": str, "Id": str}, "keep_default_na": False}
    return pd.read_excel(path, name, header=1, engine="calamine", **options)


def test_units_have_the_lead_method_s_figures_as_fractions(result, path):
    units = read_sheet(path, "Units").set_index("Id")
    rows = result.predictions.query("method == 'gtlmma-mle' and horizon == 3")
    rows = rows.set_index(rows["id"].astype(str)).loc[units.index]
    alone = result.rollup({unit: unit for unit in units.index}).query("horizon == 3")
    expected = {
        "Latest, Dec 2023": rows["latest"],
        "Forecast, Mar 2024": rows["predicted"],
        "Change": rows["predicted"] / rows["latest"] - 1,
        "Change, low (90% range)": rows["lower"] / rows["latest"] - 1,
        "Forecast, high (90% range)": rows["upper"],
        "Chance of a fall": alone.set_index("group")["p_fall"][units.index],
    }
    assert len(units) == 16 and units["Change"].is_monotonic_decreasing
    for heading, values in expected.items():
        assert list(units[heading]) == pytest.approx(list(values), rel=1e-6), heading
    assert list(read_sheet(path, "By period")["Mar 2024"]) == list(units["Forecast, Mar 2024"])


def test_rollups_and_scenarios_are_those_of_the_result(result, path):
    everywhere = read_sheet(path, "Roll-ups").query("Group == 'Everywhere'")
    assert list(100 * everywhere["Change"]) == pytest.approx(list(result.rollup()["change"]))
    assert list(everywhere["Chance of a fall"]) == pytest.approx(list(result.rollup()["p_fall"]))
    down = read_sheet(path, "Scenarios").query("Scenario == 'down' and Group == 'Everywhere'")
    assert down["Change"].iloc[-1] == pytest.approx(-0.02)


def test_the_parts_add_up_to_the_changes(result, path):
    why = read_sheet(path, "Why").set_index("Place")
    changes = read_sheet(path, "Units").set_index("Unit")["Change"]
    changes["Everywhere"] = result.rollup()["change"].iloc[-1] / 100
    parts = why.loc[changes.index, "Long-run trend":]
    assert list(parts.sum(axis=1)) == pytest.approx(list(100 * np.log1p(changes)))


def test_revisions_add_up_and_come_largest_first(path):
    sheet = read_sheet(path, "Revisions")
    revision = sheet["New forecast, Feb 2024"] / sheet["Previous forecast, Feb 2024"] - 1
    parts = sheet["From the surprise in new data"] + sheet["From a changed outlook"]
    assert list(sheet["Revision"]) == pytest.approx(list(revision))
    assert list(parts) == pytest.approx(list(revision))
    assert sheet["Revision"].abs().is_monotonic_decreasing


def test_text_stays_text_and_numbers_have_formats(path):
    units = read_sheet(path, "Units")
    assert set(AWKWARD_NAMES) <= set(units["Unit"]) and "01001" in set(units["Id"])
    for sheet in openpyxl.load_workbook(path):
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
            assert cell.data_type in "snd"
            assert cell.data_type == "s" or cell.number_format not in ("General", "@")


def test_the_summary_comes_first_and_says_that_the_data_are_simulated(result, path):
    summary = openpyxl.load_workbook(path).worksheets[0]
    text = " ".join(str(cell.value) for cell in summary["A"])
    assert "imulated" in text and "chance of a fall" in text and "is revised by" in text
    assert len(read_sheet(path, "Notes")) == len(result.notes)


@pytest.mark.parametrize(
    "options",
    [{"rollup_how": "sum"}, {"transform": "none", "lags": 1}, {"methods": ["last-value"]}],
    ids=str,
)
def test_other_forecasts_have_a_workbook(panel, options, tmp_path):
    frame = panel.frame
    if "transform" in options:
        frame["price"] -= frame["price"].median()  # half are negative, and have no percent
    plain = gs.Panel(frame, "price", shapes=panel.shapes)
    previous = gs.forecast(plain.select(end="2023-11"), horizon=2, **options)
    result = gs.forecast(plain, horizon=2, previous=previous, **options)
    result.save(tmp_path, report=False, xlsx=True)
    assert len(read_sheet(tmp_path / "outlook.xlsx", "Units")) == 16
    rollups = read_sheet(tmp_path / "outlook.xlsx", "Roll-ups")
    assert ("Total" in rollups) == ("rollup_how" in options)


def test_only_a_forecast_has_a_workbook(result, tmp_path):
    with pytest.raises(gs.InputError, match="Only a forecast"):
        result.backtest.save(tmp_path, xlsx=True)
