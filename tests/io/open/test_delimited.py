"""The two parsers of delimited text: Arrow's for clean stretches, and Python's for the rest."""

import csv
import io

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gtlmma_spatial as gs
from gtlmma_spatial.io.layout.header import LoadRequest
from gtlmma_spatial.io.open.delimited import read_delimited


def read(text, size):
    wanted = LoadRequest(lambda head: ["c", "b"], ["a", "b"])
    return read_delimited(io.StringIO(text, newline=""), wanted, "t.csv", size)


def test_an_endless_line_is_refused():
    with pytest.raises(gs.InputError, match="line past the limit"):
        read("a,b,c\n" + "1" * 5_000_000, 1000)


ODD = [
    "",
    "1,2",
    '1,"a,b",3',
    '1, "a,b",3',
    '1,"a\nb",3',
    '1,a"b,3',
    '1,"a,3',
    " 1, a ,",
    "1,é,3\r",
]
ODD += [
    "1,2,3,",
    "1,2,3,4",
    "a,b,c",
    "Some words, that make up a remark",
    '1,"a""b"c,3',
    "1,2\r3,4",
]


@example({100: '1,2, "c"'})
@given(st.dictionaries(st.integers(0, 399), st.sampled_from(ODD), max_size=3))
def test_both_parsers_give_the_same_rows_and_messages(odd):
    text = "\n".join(["a,b,c", *(odd.get(n, f"{n},x,{n}.5") for n in range(400))])

    def outcome(size):
        try:
            table, notes = read(text, size)
        except gs.InputError as error:
            return str(error)
        return table.frame.to_dict(), table.frame.dtypes.to_dict(), notes

    assert outcome(500) == outcome(10**6)


@pytest.mark.parametrize(("size", "padding"), [(1000, 0), (50_000, 0), (50_000, 3000)])
def test_only_the_ends_of_clean_text_are_read_row_by_row(size, padding, monkeypatch):
    slow, reader = [], csv.reader
    monkeypatch.setattr(
        csv, "reader", lambda lines, **how: reader((slow.append(n) or n for n in lines), **how)
    )
    body = "".join(f"{n},x,{n}\n" for n in range(9000))
    table, notes = read(f"a,b,c\n{body}Total,,5\nSource: a survey,,\n" + ",,\n" * padding, size)
    assert list(table.frame["c"]) == list(map(str, range(9000)))
    assert "9002, 9003" in notes[0].message and len(slow) < 1500 + padding
