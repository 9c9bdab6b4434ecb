"""A joined value never comes from after its row's period. All values are invented."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.dates.parsing import parse_dates
from gtlmma_spatial.dates.period_ends import find_datings
from gtlmma_spatial.io.assembly.join_periods import Timeline, match_periods


def join(table, other, **options):
    """The joined value of each row of one unit's table, or -1; and the note."""
    table = pd.DataFrame(table).assign(zipcode="77002", price=1.0)
    panel = gs.read_panel(
        table, "none", time=table.columns[0], join={"v": pd.DataFrame(other)}, **options
    )
    note = next(note for note in panel.notes if note.kind == "joined")
    return list(panel.frame["v"].fillna(-1)), note.message


THURSDAYS = {"date": ["2022-12-22", "2022-12-29", "2023-01-05", "2023-01-12"], "v": [1, 2, 3, 4]}
# Each month's value is its number, from 1 in January 2020.
MONTHLY = {"date": pd.date_range("2020-01-31", periods=48, freq="ME"), "v": range(1, 49)}


@pytest.mark.parametrize(
    ("table", "right"),
    [
        ({"period_end": ["2022-12-25", "2023-01-01", "2023-01-08"]}, [1, 2, 3]),
        ({"date": ["2022-12-25", "2023-01-01", "2023-01-08"]}, [1, 2, 3]),
        ({"week_start": ["2022-12-25", "2023-01-01", "2023-01-08"]}, [2, 3, 4]),
        ({"date": ["2022-W51", "2022-W52", "2023-W01"]}, [1, 2, 3]),
    ],
)
def test_a_week_gets_its_own_thursday(table, right):
    assert join(table, THURSDAYS)[0] == right


def test_the_note_says_where_an_unlabelled_week_was_taken_to_end():
    _, note = join({"date": ["2022-12-25", "2023-01-01", "2023-01-08"]}, THURSDAYS)
    assert "dated 2023-01-08 was taken to end on 2023-01-08" in note


def test_redfins_weeks_end_on_their_dates():
    weeks = pd.DataFrame({"period_end": ["2022-12-25", "2023-01-01", "2023-01-08"]})
    weeks = weeks.assign(region_id=7, region_name="Alder County, OH", duration="4 weeks")
    rates = pd.DataFrame(THURSDAYS)
    panel = gs.read_panel(weeks.assign(median_sale_price=1.0), "none", join={"v": rates})
    assert list(panel.frame["v"]) == [1, 2, 3]


@pytest.mark.parametrize(
    "table",
    [
        {"date": ["2021-03-31", "2022-03-31", "2023-03-31"]},
        {"date": ["Year ending Mar 2021", "Year ending Mar 2022", "Year ending Mar 2023"]},
        {"date": ["2021-03", "2022-03", "2023-03"]},
        {"date": ["2020/21", "2021/22", "2022/23"]},
        {"date": ["FY2021", "FY2022", "FY2023"]},
        {"period_start": ["2020-04-01", "2021-04-01", "2022-04-01"]},
    ],
)
def test_a_year_ending_in_march_gets_the_mean_of_april_to_march(table):
    assert join(table, MONTHLY)[0] == [9.5, 21.5, 33.5]


def test_periods_across_end_as_their_headers_say():
    years = {f"Year ending Mar {year}": [1.0, 2.0] for year in (2021, 2022, 2023)}
    table = pd.DataFrame({"zipcode": ["77002", "77003"], **years})
    panel = gs.read_panel(table, "none", join={"v": pd.DataFrame(MONTHLY)})
    assert list(panel.frame.groupby("date")["v"].max()) == [9.5, 21.5, 33.5]


def test_a_census_year_gets_nothing_from_the_years_after_it():
    yearly = {"year": range(2001, 2030), "v": range(1, 30)}
    assert join({"date": ["2010", "2015", "2020"]}, yearly)[0] == [8, 13, 18]


def test_aggregated_weeks_start_on_their_dates():
    days = {"date": pd.date_range("2022-12-19", "2023-01-08")}
    assert join(days, THURSDAYS, aggregate="mean", per="week")[0] == [1, 2, 3]


@pytest.mark.parametrize(
    ("years", "first_month"),
    [
        ({"date": ["2020-07-01", "2021-07-01", "2022-07-01"]}, "2021-06"),
        ({"date": ["2021-06-30", "2022-06-30", "2023-06-30"]}, "2021-06"),
        ({"date": pd.period_range("2021", periods=3, freq="Y-NOV")}, "2021-11"),
        ({"year": ["2020/21", "2021/22", "2022/23"]}, "2021-09"),
        ({"zipcode": "77002", "year": ["2020/21", "2021/22", "2022/23"]}, "2021-09"),
        ({"zipcode": "77002", "season": ["2020-21", "2021-22", "2022-23"]}, "2021-09"),
    ],
)
def test_a_fiscal_year_arrives_at_its_end(years, first_month):
    months = pd.period_range("2020-01", "2022-12", freq="M").astype(str)
    values, _ = join({"date": months}, years | {"v": [1, 2, 3]})
    wait = list(months).index(first_month)
    assert values == ([-1] * wait + [1] * 12 + [2] * 12)[:36]


def test_a_rolling_window_arrives_at_its_end():
    windows = {"period_begin": ["2023-01-01", "2023-02-01"], "v": [1, 2]}
    windows["period_end"] = ["2023-03-31", "2023-04-30"]
    assert join({"date": ["2023-02", "2023-03", "2023-04"]}, windows)[0] == [-1, 1, 2]


def test_a_single_year_arrives_at_its_end():
    values, _ = join({"date": ["2022-01", "2022-02", "2022-12"]}, {"year": ["2022"], "v": [5]})
    assert values == [-1, -1, 5]


@pytest.mark.parametrize(
    "dates", [["2020/21", "2021/22", "2022/23"], ["2020-07-01", "2021-07-01", "2022-07-01"]]
)
def test_periods_that_are_dated_alike_match_directly(dates):
    assert join({"date": dates}, {"date": dates, "v": [1, 2, 3]})[0] == [1, 2, 3]


def test_a_missing_period_is_not_filled_with_the_one_before():
    other = {"date": ["2023-01", "2023-02", "2023-04"], "v": [1, 2, 4]}
    assert join({"date": ["2023-02", "2023-03", "2023-04"]}, other)[0] == [2, -1, 4]


def test_values_under_unknown_dates_are_not_averaged():
    other = {"zipcode": "77002", "wave": ["first", "second"], "v": [1, 2]}
    with pytest.raises(gs.InputError, match="several values for 77002, and no column of dates"):
        join({"date": ["2023-01", "2023-02"]}, other)


# The oracle: each series is made from its periods' true first and last days, by pandas alone.
STEPS = {  # the first period's start, the step, and the number of periods
    "daily": ("2020-12-20", pd.DateOffset(days=1), 110),
    "weekdays": ("2020-12-21", pd.offsets.BDay(), 80),
    "weekly": ("2020-12-07", pd.DateOffset(days=7), 45),
    "weekly from Fridays": ("2020-12-04", pd.DateOffset(days=7), 45),
    "fortnightly": ("2020-12-02", pd.DateOffset(days=14), 25),
    "monthly": ("2020-01-01", pd.DateOffset(months=1), 30),
    "quarterly": ("2019-01-01", pd.DateOffset(months=3), 16),
    "quarterly from February": ("2019-02-01", pd.DateOffset(months=3), 16),
    "half-yearly": ("2019-01-01", pd.DateOffset(months=6), 8),
    "yearly": ("2018-01-01", pd.DateOffset(years=1), 6),
    "years from April": ("2018-04-01", pd.DateOffset(years=1), 6),
    "years from July": ("2018-07-01", pd.DateOffset(years=1), 6),
    "years from October": ("2018-10-01", pd.DateOffset(years=1), 6),
}
FISCAL_LABELS = [
    lambda first, last: f"{first:%Y}/{last:%y}",
    lambda first, last: f"FY{last:%Y}",
    lambda first, last: f"Year ending {last:%b %Y}",
    lambda first, last: f"{last:%Y-%m}",
]
LABELS = {
    "weekly": [lambda first, last: f"{first:%G-W%V}"],
    "monthly": [lambda first, last: f"{first:%b %Y}"],
    "quarterly": [
        lambda first, last: f"{first:%Y}Q{first.quarter}",
        lambda first, last: f"{last:%Y-%m}",
    ],
    "half-yearly": [lambda first, last: f"{first:%Y}H{last.month // 6}"],
    "yearly": [lambda first, last: f"{first:%Y}"],
    "years from April": FISCAL_LABELS,
    "years from July": FISCAL_LABELS,
    "years from October": FISCAL_LABELS,
}


def make_series():
    """Each step in each way of dating it: the dates, and the true last day of each period."""
    for step, (start, offset, periods) in STEPS.items():
        starts = pd.date_range(start, periods=periods + 1, freq=offset)
        first = starts[:-1]
        if step in ("daily", "weekdays"):
            yield "date", first.astype(str), first, first
            continue
        last = starts[1:] - pd.Timedelta(days=1)
        days = (last[0] - first[0]).days + 1
        in_weeks = days <= 14
        if in_weeks:
            middle = first + pd.Timedelta(days=days // 2)
        else:
            middle = first + pd.DateOffset(months=round(days / 30.4) // 2, days=14)
        # A value is known on its period's last day, or on its date if nothing shows that day.
        yield "date", first.astype(str), last, first if in_weeks else last
        yield "date", middle.astype(str), last, middle
        yield "date", last.astype(str), last, last
        yield "period_start", first.astype(str), last, last
        yield "period_end", last.astype(str), last, last
        for label in LABELS.get(step, []):
            yield "date", list(map(label, first, last)), last, last


SERIES = [
    pd.DataFrame({column: dates, "last day": last, "known on": known})
    for column, dates, last, known in make_series()
]


def describe(ours, theirs):
    return f"{SERIES[theirs].head(2)}\nonto\n{SERIES[ours].head(2)}"


def make_timeline(series):
    dates = series.iloc[:, 0]
    rows = pd.DataFrame({"id": "a", "time": parse_dates(dates)})
    return Timeline.from_rows(rows, find_datings(dates, dates.name))


def are_indistinguishable(ours, theirs):
    """Whether two files have the very same dates, as 2020/21 from April and from July do."""
    return ours.iloc[:, 0].equals(theirs.iloc[:, 0]) and not ours.equals(theirs)


def test_no_pair_of_steps_and_datings_looks_ahead():
    timelines = list(map(make_timeline, SERIES))
    last_days = [series["last day"].to_numpy() for series in SERIES]
    known_on = [series["known on"].to_numpy() for series in SERIES]
    for ours, theirs in product(range(len(SERIES)), repeat=2):
        matches = match_periods(timelines[ours], timelines[theirs])
        used = np.concatenate(matches)
        deadlines = np.repeat(last_days[ours], list(map(len, matches)))
        honest = (known_on[theirs][used] <= deadlines).all()
        assert honest or are_indistinguishable(SERIES[ours], SERIES[theirs]), describe(ours, theirs)
        if len(known_on[theirs]) < 20:  # these span years, and so overlap every other series
            assert len(used), describe(ours, theirs)


def test_no_pair_looks_ahead_through_the_reader():
    rng = np.random.default_rng(0)
    spanning_years = [number for number, series in enumerate(SERIES) if len(series) < 20]
    for pair in zip(rng.choice(len(SERIES), 20), rng.choice(spanning_years, 20), strict=True):
        ours, theirs = (SERIES[number] for number in pair)
        cutoff = ours["last day"].iloc[rng.integers(len(ours))]
        later = (theirs["known on"] > cutoff).astype(float)
        values, _ = join(ours.iloc[:, :1], theirs.iloc[:, :1].assign(v=later))
        honest = (np.array(values)[ours["last day"] <= cutoff] <= 0).all()
        assert honest or are_indistinguishable(ours, theirs), describe(*pair)


def join_beside_monthly_units(dates):
    """A year's joined values of a unit with these dates, and of one of two monthly units."""
    months = list(pd.date_range("2023-01-01", periods=12, freq="MS").strftime("%Y-%m-%d"))
    dates_by_zip = {"77002": dates, "77003": months, "77004": months}
    other = pd.concat(
        pd.DataFrame({"zipcode": zipcode, "date": days, "v": range(1, len(days) + 1)})
        for zipcode, days in dates_by_zip.items()
    ).reset_index(drop=True)
    table = pd.DataFrame(product(dates_by_zip, months), columns=["zipcode", "date"])
    panel = gs.read_panel(table.assign(price=1.0), "none", join={"v": other})
    values = panel.frame["v"].fillna(-1).groupby(panel.frame["zipcode"]).agg(list)
    return values["77002"], values["77003"]


def test_quarters_among_months_arrive_when_they_end():
    quarters = ["2023-01-01", "2023-04-01", "2023-07-01"]
    quarterly, monthly = join_beside_monthly_units(quarters)
    assert quarterly == [-1, -1, 1, 1, 1, 2, 2, 2, 3, 3, 3, -1]
    assert monthly == list(range(1, 13))


@pytest.mark.parametrize("months", [[1, 4], [1, 4, 8]])
def test_a_monthly_unit_with_gaps_stays_monthly(months):
    values, _ = join_beside_monthly_units([f"2023-{month:02}-01" for month in months])
    assert [month for month, value in enumerate(values, 1) if value > 0] == months
