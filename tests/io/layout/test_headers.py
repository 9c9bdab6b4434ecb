"""What stands above and below the data, and the two parsers of delimited text."""

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gtlmma_spatial as gs
from gtlmma_spatial.io.layout.headers import Wanted
from gtlmma_spatial.io.open import delimited
from gtlmma_spatial.io.open.tables import read_table

HEADER, BODY = (
    "zipcode,city,date,price\n",
    "90001,A,2023-01,5\n90002,A,2023-01,6\n90001,A,2023-02,7\n",
)


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        panel = gs.read_panel(tmp_path / "t.csv", **options)
        return list(panel.frame[panel.y]), " ".join(note.message for note in panel.notes)

    return run


@pytest.mark.parametrize(
    ("footer", "rows"),
    [
        ('"flag = 1: some changes are unreliable, so take care",,,\n', "5"),
        ("Figures for the last month are early, and may change,,\n", "5"),
        ("Source: Land Registry, 2023\n", "5"),
        ("\nFlags,,,\np,provisional,,\n", "6, 7"),
        (",,Total,18\n1,Revised since the last release,,\n", "5, 6"),
        (HEADER, "5"),
    ],
)
def test_footers_are_skipped_and_named(footer, rows, read):
    values, said = read(HEADER + BODY + footer)
    assert values == [5, 6, 7] and f"Skipped rows {rows} of" in said


def test_a_unit_without_values_is_no_remark(read):
    text = "id,city,price\nAsh,A,{}\nBox,A,5\nElm,A,6\nSt Mary in the Marsh,A,\n"
    values, said = read(text.format("withheld"), na_values=["withheld"])
    assert len(values) == 4 and "Skipped" not in said


@pytest.mark.parametrize("labels", ["ZIP Code,Metro,Month,Estimate!!Value\n", ",,,$\n"])
def test_a_second_row_of_labels(labels, read):
    assert read(HEADER + labels + BODY) == (
        [5, 6, 7],
        "Skipped rows 2 of t.csv, which are further column labels.",
    )


def test_a_stacked_header_is_joined(read):
    text = "Prices\nArea,Town,,Median\nCode,Code,date,($)\n" + BODY
    values, said = read(text, id="Area Code", y="Median ($)")
    assert values == [5, 6, 7] and "spans rows 2 to 3" in said
    with pytest.raises(gs.InputError, match=r"Area Code, Town Code.*spans rows 2 to 3"):
        read(text)


@pytest.mark.parametrize(
    "top", ["zipcode,2022,,2023,\n,H1,H2,H1,H2", ",2022,,2023,\nzipcode,H1,H2,H1,H2"]
)
def test_years_merged_over_their_parts(top, read):
    assert read(f"{top}\n90001,1,2,3,4\n90002,5,6,7,8\n")[0] == [1, 5, 2, 6, 3, 7, 4, 8]


def test_no_header_is_said(read):
    with pytest.raises(gs.InputError, match="seems to have no header row"):
        read(BODY)


def test_an_endless_line_is_refused(read, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_LINE", 100)
    with pytest.raises(gs.InputError, match="line past the limit"):
        read(HEADER + BODY + "1" * 200)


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
def test_both_parsers_give_the_same_rows_and_messages(tmp_path_factory, odd):
    lines = ["a,b,c", *(odd.get(n, f"{n},x,{n}.5") for n in range(400))]
    (path := tmp_path_factory.mktemp("parsers") / "t.csv").write_bytes("\n".join(lines).encode())

    def outcome(block):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(delimited, "BLOCK", block)
            try:
                table = read_table(path, Wanted(lambda head: ["c", "b"], ["a", "b"]))
            except gs.InputError as error:
                return str(error)
        return table.frame.to_dict(), table.frame.dtypes.to_dict(), table.notes

    assert outcome(500) == outcome(10**6)


def test_clean_text_is_not_read_row_by_row(read, monkeypatch):
    slow, numbered = [], delimited._numbered
    monkeypatch.setattr(delimited, "BLOCK", 1000)
    monkeypatch.setattr(
        delimited, "_numbered", lambda *given: (slow.append(r) or r for r in numbered(*given))
    )
    table = pd.DataFrame({"id": range(5000), "price": range(5000)})
    assert read(table.to_csv(index=False))[0] == list(range(5000)) and len(slow) < 500


def test_a_column_may_be_named_by_its_label(read):
    text = "zipcode,city,date,B01\nZIP,Metro,Month,Median value\n" + BODY
    assert read(text, y="Median value")[0] == read(text, y="B01")[0] == [5, 6, 7]
    survey = "GEO_ID,B01\nGeography,Median value\n0500000US06001,5\n"
    assert "identified by 'GEO_ID'" in read(survey, y="Median value")[1]


def test_a_sheets_unnamed_columns_of_flags_are_named(tmp_path):
    rows = [["TIME", "2021", None, "2022", None], ["Spain", 1, "e", 2, "p"]]
    pd.DataFrame(rows).to_excel(tmp_path / "t.xlsx", header=False, index=False)
    with pytest.warns(gs.DataWarning, match=r"not read: '\(column 3\)', '\(column 5\)'"):
        assert list(gs.read_panel(tmp_path / "t.xlsx").frame["price"]) == [1, 2]


def test_a_first_row_of_values_like_years_is_data(read):
    assert read("remark,id,date,price\n,a,2023-01,2000\nnew,a,2023-02,2010\n")[0] == [2000, 2010]


@pytest.mark.parametrize("padding", [0, 3000])
def test_only_the_end_of_the_last_block_is_read_row_by_row(read, monkeypatch, padding):
    slow, numbered = [], delimited._numbered
    monkeypatch.setattr(delimited, "BLOCK", 50_000)
    monkeypatch.setattr(
        delimited, "_numbered", lambda *given: (slow.append(r) or r for r in numbered(*given))
    )
    table = pd.DataFrame({"id": range(9000), "price": range(9000)})
    values, notes = read(
        table.to_csv(index=False) + "Total,5\nSource: a survey,\n" + ",\n" * padding
    )
    assert values == list(range(9000)) and "9002, 9003" in notes.replace(" and", ",")
    assert len(slow) < 1200 + padding
