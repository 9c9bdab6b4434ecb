"""Invented files in publishers' layouts, and the remedies that messages offer."""

import re
import shlex
from pathlib import Path

import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.cli import main

CASES = Path(__file__).parent / "cases"
# The units, regions and last period; and one unit's last value.
RIGHT = {
    "abs-metadata-rows": (12, 1, "2023-12", "Alderton", 1280.7),
    "apartment-list-no-flags": (24, 3, "2023-12", "Alderton, OH", 1978),
    "cbs-period-codes": (12, 1, "2023-10", "PV20", 525_812),
    "census-years-under-heading": (20, 1, "2019", "Alder County, Ohio", 81_990),
    "constant-region": (24, 1, "2023-12", "43001", 424_720),
    "first-of-month-wrong-order": (20, 2, "2023-12", "90001", 514_767),
    "headerless-fhfa": (20, 1, "2023-10", "AL", 589.75),
    "headerless-sales": (8, 2, "2023-12", "ALDER", 196_800),
    "hud-fmr-two-digit-years": (8, 1, "2022", "3910199999", 893),
    "id-named-region": (20, 1, "2023-12", "Aldershire", 517_767),
    "no-region-column": (24, 3, "2023-12", "43001", 461_857),
    "old-xls": (20, 2, "2023-12", "90001", 523_983),
    "partial-last-quarter": (20, 2, "2023-10", "90001", 487),
    "realtor-county-no-flags": (24, 3, "2023-12", "01001", 290_555),
    "redfin-weekly": (8, 1, "2023-12-31", "Alder County, OH", 483_478),
    "statcan-flag-suffix": (16, 1, "2023-12", "Alderton, Ontario", 104.9),
    "unnamed-trailing-columns": (20, 2, "2023-12", "90001", 332_122),
    "zeros-no-geography": (20, 1, "2023-12", "01001", 495_855),
    "zillow-metro-national-row": (24, 1, "2023-12", "Alderton, OH", 282_904),
    "zillow-zip-no-metro": (24, 5, "2023-12", "01001", 290_321),
}
# Nothing in the file says which of its many unnamed columns is the place.
NEED_A_CHOICE = {"headerless-sales"}


@pytest.fixture
def arguments(case, monkeypatch):
    monkeypatch.chdir(CASES / case)
    return shlex.split(Path("arguments.txt").read_text("utf-8"))


@pytest.fixture
def check(gtlmma, monkeypatch):
    """Run `check`, and return the panel that it read."""

    def run(*words):
        seen, summary = [], gs.Panel.summary
        with monkeypatch.context() as patch:
            patch.setattr(gs.Panel, "summary", lambda panel: seen.append(panel) or summary(panel))
            gtlmma("check", *words)
        return seen[0]

    return run


@pytest.mark.parametrize("case", RIGHT)
def test_the_file_is_read_rightly_and_its_notes_remedies_work(case, arguments, check):
    panel, (units, regions, last, unit, value) = check(*arguments), RIGHT[case]
    rows = panel.frame.sort_values(panel.time)
    assert (rows[panel.id].nunique(), len(panel.regions)) == (units, regions)
    assert panel.periods[-1].startswith(last)
    own = (rows[panel.id] == unit) | (rows[panel.id].map(panel.name_of) == unit)
    assert rows[panel.y][own].iloc[-1] == pytest.approx(value, rel=1e-5)

    said = " ".join(note.message for note in panel.notes)
    offered = r"--where (?:'[^']+'|\S+=[^\s.]+)|--region (?!or\b|and\b)\w+|--shapes (?:us|none)"
    for remedy in map(shlex.split, set(re.findall(offered, said))):
        mended = check(*arguments, *remedy)
        if remedy[0] == "--region":
            assert len(mended.regions) > 1
        elif remedy[0] == "--shapes":
            assert mended.located == (remedy[1] == "us")
        else:
            assert not mended.frame.equals(panel.frame)


@pytest.mark.parametrize("case", ["id-named-region", "abs-metadata-rows"])
def test_an_errors_command_works(case, arguments, gtlmma, check):
    text = gtlmma("check", arguments[0], status=2)
    commands = [shlex.split(line)[2:] for line in re.findall(r"(?m)^ +(gtlmma .*)$", text)]
    assert arguments in commands and len(check(*arguments).periods) > 1


@pytest.mark.parametrize("case", ["redfin-weekly"])
def test_a_remedy_with_a_space_can_be_pasted(case, arguments, gtlmma, check):
    asked = [arguments[0], "--y", "median_sale_price"]
    offered = re.search(r"as with (--where .*?), or", gtlmma("forecast", *asked, status=2))[1]
    assert "repeated" not in {note.kind for note in check(*asked, *shlex.split(offered)).notes}


@pytest.mark.parametrize("case", ["encoding-hint-lost"])
def test_the_encoding_that_an_error_offers_works(case, arguments, gtlmma, check):
    offered = re.search(r"--encoding, as (\w+)", gtlmma("check", *arguments, status=2))[1]
    assert check(*arguments, "--encoding", offered).regions == ("Северск", "Южногорск")


@pytest.mark.parametrize("case", ["census-permits-centred-header"])
def test_a_centred_heading_names_its_own_group(case, arguments, check):
    assert check(*arguments).frame["1-unit Bldgs"].mean() == 329.5


@pytest.mark.parametrize("case", ["zillow-neighbourhood-no-regionid"])
@pytest.mark.parametrize("is_advised", [False, True])
def test_namesakes_in_different_cities_stay_apart(case, is_advised, arguments, gtlmma, check):
    if is_advised:
        text = gtlmma("forecast", *arguments, "--id", "RegionName", status=2)
        assert "--aggregate" not in text
        arguments += re.search(r"use (--id [\w,]+)", text)[1].split()
    panel = check(*arguments)
    last = panel.frame.sort_values(panel.time).groupby(panel.id)[panel.y].last()
    assert len(last) == 34
    downtowns = last[["Downtown-Toledo", "Downtown-Boston"]]
    assert list(downtowns) == pytest.approx([853, 3802], rel=0.03)


@pytest.mark.parametrize(
    ("case", "total"),
    [("case-shiller-columns", "National-US"), ("state-column-among-counties", "CA")],
)
def test_a_total_among_the_columns_is_left_out(case, total, arguments, check):
    panel = check(*arguments)
    assert panel.frame[panel.id].nunique() == 8
    assert any(note.kind == "total" and total in note.ids for note in panel.notes)


@pytest.mark.parametrize(
    ("case", "n_placed", "unit", "point"),
    [
        ("case-shiller-columns", 8, "OH-Akron", (-81.52, 41.08)),
        ("connecticut-planning-regions", 20, "Capitol Planning Region, Connecticut", (-72.6, 41.8)),
        ("zillow-winston-unplaced", 8, "Winston, NC", (-80.24, 36.10)),
    ],
)
def test_the_units_are_placed(case, n_placed, unit, point, arguments, check):
    points = check(*arguments).shapes.geometry
    assert len(points) == n_placed
    assert points[unit].coords[0] == pytest.approx(point, abs=0.15)


@pytest.mark.parametrize("case", ["zillow-city-namesake"])
def test_a_city_is_not_placed_at_a_namesake_outside_its_county(case, arguments, check):
    points = check(*arguments).shapes.geometry
    assert len(points) >= 12
    counties = {"Oakwood": (-84.2, 39.75), "Shiloh": (-84.2, 39.75), "Rose Hill": (-77.2, 38.85)}
    for city in points.index.intersection(list(counties)):
        assert points[city].coords[0] == pytest.approx(counties[city], abs=0.25)


@pytest.mark.parametrize(
    ("case", "y", "last", "akron"),
    [
        ("redfin-dashboard-long", "Median Sale Price", "2023-06", 320_000),
        ("redfin-data-center-2026", "MEDIAN SALE PRICE NSA ($)", "2026-06", 327_066),
    ],
)
def test_redfins_other_downloads_need_no_options(case, y, last, akron, arguments, check):
    panel = check(*arguments)
    last_values = panel.frame.sort_values(panel.time).groupby(panel.id)[y].last()
    assert (panel.y, len(last_values), len(panel.shapes)) == (y, 6, 6)
    assert panel.periods[-1].startswith(last)
    assert last_values["Akron, OH metro area"] == akron


@pytest.mark.parametrize("case", ["realtor-current-month"])
@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_one_month_is_refused_with_the_file_to_download(case, command, arguments, gtlmma):
    text = gtlmma(command, *arguments, "--horizon", "12", status=2)
    assert "History" in text and "--horizon" not in text


def run_as_advised(table, capsys, check):
    """Check a table with no options and, if it is refused, run the first command offered."""
    if main(["check", table]) == 0:
        return check(table)
    command = re.search(r"(?m)^ +gtlmma check (.*)$", capsys.readouterr().err)[1]
    return check(*shlex.split(command))


@pytest.mark.parametrize("case", sorted({path.name for path in CASES.iterdir()} - NEED_A_CHOICE))
def test_one_refusal_is_enough(case, arguments, capsys, check):
    panel = run_as_advised(arguments[0], capsys, check)
    assert "repeated" not in {note.kind for note in panel.notes}


def test_one_refusal_names_the_response_the_time_and_the_id(tmp_path, capsys, check):
    lines = ["Last updated,Town name,Week ending,Sales,Typical rent"]
    for town in ("Alder", "Birch"):
        lines += [f"2023-02-01,{town},2023-01-{day},4,9{day}" for day in (14, 21, 28)]
    (tmp_path / "rents.csv").write_text("\n".join(lines))
    panel = run_as_advised(str(tmp_path / "rents.csv"), capsys, check)
    assert (panel.y, panel.time, panel.id) == ("Typical rent", "Week ending", "Town name")


@pytest.mark.parametrize("case", ["zillow-city-namesake"])
def test_the_page_names_the_series_and_credits_the_places(case, arguments, gtlmma, tmp_path):
    text = gtlmma("forecast", *arguments, "--jobs", "1", "--out", str(tmp_path))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Forecast of rent index (price)" in text and "Forecast of rent index (price)" in page
    assert "GeoNames" in page and "unitedstateszipcodes.org" in page


@pytest.mark.parametrize("case", ["zillow-winston-unplaced"])
def test_places_that_a_fit_leaves_unused_are_not_announced(case, arguments, capsys, tmp_path):
    assert main(["fit", arguments[0], "--out", str(tmp_path / "fit.json")]) == 0
    notes = capsys.readouterr().err
    assert "No geography" in notes and "Placed" not in notes
