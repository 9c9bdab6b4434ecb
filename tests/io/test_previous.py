"""Automatic regions from one month to the next, on made-up prices."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs

pytestmark = pytest.mark.filterwarnings("ignore::gtlmma_spatial.GTLMMAWarning")
LONGITUDES = {"VT": -72.6, "NH": -71.6, "ME": -69.5, "TX": -98.0, "OK": -97.0}


def make_table(**units_by_state):
    random = np.random.default_rng(0)
    rows = [
        (f"{state}{unit}", state, LONGITUDES[state], 40 + unit / 10, date, random.normal(100))
        for state, n_units in units_by_state.items()
        for unit in range(n_units)
        for date in pd.date_range("2023-01-01", periods=4, freq="MS")
    ]
    return pd.DataFrame(rows, columns=["id", "state", "lon", "lat", "date", "price"])


def read(table, **options):
    return gs.read_panel(table, id="id", **{"region": "auto", **options})


def list_regions(panel):
    return dict(zip(panel.frame["id"], panel.frame[panel.region], strict=True))


@pytest.fixture(scope="module")
def previous():
    return gs.forecast(read(make_table(VT=5, NH=4, TX=10)))


@pytest.mark.parametrize("form", ["result", "folder", "folder of 0.3.0"])
def test_regions_keep_their_members_and_names(previous, form, tmp_path):
    previous.save(tmp_path, report=False)
    if form == "folder of 0.3.0":
        (tmp_path / "history.parquet").unlink()
    table = make_table(VT=6, NH=6, TX=10, OK=1)
    assert read(table).regions == ("NH", "TX + OK", "VT")

    panel = read(table, previous=previous if form == "result" else tmp_path)
    assert panel.regions == previous.panel.regions == ("TX", "VT + NH")
    regions = list_regions(panel)
    assert (regions["VT5"], regions["NH5"], regions["OK0"]) == ("VT + NH", "VT + NH", "TX")
    assert any("Put 4 further units" in note.message for note in panel.notes)


def test_regions_that_were_no_targets_are_kept_too(previous, tmp_path):
    gs.forecast(previous.panel, targets=["TX"]).save(tmp_path, report=False)
    assert read(make_table(VT=6, NH=6, TX=10), previous=tmp_path).regions == ("TX", "VT + NH")


def test_regions_that_a_table_states_are_neither_kept_nor_overruled(previous):
    table = make_table(VT=5, NH=4, TX=10)
    by_state = read(table, region="state", previous=previous)
    assert by_state.regions == ("NH", "TX", "VT")
    assert read(table, previous=gs.forecast(by_state)).regions == ("TX", "VT + NH")


def test_the_regions_of_units_without_a_metro_are_kept():
    def read_metros(table, **options):
        metros = table["state"].where(table["state"] == "TX")
        return read(table.assign(metro=metros), region="metro", **options)

    earlier = read_metros(make_table(VT=5, NH=4, ME=6, TX=10))
    table = make_table(VT=6, NH=6, ME=6, TX=10)
    assert read_metros(table).regions != earlier.regions
    assert read_metros(table, previous=gs.forecast(earlier)).regions == earlier.regions


def test_a_part_of_a_joined_region_names_it(previous):
    assert gs.forecast(previous.panel, targets=["nh", "VT"]).targets == ["VT + NH"]
    assert previous.panel.select(["NH"]).regions == ("VT + NH",)
    assert read(make_table(VT=5, NH=4, TX=10), regions=["NH"]).regions == ("VT + NH",)
    with pytest.raises(gs.InputError, match="Unknown target 'ME'"):
        gs.forecast(previous.panel, targets=["ME"])
