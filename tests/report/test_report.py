import re

import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.report.figures import choose_file_stems, write_target_figures
from gtlmma_spatial.report.page import render

ODD = ["</script><img src=x>", "=A1/../$b$"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    result = gs.backtest(gs.datasets.make_housing_panel(ODD, 15, 20))
    folder = tmp_path_factory.mktemp("report")
    gs.write_results(result, folder)
    return result, folder


def test_names_stay_text(run):
    _, folder = run
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<img" not in page and "&lt;img" in page
    assert not re.search(r"https?://", page)
    assert all(re.fullmatch(r"[\w-]+\.\w+", file.name) for file in folder.iterdir())
    assert "'=A1/../$b$" in set(pd.read_csv(folder / "weights.csv")["candidate"])
    assert list(choose_file_stems(["a b", "A/B", "東京"]).values()) == ["a-b", "A-B-2", "region"]


def test_the_answer_quotes_the_scores(run):
    result, _ = run
    mspe = result.scores[result.scores["target"] == result.targets[0]].set_index("method")["mspe"]
    change = (mspe["gtlmma-mle"] / mspe["target-mle"]) ** 0.5 - 1
    assert f"error is {abs(change):.1%} {'lower' if change < 0 else 'higher'}" in render(result)


def test_the_answer_admits_a_naive_winner_that_was_not_asked_for():
    panel = gs.datasets.make_housing_panel(2, 20, 4)
    page = render(gs.backtest(panel, methods=["gtlmma-mle"], transform="zscore", lags=0, window=1))
    assert (
        page.index("A naive forecast did better") < page.index("Errors over time")
        and "conditional on" in page
    )


@pytest.mark.parametrize(
    ("regions", "end", "verdict", "sentence"),
    [
        (["Sim1"], "2023-12", "Transfer is untested", "Sim3 took part in no scored period"),
        (["Sim1", "Sim2"], "2023-12", "Against Sim1", "Sim3 took part in no scored period"),
        (["Sim1"], "2023-09", "Against Sim1", "fewer: Sim3 in 3."),
        (["Sim1"], None, "Transfer is untested", "No source took part"),
    ],
)
def test_what_was_not_tested_is_called_untested(regions, end, verdict, sentence):
    panel, options = gs.datasets.make_housing_panel(3, 15, 12), {"lags": 1, "window": 3}
    files = [gs.fit_panel(panel.select(end=end), "Sim3", **options)] if end else []
    result = gs.forecast(panel.select(regions), targets="Sim1", sources=files, **options)
    page, used = render(result), result.weights.query("candidate == 'Sim3'")["weight"].sum() > 0.005
    assert ("Untested on past data" in page) == (end == "2023-12" and used)
    assert verdict in page and sentence in page
    assert ("Against Sim1" in page) != ("Transfer is untested" in page)


def test_a_region_that_was_dropped_stands_among_the_answers():
    panel = gs.datasets.make_housing_panel({"Big": 12, "Tiny": 4}, periods=8)
    page = render(gs.forecast(panel, lags=1, window=3))
    assert (
        page.index("<strong>Tiny</strong>: no prediction")
        < page.index("Lower k")
        < page.index("History and")
    )


@pytest.mark.parametrize("lost", [3, 12, 24])
def test_units_without_shapes_break_no_figure(lost, tmp_path):
    panel = gs.datasets.make_housing_panel(2, 12, 3)
    result = gs.forecast(
        gs.Panel(panel.frame, "price", shapes=panel.shapes[lost:] if lost < 24 else None), horizon=2
    )
    names = {file.name for file in gs.write_results(result, tmp_path)}
    assert {"report.html", "maps-Sim1.png" if lost < 12 else "forecast-Sim1.png"} <= names


def test_figures_are_the_same_from_several_processes(tmp_path):
    made = gs.datasets.make_housing_panel(12, 2, 3)
    result = gs.backtest(gs.Panel(made.frame, "price"), methods=["gtlmma-mle"])
    files = gs.write_results(result, tmp_path / "many", jobs=2)
    assert sum(file.name.startswith("weights-") for file in files) == 12
    (tmp_path / "one").mkdir()
    write_target_figures(result, {"Sim7": "Sim7"}, tmp_path / "one")
    one, many = (tmp_path / name / "weights-Sim7.png" for name in ("one", "many"))
    assert one.read_bytes() == many.read_bytes()


def test_many_automatic_regions_get_figures_only_when_named(tmp_path):
    frame = gs.datasets.make_housing_panel(13, 6, 6).frame.rename(columns={"city": "metro"})
    panel = gs.read_panel(frame, "none", region="auto")
    for targets, drawn in ((None, []), ("Sim2", ["weights-Sim2.png"])):
        files = gs.write_results(gs.forecast(panel, targets=targets), tmp_path / str(targets))
        assert [file.name for file in files if file.match("weights-*")] == drawn
