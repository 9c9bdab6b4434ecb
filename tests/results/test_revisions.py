"""What changed since the previous forecast, on simulated prices."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.report.page import render

pytestmark = pytest.mark.filterwarnings("ignore::gtlmma_spatial.GTLMMAWarning")
COLUMNS = ["id", "time", "previous", "predicted", "observed", "revision"]


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(2, 8, 14)  # to 2023-12


@pytest.fixture(scope="module")
def november(panel):
    return gs.forecast(panel.select(end="2023-11"), horizon=3)


@pytest.fixture(scope="module")
def december(panel):
    return gs.forecast(panel, horizon=3)


@pytest.fixture
def folder(november, tmp_path):
    november.save(tmp_path / "november", report=False)
    return tmp_path / "november"


def rebuild(panel, frame, **options):
    return gs.Panel(frame, "price", shapes=panel.shapes, **options)


def read_summary(result):
    return " ".join(result.summary().split())


def test_each_prediction_is_followed_up_and_the_largest_revision_comes_first(
    panel, november, december
):
    table = december.revisions(november)
    assert list(table)[:6] == COLUMNS and len(table) == len(november.predictions)
    assert table["revision"].dropna().abs().is_monotonic_decreasing
    rows = table.set_index(["id", "time"])
    old, new = (r.predictions.set_index(["id", "time"])["predicted"] for r in (november, december))
    outcomes = panel.frame.set_index(["zipcode", "date"])["price"]
    for key, row in rows.iterrows():
        assert row["previous"] == old[key]
        if key in new:
            assert row["revision"] == pytest.approx(100 * (new[key] / old[key] - 1))
            assert row["surprise"] + row["rest"] == pytest.approx(row["revision"])
            assert np.isnan(row["observed"])
        else:
            assert row["observed"] == outcomes[key] and np.isnan(row["revision"])


def test_a_surprise_is_told_from_a_changed_outlook():
    """Prices of 100 rise to 102. The last value then moves by just that, but drift goes on."""
    dates = pd.date_range("2023-01-01", periods=12, freq="MS")
    prices = [100.0] * 11 + [102.0]
    table = pd.DataFrame({"zipcode": "a", "city": "A", "date": dates, "price": prices})
    panel = gs.Panel(table, "price")
    rests = {}
    for method in ("last-value", "drift"):
        options = {"horizon": 2, "methods": [method], "outliers": "keep"}
        previous = gs.forecast(panel.select(end="2023-11"), **options)
        result = gs.forecast(panel, previous=previous, **options)
        assert list(result.since_previous.table["surprise"]) == pytest.approx([2, 2])
        rests[method] = result.since_previous.table["rest"][0]
    assert rests == pytest.approx({"last-value": 0, "drift": 2.04})
    assert "expected +0.00% by Dec 2023" in read_summary(result)
    assert "the outcome was +2.00%. It erred by 1.98%" in read_summary(result)


def test_a_folder_gives_what_its_forecast_does(november, december, folder):
    pd.testing.assert_frame_equal(december.revisions(folder), december.revisions(november))


def test_revised_history_and_units_that_came_or_went_are_listed(panel):
    frame = panel.frame
    came, went, revised = sorted(set(frame["zipcode"]))[:3]
    earlier = rebuild(panel, frame[frame["zipcode"] != came]).select(end="2023-11")
    frame.loc[(frame["zipcode"] == revised) & (frame["date"] >= "2023-10"), "price"] *= 1.01
    later = rebuild(panel, frame[frame["zipcode"] != went])
    result = gs.forecast(later, horizon=2, previous=gs.forecast(earlier, horizon=2))

    ids = {note.kind: note.ids for note in result.notes}
    assert (ids["units-came"], ids["units-went"]) == ((came,), (went,))
    assert ids["restated"] == (revised,)
    restated = result.since_previous.table.groupby("id")["restated"].first()
    assert restated[revised] == pytest.approx(1) and (restated.drop(revised) == 0).all()
    assert "revised 2 past values of 1 unit, from Oct 2023 to Nov 2023" in read_summary(result)


def test_the_page_says_what_changed_if_there_is_a_previous_forecast(panel, november, december):
    result = gs.forecast(panel, horizon=3, previous=november)
    section = render(result).partition('<section id="revisions">')[2].partition("</section>")[0]
    largest = result.since_previous.furthest.iloc[0]
    assert f"<td>{largest['id']}</td><td>{largest['revision']:+.2f}%</td>" in section
    assert "The previous forecast, from Nov 2023" in section
    assert "What changed" not in render(december)


def test_only_the_targets_are_compared(panel, november):
    revisions = gs.forecast(panel, targets=["Sim2"], previous=november).since_previous
    assert set(revisions.table["target"]) == {"Sim2"} and not len(revisions.went)
    with pytest.raises(gs.InputError, match="has no unit of Sim2"):
        gs.forecast(panel, targets=["Sim2"], previous=gs.forecast(panel, targets=["Sim1"]))


def test_a_repeated_run_changes_nothing(panel, december):
    result = gs.forecast(panel, horizon=3, previous=december)
    assert (result.since_previous.table[["revision", "surprise", "rest"]] == 0).all(axis=None)
    assert "cannot be checked yet" in read_summary(result)


def test_forecasts_that_share_no_period_are_only_scored(panel):
    result = gs.forecast(panel, previous=gs.forecast(panel.select(end="2023-09")))
    assert result.since_previous.table["observed"].count() == 16
    assert "by Oct 2023" in read_summary(result) and "share no period" in read_summary(result)
    assert "share no period" in render(result)


def test_a_folder_of_release_0_3_0_has_no_history(panel, november, december, folder):
    (folder / "history.parquet").unlink()
    rows = pd.read_csv(folder / "predictions.csv", dtype=str)
    rows.drop(columns=["latest", "change"]).to_csv(folder / "predictions.csv", index=False)
    result = gs.forecast(panel, horizon=3, previous=folder)
    expected = december.revisions(november).assign(restated=np.nan)
    pd.testing.assert_frame_equal(result.since_previous.table, expected)
    assert "does not hold the data that it used" in read_summary(result)
    assert "now differ" not in read_summary(result)

    frame = panel.frame
    frame.loc[frame["city"] == "Sim1", "price"] *= 1.21  # half of the units
    rebased = gs.forecast(rebuild(panel, frame), previous=folder)
    assert "Nov 2023 now differ by +10.00% on average" in read_summary(rebased)
    growth = november.growth.query("horizon == 1")["predicted"].mean()
    quoted = float(read_summary(rebased).partition("2023, expected ")[2].partition("%")[0])
    assert quoted == pytest.approx(growth, abs=0.5)  # where 10% of rebasing would show


def test_predictions_that_a_spreadsheet_saved_again_are_read(november, december, folder):
    rows = pd.read_csv(folder / "predictions.csv", parse_dates=["time"])  # 01001 becomes 1001
    rows.to_csv(
        folder / "predictions.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y"
    )
    pd.testing.assert_frame_equal(december.revisions(folder), december.revisions(november))


def test_ids_that_look_like_formulas_are_found_again(panel, tmp_path):
    frame = panel.frame.assign(zipcode="=" + panel.frame["zipcode"])
    result = gs.forecast(gs.Panel(frame, "price"))
    result.save(tmp_path, report=False)
    assert set(result.revisions(tmp_path)["id"]) == set(frame["zipcode"])


def test_the_wrong_forecast_is_refused(panel, november, december):
    frame = panel.frame
    others = {
        "is of 'price', and this one of 'rent'": gs.Panel(frame.assign(rent=1.0), "rent"),
        "none of these units": gs.Panel(frame.assign(zipcode="x" + frame["zipcode"]), "price"),
        "is not quarterly": gs.Panel(frame[frame["date"].dt.month % 3 == 0], "price"),
    }
    for message, other in others.items():
        with pytest.raises(gs.InputError, match=message):
            gs.forecast(other, previous=november)
    with pytest.raises(gs.InputError, match="later than this one's Nov 2023"):
        november.revisions(december)
    with pytest.raises(gs.InputError, match="got Backtest"):
        december.revisions(november.backtest)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.json", None, "has no run.json"),
        ("run.json", "{", "not the record of a run"),
        ("run.json", json.dumps({"options": {"command": "backtest"}}), "holds a backtest"),
        ("predictions.csv", None, "has no predictions.csv"),
        ("predictions.csv", "target,id,time\nA,a,2024-01-31\n", "no column 'method'"),
        ("history.parquet", "cut off", "damaged"),
    ],
)
def test_a_broken_folder_is_refused(december, folder, file, content, message):
    (folder / file).unlink()
    if content:
        (folder / file).write_text(content)
    with pytest.raises(gs.InputError, match=message):
        december.revisions(folder)


def test_the_command_writes_the_revisions_even_over_the_previous_folder(
    gtlmma, panel, folder, tmp_path
):
    panel.frame.to_csv(tmp_path / "panel.csv", index=False)
    command = ["forecast", tmp_path / "panel.csv", "--horizon=3", "--no-report", "--jobs=1"]
    printed = gtlmma(*command, "--previous", folder, "--out", folder)
    assert "The forecast for Feb 2024 is revised by" in printed
    assert list(pd.read_csv(folder / "revisions.csv"))[:6] == COLUMNS
    assert "revisions.csv" in gtlmma(*command, "--out", folder).partition("Left from")[2]
    shutil.rmtree(folder)
    assert "There is no folder" in gtlmma(*command, "--previous", folder, "--out", folder, status=2)
