"""Wide tables, several series in one file, and single sales."""

import shlex

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, name="t.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return name

    return run


def said(panel):
    return " ".join(note.message for note in panel.notes)


@pytest.mark.parametrize(
    ("header", "last"),
    [
        ("2021,2022 (r),2023 [p]", "2023-01-01"),
        ("2022-3,2022-4,2023-1", "2023-01-01"),
        ("44866,44896,44927", "2023-01-01"),
        ("2021/22,2022/23,2023/24", "2023-01-01"),
        ("price_2021,price_2022,price_2023", "2023-01-01"),
        ("2022-W51,2022-W52,2023-W01", "2023-01-02"),
    ],
)
def test_every_period_column_is_read(header, last, write):
    panel = gs.read_panel(write(f"Title\nname,{header}\nAsh,1,2,3\n"))
    assert (list(panel.frame["price"]), len(panel.periods), panel.periods[-1]) == (
        [1, 2, 3],
        3,
        last,
    )


@pytest.mark.parametrize("extra", ["2023", "2023 change", "2023Q2 (p)", "rent 2023Q1"])
def test_a_column_like_a_period_is_named_if_it_is_not_read(extra, write):
    panel = gs.read_panel(write(f"zipcode,2023Q1,2023Q2,{extra}\n90001,1,2,9\n"))
    assert list(panel.frame["price"]) == [1, 2] and f"not read: {extra!r}" in said(panel)


def test_covariates_by_period_under_a_merged_header(write):
    path = write(",Price,,Stock,\nzipcode,2022,2023,2022,2023\n90001,1,2,3,4\n")
    assert gs.read_panel(path, x="stock").frame[["price", "stock"]].to_numpy().tolist() == [
        [1, 3],
        [2, 4],
    ]


@pytest.mark.parametrize("corner", ["date", "Month", ""])
def test_units_across_and_dates_down(corner, write):
    panel = gs.read_panel(write(f"{corner},2001,Ash\n2023-01,1,2\n2023-02,3,:\n"))
    found = panel.frame.pivot(index="date", columns="id", values="price")
    assert found.fillna(0).to_dict("list") == {"2001": [1, 3], "Ash": [2, 0]}


@pytest.mark.parametrize("id", [None, "geo", "unit,geo\\time"])
def test_labels_packed_in_one_column(id, write):
    path = write("unit,geo\\time\t2023 \t2022 \nEUR,A1\t2 p\t1\nPPS,A1\t9\t9\n", "t.tsv")
    rows = gs.read_panel(path, id=id, where={"unit": "eur"}).frame
    assert rows[["geo", "price"]].to_numpy().tolist() == [["A1", 2], ["A1", 1]]


SERIES = "id,Line,Title,date,price,lon,lat\n" + "".join(
    f"{unit},0{line},{title},2023-0{month},{line}{month},-10{n},40\n"
    for n, unit in enumerate("ab")
    for line, title in enumerate(["Total", "Per head", "Other"], 1)
    for month in (1, 2)
)


@pytest.mark.parametrize(
    "where", [{"Line": 2}, {"title": "PER HEAD"}, {"Line": [2, 3], "Title": "Per head"}]
)
def test_where_picks_a_series(where, write):
    panel = gs.read_panel(write(SERIES), where=where)
    assert list(panel.frame["price"]) == [21, 22] * 2 and "Kept 4 of 12 rows" in said(panel)


def test_repeats_name_the_column_that_tells_them_apart(write):
    with pytest.raises(
        gs.InputError, match=r"differ in 'Line' \(01, 02, 03\) and 'Title'.*--where Line=01"
    ):
        gs.read_panel(write(SERIES))
    with pytest.raises(gs.InputError, match=r"no row with Title = 'Totl'\. Did you mean 'Total'"):
        gs.read_panel("t.csv", where={"Title": "Totl"})


def test_the_response_can_name_a_series_of_a_wide_table(write):
    path = write("GeoFIPS,Title,2022,2023\n06001,Total,8,9\n06001,Per head,1,2\n")
    assert list(gs.read_panel(path, y="Per head").frame["Per head"]) == [1, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SERIES, "--where Line=01"),
        ("id,date,price\na,1/2/2023,5\n", "--date-order mdy"),
        ("id;price\na;1.234\n", "--decimal ."),
        ("area,city,date,price\nAsh,A,2023-01,5\n", "--id area"),
        ("id,month,price,lon,lat\na,2023-01,5,-99,40\na,2023-02,6,-99,40\n", "--time month"),
    ],
)
def test_check_prints_a_command_that_settles_it(text, words, write, gtlmma):
    printed = gtlmma("check", write(text), status=2)
    command = printed.partition("To settle it")[2].splitlines()[1].strip()
    assert command == f"gtlmma check t.csv {words}"
    assert "Columns:" in gtlmma(*shlex.split(command)[1:])


def test_labelled_stata_numbers(tmp_path):
    rows = pd.DataFrame({"id": [1, 2], "city": [1, 1], "price": [5, 75], "rooms": [1, 2]})
    labels = {"city": {1: "Reno"}, "price": {75: "75 or more"}, "rooms": {1: "4", 2: "6"}}
    rows.to_stata(tmp_path / "t.dta", value_labels=labels)
    panel = gs.read_panel(tmp_path / "t.dta", x="rooms", where={"city": 1})
    assert panel.frame[["city", "price", "rooms"]].to_numpy().tolist() == [
        ["Reno", 5, 4],
        ["Reno", 75, 6],
    ]


@pytest.fixture(scope="module")
def sales():
    rng, n = np.random.default_rng(0), 1500
    unit = rng.integers(14, size=n)
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2022-01-01") + pd.to_timedelta(rng.integers(181, size=n), "D"),
            "zipcode": (90001 + unit).astype(str),
            "city": np.where(unit < 7, "North", "South"),
            "price": rng.lognormal(12, 0.2, n),
            "lon": -100 + unit / 10 + rng.normal(0, 0.01, n),
            "lat": 40 + rng.normal(0, 0.01, n),
        }
    )


def test_sales_are_read_as_if_without_their_coordinates_and_not_forecast(sales):
    panel = gs.read_panel(sales)
    assert panel.frame.equals(gs.read_panel(sales.drop(columns=["lon", "lat"])).frame)
    assert not panel.located and "coordinates were not used" in said(panel)
    for read in (lambda: gs.forecast(panel), lambda: gs.read_panel(sales, lon="lon", lat="lat")):
        with pytest.raises(gs.InputError, match="--aggregate median"):
            read()


@pytest.mark.parametrize(
    ("statistic", "per", "code"),
    [("median", None, "M"), ("sum", "quarter", "Q"), ("mean", "week", "W")],
)
def test_sales_are_aggregated(statistic, per, code, sales):
    panel = gs.read_panel(sales, aggregate=statistic, per=per)
    periods = sales["date"].dt.to_period(code).dt.start_time
    expected = sales.groupby(["zipcode", periods])["price"].agg(statistic)
    assert panel.frame.set_index(["zipcode", "date"])["price"].to_dict() == pytest.approx(
        expected.to_dict()
    )
    assert len(panel.periods) == periods.nunique() and len(panel.shapes) == 14


def test_aggregated_sales_are_forecast(sales, write, gtlmma):
    gtlmma(
        "forecast",
        write(sales.to_csv()),
        "--aggregate=median",
        "--lags=1",
        "--window=2",
        "--no-report",
        "--jobs=1",
    )
    rows = pd.read_csv("gtlmma-forecast/predictions.csv")
    assert (rows["id"].nunique(), set(rows["time"])) == (14, {"2022-07-01"})


def test_a_panel_under_other_names_is_seen_or_pointed_out(write):
    panel = gs.read_panel(write("place_id,yr,qtr,price\nCA,2022,4,1\nCA,2023,1,2\n"))
    assert (panel.id, panel.frequency) == ("place_id", "quarterly")
    assert "--time 'Sale month'" in said(gs.read_panel(write("Sale month,price\n2023-01,1\n")))


def test_a_misspelt_response_makes_no_units_of_the_columns(write):
    with pytest.raises(gs.InputError, match="Did you mean 'sales'"):
        gs.read_panel(write("date,sales,stock\n2020,1,2\n2021,1,2\n"), y="sale")


def test_years_down_and_their_parts_across(write):
    text = "id,Year,Q1,Q2,Q3,Q4,Annual\na,2022,1,2,3,4,9\nb,2022,1,1,1,1,9\na,2023,5,6,,,9\n"
    panel = gs.read_panel(write(text))
    assert list(panel.grid("t")[1][:, 0, 0]) == [1, 2, 3, 4, 5, 6] and "'Annual'" in said(panel)
    with pytest.raises(gs.InputError, match=r"rows 4, 5.*--where"):
        gs.read_panel(write(text + "a,2023,7,7,7,7,7\n"))


def join_rates(tmp_path, text):
    (tmp_path / "rates.tsv").write_text(text)
    rows = [(code, year, 100.0) for code in ("AT", "BE") for year in ("2020", "2021")]
    table = pd.DataFrame(rows, columns=["id", "date", "price"])
    return gs.read_panel(table, "none", join={"rate": tmp_path / "rates.tsv"})


def test_a_joined_table_may_pack_its_id_with_other_labels(tmp_path):
    panel = join_rates(tmp_path, "unit,geo\\time\t2020\t2021\nPC,BE\t3.5\t4.5\nPC,AT\t1.5\t2.5\n")
    assert list(panel.frame.sort_values(["id", "date"])["rate"]) == [1.5, 2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    "text",
    [
        "2020\t2021\t2022\n1.5\t2.5\t3.5\n",
        "unit,kind\\time\t2020\t2021\nPC,A\t3.5\t4.5\nPC,B\t1.5\t2.5\n",
    ],
)
def test_a_joined_table_with_periods_across_needs_a_column_of_places(tmp_path, text):
    with pytest.raises(gs.InputError, match=r"rates\.tsv has a column for each period, but none"):
        join_rates(tmp_path, text)


def test_the_columns_of_statsforecast_need_no_options():
    dates = pd.date_range("2023-01-01", periods=3, freq="MS")
    table = pd.DataFrame({"unique_id": list("aaabbb"), "ds": [*dates, *dates], "y": range(1, 7)})
    panel = gs.read_panel(table)
    assert (panel.id, panel.time, panel.y, panel.frequency) == ("unique_id", "ds", "y", "monthly")
    assert gs.read_panel(table.assign(price=1.0), id="unique_id", time="ds").y == "price"


@pytest.mark.parametrize(
    ("numbers", "years"),
    [("98 99 00", "1998 1999 2000"), ("2001 2002 2003", "2001 2002 2003"), ("01 02 03", None)],
)
def test_a_year_may_stand_inside_a_name(numbers, years):
    table = pd.DataFrame({"id": ["a", "b"]} | {f"rent{n}_2": [5, 6] for n in numbers.split()})
    if years is None:
        with pytest.raises(gs.InputError, match="no column 'rent_2'"):
            gs.read_panel(table, y="rent_2")
    else:
        assert [date[:4] for date in gs.read_panel(table, y="rent_2").periods] == years.split()
