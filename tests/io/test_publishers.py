"""The table of publishers, and the manual's copy of it."""

import re
from pathlib import Path

import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.io.publishers import PUBLISHERS, name_zillow_series


def test_the_manual_has_a_row_for_each_publisher():
    page = (Path(__file__).parents[2] / "docs/data.md").read_text("utf-8")
    table = re.search(r"\| publisher \| id .*?\n\n", page, re.S)[0].splitlines()[2:-1]
    rows = {tuple(cell.strip(" `") for cell in row.split("|")[1:5]) for row in table}
    assert rows == {(p.name, p.id or "", p.region or "", p.time or "across") for p in PUBLISHERS}


def test_redfins_headline_series_is_read_unless_another_is_chosen():
    kinds = [["2023-01-31"], ["Ohio"], ["Townhouse", "All Residential"], ["t", "f"]]
    names = ["period_end", "region", "property_type", "is_seasonally_adjusted"]
    index = pd.MultiIndex.from_product(kinds, names=names)
    table = pd.DataFrame({"median_sale_price": [1, 2, 3, 4]}, index).reset_index()
    for options, value in (({}, 4), ({"where": {"property_type": "Townhouse"}}, 2)):
        assert list(gs.read_panel(table, **options).frame["median_sale_price"]) == [value]


def test_realtors_postal_codes_are_zips():
    table = {"month_date_yyyymm": 202312, "postal_code": [1001, 1002], "median_listing_price": 5}
    panel = gs.read_panel(pd.DataFrame(table))
    assert list(panel.frame["postal_code"]) == ["01001", "01002"]
    assert (panel.y, panel.periods) == ("median_listing_price", ("2023-12-01",))


@pytest.mark.parametrize(
    ("columns", "is_rolling"),
    [
        ({"region_type": "zip code"}, True),
        ({"region_type": "place"}, True),
        ({"region_type": "county"}, False),
        ({"region_type": "zip code", "period_duration": 90}, True),
        ({"region_type": "place", "period_duration": 30}, False),
    ],
)
@pytest.mark.parametrize("is_file", [True, False])
def test_redfins_rolling_windows_draw_a_note(columns, is_rolling, is_file, tmp_path):
    keys = {"period_end": ["2023-01-31", "2023-02-28"], "region": "Elm"}
    table = pd.DataFrame(keys | columns).assign(property_type="All Residential", price=[5, 6])
    table.to_csv(tmp_path / "redfin.csv", index=False)
    panel = gs.read_panel(tmp_path / "redfin.csv" if is_file else table)
    assert any(note.kind == "rolling-window" for note in panel.notes) == is_rolling


def test_zillows_forecasts_are_not_taken_for_a_history():
    keys = {"RegionID": [1, 2], "RegionName": ["Akron, OH", "Lima, OH"], "BaseDate": "2023-01-31"}
    table = pd.DataFrame(keys | {"2023-02-28": 0.1, "2023-04-30": 0.4, "2024-01-31": 1.5})
    with pytest.raises(gs.InputError, match=r"Zillow's own forecasts.*ZHVI"):
        gs.read_panel(table)


@pytest.mark.parametrize(
    ("file_name", "series"),
    [
        ("Metro_zori_uc_sfrcondomfr_sm_month.csv", "rent index"),
        ("Zip_zhvi_bdrmcnt_2_uc_sfrcondo_tier_0.33_0.67_sm_sa_month (1).csv", "home value index"),
        ("Metro_zhvi_2025-02.csv.gz", "home value index"),
        ("Metro_sales_count_now_uc_sfrcondo_month.csv", "sales count nowcast"),
        ("Metro_median_sale_price_uc_sfr_week.csv", "median sale price"),
        ("Neighborhood_MedianRentalPrice.csv", "median rental price"),
        ("prices.csv", None),
    ],
)
def test_zillows_file_names_say_what_the_series_is(file_name, series):
    assert name_zillow_series(file_name) == series


def test_zillows_zips_are_known_without_its_own_ids():
    table = pd.DataFrame({"RegionName": [2134, 10025], "SizeRank": [1, 2], "2016": 5, "2017": 6})
    assert list(gs.read_panel(table).shapes.index) == ["02134", "10025"]
