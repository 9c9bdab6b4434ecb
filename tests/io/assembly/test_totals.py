"""Totals are not fitted as units, and units are not mistaken for totals."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs

TOWNS = ["Ash, OH", "Box, OH", "Elm, TX", "Fir, TX"]
ENGLISH = ["North East", "North West", "East Midlands", "West Midlands", "East of England"]
ENGLISH += ["Yorkshire and the Humber", "London", "South East", "South West"]


def wide(ids, name="id", **more):
    values = np.random.default_rng(0).uniform(100, 200, (len(ids), 3))
    return pd.DataFrame({name: ids, **more}).join(pd.DataFrame(values, columns=[2021, 2022, 2023]))


def kept(table, **options):
    panel = gs.read_panel(table, **options)
    return list(panel.frame[panel.id].unique()), [n for n in panel.notes if n.kind == "total"]


@pytest.mark.parametrize(
    ("name", "totals", "units"),
    [
        ("id", ["United States", "Ohio"], TOWNS),
        ("id", ["US"], ["OH", "TX", "AL", "DE"]),
        ("id", ["Total", "North total", "All regions"], TOWNS),
        ("id", ["Canada", "Ontario"], [f"{town}, Ontario" for town in "ABCD"]),
        ("id", ["Prairie Region"], [f"{town}, Alberta" for town in "ABCD"]),
        ("id", ["Northeast", "Pacific Division"], ["Maine", "Ohio", "Utah", "Iowa"]),
        ("id", ["Ohio"], [f"{name} County" for name in "ABCDE"]),
        ("id", ["England", *ENGLISH], [f"Borough {n}" for n in range(33)]),
        ("id", ["UK"], ENGLISH),
        ("id", ["00 Sweden", "0 The whole country"], ["01 A", "02 B", "03 C"]),
        ("id", ["World", "Weighted average of eight cities", "Composite-20"], TOWNS),
        ("GeoFIPS", ["00000", "39000", "91000"], ["39001", "39003", "39005"]),
        ("GeoFIPS", ["00000", "91000"], ["39000", "48000", "01000"]),
        ("geo", ["EU27_2020", "DE", "DE1"], ["DE11", "DE12", "LU"]),
        ("id", ["E92000001", "E12000007"], ["E09000001", "E09000002", "E06000001"]),
        ("id", ["NL01", "LD01"], ["PV20", "PV21", "PV22"]),
    ],
)
def test_a_total_is_known_by_its_name_or_code(name, totals, units):
    ids, notes = kept(wide(totals + units, name))
    assert ids == units and list(notes[0].ids) == totals
    assert kept(wide(totals + units, name), where={name: totals[0]}) == ([totals[0]], [])


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("id", ["United States", "Canada", "France", "Peru", "Chad"]),
        ("id", ["US", "FR", "GB", "JP", "DE"]),
        ("id", ["AB1", "AB10", "AB11", "AB12", "AB2"]),
        ("id", ["10000", "10001", "10002", "10003"]),
        ("id", ["Adams", "Switzerland", "Union", "Vigo"]),
        ("id", ["Austin", "Nederland", "Waco", "Tyler"]),
        ("id", ["Northeast", "South", "West", "Downtown", "Harbor", "Hills"]),
        ("id", ["DE", "FR", "IT", "PL", "UK"]),
        ("fips", ["1", "2", "4", "5", "6"]),
        ("id", ["Allen", "Totalia", "National City", "Georgia"]),
    ],
)
def test_units_that_only_look_like_totals_stay(name, units):
    assert kept(wide(units, name)) == (units, [])


def test_codes_show_the_totals_although_the_names_are_the_id():
    codes = ["E12000007", "E09000001", "E09000002", "E09000003"]
    table = wide(["London", "a", "b", "c"], "Area name", **{"Area code": codes})
    table = table.melt(["Area name", "Area code"], var_name="date", value_name="price")
    assert kept(table, id="Area name")[0] == ["a", "b", "c"]


def test_a_column_of_levels_shows_the_totals():
    table = wide(
        ["a", "b", "c", "d", "e"], geo_type=["Nation", "State", "County", "County", "City"]
    )
    ids, notes = kept(table)
    assert ids == ["c", "d", "e"] and "--where geo_type=State" in notes[0].message
    assert kept(table, where={"geo_type": "State"})[0] == ["b"]


def test_a_publishers_level_may_be_spelled_in_several_ways():
    table = wide(TOWNS, "RegionName", RegionID=range(4), RegionType=["msa", "MSA", "msa.", "msa"])
    assert kept(table) == (TOWNS, [])


def test_the_census_marks_parts_with_a_dot():
    assert kept(wide(["West", ".Utah", ".Idaho", ".Iowa", "Guam"]))[0] == [
        "Utah",
        "Idaho",
        "Iowa",
        "Guam",
    ]


def test_a_total_by_any_name_is_known_by_its_sum():
    table = wide(list("abcdefgh"), city=list("NNNNSSSS"))
    table.iloc[4, 2:] = table.iloc[5:, 2:].sum()
    assert kept(table)[0] == list("abcdfgh")


def test_numbers_are_levels_only_in_the_census_column():
    assert len(kept(wide(list("abcd"), level=[40, 50, 50, 50]))[0]) == 4
    assert len(kept(wide(list("abcd"), SUMLEV=[40, 50, 50, 50]))[0]) == 3


@pytest.mark.parametrize(
    ("column", "flags", "n_units"),
    [
        ("is_total", [False, False, False, True], 3),
        ("row_type", ["unit", "unit", "unit", "Subtotal"], 3),
        ("type", ["Total"] * 4, 4),
    ],
)
def test_a_column_may_say_which_rows_are_totals(column, flags, n_units):
    table = pd.DataFrame({"id": list("abcd"), column: flags, "date": "2023-01", "price": 5})
    assert len(gs.read_panel(table).frame) == n_units


@pytest.mark.parametrize(
    ("first", "is_total"), [("NY", True), ("New York", False), ("Washington", False)]
)
def test_a_state_among_its_counties_is_a_total_unless_it_is_one_of_them(first, is_total):
    names = [first, "Erie", "Kings", "Queens", "Ulster"]
    panel = gs.read_panel(pd.DataFrame({"id": names, "2022": 1, "2023": 2}))
    assert (first not in set(panel.frame["id"])) == is_total
