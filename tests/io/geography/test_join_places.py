"""A joined value comes from the same place. The places are real, and all values are invented."""

import pandas as pd
import pytest

import gtlmma_spatial as gs

MONTHS = ["2023-01-31", "2023-02-28", "2023-03-31"]
DETROIT = {"zipcode": ["48201", "48243"]}
TEXAS_COUNTIES = ["Harris County", "Jeff Davis County"]


def wide(columns, values=1.0):
    return pd.DataFrame(columns).assign(**dict.fromkeys(MONTHS, values))


def long(columns, **values):
    return pd.DataFrame(columns).assign(**values).merge(pd.DataFrame({"date": MONTHS}), "cross")


def join(table, other, **options):
    """Each unit's joined value in the order of the ids, or -1."""
    panel = gs.read_panel(table, "none", join={"v": other}, **options)
    return list(panel.frame.groupby(panel.id)["v"].last().fillna(-1))


def zillow(names, level, serials, values=1.0, **columns):
    return wide({"RegionID": serials, "RegionName": names, "RegionType": level, **columns}, values)


def redfin(names, level, serials):
    columns = {"region": names, "region_type": level, "table_id": serials, "v": [1, 2]}
    return long(columns, property_type="All Residential").rename(columns={"date": "period_end"})


@pytest.mark.parametrize(
    "codes",
    [
        {"county_fips": [48201, 48243]},
        {"FIPS": [48201, 48243]},
        {"GeoFIPS": [48201, 48243]},
        {"GEOID": [48201, 48243], "name": TEXAS_COUNTIES},
        {"GEOID": range(48001, 48508, 2)},
        {"state_fips": 48, "county_fips": [201, 243]},
        {"cbsa_code": [48201, 48243]},
    ],
)
def test_other_codes_are_not_zips(codes):
    with pytest.raises(gs.InputError, match=r"Nothing in .* matches"):
        join(long(DETROIT, price=1.0), long(codes, v=1.0))


def test_zips_are_not_county_codes_nor_three_digit_areas():
    counties = long({"county_fips": [48201, 48243]}, price=1.0)
    with pytest.raises(gs.InputError, match=r"\(ZIP\), and the table about .* \(county\)"):
        join(counties, long(DETROIT, v=1.0))
    with pytest.raises(gs.InputError, match=r"Nothing in .* matches"):
        join(long({"zipcode": ["00601", "00602"]}, price=1.0), long({"zip3": [601, 602]}, v=1.0))


def test_zips_under_any_name_still_match():
    codes = [*range(48201, 48218), 48243]
    assert join(long(DETROIT, price=1.0), long({"GEOID": codes}, v=codes)) == [48201, 48243]


@pytest.mark.parametrize(
    "county",
    [{"county": "Wayne County", "state": "MI"}, {"county": "Wayne, MI"}, {"county_fips": 26163}],
)
def test_zips_get_their_own_county(county):
    names = ["harris, tx", "jeff davis, tx", "wayne, mi", "wayne, oh"]
    realtor = pd.DataFrame({"county_fips": [48201, 48243, 26163, 39169], "county_name": names})
    realtor = realtor.assign(v=[1, 2, 3, 4]).merge(
        pd.DataFrame({"month_date_yyyymm": [202301, 202302, 202303]}), "cross"
    )
    assert join(long(DETROIT | county, price=1.0), realtor) == [3, 3]


def test_a_county_is_not_the_city_of_its_name():
    table = {"zipcode": ["21201", "21204"], "county": ["Baltimore City", "Baltimore County"]}
    other = long({"county": ["baltimore, md", "baltimore city, md"]}, v=[1, 2])
    assert join(long(table, state="MD", price=1.0), other) == [2, 1]


def test_serial_numbers_match_only_within_a_publisher():
    names = ["Austin, TX", "Boise, ID"]
    table = zillow(names, "msa", [11, 12])
    assert join(table, zillow(["Renamed, TX", "Other, ID"], "msa", [11, 12], [1, 2])) == [1, 2]
    assert join(table, redfin(names[::-1], "metro", [11, 12])) == [2, 1]
    with pytest.raises(gs.InputError, match=r"Nothing in .* matches"):
        join(table, redfin(["Reno, NV", "Tulsa, OK"], "metro", [11, 12]))


def test_redfins_region_ids_are_not_zips():
    weekly = {"region_id": [48201, 48243], "region_name": ["Alder, OH", "Birch, OH"]}
    weekly = long(weekly, duration="4 weeks", v=1.0).rename(columns={"date": "period_end"})
    with pytest.raises(gs.InputError, match=r"Nothing in .* matches"):
        join(long(DETROIT, price=1.0), weekly)


@pytest.mark.parametrize("layout", [long, lambda columns, v: pd.DataFrame(columns).assign(v=v)])
def test_a_city_is_matched_within_its_state(layout):
    table = {"zipcode": ["04101", "97201"], "city": "Portland", "state": ["ME", "OR"]}
    table = long(table, price=1.0)
    one = layout({"city": ["Portland", "Salem"], "state": "Oregon"}, v=[1, 2])
    both = layout({"city": "Portland", "state": ["OR", "ME"]}, v=[1, 2])
    assert join(table, one) == [-1, 1]
    assert join(table, both) == [2, 1]


@pytest.mark.parametrize("column", ["state", "name"])
def test_the_city_la_is_not_louisiana(column):
    states = long({column: ["LA", "CA", "TX"]}, v=[1, 2, 3])
    table = long({"zipcode": ["90001", "90002"], "city": "LA"}, price=1.0)
    with pytest.raises(gs.InputError, match=r"Nothing in .* matches"):
        join(table, states)
    assert join(table.assign(state="CA"), states) == [2, 2]
    assert join(table.assign(state="CA").rename(columns={"city": "region"}), states) == [2, 2]
    assert join(table, long({"city": ["LA", "DC"]}, v=[4, 5])) == [4, 4]


def test_a_citys_value_does_not_spread_over_its_metro():
    places = {"State": "TX", "City": ["Houston", "Katy"], "Metro": "Houston-Sugar Land, TX"}
    table = zillow(["77002", "77449"], "zip", [1, 2], **places)
    cities = zillow(["Houston", "Austin"], "city", [3, 4], [5, 6], State="TX")
    assert join(table, cities) == [5, -1]


def test_a_zip_does_not_get_another_zip_of_its_city():
    table = long({"zipcode": ["77002", "77003"], "city": "Houston"}, price=1.0)
    other = long({"zipcode": ["77002", "78701"], "city": ["Houston", "Austin"]}, v=[1, 2])
    assert join(table, other) == [1, -1]
