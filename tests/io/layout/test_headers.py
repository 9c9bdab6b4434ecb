"""What stands above and below the data."""

import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.io.layout.header_names import join_header_rows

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


@pytest.mark.parametrize(
    ("text", "second"),
    [
        (BODY, "2023-02-01"),
        ("AL,2022.0,4.0,5\nAK,2022.0,4.0,6\nAL,2023.0,1.0,7\n", "2023-01-01"),
        ("AL,2022,4,5\nAK,2022,4,6\nAL,2023,1,7\n", "2023-01-01"),
        (
            '"Ash, TX",10180,2022,4,5,(1.1)\nBox,10420,2022,4,6,-\nBox,10420,2023,1,7,-\n',
            "2023-01-01",
        ),
    ],
)
def test_a_table_without_a_header_loses_no_row(text, second, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    panel = gs.read_panel(tmp_path / "t.csv")
    assert list(panel.frame["price"]) == [5, 6, 7] and panel.periods[1] == second
    assert "has no header row" in panel.notes[0].message


def test_many_columns_without_a_header_must_be_named_by_place(read):
    text = "k,5,2023-01-05,F,N,ROSE,x,Ash\nl,6,2023-01-09,D,N,72,x,Box\n"
    text += "m,7,2023-02-01,D,N,A,x,Ash\n"
    with pytest.raises(gs.InputError, match=r"no header row.*--id '\(column 1\)'"):
        read(text)
    assert read(text, id="(column 8)", y="(column 2)")[0] == [5, 6, 7]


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


@pytest.mark.parametrize(
    ("top", "first"),
    [
        ("Area,Base,Estimate (July 1),,\n,Census,2010,2011,2012", "2010-01-01"),
        ("Area,Base,2022,,2023\n,Census,Q3,Q4,Q1", "2022-07-01"),
    ],
)
def test_no_period_is_lost_under_a_merged_heading(top, first, tmp_path):
    (tmp_path / "t.csv").write_text(f"{top}\nAsh,9,1,2,3\nBox,9,4,5,6\n")
    panel = gs.read_panel(tmp_path / "t.csv", id="Area")
    assert panel.periods[0] == first and list(panel.frame["price"]) == [1, 4, 2, 5, 3, 6]


@pytest.mark.parametrize(
    "top",
    [
        ",Ash,Box,,Elm\n,E09000001,E09000002,,E09000003",
        "Date,Ash,Box,,Elm\n,39001,39003,,39005",
        "Name,Ash,Box,,Elm\nCode,39001,39003,,39005",
        ",Ash,Box,,Elm\nUnit,$,$,,$\nType,A,A,,A\nMonth,3,3,,3\nStart,2023-01,2023-01,,2023-01\n"
        "No. Obs,3,3,,3\nSeries ID,A1,A2,,A3",
    ],
)
def test_codes_and_metadata_below_the_units_names(top, tmp_path):
    (tmp_path / "t.csv").write_text(top + "".join(f"\n2023-0{m},1,2,,3" for m in (1, 2, 3)))
    frame = gs.read_panel(tmp_path / "t.csv").frame
    assert list(frame["id"]) == ["Ash", "Box", "Elm"] * 3 and list(frame["price"]) == [1, 2, 3] * 3


def test_an_id_is_found_among_the_codes_below_the_labels(tmp_path):
    (tmp_path / "t.csv").write_text("Area,Geography,Value\nNAME,GEO_ID,B01\nx,a,5\ny,b,6\n")
    assert list(gs.read_panel(tmp_path / "t.csv", y="Value").frame["GEO_ID"]) == ["a", "b"]


def test_remarks_in_columns_without_a_name(read):
    text = (HEADER + BODY).replace("\n", ",,\n").replace("6,,", "6,,checked")
    assert read(text)[0] == [5, 6, 7]
    with pytest.raises(gs.InputError, match=r"Row 3 of t\.csv has 7 cells"):
        read(text.replace("6,,", "6,000,,"))


def test_many_years_merged_over_their_quarters(read):
    top = "area," + ",,,,".join(map(str, range(2016, 2024))) + ",,,\n" + ",Q1,Q2,Q3,Q4" * 8
    rows = [f"{name},{','.join(map(str, range(n, n + 64, 2)))}" for n, name in enumerate("ab", 1)]
    assert read("\n".join([top, *rows]))[0] == list(range(1, 65))


def test_a_year_merged_down_beside_its_quarters(read):
    text = "Year,Quarter,a,b\n2022,Q3,1,2\n,Q4,3,4\n2023,Q1,5,6\n,Q2,7,8\n,Q3,9,10\n"
    values, said = read(text)
    assert values == list(range(1, 11)) and "empty cells below it" in said


def test_years_listed_above_their_quarters_are_dropped(read):
    quarters = "".join(f"2023 Q{n},{2 * n - 1},{2 * n}\n" for n in range(1, 5))
    values, said = read("Title,a,b\nCDID,AAAA,BBBB\n2023,50,60\n" + quarters)
    assert values == list(range(1, 9)) and "Dropped the rows for 2023." in said


@pytest.mark.parametrize("upper", [",X,,,Y,,", ",,X,,,Y,", ",,X,,,Y", ",,,X,,,Y"])
def test_a_heading_may_stand_anywhere_over_its_group(upper):
    names = join_header_rows([upper.split(","), ["id", *"abcabc"]])
    assert names == ["id", "X a", "X b", "X c", "Y a", "Y b", "Y c"]


def test_headings_over_groups_of_different_names_stay_where_they_are():
    names = join_header_rows([["", "X", "", "Y", "", "Z"], ["id", *"abcbd"]])
    assert names == ["id", "X a", "X b", "Y c", "Y b", "Z d"]
