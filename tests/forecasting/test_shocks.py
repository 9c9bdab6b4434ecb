"""Steps and spikes of every size, in simulated and in real panels."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import gtlmma_spatial as gs
from tests.support import with_logs


def simulate_index(periods=72, units=12):
    """Log levels of a smoothed index, whose growth is a persistent autoregression."""
    shocks = np.random.default_rng(0).normal(0, 5e-4, (periods, units + 1))
    growth = 0.003 + lfilter([1], [1, -1.5, 0.62], shocks[:, 1:] + shocks[:, :1], axis=0)
    return 12 + growth.cumsum(axis=0)


def read_logs(data, name, region):
    rows = pd.read_csv(data / f"panels/{name}.csv.gz").query("region == @region")
    values = rows.pivot(index="date", columns="id", values="value").tail(72).dropna(axis=1)
    return np.log(values.to_numpy()[:, :12])


def forecast(logs):
    """A year ahead: the log levels by unit, the region's log growth with its range, and notes."""
    result = gs.forecast(with_logs(logs), horizon=12)
    levels = np.log(result.predictions.query("horizon == 12")[["lower", "predicted", "upper"]])
    growth = np.log1p(result.growth[["lower", "predicted", "upper"]].to_numpy()[-1] / 100)
    notes = [note for note in result.notes if note.kind in ("shock", "level-break", "outlier")]
    return levels.to_numpy(), growth, notes


def check_steps(logs, seed, n_steps):
    rng = np.random.default_rng(seed)
    dates = with_logs(logs).periods
    clean_levels, (lower, centre, upper), _ = forecast(logs)
    sizes = np.geomspace(np.log(1.001), np.log(1000), n_steps) * rng.choice([-1, 1], n_steps)
    for size in sizes:
        age = min(rng.geometric(0.3), 15) if rng.uniform() < 0.5 else rng.integers(1, 16)
        units = slice(None) if rng.uniform() < 0.7 else slice(1)
        stepped = logs.copy()
        stepped[-age:, units] += size
        levels, growth, notes = forecast(stepped)

        # A unit may keep the step, or return part of the way or all of it, but go no further.
        moved = levels[:, 1] - clean_levels[:, 1]
        distance = np.abs(moved - np.clip(moved, min(size, 0), max(size, 0)))
        assert (distance < clean_levels[:, 2] - clean_levels[:, 0]).all(), (size, age, units)
        assert np.isfinite(levels).all() and growth[0] < centre < growth[2], (size, age, units)
        if not lower < growth[1] < upper or abs(size) > 0.5:
            assert any(dates[-age] in note.periods for note in notes), (size, age, units)


def test_no_step_in_a_simulated_index_runs_away():
    check_steps(simulate_index(), seed=0, n_steps=24)


@pytest.mark.parametrize(
    ("name", "region"), [("dc", "Virginia"), ("dcsale", "Maryland"), ("realtor_county", "GA")]
)
def test_no_step_in_a_real_panel_runs_away(data, name, region):
    check_steps(read_logs(data, name, region), seed=1, n_steps=12)


@pytest.fixture(scope="module")
def clean():
    return forecast(simulate_index())


def test_a_dip_stays_in_the_level_widens_the_range_and_is_named(clean):
    logs = simulate_index()
    logs[-1] += np.log(0.95)
    levels, growth, (note,) = forecast(logs)
    assert levels[:, 1] == pytest.approx(clean[0][:, 1] + np.log(0.95), abs=0.015)
    assert growth[2] - growth[0] > 2 * 0.05 > clean[1][2] - clean[1][0]
    assert (note.kind, note.periods) == ("shock", ("2023-12-31",)) and not clean[2]
    assert "2023-12-31, far from its usual course" in with_logs(logs).summary()


@pytest.mark.parametrize("age", [1, 5])
def test_two_steps_a_year_apart_are_no_season(clean, age):
    logs = simulate_index()
    logs[-age:] += np.log(0.7)
    logs[-age - 12 :] += np.log(0.7)
    assert forecast(logs)[0][:, 1] == pytest.approx(clean[0][:, 1] + np.log(0.49), abs=0.02)


@pytest.mark.parametrize(
    ("periods", "factor"), [([-13, -1], 10), ([-25, -13], 10), ([-1], 0), ([-2, -1], 0)]
)
def test_tenfold_decembers_and_periods_of_zeros_are_passed_over(clean, periods, factor):
    logs = simulate_index()
    logs[periods] += np.log(factor) if factor else -np.inf
    levels, _, notes = forecast(logs)
    assert levels[:, 1] == pytest.approx(clean[0][:, 1], abs=0.04) and notes


def test_a_town_that_keeps_falling_is_forecast_from_where_it_is(clean):
    logs = simulate_index()
    logs[-6:, 0] += np.log(0.7) * np.arange(1, 7)
    levels, _, _ = forecast(logs)
    assert levels[0, 1] == pytest.approx(logs[-1, 0], abs=0.1)
    assert levels[0, 1] - levels[0, 0] > 0.7
    assert levels[1:, 1] == pytest.approx(clean[0][1:, 1], abs=0.01)


def test_ranges_years_ahead_allow_for_another_long_run_mean():
    growth = gs.forecast(with_logs(simulate_index()), horizon=60).growth
    half_widths = np.log((100 + growth["upper"]) / (100 + growth["lower"])).to_numpy() / 2
    assert (np.diff(half_widths[23:]) > 0).all()
    assert half_widths[59] > 4 * 0.06 and half_widths[11] < 0.06


@pytest.mark.parametrize("n_units", [4, 5, 7])
def test_a_splice_that_moves_each_unit_differently_is_not_extrapolated(n_units):
    logs = simulate_index()[:, :n_units]
    _, (lower, _, upper), _ = forecast(logs)
    logs[-1] += np.random.default_rng(0).normal(0.05, 0.05, n_units)
    _, (_, centre, _), notes = forecast(logs)
    assert lower < centre < upper and any(note.kind == "shock" for note in notes)


def test_a_month_from_a_later_download_moves_no_state_out_of_its_range(data):
    earlier, later = (
        pd.read_csv(data / f"zillow/Metro_zhvi_{vintage}.csv.gz")
        for vintage in ("2025-02", "2026-06")
    )
    earlier = earlier[earlier["StateName"].notna()].copy()
    month = later.columns[later.columns.get_loc(earlier.columns[-1]) + 1]
    spliced = earlier.assign(**{month: earlier["RegionID"].map(later.set_index("RegionID")[month])})
    before, after = (
        gs.forecast(gs.read_panel(table, region="StateName"), horizon=12)
        .growth.query("horizon == 12")
        .set_index("target")
        for table in (earlier, spliced)
    )
    moved = (after["predicted"] - before["predicted"]).abs()
    assert (moved < (before["upper"] - before["lower"]) / 2).all()
