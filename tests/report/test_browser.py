"""The pages in Chromium, used as a reader would."""

import os
import shutil
from contextlib import contextmanager

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.io.writing import write_csv
from gtlmma_spatial.report.page import render

ODD = ["</script><img src=x onerror=alert(1)>", "<!--<script>{{ 7*7 }}"]
ODD_ID = "\"'</script><b>&amp;"


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not path and not os.environ.get("GTLMMA_REQUIRE_BROWSER"):
        pytest.skip("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture(scope="module")
def panel():
    panel = gs.datasets.make_housing_panel(ODD, 12, 16)
    frame = panel.frame.replace({"zipcode": {"01020": ODD_ID}})
    return gs.Panel(frame, "price", ["inventory"], shapes=panel.shapes.rename({"01020": ODD_ID}))


@pytest.fixture
def opened(browser, tmp_path):
    """Open a result's page, and afterwards check that it raised nothing and fetched nothing."""

    @contextmanager
    def open_page(result, **options):
        (file := tmp_path / "report.html").write_text(render(result), encoding="utf-8")
        write_csv(result.predictions, tmp_path / "predictions.csv")
        page, faults = browser.new_page(**options), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url != file.as_uri() and faults.append(sent.url))
        page.goto(file.as_uri())
        yield page, pd.read_csv(tmp_path / "predictions.csv", dtype={"id": str})
        assert faults == [] and page.locator("img, b").count() == 0
        page.close()

    return open_page


def table(page):
    return [line.split("\t") for line in page.locator("#units tbody tr").all_inner_texts()]


def test_search_horizon_and_sorting_show_the_numbers_of_the_table(panel, opened):
    with opened(gs.forecast(panel, horizon=3)) as (page, rows):
        page.fill("input[type=search]", "01015")
        page.select_option("#horizon", "2")
        rows = rows[rows["horizon"] == 2].set_index("id")
        assert page.inner_text("#unit-name") == f"01015 in {ODD[1]}"
        numbers = "{predicted:,.0f} by Feb 2024|range {lower:,.0f} to {upper:,.0f}".format(
            **rows.loc["01015"]
        )
        assert all(part in page.inner_text("#unit-text") for part in numbers.split("|"))

        page.click("#units th:has-text('Change')")
        rows = rows[rows["target"] == ODD[1]]
        change = (
            100 * (rows["predicted"] / panel.frame.groupby("zipcode")["price"].last() - 1).dropna()
        )
        expected = [
            [unit, f"{rows['predicted'][unit]:,.0f}", f"{round(value, 1) + 0:+.1f}%"]
            for unit, value in change.sort_values(ascending=False).items()
        ]
        assert [[line[0], *line[2:4]] for line in table(page)] == expected
        page.click("#units th:has-text('Change')")
        assert table(page)[0][0] == expected[-1][0]

        page.fill("input[type=search]", "</script>")
        assert page.inner_text("#unit-name").startswith(ODD_ID)
        page.fill("input[type=search]", "99")
        assert page.inner_text("#found") == "No prediction has that id or name."


def test_the_map_answers_to_hover_and_click_and_is_centred_on_zero(panel, opened):
    with opened(gs.forecast(panel, horizon=3)) as (page, rows):
        area, row = page.locator("#map path").nth(4), rows.query("id == '01016'").iloc[-1]
        area.hover()
        page.wait_for_timeout(100)  # a scroll hides the tip
        area.hover()
        assert page.inner_text("#tip").startswith(f"01016\n{row['predicted']:,.0f} by Mar 2024")
        area.click()
        assert page.inner_text("#unit-name").startswith("01016")
        low, middle, high = page.locator("#scale span").all_inner_texts()
        assert (low[1:], middle) == (high[1:], "0")
        assert page.locator("#lenders circle").count() == 2


def test_without_scripts_the_answers_and_charts_show_on_a_phone(panel, opened):
    options = {"java_script_enabled": False, "viewport": {"width": 390, "height": 800}}
    with opened(gs.forecast(panel, horizon=3), **options) as (page, _):
        assert all(f"{name}: expected to change by" in page.inner_text(".answers") for name in ODD)
        assert page.locator(".charts svg:visible .band").count() == 2
        assert page.locator("input:visible").count() == 0


def test_a_backtests_page_maps_the_errors_of_any_period(panel, opened):
    with opened(gs.backtest(panel, methods=["gtlmma-mle"], last=3)) as (page, rows):
        page.select_option("#horizon", label="Nov 2023")
        row = rows.query("id == '01013' and time == '2023-11-30'").iloc[0]
        assert table(page)[1][:3] == [
            "01013",
            f"{row['observed']:,.0f}",
            f"{row['predicted']:,.0f}",
        ]


def test_a_transfers_page_keeps_its_maps_and_weights(panel, opened):
    result = gs.transfer(panel, transform="log")
    with opened(result) as (page, _):
        page.select_option("#target", label=result.targets[1])
        assert result.targets[1] in page.inner_text("h3:visible")
        assert page.locator("section:visible use").count() == 36
        assert f"{result.results[result.targets[1]].weights.iloc[0]:.0%}" in page.inner_text(
            "#shares"
        )


def test_points_get_states_and_names_and_the_lenders_a_map(panel, opened):
    ids = panel.shapes.index
    places = {"lon": -99 + np.arange(len(ids)) / 5, "lat": 31 + np.arange(len(ids)) % 3}
    shapes = gpd.GeoSeries.from_xy(*places.values(), index=ids, crs=4326)
    names = {unit: f"{unit} Town{n}x, TX" for n, unit in enumerate(ids)}
    result = gs.forecast(gs.Panel(panel.frame, "price", shapes=shapes, names=names))
    with opened(result) as (page, _):
        assert len(page.get_attribute("#map .land", "d")) > 100
        assert len(page.get_attribute("#lenders .land", "d")) > 100
        page.fill("#search", f"town{len(ids) - 1}x")
        assert page.inner_text("#unit-name").startswith(names[ids[-1]])
        shares = page.locator("#shares tbody td:last-child").all_inner_texts()
        assert shares == sorted(shares, key=lambda text: -float(text[:-1]))
        assert page.locator("#lenders .dots.own").count() == 1


def test_many_regions_get_one_map_and_open_on_the_largest(opened):
    sizes = {"Away": 6} | {f"R{n}": 40 + (n == 4) for n in range(8)}
    frame = gs.datasets.make_housing_panel(sizes, periods=10).frame
    ids = frame.drop_duplicates("zipcode").sort_values("city")["zipcode"]
    place = np.arange(len(ids)) - 6
    shapes = gpd.GeoSeries.from_xy(
        np.where(place < 0, -150 + place, -110 + place % 30), 32 + place // 30, index=ids, crs=4326
    )
    result = gs.forecast(gs.Panel(frame, "price", shapes=shapes), horizon=2)
    with opened(result) as (page, rows):
        assert page.inner_text("#map-title").endswith(": R4")
        assert "Not on this map: 6" in page.inner_text(".overview")
        row = rows[rows["target"] == "R7"].iloc[-1]
        change = row["predicted"] / frame["price"][frame["zipcode"] == row["id"]].iloc[-1] - 1
        page.dispatch_event(f"#overview [data-tip='{row['id']}: {change:+.1%}']", "click")
        assert page.inner_text("#map-title").endswith(": R7")
        page.select_option("#target", label="Away")
        assert page.locator("#lenders circle:visible").count() > 0
