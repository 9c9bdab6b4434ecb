"""Ids stay as written and meet the right shapes; keys may span columns."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import gtlmma_spatial as gs


def table(ids, name="zipcode", **more):
    rows = pd.DataFrame({name: ids, "city": "A", "price": range(1, len(ids) + 1), **more})
    return pd.concat([rows.assign(date=date) for date in ("2023-01", "2023-02")], ignore_index=True)


def points(ids, name="ZCTA5", lon=-100.0):
    return pd.DataFrame({name: ids, "lon": [lon + n / 10 for n in range(len(ids))], "lat": 45.0})


def ids_of(panel):
    return list(panel.frame[panel.id].unique())


def said(panel):
    return " ".join(note.message for note in panel.notes)


@pytest.fixture
def counties():
    codes = [(state, county) for state in ("06", "41") for county in ("001", "003")]
    boxes = [shapely.box(x, 40, x + 1, 41) for x in (-120, -119, -100, -99)]
    frame = gpd.GeoDataFrame(
        pd.DataFrame(codes, columns=["STATEFP", "COUNTYFP"]), geometry=boxes, crs=4326
    )
    return frame.assign(GEOID=frame["STATEFP"] + frame["COUNTYFP"])


@pytest.mark.parametrize(
    ("ours", "name", "theirs", "field", "expected"),
    [
        (["010", "601"], "zip", ["010", "601"], "zip", None),
        (["100", "601"], "zip", ["100", "601"], "zip", None),
        (["601", "602"], "ZIP3", ["601", "602"], "ZIP3", None),
        (["601", "602"], "zipcode", ["00601", "00602"], "ZCTA5", ["00601", "00602"]),
        (["27,610", "2.134"], "zipcode", ["27610", "02134"], "ZCTA5", ["27610", "02134"]),
        (["27,610", "601"], "id", ["27610", "601"], "id", None),
        (["6001", "41001"], "FIPS", ["06001", "41001"], "GEOID", None),
        (["0500000US06001", "0500000US41001"], "GEO_ID", ["6001", "41001"], "id", None),
        (["06001", "41001"], "FIPS", ["0500000US06001", "0500000US41001"], "AFFGEOID20", None),
        (["ca", "or"], "state_id", ["CA", "OR"], "STUSPS", None),
        (["ab", "AB"], "id", ["ab", "AB"], "id", None),
    ],
)
def test_ids_are_padded_only_to_meet_zips(ours, name, theirs, field, expected):
    panel = gs.read_panel(table(ours, name), points(theirs, field))
    assert ids_of(panel) == (expected or ours)
    assert list(panel.shapes.geometry.x[ids_of(panel)]) == [-100, -99.9]


def test_a_zip_in_europe_is_another_postcode():
    ids = ["8001", "8002"]
    assert ids_of(gs.read_panel(table(ids, "zip"), points(ids, "zip", lon=8.5))) == ids
    assert "8001 is 08001" in said(gs.read_panel(table(ids, "zip"), points(ids, "zip")))


@pytest.mark.parametrize(
    ("ids", "name"),
    [(["601", "602"], "Three-Digit ZIP"), (["010", "601"], "id"), (["100", "601"], "zip")],
)
def test_three_digit_areas_do_not_join_zctas(ids, name):
    with pytest.raises(gs.InputError, match="three-digit ZIP prefixes"):
        gs.read_panel(table(ids, name), points(["00601", "00602", "10001"]), id=name)


def test_neighbourhoods_of_one_name_keep_their_own_numbers():
    rows = pd.DataFrame({"RegionID": [71, 702], "RegionName": "Downtown", "Metro": ["A", "B"]})
    rows = rows.assign(**{"2023-01-31": 1, "2023-02-28": 2})
    assert (
        ids_of(gs.read_panel(rows)) == ids_of(gs.read_panel(rows, id="RegionID")) == ["71", "702"]
    )


def test_spellings_of_one_unit_or_region_are_merged():
    rows = table(["ca", "or"], "id").assign(
        id=["ca", "or", "CA", "or"], city=["West", "WEST", "West", "West"]
    )
    panel = gs.read_panel(rows, regions=["west"])
    assert (ids_of(panel), panel.regions) == (["ca", "or"], ("West",))
    assert "WEST is West" in said(panel) and "CA is ca" in said(panel)


@pytest.mark.parametrize("id", [None, ["state", "county"], "state,county", "county"])
@pytest.mark.parametrize("shape_id", [None, ["STATEFP", "COUNTYFP"]])
def test_state_and_county_make_one_code(id, shape_id, counties):
    rows = table([1, 3, 1, 3], "county", state=[6, 6, 41, 41])
    panel = gs.read_panel(rows, counties, id=id, shape_id=shape_id)
    assert ids_of(panel) == list(counties["GEOID"])
    assert list(panel.shapes.bounds["minx"]) == [-120, -119, -100, -99]


def test_any_columns_make_an_id_on_both_sides():
    rows = table(["Ash", "Ash"], "town", shire=["Kent", "York"])
    shapes = points(["ASH", "ASH"], "town").assign(shire=["YORK", "KENT"])
    found = gs.read_panel(rows, shapes, id=["shire", "town"]).shapes.geometry.x
    assert found.to_dict() == {"Kent-Ash": -99.9, "York-Ash": -100}


def test_a_code_that_recurs_across_states_is_never_dissolved(counties):
    rows, options = table(["001", "003"], "county"), {"id": "county", "shape_id": "COUNTYFP"}
    with pytest.raises(gs.InputError, match=r"far-apart shapes.*--shape-id GEOID"):
        gs.read_panel(rows, counties, **options)
    panel = gs.read_panel(rows.assign(state="41"), counties, **options)
    assert panel.shapes.bounds["minx"].to_dict() == {"001": -100, "003": -99}
    assert len(gs.read_shapes(counties, id="STATEFP")) == 2  # neighbours still are


@pytest.mark.parametrize(
    ("name", "parts", "time", "frequency"),
    [
        ("Quarter", [3, 4, 1], None, "quarterly"),
        ("Quarter", ["Q3", "Q4", "Q1"], "Year", "quarterly"),
        ("period", [3, 4, 1], "Year,period", "quarterly"),
        ("period", ["M11", "M12", "M01"], None, "monthly"),
        ("Month", ["November", "December", "January"], ["Month", "Year"], "monthly"),
        ("half", [1, 2, 1], None, "half-yearly"),
    ],
)
def test_a_year_and_its_part_make_one_date(name, parts, time, frequency):
    rows = pd.DataFrame({"id": "a", "Year": [2022, 2022, 2023], name: parts, "price": 1})
    panel = gs.read_panel(rows, time=time)
    assert (panel.frequency, len(panel.periods), panel.periods[-1]) == (frequency, 3, "2023-01-01")


def test_the_year_and_month_of_single_sales_make_no_panel():
    rows = pd.DataFrame({"id": ["a", "b"], "year": 2022, "month": [1, 2], "price": 1})
    assert gs.read_panel(rows, points(["a", "b"], "id")).time is None


def test_annual_averages_among_months_are_dropped_and_named():
    rows = pd.DataFrame(
        {"id": "a", "year": 2022, "period": ["M01", "M02", "M13"], "price": [1, 2, 9]}
    )
    panel = gs.read_panel(rows, time=["year", "period"])
    assert list(panel.frame["price"]) == [1, 2] and "whole year (as 2022-M13)" in said(panel)


@pytest.mark.parametrize("form", ["columns", "table", "geometry"])
def test_a_unit_at_zero_zero_has_no_shape(form):
    places = points(["a", "b", "c"], "id")
    places.loc[1, ["lon", "lat"]] = 0
    rows, shapes = table(["a", "b", "c"], "id"), places
    if form == "columns":
        rows, shapes = rows.merge(places), None
    elif form == "geometry":
        shapes = gpd.GeoDataFrame(
            places, geometry=gpd.points_from_xy(places.lon, places.lat), crs=4326
        )
    panel = gs.read_panel(rows, shapes)
    assert (ids_of(panel), ids_of(panel.whole)) == (["a", "c"], ["a", "b", "c"])
    assert [note.ids for note in panel.notes if note.kind == "null-island"] == [("b",)]


def test_the_corner_of_a_grid_is_a_real_place():
    grid = pd.DataFrame({"id": list("abcd"), "lon": [0, 0, 50, 50], "lat": [0, 50, 0, 50]})
    assert len(gs.read_shapes(grid, crs="planar")) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"region": "zipcode", "aggregate": "mean"}, "two roles"),
        ({"shapes": points(["90001"], lon=float("inf")), "crs": "planar"}, "90001 are too large"),
        ({"shapes": gpd.GeoSeries([shapely.box(-6e4, 33, -117, 34)], ["90001"], 4326)}, "a corner"),
        ({"per": "year"}, "Add --aggregate"),
        ({"where": "city=A"}, "must be a mapping"),
    ],
)
def test_impossible_keys_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.read_panel(table(["90001"]), **options)


def test_a_table_of_nothing_but_failed_geocodes_has_no_geography():
    panel = gs.read_panel(table(["a", "b"], "id", lon=0, lat=0))
    assert not panel.located and "0, 0" in said(panel)


@pytest.mark.parametrize(
    "periods",
    [
        {"a": ["M02", "M03", "M13"]},
        {"a": ["M02", "M03"], "b": ["M13"]},
        {"a": ["M01", "M02", "M03"], "b": ["M13"]},
        {"a": ["Q02", "Q03", "Q05"]},
    ],
)
def test_an_annual_average_is_never_january(periods):
    rows = [
        (unit, 2023, period, 99 if period in ("M13", "Q05") else 1)
        for unit in periods
        for period in periods[unit]
    ]
    table = pd.DataFrame(rows, columns=["id", "year", "period", "price"])
    panel = gs.read_panel(table, time=["year", "period"])
    assert set(panel.frame["price"]) == {1}
    assert "longer-periods" in [note.kind for note in panel.notes]
    with pytest.raises(gs.InputError, match="yearly averages"):
        gs.Panel(table.assign(date="2023-" + table["period"], city="A"), "price", id="id")


@pytest.mark.parametrize("total", ["2023 M13", "2023"])
def test_a_column_for_the_year_is_never_january(total):
    table = pd.DataFrame({"id": ["a"], "2023 M02": 1, "2023 M03": 1, total: 99})
    assert list(gs.read_panel(table).frame["price"]) == [1, 1]


@pytest.mark.parametrize("name", ["region", "city", "City"])
def test_an_id_may_bear_the_name_of_another_role(name):
    panel = gs.read_panel(
        table(["a", "b"], "unit").drop(columns="city").rename(columns={"unit": name}), id=name
    )
    assert ids_of(panel) == ["a", "b"] and panel.regions == ("all",)


@pytest.mark.parametrize(
    ("name", "ids", "expected"),
    [
        ("postal_code", [1001, 43001], ["01001", "43001"]),
        ("county_fips", ["1001.0", "39001.0"], ["01001", "39001"]),
        ("county_fips", [1001, 1003], ["01001", "01003"]),
        ("GEOID", [6037101110, 48453000101], ["06037101110", "48453000101"]),
        ("postcode", [800, 2000], ["800", "2000"]),
        ("id", [9999, 10000], ["9999", "10000"]),
    ],
)
def test_codes_regain_their_zeros_without_shapes(name, ids, expected):
    assert ids_of(gs.read_panel(table(ids, name))) == expected


@pytest.mark.parametrize("other", ["ca.", "\uff43\uff41"])
def test_a_closing_dot_or_wide_letters_make_no_new_unit(other):
    rows = table(["ca", "or"], "id").assign(id=["ca", "or", other, "or"])
    panel = gs.read_panel(rows)
    assert ids_of(panel) == ["ca", "or"] and f"{other} is ca" in said(panel)


@pytest.mark.parametrize("is_numbered", [True, False])
def test_weeks_may_be_counted_from_new_year(is_numbered):
    weeks = [(year, week) for year in (2021, 2022) for week in range(1, 54)]
    dates = [
        f"{year}-W{week:02}"
        if is_numbered
        else pd.Timestamp(year, 1, 1) + pd.Timedelta(weeks=week - 1)
        for year, week in weeks
    ]
    panel = gs.read_panel(pd.DataFrame({"id": "a", "date": dates, "price": range(106)}))
    assert panel.frequency == "weekly"
    assert list(panel.frame["price"]) == [*range(52), *range(53, 105)]
    assert any("2021-12-31, 2022-12-31" in note.message for note in panel.notes)


def test_week_zero_completes_the_week_before():
    days = pd.date_range("2021-12-12", "2022-01-22")
    counts = days.strftime("%Y-W%U").value_counts()
    table = pd.DataFrame({"id": "a", "date": counts.index, "price": counts.to_numpy()})
    assert list(gs.read_panel(table, aggregate="sum").frame["price"]) == [7] * 6
