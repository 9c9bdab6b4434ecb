"""Units are shown by name wherever they have one. The prices are simulated."""

import pandas as pd
import pytest

import gtlmma_spatial as gs


@pytest.fixture(scope="module")
def panel():
    made = gs.datasets.make_housing_panel(["A", "B"], 8, 14)
    names = {unit: f"{unit} Town{n}, TX" for n, unit in enumerate(made.shapes.index)}
    return gs.Panel(made.frame, "price", shapes=made.shapes, names=names)


@pytest.mark.parametrize("run", [gs.forecast, gs.backtest, gs.transfer])
def test_names_are_the_last_column_and_reach_the_page(run, panel, tmp_path):
    result = run(panel, targets="A")
    rows = result.predictions
    assert rows.columns.drop(["latest", "change"], errors="ignore")[-1] == "name"
    assert list(rows["name"]) == list(panel.names[rows["id"].astype(str)])
    gs.write_results(result, tmp_path)
    assert pd.read_csv(tmp_path / "predictions.csv")["name"][0] == rows["name"][0]
    assert rows["name"][0] in (tmp_path / "report.html").read_text()


def test_the_summary_names_the_units_that_move_most(panel):
    result = gs.forecast(panel, methods=["gtlmma-mle"])
    rows = result.predictions.set_index(result.predictions["id"].astype(str))
    change = 100 * (rows["predicted"] / panel.frame.groupby("zipcode")["price"].last() - 1)
    assert f"Highest: {panel.names[change.idxmax()]} {change.max():+.1f}%" in result.summary()
    assert f"Lowest: {panel.names[change.idxmin()]} " in result.summary()
