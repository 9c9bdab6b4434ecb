"""A forecast and an interval for every unit, however little is known of it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import gappy, rebuilt

BOUNDS = ["predicted", "lower", "upper"]


@pytest.fixture(scope="module")
def panel():
    whole = gs.datasets.make_housing_panel(3, 14, 56)
    return gs.Panel(whole.frame, "price", shapes=whole.shapes)


def ahead(panel, horizon=6, **options):
    """The result, and its furthest predictions by id, which must all be sound."""
    result = gs.forecast(panel, horizon=horizon, **options)
    rows = result.predictions.query("horizon == @horizon")
    assert (rows["lower"] < rows["predicted"]).all() and (rows["predicted"] < rows["upper"]).all()
    assert result.growth["predicted"].abs().max() < 10 and rows["observed"].isna().all()
    return result, rows.set_index(rows["id"].astype(str)).eval("width = log(upper / lower)")


def youthful(panel, months):
    return rebuilt(panel, panel.frame.query("city != 'Sim1' or date >= @panel.periods[-@months]"))


@pytest.mark.parametrize("months", [1, 2, 3, 6, 14])
def test_a_young_region_borrows_alike_from_rows_and_files(panel, months, tmp_path):
    young = youthful(panel, months)
    files = [gs.fit_panel(panel, name).save(tmp_path / name) for name in ("Sim2", "Sim3")]
    rows, alone = ahead(young, targets="Sim1")[1], ahead(young.select(["Sim1"]), sources=files)[1]
    assert_allclose(alone[BOUNDS], rows[BOUNDS], rtol=1e-8)
    assert list(rows["basis"]) == ["short history"] * 14
    whole = ahead(panel, targets="Sim1")[1]
    assert_allclose(rows["predicted"], whole["predicted"], rtol=0.02)
    assert months > 3 or rows["width"].mean() > whole["width"].mean()


@pytest.mark.parametrize("months", [2, 3, 10])
def test_a_young_region_alone_still_gets_an_answer(panel, months):
    assert len(ahead(youthful(panel, months).select(["Sim1"]))[1]) == 14


def test_gaps_and_newcomers_are_filled_and_flagged(panel):
    frame = gappy(panel, 0, late={"01001": 55, "01002": 50}).frame
    lost = {"01003": "2023-06", "01004": "2023-11|2023-12", "01005": "2023"}
    for unit, dates in lost.items():
        frame = frame[(frame["zipcode"] != unit) | ~frame["date"].astype(str).str.match(dates)]
    result, rows = ahead(rebuilt(panel, frame), targets="Sim1")
    assert list(rows["basis"][:5]) == ["short history", "short history", "filled", "filled", "full"]
    assert [note.ids for note in result.notes if note.kind == "stale"] == [("01005",)]
    whole = ahead(panel, targets="Sim1")[1].drop("01005")
    assert_allclose(rows["predicted"], whole["predicted"], rtol=0.02)
    assert ((rows["width"] / whole["width"])[["01001", "01004"]] > 1.05).all()
    scored = result.backtest.predictions.merge(
        frame, left_on=["id", "time"], right_on=["zipcode", "date"], how="left"
    )
    assert_allclose(scored["observed"], scored["price"])


def test_a_region_that_ends_early_is_carried_to_the_others_dates(panel):
    early = rebuilt(panel, panel.frame.query("city != 'Sim1' or date < '2023-11'"))
    rows = ahead(early, 2, methods=["target-mle"])[1].query("target == 'Sim1'")
    expected = ahead(early.select(["Sim1"]), 4, methods=["target-mle"])[1]
    assert_allclose(rows["predicted"], expected["predicted"])
    assert set(rows["basis"]) == {"filled"} and set(rows["time"]) == set(expected["time"])


def test_a_period_that_no_one_has_and_a_missing_covariate_cost_no_unit(panel):
    frame = panel.frame.query("not '2023-10-01' < date < '2023-11-01'")
    assert len(frame) == 55 * 42
    frame = frame.assign(inventory=frame["inventory"].mask(frame["zipcode"] < "01016"))
    assert len(ahead(gs.Panel(frame, "price", ["inventory"], shapes=panel.shapes))[1]) == 42


@pytest.mark.parametrize("units", [1, 2, 5])
@pytest.mark.parametrize("method", ["gtlmma-mle", "target-2sls"])
def test_a_small_region_uses_the_neighbours_there_are(panel, units, method):
    small = rebuilt(panel, panel.frame.query(f"city != 'Sim1' or zipcode <= '0100{units}'"))
    assert list(ahead(small, targets="Sim1", methods=[method])[1]["basis"]) == ["full"] * units


@pytest.mark.parametrize("lost", [1, 13, 14, 42])
def test_units_without_a_shape_are_forecast_too(panel, lost, tmp_path):
    shapes = panel.shapes[lost:] if lost < 42 else None
    result, rows = ahead(gs.Panel(panel.frame, "price", shapes=shapes))
    assert list(rows["basis"]) == ["no shape"] * lost + ["full"] * (42 - lost)
    assert_allclose(rows["predicted"], ahead(panel)[1]["predicted"], rtol=0.015)
    assert {"no-shape", "no-geography"} & {note.kind for note in result.notes}
    assert tmp_path / "growth.csv" in gs.write_results(result, tmp_path, report=False)


def test_prices_that_never_move_are_forecast_to_stay(panel):
    rows = ahead(rebuilt(panel, panel.frame.assign(price=1e5)))[1]
    assert_allclose(rows[BOUNDS], 1e5, rtol=1e-3)


@pytest.mark.parametrize("level", [0.6, 0.9])
def test_intervals_cover_calm_and_noisy_units_alike(level):
    panel = gs.datasets.make_housing_panel(2, 40, 96)
    frame = panel.frame
    months, noisy = frame.groupby("zipcode").cumcount(), frame["zipcode"].astype(int) % 2
    frame["price"] = (frame["price"] * np.exp(-0.002 * months)) ** (1 + 2 * noisy)
    result = gs.backtest(
        gs.Panel(frame, "price", shapes=panel.shapes), methods=["gtlmma-mle"], last=30, level=level
    )
    rows = result.predictions
    inside = rows["observed"].between(rows["lower"], rows["upper"])
    assert_allclose(
        inside.groupby(rows["id"].astype(int) % 2).mean(),
        level,
        atol=0.16 * np.sqrt(level * (1 - level)),
    )
    growth = result.growth
    assert growth["observed"].between(growth["lower"], growth["upper"]).mean() == pytest.approx(
        level, abs=0.12
    )


def test_a_backtest_names_the_units_that_it_filled(panel):
    frame = panel.frame.query("zipcode != '01003' or not '2023-10-01' < date < '2023-11-01'")
    notes = gs.backtest(rebuilt(panel, frame), methods=["drift"], last=2).notes
    assert [(note.region, note.ids) for note in notes if note.kind == "filled"] == [
        ("Sim1", ("01003",))
    ]


@pytest.mark.parametrize("units", [2, 3, 8])
@pytest.mark.parametrize("months", [3, 4, 6])
def test_no_tiny_young_region_explodes(panel, units, months):
    for end in range(20, 56, 5):
        rows = panel.frame[
            panel.frame["date"].isin(pd.to_datetime(panel.periods[end - months : end]))
        ]
        tiny = rebuilt(panel, rows[rows["zipcode"] <= f"0100{units}"])
        found = gs.forecast(tiny, horizon=12).predictions.query("horizon == 12")["predicted"]
        assert_allclose(found, tiny.frame["price"][-units:], rtol=0.12)


def test_a_source_that_ended_long_ago_lends_as_its_file_would(panel):
    rows = youthful(panel, 4).frame.query("city == 'Sim1' or (city == 'Sim2' and date < '2023')")
    both = rebuilt(panel, rows)
    from_file = ahead(both.select(["Sim1"]), sources=[gs.fit_panel(both, "Sim2")])[1]
    assert_allclose(ahead(both, targets="Sim1")[1][BOUNDS], from_file[BOUNDS], rtol=1e-8)


def test_a_missing_covariate_is_named():
    full = gs.datasets.make_housing_panel(2, 8, 30)
    frame = full.frame.assign(stock=np.random.default_rng(0).normal(size=len(full.frame)))
    unit = frame["zipcode"].iloc[0]
    frame.loc[(frame["zipcode"] == unit) & (frame["date"] == frame["date"].max()), "stock"] = np.nan
    notes = gs.forecast(gs.Panel(frame, "price", ["stock"], shapes=full.shapes)).notes
    (note,) = [note for note in notes if note.kind == "missing-covariate"]
    assert note.ids == (unit,) and "stock" in note.message


@pytest.mark.parametrize("step", ["QE", "YS", "5YE", "W", "2W", "B"])
def test_a_target_of_one_date_takes_its_sources_frequency(panel, step):
    dates = pd.date_range(end="2023-12-31", periods=len(panel.periods) + 2, freq=step)
    dated = rebuilt(panel, panel.frame.assign(date=dates[panel.period_of(panel.frame)]))
    young = rebuilt(dated, dated.frame.query("city != 'Sim1' or date == date.max()"))
    files = [gs.fit_panel(dated, name) for name in ("Sim2", "Sim3")]
    alone = gs.forecast(young.select(["Sim1"]), sources=files, horizon=2)
    together = gs.forecast(young, targets="Sim1", horizon=2)
    assert list(alone.predictions["time"].unique()) == list(dates[-2:])
    assert_allclose(alone.predictions[BOUNDS], together.predictions[BOUNDS], rtol=1e-8)
    assert [dated.frequency in n.message for n in alone.notes if n.kind == "source-frequency"] == [
        True
    ]


def test_one_date_at_a_weekend_is_not_moved_to_suit_weekday_sources(panel):
    dates = pd.date_range(end="2024-01-05", periods=len(panel.periods), freq="B")
    dated = rebuilt(panel, panel.frame.assign(date=dates[panel.period_of(panel.frame)]))
    rows = dated.frame.query("city == 'Sim1' and date == date.max()")
    saturday = rebuilt(dated, rows.assign(date=pd.Timestamp("2024-01-06")))
    with pytest.raises(gs.InputError, match="2024-01-06, is at a weekend"):
        gs.forecast(saturday, sources=[gs.fit_panel(dated, "Sim2")])
