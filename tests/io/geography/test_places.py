"""Built-in places: who gets one, who must not, and which numbers they leave alone."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs

AUSTIN = ["78701", "78702", "78703", "78704", "78705", "78721", "78722", "78723", "78724", "78725"]
# Each of these German postcodes is a US ZIP too.
GERMAN = ["10115", "10119", "10178", "12043", "12047", "12051", "12053", "12055", "12057", "12059"]


def table(ids, name="zipcode", periods=8, **more):
    """Simulated prices for these units."""
    rows = pd.DataFrame({name: ids, **more})
    rows = rows.merge(
        pd.DataFrame({"date": pd.date_range("2022", periods=periods, freq="MS")}), "cross"
    )
    draws = np.random.default_rng(0).normal(size=(2, len(rows)))
    return rows.assign(price=100 + draws[0], size=draws[1])


def kinds(panel):
    return {note.kind: note for note in panel.notes}


def test_zips_are_placed_and_named_and_the_rest_are_listed():
    panel = gs.read_panel(table([*AUSTIN, "78000"], state="TX"))
    assert panel.names["78704"] == "78704 Austin, TX" and panel.names["78000"] == "78000"
    assert panel.shapes.geometry["78704"].coords[0] == pytest.approx((-97.77, 30.24), abs=0.02)
    assert kinds(panel)["unplaced"].ids == ("78000",) and panel.frame["zipcode"].nunique() == 11
    assert gs.forecast(panel).predictions["id"].nunique() == 11
    assert not gs.read_panel(table(AUSTIN), "none").located


@pytest.mark.parametrize(
    ("ids", "more"),
    [
        ([*GERMAN[:6], "10117", "10243", "10245", "10247"], {}),
        (GERMAN, {"city": "Berlin"}),
        (GERMAN, {"country": "DE"}),
        (GERMAN, {"state": "TX"}),
        (AUSTIN[:6], {}),
    ],
)
def test_five_digits_are_no_proof(ids, more):
    panel = gs.read_panel(table(ids, **more))
    assert not panel.located and panel.names is None
    assert "--shapes us" in kinds(panel)["not-placed"].message
    assert gs.read_panel(table(ids, **more), "us").located


def test_a_plain_id_is_a_zip_only_if_its_region_says_so():
    assert gs.read_panel(table(AUSTIN, "id", city="Austin")).located
    assert not gs.read_panel(table(AUSTIN, "id", city="North")).located


@pytest.mark.parametrize(
    ("column", "first", "others", "more", "point"),
    [
        ("metro", "Memphis, TN-MS-AR", ["Boise City, ID", "Urban Honolulu, HI"], {}, (-90, 35.1)),
        ("metro", "Dallas-Fort Worth, TX metro area", ["Winston-Salem, NC"], {}, (-96.8, 32.8)),
        ("area", "Waco, TX (Metropolitan Statistical Area)", ["Reno, NV MSA"], {}, (-97.1, 31.5)),
        ("area", "Waco TX", ["Memphis TN-MS-AR"], {}, (-97.1, 31.5)),
        ("town", "St. Paul", ["Duluth"], {"state": "Minnesota"}, (-93.1, 45)),
        ("county_name", "houston, tx", ["travis, tx"], {}, (-95.4, 31.3)),
        ("area", "Houston County, Texas", ["Orleans Parish, Louisiana"], {}, (-95.4, 31.3)),
        ("area", "CO", ["Utah", "OH"], {}, (-105, 39.6)),
        ("zip3", "787", ["021"], {}, (-97.75, 30.3)),
    ],
)
def test_places_by_name_and_state(column, first, others, more, point):
    panel = gs.read_panel(table([first, *others], column, **more), id=column)
    assert len(panel.shapes) == 1 + len(others)
    assert panel.shapes.geometry[first].coords[0] == pytest.approx(point, abs=0.3)


def test_codes_are_shown_by_their_names():
    rows = table([48453, 1001], "county_fips", county_name=["travis, tx", "autauga, al"])
    assert dict(gs.read_panel(rows).names) == {"48453": "Travis, TX", "01001": "Autauga, AL"}


def test_places_move_no_number_of_a_call_that_ran_without_them():
    rows = table([*AUSTIN, "78000"], state="TX", periods=14)
    placed, bare = (gs.read_panel(rows, shapes, x="size") for shapes in (None, "none"))
    for run in (
        lambda panel: gs.backtest(panel, model=gs.Linear(), lags=1, window=3).predictions[
            "predicted"
        ],
        lambda panel: gs.transfer(panel, gs.Linear()).predictions["predicted"],
        lambda panel: gs.Linear().fit(gs.cross_section(panel, graph=None)).params,
        lambda panel: gs.fit_panel(panel).params,
    ):
        pd.testing.assert_series_equal(run(placed), run(bare), check_exact=True)


def test_a_spatial_model_gets_the_units_that_were_placed():
    panel = gs.read_panel(table([*AUSTIN, "78000"], state="TX"), x="size")
    for result in (gs.transfer(panel), gs.backtest(panel, lags=1, window=3)):
        assert set(result.predictions["id"]) == set(AUSTIN)
        assert kinds(result)["no-shape"].ids == ("78000",)


def test_real_downloads_are_placed(data):
    houston = gs.read_panel(data / "zillow_houston_wide.csv")
    assert len(houston.shapes) == 130 and houston.names.str.fullmatch(r"\d{5} .+, TX").all()
    metros = gs.read_panel(data / "zillow/Metro_zhvi_2025-02.csv.gz")
    assert len(metros.shapes) > 0.95 * len(metros.names)


def read_places(names, **columns):
    return gs.read_panel(pd.DataFrame({"name": names, **columns, "2022": 1, "2023": 2}), id="name")


@pytest.mark.parametrize("spell", [str, str.lower, str.upper])
@pytest.mark.parametrize(
    "names",
    [
        ["Phoenix AZ", "Urban Honolulu HI", "Winston NC"],
        ["AZ-Phoenix", "HI-Honolulu", "NC-Winston-Salem"],
        ["Maricopa County, AZ", "Honolulu County, HI", "Forsyth County, NC"],
    ],
)
def test_places_are_found_in_any_letter_case(names, spell):
    names = list(map(spell, names))
    longitudes = read_places(names).shapes.geometry.x[names]
    assert list(longitudes) == pytest.approx([-112.1, -157.9, -80.2], abs=0.2)


@pytest.mark.parametrize(("country", "is_placed"), [("Australia", False), ("USA", True)])
def test_only_american_places_are_placed(country, is_placed):
    panel = read_places(["Bellevue", "Redmond", "Kent"], state="WA", country=country)
    assert panel.located == is_placed
