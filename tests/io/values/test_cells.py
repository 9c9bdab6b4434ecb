import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gtlmma_spatial as gs
from gtlmma_spatial.io.values.cells import parse_number
from gtlmma_spatial.io.values.ids import holds_zips, match_spelling, tidy_ids
from gtlmma_spatial.io.values.numbers import NumberParser

SPELLINGS = [
    "{}",
    "{}.0",
    "{:05}",
    "{:05}-0042",
    "8600000US{:05}",
    "860Z200US{:05}",
    "Zip Code: {:05}",
    "{:.4E}",
]


@given(
    st.integers(501, 99_950),
    st.sampled_from([*SPELLINGS, "ZCTA5 {:05}", '="{:05}"', " {:05} ", "{:05}0042"]),
)
def test_zips_regain_five_digits(code, spelling):
    assert tidy_ids(pd.Series([spelling.format(code)]), zips=True)[0] == f"{code:05}"


def test_a_zip_that_was_rounded_is_not_made_up():
    assert tidy_ids(pd.Series(["4.30E+04"]), zips=True)[0] == "4.30E+04"


@given(st.lists(st.from_regex(r"[A-Z]?[0-9]{1,11}", fullmatch=True), min_size=1, max_size=5))
def test_other_ids_are_left_alone(ids):
    column = pd.Series(ids, name="tract")
    assert list(tidy_ids(column, holds_zips(column))) == ids


def test_leading_zeros_are_matched_only_where_that_is_safe():
    assert list(match_spelling(pd.Series(["01001", "A1"]), pd.Series(["1001"]))) == ["1001", "A1"]
    assert list(match_spelling(pd.Series(["01", "1"]), pd.Series(["1"]))) == ["01", "1"]


@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "${}", "{} €"]),
)
def test_money_in_any_style(cents, marks, form):
    text = form.format(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)))
    assert (
        NumberParser("t", ";", None, ()).parse({"v": pd.Series([text])})[0]["v"][0] == cents / 100
    )


@pytest.mark.parametrize(
    "text", ["1,23,4", "12 34", "1.2.3", "5%", "1e", "--5", "$", "12-34", "1$2"]
)
def test_malformed_numbers_have_no_reading(text):
    assert parse_number(text) == {}


@pytest.mark.parametrize(
    ("cells", "values", "said"),
    [
        (["$404K", "$1.1M", "2.5bn", "900"], [404e3, 1.1e6, 2.5e9, 900], "thousands (K)"),
        (["250,000+", "2,500-", "<10", "41,000"], [250_000, 2500, 10, 41_000], "bottom codes"),
        (["12-", "3", "40-"], [-12, 3, -40], "negative"),
        (["340538 p", "5 b", "7(P)", "8*"], [340_538, 5, 7, 8], "without the flag"),
        (["5.2%", "-1 %", "0"], [5.2, -1, 0], "percent sign"),
        ([":", ": c", "(D)", "[x]", "#DIV/0!", "1"], [*[None] * 5, 1], "missing: 5 values"),
    ],
)
def test_annotated_numbers_are_read_and_noted(cells, values, said):
    found, notes = NumberParser("t", ",").parse({"v": pd.Series(cells, name="v")})
    assert found["v"].equals(pd.Series(values, dtype=float))
    assert [said in note.message for note in notes] == [True]


@pytest.mark.parametrize("cells", [["5%", "0.05"], ["12 m"], ["about 5"], ["5 kg"], ["3-4"]])
def test_an_annotation_of_unclear_meaning_is_text(cells):
    with pytest.raises(gs.InputError, match="holds text"):
        NumberParser("t", ",", None, ()).parse({"v": pd.Series(cells)})


@pytest.mark.parametrize(("other", "doubt"), [("80.692", True), ("0.692", False), ("80.69", False)])
def test_points_that_may_separate_thousands_are_noted(other, doubt, tmp_path):
    (path := tmp_path / "t.tsv").write_text(f"id\tprice\na\t258.250\nb\t{other}\n")
    panel = gs.read_panel(path)
    assert list(panel.frame["price"]) == [258.25, float(other)]
    assert any("--decimal ," in note.message for note in panel.notes) == doubt
    if doubt:
        assert list(gs.read_panel(path, decimal=",").frame["price"]) == [258_250, 80_692]


@pytest.mark.parametrize("order", [("price", "rent"), ("rent", "price")])
def test_an_empty_column_does_not_hide_points_that_may_separate_thousands(order):
    cells = {"price": ["258.250", "80.692"], "rent": ["", ""]}
    columns = {name: pd.Series(cells[name], name=name, dtype="str") for name in order}
    _, notes = NumberParser("t.tsv", "\t").parse(columns)
    assert len(notes) == 1
    assert "'258.250'" in notes[0].message


def test_a_groups_name_is_no_annotated_number():
    table = pd.DataFrame({"price": [1, 2], "block": ["2B", "3+"]})
    assert list(gs.read_panel(table, groups="block").frame["block"]) == ["2B", "3+"]


@pytest.mark.parametrize("name", ["a.dta", "a.parquet", "a.csv"])
def test_missing_codes_survive_single_precision(name, tmp_path):
    prices = pd.Series([5, -666666666, -999999999, 7], dtype="float32")
    table = pd.DataFrame({"id": list("abcd"), "price": prices})
    write = {"dta": table.to_stata, "parquet": table.to_parquet, "csv": table.to_csv}
    write[name[2:]](tmp_path / name)
    assert list(gs.read_panel(tmp_path / name).frame["price"].dropna()) == [5, 7]


def test_declared_codes_survive_single_precision():
    table = pd.DataFrame({"id": list("abc"), "price": [5, -99.9, 99999999]})
    panel = gs.read_panel(table.astype({"price": "float32"}), na_values=[-99.9, 99999999])
    assert list(panel.frame["price"].dropna()) == [5]


@pytest.mark.parametrize(
    "flag", [" i", " ip", " bdep", "E", "p", "r", " E", "\u1d31", " [note 2]", " [e,p]", " 1)"]
)
def test_an_offices_flags_are_taken_off(flag):
    cells = pd.Series([f"104.9{flag}", "1E2", ": bdep", "F", "np", "..C"], name="v")
    values, notes = NumberParser("t", ",").parse({"v": cells})
    assert list(values["v"].fillna(-1)) == [104.9, 100, -1, -1, -1, -1]
    assert "without the flag: 1 value" in notes[0].message


def test_a_word_after_a_number_is_no_flag():
    with pytest.raises(gs.InputError, match="holds text"):
        NumberParser("t", ",").parse({"v": pd.Series(["3 beds"])})
