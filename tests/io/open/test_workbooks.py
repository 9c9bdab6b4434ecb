"""A workbook gives what a person sees in it."""

import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import gtlmma_spatial as gs

HEADER = ["zipcode", "date", "price"]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    return book


def rewritten(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, text))


def said(panel):
    return " ".join(map(str, panel.notes))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state, path):
    book = book_of(
        now=[HEADER, [90001, "2023-01", 5]], old=[[*HEADER, "city"], [90001, "2023-01", 9, "A"]]
    )
    book["old"].sheet_state = state
    book.save(path)
    panel = gs.read_panel(path)
    assert list(panel.frame["price"]) == [5] and "hidden 'old'" in said(panel)
    assert list(gs.read_panel(path, sheet="old").frame["price"]) == [9]


def test_a_formula_without_a_result_is_named(path):
    rows = [[90001, "2023-01", 5], [90002, "2023-01", "=C2*2"], [90003, "2023-01", 7]]
    book_of(a=[HEADER, *rows]).save(path)
    assert "1 formula with no stored value in 'price' (rows 3)" in said(gs.read_panel(path))
    rewritten(path, r"</f><v ?/>|</f><v></v>", "</f><v>0</v>")  # as XlsxWriter leaves it
    assert list(gs.read_panel(path).frame["price"].isna()) == [False, True, False]
    rewritten(path, "</f><v>0</v>", "</f><v>10</v>")
    panel = gs.read_panel(path)
    assert list(panel.frame["price"]) == [5, 10, 7] and "formula" not in said(panel)


@pytest.mark.parametrize(
    "rows",
    [[HEADER, [90001, "2023-01", "=1+1"]], [["zipcode", 2020, 2021, "=C1+1"], [90001, 1, 2, 3]]],
    ids=["column", "header"],
)
def test_a_column_or_header_of_such_formulas_is_refused(rows, path):
    book_of(a=rows).save(path)
    with pytest.raises(gs.InputError, match=r"no stored value.*recalculate"):
        gs.read_panel(path)


@pytest.mark.parametrize("wide", [False, True])
def test_serial_dates_count_from_the_workbooks_own_day(wide, path):
    days = [43465, 43496, 43524]
    long = [HEADER, *([90001, day, 5] for day in days)]
    book = book_of(a=[["zipcode", *days], [90001, 5, 6, 7]] if wide else long)
    book.epoch = CALENDAR_MAC_1904
    book.save(path)
    assert gs.read_panel(path).periods == ("2023-01-01", "2023-02-01", "2023-03-01")


def test_an_old_workbook_is_known_by_its_content(tmp_path):
    (tmp_path / "t.csv").write_bytes(
        (Path(__file__).parents[1] / "cases/old-xls/panel.xls").read_bytes()
    )
    frame = gs.read_panel(tmp_path / "t.csv").frame.set_index(["zipcode", "date"])
    assert frame.loc["90001", "price"].iloc[-1] == 523_983


def test_an_opendocument_spreadsheet(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def text(value):
        inside = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type='string'>{inside}</table:table-cell>"

    values = "<table:table-cell office:value-type='date' office:date-value='2023-01-31'/>"
    values += "<table:table-cell office:value-type='float' office:value='5.5'/>"
    rows = row(text("Prices")) + row(*map(text, ["id", "date", "price"])) + row(text("007"), values)
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<table:table table:name='A'>{rows}</table:table>")
    panel = gs.read_panel(tmp_path / "t.ods")
    assert panel.periods == ("2023-01-31",) and panel.frame.loc[3, ["id", "price"]].tolist() == [
        "007",
        5.5,
    ]


def test_a_strict_workbook(tmp_path):
    pd.DataFrame({"id": ["a", "b"], "price": [1, 2]}).to_excel(tmp_path / "t.xlsx", index=False)
    with (
        zipfile.ZipFile(tmp_path / "t.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "s.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            old = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
            strict.writestr(name, re.sub(old, rb"purl.oclc.org/ooxml/\1", usual.read(name)))
    assert list(gs.read_panel(tmp_path / "s.xlsx").frame["price"]) == [1, 2]


def test_a_sheet_of_years_and_their_months_beats_a_cover_page(path):
    top = ["Area", "Yr", "Jan", "Feb", "Mar", "Apr", "May", "Jun"]
    book_of(cover=[["Prices", "by month"]], data=[top, ["a", 2023, *range(1, 7)]]).save(path)
    assert list(gs.read_panel(path).frame.iloc[:, -1]) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(("price", "is_noted"), [("#DIV/0!", True), (6, False)])
def test_an_error_cell_in_a_strict_workbook_is_noted(price, is_noted, path):
    book_of(a=[HEADER, [90001, "2023-01", 5], [90002, "2023-01", price]]).save(path)
    ordinary = "schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    rewritten(path, ordinary, r"purl.oclc.org/ooxml/\1")
    assert ("1 cell with no value in 'price' (rows 3)" in said(gs.read_panel(path))) == is_noted
