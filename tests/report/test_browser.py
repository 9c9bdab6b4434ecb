"""The pages in Chromium, used as a reader would. All prices are simulated."""

import os
import re
import shutil
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.report.page import render

ODD = ["</script><img src=x onerror=alert(1)>", "<!--<script>{{ 7*7 }}"]
ODD_ID = "\"'</script><b>&amp;"
WIDE = {"width": 1280, "height": 900}
PHONE = {"width": 390, "height": 800}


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
def tab(browser):
    """One tab for all tests, with the list of its errors and of anything that it fetched."""
    page = browser.new_page(has_touch=True)
    page.set_default_timeout(10_000)
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url.endswith("report.html") or faults.append(sent.url))
    return page, faults


@pytest.fixture(scope="module")
def address_of(tmp_path_factory):
    """Write a result's page, once."""
    addresses = {}

    def write(result):
        if result not in addresses:
            file = tmp_path_factory.mktemp("page") / "report.html"
            file.write_text(render(result), encoding="utf-8")
            addresses[result] = file.as_uri()
        return addresses[result]

    return write


@pytest.fixture
def show(tab, address_of):
    """Open a result's page, and afterwards check that it raised nothing and fetched nothing."""
    page, faults = tab

    def open_page(result, state="", size=WIDE):
        page.set_viewport_size(size)
        page.emulate_media(media="screen")
        page.goto("about:blank")
        page.goto(address_of(result) + state)
        return page

    faults.clear()
    yield open_page
    assert faults == [] and page.locator("img, b").count() == 0


@pytest.fixture(scope="module")
def forecast():
    """The largest unit is Austin, TX. MN is doubtful, Bare has no shapes, and Away is far off."""
    sizes = {"Away": 6, "Bare": 6, "MN": 160, "TX": 160}
    frame = gs.datasets.make_housing_panel(sizes, periods=16).frame
    units = frame.drop_duplicates("zipcode").query("city != 'Bare'").sort_values("city")
    place = np.arange(len(units)) - 6
    lon = np.where(place < 0, -150 + place, -110 + place % 30)
    shapes = gpd.GeoSeries.from_xy(lon, 32 + place // 30, index=units["zipcode"], crs=4326)
    ids = frame.groupby("city")["zipcode"].unique()
    names = {unit: f"Town{n}x, {city}" for city in sizes for n, unit in enumerate(ids[city])}
    names |= {ids["MN"][3]: "Austin, MN", ids["TX"][90]: "Austin, TX"}
    size = pd.Series(1.0, list(names))
    size[ids["TX"][90]] = 50
    panel = gs.Panel(frame, "price", shapes=shapes, names=names)
    result = gs.forecast(panel, horizon=3, size=size)
    result.scenarios["down"] = result.scenario(change=-10)
    return replace(result, notes=(*result.notes, gs.Note("damped", "It is unstable.", "MN")))


@pytest.fixture(scope="module")
def odd_panel():
    panel = gs.datasets.make_housing_panel(ODD, 12, 16)
    frame = panel.frame.replace({"zipcode": {"01020": ODD_ID}})
    return gs.Panel(frame, "price", ["inventory"], shapes=panel.shapes.rename({"01020": ODD_ID}))


@pytest.fixture(scope="module")
def backtest(odd_panel):
    """Unit 01013 has no prediction for October, and in December a range that passes below 0."""
    methods = ["gtlmma-mle", "tracked"]
    result = gs.backtest(odd_panel, methods=methods, lags=1, window=2, last=6)
    rows = result.predictions
    rows = rows[(rows["id"] != "01013") | (rows["time"] != "2023-10-31")].copy()
    rows.loc[(rows["id"] == "01013") & (rows["time"] == "2023-12-31"), "lower"] = -5000
    periods = result.period_errors[result.period_errors["time"] != "2023-10-31"]
    note = gs.Note("untracked", "There are no past errors yet, so tracked uses GTLMMA's weights.")
    return replace(result, predictions=rows, period_errors=periods, notes=(*result.notes, note))


@pytest.fixture(scope="module")
def transfer():
    return gs.transfer(gs.datasets.load_baltimore(), transform="log")


def read_table(page, table):
    return [line.split("\t") for line in page.locator(f"#{table} tbody tr").all_inner_texts()]


def find(page, query, box="#search"):
    page.fill(box, query)
    page.press(box, "Enter")


def select_rows(result, horizon):
    rows = result.predictions[result.predictions["horizon"] == horizon]
    return rows.set_index(rows["name"].astype(str))


def percent(value):
    return f"{round(value, 1) + 0:+.1f}%"


def test_it_opens_on_everywhere_then_the_map_then_the_largest_unit(forecast, show):
    page = show(forecast)
    last = forecast.rollup().iloc[-1]
    headline = page.inner_text(".headline")
    assert headline.startswith("Everywhere") and f"by {percent(last['change'])} by Mar" in headline
    tops = [
        page.locator(part).first.bounding_box()["y"]
        for part in (".headline", "#overview", "#place")
    ]
    assert tops == sorted(tops) and page.evaluate("scrollY") == 0
    row = select_rows(forecast, 3).loc["Austin, TX"]
    changes = [percent(100 * (row[bound] / row["latest"] - 1)) for bound in ("lower", "upper")]
    assert page.inner_text("#place-name") == "Austin, TX"
    assert page.inner_text("#place-text") == (
        f"{row['predicted']:,.0f} by Mar 2024, {percent(row['change'])} from {row['latest']:,.0f}. "
        f"90% range {row['lower']:,.0f} to {row['upper']:,.0f} ({' to '.join(changes)}). "
        "Basis: short history."
    )


def test_a_click_on_the_national_map_opens_the_unit_under_it(forecast, show):
    page = show(forecast)
    box = page.locator("#overview [data-units]").nth(100).bounding_box()
    centre = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.move(*centre)
    name, figures = page.inner_text("#tip").splitlines()[:2]
    assert percent(select_rows(forecast, 3).loc[name, "change"]) in figures
    page.mouse.click(*centre)
    assert page.inner_text("#place-name") == name and not name.startswith(("Austin", "Town0x"))
    assert page.locator("#map .land").count() == page.locator("#lenders .dots.own").count() == 1


@pytest.mark.parametrize(("box", "label"), [("#horizon", "Jan 2024"), ("#scenario", "down")])
def test_every_view_follows_the_horizon_and_the_scenario(forecast, show, box, label):
    page = show(forecast, "#place=region:TX")
    views = ["#overview", "#map", "#place-chart", "#comparison-chart", "#parts", ".answers"]
    before = [page.inner_html(view) for view in views]
    page.select_option(box, label=label)
    assert all(page.inner_html(view) != old for view, old in zip(views, before, strict=True))

    result, horizon = (forecast, 1) if box == "#horizon" else (forecast.scenarios["down"], 3)
    rollups = result.rollups.query(f"horizon == {horizon}").set_index("group")["change"]
    assert f"change by {percent(rollups['everywhere'])}" in page.inner_text(".headline.chosen")
    assert f"TX: expected to change by {percent(rollups['TX'])}" in page.inner_text(".answers")
    rows = select_rows(result, horizon)
    for table, expected in (("ranking", rows), ("units", rows[rows["target"] == "TX"])):
        name, _, predicted, *_ = read_table(page, table)[0]
        assert predicted == f"{expected.loc[name, 'predicted']:,.0f}"
        assert expected.loc[name, "change"] == pytest.approx(expected["change"].max(), abs=1e-3)


def test_one_table_ranks_all_units(forecast, show):
    page = show(forecast)
    while page.is_visible("#ranking-more"):
        page.dispatch_event("#ranking-more", "click")
    changes = select_rows(forecast, 3)["change"]
    shown = changes[[line[0] for line in read_table(page, "ranking")]]
    assert len(shown) == len(changes) and shown.diff().max() < 1e-3


def test_find_offers_the_matches_with_the_largest_first(forecast, show):
    page = show(forecast, "#place=region:Away")
    page.fill("#search", "Austin")
    assert page.locator("#search-matches li").all_inner_texts() == ["Austin, TX", "Austin, MN"]
    assert page.inner_text("#place-name") == "Away"
    page.press("#search", "ArrowDown")
    page.press("#search", "Enter")
    assert page.inner_text("#place-name") == "Austin, MN"
    page.fill("#search", "austin TX")
    page.click("#search-matches li")
    assert page.inner_text("#place-name") == "Austin, TX"
    page.fill("#search", "Boston")
    assert page.inner_text("#search-matches") == "No prediction has that id or name."


def test_sorting_after_find_returns_to_the_top_of_the_table(forecast, show):
    page = show(forecast)
    find(page, select_rows(forecast, 3).query("target == 'MN'")["change"].idxmin())
    scroller = page.locator("#units").locator("..")
    assert scroller.evaluate("node => node.scrollTop") > 1000
    page.click("#units th:has-text('Unit')")
    assert scroller.evaluate("node => node.scrollTop") == 0
    assert read_table(page, "units")[0][0] == "Austin, MN"


def test_the_address_holds_the_state_through_reload_and_back(forecast, show):
    def read_state():
        boxes = [page.inner_text(f"#{box} option:checked") for box in ("target", "horizon")]
        return [*boxes, page.inner_text("#place-name"), page.inner_text("#map-title")]

    page = show(forecast)
    page.select_option("#horizon", label="Feb 2024")
    find(page, "Austin MN")
    page.click("#place-doubts a")
    state = ["MN", "Feb 2024", "Austin, MN", "Expected change by Feb 2024: MN"]
    page.reload()
    assert read_state() == state
    page.goto("about:blank")
    page.go_back()
    assert read_state() == state
    page.select_option("#target", label="TX")
    page.go_back()
    page.wait_for_selector("#place-name:has-text('Austin, MN')")
    assert read_state() == state


def test_two_places_are_compared(forecast, show):
    page = show(forecast, "#place=unknown&horizon=99")
    assert [line[0] for line in read_table(page, "comparison")] == ["Austin, TX", "TX"]
    find(page, "Austin MN", "#versus")
    changes = select_rows(forecast, 3)["change"]
    expected = [[name, percent(changes[name])] for name in ("Austin, TX", "Austin, MN")]
    assert [line[:2] for line in read_table(page, "comparison")] == expected
    assert page.locator("#comparison-chart .band").count() == 2 and "versus=unit:" in page.url


@pytest.mark.parametrize("by", [None, "region", "everywhere"])
def test_the_parts_of_the_change_are_drawn_with_a_sentence(forecast, show, by):
    unit = select_rows(forecast, 2).loc["Austin, TX", "id"]
    place, query = {
        None: (f"unit:{unit}", f"id == '{unit}'"),
        "region": ("region:MN", "group == 'MN'"),
        "everywhere": ("everywhere", "group == 'everywhere'"),
    }[by]
    page = show(forecast, f"#place={place}&horizon=2")
    points = forecast.explain(by).query(f"horizon == 2 and {query}").set_index("part")["points"]
    shown = {line[0]: float(line[-1]) for line in read_table(page, "parts")}
    assert shown.pop("together") == pytest.approx(points.sum(), abs=0.08)
    assert shown == pytest.approx({part: points[part] for part in shown}, abs=0.056)
    largest = points.drop("borrowing").abs().idxmax()
    assert re.match(f"What counts most is (the|its) {largest}", page.inner_text("#why-text"))


def test_doubts_and_missing_maps_are_told_where_a_region_is_read(forecast, show):
    page = show(forecast)
    doubt = "The model of MN is unstable"
    assert doubt not in page.text_content("#place-doubts")
    assert doubt in page.inner_text(".answers li:has-text('MN:')")
    find(page, "Austin MN")
    assert doubt in page.inner_text("#place-doubts")
    assert page.locator("#units .doubtful").count() == 160
    page.select_option("#target", label="Bare")
    assert page.inner_text("#map-note").startswith("Bare has no map")
    assert "Not on this map: 12" in page.inner_text("figure:has(#overview)")
    page.select_option("#target", label="Away")
    assert page.locator("#lenders circle:visible").count() > 0


def test_notes_name_their_units(forecast, show):
    text = show(forecast).text_content(".doubts")
    bare_ids = forecast.predictions.query("target == 'Bare'")["id"]
    assert "Town0x, Bare" in text and not any(unit in text for unit in bare_ids)


def test_rows_are_reached_and_opened_by_keyboard(forecast, show):
    page = show(forecast)
    second = read_table(page, "ranking")[1][0]
    page.locator("#ranking th button").last.focus()
    for key in ("Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.inner_text("#place-name") == second


@pytest.mark.parametrize("run", ["forecast", "transfer"])
def test_a_phone_cuts_off_neither_the_boxes_nor_the_ranges(run, show, request):
    page = show(request.getfixturevalue(run), size=PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.locator("#units").locator("..").evaluate("n => n.scrollWidth <= n.clientWidth")
    if run == "forecast":
        assert page.is_visible("#units th:has-text('90% range')")
        box = page.locator("#horizon")
        width = box.bounding_box()["width"]
        assert width >= box.evaluate(
            "n => { n.style.width = 'max-content'; return n.offsetWidth - 1 }"
        )


def test_colours_that_clip_say_so(forecast, transfer, show):
    page = show(forecast)
    low, middle, high = page.locator("#overview-scale span").all_inner_texts()
    assert (low.split()[0][1:], middle) == (high.split()[0][1:], "0")
    assert low.endswith("or less") or high.endswith("or more")
    assert "or more" in show(transfer).locator(".ticks:visible").first.inner_text()


def test_in_print_the_boxes_go_and_every_region_stays(forecast, show):
    page = show(forecast)
    page.emulate_media(media="print")
    assert page.locator("input:visible, select:visible").count() == 0
    assert page.locator(".charts svg:visible").count() == 4 and page.is_visible("#place-chart")


def test_without_scripts_the_answers_and_charts_show_on_a_phone(forecast, browser, address_of):
    page = browser.new_page(java_script_enabled=False, viewport=PHONE)
    page.goto(address_of(forecast))
    assert "change by -10.0%" in page.locator(".headline").last.inner_text()
    for name, change in forecast.rollup("region").groupby("group")["change"].last().items():
        assert f"{name}: expected to change by {percent(change)}" in page.inner_text(".answers")
    assert page.locator(".charts svg:visible .band").count() == 4 and page.is_visible("#overview")
    assert page.locator("input:visible").count() == 0


def test_one_region_without_percent_has_a_page_too(odd_panel, show):
    frame = odd_panel.select([ODD[0]]).frame
    frame = frame.assign(price=frame["price"] - frame["price"].median())
    panel = gs.Panel(frame, "price", shapes=odd_panel.shapes)
    result = gs.forecast(panel, horizon=2, lags=1, window=2, transform="zscore")
    page = show(result, "#horizon=1")
    mean = result.predictions.query("horizon == 1")["predicted"].mean()
    assert f"expected to average {mean:,.0f} by Jan 2024" in page.inner_text(".answers")
    assert len(read_table(page, "units")) == 12 and not page.is_visible("#why")


def test_odd_names_stay_text_and_survive_the_address(backtest, show):
    page = show(backtest)
    find(page, "</script><b>")
    page.reload()
    assert page.inner_text("#place-name") == f"{ODD_ID} in {ODD[1]}"


def test_a_backtest_shows_the_errors_and_weights_of_the_period_named(backtest, show):
    page = show(backtest)
    for period, month in (("Nov 2023", 11), ("Aug 2023", 8)):
        page.select_option("#horizon", label=period)
        wanted = f"time.dt.month == {month} and method == 'gtlmma-mle'"
        row = backtest.predictions.query(f"id == '01013' and {wanted}").iloc[0]
        cells = ["01013", f"{row['observed']:,.0f}", f"{row['predicted']:,.0f}"]
        assert cells in [line[:3] for line in read_table(page, "ranking")]
        weights = backtest.weights.query(wanted).set_index(["target", "candidate"])["weight"]
        assert page.inner_text("#shares-title") == f"Weights of {ODD[0]} in {period}"
        own = page.inner_text("#shares tr:has(.own) td:last-child")
        assert float(own[:-1]) == pytest.approx(100 * weights[ODD[0], ODD[0]], abs=0.51)


def test_a_backtest_leaves_gaps_open_and_no_bound_of_a_price_is_negative(backtest, show):
    page = show(backtest, "#place=unit:01013")
    assert page.locator("#place-chart .ours:not(.dot)").count() == 2
    assert page.locator(".charts svg:visible .ours").count() == 2
    assert "90% range 0 to " in page.inner_text("#place-text")


def test_errors_that_are_not_in_percent_have_a_unit(odd_panel, show):
    frame = odd_panel.frame.assign(price=lambda rows: rows["price"] - rows["price"].median())
    options = {"methods": ["gtlmma-mle"], "lags": 1, "window": 2, "transform": "zscore"}
    page = show(gs.backtest(gs.Panel(frame, "price", shapes=odd_panel.shapes), last=2, **options))
    assert "on the zscore scale of price, against" in page.inner_text(".answers")
    assert "Error, in price" in page.inner_text("#units thead")
    assert "in units of price" in page.inner_text(".charts figcaption:visible")


def test_the_names_of_tests_and_methods_wait_for_the_diagnostics(backtest, show):
    above, _, below = show(backtest).text_content("main").partition("Diagnostics")
    for term in ("Diebold-Mariano", "tracked"):
        assert term not in above and term in below


def test_a_transfers_houses_are_ranked_and_open_at_a_tap(transfer, show):
    page = show(transfer, size=PHONE)
    target = transfer.targets[1]
    page.select_option("#target", label=target)
    rows = transfer.predictions.query(f"target == '{target}' and method == 'gtlmma-mle'")
    errors = (100 * (rows["predicted"] / rows["observed"] - 1)).set_axis(rows["id"].astype(str))
    ranked = errors.sort_values(ascending=False).index
    assert [line[0] for line in read_table(page, "units")] == list(ranked)
    page.locator("section:visible use").last.tap()
    house = transfer.panel.shapes.query(f"region == '{target}'").index[-1]
    assert page.inner_text("#place-name") == f"{house} in {target}"
    assert percent(errors[house]) in page.inner_text("#place-text")
    assert f"{transfer.results[target].weights.iloc[0]:.0%}" in page.inner_text("#shares")
