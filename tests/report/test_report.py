import os
import re
import shutil

import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.report.figures import file_stems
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
    assert list(file_stems(["a b", "A/B", "東京"]).values()) == ["a-b", "A-B-2", "region"]


def test_the_answer_quotes_the_scores(run):
    result, _ = run
    mspe = result.scores[result.scores["target"] == result.targets[0]].set_index("method")["mspe"]
    change = (mspe["gtlmma-mle"] / mspe["target-mle"]) ** 0.5 - 1
    assert f"gtlmma-mle is {abs(change):.1%} {'lower' if change < 0 else 'higher'}" in render(
        result
    )


def test_the_answer_admits_a_naive_winner_that_was_not_asked_for():
    panel = gs.datasets.make_housing_panel(2, 20, 4)
    page = render(gs.backtest(panel, methods=["gtlmma-mle"], transform="zscore", lags=0, window=1))
    assert "a naive forecast did better" in page and "conditional on" in page


def test_the_page_works_in_a_browser(run):
    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not browser and not os.environ.get("GTLMMA_REQUIRE_BROWSER"):
        pytest.skip("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    (result, folder), errors = run, []
    with sync_playwright() as driver:
        page = driver.chromium.launch(
            executable_path=browser, args=["--disable-background-networking"]
        ).new_page()
        page.on(
            "console",
            lambda message: errors.append(message.text) if message.type == "error" else None,
        )
        page.on("pageerror", errors.append)
        page.goto((folder / "report.html").as_uri())
        assert result.targets[0] in page.inner_text("h2:visible")
        page.select_option("#target", label=result.targets[1])
        page.wait_for_timeout(200)
        assert result.targets[1] in page.inner_text("h2:visible")
        page.locator("section:visible use").first.hover()
        assert page.inner_text("#tip").startswith("01016\nObserved price")
    assert errors == []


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
    page = render(gs.forecast(panel.select(regions), targets="Sim1", sources=files, **options))
    assert verdict in page and sentence in page
    assert ("Against Sim1" in page) != ("Transfer is untested" in page)
