"""Covariates from other tables. All values are invented."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs

MONTHS = ["2023-01-31", "2023-02-28", "2023-03-31"]
UNITS = {"zipcode": ["01001", "77002"], "metro": ["Springfield, MA", "Houston-Sugar Land, TX"]}
UNITS |= {"state": ["MA", "TX"], "county": ["Hampden County", "Harris County"]}
TABLE = pd.DataFrame(UNITS).merge(pd.DataFrame({"date": MONTHS}), "cross").assign(price=1.0)


def read(other, table=TABLE, **options):
    panel = gs.read_panel(table, "none", join={"v": pd.DataFrame(other)}, **options)
    assert panel.x[-1] == "v"
    note = next(note for note in panel.notes if note.kind == "joined")
    return list(panel.frame["v"].fillna(-1)), note


WIDE = {"2023-01": [4, 1], "2023-02": [5, 2], "2023-03": [6, 3], "2023-04": [9, 9]}


@pytest.mark.parametrize(
    "other",
    [
        {"zip": [77002, 1001], **WIDE},
        {"zipcode": [1001] * 3 + [77002] * 3, "month": MONTHS * 2, "stock": range(1, 7)},
        {
            "ZIP": [1001] * 3 + [77002] * 3,
            "year": 2023,
            "month": [1, 2, 3] * 2,
            "v": range(1, 7),
            "w": 0,
        },
        {"date": MONTHS, "01001": [1, 2, 3], "77002": [4, 5, 6]},
        {"state": ["Texas", "Massachusetts"], **WIDE},
        {
            "county_fips": [48201, 25013],
            "county": ["Harris County", "Hampden County"],
            "state": ["TX", "MA"],
            **WIDE,
        },
        {
            "RegionID": [1001, 77002],
            "RegionName": ["Houston, TX", "Springfield, MA"],
            "RegionType": "msa",
            **WIDE,
        },
    ],
)
def test_any_layout_by_unit_or_by_region(other):
    values, note = read(other)
    assert values == [1, 2, 3, 4, 5, 6] and "2 of 2 units, and 100% of the rows" in note.message


def test_weeks_are_averaged_for_every_unit():
    weeks = pd.date_range("2022-12-01", "2023-06-01", freq="W-THU")
    values, note = read({"observation_date": weeks, "MORTGAGE30US": weeks.day})
    assert values == [15.5, 12.5, 16] * 2 and "averaged" in note.message


@pytest.mark.parametrize(
    "text",
    [
        "day;RATE\n2023-01-15;1,5\n2023-02-15;2,5\n2023-03-15;3,5\n",
        "as_of_date,RATE,remark\n44941,1.5,checked\n44972,2.5,\n45000,3.5,\n",
    ],
)
def test_a_file_of_dates_as_a_spreadsheet_saves_it(text, tmp_path):
    (tmp_path / "r.csv").write_text(text)
    panel = gs.read_panel(TABLE, "none", join={"v": tmp_path / "r.csv"})
    assert list(panel.frame["v"]) == [1.5, 2.5, 3.5] * 2 and tmp_path / "r.csv" in panel.inputs


def test_a_longer_period_is_not_known_before_its_end():
    values, _ = read({"quarter": ["2022Q3", "2022Q4", "2023Q1", "2023Q2"], "gdp": [1, 2, 3, 4]})
    assert values == [2, 2, 3] * 2


def test_a_table_without_dates_holds_in_every_period():
    values, note = read({"zipcode": ["77002", "99999"], "area": [7, 8]} | {"v": [7, 8]})
    assert values == [-1] * 3 + [7] * 3 and note.ids == ("01001",)


def test_later_rows_are_no_scenario():
    months = pd.period_range("2022-01", "2023-06", freq="M").astype(str)
    prices = np.random.default_rng(0).normal(100, 1, (8, 18))
    prices[:, -3:] = np.nan
    table = pd.DataFrame(prices, columns=months).assign(id=list("abcdefgh"))
    panel = gs.read_panel(table, join={"v": pd.DataFrame({"date": months, "v": np.arange(18) % 5})})
    assert "scenario" not in {note.kind for note in gs.forecast(panel, horizon=3).notes}


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"zipcode": ["10001", "10002"], **WIDE}, "Nothing in .* matches"),
        ({"date": MONTHS, "v": None}, "has no value of 'v'"),
        ({"date": ["2019-01", "2019-02"], "v": 1}, "runs from 2019-01-01 to 2019-02-01"),
        ({"zipcode": "01001", "date": MONTHS, "a": 1, "b": 2}, "--join COLUMN=FILE.*a, b"),
        (
            {"zipcode": "01001", "date": MONTHS * 2, "kind": list("aaabbb"), "v": 1},
            "differ in 'kind'",
        ),
    ],
)
def test_what_cannot_be_joined_is_refused(other, message):
    with pytest.raises(gs.InputError, match=message):
        read(other)


def test_where_applies_to_a_joined_table_that_has_the_column():
    other = {"zipcode": "01001", "date": MONTHS * 2, "kind": list("aaabbb"), "v": range(6)}
    assert read(other, TABLE.assign(kind="b"), where={"kind": "b"})[0][:3] == [3, 4, 5]


def test_a_joined_table_of_several_series_is_refused_without_the_main_tables_options(tmp_path):
    months = ["2020-01-01", "2020-02-01", "2020-03-01"]
    prices = pd.DataFrame({"zipcode": "77002", "date": months, "price": [1.0, 2.0, 3.0]})
    rents = pd.concat([prices.assign(kind=kind) for kind in ("flat", "house")])
    prices.to_csv(tmp_path / "prices.csv", index=False)
    rents.rename(columns={"price": "rent"}).to_csv(tmp_path / "rents.csv", index=False)
    with pytest.raises(gs.InputError) as refusal:
        gs.read_panel(tmp_path / "prices.csv", join={"rent": tmp_path / "rents.csv"})
    message = str(refusal.value)
    assert message.startswith("--join rent: zipcode 77002 appears more than once")
    assert message.endswith(
        "They differ in 'kind' (flat, house). Keep one row for each unit and period in that file."
    )
