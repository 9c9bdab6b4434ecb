"""The cleaning rule, on simulated log levels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gtlmma_spatial.cleaning.accidents import clean, logarithms
from gtlmma_spatial.cleaning.suspects import suspects

IDS, DATES = [f"u{k}" for k in range(9)], [f"t{k}" for k in range(40)]


def walk(seed=0, noise=0.005):
    shocks = np.random.default_rng(seed).normal(0, noise, (40, 10))
    return 12 + (0.004 + shocks[:, 1:] + shocks[:, :1]).cumsum(axis=0)


def found(logs):
    notes = suspects("R", np.exp(logs), IDS[: logs.shape[1]], DATES, 12, clean(logs, 12))
    return [(note.kind, note.periods, note.ids) for note in notes], str(notes)


@pytest.mark.parametrize("units", [1, 2, 9])
@pytest.mark.parametrize("periods", [1, 2, 4])
def test_a_run_in_thousands_is_an_outlier_and_leaves_no_trace(periods, units):
    logs = walk()[:, :units]
    struck = logs.copy()
    struck[20 : 20 + periods, 0] -= np.log(1000)
    cleaned = clean(struck, 12)
    assert_allclose(cleaned.logs[20 + periods :], logs[20 + periods :])
    assert np.nanmax(np.abs(cleaned.logs - logs)) < 0.03
    assert found(struck)[0] == [("outlier", tuple(DATES[20 : 20 + periods]), ("u0",))]


def test_a_repeated_placeholder_never_becomes_the_level():
    logs = walk()
    logs[-3:, 2] = np.log(999_999)
    assert np.isnan(clean(logs, 12).logs[-3:, 2]).all()
    events, words = found(logs)
    assert events == [("outlier", tuple(DATES[-3:]), ("u2",))]
    assert "999,999 on t37" in words and "may be real" in words and "--outliers keep" in words


@pytest.mark.parametrize("units", [1, 4, 5, 9])
@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_a_break_keeps_the_new_level_and_loses_its_growth(factor, units):
    logs = walk()
    struck = logs.copy()
    struck[30:, :units] += np.log(factor)
    cleaned, (events, _) = clean(struck, 12), found(struck)
    assert_allclose((cleaned.logs + cleaned.offset)[31:], struck[31:])
    assert np.nanmax(np.abs(cleaned.logs - logs)) < 0.03
    assert {event[:2] for event in events} == {("level-break", ("t30",))}
    assert [unit for event in events for unit in event[2]] == IDS[:units]


def test_a_wrong_first_value_does_not_cost_the_unit():
    logs = walk()
    logs[0, 0] += 3
    cleaned = clean(logs, 12)
    assert_allclose((cleaned.logs + cleaned.offset)[2:], logs[2:])


def test_a_crash_a_season_and_noise_are_no_accidents():
    crash, season = walk(), walk() + 0.5 * np.sin(np.arange(40) * np.pi / 6)[:, None]
    crash[20:] -= 0.08 * np.arange(1, 21).clip(max=6)[:, None]
    assert [found(logs)[0] for logs in (crash, season, walk(noise=0.2))] == [[]] * 3


def test_a_period_is_thin_below_a_third_of_the_usual_reports():
    logs = walk()
    logs[-1, 2:] = logs[10, 3:] = np.nan
    assert found(logs)[0] == [("thin-period", ("t39",), ("u0", "u1"))]


@pytest.mark.parametrize("seed", range(12))
def test_no_later_value_changes_what_was_cleaned(seed):
    rng, values = np.random.default_rng(seed), np.exp(walk(seed))
    for period, unit, length, width in rng.integers(1, [40, 9, 20, 9], (5, 4)):
        values[period : period + length, unit - 1 : unit + width] *= rng.choice([0, 0.1, 3, np.nan])
    values[rng.uniform(size=values.shape) < 0.1] = np.nan
    values[25, 4] = 1e9
    whole = vars(clean(logarithms(values), 12))
    assert whole["outlier"].any() or whole["spliced"].any()
    for end in range(1, 40, 3):
        for name, part in vars(clean(logarithms(values[:end]), 12)).items():
            assert_array_equal(part, whole[name][:end])


@pytest.mark.parametrize("kind", ["erratic", "repeated", "young"])
def test_the_ordinary_jumps_of_a_thin_market_are_no_accidents(kind):
    logs = 0.04 * np.random.default_rng(0).normal(size=(60, 9)).cumsum(axis=0)
    if kind == "erratic":
        logs[20:, 0] += 0.4
        logs[50:, 0] += 1.2
    elif kind == "repeated":
        logs[44:50, 0] = logs[43, 0]
        logs[50:, 0] += 1.0
    else:
        logs[2:, 0] += 1.0
    assert not clean(logs, 12).outlier.any()
    logs[-1, 0] += np.log(1000)
    assert clean(logs, 12).outlier[-1, 0]
