"""A period that the rows cover only in part is never summed as if it were whole."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs


def ones(dates, units="abcd"):
    index = pd.MultiIndex.from_product([list(units), dates], names=["id", "date"])
    return pd.DataFrame({"price": 1.0}, index).reset_index()


def sums(table, per, how="sum"):
    panel = gs.read_panel(table, aggregate=how, per=per)
    notes = [note for note in panel.notes if note.kind == "part-period"]
    return panel.frame.pivot(index="date", columns="id", values="price"), notes


@pytest.mark.parametrize(
    ("first", "last", "step", "per", "expected", "cut"),
    [
        ("2022-01", "2023-01", "MS", "quarter", [3, 3, 3, 3], ["2023-01-01"]),
        ("2022-02", "2022-12-31", "ME", "quarter", [3, 3, 3], ["2022-01-01"]),
        ("2022-01", "2022-12", "MS", "quarter", [3, 3, 3, 3], []),
        ("2020-07", "2023-04", "QS", "year", [4, 4], ["2020-01-01", "2023-01-01"]),
        ("2023-01-01", "2023-03-12", "W-SUN", "month", [5, 4], ["2023-03-01"]),
        ("2023-01-01", "2023-03-12", "D", None, [31, 28], ["2023-03-01"]),
        ("2023-01-01", "2023-03-28", "D", None, [31, 28], ["2023-03-01"]),
        ("2023-11-01", "2023-12-31", "B", "month", [22, 21], []),
        ("2023-01-02", "2023-01-18", "D", "week", [7, 7], ["2023-01-16"]),
    ],
)
def test_a_period_cut_short_is_left_out(first, last, step, per, expected, cut):
    table, notes = sums(ones(pd.date_range(first, last, freq=step)), per)
    assert list(table["a"]) == expected
    assert [date for note in notes for date in note.periods] == cut


def test_single_sales_that_stop_within_a_month():
    days = np.random.default_rng(0).integers(0, 70, 600)
    sales = ones(pd.Timestamp("2023-01-01") + pd.to_timedelta(days, "D"), "ab")
    table, notes = sums(sales, None)
    assert list(table["a"]) == [(days < 31).sum(), ((days >= 31) & (days < 59)).sum()]
    assert "only part of Mar 2023" in notes[0].message


def test_a_mean_of_a_part_stays_with_a_note():
    table, notes = sums(ones(pd.date_range("2022-01", "2023-01", freq="MS")), "quarter", "mean")
    assert len(table) == 5 and "--end" in notes[0].message


def test_a_unit_that_lacks_a_month_has_no_sum_for_that_quarter():
    rows = ones(pd.date_range("2022-01", "2022-12", freq="MS")).drop(11)
    rows.loc[12, "price"] = np.nan
    table, notes = sums(rows, "quarter")
    assert table.stack().dropna().eq(3).all() and table.isna().sum().tolist() == [1, 1, 0, 0]
    assert notes[0].ids == ("a", "b")


def test_empty_cells_for_the_rest_of_the_year_do_not_make_it_whole():
    rows = ones(pd.date_range("2021-01", "2023-12", freq="MS"))
    rows.loc[rows["date"] > "2023-06", "price"] = np.nan
    table, notes = sums(rows, "year")
    assert list(table["a"]) == [12, 12] and notes[0].periods == ("2023-01-01",)
