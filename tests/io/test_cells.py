import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gtlmma_spatial.io.cells import number_readings
from gtlmma_spatial.io.ids import holds_zips, respelled, tidy
from gtlmma_spatial.io.numbers import NumberParser

SPELLINGS = [
    "{}",
    "{}.0",
    "{:05}",
    "{:05}-0042",
    "8600000US{:05}",
    "860Z200US{:05}",
    "Zip Code: {:05}",
]


@given(
    st.integers(501, 99_950),
    st.sampled_from([*SPELLINGS, "ZCTA5 {:05}", '="{:05}"', " {:05} ", "{:05}0042"]),
)
def test_zips_regain_five_digits(code, spelling):
    assert tidy(pd.Series([spelling.format(code)]), zips=True)[0] == f"{code:05}"


@given(st.lists(st.from_regex(r"[A-Z]?[0-9]{1,11}", fullmatch=True), min_size=1, max_size=5))
def test_other_ids_are_left_alone(ids):
    column = pd.Series(ids, name="tract")
    assert list(tidy(column, holds_zips(column))) == ids


def test_leading_zeros_are_matched_only_where_that_is_safe():
    assert list(respelled(pd.Series(["01001", "A1"]), pd.Series(["1001"]))) == ["1001", "A1"]
    assert list(respelled(pd.Series(["01", "1"]), pd.Series(["1"]))) == ["01", "1"]


@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "${}", "{} €"]),
)
def test_money_in_any_style(cents, marks, form):
    text = form.format(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)))
    assert NumberParser("t", ";", None, ()).parse({"v": pd.Series([text])})["v"][0] == cents / 100


@pytest.mark.parametrize(
    "text", ["1,23,4", "12 34", "1.2.3", "5%", "1e", "--5", "$", "12-34", "1$2"]
)
def test_malformed_numbers_have_no_reading(text):
    assert number_readings(text) == {}
