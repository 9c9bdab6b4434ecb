import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gtlmma_spatial as gs
from gtlmma_spatial.dates.parsing import parse_dates, parse_first_day, read_dates
from gtlmma_spatial.dates.periods import Calendar

FORMS = [
    "%Y-%m-%d",
    "%Y-%m",
    "%Y/%m/%d",
    "%Y%m",
    "%Y%m%d",
    "%b %Y",
    "%B %Y",
    "%b-%y",
    "%m/%Y",
    "%Ym%m",
]
FORMS += [
    "%d %b %Y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y-%m-%dT00:00:00Z",
    "%Y-%m-%d 00:00:00",
    "X%Y.%m.%d",
]
dates = st.dates(dt.date(1970, 1, 1), dt.date(2060, 12, 31))


@given(dates, st.sampled_from(FORMS))
def test_unambiguous_forms_give_their_month(date, form):
    found = parse_dates(pd.Series([date.strftime(form)]))[0]
    assert (found.year, found.month) == (date.year, date.month)


@given(dates, st.sampled_from([("%m/%d/%y", "mdy"), ("%d/%m/%Y", "dmy"), ("%d.%m.%Y", "dmy")]))
def test_day_and_month_are_never_guessed(date, form):
    column = pd.Series([date.strftime(form[0])])
    assert parse_dates(column, form[1])[0].date() == date
    if date.day <= 12 and date.day != date.month:
        with pytest.raises(gs.InputError, match="--date-order"):
            parse_dates(column)
    else:
        assert parse_dates(column)[0].date() == date


@given(st.text("0123456789-/. qmjanT:", max_size=14))
def test_any_text_is_a_date_or_none(text):
    assert isinstance(parse_first_day(text, "mdy"), dt.date | None)


@pytest.mark.parametrize(
    "text", ["2023-13", "2023-02-30", "44957", "7", "2023.1", "2023Q5", "soon"]
)
def test_what_is_no_date_is_named(text):
    with pytest.raises(gs.InputError, match=f"'{text}'.*rows 1"):
        parse_dates(pd.Series(["2023-01", text]))


@pytest.mark.parametrize(
    ("cells", "frequency", "length", "following"),
    [
        (["2023-11-30", "2023-12-31", "2024-02-29"], "monthly", 4, "2024-03-31"),
        (["2023Q3", "Q4 2023", "2024-Q2"], "quarterly", 4, "2024-07-01"),
        ([2019, 2020.0, "2022"], "yearly", 4, "2023-01-01"),
    ],
)
def test_a_missing_period_keeps_its_place(cells, frequency, length, following):
    calendar = Calendar.infer(parse_dates(pd.Series(cells)))
    assert (calendar.frequency, calendar.length, calendar.format_label(length)) == (
        frequency,
        length,
        following,
    )


def test_a_two_digit_year_in_front_is_not_taken_for_a_day():
    column = pd.Series(["20-01-31", "20-02-29"])
    with pytest.raises(gs.InputError, match="--date-order"):
        parse_dates(column)
    assert list(parse_dates(column, "ymd").astype(str)) == ["2020-01-31", "2020-02-29"]


@pytest.mark.parametrize(
    ("text", "date"),
    [
        *[(text, "2023-01-30") for text in ("2023-W05", "2023W05", "2023-W05-1", "2023-030")],
        *[(text, "2023-01-30") for text in ("20230130T0930Z", "2023-01-30T09:30:00,5+01")],
        *[(text, "2023-01-30") for text in ("2023-01-30/2023-02-05", "Monday, January 30, 2023")],
        *[(text, "2023-07-01") for text in ("2023H2", "2023-S2", "3Q23", "2023 3rd quarter")],
        *[(text, "2023-01-01") for text in ("2023 (p)", "2023r", "2023*", "2023 [YR2023]")],
        ("Year ending Mar 2023", "2023-03-01"),
    ],
)
def test_weeks_halves_marks_and_other_iso_forms(text, date):
    assert str(parse_first_day(text, "mdy")) == date


@pytest.mark.parametrize(
    ("cells", "last", "said"),
    [
        ("2018-3 2018-4 2019-1 2019-2", "2019-04-01", "read as quarters"),
        ("20184 20191 20193", "2019-07-01", "read as quarters"),
        ("2018.1 2018.2 2019.1 2019.2", "2019-07-01", "read as half-years"),
        ("2018-1 2018-2 2018-3 2018-4", "2018-04-01", "If they are quarters"),
        ("2018.75 2019 2019.25", "2019-04-01", "fraction"),
        ("2009-10 2010-11 2011-12", "2011-01-01", "read as years"),
        ("44927 44957.0", "2023-01-31", "44927 is 2023-01-01"),
        ("2021-03-01T00:00:00Z 2021-03-31T23:00:00Z", "2021-04-01", "local midnights"),
        ("2021-02-28T15:00:00Z 2021-03-31T15:00:00Z", "2021-04-01", "local midnights"),
        ("2021-02-28T23:59:59Z 2021-03-31T23:59:59Z", "2021-03-31", ""),
        ("2021-02-28T12:00:00Z 2021-03-31T12:00:00Z", "2021-03-31", ""),
        ("2018-11 2018-12 2019-1 2019-2", "2019-02-01", ""),
    ],
)
def test_a_column_shows_what_one_cell_cannot(cells, last, said):
    found, notes = read_dates(pd.Series(cells.split()))
    assert f"{found.iloc[-1]:%Y-%m-%d}" == last
    assert [said in note.message for note in notes] == [True] * bool(said)


@pytest.mark.parametrize("step", ["MS", "QS"])
@pytest.mark.parametrize(
    ("form", "day"), [("%d/%m/%Y", 1), ("%m/%d/%Y", 1), ("%d.%m.%y", 5), ("%y-%m-%d", 15)]
)
def test_the_only_order_that_spaces_dates_evenly_is_taken(form, day, step):
    truth = pd.date_range("2021-01", "2023-12", freq=step) + pd.Timedelta(days=day - 1)
    dates, notes = read_dates(pd.Series(truth.strftime(form), name="date"))
    assert list(dates) == list(truth) and "evenly" in notes[0].message


def test_two_even_readings_are_still_a_question():
    with pytest.raises(gs.InputError, match="--date-order"):
        parse_dates(pd.Series([f"01/{month:02}/2021" for month in range(1, 13)]))


def test_an_order_that_clumps_the_dates_is_obeyed_with_a_warning():
    texts = pd.date_range("2021-01", "2023-12", freq="MS").strftime("%d/%m/%Y")
    dates, notes = read_dates(pd.Series(texts), "mdy")
    assert set(dates.dt.month) == {1} and "--date-order dmy" in notes[0].message


@pytest.mark.parametrize(
    "text",
    [
        *("2016KW03", "2016MM07", "2016HJ02", "2016K3", "2016T3", "2016-T3", "3. Quartal 2016"),
        *("2016 3e kwartaal", "3º trimestre 2016", "Jul-Sep 2016", "Sep Qtr 2016", "juillet 2016"),
        *(
            "III trimestre 2016",
            "III kw. 2016",
            "3.Vj 2016",
            "2016 QUART3",
            "3.º Trimestre de 2016",
        ),
        *("Q3 (July to Sept) 2016", "juil. 2016", "lug 2016", "julio de 2016"),
    ],
)
def test_statistical_offices_codes(text):
    assert parse_first_day(text, "mdy") == dt.date(2016, 7, 1)


def test_kw_is_a_week_where_it_goes_past_four():
    table = pd.DataFrame({"id": "a", "date": [f"2024KW{n:02}" for n in range(1, 9)], "price": 1})
    assert gs.read_panel(table).periods[:2] == ("2024-01-01", "2024-01-08")
    table["date"] = [
        f"{y}{part}" for y in (2023, 2024) for part in ("KW01", "KW02", "KW03", "JJ00")
    ]
    assert gs.read_panel(table).periods[:2] == ("2023-01-01", "2023-04-01")


@pytest.mark.parametrize(
    ("numerals", "step"), [("I II III IV", "QS"), ("I II III IV V VI VII VIII IX X XI XII", "MS")]
)
def test_roman_numerals_are_quarters_unless_they_go_further(numerals, step):
    texts = [f"{year} {numeral}" for year in (2021, 2022) for numeral in numerals.split()]
    assert list(parse_dates(pd.Series(texts))) == list(pd.date_range("2021", "2022-12", freq=step))


def test_a_spreadsheets_swap_of_day_and_month_is_undone():
    truth = pd.date_range("2021-01", "2023-12", freq="MS")
    swapped = pd.Series(pd.to_datetime(truth.strftime("%Y-%d-%m")))
    dates, notes = read_dates(swapped)
    assert list(dates) == list(truth) and "--date-order ymd" in notes[0].message
    assert list(parse_dates(swapped, "ymd")) == list(swapped)
    assert list(parse_dates(swapped[:12])) == list(swapped[:12])  # twelve days in a row
